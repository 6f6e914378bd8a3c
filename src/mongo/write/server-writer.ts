import { createHash, randomBytes } from 'node:crypto';
import type { Document } from 'mongodb';
import { errorCode, excerpt, MjldError } from '../../base/errors.js';
import { abortable } from '../../base/hooks.js';
import { LIMITS, MB } from '../../base/limits.js';
import { afterKey, afterValue, documentsIn, fieldOf, int32At, T, type Value } from '../../bson/read.js';
import { BsonWriter } from '../../bson/write.js';
import { writeRaw, type WriteReply } from './raw-write.js';
import type { ServerStore } from './server-store.js';
import type { CollectionWriter, IndexSpec, Refusal, Replacement } from './store.js';

const DUPLICATE_KEY = 11000;
const NAMESPACE_NOT_FOUND = 26;
const NAMESPACE_EXISTS = 48;
/** The same keys are indexed already, under another name or other options. */
const INDEX_CONFLICTS = [85, 86];
const UPDATE_BYTES = 8 * MB;

export class ServerWriter implements CollectionWriter {
  /** The collection that takes the writes: the target itself, or a stand-in that is renamed to it. */
  private readonly written: string;
  private readonly stagingPrefix: string;
  private isCommitted = false;
  /** Whether an index lets the server delete documents as they are loaded. */
  private expires = false;

  constructor(
    private readonly store: ServerStore,
    private readonly target: string,
    private readonly isFresh: boolean,
  ) {
    this.stagingPrefix = `mjld.staging.${createHash('sha256').update(target).digest('hex').slice(0, 16)}.`;
    this.written = isFresh ? this.stagingPrefix + randomBytes(6).toString('hex') : target;
  }

  async open(indexes: IndexSpec[]): Promise<this> {
    for (const name of this.store.collections.keys()) {
      if (name.startsWith(this.stagingPrefix)) await this.command({ drop: name }, [NAMESPACE_NOT_FOUND]);
    }
    try {
      if (this.isFresh) await this.createLikeTarget();
      for (const { path, ...options } of indexes) await this.createIndex(path, options);
      return this;
    } catch (error) {
      await this.abandon();
      throw error;
    }
  }

  async insert(documents: Buffer): Promise<Refusal[]> {
    if (!hasZeroTimestamp(documents)) {
      return refusalsOf(await writeRaw(this.store.connection, 'insert', this.written, documents));
    }
    // An insert would set it to the current time, so these go in as upserts that match nothing stored.
    const updates = [...documentsIn(documents)].map((next) => ({ next }));
    return (await this.update(updates, true)).refusals;
  }

  findByIds(ids: Value[]): Promise<Buffer[]> {
    return this.store.find(this.written, '_id', ids);
  }

  async replace(replacements: Replacement[]): Promise<{ refusals: Refusal[]; isComplete: boolean }> {
    const { refusals, matched } = await this.update(replacements, false);
    return { refusals, isComplete: matched + refusals.length === replacements.length };
  }

  async commit(count: number): Promise<void> {
    if (this.isFresh) {
      const { connection, name } = this.store;
      const staging = connection.db.collection(this.written, { readPreference: 'primary' });
      const held = await connection.retry(`count ${name}.${this.target}`, () =>
        staging.countDocuments({}, { hint: { _id: 1 } }),
      );
      const { capped, expireAfterSeconds } = this.store.collections.get(this.target)?.options ?? {};
      if (held < count && !this.expires && expireAfterSeconds === undefined) {
        const cause = capped ? 'It is capped: raise its size' : 'Is another load of it running? Run one at a time';
        throw new MjldError(
          'server',
          `the new ${this.target} holds ${held} of ${count} documents, so the old one stays. ${cause}.`,
        );
      }
      await this.rename();
    }
    this.isCommitted = true;
  }

  async abandon(): Promise<void> {
    if (!this.isFresh || this.isCommitted) return;
    // If the server is gone, the next load of this collection clears what is left.
    await abortable(this.store.connection.db.command({ drop: this.written }), AbortSignal.timeout(3000)).catch(
      () => undefined,
    );
  }

  private async createLikeTarget(): Promise<void> {
    const { connection, collections } = this.store;
    const exact = { promoteValues: false, bsonRegExp: true, readPreference: 'primary' } as const;
    const [info] = await connection.retry(`prepare ${this.target}`, () =>
      connection.db.listCollections({ name: this.target }, { nameOnly: false, ...exact }).toArray(),
    );
    await this.command({ create: this.written, ...info?.options }, [NAMESPACE_EXISTS]);
    if (!collections.has(this.target)) return;
    const all = await connection.retry(`prepare ${this.target}`, () =>
      connection.db.collection(this.target).listIndexes(exact).toArray(),
    );
    const indexes = all.filter((index) => index.name !== '_id_' && !index.clustered);
    // An index without a collation would otherwise take the collection's.
    if (info?.options?.collation) for (const index of indexes) index.collation ??= { locale: 'simple' };
    this.expires = indexes.some((index) => index.expireAfterSeconds !== undefined);
    if (indexes.length > 0) await this.command({ createIndexes: this.written, indexes });
  }

