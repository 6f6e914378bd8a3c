import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { toArray } from '../base/collections.js';
import { UsageError } from '../base/errors.js';
import type { Warn } from '../base/hooks.js';
import { didYouMean } from '../base/suggest.js';
import type { Tally } from '../base/tally.js';
import type { WorkerPool } from '../base/workers.js';
import type { BlockStore } from '../graph/block-store.js';
import type { NamingRules } from '../mapping/infer/naming.js';
import { Plan } from '../mapping/plan.js';
import { isGraphKey } from '../mapping/update/named-graphs.js';
import { Vocabulary } from '../mapping/vocabulary/vocabulary.js';
import { readerOptions } from '../model/reader-options.js';
import { checkedIri, readSettings, strictly, usesContext } from '../model/settings.js';
import type { Store } from '../mongo/write/store.js';
import { sizeOf, type ReadOptions } from '../rdf/parse/read.js';
import type { AssembledBlock, AssemblyTask } from './assemble/block-assembler.js';
import type { LoadOptions } from './options.js';
import { infersUnder, Placer } from './place/placer.js';
import type { StoredNodes } from './place/stored-nodes.js';
import { warnOfAmbiguousFields } from './prepare/ambiguous-fields.js';
import type { LoadRejects } from './rejects.js';
import { contextCollectionOf } from './target.js';
import { readStoredModel } from './write/stored-model.js';

type Defaulted =
  | 'mode'
  | 'drop'
  | 'dryRun'
  | 'batchSize'
  | 'maxAliases'
  | 'maxDeletes'
  | 'sameAs'
  | 'jobs'
  | 'collections'
  | 'excludeCollections';

/** A load's options, checked and with their defaults. One serves any number of loads. */
export interface LoadJob extends Omit<LoadOptions, 'input' | Defaulted>, Required<Pick<LoadOptions, Defaulted>> {
  plan: Plan;
  /** Whether the options select a collection. */
  covers(collection: string): boolean;
  /** Look the targets of links up by key instead of reading their collections, which suits a small input. */
  joinsByKey?: boolean;
  /** The collection that a load with a JSON-LD context fills. */
  contextCollection?: string;
  /** A caller that loads many small inputs, each into an empty store, passes one placer for all. */
  placer?: Placer;
  reading: Omit<ReadOptions, 'blockBytes'>;
  warn: Warn;
}

function withDefaults({
  mode = 'merge',
  drop = false,
  dryRun = false,
  batchSize = 2000,
  maxAliases = 1000,
  maxDeletes = 50,
}: LoadOptions) {
  return { mode, drop, dryRun, batchSize, maxAliases, maxDeletes };
}

/** Checks a load's options and model, before anything is read. If `plan` is given, no model is read. */
export async function checkLoad(options: LoadOptions, warn: Warn, plan?: Plan): Promise<LoadJob> {
  const { collections = [], excludeCollections = [], graph } = options;
  if (options.drop && options.mode === 'mirror')
    throw new UsageError('--drop and --mode mirror both remove what the input lacks. Keep one.');
  const inputs = toArray(options.input);
  if (inputs.length === 0) throw new UsageError('there is nothing to load. Name the input.');
  demandNewFile(options);
  if (graph !== undefined) checkedIri('--graph', graph);
  plan ??= await Plan.compile(await readSettings({ ...options, graph: undefined }, warn));
  const { settings } = plan;
  for (const { shape } of plan.classes) warnOfAmbiguousFields(shape, strictly(settings, warn));
  if ((options.collect?.length || options.fieldNames === 'prefixed') && !infersUnder(plan))
    throw new UsageError(
      '--collect and --field-names shape an inferred model, and this load infers none. Pass -m none, or --unmapped keep with a model.',
    );
  const contextCollection = contextCollectionOf(options, settings, inputs);

  if (options.keepGraphs && usesContext(settings))
    throw new UsageError('--keep-graphs stores a key that a JSON-LD context does not define. Use a model, or none.');
  const reading = {
    ...readerOptions(options, settings, warn),
    graph,
    lenient: options.lenient,
    keepGraphs: options.keepGraphs && ('labelled' as const),
  };
  await sizeOf(inputs);
  return {
    ...options,
    ...withDefaults(options),
    collections,
    excludeCollections,
    plan,
    contextCollection,
    reading,
    warn,
    covers: (name) => (collections.length === 0 || collections.includes(name)) && !excludeCollections.includes(name),
    sameAs: options.sameAs ?? (settings.lossless ? 'keep' : 'merge'),
    jobs: reading.jobs,
  };
}

