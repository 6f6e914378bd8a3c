import type { Document, ReadPreferenceLike } from 'mongodb';
import type { Warn } from '../../base/hooks.js';
import type { Documents } from '../../bson/documents.js';
import { BATCH_GROWTH, Connection, type CollectionInfo } from '../connection.js';
import { isPlainPath } from '../query.js';
import { serverError } from '../server-error.js';
import type { ServerSourceOptions } from './server-source.js';
import type { DocumentRun, DocumentSource, ReadOptions } from './source.js';

/** The longest that the server works on one query. */
export const QUERY_TIME_MS = 10_000;

/** For a read that has a time limit of its own. `kill` finds it by its comment. */
interface ReadTag {
  comment?: string;
  maxTimeMS: number;
}

/** A source for answering requests: each query has a time limit, and a fault is reported at once. */
export class LiveSource implements DocumentSource {
  constructor(
    readonly connection: Connection,
    private readonly readPreference: ReadPreferenceLike,
    public collections: CollectionInfo[] = [],
  ) {}

  /** `longestMs` is the longest time limit that a read will be given. */
  static async open(options: ServerSourceOptions, warn: Warn, longestMs = 0): Promise<LiveSource> {
    const timeouts = { serverSelectionTimeoutMS: 2000, socketTimeoutMS: Math.max(QUERY_TIME_MS, longestMs) + 5000 };
    const connection = await Connection.open({ ...options, signal: undefined, retryFor: 0 }, warn, undefined, timeouts);
    return new LiveSource(connection, options.readPreference ?? connection.client.readPreference);
  }

  get name(): string {
    return this.connection.db.databaseName;
  }

  async refresh(): Promise<void> {
    this.collections = await this.connection.listCollections(this.readPreference);
  }

  estimate(collection: string): Promise<number> {
    return this.count(collection, {});
  }

  /** With an empty filter, the server answers from its statistics. */
  async count(collection: string, query: Document): Promise<number> {
    const isAll = Object.keys(query).length === 0;
    return Number((await this.command(collection, { count: collection, query: isAll ? undefined : query })).n);
  }

  /** Up to `limit` documents. This takes one round trip, unless they fill more than the 16 MB of a reply. */
  async find(collection: string, filter: Document, limit: number, sort?: Document): Promise<Buffer[]> {
    const found: Buffer[] = [];
    for await (const documents of this.cursor(collection, {
      find: collection,
      filter,
      sort,
      limit,
      batchSize: limit + 1,
    }))
      for (const document of documents) found.push(document);
    return found;
  }

  /** The first documents in order of `_id`, or in the reverse order, and whether they are all that a filter selects. */
  async page(
    collection: string,
    filter: Document,
    limit: number,
    isBackward = false,
  ): Promise<[Buffer[], isLast: boolean]> {
    const sort = { _id: isBackward ? -1 : 1 };
    const command = { find: collection, filter, sort, limit, batchSize: limit, maxTimeMS: QUERY_TIME_MS };
    try {
      const [documents, isAll] = await this.connection.firstBatch(command, this.readPreference);
      return [documents, isAll && documents.length < limit];
    } catch (error) {
      throw serverError(`read ${this.name}.${collection}`, error);
    }
  }

  async *read(
    collection: string,
    { filter, pipeline, fields, firstBatch }: ReadOptions = {},
    tag: ReadTag = { maxTimeMS: QUERY_TIME_MS },
  ): AsyncGenerator<DocumentRun> {
    const projection = fields?.every(isPlainPath) ? new Map(fields.map((field) => [field, 1])) : undefined;
    const command = pipeline
      ? { aggregate: collection, pipeline, cursor: {}, allowDiskUse: true, collation: { locale: 'simple' } }
      : { find: collection, filter, projection, batchSize: firstBatch };
    for await (const documents of this.cursor(collection, command, tag)) yield { documents, hasUniqueIds: true };
  }

  /** Kills the running reads that have a comment. A user needs no privilege to see and kill its own. */
  async kill(comment: string): Promise<void> {
    const { readPreference, connection } = this;
    const admin = connection.client.db('admin');
    const isTagged = { $or: [{ 'command.comment': comment }, { 'cursor.originatingCommand.comment': comment }] };
    const pipeline = [{ $currentOp: { localOps: true } }, { $match: isTagged }, { $project: { opid: 1 } }];
    for (const { opid } of await admin.aggregate(pipeline, { readPreference, maxTimeMS: QUERY_TIME_MS }).toArray())
      await admin.command({ killOp: 1, op: opid }, { readPreference });
  }

  /** The first keys of a collection's indexes. */
  indexedPaths(collection: string): Promise<string[]> {
    return this.connection.indexedPaths(collection, this.readPreference);
  }

  async ping(): Promise<void> {
    await this.command('', { ping: 1 });
  }

  close(): Promise<void> {
    return this.connection.close();
  }

  private async *cursor(
    collection: string,
    command: Document,
    tag: ReadTag = { maxTimeMS: QUERY_TIME_MS },
  ): AsyncGenerator<Documents> {
    try {
      const growth = command.batchSize ? BATCH_GROWTH : undefined;
      yield* this.connection.cursor({ ...command, ...tag }, this.readPreference, growth);
    } catch (error) {
      throw serverError(`read ${this.name}.${collection}`, error);
    }
  }

  private async command(collection: string, command: Document): Promise<Document> {
    try {
      return await this.connection.send(
        { ...command, maxTimeMS: QUERY_TIME_MS },
        { readPreference: this.readPreference },
      );
    } catch (error) {
      throw serverError(`read ${this.name}.${collection}`, error);
    }
  }
}