  private async createIndex(path: string, options: Omit<IndexSpec, 'path'>): Promise<void> {
    const index = { key: { [path]: 1 }, name: `${path}_1`, ...options };
    const reply = await this.command({ createIndexes: this.written, indexes: [index] }, INDEX_CONFLICTS);
    if (reply || !options.unique) return;
    const existing = await this.store.connection.db.collection(this.written).indexes();
    if (existing.some(({ key, unique }) => unique && Object.keys(key).join() === path)) return;
    throw new MjldError(
      'server',
      `${this.target} has an index on ${path} that is not unique, as the model asks. Drop that index.`,
    );
  }

  private async rename(): Promise<void> {
    const { connection, name } = this.store;
    let attempts = 0;
    await connection.retry(`replace ${name}.${this.target}`, async () => {
      const command = { renameCollection: `${name}.${this.written}`, to: `${name}.${this.target}`, dropTarget: true };
      try {
        attempts++;
        await connection.client.db('admin').command(command);
      } catch (error) {
        // The reply to an earlier attempt was lost, but the rename was made.
        if (attempts === 1 || errorCode(error) !== NAMESPACE_NOT_FOUND) throw error;
      }
    });
  }

  private command(command: Document, harmless: number[] = []): Promise<Document | undefined> {
    const { connection, name } = this.store;
    return connection.retry(`prepare ${name}.${this.target}`, () =>
      connection.db
        .command(command)
        .catch((error) => (harmless.includes(error.code) ? undefined : Promise.reject(error))),
    );
  }

  private async update(
    updates: { next: Buffer; stored?: Buffer }[],
    upsert: boolean,
  ): Promise<{ refusals: Refusal[]; matched: number }> {
    const refusals: Refusal[] = [];
    const out = new BsonWriter();
    let matched = 0;
    for (let first = 0, index = 0; first < updates.length; first = index, out.length = 0) {
      for (; index < updates.length && out.length < UPDATE_BYTES; index++) writeUpdate(out, updates[index], upsert);
      const reply = await writeRaw(this.store.connection, 'update', this.written, out.written());
      refusals.push(...refusalsOf(reply, first));
      matched += reply.n;
    }
    return { refusals, matched };
  }
}

/** A pipeline with `$literal`, because it alone keeps the order of keys and reads no key as an operator or a path. */
function writeUpdate(out: BsonWriter, { next, stored }: { next: Buffer; stored?: Buffer }, upsert: boolean): void {
  const literal = (bytes: Buffer): number => out.wrap('$literal', () => out.value({ type: T.document, bytes }));
  const update = out.open();
  const filterKey = out.key('q');
  const filter = out.open();
  out.setType(
    out.key('_id'),
    out.wrap('$eq', () => out.value(fieldOf(next, '_id')!)),
  );
  if (upsert) {
    // Never true, so a stored document is reported as a duplicate, as an insert would report it.
    out.setType(
      out.key('$nor'),
      out.array([0], () => out.wrap('_id', () => out.wrap('$exists', () => out.boolean(true)))),
    );
  } else if (stored && stored.length + next.length < LIMITS.documentBytes) {
    const sides = [() => out.string('$$ROOT'), () => literal(stored)];
    out.setType(
      out.key('$expr'),
      out.wrap('$eq', () => out.array(sides, (write) => write())),
    );
  }
  out.close(filter);
  out.setType(filterKey, T.document);
  out.setType(
    out.key('u'),
    out.array([next], (bytes) => out.wrap('$replaceWith', () => literal(bytes))),
  );
  out.setType(out.key('upsert'), out.boolean(upsert));
  out.close(update);
}

function hasZeroTimestamp(bytes: Buffer): boolean {
  for (let at = 4; at < bytes.length;) {
    const type = bytes[at];
    if (type === 0) {
      at += 5;
      continue;
    }
    at = afterKey(bytes, at + 1);
    if (type === T.timestamp && int32At(bytes, at) === 0 && int32At(bytes, at + 4) === 0) return true;
    at = afterValue(bytes, type, at);
  }
  return false;
}

function refusalsOf({ writeErrors }: WriteReply, offset = 0): Refusal[] {
  return writeErrors.map(({ index, code, errmsg, errInfo }) => ({
    index: index + offset,
    isDuplicate: code === DUPLICATE_KEY,
    message: excerpt(
      errInfo?.details ? `${errmsg} (validator: ${JSON.stringify(errInfo.details)})` : errmsg,
      400,
    ).replace(/ collection: \S+\.mjld\.staging\S+/, ''),
  }));
}
