import { mapInOrder } from '../../base/async.js';
import { getOrAdd } from '../../base/collections.js';
import { MB } from '../../base/limits.js';
import type { Plan } from '../../mapping/plan.js';
import type { CollectionWriter } from '../../mongo/write/store.js';
import { BATCHES_IN_FLIGHT, inBatches, type Spool, type Write } from '../check/spool.js';
import type { LoadRun } from '../job.js';

/** A smaller collection would not repay the commands that make, count and rename its staging collection. */
const LEAST_BYTES = 4 * MB;

interface Staging {
  collection: string;
  spool: Spool;
  plan: Plan;
  /** The bytes and the number of the new documents that the spool has got. */
  bytes: number;
  offered: number;
  /** How many of those were taken from the spool, and how many were sent. The others were withdrawn. */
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

  /** Hears that the spool has got some more new documents. */
  readonly offer = (spool: Spool, collection: string, writes: Write[], plan: Plan): void => {
    const { job, store } = this.run;
    if (job.dryRun || !store.canStage || (!job.drop && store.collections.has(collection))) return;
    const staging = getOrAdd(this.stagings, collection, () => ({
      collection,
      spool,
      plan,
      bytes: 0,
      offered: 0,
      taken: 0,
      sent: 0,
    }));
    staging.offered += writes.length;
    for (const { bytes } of writes) staging.bytes += bytes.length;
    if (staging.bytes < LEAST_BYTES) return;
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
    const send = async ([staging, writes]: [Staging, Write[]]): Promise<number> => {
      const { collection, plan } = staging;
      staging.sent += writes.length;
      try {
        const writer = await (staging.writer ??= store.openWriter(collection, true, plan.indexesOf(collection)));
        if ((await writer.insert(writes.map(({ bytes }) => bytes))).length > 0) staging.hasFailed = true;
      } catch {
        // The usual way meets the same fault, if it lasts, and reports it.
        staging.hasFailed = true;
      }
      return writes.length;
    };
    let done = 0;
    for await (const count of mapInOrder(this.batches(), BATCHES_IN_FLIGHT, send)) {
      done += count;
      this.onProgress?.(done);
    }
  }

  private async *batches(): AsyncGenerator<[Staging, Write[]]> {
    const { batchSize, signal } = this.run.job;
    const isStopped = (): boolean => this.state === 'abandoned' || signal?.aborted === true;
    const isDue = ({ bytes, offered, taken, hasFailed }: Staging): boolean =>
      bytes >= LEAST_BYTES && offered > taken && !hasFailed;
    while (!isStopped()) {
      const staging = [...this.stagings.values()].find(isDue);
      if (!staging && this.state === 'finishing') return;
      if (!staging) {
        await new Promise<void>((resolve) => (this.wake = resolve));
        continue;
      }
      const writes = staging.spool.writes(staging.collection, true, staging.taken);
      staging.taken = staging.offered;
      for (const batch of inBatches(writes, batchSize)) {
        if (isStopped()) staging.hasFailed = true;
        if (staging.hasFailed) break;
        yield [staging, batch];
      }
    }
  }
}
