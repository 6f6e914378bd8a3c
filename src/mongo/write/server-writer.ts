import { createHash, randomBytes } from 'node:crypto';
import type { Document } from 'mongodb';
import { errorCode, excerpt, MjldError } from '../../base/errors.js';
import { abortable } from '../../base/hooks.js';
import { LIMITS, MB } from '../../base/limits.js';
import { asDocument, toValue } from '../../bson/literal.js';
import { entriesOf } from '../../bson/paths.js';
import {
  afterKey,
  afterValue,
  elementsOf,
  fieldOf,
  int32At,
  requiredField,
  stringAt,
  T,
  type Value,
} from '../../bson/read.js';
import type { CollectionInfo, Connection } from '../connection.js';
import { findByValues } from '../query.js';
import { replyError, serverError } from '../server-error.js';
import { indexDefinition, type CollectionWriter, type IndexSpec, type Refusal, type Replacement } from './store.js';
import { changesShardKey, sendOnce, sendWrite, type WriteReply } from './write-command.js';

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
    private readonly connection: Connection,
    private readonly collections: Map<string, CollectionInfo>,
    private readonly target: string,
    private readonly isFresh: boolean,
  ) {
    this.stagingPrefix = `mjld.staging.${createHash('sha256').update(target).digest('hex').slice(0, 16)}.`;
    this.written = isFresh ? this.stagingPrefix + randomBytes(6).toString('hex') : target;
  }

  private get namespace(): string {
    return `${this.connection.db.databaseName}.${this.target}`;
  }

  async open(indexes: IndexSpec[]): Promise<this> {
    for (const name of this.collections.keys()) {
      if (name.startsWith(this.stagingPrefix)) await this.command({ drop: name }, [NAMESPACE_NOT_FOUND]);
    }
    try {
      if (this.isFresh) await this.createLikeTarget();
      for (const spec of indexes) await this.createIndex(spec);
      return this;
    } catch (error) {
      await this.abandon();
      throw error;
    }
  }

  async insert(documents: Buffer[]): Promise<Refusal[]> {
    if (!documents.some((document) => hasZeroTimestamp(document, 0)))
      return refusalsOf(await sendWrite(this.connection, 'insert', this.written, documents.map(asDocument)));
    // An insert would set a zero timestamp to the current time, so these go in as upserts that match nothing.
    const updates = documents.map((next) => ({ next }));
    return (await this.update(updates, true)).refusals;
  }

  async insertAll(documents: Value): Promise<boolean> {
    const { bytes } = documents;
    for (let at = 4; bytes[at] !== 0; at += int32At(bytes, at)) {
      at = afterKey(bytes, at + 1);
      if (hasZeroTimestamp(bytes, at))
        return (await this.insert(elementsOf(bytes).map((item) => item.bytes))).length === 0;
    }
    return (await sendOnce(this.connection, 'insert', this.written, documents)).writeErrors.length === 0;
  }

  findByIds(ids: Value[]): Promise<Buffer[]> {
    return findByValues(this.connection, this.written, '_id', ids);
  }

  async replace(replacements: Replacement[]): Promise<{ refusals: Refusal[]; isComplete: boolean }> {
    const { refusals, matched } = await this.update(replacements, false);
    return { refusals, isComplete: matched + refusals.length === replacements.length };
  }

  async delete(ids: Value[]): Promise<void> {
    await this.deleteWhere({ _id: { $in: ids } });
  }

  /** Deletes a document unless it has changed since it was read. Returns whether it was deleted. */
  async deleteUnchanged(stored: Buffer): Promise<boolean> {
    return (await this.deleteWhere({ _id: { $eq: fieldOf(stored, '_id') }, $expr: isUnchanged(stored) })) > 0;
  }

  async commit(count: number, replaces = true): Promise<void> {
    if (this.isFresh) {
      await this.checkComplete(count);
      await this.rename(replaces);
    }
    this.isCommitted = true;
  }

  /** Throws if the new collection lacks documents, so that it does not replace the old one. */
  private async checkComplete(count: number): Promise<void> {
    const { connection, target } = this;
    const old = this.collections.get(target);
    if (count === 0 && old)
      throw new MjldError(
        'server',
        `every new document of ${target} was refused, so the old ones stay. Mend the data.`,
      );
    const staging = connection.db.collection(this.written, {
      readPreference: 'primary',
      readConcern: { level: 'local' },
    });
    const held = await connection.retry(`count ${this.namespace}`, () =>
      staging.countDocuments({}, { hint: { _id: 1 } }),
    );
    if (held >= count || this.expires || old?.options.expireAfterSeconds !== undefined) return;
    const cause = old?.options.capped
      ? 'It is capped: raise its size'
      : 'Is another load of it running? Run one at a time';
    throw new MjldError(
      'server',
      `the new ${target} holds ${held} of ${count} documents, so the old one stays. ${cause}.`,
    );
  }

  async abandon(): Promise<void> {
    if (!this.isFresh || this.isCommitted) return;
    // If the server is gone, the next load of this collection clears what is left.
    await abortable(this.connection.db.command({ drop: this.written }), AbortSignal.timeout(3000)).catch(
      () => undefined,
    );
  }

  private async deleteWhere(q: Document): Promise<number> {
    const { n, writeErrors } = await sendWrite(this.connection, 'delete', this.written, [{ q, limit: 0 }]);
    if (writeErrors.length > 0) throw serverError(`delete from ${this.target}`, replyError(writeErrors[0]));
    return n;
  }

  /** Options and index specifications pass as BSON, since an object would put a key such as "2024" first. */
  private async createLikeTarget(): Promise<void> {
    const info = this.collections.get(this.target);
    const options = info?.encodedOptions ? entriesOf(info.encodedOptions.bytes) : [];
    await this.command({ create: this.written, ...Object.fromEntries(options) }, [NAMESPACE_EXISTS]);
    if (!info) return;
    const indexes = (await this.indexesOf(this.target))
      .filter((index) => stringAt(requiredField(index, 'name').bytes) !== '_id_' && !fieldOf(index, 'clustered'))
      .map(entriesOf);
    // An index without a collation would otherwise take the collection's.
    for (const index of indexes)
      if (info.options.collation && !index.has('collation')) index.set('collation', toValue({ locale: 'simple' }));
    this.expires = indexes.some((index) => index.has('expireAfterSeconds'));
    if (indexes.length > 0) await this.command({ createIndexes: this.written, indexes });
  }

  private indexesOf(collection: string): Promise<Buffer[]> {
    return this.connection.collect(collection, { listIndexes: collection, cursor: {} });
  }

  private async createIndex(spec: IndexSpec): Promise<void> {
    const { path, unique } = spec;
    const index = indexDefinition(spec);
    const reply = await this.command({ createIndexes: this.written, indexes: [index] }, INDEX_CONFLICTS);
    if (reply || !unique) return;
    const pathsOf = (known: Buffer): string => [...entriesOf(requiredField(known, 'key').bytes).keys()].join();
    const existing = await this.indexesOf(this.written);
    if (existing.some((known) => fieldOf(known, 'unique') && pathsOf(known) === path)) return;
    throw new MjldError(
      'server',
      `${this.target} has an index on ${path} that is not unique, as the model asks. Drop that index.`,
    );
  }

  private async rename(dropTarget: boolean): Promise<void> {
    const { connection } = this;
    const { db, client, writeConcern } = connection;
    const command = { renameCollection: `${db.databaseName}.${this.written}`, to: this.namespace, dropTarget };
    let attempts = 0;
    await connection.retry(`replace ${this.namespace}`, async () => {
      try {
        attempts++;
        await connection.send({ ...command, writeConcern }, { db: client.db('admin') });
      } catch (error) {
        // The reply to an earlier attempt was lost, but the rename was made.
        if (attempts === 1 || errorCode(error) !== NAMESPACE_NOT_FOUND) throw error;
      }
    });
  }

  private command(command: Document, harmless: number[] = []): Promise<Document | undefined> {
    const { connection } = this;
    return connection.retry(`prepare ${this.namespace}`, () =>
      connection
        .send({ ...command, writeConcern: connection.writeConcern })
        .catch((error) => (harmless.includes(error.code) ? undefined : Promise.reject(error))),
    );
  }

  private async update(
    updates: { next: Buffer; stored?: Buffer }[],
    upsert: boolean,
  ): Promise<{ refusals: Refusal[]; matched: number }> {
    const refusals: Refusal[] = [];
    let matched = 0;
    for (let first = 0, end = 0; first < updates.length; first = end) {
      const sizeAt = (index: number): number => updates[index].next.length + (updates[index].stored?.length ?? 0);
      for (let bytes = sizeAt(end++); end < updates.length && (bytes += sizeAt(end)) < UPDATE_BYTES;) end++;
      const statements = updates.slice(first, end).map((update) => updateStatement(update, upsert));
      const reply = await sendWrite(this.connection, 'update', this.written, statements);
      matched += reply.n;
      for (const error of reply.writeErrors) {
        const index = first + error.index;
        const { n, writeErrors } =
          !upsert && changesShardKey(error) ? await this.move(updates[index]) : { n: 0, writeErrors: [error] };
        matched += n;
        refusals.push(...refusalsOf({ n, writeErrors }).map((refusal) => ({ ...refusal, index })));
      }
    }
    return { refusals, matched };
  }

  /** A document with a new shard key leaves one shard and enters another, which takes a transaction. */
  private move(update: { next: Buffer; stored?: Buffer }): Promise<WriteReply> {
    const { connection, written } = this;
    const { q } = updateStatement(update, false);
    return connection.retry(`write to ${connection.db.databaseName}.${written}`, () =>
      connection.client.withSession(async (session) => {
        session.startTransaction({ readPreference: 'primary', writeConcern: { w: 'majority' } });
        const deleted = await sendOnce(connection, 'delete', written, [{ q, limit: 1 }], session);
        if (deleted.n === 0) return deleted;
        const inserted = await sendOnce(connection, 'insert', written, [asDocument(update.next)], session);
        if (inserted.n === 1) await session.commitTransaction();
        return inserted;
      }),
    );
  }
}

