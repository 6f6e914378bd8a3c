import { isUtf8 } from 'node:buffer';
import { BadValue, DataError, fileError, UsageError } from '../../base/errors.js';
import { breathe } from '../../base/hooks.js';
import { LIMITS, MB } from '../../base/limits.js';
import { writeExtendedJson } from '../../bson/ejson.js';
import { PlainJsonReader } from '../../bson/plain-json.js';
import { fieldOf, T } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { buildValue } from '../../bson/write.js';
import { badBytes, checkedUtf8, openText } from '../../io/decode.js';
import { peek, type Chunks } from '../../io/input.js';
import { arraysAt } from '../../io/json-records.js';
import { parseShellJson } from '../../io/json-shell.js';
import { splitJson, type JsonPart } from '../../io/json-split.js';
import { unpackedName } from '../../io/packed/unpack.js';
import type { Scratch } from '../../spill/scratch.js';
import { Sorter } from '../../spill/sorter.js';
import { readBson } from '../bson-file.js';
import type { CollectionInfo } from '../connection.js';
import type { DumpChoice, DumpedCollection } from './dumped-collection.js';
import { listDump } from './list-dump.js';
import type { DocumentRun, DocumentSource, ReadOptions } from './source.js';

/** Sorts after every `_id`. */
const NO_ID = '\xff';

/** The bytes of a document's length, and of the type and key of its `_id`. */
const BSON_HEAD = 9;

const plainJson = new PlainJsonReader();

interface SortedFile {
  sorter: Sorter;
  badTexts: [DataError, Buffer][];
}

/** mongodump's folder or archive, a `.bson` file or JSON, read as if it were a database. */
export class FileSource implements DocumentSource {
  readonly collections: CollectionInfo[];
  /** Joins and the search for repeated keys read some fields of a file first. It stays sorted until it is read whole. */
  private readonly sorted = new Map<string, SortedFile>();
  /** For the JSON files that wrap their documents: the path of the array that holds them. */
  readonly records = new Map<string, string[] | undefined>();

  private constructor(
    readonly name: string,
    private readonly files: Map<string, DumpedCollection>,
    private readonly scratch: Scratch,
    private readonly encoding?: string,
  ) {
    this.collections = [...files].map(([name, { kind, collation }]) => ({ name, kind, options: { collation } }));
  }

  static async open(path: string, options: DumpChoice & { encoding?: string }, scratch: Scratch): Promise<FileSource> {
    try {
      const files = await listDump(path, options, scratch);
      return new FileSource(path === '-' ? 'stdin' : path, files, scratch, options.encoding);
    } catch (error) {
      throw fileError(`read ${path}`, error);
    }
  }

  async estimate(): Promise<undefined> {
    return undefined;
  }

  /** Sorts the file, so that it gives the bytes that a server would, and repeated ids are found. */
  async *read(collection: string, options: ReadOptions = {}): AsyncGenerator<DocumentRun> {
    const { onBadText, fields } = options;
    const file = this.sorted.get(collection) ?? (await this.sort(collection, onBadText !== undefined));
    this.sorted.set(collection, file);
    try {
      for (const [error, text] of file.badTexts) {
        if (!onBadText) throw error;
        onBadText(error, text);
      }
      yield* runsOf(file.sorter, options.after?.documents ?? 0, options.limit ?? Infinity);
    } finally {
      if (!fields) {
        this.sorted.delete(collection);
        file.sorter.close();
      }
    }
  }

  private async sort(collection: string, keepsBadText: boolean): Promise<SortedFile> {
    const sorter = new Sorter(this.scratch);
    const badTexts: SortedFile['badTexts'] = [];
    const keep = (error: DataError, text: Buffer): void => void badTexts.push([error, Buffer.from(text)]);
    try {
      for await (const documents of this.readAsStored(collection, keepsBadText ? keep : undefined)) {
        for (const document of documents) {
          const id = fieldOf(document, '_id');
          sorter.add(id ? sortKey(id) : NO_ID, document);
        }
        await breathe(this.scratch.signal);
      }
      return { sorter, badTexts };
    } catch (error) {
      sorter.close();
      throw error;
    }
  }

  async *readAsStored(collection: string, onBadText?: ReadOptions['onBadText']): AsyncGenerator<Buffer[]> {
    const dumped = this.files.get(collection);
    if (!dumped?.open)
      throw new UsageError(`the documents of ${collection} were not read from ${this.name}. Name it with -c.`);
    const { file } = dumped;
    const { head, chunks } = await peek(dumped.open(), BSON_HEAD);
    yield* isBson(file, head)
      ? readBson(chunks, file)
      : readJson(chunks, file, { encoding: this.encoding, onBadText, records: this.records.get(collection) });
  }

  async close(): Promise<void> {
    for (const { sorter } of this.sorted.values()) sorter.close();
    this.sorted.clear();
  }
}

function isBson(file: string, head: Buffer): boolean {
  const start = head.toString('latin1');
  if (/^.{3}[\0\x01]._id\0/s.test(start)) return true;
  return /\.bson$/i.test(unpackedName(file)) && !/^(\xef\xbb\xbf)?[{[<\s][\s -~]{3}/.test(start);
}

async function* readJson(
  source: Chunks,
  file: string,
  { encoding, onBadText, records }: Pick<ReadOptions, 'onBadText'> & { encoding?: string; records?: string[] },
): AsyncGenerator<Buffer[]> {
  const { chunks: text } = await openText(source, file, encoding);
  const chunks = records ? arraysAt(text, records, file) : text;
  const remedy = 'Write one document a line, or one array of documents, or name that array with @records.';
  const limits = { file, isShell: true, limit: LIMITS.term, remedy };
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
  const plain = plainJson.document(bytes);
  if (plain) return plain;
  const json = parseShellJson(bytes.toString(), file, line);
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
