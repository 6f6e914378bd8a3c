import { toArray } from '../base/collections.js';
import { MjldError, PartialLoadError } from '../base/errors.js';
import { startRun } from '../base/hooks.js';
import { WorkerPool } from '../base/workers.js';
import { readBlocks, type ReadInput } from '../graph/read-blocks.js';
import { namingOf } from '../mapping/infer/naming.js';
import { mappingName } from '../model/settings.js';
import type { Store } from '../mongo/write/store.js';
import type { RdfInput } from '../rdf/parse/read.js';
import { Scratch } from '../spill/scratch.js';
import { assembleAll } from './assemble/assemble-all.js';
import type { AssembledBlock, AssemblyTask } from './assemble/block-assembler.js';
import { Deletions } from './check/deletions.js';
import { Handovers } from './check/handovers.js';
import type { Checked, Outcomes } from './check/spool.js';
import { bindToStore, checkLoad, type LoadJob, type LoadRun } from './job.js';
import type { AliasSummary, LoadOptions, LoadSummary } from './options.js';
import { StoredNodes } from './place/stored-nodes.js';
import { mergeAliases } from './prepare/aliases.js';
import { arrange } from './prepare/arrange.js';
import { withStoredLanguageKeys } from './prepare/language-keys.js';
import { respellSchemaOrg } from './prepare/schema-org.js';
import { LoadRejects } from './rejects.js';
import { chooseStore } from './target.js';
import { changesOf, examplesOf, writeChanges } from './write/changes.js';
import { HeadStart } from './write/head-start.js';
import { writeAll } from './write/write.js';

/** Reads RDF into a database, or into files for mongorestore. All input is checked before the target changes. */
export async function load(options: LoadOptions): Promise<LoadSummary> {
  const { warn, closing } = startRun(options);
  const job = await checkLoad(options, warn);
  const inputs = toArray(options.input);
  return { ...(await runLoad(job, inputs, chooseStore(options, inputs, warn))), ...closing() };
}

/** Threads take a while to start and warm up, which a small input would not repay. */
const BLOCKS_FOR_THREADS = 16;

type Outcome = Omit<LoadSummary, 'warnings' | 'seconds'>;

/** Runs a job that is checked already. */
export async function runLoad(
  job: LoadJob,
  inputs: RdfInput[],
  openStore: (scratch: Scratch) => Promise<Store>,
): Promise<Outcome> {
  const scratch = new Scratch(job);
  const rejects = new LoadRejects(job);
  const store = await openStore(scratch);
  const threads = new WorkerPool<AssemblyTask, AssembledBlock>('load-worker', undefined, job.jobs - 1);
  let headStart: HeadStart | undefined;
  try {
    const { run, input, sameAs } = await prepareRun(job, inputs, store, scratch, rejects, threads);
    headStart = new HeadStart(run);
    const checked = await assembleAll(run, headStart.offer);
    await threads.close();
    warnOfLittle(run, input, checked);
    const deletions = await Deletions.find(run, checked);
    const handovers = new Map<string, Handovers>();
    for (const name of checked.spool.outcomes.keys())
      handovers.set(name, await Handovers.find(run, checked, deletions, name));
    const changes = () => changesOf(run, checked.spool, deletions);
    if (job.changes !== undefined) await writeChanges(job.changes, changes(), job.dryRun);
    const examples = job.dryRun ? await examplesOf(changes()) : undefined;
    const deleted = job.dryRun ? deletions.counts : await writeAll(run, checked, deletions, handovers, headStart);
    rejects.commit();
    return { ...summarize(run, input, checked, sameAs, deleted), ...(examples && { examples }) };
  } catch (error) {
    rejects.abandon();
    throw job.signal?.aborted && !(error instanceof PartialLoadError) ? job.signal.reason : error;
  } finally {
    await threads.close();
    await headStart?.abandon();
    scratch.close();
    await store.close();
  }
}

