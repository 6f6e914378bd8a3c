import { getOrAdd } from '../../base/collections.js';
import type { Warn } from '../../base/hooks.js';
import { compileFilter, NeedsServer, type Test } from '../../bson/match.js';
import { storedAt } from '../../bson/paths.js';
import { elementsOf, fieldOf, numberOf, requiredField, T, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { Scratch } from '../../spill/scratch.js';
import { Connection, type CollectionInfo, type ConnectOptions } from '../connection.js';
import { findByValues, getField, isPlainPath } from '../query.js';
import { ServerSource } from '../read/server-source.js';
import type { DocumentSource } from '../read/source.js';
import { checkWrites } from './preflight.js';
import { ServerWriter } from './server-writer.js';
import type { CollectionWriter, IndexSpec, Intent, Store, UniqueIndex } from './store.js';

const TUPLES_PER_QUERY = 1000;

export class ServerStore implements Store {
  private readonly filled = new Map<string, Promise<boolean>>();

  constructor(
    readonly connection: Connection,
    readonly collections: Map<string, CollectionInfo>,
  ) {}

  static async open(options: ConnectOptions, database: string, warn: Warn): Promise<ServerStore> {
    const connection = await Connection.open(options, warn, database);
    try {
      const collections = await connection.listCollections('primary');
      return new ServerStore(connection, new Map(collections.map((info) => [info.name, info])));
    } catch (error) {
      await connection.close();
      throw error;
    }
  }

  get name(): string {
    return this.connection.db.databaseName;
  }

  get database(): string {
    return this.name;
  }

  asSource(): DocumentSource {
    return new ServerSource(this.connection, [...this.collections.values()], 'primary', new Scratch());
  }

  async findByKeys(collection: string, paths: string[][], tuples: Value[][]): Promise<Buffer[]> {
    if (paths.length === 1 && paths[0].length === 1) return this.find(collection, paths[0][0], tuples.flat());
    const found: Buffer[][] = [];
    // The filter matches any mix of the tuples' values, so small batches keep the needless matches few.
    for (let start = 0; start < tuples.length; start += TUPLES_PER_QUERY) {
      const part = tuples.slice(start, start + TUPLES_PER_QUERY);
      const filter = new Map(
        paths.map((path, index) => [
          path.join('.'),
          { $in: part.map((tuple) => tuple[index]).filter(({ type }) => type !== T.regex) },
        ]),
      );
      found.push(await this.connection.collect(collection, { find: collection, filter }));
    }
    return [...new Map(found.flat().map((document) => [sortKey(requiredField(document, '_id')), document])).values()];
  }

  async hasDocuments(collection: string): Promise<boolean> {
    if (this.collections.get(collection)?.kind !== 'collection') return false;
    const first = { find: collection, limit: 1, projection: { _id: 1 } };
    return getOrAdd(this.filled, collection, async () => (await this.connection.collect(collection, first)).length > 0);
  }

  find(collection: string, field: string, values: Value[], keysOnly = false): Promise<Buffer[]> {
    return findByValues(this.connection, collection, field, values, keysOnly);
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
        for await (const batch of this.connection.cursor({ find: collection, filter, projection })) yield [...batch];
        return;
      } catch (error) {
        await backoff.failed(error);
      }
    }
  }

  async uniqueIndexes(collection: string): Promise<UniqueIndex[]> {
    if (this.collections.get(collection)?.kind !== 'collection') return [];
    const indexes = await this.connection.collect(collection, { listIndexes: collection, cursor: {} });
    return indexes
      .filter((index) => fieldOf(index, 'unique') && !fieldOf(index, 'clustered'))
      .map((index) => {
        const [filter, strength] = [
          fieldOf(index, 'partialFilterExpression'),
          storedAt(index, ['collation', 'strength']),
        ];
        return {
          paths: elementsOf(requiredField(index, 'key').bytes).map(({ key }) => key),
          isSparse: fieldOf(index, 'sparse') !== undefined,
          covers: filter && attemptFilter(filter),
          ignoresCase: strength && numberOf(strength) <= 2,
        };
      });
  }

  check(intent: Intent): Promise<void> {
    return checkWrites(this.connection, intent, new Set(this.collections.keys()));
  }

  /** A change stream would see a rename where it expects inserts, and only a lone server has no change streams. */
  async canStage(replaces: boolean): Promise<boolean> {
    const { connection } = this;
    return !connection.isStrict && (replaces || (await connection.traits()).topology === 'standalone');
  }

  openWriter(collection: string, isFresh: boolean, indexes: IndexSpec[]): Promise<CollectionWriter> {
    return new ServerWriter(this.connection, this.collections, collection, isFresh).open(indexes);
  }

  close(): Promise<void> {
    return this.connection.close();
  }
}

/** Returns undefined for a filter that only the server can judge. */
function attemptFilter(filter: Value): Test | undefined {
  try {
    return compileFilter(filter);
  } catch (error) {
    if (error instanceof NeedsServer) return undefined;
    throw error;
  }
}