/** A file of changes is what a user recovers from, so running a killed load again must not replace it. */
export function demandNewFile({ changes, dryRun }: Pick<LoadOptions, 'changes' | 'dryRun'>): void {
  if (changes === undefined) return;
  if (!existsSync(dirname(changes)))
    throw new UsageError(`--changes ${changes} is in a folder that does not exist. Create it first.`);
  if (!dryRun && existsSync(changes))
    throw new UsageError(
      `--changes ${changes} exists, and may be the only record of an earlier load. Name a new file, or move that one.`,
    );
}

/** A load once its input is read: what the stages from there on work with. */
export interface LoadRun {
  /** Assemble blocks beside this thread. They serve every round, and a small input has none. */
  threads?: WorkerPool<AssemblyTask, AssembledBlock>;
  job: LoadJob;
  store: Store;
  blocks: BlockStore;
  /** Holds the plan, bound to the store. */
  placer: Placer;
  stored: StoredNodes;
  naming: NamingRules;
  rejects: LoadRejects;
  tally: Tally;
}

/** Binds the plan to a store. `inputContext` is the first `@context` that JSON-LD input brought. */
export async function bindToStore(job: LoadJob, store: Store, inputContext: unknown): Promise<Placer> {
  const { settings } = job.plan;
  let { plan } = job;
  if (settings.embeddedContext && !settings.context) {
    // Each document carries the input's own context, and whatever that has no term for keeps its whole IRI.
    const context =
      inputContext === undefined ? undefined : { name: 'the context of the input', context: inputContext, classes: {} };
    plan = await Plan.compile({ ...settings, context, unmapped: job.unmapped ?? 'keep' });
  }
  const inferred = await readStoredModel(store);
  plan = plan.bind({ database: store.database, collections: [...store.collections.keys()], inferred });
  if (job.keepGraphs) plan = await keepingGraphs(plan);
  const covered = [...new Set(plan.classes.map(({ collection }) => collection))].filter(job.covers);
  plan.demandStored('by load', covered);
  plan.demandTwoWay('by load', covered);
  const partial = covered.find((name) => job.drop && plan.classesOf(name).every(({ filters }) => filters?.length));
  if (partial !== undefined)
    throw new UsageError(
      `the model covers only part of ${partial}, and --drop would delete the rest. Use --mode mirror.`,
    );
  const placer = await Placer.of(plan, job.contextCollection);
  const names = plan.classes.map(({ collection }) => collection);
  const unknown =
    names.length > 0 && !placer.infers ? job.collections.find((name) => !names.includes(name)) : undefined;
  if (unknown === undefined) return placer;
  throw new UsageError(
    `the model has no class for the collection ${unknown}.${didYouMean(unknown, names) || ' Set @collection on one.'}`,
  );
}

async function keepingGraphs(plan: Plan): Promise<Plan> {
  const { inferred } = plan.catalog;
  const clash = inferred.fields.find(({ within, key }) => within === '' && isGraphKey(key));
  if (clash)
    throw new UsageError(
      `--keep-graphs needs the key ${clash.key}, which holds <${clash.predicate}> in ${clash.collection}. Use another database.`,
    );
  // A reverse field would move statements out of the document that records their graph.
  const [reversed] = (await Vocabulary.of(plan)).reversed;
  if (reversed !== undefined)
    throw new UsageError(`--keep-graphs cannot follow <${reversed}> into a @reverse field. Use a model without it.`);
  return plan.bind({ keepsGraphs: true, inferred: { graphs: [], ...inferred } });
}
