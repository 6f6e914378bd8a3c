import type { Document, ReadPreferenceLike } from 'mongodb';
import { asBuffer } from '../../base/bytes.js';
import type { Warn } from '../../base/hooks.js';
import { elementsOf, requiredField } from '../../bson/read.js';
import { Connection, type CollectionInfo } from '../connection.js';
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

  /** One round trip. It may give fewer than `limit` though there are more, if they fill 16 MB. */
  async find(collection: string, filter: Document, limit: number, sort?: Document): Promise<Buffer[]> {
    const command = { find: collection, filter, sort, limit, batchSize: limit, singleBatch: true };
    const { cursor } = await this.command(collection, command, true);
    return elementsOf(requiredField(asBuffer(cursor), 'firstBatch').bytes).map(({ bytes }) => bytes);
  }

  /** The first documents in order of `_id`, and whether they are all that a filter selects. */
  async page(collection: string, filter: Document, limit: number): Promise<[Buffer[], isLast: boolean]> {
    const command = { find: collection, filter, sort: { _id: 1 }, limit, batchSize: limit, maxTimeMS: QUERY_TIME_MS };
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
    try {
      const cursor = this.connection.cursor({ ...command, ...tag }, this.readPreference);
      for await (const documents of cursor) yield { documents, hasUniqueIds: true };
    } catch (error) {
      throw serverError(`read ${this.name}.${collection}`, error);
    }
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

  private async command(collection: string, command: Document, raw = false): Promise<Document> {
    try {
      return await this.connection.send(
        { ...command, maxTimeMS: QUERY_TIME_MS },
        { readPreference: this.readPreference, raw },
      );
    } catch (error) {
      throw serverError(`read ${this.name}.${collection}`, error);
    }
  }
}
