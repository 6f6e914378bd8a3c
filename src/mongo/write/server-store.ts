import type { Document } from 'mongodb';
import type { Warn } from '../../base/hooks.js';
import { MB } from '../../base/limits.js';
import { toDriverValue } from '../../bson/ejson.js';
import type { Value } from '../../bson/read.js';
import { type CollectionInfo, Connection, type ConnectOptions } from '../connection.js';
import { readCursor } from '../cursor.js';
import { ServerWriter } from './server-writer.js';
import type { CollectionWriter, IndexSpec, Store } from './store.js';

const FILTER_BYTES = 4 * MB;

export class ServerStore implements Store {
  private readonly filled = new Map<string, Promise<boolean>>();

  private constructor(
    readonly connection: Connection,
    readonly collections: Map<string, CollectionInfo>,
    private readonly signal?: AbortSignal,
  ) {}

  static async open(options: ConnectOptions, database: string, warn: Warn): Promise<ServerStore> {
    const connection = await Connection.open(options, warn, database);
    try {
      const collections = await connection.listCollections('primary');
      return new ServerStore(connection, new Map(collections.map((info) => [info.name, info])), options.signal);
    } catch (error) {
      await connection.close();
      throw error;
    }
  }

  get name(): string {
    return this.connection.db.databaseName;
  }

  async hasDocuments(collection: string): Promise<boolean> {
    if (this.collections.get(collection)?.kind !== 'collection') return false;
    if (!this.filled.has(collection)) {
      const first = this.collect(collection, { limit: 1, projection: { _id: 1 } });
      this.filled.set(
        collection,
        first.then((documents) => documents.length > 0),
      );
    }
    return this.filled.get(collection)!;
  }

  async find(collection: string, field: string, values: Value[], keysOnly = false): Promise<Buffer[]> {
    const found: Buffer[][] = [];
    for (let start = 0, end = 0; start < values.length; start = end) {
      for (let bytes = 0; end < values.length && bytes < FILTER_BYTES; end++) bytes += values[end].bytes.length + 10;
      const wanted = values.slice(start, end).map(toDriverValue);
      const filter = isPlainPath(field)
        ? { [field]: { $in: wanted } }
        : { $expr: { $in: [getField(field), { $literal: wanted }] } };
      const projection = keysOnly && isPlainPath(field) ? { [field]: 1 } : {};
      found.push(await this.collect(collection, { filter, projection, batchSize: wanted.length + 1 }));
    }
    return found.flat();
  }

  async *scan(collection: string, field: string, others: string[] = []): AsyncGenerator<Buffer[]> {
    const fields = [field, ...others];
    const filter = isPlainPath(field)
      ? { [field]: { $exists: true } }
      : { $expr: { $ne: [{ $type: getField(field) }, 'missing'] } };
    const projection = new Map(field !== '_id' && fields.every(isPlainPath) ? fields.map((name) => [name, 1]) : []);
    const backoff = this.connection.backoff(`read ${this.name}.${collection}`);
    for (;;) {
      try {
        for await (const batch of readCursor(
          this.connection,
          { find: collection, filter, projection },
          'primary',
          this.signal,
        ))
          yield [...batch];
        return;
      } catch (error) {
        await backoff.failed(error);
      }
    }
  }

  openWriter(collection: string, isFresh: boolean, indexes: IndexSpec[]): Promise<CollectionWriter> {
    return new ServerWriter(this, collection, isFresh).open(indexes);
  }

  close(): Promise<void> {
    return this.connection.close();
  }

  private collect(collection: string, find: Document): Promise<Buffer[]> {
    return this.connection.retry(`read ${this.name}.${collection}`, async () => {
      const batches: Buffer[][] = [];
      for await (const batch of readCursor(this.connection, { find: collection, ...find }, 'primary', this.signal))
        batches.push([...batch]);
      return batches.flat();
    });
  }
}

/** Whether a query would read this key as one field, and not as a path or an operator. */
export function isPlainPath(key: string): boolean {
  return /^[^$.][^.]*$/.test(key);
}

function getField(field: string): Document {
  return { $getField: { $literal: field } };
}
