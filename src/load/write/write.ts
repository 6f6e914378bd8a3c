import { mapInOrder } from '../../base/async.js';
import { getOrAdd } from '../../base/collections.js';
import { BadValue, messageOf, MjldError, PartialLoadError } from '../../base/errors.js';
import { describeId } from '../../bson/ejson.js';
import type { Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import type { Plan } from '../../mapping/plan.js';
import { asNewDocument } from '../../mapping/update/new-document.js';
import type { CollectionWriter, Refusal, Replacement } from '../../mongo/write/store.js';
import type { Deletions } from '../check/deletions.js';
import type { Handover, Handovers } from '../check/handovers.js';
import type { LinkTargets } from '../check/link-targets.js';
import { reconcile, writersOf, type Pair } from '../check/reconcile.js';
import {
  BATCHES_IN_FLIGHT,
  inBatches,
  originKey,
  OUTCOMES,
  type Checked,
  type Outcomes,
  type Spool,
  type Write,
} from '../check/spool.js';
import { byId, idIn } from '../ids.js';
import type { LoadRun } from '../job.js';
import type { HeadStart } from './head-start.js';
import { extendStoredModel } from './stored-model.js';

/** How often documents are read and merged again, when others keep changing them. */
const MAX_ROUNDS = 20;

interface Step {
  collection: string;
  counts: Outcomes;
  writes: Write[];
}

interface Refused {
  write: Write;
  detail: string;
  path?: string;
}

/** Writes the inferred model, then the documents, and deletes last. Returns how many it deleted from each collection. */
export async function writeAll(
  run: LoadRun,
  { spool, plan, changes, targets }: Checked & { targets: LinkTargets },
  deletions: Deletions,
  handovers: Map<string, Handovers>,
  headStart: HeadStart,
): Promise<Map<string, number>> {
  const { store, job } = run;
  const { outcomes } = spool;
  await store.check?.({
    replaced: job.drop ? [...outcomes.keys()] : [],
    hasUpdates: [...outcomes.values()].some(({ updated }) => updated > 0),
  });
  const newlyKept = [...outcomes.keys()].filter(
    (name) => job.keepGraphs && !plan.catalog.inferred.graphs?.includes(name),
  );
  await extendStoredModel(store, [
    ...newlyKept.map((collection) => ({ collection, keeps: 'graphs' as const })),
    ...changes.filter(({ collection }) => spool.outcomes.has(collection)),
  ]);
  const writing = new Writing({ ...run, plan, targets }, spool);
  try {
    await writing.run(handovers, headStart);
    return await writing.delete(deletions);
  } catch (error) {
    const cause = job.signal?.aborted ? job.signal.reason : error;
    if (!writing.hasWritten || !(cause instanceof MjldError || job.signal?.aborted)) throw cause;
    const consequence = `The load is partial: ${store.name} may hold some of the input. Run it again to finish.`;
    throw new PartialLoadError(
      consequence,
      cause instanceof MjldError ? cause : new MjldError('stopped', `${messageOf(cause)}.`, { cause }),
    );
  }
}

/** Every step is safe to repeat, so a request can be retried and a killed load run again. */
class Writing {
  /** Whether the target may have changed. */
  hasWritten = false;
  /** Once a write is refused, a stored document may be the only one left with its data, so none is deleted. */
  private hasRefusal = false;
  /** By collection, the ids of the documents that were deleted early, to free a unique value. */
  private readonly freed = new Map<string, Set<string>>();
  private readonly writers = new Map<string, Promise<CollectionWriter>>();

  constructor(
    private readonly load: LoadRun & { plan: Plan; targets: LinkTargets },
    private readonly spool: Spool,
  ) {}

  async run(handovers: Map<string, Handovers>, headStart: HeadStart): Promise<void> {
    const { job } = this.load;
    const { drop, signal, onProgress } = job;
    const { outcomes } = this.spool;
    const total = [...outcomes.values()].reduce((sum, { inserted, updated }) => sum + inserted + updated, 0);
    const commit = async (name: string, counts: Outcomes): Promise<void> => {
      signal?.throwIfAborted();
      const count = OUTCOMES.reduce((sum, outcome) => sum + counts[outcome], 0);
      await (await this.writerOf(name)).commit(count);
      if (!drop) await this.checkCapped(name, count);
      this.hasWritten = true;
    };
    const report = (done: number): void => onProgress?.({ phase: 'writing', unit: 'documents', done, total });
    try {
      const staged = await this.takeOver(await headStart.finish(this.spool, report));
      let done = [...outcomes].reduce((sum, [name, { inserted }]) => sum + (staged.has(name) ? inserted : 0), 0);
      const start = async (step: Step) => ({ ...step, faults: await this.write(step.collection, step.writes) });
      for await (const { collection, counts, writes, faults } of mapInOrder(
        this.steps(handovers, staged),
        BATCHES_IN_FLIGHT,
        start,
      )) {
        signal?.throwIfAborted();
        this.report(faults, counts);
        if (writes.length === 0) await this.handOver(collection, handovers.get(collection), counts);
        if (writes.length === 0 && !drop) await commit(collection, counts);
        report((done += writes.length));
      }
      // No old collection is replaced until every new one is whole.
      if (drop) for (const [name, counts] of outcomes) await commit(name, counts);
    } finally {
      await Promise.allSettled([...this.writers.values()].map(async (writer) => (await writer).abandon()));
    }
  }

  /** Takes over the staging collections that are whole. Returns the collections that need no more inserts. */
  private async takeOver(writers: Map<string, CollectionWriter>): Promise<Set<string>> {
    const { drop, signal } = this.load.job;
    const staged = new Set<string>();
    for (const [name, { inserted }] of this.spool.outcomes) {
      const writer = writers.get(name);
      signal?.throwIfAborted();
      if (!writer) continue;
      try {
        if (drop) this.writers.set(name, Promise.resolve(writer));
        else {
          this.hasWritten = true;
          await writer.commit(inserted, false);
        }
        staged.add(name);
      } catch {
        // Someone else has made the collection meanwhile, or this user may not rename. The documents are then inserted.
      }
    }
    return staged;
  }

  /** Deletes what a mirror's input lacks. Returns how many documents are gone from each collection. */
  async delete(deletions: Deletions): Promise<Map<string, number>> {
    const { store, job } = this.load;
    if (this.hasRefusal && deletions.counts.size > 0) {
      job.warn('mirror', 'the server refused a write, so the deletions were not made. Mend the data, and run again.');
      for (const [name, ids] of this.freed)
        for (const documents of deletions.documentsOf(name))
          await deletions.tallySome(
            name,
            documents.filter((document) => ids.has(sortKey(idIn(document)))),
          );
      return new Map([...this.freed].map(([name, ids]) => [name, ids.size]));
    }
    for (const name of deletions.counts.keys()) {
      this.hasWritten = true;
      const writer = await store.openWriter(name, false, []);
      for (const documents of deletions.documentsOf(name)) {
        job.signal?.throwIfAborted();
        await writer.delete(documents.map(idIn));
      }
      await writer.commit(0);
    }
    deletions.tallyAll();
    return deletions.counts;
  }

  private report(faults: Refused[], counts: Outcomes): void {
    for (const { write, detail, path } of faults) {
      this.load.rejects.addSubject(write.origin, detail, path);
      counts[write.change ? 'updated' : 'inserted']--;
    }
  }

  /** Makes the writes that waited for a unique value, in their order. */
  private async handOver(collection: string, handovers: Handovers | undefined, counts: Outcomes): Promise<void> {
    const { batchSize, signal } = this.load.job;
    for (const round of handovers?.inRounds() ?? [])
      for (const batch of inBatches(round, batchSize)) {
        signal?.throwIfAborted();
        this.report(
          await this.write(
            collection,
            batch.filter(({ frees }) => frees.length === 0),
          ),
          counts,
        );
        for (const handover of batch.filter(({ frees }) => frees.length > 0))
          this.report(await this.writeInPlaceOf(collection, handover), counts);
      }
  }

  /** Deletes the documents that hold the unique values of a write, and brings them back if the write fails. */
  private async writeInPlaceOf(collection: string, handover: Handover): Promise<Refused[]> {
    const writer = await this.writerOf(collection);
    const holders = this.hasRefusal ? [] : await writer.findByIds(handover.frees.map(idIn));
    this.hasWritten = true;
    const outdated = await this.findOutdated(collection, holders);
    if (outdated) {
      this.hasRefusal = true;
      const detail = `it takes a unique value from _id ${describeId(idIn(outdated))}, which the collection's validator would not let back in if this write failed. Delete that document in the database, and run again.`;
      return [{ write: handover, detail }];
    }
    let faults: Refused[] | undefined;
    try {
      if (holders.length > 0) await writer.delete(holders.map(idIn));
      return (faults = await this.write(collection, [handover]));
    } finally {
      if (faults?.length === 0)
        for (const holder of holders) getOrAdd(this.freed, collection, () => new Set()).add(sortKey(idIn(holder)));
      else if (holders.length > 0) await this.restore(collection, holders);
    }
  }

  /** Finds a stored document that fails its collection's validator. A valid one is refused as a duplicate of itself. */
  private async findOutdated(collection: string, documents: Buffer[]): Promise<Buffer | undefined> {
    if (documents.length === 0 || !this.load.store.collections.get(collection)?.options.validator) return undefined;
    const refusals = await (await this.writerOf(collection)).insert(documents);
    const refusal = refusals.find(({ isDuplicate }) => !isDuplicate);
    return refusal && documents[refusal.index];
  }

  private async restore(collection: string, documents: Buffer[]): Promise<void> {
    const writer = await this.writerOf(collection);
    if ((await writer.insert(documents)).length === 0) return;
    const stored = byId(await writer.findByIds(documents.map(idIn)));
    const lost = documents.map(idIn).filter((id) => !stored.has(sortKey(id)));
    if (lost.length > 0)
      throw new MjldError(
        'server',
        `_id ${lost.map(describeId).join(', ')} of ${collection} was deleted to free a unique value, and could not be put back. The file of --changes has it, if you named one.`,
      );
  }

  /** A capped collection takes every insert, and makes room by deleting its oldest documents. */
  private async checkCapped(name: string, count: number): Promise<void> {
    const { store } = this.load;
    if (!store.collections.get(name)?.options.capped) return;
    let held = 0;
    let example: Value | undefined;
    for (const ids of this.spool.idsOf(name)) {
      const found = byId(await store.find(name, '_id', ids, true));
      held += found.size;
      example ??= ids.find((id) => !found.has(sortKey(id)));
    }
    if (held >= count || !example) return;
    const lost = `${count - held} did not stay, such as _id ${describeId(example)}`;
    throw new MjldError(
      'target',
      `${name} holds ${held} of the ${count} documents: ${lost}. It is capped: raise its size.`,
    );
  }

  /** Yields each batch of the writes that need not wait. An empty batch ends each collection. */
  private *steps(handovers: Map<string, Handovers>, staged: Set<string>): Generator<Step> {
    for (const [collection, counts] of this.spool.outcomes) {
      const waiting = handovers.get(collection)?.waiting;
      for (const isNew of staged.has(collection) ? [] : [true, false])
        for (const batch of inBatches(this.spool.writes(collection, isNew), this.load.job.batchSize)) {
          const writes = waiting?.size ? batch.filter(({ origin }) => !waiting.has(originKey(origin))) : batch;
          if (writes.length > 0) yield { collection, counts, writes };
        }
      yield { collection, counts, writes: [] };
    }
  }

  private writerOf(name: string): Promise<CollectionWriter> {
    const { store, job, plan } = this.load;
    return getOrAdd(this.writers, name, () => store.openWriter(name, job.drop, plan.indexesOf(name)));
  }

  /** Inserts or replaces each document. One that has come or changed since it was checked is read and updated again. */
  private async write(collection: string, writes: Write[]): Promise<Refused[]> {
    const writer = await this.writerOf(collection);
    const faults = new Map<Write, Refused>();
    let attempts: Attempt[] = writes.map((write) => ({ write, change: write.change }));
    for (let round = 0; attempts.length > 0; round++) {
      if (round === MAX_ROUNDS)
        throw new MjldError(
          'server',
          `documents of ${collection} kept changing while they were merged. Run again when it is quieter.`,
        );
      this.hasWritten ||= !this.load.job.drop;
      const unsure = await send(writer, attempts, faults);
      attempts = unsure.length === 0 ? [] : await this.readAgain(collection, writer, unsure, faults);
    }
    this.hasRefusal ||= faults.size > 0;
    return faults.size === 0 ? [] : writes.flatMap((write) => faults.get(write) ?? []);
  }

  /** Returns what is still to be written of some attempts, now that their documents are read again. */
  private async readAgain(
    collection: string,
    writer: CollectionWriter,
    unsure: Attempt[],
    faults: Map<Write, Refused>,
  ): Promise<Attempt[]> {
    const { plan, job, targets } = this.load;
    const found = byId(await writer.findByIds(unsure.map(({ write }) => idIn(write.bytes))));
    const attempts: Attempt[] = [];
    const pairs: (Pair & { write: Write })[] = [];
    for (const { write, change, duplicate } of unsure) {
      const { bytes } = write;
      const stored = found.get(sortKey(idIn(bytes)));
      // A duplicate that is not stored clashes on a unique index, or with an _id that a collation takes as equal.
      if (!stored && duplicate) faults.set(write, refusedBy(duplicate, write));
      else if (!stored)
        attempts.push({
          write: Object.assign(write, { bytes: asNewDocument(writersOf(plan, collection, bytes), bytes) }),
        });
      else if (change?.stored.equals(stored)) attempts.push({ write, change });
      else if (!change?.next.equals(stored)) {
        const writers = writersOf(plan, collection, bytes);
        pairs.push({
          write,
          stored,
          stated: { bytes, writers: writers.length > 0 ? writers : [plan.classOf(collection)] },
        });
      }
    }
    (await reconcile(plan, collection, pairs, job.mode, targets)).forEach((result, index) => {
      const { write, stored } = pairs[index];
      if (result instanceof BadValue) faults.set(write, { write, detail: result.message, path: result.path });
      else if (result.bytes !== stored) attempts.push({ write, change: { stored, next: result.bytes } });
    });
    return attempts;
  }
}

/** One try at a write. Without a `change` it is an insert, since an upsert takes twice as long. */
interface Attempt {
  write: Write;
  change?: Replacement;
  duplicate?: Refusal;
}

/** Sends some attempts, and notes those that the server refuses. Returns those that may not have been made. */
async function send(writer: CollectionWriter, attempts: Attempt[], faults: Map<Write, Refused>): Promise<Attempt[]> {
  const unsure: Attempt[] = [];
  const inserts = attempts.filter(({ change }) => !change);
  for (const refusal of inserts.length === 0 ? [] : await writer.insert(inserts.map(({ write }) => write.bytes))) {
    const { write } = inserts[refusal.index];
    if (refusal.isDuplicate) unsure.push({ write, duplicate: refusal });
    else faults.set(write, refusedBy(refusal, write));
  }
  const updates = attempts.filter(({ change }) => change);
  if (updates.length === 0) return unsure;
  const { refusals, isComplete } = await writer.replace(updates.flatMap(({ change }) => change ?? []));
  for (const refusal of refusals)
    faults.set(updates[refusal.index].write, refusedBy(refusal, updates[refusal.index].write));
  return isComplete ? unsure : [...unsure, ...updates.filter(({ write }) => !faults.has(write))];
}

function refusedBy({ message }: Refusal, write: Write): Refused {
  return {
    write,
    detail: `the server refused it: ${message}. Mend the data, or the collection's indexes and validator.`,
  };
}
