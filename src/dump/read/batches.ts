import { ByteWriter } from '../../base/bytes.js';
import { type DataError, UsageError } from '../../base/errors.js';
import type { Hooks, Warn } from '../../base/hooks.js';
import { mapInOrder } from '../../base/order.js';
import { Tally } from '../../base/tally.js';
import { chooseJobs, WorkerPool } from '../../base/workers.js';
import { Documents } from '../../bson/documents.js';
import { fieldOf, type Value } from '../../bson/read.js';
import { checkEncoding } from '../../io/decode.js';
import { Plan } from '../../mapping/plan.js';
import {
  openSource,
  parseQuery,
  readInferredModel,
  selectCollections,
  type SourceOptions,
} from '../../mapping/selection.js';
import { checkedIri, type MappingOptions, readSettings, type ViewOptions } from '../../model/settings.js';
import { READ_PREFERENCES, ServerSource } from '../../mongo/read/server-source.js';
import type { DocumentSource, ReadPosition } from '../../mongo/read/source.js';
import { type Format, formatNames, FORMATS } from '../../rdf/formats.js';
import { Scratch, type ScratchOptions } from '../../spill/scratch.js';
import type { Batch, BatchMapper, MappedBatch } from '../map/batch-mapper.js';
import type { WorkerSetup } from '../map/worker.js';
import { type Part, rangeOf, readPart } from './parts.js';
import { findRepeatedKeys, identityOf } from './repeated-keys.js';

/** Batches are cut by the documents alone, never by how the server sent them, so that every run gives the same bytes. */
const BATCH_BYTES = 128 * 1024;
/** Threads take a while to start and warm up, which a small input would not repay. */
const BATCHES_BEFORE_THREADS = 12;

/** The options by which a dump selects and maps. */
export interface SelectOptions extends SourceOptions, MappingOptions, ViewOptions, ScratchOptions, Hooks {
  /** A filter, as Extended JSON text. */
  query?: string;
  /** At most this many documents of each collection. */
  limit?: number;
  /** Read one point in time. Needs a replica set. */
  snapshot?: boolean;
  /** A plan from `split`, and the part of it to read, counted from 0. */
  plan?: string;
  part?: number;
  /** Threads. Default: the machine's cores, up to four. */
  jobs?: number;
}

/** How far a dump has come. */
export interface DumpPosition extends ReadPosition {
  collection: string;
}

export interface Step extends Omit<MappedBatch, 'spent'> {
  collection: string;
  /** Where a run could go on after this step. Absent inside a view, which can only be read again. */
  position?: DumpPosition;
  /** Text in a file that is no document. */
  badTexts: { error: DataError; text: Buffer }[];
}

/** A source, a plan and a choice of collections: a dump before it has a destination. */
export class Reading {
  /** What was left out before any document was read. */
  readonly tally = new Tally();
  collections: string[] = [];
  source!: DocumentSource;
  /** Fresh memory for each batch would cost page faults, and a full collection every few dozen batches. */
  private readonly spareInputs: ArrayBufferLike[] = [];
  private readonly spareOutputs: ArrayBufferLike[] = [];

  private constructor(
    private readonly options: SelectOptions,
    readonly plan: Plan,
    readonly scratch: Scratch,
    readonly filter: Value | undefined,
    readonly part: (Part & { database: string }) | undefined,
  ) {}

  /** Checks the options and the model, and connects to nothing yet. */
  static async prepare(options: SelectOptions, format: Format, warn: Warn): Promise<Reading> {
    checkOptions(options, format);
    const plan = await Plan.compile(await readSettings(options, warn), warn);
    const filter = options.query === undefined ? undefined : parseQuery(options.query);
    return new Reading(options, plan, new Scratch(options), filter, await readPart(options.plan, options.part));
  }

  /** `snapshotTime` is that of an interrupted run. */
  async open(warn: Warn, snapshotTime?: string): Promise<void> {
    const { options, plan, part } = this;
    const source = (this.source = await openSource(options, this.scratch, warn));
    if (part && part.database !== source.name)
      warn('plan', `the plan was made for ${part.database}, so the parts of ${source.name} may be uneven.`);
    if (options.snapshot && source instanceof ServerSource) {
      source.snapshotTime = snapshotTime;
      if (!snapshotTime)
        await source.pinSnapshot(source.collections.find(({ kind }) => kind === 'collection')?.name ?? 'mjld.none');
    }
    plan.bind(
      source.collections.map(({ name }) => name),
      await readInferredModel(source),
    );
    this.collections = selectCollections(source, plan, options, this.tally, warn).filter(
      (name) => !part || rangeOf(part, name),
    );
  }

  get snapshotTime(): string | undefined {
    return this.source instanceof ServerSource ? this.source.snapshotTime : undefined;
  }

  /** How many documents there are to read, if that is cheap to tell. */
  async estimate(): Promise<number | undefined> {
    if (this.filter || this.part || this.collections.length > 100) return undefined;
    const counts = await Promise.all(this.collections.map((name) => this.source.estimate(name)));
    const total = counts.reduce<number>(
      (sum, count) => sum + Math.min(count ?? NaN, this.options.limit ?? Infinity),
      0,
    );
    return Number.isNaN(total) ? undefined : total;
  }

