import { mapInOrder } from '../../base/async.js';
import { breathe } from '../../base/hooks.js';
import { Checker, type OnSpooled } from '../check/checker.js';
import type { DraftSink } from '../check/draft.js';
import { LinkTargets } from '../check/link-targets.js';
import type { Checked } from '../check/spool.js';
import type { LoadRun } from '../job.js';
import { Placer } from '../place/placer.js';
import { Survey } from '../place/survey.js';
import { BlockAssembler, type AssemblySetup } from './block-assembler.js';

/** If this many blocks at the start need a survey, the input is foreign, and the others are not tried without one. */
const TRIAL_BLOCKS = 2;

/** Turns every block into documents, and checks them. */
export async function assembleAll(run: LoadRun, onSpooled?: OnSpooled): Promise<Checked & { targets: LinkTargets }> {
  const targets = await findLinkTargets(run);
  const checker = new Checker(run, targets, onSpooled);
  const inferred = await assembleInto(checker, run);
  await checker.finish();
  return { spool: checker.spool, targets, ...inferred };
}

/** A link may point to a document that comes later, so a first round only finds the targets. */
export async function findLinkTargets(run: LoadRun): Promise<LinkTargets> {
  const isMirror = run.job.mode === 'mirror' && run.store.collections.size > 0;
  const targets = new LinkTargets(run, isMirror);
  if (targets.areNeeded) await assembleInto(targets, run);
  await targets.addStored();
  return targets;
}

/** Passes the drafts of every block to `sink`. If a block's IRIs do not say where its documents go, it is surveyed first. */
export async function assembleInto(
  sink: DraftSink,
  run: LoadRun,
): Promise<Pick<Checked, 'plan' | 'changes' | 'wasSurveyed'>> {
  const { blocks, placer, job, stored } = run;
  const blockNumbers = [...Array(blocks.count).keys()];
  const trial = await assembleBlocks(run, placer, blockNumbers.splice(0, TRIAL_BLOCKS), sink);
  const foreign = trial.concat(
    trial.length === TRIAL_BLOCKS ? blockNumbers : await assembleBlocks(run, placer, blockNumbers, sink),
  );
  if (foreign.length === 0) return { plan: placer.plan, changes: [], wasSurveyed: false };
  const survey = new Survey(blocks, placer, job.warn, run.naming);
  const declared = placer.plan.classes.map(({ collection }) => collection);
  await survey.run(foreign, new Set([...placer.plan.catalog.collections, ...declared, ...sink.collections]), stored);
  const { model, changes } = survey.inference.finish();
  const plan = placer.plan.bind({ inferred: model });
  await assembleBlocks(run, await Placer.of(plan, job.contextCollection), foreign, sink, survey);
  return { plan, changes, wasSurveyed: true };
}

/** Returns the blocks that need a survey first. */
async function assembleBlocks(
  { job, blocks, threads }: LoadRun,
  placer: Placer,
  blockNumbers: number[],
  sink: DraftSink,
  survey?: Survey,
): Promise<number[]> {
  if (blockNumbers.length === 0) return [];
  const { plan } = placer;
  const setup: AssemblySetup = {
    settings: plan.settings,
    catalog: plan.catalog,
    contextCollection: job.contextCollection,
    only: job.collections,
    excluded: job.excludeCollections,
  };
  const pool = blockNumbers.length > TRIAL_BLOCKS ? threads : undefined;
  pool?.use(setup);
  const assembler = new BlockAssembler(placer, setup);
  const foreign: number[] = [];
  const prepare = async (block: number): Promise<() => unknown> => {
    const task = { words: blocks.get(block).words, findings: survey?.findingsOf(block), links: sink.linksOf(block) };
    const result = await (pool?.hasRoom() ? pool.run(task, [task.words.buffer]) : assembler.assemble(task));
    return result.needsSurvey ? () => foreign.push(block) : sink.prepare(result, block, plan);
  };
  let done = 0;
  for await (const finish of mapInOrder(blockNumbers, 3 * (1 + (pool?.size ?? 0)), prepare)) {
    await finish();
    job.onProgress?.({ phase: 'checking', unit: 'blocks', done: ++done, total: blockNumbers.length });
    await breathe(job.signal);
  }
  return foreign;
}
