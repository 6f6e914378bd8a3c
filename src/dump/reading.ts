import { mapInOrder } from '../base/async.js';
import { DataError } from '../base/errors.js';
import { Tally } from '../base/tally.js';
import { WorkerPool } from '../base/workers.js';
import type { Rejects } from '../io/rejects.js';
import type { Plan } from '../mapping/plan.js';
import { bindToSource, checkWithoutServer, selectCollections } from '../mapping/published/collections.js';
import { openSource } from '../mongo/read/open-source.js';
import { ServerSource } from '../mongo/read/server-source.js';
import type { DocumentSource } from '../mongo/read/source.js';
import { Scratch } from '../spill/scratch.js';
import { BatchMapper, type Batch, type MappedBatch } from './map/batch-mapper.js';
import type { WorkerSetup } from './map/worker.js';
import type { Selection } from './options.js';
import { BATCH_BYTES, batchesOf, type DumpPosition, type ReadBatch } from './read/batches.js';
import { Joins } from './read/joins.js';
import { rangeOf } from './read/parts.js';

/** Threads take a while to start and warm up, which a small input would not repay. */
const BATCHES_BEFORE_THREADS = 12;

/** A batch once it is mapped. */
export interface Step extends Omit<MappedBatch, 'spent'>, Omit<ReadBatch, 'batch'> {
  collection: string;
}

interface StepOptions {
  after?: DumpPosition;
  only?: string[];
  wantsMarks?: boolean;
}

/** An open source, its plan and its chosen collections: a dump that has no destination yet. */
export class Reading {
  /** What was left out before any document was read. */
  readonly tally = new Tally();
  readonly collections: string[];
  /** Fresh memory for each batch would cost page faults, and a full collection every few dozen batches. */
  private readonly spareInputs: ArrayBufferLike[] = [];
  private readonly spareOutputs: ArrayBufferLike[] = [];

  private constructor(
    private readonly selection: Selection,
    readonly source: DocumentSource,
    readonly plan: Plan,
    readonly scratch: Scratch,
  ) {
    const { part } = selection;
    const chosen = this.chooseCollections();
    this.collections = chosen.filter((name) => !part || rangeOf(part, name));
    const targets = plan.joins.map(({ className }) => plan.classNamed(className).collection);
    if (!(source instanceof ServerSource)) checkWithoutServer(plan, source, [...chosen, ...targets], selection.warn);
  }

  private chooseCollections(): string[] {
    const { source, plan } = this;
    const { options, warn, takesMissing, takesImplied } = this.selection;
    const exists = (name: string): boolean => source.collections.some((info) => info.name === name);
    if (takesMissing && options.collections?.length)
      return options.collections.filter((name) => exists(name) && !options.excludeCollections?.includes(name));
    return selectCollections(source, takesMissing ? plan.relaxed() : plan, options, this.tally, warn, takesImplied);
  }

  /** Opens the source for as long as `work` takes. `snapshotTime` is that of an interrupted run. */
  static async during<T>(
    selection: Selection,
    work: (reading: Reading) => Promise<T>,
    snapshotTime?: string,
  ): Promise<T> {
    const { options, part, warn } = selection;
    const scratch = new Scratch(options);
    let source: DocumentSource | undefined;
    try {
      // An archive is read once, and the targets of joins may lie outside the selection.
      const all = selection.plan.joins.length > 0 && { collections: undefined, excludeCollections: undefined };
      source = await openSource({ ...options, ...all }, scratch, warn);
      if (part && part.database !== source.name)
        warn('plan', `the plan was made for ${part.database}, so the parts of ${source.name} may be uneven.`);
      if (options.snapshot && source instanceof ServerSource) await source.pinSnapshot(snapshotTime);
      return await work(new Reading(selection, source, await bindToSource(selection.plan, source), scratch));
    } catch (error) {
      throw options.signal?.aborted ? options.signal.reason : error;
    } finally {
      await source?.close();
      scratch.close();
    }
  }

