import { MjldError, PartialLoadError, UsageError } from '../base/errors.js';
import { breathe, collectWarnings, type Warn } from '../base/hooks.js';
import { mapInOrder } from '../base/order.js';
import { didYouMean } from '../base/suggest.js';
import { Tally } from '../base/tally.js';
import { chooseJobs, WorkerPool } from '../base/workers.js';
import { writeExtendedJson } from '../bson/ejson.js';
import { buildValue } from '../bson/write.js';
import type { BlockStore } from '../graph/block-store.js';
import { readBlocks } from '../graph/read-blocks.js';
import { parseJson, toArray } from '../io/json.js';
import { Plan } from '../mapping/plan.js';
import { readerOptions } from '../model/reader-options.js';
import { checkedIri, mappingName, readSettings, type Settings } from '../model/settings.js';
import type { Store } from '../mongo/write/store.js';
import { type RdfInput, sizeOf } from '../rdf/parse/read.js';
import { Scratch } from '../spill/scratch.js';
import {
  type AssembledBlock,
  type AssemblySetup,
  type AssemblyTask,
  BlockAssembler,
  homesFor,
} from './assemble/block-assembler.js';
import { Checker } from './check/checker.js';
import { type Outcomes, OUTCOMES, Spool } from './check/spool.js';
import type { LoadOptions, LoadSummary } from './options.js';
import type { Placer } from './place/placer.js';
import { StoredNodes } from './place/stored-nodes.js';
import { Survey } from './place/survey.js';
import { AliasResolver } from './prepare/aliases.js';
import { warnOfAmbiguousFields } from './prepare/ambiguous-fields.js';
import { arrange } from './prepare/arrange.js';
import { LoadRejects } from './rejects.js';
import { chooseStore, contextCollectionOf } from './target.js';
import { extendStoredModel, readStoredModel } from './write/stored-model.js';
import { Writing } from './write/write.js';

/** Threads take a while to start and warm up, which a small input would not repay. */
const BLOCKS_FOR_THREADS = 16;

/** If this many blocks at the start need a survey, the input is foreign, and the others are not tried without one. */
const TRIAL_BLOCKS = 2;

/** Reads RDF into a database, or into files for mongorestore. All input is checked before the first write. */
export async function load(options: LoadOptions): Promise<LoadSummary> {
  return loadInto(options);
}

/** As `load`, with a store and settings that are ready in place of those that the options name. */
export async function loadInto(
  options: LoadOptions,
  given?: { store: Store; settings: Settings },
): Promise<LoadSummary> {
  const started = performance.now();
  const { warn, warnings } = collectWarnings(options);
  const inputs = toArray(options.input);
  if (inputs.length === 0) throw new UsageError('there is nothing to load. Name the input.');
  if (options.graph !== undefined) checkedIri('--graph', options.graph);
  const settings = given?.settings ?? (await readSettings({ ...options, graph: undefined }, warn));
  for (const { shape } of (await Plan.compile(settings, warn)).classes) warnOfAmbiguousFields(shape, warn);
  const run = new LoadRun(options, inputs, settings, warn);
  await sizeOf(inputs);
  const store = given?.store ?? (await chooseStore(options, inputs, warn)(run.scratch));
  try {
    return { ...(await run.fill(store)), warnings, seconds: (performance.now() - started) / 1000 };
  } catch (error) {
    run.rejects.abandon();
    throw options.signal?.aborted && !(error instanceof PartialLoadError) ? options.signal.reason : error;
  } finally {
    run.scratch.close();
    await store.close();
  }
}

class LoadRun {
  readonly scratch: Scratch;
  readonly rejects: LoadRejects;
  private readonly tally = new Tally();
  private readonly contextCollection?: string;
  private readonly reading: ReturnType<typeof readerOptions>;

  constructor(
    private readonly options: LoadOptions,
    private readonly inputs: RdfInput[],
    private readonly settings: Settings,
    private readonly warn: Warn,
  ) {
    this.scratch = new Scratch(options);
    this.rejects = new LoadRejects(options);
    this.contextCollection = contextCollectionOf(options, settings, inputs);
    this.reading = {
      ...readerOptions(options, settings, warn),
      graph: options.graph,
      onBadLine: this.rejects.skips ? this.rejects.addText : undefined,
    };
  }

