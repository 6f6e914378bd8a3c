import { statSync } from 'node:fs';
import { DataError, MjldError, UsageError } from '../base/errors.js';
import { collectWarnings, type Warn, type Warning } from '../base/hooks.js';
import { mapInOrder, readAhead } from '../base/order.js';
import { type Counts, Tally } from '../base/tally.js';
import { chooseJobs } from '../base/workers.js';
import { AtomicFile, type Destination, gzipMember, isGzipName, openOutput, type Output } from '../io/output.js';
import { type RejectOptions, Rejects, type RejectSummary } from '../io/rejects.js';
import { DEFAULT_BASE, mappingName } from '../model/settings.js';
import { chooseOutputFormat, type Format } from '../rdf/formats.js';
import { BatchMapper } from './map/batch-mapper.js';
import { Reading, type SelectOptions } from './read/batches.js';
import { Checkpoints, type DumpState, fingerprintOf } from './write/checkpoint.js';

export interface DumpOptions extends SelectOptions, RejectOptions {
  /** A file, which appears only when complete, or a stream, which is left open. Default: standard output. */
  out?: Destination;
  /** Default: by the extension of `out`, else `nquads`. */
  format?: string;
  /** Continue an interrupted dump to `out`. */
  resume?: boolean;
  /** Read and check everything, and write nothing. */
  dryRun?: boolean;
}

export interface DumpSummary extends RejectSummary {
  command: 'dump';
  /** The database or the path. */
  source: string;
  /** The model or context that was used. */
  model: string | null;
  format: Format;
  dryRun: boolean;
  documents: number;
  quads: number;
  collections: Record<string, { documents: number; quads: number }>;
  /** Documents that an interrupted run had written. */
  resumed: number;
  /** Documents that were left to the JSON-LD processor, which is slower than the compiled plan. */
  fallbacks: number;
  /** What was not carried over, by kind and field. */
  counts: Counts;
  warnings: Warning[];
  seconds: number;
}

const NOWHERE: Output = { write: async () => undefined, commit: async () => undefined, abandon: async () => undefined };

/** Writes a database, or files of documents, as RDF. */
export async function dump(options: DumpOptions = {}): Promise<DumpSummary> {
  const started = performance.now();
  const { warn, warnings } = collectWarnings(options);
  const format = chooseOutputFormat(options.format, options.out);
  if (options.resume && (typeof options.out !== 'string' || options.dryRun))
    throw new UsageError('--resume continues a file. Name it with --out.');
  const reading = await Reading.prepare(options, format, warn);
  const run = new DumpRun(options, reading, format, new Rejects(options), warn);
  try {
    await run.open();
    await run.write();
    await run.commit();
  } catch (error) {
    await run.abandon(error);
    throw options.signal?.aborted ? options.signal.reason : error;
  } finally {
    await reading.close();
  }
  return { ...run.summary(), warnings, seconds: (performance.now() - started) / 1000 };
}

class DumpRun {
  private output = NOWHERE;
  private checkpoints?: Checkpoints;
  private resumed?: DumpState;
  private readonly tally = new Tally();
  private collections = new Map<string, { documents: number; quads: number }>();
  private hasBody = false;
  private fallbacks = 0;
  private documents = 0;
  private resumedDocuments = 0;

  constructor(
    private readonly options: DumpOptions,
    private readonly reading: Reading,
    private readonly format: Format,
    private readonly rejects: Rejects,
    private readonly warn: Warn,
  ) {}

  async open(): Promise<void> {
    const { options, reading, warn } = this;
    const { settings } = reading.plan;
    if (!options.dryRun) this.output = await openOutput(options.out ?? process.stdout, options.signal);
    if (this.output instanceof AtomicFile) this.checkpoints = new Checkpoints(this.output);
    else if (options.resume) throw new UsageError(`--resume continues a regular file, and ${options.out} is none.`);
    if (options.resume) this.resumed = await this.checkpoints!.load();
    const { model, context, embeddedContext, view, ...mapping } = settings;
    const { limit, snapshot, onError = 'stop', rejects, collections, excludeCollections } = options;
    this.checkpoints?.use(
      fingerprintOf({
        model: [model && { ...model, name: undefined }, context?.context, context?.classes, embeddedContext],
        'base, unmapped or lossless': mapping,
        view,
        format: this.format,
        selection: [
          collections?.toSorted(),
          excludeCollections?.toSorted(),
          reading.filter,
          limit,
          reading.part,
          snapshot ?? false,
        ],
        rejects: [onError, rejects],
      }),
    );
    await reading.open(warn, this.resumed?.snapshotTime);
    const isAbsent = reading.source.collections.length === 0;
    if (isAbsent && this.output instanceof AtomicFile && statSync(this.output.path, { throwIfNoEntry: false })?.size) {
      throw new MjldError(
        'no-collection',
        `${reading.source.name} has no collections, so ${options.out} is left as it was. Check the name, or remove that file.`,
      );
    }
    this.checkpoints?.use(fingerprintOf({ source: reading.source.name, 'inferred model': reading.plan.inferred }));
    if (mappingName(settings) === null && options.model === undefined) {
      warn('no-model', 'no model was found, so every field is written. Pass -m FILE, or -m none if that is meant.');
    }
    if (settings.base === DEFAULT_BASE && options.base === undefined && !model?.base && !model?.api) {
      warn('hint', `IRIs start with ${DEFAULT_BASE}. Pass --base to use your own.`);
    }
    this.restore(this.resumed);
    if (!this.resumed) await this.checkpoints?.save(this.state(undefined));
  }

