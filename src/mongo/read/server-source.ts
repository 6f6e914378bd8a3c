import type { Document, ReadPreference, ReadPreferenceMode } from 'mongodb';
import { MjldError, UsageError } from '../../base/errors.js';
import type { Warn } from '../../base/hooks.js';
import type { Documents } from '../../bson/documents.js';
import { documentsIn, fieldOf, sameValue, T, type Value } from '../../bson/read.js';
import { buildValue } from '../../bson/write.js';
import { Shelf, type Scratch, type Shelved } from '../../spill/scratch.js';
import { BATCH_GROWTH, Connection, type CollectionInfo, type ConnectOptions } from '../connection.js';
import { isPlainPath, withinRange } from '../query.js';
import { serverError } from '../server-error.js';
import type { DocumentRun, DocumentSource, ReadOptions } from './source.js';

export const READ_PREFERENCES = ['primary', 'primaryPreferred', 'secondary', 'secondaryPreferred', 'nearest'] as const;

const FIRST_BATCH = 1000;

export interface ServerSourceOptions extends ConnectOptions {
  /** Default: that of the connection string, else `primary`. */
  readPreference?: ReadPreferenceMode;
}

export class CollectionChanged extends MjldError {}

export class ServerSource implements DocumentSource {
  /** The point in time that every read sees, if `pinSnapshot` chose one. */
  snapshotTime?: string;
  /** If this cluster time is set, reads see every write up to it, and no write that could be rolled back. */
  committedBy?: Value;

  constructor(
    readonly connection: Connection,
    readonly collections: CollectionInfo[],
    private readonly readPreference: ReadPreference | ReadPreferenceMode,
    private readonly scratch: Scratch,
  ) {}

  static async open(options: ServerSourceOptions, scratch: Scratch, warn: Warn): Promise<ServerSource> {
    const connection = await Connection.open(options, warn);
    try {
      const readPreference = options.readPreference ?? connection.client.readPreference;
      const collections = await connection.listCollections(readPreference);
      return new ServerSource(connection, collections, readPreference, scratch);
    } catch (error) {
      await connection.close();
      throw error;
    }
  }

  get name(): string {
    return this.connection.db.databaseName;
  }

  /** Chooses the point in time that later reads see: that of an interrupted run, or else the present. */
  async pinSnapshot(earlier: string | undefined): Promise<void> {
    this.snapshotTime = earlier;
    if (earlier) return;
    const collection =
      this.collections.find(({ kind, options }) => kind === 'collection' && !options.capped)?.name ?? 'mjld.none';
    if ((await this.connection.traits(this.readPreference)).topology === 'standalone') {
      throw new UsageError('--snapshot needs a replica set, and this server stands alone. Leave the flag out.');
    }
    const probe = { find: collection, limit: 1, singleBatch: true, readConcern: { level: 'snapshot' } };
    this.snapshotTime = String((await this.command(`take a snapshot of ${this.name}`, probe)).cursor.atClusterTime);
  }

  async estimate(collection: string): Promise<number | undefined> {
    if (!this.isOrdered(collection)) return undefined;
    return Number((await this.command(`count ${this.name}.${collection}`, { count: collection })).n);
  }

  /** A time series is given a count of 0, because it cannot be split into ranges of `_id`. */
  async measure(collection: string): Promise<{ count: number; bytes: number }> {
    if (this.infoOf(collection)?.kind === 'view') return { count: 0, bytes: 0 };
    const action = `measure ${this.name}.${collection}`;
    // The Stable API has no statistics, so there the server adds the documents up.
    const pipeline = [{ $group: { _id: null, count: { $sum: 1 }, size: { $sum: { $bsonSize: '$$ROOT' } } } }];
    const statistics = this.connection.isStrict
      ? ((await this.command(action, { aggregate: collection, pipeline, cursor: {} })).cursor.firstBatch[0] ?? {})
      : await this.command(action, { collStats: collection });
    const { count = 0, size = 0, shards = {} } = statistics;
    if (!this.isOrdered(collection)) return { count: 0, bytes: Number(size) };
    // A shard counts the documents of a chunk that has moved away until it deletes them, by default for 15 minutes.
    const orphans = Object.values<Document>(shards).reduce((sum, shard) => sum + Number(shard.numOrphanDocs ?? 0), 0);
    const owned = Math.max(0, Number(count) - orphans);
    return { count: owned, bytes: owned && Math.round(Number(size) * (owned / Number(count))) };
  }

  read(collection: string, options: ReadOptions = {}): AsyncIterable<DocumentRun> {
    if (!this.isOrdered(collection) || options.pipeline) return this.readUnordered(collection, options);
    return options.firstBatch ? this.readAsFound(collection, options) : this.readInOrder(collection, options);
  }

  /** The first keys of a collection's indexes. */
  indexedPaths(collection: string): Promise<string[]> {
    return this.connection.indexedPaths(collection, this.readPreference);
  }

  /** The documents that a command's cursor returns, read again from the start after a fault. */
  collect(collection: string, command: Document): Promise<Buffer[]> {
    return this.connection.collect(collection, command, this.readPreference);
  }

  close(): Promise<void> {
    return this.connection.close();
  }

  private command(action: string, command: Document): Promise<Document> {
    const { connection, readPreference } = this;
    return connection.retry(action, () => connection.send(command, { readPreference }));
  }

  private cursor(command: Document): AsyncGenerator<Documents> {
    return this.connection.cursor(command, this.readPreference);
  }

