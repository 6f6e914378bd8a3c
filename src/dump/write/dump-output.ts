import { statSync } from 'node:fs';
import { mapInOrder, readAhead } from '../../base/async.js';
import { MjldError, UsageError } from '../../base/errors.js';
import { Checksum } from '../../io/checksum.js';
import { AtomicFile, openOutput, type Output } from '../../io/output.js';
import { packerFor, type Packer } from '../../io/packed/pack.js';
import { Rejects } from '../../io/rejects.js';
import { namesOf } from '../../mapping/vocabulary/abbreviations.js';
import { createWriter } from '../../rdf/write/create-writer.js';
import type { DumpOptions, Selection } from '../options.js';
import type { DumpPosition } from '../read/batches.js';
import { addRejects, type Reading } from '../reading.js';
import { Sightings } from '../sightings.js';
import { Checkpoints, fingerprintOf, type DumpState } from './checkpoint.js';
import { distinctSteps } from './distinct.js';
import { Totals } from './totals.js';

const NOWHERE: Output = { write: async () => undefined, commit: async () => undefined, abandon: async () => undefined };

/** Where a dump goes: its RDF, its rejects, and the checkpoints from which a file can be resumed. */
export class DumpOutput {
  readonly rejects: Rejects;
  readonly checksum: Checksum;
  /** What an interrupted run had done. */
  resumed?: DumpState;
  private readonly packer?: Packer;
  private output = NOWHERE;
  private checkpoints?: Checkpoints;

  constructor(
    private readonly options: DumpOptions,
    private readonly selection: Selection,
  ) {
    this.packer = packerFor(options.out);
    this.checksum = new Checksum(options.checksum !== false || options.describe !== undefined);
    this.rejects = new Rejects(options);
  }

  /** Throws if the options are not those of the run that is resumed. */
  async open(): Promise<void> {
    const { options } = this;
    if (!options.dryRun) this.output = await openOutput(options.out ?? process.stdout, options.signal);
    if (this.output instanceof AtomicFile) this.checkpoints = new Checkpoints(this.output);
    else if (options.resume) throw new UsageError(`--resume continues a regular file, and ${options.out} is none.`);
    if (options.resume) this.resumed = await this.checkpoints?.load();
    this.checkpoints?.use(fingerprintOf(decisiveOptions(options, this.selection)));
  }

  /** Throws if the source is not that of the run that is resumed, or would replace a file by nothing. */
  checkSource({ source, plan }: Reading): void {
    const { output } = this;
    const { collection, uuid } = this.resumed?.position ?? {};
    if (uuid !== undefined && !source.collections.some((now) => now.name === collection && now.uuid === uuid)) {
      throw new MjldError(
        'server',
        `cannot resume: ${source.name}.${collection} was dropped or replaced since. Run without --resume to start again.`,
      );
    }
    const isAbsent = source.collections.length === 0;
    if (isAbsent && output instanceof AtomicFile && statSync(output.path, { throwIfNoEntry: false })?.size) {
      throw new MjldError(
        'no-collection',
        `${source.name} has no collections, so ${this.options.out} is left as it was. Check the name, or remove that file.`,
      );
    }
    this.checkpoints?.use(fingerprintOf({ source: source.name, 'inferred model': plan.catalog.inferred }));
  }

  /** Maps and writes all that is left to read. */
  async write(reading: Reading): Promise<Totals> {
    const { options, selection, rejects, output, checkpoints, resumed, packer } = this;
    const { header, footer, separatorLength } = createWriter(selection.format, namesOf(reading.plan));
    const pack = async (bytes: Uint8Array): Promise<Uint8Array> => (packer ? packer.pack(bytes) : bytes);
    const totals = new Totals(resumed);
    const sightings = new Sightings();
    let hasBody = resumed?.hasBody ?? false;
    const state = (position?: DumpPosition): DumpState => {
      return { hasBody, position, snapshotTime: reading.snapshotTime, ...totals.state, rejects: rejects.state };
    };
    if (resumed) rejects.restore(resumed.rejects);
    else await checkpoints?.save(state());
    if (output instanceof AtomicFile)
      await this.checksum.addStartOf(`${output.path}.partial`, output.size, options.signal);
    const total = options.onProgress && (await reading.estimate());
    if (!resumed?.position) await this.append(await pack(Buffer.from(header)));

    let isFirst = !hasBody;
    const mapped = reading.steps(!rejects.skips, { after: resumed?.position });
    const steps = options.distinct ? distinctSteps(mapped, reading) : mapped;
    const packed = mapInOrder(steps, packer ? selection.jobs + 2 : 1, async (step) => {
      const bytes = step.bytes.subarray(isFirst ? separatorLength : 0);
      isFirst &&= bytes.length === 0;
      return { step, bytes: bytes.length > 0 ? await pack(bytes) : bytes };
    });
    for await (const { step, bytes } of readAhead(packed)) {
      options.signal?.throwIfAborted();
      for (const { code, message } of step.warnings) selection.warn(code, message);
      addRejects(step, rejects);
      await this.append(bytes);
      hasBody ||= bytes.length > 0;
      if (!output.keepsBytes && !options.distinct) reading.recycle(step.bytes);
      totals.add(step);
      sightings.add(step.sightings);
      if (step.position) checkpoints?.offer(() => state(step.position));
      options.onProgress?.({ phase: 'dumping', unit: 'documents', done: totals.documents, total });
    }
    if (footer !== '') await this.append(await pack(Buffer.from(footer)));
    sightings.warn(reading.plan, totals.state.counts, this.readsEverything, selection.warn);
    return totals;
  }

  private append(bytes: Uint8Array): Promise<void> {
    this.checksum.add(bytes);
    return this.output.write(bytes);
  }

  private get readsEverything(): boolean {
    const { part, filter } = this.selection;
    return !this.resumed && !part && !filter && this.options.limit === undefined;
  }

  async commit(): Promise<void> {
    this.options.signal?.throwIfAborted();
    // The checkpoint goes first, so that it never outlives the partial file that it describes.
    await this.checkpoints?.remove();
    this.rejects.commit();
    await this.output.commit();
  }

  /** Keeps what `--resume` could use: after a signal, a failing server, or a resumed run that was refused. */
  async abandon(error: unknown): Promise<void> {
    const { checkpoints, output, options } = this;
    const isTemporary =
      options.signal?.aborted || (error instanceof MjldError && ['server', 'locked'].includes(error.code));
    const keeps = (await checkpoints?.isWorthKeeping(Boolean(isTemporary) || options.resume === true)) ?? false;
    if (output instanceof AtomicFile) output.keepPartial = keeps;
    if (!keeps) await checkpoints?.remove();
    this.rejects.abandon(keeps);
    await output.abandon();
  }
}

/** All that decides a dump's bytes. Stored checkpoints hold hashes of these, so their form must not change. */
function decisiveOptions(options: DumpOptions, { plan, format, filter, part }: Selection): Record<string, unknown> {
  const { model, context, embeddedContext, view, ...mapping } = plan.settings;
  const { limit, snapshot = false, onError = 'stop', rejects, collections, excludeCollections } = options;
  return {
    model: [
      model && { ...model, name: undefined, implied: undefined },
      context?.context,
      context?.classes,
      embeddedContext,
    ],
    'base, unmapped or lossless': mapping,
    view,
    // An earlier release wrote plain text under a name that ends in .zst, and such a file must not be continued.
    format: packerFor(options.out)?.name === 'zstd' ? [format, 'zstd'] : format,
    selection: [collections?.toSorted(), excludeCollections?.toSorted(), filter, limit, part, snapshot],
    rejects: [onError, rejects],
  };
}
