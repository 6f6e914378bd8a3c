import type { Test } from '../../bson/match.js';
import type { Value } from '../../bson/read.js';
import type { CollectionInfo } from '../connection.js';
import type { DocumentSource } from '../read/source.js';

export interface IndexSpec {
  path: string;
  unique?: boolean;
  sparse?: boolean;
  isSpatial?: boolean;
}

/** An index as `createIndexes` takes it, under the name that MongoDB would give it. */
export function indexDefinition({ path, isSpatial, ...options }: IndexSpec): Record<string, unknown> {
  const kind = isSpatial ? '2dsphere' : 1;
  return { key: { [path]: kind }, name: `${path}_${kind}`, ...options };
}

/** A unique index that a collection has, other than that of `_id`. */
export interface UniqueIndex {
  paths: string[];
  isSparse?: boolean;
  /** For a partial index: whether it holds a document. */
  covers?: Test;
  ignoresCase?: boolean;
}

/** A write that the server would not make. */
export interface Refusal {
  /** Its place in the batch. */
  index: number;
  isDuplicate: boolean;
  message: string;
}

export interface Replacement {
  stored: Buffer;
  next: Buffer;
}

/** What a load is about to do, besides inserting. */
export interface Intent {
  /** The collections that it replaces whole. */
  replaced: string[];
  hasUpdates: boolean;
}

/** Where loaded documents go: a database, or a folder for mongorestore. */
export interface Store {
  /** The database or the path, for messages. */
  readonly name: string;
  readonly database?: string;
  /** The collections as they were when the store was opened. */
  readonly collections: Map<string, CollectionInfo>;
  hasDocuments(collection: string): Promise<boolean>;
  /** The documents whose top-level `field` is one of `values`; with `keysOnly`, at least that field and `_id` of each. */
  find(collection: string, field: string, values: Value[], keysOnly?: boolean): Promise<Buffer[]>;
  /** Finds the documents whose values at `paths` equal one of `tuples`. It may return others too. */
  findByKeys(collection: string, paths: string[][], tuples: Value[][]): Promise<Buffer[]>;
  /** The store as something to dump. */
  asSource(): DocumentSource;
  /** The documents that have `field`, with at least `_id`, that field and `others`. One may come twice after a fault. */
  scan(collection: string, field: string, others?: string[]): AsyncIterable<Buffer[]>;
  /** Absent if the store enforces none. */
  uniqueIndexes?(collection: string): Promise<UniqueIndex[]>;
  /** Throws if the store cannot do what the load intends. */
  check?(intent: Intent): Promise<void>;
  /** Whether a fresh collection may be filled before all input is checked. `replaces` says that the load has `--drop`. */
  canStage?(replaces: boolean): Promise<boolean>;
  /** With `isFresh`, what is written replaces the collection, at `commit`. */
  openWriter(collection: string, isFresh: boolean, indexes: IndexSpec[]): Promise<CollectionWriter>;
  close(): Promise<void>;
}

export interface CollectionWriter {
  insert(documents: Buffer[]): Promise<Refusal[]>;
  /** A quicker `insert`, of an array. It only says whether all went in. */
  insertAll?(documents: Value): Promise<boolean>;
  findByIds(ids: Value[]): Promise<Buffer[]>;
  /** Replaces documents unless they changed since they were read; `isComplete` says that none had. */
  replace(replacements: Replacement[]): Promise<{ refusals: Refusal[]; isComplete: boolean }>;
  delete(ids: Value[]): Promise<void>;
  /** `count` is the number of documents that a fresh collection must now hold. Unless it `replaces`, its name must be free. */
  commit(count: number, replaces?: boolean): Promise<void>;
  /** Does nothing after `commit`. */
  abandon(): Promise<void>;
}
