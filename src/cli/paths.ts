import { checkOutputs } from '../io/overwrite.js';
import type { Invocation } from './parse.js';

/** Refuses a run that would write over a file that its command line names. */
export function checkPaths({ command, operands, options }: Invocation): void {
  const { from, context, plan, model, file } = options;
  // The operand of `query` is its text, and not a path.
  const inputs = command === 'query' ? [file] : operands;
  checkOutputs(options, [...inputs, from, context, plan, command !== 'init' && model !== 'none' && model]);
}
