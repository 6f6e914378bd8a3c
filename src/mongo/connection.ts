import type { ClientSession, Db, Document, MongoClient, ReadPreferenceLike } from 'mongodb';
import { errorCode, fileError, messageOf, UsageError } from '../base/errors.js';
import { abortable, type Warn } from '../base/hooks.js';
import libraries from '../base/libraries.cjs';
import { MB } from '../base/limits.js';
import type { Documents } from '../bson/documents.js';
import { elementsOf, fieldOf, requiredField, type Value } from '../bson/read.js';
import { maskSecrets, resolveAddress, type AddressOptions } from './address.js';
import { commandEncoder, takeBatch } from './driver.js';
import { Backoff, serverError, type RetryOptions } from './server-error.js';

/** Under ten seconds with start-up, so that a wrong address is soon known. */
const CONNECT_TIMEOUT_MS = 7_000;
/** Large enough that round trips cost little, small enough that the next batch arrives while this one is mapped. */
const BATCH_BYTES = 2 * MB;
/** How many times larger each batch may be than the last, for a reader that may stop early. */
export const BATCH_GROWTH = 4;
/** A server that takes a request and never answers must not hang an unattended run. */
const SOCKET_TIMEOUT_MS = 30 * 60_000;
const BULK_TIMEOUTS = { serverSelectionTimeoutMS: CONNECT_TIMEOUT_MS, socketTimeoutMS: SOCKET_TIMEOUT_MS };

export interface ConnectOptions extends AddressOptions, RetryOptions {
  /** A client to use instead of `uri`. It is left open. */
  client?: MongoClient;
}

export interface CollectionInfo {
  name: string;
  kind: 'collection' | 'view' | 'timeseries';
  options: Document;
  /** Tells a collection from a later one of the same name. Views and files have none. */
  uuid?: string;
  /** `options` as the server encodes them. */
  encodedOptions?: Value;
}

/** What a server says of itself. */
export interface ServerTraits {
  topology: 'standalone' | 'replica set' | 'sharded';
  maxWriteBatchSize: number;
}

interface SendOptions {
  readPreference?: ReadPreferenceLike;
  db?: Db;
  /** The documents inside the reply stay encoded. */
  raw?: boolean;
  session?: ClientSession;
}

/** The database that the options name, if any. */
export function databaseName(options: ConnectOptions): string | undefined {
  if (!options.client) return resolveAddress(options).db;
  // The driver falls back on "test", which nobody chose.
  return options.db ?? (options.client.options.dbName === 'test' ? undefined : options.client.options.dbName);
}

export class Connection {
  readonly db: Db;
  private readonly encode: (command: Document) => Document;
  private hello?: Promise<Document>;

  private constructor(
    readonly client: MongoClient,
    name: string,
    private readonly options: ConnectOptions,
    private readonly warn: Warn,
  ) {
    this.db = client.db(name);
    this.encode = commandEncoder(client);
  }

  /** `timeouts` apply where the connection string sets none. */
  static async open(
    options: ConnectOptions,
    warn: Warn,
    name = databaseName(options),
    timeouts = BULK_TIMEOUTS,
  ): Promise<Connection> {
    if (name === undefined)
      throw new UsageError('no database is named. Pass --db NAME, or end the connection string in /NAME.');
    const client = options.client ?? createClient(resolveAddress(options).uri, timeouts);
    const connection = new Connection(client, name, options, warn);
    try {
      await abortable(client.connect(), options.signal);
      return connection;
    } catch (error) {
      await connection.close();
      if (errorCode(error) === 'ENOENT') throw fileError(`read ${(error as { path: string }).path}`, error);
      const hosts = client.options.srvHost ?? client.options.hosts.join(', ');
      if (/^E[A-Z]+$/.test(String(errorCode(error)))) throw fileError(`connect to ${hosts}`, error);
      throw serverError(`connect to ${hosts}`, error);
    }
  }

  backoff(action: string): Backoff {
    return new Backoff(action, this.options, this.warn);
  }

  /** Runs a request that is safe to repeat, and tries it again after a transient fault. */
  retry<T>(action: string, request: () => Promise<T>): Promise<T> {
    return this.backoff(action).run(request);
  }

  /** Sends a command once. It may hold encoded values. */
  send(command: Document, { db = this.db, ...options }: SendOptions = {}): Promise<Document> {
    return db.command(this.encode(command), { ...options, readPreference: options.readPreference ?? 'primary' });
  }

  /** The client's write concern, in a command's form. `w: 0` becomes 1, since such a write could fail in silence. */
  get writeConcern(): Document | undefined {
    const { w, journal, wtimeoutMS } = this.client.writeConcern ?? {};
    return this.client.writeConcern && { w: w === 0 ? 1 : w, j: journal, wtimeout: wtimeoutMS };
  }