/** The stages before assembly. */
export async function prepareRun(
  job: LoadJob,
  inputs: RdfInput[],
  store: Store,
  scratch: Scratch,
  rejects: LoadRejects,
  pool?: LoadRun['threads'],
): Promise<{ run: LoadRun; input: ReadInput; sameAs: AliasSummary }> {
  const onBadLine = rejects.skips ? rejects.addText : undefined;

  const input = await readBlocks(inputs, scratch, {
    ...job.reading,
    marksBadTerms: rejects.skips,
    onCutShort: () => (rejects.isCutShort = true),
    onBadLine,
  });
  const { blocks, reader } = input;
  const threads = blocks.count < BLOCKS_FOR_THREADS ? undefined : pool;
  threads?.start();
  let placer = job.placer ?? (await bindToStore(job, store, reader.firstContext));
  if (input.hasSubtags && !job.drop && !job.joinsByKey) placer = await withStoredLanguageKeys(placer, store);
  const stored = await StoredNodes.open(store, placer, job.drop || job.mode === 'mirror');
  const naming = namingOf(job, reader.prefixes);
  const run: LoadRun = { job, store, blocks, placer, stored, naming, rejects, threads, tally: reader.tally };
  rejects.describeFrom(blocks, placer.vocabulary);

  job.onProgress?.({ phase: 'grouping', unit: 'quads', done: 0 });
  await respellSchemaOrg(blocks, placer.plan);
  const sameAs = await mergeAliases(run, input.hasSameAs);
  await arrange(blocks, placer.plan, placer.vocabulary, rejects.addOversize);
  return { run, input, sameAs };
}

/** An input that gives little or nothing is most often of another vocabulary than the model. */
function warnOfLittle({ job, tally, rejects }: LoadRun, { reader }: ReadInput, { spool }: Checked): void {
  const { 'no-class': unplaced, 'other-class': classes } = tally.toJSON();
  const commonest = Object.entries(classes?.fields ?? {})
    .sort(([, a], [, b]) => b - a)
    .slice(0, 5)
    .map(([iri, count]) => `<${iri}> (${count})`);
  const seen = commonest.length > 0 ? ` The commonest classes that the model lacks are ${commonest.join(', ')}.` : '';
  if (spool.outcomes.size === 0 && rejects.state.count === 0) {
    const remedy =
      reader.quads > 0 ? 'Check -c, --base and the model.' : 'It has no triple to load: is it the right one?';
    const message = `the input gave no document.${seen} ${remedy}`;
    if (job.plan.settings.strict) throw new MjldError('data', message);
    job.warn('nothing-loaded', message);
  } else if (seen && unplaced && unplaced.total > reader.quads / 2)
    job.warn('little-loaded', `most of the input fits no class of the model.${seen}`);
}

function summarize(
  run: LoadRun,
  { reader, graphs }: ReadInput,
  checked: Checked,
  sameAs: AliasSummary,
  deleted: Map<string, number>,
): Outcome {
  const { job, store, rejects, tally } = run;
  const { outcomes } = checked.spool;
  const named = graphs - Number(reader.usesDefaultGraph);
  if (named > 0 && !job.keepGraphs) tally.add('graph', 'without --keep-graphs', named);
  if (job.drop && checked.wasSurveyed) {
    for (const { collection } of run.placer.plan.catalog.inferred.collections) {
      if (!store.collections.has(collection) || outcomes.has(collection)) continue;
      const remedy = 'Drop it yourself if its subjects are gone or have moved.';
      job.warn('drop', `--drop left ${collection}, which this input does not fill. ${remedy}`);
    }
  }
  const entries = [...new Set([...outcomes.keys(), ...deleted.keys()])].map((name) => {
    const counts = {
      inserted: 0,
      updated: 0,
      unchanged: 0,
      ...outcomes.get(name),
      ...(job.mode === 'mirror' && { deleted: deleted.get(name) ?? 0 }),
    };
    const documents = counts.inserted + counts.updated + counts.unchanged;
    return [name, { documents, ...counts, inferred: checked.plan.classOf(name).isInferred === true }] as const;
  });
  const total = (key: 'documents' | keyof Outcomes): number =>
    entries.reduce((sum, [, counts]) => sum + counts[key], 0);
  return {
    command: 'load',
    target: store.name,
    model: mappingName(job.plan.settings),
    dryRun: job.dryRun,
    quads: reader.quads,
    graphs,
    documents: total('documents'),
    inserted: total('inserted'),
    updated: total('updated'),
    unchanged: total('unchanged'),
    deleted: [...deleted.values()].reduce((sum, count) => sum + count, 0),
    collections: Object.fromEntries(entries),
    counts: tally.toJSON(),
    ...rejects.summary(),
    sameAs,
  };
}
