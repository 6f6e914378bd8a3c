import { mapInOrder } from '../../base/async.js';
import { getOrAdd } from '../../base/collections.js';
import { BadValue, messageOf, MjldError, PartialLoadError } from '../../base/errors.js';
import { settled } from '../../base/pending.js';
import { describeId } from '../../bson/ejson.js';
import type { Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import type { Plan } from '../../mapping/plan.js';
import type { CollectionWriter, Refusal, Replacement } from '../../mongo/write/store.js';
import type { Deletions } from '../check/deletions.js';
import { byId, idIn, reconcile } from '../check/reconcile.js';
import { OUTCOMES, type Checked, type Outcomes, type Spool, type WriteBatch } from '../check/spool.js';
import type { LoadRun } from '../job.js';
import { extendStoredModel } from './stored-model.js';

const BATCHES_IN_FLIGHT = 4;
/** How often documents are read and merged again, when others keep changing them. */
const MAX_ROUNDS = 20;

interface Refused {
  index: number;
  detail: string;
  path?: string;
}

/** Writes the inferred model, then the documents, and deletes last. */
export async function writeAll(run: LoadRun, { spool, plan, changes }: Checked, deletions: Deletions): Promise<void> {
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
  const writing = new Writing({ ...run, plan }, spool);
  try {
    await writing.run();
    writing.hasWritten ||= deletions.counts.size > 0;
    await deletions.apply();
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
  private readonly writers = new Map<string, Promise<CollectionWriter>>();

  constructor(
    private readonly load: LoadRun & { plan: Plan },
    private readonly spool: Spool,
  ) {}

  async run(): Promise<void> {
    const { spool } = this;
    const { job, rejects } = this.load;
    const { drop, signal, onProgress } = job;
    const { outcomes } = spool;
    const total = [...outcomes.values()].reduce((sum, { inserted, updated }) => sum + inserted + updated, 0);
    const commit = async (name: string, counts: Outcomes): Promise<void> => {
      signal?.throwIfAborted();
      const count = OUTCOMES.reduce((sum, outcome) => sum + counts[outcome], 0);
      await (await this.writerOf(name)).commit(count);
      if (!drop) await this.checkCapped(name, count);
      this.hasWritten = true;
    };
    let done = 0;
    try {
      const write = async ([batch, counts]: [WriteBatch, Outcomes]) => ({
        batch,
        counts,
        faults: await this.write(batch),
      });
      for await (const { batch, counts, faults } of mapInOrder(this.steps(), BATCHES_IN_FLIGHT, write)) {
        signal?.throwIfAborted();
        for (const { index, detail, path } of faults.sort((a, b) => a.index - b.index)) {
          rejects.addSubject(batch.origins[index], detail, path);
          counts[batch.isNew ? 'inserted' : 'updated']--;
        }
        if (batch.documents.length === 0 && !drop) await commit(batch.collection, counts);
        onProgress?.({ phase: 'writing', unit: 'documents', done: (done += batch.documents.length), total });
      }
      // No old collection is replaced until every new one is whole.
      if (drop) for (const [name, counts] of outcomes) await commit(name, counts);
    } finally {
      await Promise.allSettled([...this.writers.values()].map(async (writer) => (await writer).abandon()));
    }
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

  /** Yields each batch with the counts of its collection. An empty batch ends each collection. */
  private *steps(): Generator<[WriteBatch, Outcomes]> {
    for (const [collection, counts] of this.spool.outcomes) {
      for (const batch of this.spool.batches(collection, this.load.job.batchSize)) yield [batch, counts];
      yield [{ collection, isNew: true, documents: [], origins: [] }, counts];
    }
  }

  private writerOf(name: string): Promise<CollectionWriter> {
    const { store, job, plan } = this.load;
    return getOrAdd(this.writers, name, () => store.openWriter(name, job.drop, plan.indexesOf(name)));
  }

  /** Inserts first, since an upsert takes twice as long, and then merges whatever turns out to be stored. */
  private async write({ collection: name, documents, isNew }: WriteBatch): Promise<Refused[]> {
    const { plan, job } = this.load;
    const { mode, drop } = job;
    const writer = await this.writerOf(name);
    const faults: Refused[] = [];
    const duplicates = new Map<number, Refusal>();
    const refuse = (index: number, { message }: Refusal): void =>
      void faults.push({
        index,
        detail: `the server refused it: ${message}. Mend the data, or the collection's indexes and validator.`,
      });
    let [absent, present]: number[][] = isNew ? [[...documents.keys()], []] : [[], [...documents.keys()]];
    for (let round = 0; absent.length + present.length > 0; round++) {
      if (round === MAX_ROUNDS)
        throw new MjldError(
          'server',
          `documents of ${name} kept changing while they were merged. Run again when it is quieter.`,
        );
      this.hasWritten ||= !drop;
      const refusals = absent.length === 0 ? [] : await writer.insert(absent.map((index) => documents[index]));
      for (const refusal of refusals) {
        const index = absent[refusal.index];
        if (refusal.isDuplicate) {
          duplicates.set(index, refusal);
          present.push(index);
        } else refuse(index, refusal);
      }
      if (present.length === 0) break;

      const found = byId(await writer.findByIds(present.map((index) => idIn(documents[index]))));
      const replacements: (Replacement & { index: number })[] = [];
      absent = [];
      for (const index of present) {
        const stored = found.get(sortKey(idIn(documents[index])));
        try {
          // A duplicate that is not stored clashes on a unique index, or with an _id that a collation takes as equal.
          const duplicate = duplicates.get(index);
          if (!stored && duplicate) refuse(index, duplicate);
          else if (!stored) absent.push(index);
          const next = stored && (await settled(() => reconcile(plan.classesOf(name), stored, documents[index], mode)));
          if (next) replacements.push({ index, stored, next });
        } catch (error) {
          if (!(error instanceof BadValue)) throw error;
          faults.push({ index, detail: error.message, path: error.path });
        }
      }
      const replaced = await writer.replace(replacements);
      for (const refusal of replaced.refusals) refuse(replacements[refusal.index].index, refusal);
      const refused = new Set(replaced.refusals.map(({ index }) => index));
      present = replaced.isComplete
        ? []
        : replacements.filter((_, place) => !refused.has(place)).map(({ index }) => index);
    }
    return faults;
  }
}