/** A pipeline with `$literal`, because it alone keeps the order of keys and reads no key as an operator or a path. */
function updateStatement({ next, stored }: { next: Buffer; stored?: Buffer }, upsert: boolean): Document {
  const q: Document = { _id: { $eq: fieldOf(next, '_id') } };
  // An upsert's filter never matches, so a stored document is reported as a duplicate, as it is by an insert.
  if (upsert) q.$nor = [{ _id: { $exists: true } }];
  else if (stored && stored.length + next.length < LIMITS.documentBytes) q.$expr = isUnchanged(stored);
  return { q, u: [{ $replaceWith: { $literal: asDocument(next) } }], upsert };
}

/** MongoDB 5.0 takes $$ROOT in an $eq for a field's path, and fails. */
function isUnchanged(stored: Buffer): Document {
  return { $not: { $cmp: ['$$ROOT', { $literal: asDocument(stored) }] } };
}

function hasZeroTimestamp(bytes: Buffer, start: number): boolean {
  for (let at = start + 4, type; (type = bytes[at]) !== 0;) {
    at = afterKey(bytes, at + 1);
    if (type === T.timestamp && int32At(bytes, at) === 0 && int32At(bytes, at + 4) === 0) return true;
    at = afterValue(bytes, type, at);
  }
  return false;
}

function refusalsOf({ writeErrors }: WriteReply): Refusal[] {
  return writeErrors.map(({ index, code, errmsg, errInfo }) => ({
    index,
    isDuplicate: code === DUPLICATE_KEY,
    message: excerpt(
      errInfo?.details ? `${errmsg} (validator: ${JSON.stringify(errInfo.details)})` : errmsg,
      400,
    ).replace(/ collection: \S+\.mjld\.staging\S+/, ''),
  }));
}
