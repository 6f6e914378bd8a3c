import { breathe } from '../../base/hooks.js';
import { mapInOrder } from '../../base/order.js';
import { WorkerPool } from '../../base/workers.js';
import { Checker } from '../check/checker.js';
import type { Checked } from '../check/spool.js';
import type { LoadRun } from '../job.js';
import { Placer } from '../place/placer.js';
import { Survey } from '../place/survey.js';
import { BlockAssembler, type AssembledBlock, type AssemblySetup, type AssemblyTask } from './block-assembler.js';

/** Threads take a while to start and warm up, which a small input would not repay. */
const BLOCKS_FOR_THREADS = 16;
/** If this many blocks at the start need a survey, the input is foreign, and the others are not tried without one. */
const TRIAL_BLOCKS = 2;

/** Turns every block into documents, and checks them. A block whose subjects do not name their documents is surveyed first. */
export async function assembleAll(run: LoadRun): Promise<Checked> {
  const { blocks, placer, job, stored } = run;
  const checker = new Checker(run);
  const numbers = [...Array(blocks.count).keys()];
  const trial = await assembleBlocks(run, placer, numbers.splice(0, TRIAL_BLOCKS), checker);
  const foreign = trial.concat(
    trial.length === TRIAL_BLOCKS ? numbers : await assembleBlocks(run, placer, numbers, checker),
  );
  let { plan } = placer;
  let changes: Checked['changes'] = [];
  if (foreign.length > 0) {
    const survey = new Survey(blocks, placer, job.warn);
    const declared = plan.classes.map(({ collection }) => collection);
    await survey.run(
      foreign,
      new Set([...plan.catalog.collections, ...declared, ...checker.spool.outcomes.keys()]),
      stored,
    );
    const inference = survey.inference.finish();
    [plan, changes] = [plan.bind({ inferred: inference.model }), inference.changes];
    await assembleBlocks(run, await Placer.of(plan, job.contextCollection), foreign, checker, survey);
  }
  await checker.checkClaims();
  return { spool: checker.spool, plan, changes, wasSurveyed: foreign.length > 0 };
}

/** Returns the blocks that need a survey first. */
async function assembleBlocks(
  { job, blocks, rejects, tally }: LoadRun,
  placer: Placer,
  numbers: number[],
  checker: Checker,
  survey?: Survey,
): Promise<number[]> {
  if (numbers.length === 0) return [];
  const { plan } = placer;
  const setup: AssemblySetup = {
    settings: plan.settings,
    catalog: plan.catalog,
    contextCollection: job.contextCollection,
    only: job.collections,
    excluded: job.excludeCollections,
    stopsAtError: !rejects.skips,
  };
  const jobs = numbers.length < BLOCKS_FOR_THREADS ? 1 : job.jobs;
  const pool = new WorkerPool<AssemblyTask, AssembledBlock>('load-worker', setup, jobs - 1);
  const assembler = new BlockAssembler(placer, setup);
  const prepare = async (
    block: number,
  ): Promise<AssembledBlock & { block: number; checks: (() => Promise<void>)[] }> => {
    const task = { words: blocks.get(block).words, findings: survey?.findingsOf(block) };
    const result = await (pool.hasRoom() ? pool.run(task, [task.words.buffer]) : assembler.assemble(task));
    const checks = result.drafts.map((drafts) => checker.prepare(plan.classOf(drafts.collection), drafts, block));
    return { ...result, block, checks: await Promise.all(checks) };
  };
  const foreign: number[] = [];
  let done = 0;
  try {
    for await (const { block, needsSurvey, counts, faults, checks } of mapInOrder(numbers, jobs * 3, prepare)) {
      if (needsSurvey) foreign.push(block);
      for (const { root, detail, path } of faults) rejects.addSubject({ block, root }, detail, path);
      tally.addAll(counts);
      for (const check of checks) await check();
      job.onProgress?.({ phase: 'checking', unit: 'blocks', done: ++done, total: numbers.length });
      await breathe(job.signal);
    }
  } finally {
    await pool.close();
  }
  return foreign;
}