  async fill(store: Store): Promise<Omit<LoadSummary, 'warnings' | 'seconds'>> {
    const { options, scratch, rejects, warn, contextCollection } = this;
    const {
      mode = 'merge',
      drop = false,
      dryRun = false,
      batchSize = 2000,
      maxAliases = 1000,
      signal,
      onProgress,
    } = options;
    const { blocks, reader, graphs, hasSameAs } = await readBlocks(this.inputs, scratch, this.reading);
    this.tally.addAll(reader.tally.toJSON());

    const setup = await this.setUp(store, reader.firstContext);
    const placer = await homesFor(setup);
    const { plan, vocabulary } = placer;
    this.checkSelection(placer);
    Object.assign(rejects, { blocks, canonicalPredicate: vocabulary.canonicalPredicate });
    const stored = await StoredNodes.open(store, plan, contextCollection, drop);
    onProgress?.({ phase: 'grouping', unit: 'quads', done: 0 });
    const aliases = new AliasResolver(blocks, { placer, stored, rejects, maxAliases, listsGroups: dryRun, warn });
    if ((options.sameAs ?? (setup.settings.lossless ? 'keep' : 'merge')) === 'merge') await aliases.resolve(hasSameAs);
    await arrange(blocks, plan, vocabulary, rejects.addOversize);

    const spool = new Spool(scratch);
    const carried = setup.settings.embeddedContext ? setup.settings.context?.context : undefined;
    const context =
      carried === undefined
        ? undefined
        : buildValue((out) => writeExtendedJson(out, parseJson(JSON.stringify(carried), 'the context'), true));
    const checker = new Checker({ store, plan, mode, drop, rejects, context }, spool, blocks);
    const numbers = [...Array(blocks.count).keys()];
    const deferred = await this.assemble(blocks, numbers.splice(0, TRIAL_BLOCKS), placer, setup, checker);
    const rest =
      deferred.length === TRIAL_BLOCKS ? numbers : await this.assemble(blocks, numbers, placer, setup, checker);
    for (const number of rest) deferred.push(number);
    const survey = new Survey(blocks, placer, warn);
    if (deferred.length > 0)
      await survey.run(
        deferred,
        new Set([...setup.existing, ...plan.classes.map(({ name }) => name), ...spool.outcomes.keys()]),
        stored,
      );
    const { model: inferred, changes } = survey.inference.finish();
    plan.bind(setup.existing, inferred);
    await this.assemble(blocks, deferred, placer, { ...setup, inferred }, checker, survey);
    await checker.checkClaims();

    if (!dryRun) {
      await extendStoredModel(
        store,
        changes.filter(({ collection }) => spool.outcomes.has(collection)),
      );
      const writing = new Writing({ store, plan, mode, drop, batchSize, rejects, signal, onProgress }, spool);
      await writing.run().catch((error) => {
        const cause = signal?.aborted ? signal.reason : error;
        if (!(cause instanceof MjldError) || !writing.hasWritten) throw cause;
        throw new PartialLoadError(
          `The load is partial: ${store.name} may hold some of the input. Run it again to finish.`,
          cause,
        );
      });
    }
    rejects.commit();
    const spared = drop && deferred.length > 0 ? setup.inferred.collections.map(({ collection }) => collection) : [];
    for (const name of spared.filter((known) => store.collections.has(known) && !spool.outcomes.has(known)))
      warn(
        'drop',
        `--drop left ${name}, which this input does not fill. Drop it yourself if its subjects are gone or have moved.`,
      );
    if (spool.outcomes.size === 0 && rejects.state.count === 0) {
      const remedy =
        reader.quads > 0 ? 'Check -c, --base and the model.' : 'It has no triple to load: is it the right one?';
      warn('nothing-loaded', `the input gave no document. ${remedy}`);
    }
    const about = { target: store.name, model: mappingName(this.settings), dryRun, quads: reader.quads, graphs };
    return {
      command: 'load',
      ...about,
      ...totalsOf(spool, plan),
      counts: this.tally.toJSON(),
      ...rejects.summary(),
      sameAs: aliases.summary,
    };
  }

