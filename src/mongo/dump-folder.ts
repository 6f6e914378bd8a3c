import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { text as readAll } from 'node:stream/consumers';
import { isRecord } from '../base/collections.js';
import { DataError, MjldError, UsageError } from '../base/errors.js';
import { readFileChunks } from '../io/input.js';
import { toPlain } from '../io/json.js';
import { parseShellJson } from '../io/json-shell.js';
import { unpacked, unpackedName } from '../io/packed/unpack.js';
import type { CollectionInfo } from './connection.js';

/* How mongodump names the files of a database, and what its metadata says of them. */

export const METADATA_FILE = /\.metadata\.json(\.gz)?$/i;
/** With the longest extension, this is the 255 bytes that file systems allow. */
const LONGEST_STEM = 238;
const KEPT_OF_LONG_STEM = 208;

export interface DumpFile {
  kind: CollectionInfo['kind'];
  /** A view has no documents, and those of a time series are of no use. */
  path?: string;
  metadata?: { path: string; text: string };
}

/** Go's `url.QueryEscape`. */
function queryEscape(name: string): string {
  return encodeURIComponent(name)
    .replace(/[!'()*]/g, (sign) => `%${sign.charCodeAt(0).toString(16).toUpperCase()}`)
    .replaceAll('%20', '+');
}

function percentDecode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** The name of a collection's files, without an extension. */
export function fileNameOf(collection: string): string {
  const stem = queryEscape(collection);
  if (stem.length <= LONGEST_STEM) return stem;
  return `${stem.slice(0, KEPT_OF_LONG_STEM)}%24${createHash('sha1').update(collection).digest('base64url')}`;
}

/** mongorestore takes a shortened name from the metadata, and unescapes even that. */
export function nameForRestore(collection: string): string {
  return queryEscape(collection).length > LONGEST_STEM ? collection.replace(/[%+]/g, encodeURIComponent) : collection;
}

/** Whether the name of its `.bson` file leaves a doubt which collection it is. */
export function needsMetadata(collection: string): boolean {
  return collection === 'oplog' || fileNameOf(collection) !== collection;
}

function stemOf(file: string): string {
  return METADATA_FILE.test(file) ? file.replace(METADATA_FILE, '') : unpackedName(file).replace(/(?<=.)\.[^.]*$/, '');
}

/** With no metadata, a plus stays a plus: the file is not mongodump's. */
export function collectionOfFile(file: string): string {
  return percentDecode(stemOf(file));
}

export function parseMetadata(text: string, file: string): { name?: string; kind: CollectionInfo['kind'] } {
  // Old tools wrote the shell's spellings here too.
  const metadata = text.trim() === '' ? {} : toPlain(parseShellJson(text, file));
  if (!isRecord(metadata)) throw new DataError('this is not the metadata of a collection. Dump it again.', { file });
  const { collectionName, type } = metadata;
  const options = isRecord(metadata.options) ? metadata.options : {};
  // Under --viewsAsCollections, a view keeps its type and loses its definition.
  const kind = type === 'timeseries' || options.timeseries ? 'timeseries' : options.viewOn ? 'view' : 'collection';
  return { name: typeof collectionName === 'string' ? collectionName : undefined, kind };
}

/** The collections in the files `data`, and the views and time series that only the files `beside` them describe. */
export async function describeFiles(folder: string, data: string[], beside: string[]): Promise<Map<string, DumpFile>> {
  const described = new Map<string, DumpFile & { name: string }>();
  for (const file of beside.filter((name) => METADATA_FILE.test(name) && !name.startsWith('.'))) {
    const path = join(folder, file);
    const text = await readAll(unpacked(readFileChunks(path), path));
    const { name: stated = '', kind } = parseMetadata(text, path);
    // Files that someone has renamed go by their new name, as they do for mongorestore.
    const name = [stated, percentDecode(stated)].find((name) => fileNameOf(name) === stemOf(file));
    described.set(stemOf(file), { name: name ?? collectionOfFile(file), kind, metadata: { path, text } });
  }
  const files = new Map<string, DumpFile>();
  for (const file of data) {
    const known = described.get(stemOf(file));
    // mongoexport reads a view or a time series as documents.
    const usable = known?.kind === 'collection' || /\.bson$/i.test(unpackedName(file)) ? known : undefined;
    const { name = collectionOfFile(file), kind = 'collection', metadata } = usable ?? {};
    const rival = files.get(name)?.path;
    if (rival) throw new UsageError(`${rival} and ${file} are both the collection ${name}. Move one away.`);
    if (
      !known &&
      stemOf(file).length === LONGEST_STEM &&
      /%24[\w-]{27}$/.test(stemOf(file)) &&
      !name.startsWith('system.')
    )
      throw new MjldError(
        'io',
        `${join(folder, file)} has a shortened name. Put its .metadata.json, which has the whole one, beside it.`,
      );
    files.set(name, { kind, path: join(folder, file), metadata });
  }
  for (const { name, kind } of described.values())
    if (kind !== 'collection' && !files.has(name)) files.set(name, { kind });
  // The buckets of a long name have a shortened file, and no metadata of their own.
  for (const [name, { kind }] of files) {
    const shortened = percentDecode(fileNameOf(`system.buckets.${name}`));
    if (kind === 'timeseries' && shortened !== `system.buckets.${name}`) files.delete(shortened);
  }
  return files;
}

/** The files that may hold the metadata of a file of documents. */
export function metadataFilesOf(file: string): string[] {
  return ['', '.gz'].map((packed) => `${stemOf(file)}.metadata.json${packed}`);
}
