import { viewOf } from '../../base/bytes.js';
import { getOrAdd } from '../../base/collections.js';
import { MB } from '../../base/limits.js';
import { int32At, T, type Value } from '../../bson/read.js';
import { BsonWriter } from '../../bson/write.js';
import type { Plan } from '../../mapping/plan.js';
import type { CollectionWriter } from '../../mongo/write/store.js';
import type { OnSpooled } from '../check/checker.js';
import { BATCH_BYTES, BATCHES_IN_FLIGHT, type Spool } from '../check/spool.js';
import type { LoadRun } from '../job.js';

/** A smaller collection would not repay the commands that make, count and rename its staging collection. */
const LEAST_BYTES = 2 * MB;

interface Staging {
  collection: string;
  spool: Spool;
  plan: Plan;
  /** How many documents the spool had when it was last read, and how many of those were sent. */
  taken: number;
  sent: number;
  writer?: Promise<CollectionWriter>;
  hasFailed?: boolean;
}

/**
 * Fills the staging collections of large, new collections while the rest of the input is checked, so that the server
 * works meanwhile. The target is not touched. If anything goes wrong here, the collection is written the usual way.
 */
export class HeadStart {
  private readonly stagings = new Map<string, Staging>();
  private state: 'open' | 'finishing' | 'abandoned' = 'open';
  private wake = (): void => undefined;
  private filling?: Promise<void>;
  /** Hears how many documents the server has got so far. */
  private onProgress?: (done: number) => void;

  constructor(private readonly run: LoadRun) {}

  readonly offer: OnSpooled = (spool, collection, plan) => {
    const { job, store } = this.run;
    if (job.dryRun || !store.canStage || (!job.drop && store.collections.has(collection))) return;
    if (spool.insertsOf(collection).bytes < LEAST_BYTES) return;
    getOrAdd(this.stagings, collection, () => ({ collection, spool, plan, taken: 0, sent: 0 }));
    this.filling ??= this.fill().catch(() => void (this.state = 'abandoned'));
    this.wake();
  };

  /** Sends the rest. Returns the writers whose staging collections hold exactly the documents of the spool. */
  async finish(spool: Spool, onProgress: (done: number) => void): Promise<Map<string, CollectionWriter>> {
    this.onProgress = onProgress;
    await this.end('finishing');
    const whole = new Map<string, CollectionWriter>();
    for (const [collection, { inserted }] of this.state === 'finishing' ? spool.outcomes : []) {
      const { writer, hasFailed, sent } = this.stagings.get(collection) ?? {};
      if (writer && !hasFailed && sent === inserted) whole.set(collection, await writer);
    }
    return whole;
  }

  /** Drops each staging collection that has not become its target. */
  async abandon(): Promise<void> {
    await this.end('abandoned');
    await Promise.allSettled([...this.stagings.values()].map(async ({ writer }) => (await writer)?.abandon()));
  }

  private async end(state: 'finishing' | 'abandoned'): Promise<void> {
    if (this.state !== 'abandoned') this.state = state;
    this.wake();
    await this.filling;
  }

  private async fill(): Promise<void> {
    const { job, store } = this.run;
    if (!(await store.canStage?.(job.drop))) return;
    const batches = this.batches();
    let done = 0;
    const sendAll = async (): Promise<void> => {
      for await (const [staging, batch] of batches) {
        await this.send(staging, batch);
        done += batch.count;
        this.onProgress?.(done);
      }
    };
    const lanes = await Promise.allSettled(Array.from({ length: BATCHES_IN_FLIGHT }, sendAll));
    if (lanes.some(({ status }) => status === 'rejected')) this.state = 'abandoned';
  }

  private async send(staging: Staging, { array, count }: Batch): Promise<void> {
    const { collection, plan } = staging;
    staging.sent += count;
    try {
      const writer = await (staging.writer ??= this.run.store.openWriter(collection, true, plan.indexesOf(collection)));
      if (!(await writer.insertAll?.(array))) staging.hasFailed = true;
    } catch {
      // The usual way meets the same fault, if it lasts, and reports it.
      staging.hasFailed = true;
    }
  }

  private async *batches(): AsyncGenerator<[Staging, Batch]> {
    const { batchSize, signal } = this.run.job;
    const isStopped = (): boolean => this.state === 'abandoned' || signal?.aborted === true;
    const isDue = ({ spool, collection, taken, hasFailed }: Staging): boolean =>
      !hasFailed && spool.insertsOf(collection).count >= taken + (this.state === 'open' ? batchSize / 2 : 1);
    while (!isStopped()) {
      const staging = [...this.stagings.values()].find(isDue);
      if (!staging && this.state === 'finishing') return;
      if (!staging) {
        await new Promise<void>((resolve) => (this.wake = resolve));
        continue;
      }
      const runs = staging.spool.packedInserts(staging.collection, staging.taken);
      staging.taken = staging.spool.insertsOf(staging.collection).count;
      for (const batch of asArrays(runs, batchSize)) {
        if (isStopped()) staging.hasFailed = true;
        if (staging.hasFailed) break;
        yield [staging, batch];
      }
    }
  }
}

interface Batch {
  array: Value;
  count: number;
}

/** Puts documents that lie back to back into arrays, which are bounded by count and by bytes. */
function* asArrays(runs: Iterable<Buffer>, size: number): Generator<Batch> {
  const out = new BsonWriter();
  let count = 0;
  const take = (): Batch => {
    out.close(0);
    const batch = { array: { type: T.array, bytes: out.take() }, count };
    count = 0;
    return batch;
  };
  for (const run of runs) {
    const view = viewOf(run);
    for (let at = 0, end; at < run.length; at = end) {
      end = at + int32At(run, at);
      if (count >= size || (count > 0 && out.length + end - at > BATCH_BYTES)) yield take();
      if (count === 0) out.open();
      out.setType(out.key(count++), T.document);
      out.copyView(view, at, end);
    }
  }
  if (count > 0) yield take();
}