  /** Whether the server takes only the commands of the Stable API from this client. */
  get isStrict(): boolean {
    return this.client.options.serverApi?.strict === true;
  }

  async traits(readPreference?: ReadPreferenceLike): Promise<ServerTraits> {
    this.hello ??= this.retry('ask the server about itself', () => this.send({ hello: 1 }, { readPreference }));
    const { msg, setName, maxWriteBatchSize = 100_000 } = await this.hello;
    const unsharded = setName ? 'replica set' : 'standalone';
    return { topology: msg === 'isdbgrid' ? 'sharded' : unsharded, maxWriteBatchSize: Number(maxWriteBatchSize) };
  }

  /** The raw documents of a command's cursor, batch by batch. The next batch is fetched while one is in use. */
  async *cursor(
    command: Document,
    readPreference: ReadPreferenceLike = 'primary',
    growth = Infinity,
  ): AsyncGenerator<Documents> {
    const cursor = this.db.runCursorCommand(this.encode(command), { raw: true }).withReadPreference(readPreference);
    const fetch = (): Promise<Documents> => {
      const batch = cursor.hasNext().then(() => takeBatch(cursor));
      batch.catch(() => undefined);
      return batch;
    };
    let next = fetch();
    try {
      for (let documents; (documents = await abortable(next, this.options.signal)).length > 0;) {
        // `growth` keeps the next batch small for a reader that may stop early.
        cursor.setBatchSize(Math.ceil(documents.length * Math.min(growth, BATCH_BYTES / documents.size)));
        next = fetch();
        yield documents;
      }
    } finally {
      const close = (): Promise<void> => cursor.close().catch(() => undefined);
      void next.then(close, close);
    }
  }

  /** The raw documents of a cursor's first batch, and whether it had no more. */
  async firstBatch(command: Document, readPreference: ReadPreferenceLike): Promise<[Buffer[], isAll: boolean]> {
    const cursor = this.db.runCursorCommand(this.encode(command), { raw: true }).withReadPreference(readPreference);
    try {
      await cursor.hasNext();
      return [[...takeBatch(cursor)], cursor.id?.isZero() !== false];
    } finally {
      await cursor.close();
    }
  }

  /** All that a command's cursor returns, read again from the start after a fault. */
  collect(collection: string, command: Document, readPreference?: ReadPreferenceLike): Promise<Buffer[]> {
    return this.retry(`read ${this.db.databaseName}.${collection}`, () => this.drain(command, readPreference));
  }

  /** The first keys of a collection's indexes. */
  async indexedPaths(collection: string, readPreference?: ReadPreferenceLike): Promise<string[]> {
    const indexes = await this.collect(collection, { listIndexes: collection, cursor: {} }, readPreference);
    return indexes.map((index) => elementsOf(requiredField(index, 'key').bytes)[0].key);
  }

  private async drain(command: Document, readPreference?: ReadPreferenceLike): Promise<Buffer[]> {
    const batches: Buffer[][] = [];
    for await (const documents of this.cursor(command, readPreference)) batches.push([...documents]);
    return batches.flat();
  }

  /** Lists every collection, or only the one called `only`. */
  async listCollections(readPreference?: ReadPreferenceLike, only?: string): Promise<CollectionInfo[]> {
    const command = { listCollections: 1, filter: { name: only }, cursor: {} };
    const listed = await this.retry(`list the collections of ${this.db.databaseName}`, () =>
      this.drain(command, readPreference),
    );
    return listed.map((bytes) => {
      const { name, type: kind, options = {}, info } = libraries.bson().deserialize(bytes, { bsonRegExp: true });
      return { name, kind, options, uuid: info?.uuid?.toString('hex'), encodedOptions: fieldOf(bytes, 'options') };
    });
  }

  /** Never waits long: a server that has gone cannot be told that the sessions are over. */
  async close(): Promise<void> {
    if (this.options.client) return;
    await abortable(this.client.close(), AbortSignal.timeout(1500)).catch(() => undefined);
  }
}

function createClient(uri: string, timeouts: typeof BULK_TIMEOUTS): MongoClient {
  const driver = libraries.mongodb();
  const defaults = { ...timeouts, appName: 'mjld' };
  const unset = Object.entries(defaults).filter(([key]) => !new RegExp(`[?&]${key}=`, 'i').test(uri));
  try {
    return new driver.MongoClient(uri, Object.fromEntries(unset));
  } catch (error) {
    // The driver quotes a string that it cannot parse, and an unescaped password may be any part of that.
    const reason =
      uri.includes('@') && !/^option/i.test(messageOf(error))
        ? 'percent-encode any of :/?#[]@% in the password'
        : messageOf(error);
    throw new UsageError(`the connection string is not valid: ${maskSecrets(reason)}.`);
  }
}
