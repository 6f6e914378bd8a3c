import type { DataError } from '../../base/errors.js';
import type { Value } from '../../bson/read.js';
import type { CollectionInfo } from '../connection.js';

/** A slice of the order by `_id`: from `min`, up to but not including `max`. */
export interface IdRange {
  min?: Value;
  max?: Value;
}

/** How far a collection was read. */
export interface ReadPosition {
  documents: number;
  lastId?: Value;
}

export interface ReadOptions extends IdRange {
  filter?: Value;
  limit?: number;
  /** Only these top-level fields are needed. */
  fields?: string[];
  after?: ReadPosition;
  /** How many documents the first reply should have. With it, a server may give them in any order, and does not try again. */
  firstBatch?: number;
  /** Read the results of these stages instead. Only a server can. */
  pipeline?: Value[];
  /** Take the `_id` of a view's or a pipeline's documents as their identity, though nothing keeps it unique. */
  namesById?: boolean;
  /** Hears of text in a file that is no document. Without it, that is an error. */
  onBadText?: (error: DataError, text: Buffer) => void;
}

export interface DocumentRun {
  documents: Iterable<Buffer>;
  /** False for documents whose `_id` is missing or may be repeated. */
  hasUniqueIds: boolean;
  /** Nothing kept the server from storing one `_id` twice, as on two shards. Such documents then follow each other. */
  mayRepeatIds?: boolean;
}

/** Where documents come from: a server, or files. */
export interface DocumentSource {
  /** The database or the path, for messages. */
  readonly name: string;
  readonly collections: CollectionInfo[];
  /** For the progress bar; may be wrong or absent. */
  estimate(collection: string): Promise<number | undefined>;
  /** Raw documents in order of `_id`. */
  read(collection: string, options?: ReadOptions): AsyncIterable<DocumentRun>;
  close(): Promise<void>;
}

/** Whether the server compares a collection's texts otherwise than by their bytes. */
export function hasCollation({ collections }: DocumentSource, collection: string): boolean {
  const { locale = 'simple' } = collections.find(({ name }) => name === collection)?.options.collation ?? {};
  return locale !== 'simple';
}
