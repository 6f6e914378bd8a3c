import { isUtf8 } from 'node:buffer';
import { readdir, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { BadValue, DataError, fileError, MjldError, UsageError } from '../../base/errors.js';
import { breathe } from '../../base/hooks.js';
import { LIMITS, MB } from '../../base/limits.js';
import { writeExtendedJson } from '../../bson/ejson.js';
import { fieldOf, T } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { buildValue } from '../../bson/write.js';
import { badBytes, checkedUtf8, openText } from '../../io/decode.js';
import { type Chunks, gunzipIfPacked, peek, readFileChunks } from '../../io/input.js';
import { parseJson } from '../../io/json.js';
import { type JsonPart, splitJson } from '../../io/json-split.js';
import type { Scratch } from '../../spill/scratch.js';
import { Sorter } from '../../spill/sorter.js';
import { MODEL_COLLECTION } from '../address.js';
import { collectionOfFile, readBson } from '../bson-file.js';
import type { CollectionInfo } from '../connection.js';
import type { DocumentRun, DocumentSource, ReadOptions } from './source.js';

const DATA_FILE = /\.(bson|json|jsonl|ndjson)(\.gz)?$/i;
const NOT_DATA = /(\.metadata\.json|^prelude\.json|^oplog\.bson|^mjld\.json)(\.gz)?$|^\./i;
/** Sorts after every `_id`. */
const NO_ID = '\xff';

/** A mongodump folder, a `.bson` file or mongoexport's JSON, read as if it were a database. */
export class FileSource implements DocumentSource {
  readonly collections: CollectionInfo[];

  private constructor(
    readonly name: string,
    readonly files: Map<string, string>,
    private readonly scratch: Scratch,
    private readonly encoding?: string,
  ) {
    this.collections = [...files.keys()].map((name) => ({ name, kind: 'collection', options: {} }));
  }

  static async open(path: string, options: { db?: string; encoding?: string }, scratch: Scratch): Promise<FileSource> {
    try {
      const files = (await stat(path)).isDirectory() ? await listFolder(path, options.db) : await listFile(path);
      return new FileSource(path, files, scratch, options.encoding);
    } catch (error) {
      throw fileError(`read ${path}`, error);
    }
  }

  async estimate(): Promise<undefined> {
    return undefined;
  }

  /** Sorts the file, so that it gives the bytes that a server would, and repeated ids are found. */
  async *read(collection: string, options: ReadOptions = {}): AsyncGenerator<DocumentRun> {
    const sorter = new Sorter(this.scratch);
    try {
      for await (const documents of this.readAsStored(collection, options.onBadText)) {
        for (const document of documents) {
          const id = fieldOf(document, '_id');
          sorter.add(id ? sortKey(id) : NO_ID, document);
        }
        await breathe(this.scratch.signal);
      }
      yield* runsOf(sorter, options.after?.documents ?? 0, options.limit ?? Infinity);
    } finally {
      sorter.close();
    }
  }

  async *readAsStored(collection: string, onBadText?: ReadOptions['onBadText']): AsyncGenerator<Buffer[]> {
    const file = this.files.get(collection)!;
    const { head, chunks } = await peek(gunzipIfPacked(readFileChunks(file), file), 9);
    yield* isBson(file, head) ? readBson(chunks, file) : readJson(chunks, file, this.encoding, onBadText);
  }

  async close(): Promise<void> {}
}

function isBson(file: string, head: Buffer): boolean {
  const start = head.toString('latin1');
  if (/^.{3}[\0\x01]._id\0/s.test(start)) return true;
  return /\.bson(\.gz)?$/i.test(file) && !/^(\xef\xbb\xbf)?[{[<\s][\s -~]{3}/.test(start);
}

async function listFile(path: string): Promise<Map<string, string>> {
  const files = new Map([[collectionOfFile(basename(path)), path]]);
  // A collection that was loaded with --to needs the model that lies beside it.
  const model = join(path, '..', `${MODEL_COLLECTION}.bson`);
  if (await stat(model).catch(() => undefined)) files.set(MODEL_COLLECTION, model);
  return files;
}

async function listFolder(folder: string, db: string | undefined): Promise<Map<string, string>> {
  const entries = await readdir(folder, { withFileTypes: true });
  const folders = entries.filter((entry) => entry.isDirectory()).map((entry) => entry.name);
  if (db !== undefined && folders.includes(db)) return listFolder(join(folder, db), undefined);
  const files = new Map<string, string>();
  for (const { name } of entries) {
    if (folders.includes(name) || !DATA_FILE.test(name) || NOT_DATA.test(name)) continue;
    const rival = files.get(collectionOfFile(name));
    if (rival)
      throw new UsageError(`${rival} and ${name} are both the collection ${collectionOfFile(name)}. Move one away.`);
    files.set(collectionOfFile(name), join(folder, name));
  }
  if (files.size > 0) return files;
  const databases = folders.filter((name) => !/^(admin|config|\..*)$/.test(name));
  if (databases.length === 1 && db === undefined) return listFolder(join(folder, databases[0]), undefined);
  if (databases.length > 0)
    throw new UsageError(`${folder} holds the databases ${databases.join(', ')}. Choose one with --db.`);
  if (entries.length === 0) return files;
  throw new MjldError('io', `${folder} holds no .bson or .json file. Name the folder that mongodump wrote.`);
}

async function* readJson(
  source: Chunks,
  file: string,
  encoding: string | undefined,
  onBadText: ReadOptions['onBadText'],
): AsyncGenerator<Buffer[]> {
  const { chunks } = await openText(source, file, encoding);
  const limits = { file, limit: LIMITS.term, remedy: 'Write one document a line, or one array of documents.' };
  for await (const parts of splitJson(onBadText ? chunks : checkedUtf8(chunks, file), limits)) {
    const documents: Buffer[] = [];
    for (const part of parts) {
      try {
        documents.push(toDocument(part, file));
      } catch (error) {
        if (!(error instanceof DataError) || !onBadText) throw error;
        onBadText(error, part.bytes);
      }
    }
    yield documents;
  }
}

function toDocument({ bytes, line }: JsonPart, file: string): Buffer {
  if (!isUtf8(bytes)) throw badBytes(file, line);
  const json = parseJson(bytes.toString(), file, line);
  try {
    const value = buildValue((out) => writeExtendedJson(out, json));
    if (value.type !== T.document) throw new BadValue('this is not a document. Write one JSON object for each.');
    return value.bytes;
  } catch (error) {
    throw error instanceof BadValue ? new DataError(error.message, { file, line }) : error;
  }
}

function* runsOf(sorter: Sorter, skip: number, limit: number): Generator<DocumentRun> {
  const entries = sorter.sorted()[Symbol.iterator]();
  let run = { documents: [] as Buffer[], hasUniqueIds: true };
  let bytes = 0;
  let previousKey: string | undefined;
  for (let next = entries.next(), position = 0; !next.done && position < limit; position++) {
    const { key, value } = next.value;
    next = entries.next();
    const hasUniqueIds = key !== NO_ID && key !== previousKey && key !== next.value?.key;
    previousKey = key;
    if (position < skip) continue;
    if (hasUniqueIds !== run.hasUniqueIds || bytes > MB) {
      if (run.documents.length > 0) yield run;
      run = { documents: [], hasUniqueIds };
      bytes = 0;
    }
    run.documents.push(value);
    bytes += value.length;
  }
  if (run.documents.length > 0) yield run;
}