  private async setUp(store: Store, firstContext: unknown): Promise<AssemblySetup> {
    const { options, contextCollection } = this;
    const settings = { ...this.settings };
    if (settings.embeddedContext && !settings.context) {
      // Each document carries the input's own context, and whatever that has no term for keeps its whole IRI.
      if (firstContext !== undefined)
        settings.context = { name: 'the context of the input', context: firstContext, classes: {} };
      settings.unmapped = options.unmapped ?? 'keep';
    }
    const { collections: only = [], excludeCollections: excluded = [] } = options;
    const inferred = await readStoredModel(store);
    return {
      settings,
      existing: [...store.collections.keys()],
      inferred,
      contextCollection,
      only,
      excluded,
      stopsAtError: !this.rejects.skips,
    };
  }

  private checkSelection({ plan, infers }: Placer): void {
    const names = plan.classes.map(({ name }) => name);
    const unknown =
      names.length > 0 && !infers ? this.options.collections?.find((name) => !names.includes(name)) : undefined;
    if (unknown !== undefined)
      throw new UsageError(
        `the model has no class for the collection ${unknown}.${didYouMean(unknown, names) || ' Set @collection on one.'}`,
      );
  }

  /** Assembles and checks some blocks. Returns those that need a survey first. */
  private async assemble(
    blocks: BlockStore,
    numbers: number[],
    placer: Placer,
    setup: AssemblySetup,
    checker: Checker,
    survey?: Survey,
  ): Promise<number[]> {
    const { options, rejects, tally } = this;
    const jobs = numbers.length < BLOCKS_FOR_THREADS ? 1 : chooseJobs(options.jobs);
    const pool = new WorkerPool<AssemblyTask, AssembledBlock>('load-worker', setup, jobs - 1);
    const assembler = new BlockAssembler(placer, setup);
    let turn: Promise<unknown> = Promise.resolve();
    const prepare = async (number: number): Promise<[number, AssembledBlock, (() => Promise<void>)[]]> => {
      const task = { words: blocks.get(number).words, findings: survey?.findingsOf(number) };
      // The assembler may wait for a context, and must not start another block meanwhile.
      const work = pool.hasRoom()
        ? pool.run(task, [task.words.buffer])
        : (turn = turn.then(() => assembler.assemble(task)));
      const result = (await work) as AssembledBlock;
      return [number, result, await Promise.all(result.drafts.map((drafts) => checker.prepare(drafts, number)))];
    };
    const deferred: number[] = [];
    let done = 0;
    try {
      for await (const [block, { needsSurvey, counts, faults }, checks] of mapInOrder(numbers, jobs * 3, prepare)) {
        if (needsSurvey) deferred.push(block);
        for (const { root, detail, path } of faults) rejects.addSubject({ block, root }, detail, path);
        tally.addAll(counts);
        for (const check of checks) await check();
        options.onProgress?.({ phase: 'checking', unit: 'blocks', done: ++done, total: numbers.length });
        await breathe(options.signal);
      }
    } finally {
      await pool.close();
    }
    return deferred;
  }
}

function totalsOf(spool: Spool, plan: Plan): Outcomes & Pick<LoadSummary, 'documents' | 'collections'> {
  const entries = [...spool.outcomes].map(([name, outcomes]) => {
    const documents = outcomes.inserted + outcomes.updated + outcomes.unchanged;
    return [name, { documents, ...outcomes, inferred: plan.collection(name).kind === 'inferred' }] as const;
  });
  const [documents, inserted, updated, unchanged] = (['documents', ...OUTCOMES] as const).map((key) =>
    entries.reduce((sum, [, counts]) => sum + counts[key], 0),
  );
  return { documents, inserted, updated, unchanged, collections: Object.fromEntries(entries) };
}
