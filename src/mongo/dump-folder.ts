import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { text as readAll } from 'node:stream/consumers';
import { isRecord } from '../base/collections.js';
import { DataError, MjldError, UsageError } from '../base/errors.js';
import { readFileChunks } from '../io/input.js';
import { toPlain } from '../io/json.js';
import { parseShellJson } from '../io/json-shell.js';
import { unpacked, unpackedName } from '../io/packed/unpack.js';
import { percentDecode } from './address.js';
import type { CollectionInfo } from './connection.js';

/* How mongodump names the files of a database, and what its metadata says of them. */

export const METADATA_FILE = /\.metadata\.json(\.gz)?$/i;
/** With the longest extension, this is the 255 bytes that file systems allow. */
const LONGEST_STEM = 238;
const KEPT_OF_LONG_STEM = 208;

export interface DumpFile {
  kind: CollectionInfo['kind'];
  collation?: unknown;
  /** The file of documents. A view or a time series may have none. */
  path?: string;
  metadata?: { path: string; text: string };
}

/** Go's `url.QueryEscape`. */
function queryEscape(name: string): string {
  return encodeURIComponent(name)
    .replace(/[!'()*]/g, (sign) => `%${sign.charCodeAt(0).toString(16).toUpperCase()}`)
    .replaceAll('%20', '+');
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

/** Names the collection of a file with no metadata. That is not mongodump's file, so a plus does not mean a space. */
export function collectionOfFile(file: string): string {
  return percentDecode(stemOf(file));
}

export function parseMetadata(text: string, file: string): { name?: string } & Pick<DumpFile, 'kind' | 'collation'> {
  // Old tools wrote the shell's spellings here too.
  const metadata = text.trim() === '' ? {} : toPlain(parseShellJson(text, file));
  if (!isRecord(metadata)) throw new DataError('this is not the metadata of a collection. Dump it again.', { file });
  const { collectionName, type } = metadata;
  const name = typeof collectionName === 'string' ? collectionName : undefined;
  const options = isRecord(metadata.options) ? metadata.options : {};
  if (type === 'timeseries' || options.timeseries) return { name, kind: 'timeseries' };
  // Under --viewsAsCollections, a view keeps its type and loses its definition.
  return { name, kind: options.viewOn ? 'view' : 'collection', collation: options.collation };
}

/** Reads the metadata among some files of a folder, by the stem of each file's name. */
async function readMetadata(folder: string, files: string[]): Promise<Map<string, DumpFile & { name: string }>> {
  const described = new Map<string, DumpFile & { name: string }>();
  for (const file of files.filter((name) => METADATA_FILE.test(name) && !name.startsWith('.'))) {
    const path = join(folder, file);
    const text = await readAll(unpacked(readFileChunks(path), path));
    const { name: stated = '', ...about } = parseMetadata(text, path);
    // Files that someone has renamed go by their new name, as they do for mongorestore.
    const name = [stated, percentDecode(stated)].find((name) => fileNameOf(name) === stemOf(file));
    described.set(stemOf(file), { name: name ?? collectionOfFile(file), ...about, metadata: { path, text } });
  }
  return described;
}

function isShortened(stem: string): boolean {
  return stem.length === LONGEST_STEM && /%24[\w-]{27}$/.test(stem);
}

/** The collections in the files `data`, and the views and time series that only the files `beside` them describe. */
export async function describeFiles(folder: string, data: string[], beside: string[]): Promise<Map<string, DumpFile>> {
  const described = await readMetadata(folder, beside);
  const files = new Map<string, DumpFile>();
  for (const file of data) {
    const known = described.get(stemOf(file));
    // mongoexport reads a view or a time series as documents.
    const usable = known?.kind === 'collection' || /\.bson$/i.test(unpackedName(file)) ? known : undefined;
    const { name = collectionOfFile(file), kind = 'collection', collation, metadata } = usable ?? {};
    const rival = files.get(name)?.path;
    if (rival) throw new UsageError(`${rival} and ${file} are both the collection ${name}. Move one away.`);
    if (!known && isShortened(stemOf(file)) && !name.startsWith('system.'))
      throw new MjldError(
        'io',
        `${join(folder, file)} has a shortened name. Put its .metadata.json, which has the whole one, beside it.`,
      );
    files.set(name, { kind, collation, path: join(folder, file), metadata });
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
