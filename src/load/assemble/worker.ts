import { serve } from '../../base/workers.js';
import { Plan } from '../../mapping/plan.js';
import { Placer } from '../place/placer.js';
import { BlockAssembler, type AssembledBlock, type AssemblySetup, type AssemblyTask } from './block-assembler.js';

serve<AssemblySetup, AssemblyTask, AssembledBlock>(
  async (setup) => {
    const plan = (await Plan.compile(setup.settings)).bind(setup.catalog);
    return new BlockAssembler(await Placer.of(plan, setup.contextCollection), setup).assemble;
  },
  ({ drafts }) => drafts.map(({ bytes }) => bytes.buffer),
);