  async write(): Promise<void> {
    const { options, reading, format, rejects, output } = this;
    const mapper = new BatchMapper(reading.plan, format, !rejects.skips);
    const { header, footer, separatorLength } = mapper.writer;
    const pack = async (bytes: Uint8Array): Promise<Uint8Array> =>
      isGzipName(options.out) && bytes.length > 0 ? gzipMember(bytes) : bytes;
    const total = options.onProgress && (await reading.estimate());
    if (!this.resumed?.position)
      await output.write(isGzipName(options.out) ? await gzipMember(Buffer.from(header)) : Buffer.from(header));

    let hasBody = this.hasBody;
    const steps = reading.steps(mapper, format, !rejects.skips, this.resumed?.position);
    const packed = mapInOrder(steps, isGzipName(options.out) ? chooseJobs(options.jobs) + 2 : 1, async (step) => {
      const bytes = step.bytes.subarray(hasBody ? 0 : separatorLength);
      hasBody ||= bytes.length > 0;
      return { step, bytes: await pack(bytes) };
    });
    for await (const { step, bytes } of readAhead(packed)) {
      options.signal?.throwIfAborted();
      for (const { code, message } of step.warnings) this.warn(code, message);
      for (const { error, text } of step.badTexts)
        rejects.add(error, Buffer.concat([text, Buffer.of(10)]), step.collection);
      for (const { detail, at, text } of step.rejects) rejects.add(new DataError(detail, at), text, step.collection);
      await output.write(bytes);
      this.hasBody ||= bytes.length > 0;
      if (!output.keepsBytes) reading.recycle(step.bytes);
      const counted = this.collections.get(step.collection) ?? { documents: 0, quads: 0 };
      this.collections.set(step.collection, {
        documents: counted.documents + step.documents,
        quads: counted.quads + step.quads,
      });
      this.documents += step.documents;
      this.fallbacks += step.fallbacks;
      this.tally.addAll(step.counts);
      if (step.position) this.checkpoints?.offer(() => this.state(step.position));
      options.onProgress?.({ phase: 'dumping', unit: 'documents', done: this.documents, total });
    }
    await output.write(await pack(Buffer.from(footer)));
  }

  async commit(): Promise<void> {
    this.options.signal?.throwIfAborted();
    // First, so that no checkpoint outlives the partial file that it describes.
    await this.checkpoints?.remove();
    this.rejects.commit();
    await this.output.commit();
  }

  /** What a signal or a failing server interrupted can be resumed, and so can a run that was only refused. */
  async abandon(error: unknown): Promise<void> {
    const { checkpoints, output, options } = this;
    const isPassing =
      options.signal?.aborted || (error instanceof MjldError && ['server', 'locked'].includes(error.code));
    const keeps = (await checkpoints?.isWorthKeeping(Boolean(isPassing) || options.resume === true)) ?? false;
    if (output instanceof AtomicFile) output.keepPartial = keeps;
    if (!keeps) await checkpoints?.remove();
    this.rejects.abandon(keeps);
    await output.abandon();
  }

  summary(): Omit<DumpSummary, 'warnings' | 'seconds'> {
    const tally = new Tally();
    tally.addAll(this.reading.tally.toJSON());
    tally.addAll(this.tally.toJSON());
    return {
      command: 'dump',
      source: this.reading.source.name,
      model: mappingName(this.reading.plan.settings),
      format: this.format,
      dryRun: this.options.dryRun ?? false,
      documents: this.documents,
      quads: [...this.collections.values()].reduce((sum, { quads }) => sum + quads, 0),
      collections: Object.fromEntries(this.collections),
      resumed: this.resumedDocuments,
      fallbacks: this.fallbacks,
      counts: tally.toJSON(),
      ...this.rejects.summary(),
    };
  }

  private state(position: DumpState['position']): DumpState {
    const { hasBody, fallbacks, reading, collections, tally, rejects } = this;
    return {
      hasBody,
      position,
      snapshotTime: reading.snapshotTime,
      collections: [...collections],
      fallbacks,
      counts: tally.toJSON(),
      rejects: rejects.state,
    };
  }

  private restore(state: DumpState | undefined): void {
    if (!state) return;
    this.hasBody = state.hasBody;
    this.fallbacks = state.fallbacks;
    this.collections = new Map(state.collections);
    this.documents = this.resumedDocuments = state.collections.reduce((sum, [, { documents }]) => sum + documents, 0);
    this.tally.addAll(state.counts);
    this.rejects.restore(state.rejects);
  }
}
