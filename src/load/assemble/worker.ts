import { serve } from '../../base/workers.js';
import {
  type AssembledBlock,
  type AssemblySetup,
  type AssemblyTask,
  BlockAssembler,
  homesFor,
} from './block-assembler.js';

serve<AssemblySetup, AssemblyTask, AssembledBlock>(
  async (setup) => {
    const assembler = new BlockAssembler(await homesFor(setup), setup);
    return (task) => assembler.assemble(task);
  },
  ({ drafts }) => drafts.map(({ bytes }) => bytes.buffer),
);