  get snapshotTime(): string | undefined {
    return this.source instanceof ServerSource ? this.source.snapshotTime : undefined;
  }

  /** How many documents there are to read, if that is cheap to tell. */
  async estimate(): Promise<number | undefined> {
    const { filter, part, options } = this.selection;
    if (filter || part || this.collections.length > 100) return undefined;
    const counts = await Promise.all(this.collections.map((name) => this.source.estimate(name)));
    const total = counts.reduce<number>((sum, count) => sum + Math.min(count ?? NaN, options.limit ?? Infinity), 0);
    return Number.isNaN(total) ? undefined : total;
  }

  /** The mapped batches, in order. `only` names some of the chosen collections. */
  async *steps(stopsAtError: boolean, { after, only, wantsMarks }: StepOptions = {}): AsyncGenerator<Step> {
    const { plan } = this;
    const { jobs, format } = this.selection;
    const setup: WorkerSetup = { settings: plan.settings, catalog: plan.catalog, format, stopsAtError };
    const pool = new WorkerPool<Batch, MappedBatch>('dump-worker', setup, jobs - 1);
    const mapper = new BatchMapper(plan, format, stopsAtError);
    let bytes = 0;
    const map = async ({ batch, ...about }: ReadBatch): Promise<Step> => {
      bytes += batch.bytes.length;
      batch.spare = this.spareOutputs.pop();
      batch.wantsMarks = wantsMarks;
      const { spent, ...mapped } = await (bytes > BATCHES_BEFORE_THREADS * BATCH_BYTES && pool.hasRoom()
        ? pool.run(batch, batch.spare ? [batch.bytes.buffer, batch.spare] : [batch.bytes.buffer])
        : mapper.map(batch));
      this.spareInputs.push(spent);
      return { ...mapped, ...about, collection: batch.collection };
    };
    try {
      yield* mapInOrder(this.batches(stopsAtError, only ?? this.collections, after), jobs === 1 ? 1 : jobs * 5, map);
    } finally {
      await pool.close();
    }
  }

  /** Takes back the memory of a step's bytes, which nobody may read again. */
  recycle(bytes: Uint8Array): void {
    this.spareOutputs.push(bytes.buffer);
  }

  private async *batches(
    stopsAtError: boolean,
    collections: string[],
    after?: DumpPosition,
  ): AsyncGenerator<ReadBatch> {
    const { filter, part, options } = this.selection;
    const { plan, source, scratch } = this;
    // A few documents are quicker joined by key, if an index is sure to be there.
    const isFew = (filter ?? options.limit) !== undefined && plan.joins.every(({ paths }) => paths.join() === '_id');
    const joins = new Joins(plan, source, isFew && source instanceof ServerSource ? undefined : scratch);
    const common = { plan, joins, filter, limit: options.limit, scratch, stopsAtError, spares: this.spareInputs };
    for (const collection of collections.filter((name) => !after || name >= after.collection)) {
      const range = {
        ...(part && rangeOf(part, collection)),
        after: collection === after?.collection ? after : undefined,
      };
      for (const [index, { pipeline }] of plan.feedsOf(collection).entries()) {
        // A pipeline's results cannot be cut, so they go with the part that ends their collection.
        if (!pipeline || !range.max)
          yield* batchesOf(source, collection, index, { ...common, ...(!pipeline && range) });
      }
    }
  }
}

/** Passes on the records of a step that could not be converted. */
export function addRejects(
  { badTexts, rejects: documents, collection }: Pick<Step, 'badTexts' | 'rejects' | 'collection'>,
  rejects: Rejects,
): void {
  for (const { error, text } of badTexts) rejects.add(error, Buffer.concat([text, Buffer.from('\n')]), collection);
  for (const { detail, at, text } of documents) rejects.add(new DataError(detail, at), text, collection);
}