  /** A collection that was dropped or replaced would otherwise pass for one that is read to its end. */
  private async checkIdentity(collection: string): Promise<void> {
    const [now] = await this.connection.listCollections(this.readPreference, collection);
    if (now && now.uuid === this.infoOf(collection)?.uuid) return;
    throw new CollectionChanged(
      'server',
      `${this.name}.${collection} was dropped or replaced while it was read. Run again.`,
    );
  }

  private infoOf(collection: string): CollectionInfo | undefined {
    return this.collections.find((info) => info.name === collection);
  }

  private isOrdered(collection: string): boolean {
    return this.infoOf(collection)?.kind === 'collection';
  }

  private find(collection: string, { filter, fields }: ReadOptions, limit: number | undefined): Document {
    // Unless told otherwise, the server sends 101 documents first, and a small collection would take two trips.
    const command: Document = { find: collection, batchSize: FIRST_BATCH, filter, limit };
    if (fields?.every(isPlainPath)) command.projection = new Map(fields.map((field) => [field, 1]));
    const level = this.connection.client.readConcern?.level;
    if (level) command.readConcern = { level };
    if (this.committedBy) command.readConcern = { level: 'majority', afterClusterTime: this.committedBy };
    if (this.snapshotTime) {
      const time = BigInt.asIntN(64, BigInt(this.snapshotTime));
      const atClusterTime = buildValue((out) => out.long(time, T.timestamp));
      command.readConcern = { level: 'snapshot', atClusterTime };
    }
    return command;
  }

  /** With no order asked for, the server is free to use the best index. */
  private async *readAsFound(collection: string, options: ReadOptions): AsyncGenerator<DocumentRun> {
    try {
      const command = { ...this.find(collection, options, undefined), batchSize: options.firstBatch };
      for await (const documents of this.connection.cursor(command, this.readPreference, BATCH_GROWTH))
        yield { documents, hasUniqueIds: true };
    } catch (error) {
      throw serverError(`read ${this.name}.${collection}`, error);
    }
  }

  /** After a fault, opens a new cursor where the last one stopped. */
  private async *readInOrder(collection: string, options: ReadOptions): AsyncGenerator<DocumentRun> {
    const backoff = this.connection.backoff(`read ${this.name}.${collection}`);
    let { documents: count, lastId } = options.after ?? { documents: 0 };
    const limit = options.limit ?? Infinity;
    const mayRepeatIds = (await this.connection.traits(this.readPreference)).topology === 'sharded';
    while (count < limit) {
      const command = this.find(collection, options, limit === Infinity ? undefined : limit - count + (lastId ? 1 : 0));
      const filter = withinRange(options.filter, lastId ?? options.min, options.max);
      let isOpening = true;
      try {
        for await (let documents of this.cursor({ ...command, filter, sort: { _id: 1 }, allowDiskUse: true })) {
          // Once a cursor is open, the server kills it if its collection goes.
          if (isOpening) await this.checkIdentity(collection);
          const mayOverlap = isOpening;
          isOpening = false;
          if (mayOverlap && lastId && sameValue(idOf(documents.at(0), collection), lastId))
            documents = documents.slice(1);
          if (count + documents.length > limit) documents = documents.slice(0, limit - count);
          if (documents.length === 0) continue;
          count += documents.length;
          lastId = idOf(documents.at(-1), collection);
          backoff.succeeded();
          yield { documents, hasUniqueIds: true, mayRepeatIds };
        }
        if (isOpening) await this.checkIdentity(collection);
        return;
      } catch (error) {
        await backoff.failed(error);
      }
    }
  }

  /** Views, time series and pipelines cannot be reopened part-way, so one is read whole before any of it is passed on. */
  private async *readUnordered(collection: string, options: ReadOptions): AsyncGenerator<DocumentRun> {
    const shelf = new Shelf(this.scratch);
    const { pipeline, filter, limit } = options;
    const namesById = options.namesById && (pipeline || this.infoOf(collection)?.kind === 'view');
    let command = this.find(collection, options, limit);
    if (pipeline || namesById) {
      const stages = [
        filter && { $match: filter },
        ...(pipeline ?? []),
        { $sort: { _id: 1 } },
        limit !== undefined && { $limit: limit },
      ];
      command = {
        aggregate: collection,
        pipeline: stages.filter(Boolean),
        cursor: {},
        allowDiskUse: true,
        readConcern: command.readConcern,
      };
    }
    if (limit === 0) return;
    try {
      const runs = await this.connection.retry(`read ${this.name}.${collection}`, async () => {
        const stored: Shelved[] = [];
        for await (const documents of this.cursor(command)) {
          stored.push(shelf.put(Buffer.concat([...documents])));
        }
        return stored;
      });
      await this.checkIdentity(collection);
      for (const run of runs) {
        const documents = [...documentsIn(shelf.get(run))];
        // Those without an _id are sorted first.
        const unnamedCount = namesById ? documents.findLastIndex((bytes) => !fieldOf(bytes, '_id')) + 1 : Infinity;
        const unnamed = documents.splice(0, unnamedCount);
        if (unnamed.length > 0) yield { documents: unnamed, hasUniqueIds: false };
        if (documents.length > 0) yield { documents, hasUniqueIds: true, mayRepeatIds: true };
      }
    } finally {
      shelf.close();
    }
  }
}

function idOf(document: Buffer, collection: string): Value {
  const id = fieldOf(document, '_id');
  if (!id)
    throw new MjldError(
      'server',
      `${collection} has documents without an _id. Leave it out with --exclude-collection.`,
    );
  return id;
}