  /** The mapped batches, in order. */
  async *steps(mapper: BatchMapper, format: Format, stopsAtError: boolean, after?: DumpPosition): AsyncGenerator<Step> {
    const { plan, source } = this;
    const jobs = chooseJobs(this.options.jobs);
    const setup: WorkerSetup = {
      settings: plan.settings,
      existing: source.collections.map(({ name }) => name),
      inferred: plan.inferred,
      format,
      stopsAtError,
    };
    const pool = new WorkerPool<Batch, MappedBatch>('dump-worker', setup, jobs - 1);
    let bytes = 0;
    let turn: Promise<unknown> = Promise.resolve();
    const map = (batch: Batch): Promise<MappedBatch> => {
      bytes += batch.bytes.length;
      batch.spare = this.spareOutputs.pop();
      if (bytes > BATCHES_BEFORE_THREADS * BATCH_BYTES && pool.hasRoom())
        return pool.run(batch, batch.spare ? [batch.bytes.buffer, batch.spare] : [batch.bytes.buffer]);
      // The mapper may wait for a context, and must not start another batch meanwhile.
      const mapped = turn.then(() => mapper.map(batch));
      turn = mapped;
      return mapped;
    };
    try {
      yield* mapInOrder(this.batches(stopsAtError, after), jobs === 1 ? 1 : jobs * 5, async ({ batch, ...about }) => {
        const { spent, ...mapped } = await map(batch);
        this.spareInputs.push(spent);
        return { ...mapped, ...about, collection: batch.collection };
      });
    } finally {
      await pool.close();
    }
  }

  /** Takes back the memory of a step's bytes, which nobody may read again. */
  recycle(bytes: Uint8Array): void {
    this.spareOutputs.push(bytes.buffer);
  }

  async close(): Promise<void> {
    await this.source?.close();
    this.scratch.close();
  }

  private async *batches(
    stopsAtError: boolean,
    after?: DumpPosition,
  ): AsyncGenerator<Pick<Step, 'position' | 'badTexts'> & { batch: Batch }> {
    const { source, filter, part, options } = this;
    const out = new ByteWriter(2 * BATCH_BYTES);
    for (const collection of this.collections.filter((name) => !after || name >= after.collection)) {
      const start = collection === after?.collection ? after : undefined;
      const badTexts: Step['badTexts'] = [];
      // A file is read whole before its first document comes, so an interrupted run has reported its bad text.
      const onBadText = stopsAtError
        ? undefined
        : (error: DataError, text: Buffer) => void (start || badTexts.push({ error, text: Buffer.from(text) }));
      const read = { filter, limit: options.limit, ...(part && rangeOf(part, collection)), after: start, onBadText };
      const repeatedKeys = await findRepeatedKeys(
        source,
        this.plan.collection(collection),
        read,
        this.scratch,
        stopsAtError,
      );
      const isResumable = source.collections.some(({ name, kind }) => name === collection && kind === 'collection');
      let count = start?.documents ?? 0;
      let last: Buffer | undefined;
      let batch = { collection, position: count, hasUniqueIds: true, repeated: [] as number[] };
      const cut = (): Pick<Step, 'position' | 'badTexts'> & { batch: Batch } => {
        const position =
          isResumable && last ? { collection, documents: count, lastId: fieldOf(last, '_id') } : undefined;
        const full = { ...batch, bytes: out.take(this.spareInputs.pop()) };
        batch = { ...batch, position: count, repeated: [] };
        return { batch: full, position, badTexts: badTexts.splice(0) };
      };
      for await (const { documents, hasUniqueIds } of source.read(collection, read)) {
        if (hasUniqueIds !== batch.hasUniqueIds && out.length > 0) yield cut();
        batch.hasUniqueIds = hasUniqueIds;
        const run = documents instanceof Documents ? documents : Documents.of([...documents]);
        for (let index = 0, next; index < run.length; index = next) {
          next = run.appendTo(out, index, BATCH_BYTES);
          for (; index < next; index++, count++) {
            if (repeatedKeys.size > 0 && repeatedKeys.has(identityOf(run.at(index), count, hasUniqueIds)))
              batch.repeated.push(count - batch.position);
          }
          last = run.at(next - 1);
          if (out.length >= BATCH_BYTES) yield cut();
        }
      }
      if (out.length > 0 || count === 0) yield cut();
    }
  }
}

function checkOptions(options: SelectOptions, format: Format): void {
  const { graph = 'none', readPreference, encoding } = options;
  if (encoding !== undefined) checkEncoding(encoding);
  if (!['none', 'collection', 'document'].includes(graph))
    checkedIri('--graph takes none, collection, document or an IRI, and', graph);
  if (graph !== 'none' && !FORMATS[format].namedGraphs) {
    const fitting = formatNames((info) => info.namedGraphs).join(', ');
    throw new UsageError(`${FORMATS[format].title} has no named graphs. Leave out --graph, or use one of ${fitting}.`);
  }
  if (readPreference !== undefined && !READ_PREFERENCES.includes(readPreference)) {
    throw new UsageError(`--read-preference cannot be "${readPreference}". Use one of ${READ_PREFERENCES.join(', ')}.`);
  }
  const needsServer = (['query', 'snapshot', 'plan'] as const).find((option) => options[option]);
  if (options.from !== undefined && needsServer)
    throw new UsageError(`--${needsServer} needs a server, and --from reads files. Leave one out.`);
  if (options.plan !== undefined && options.limit !== undefined)
    throw new UsageError('--limit cannot be combined with --plan. Leave one out.');
}
