import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { UsageError } from '../base/errors.js';
import type { Invocation } from './parse.js';

/** Returns the same text for two paths of one file, and undefined for a device or a pipe, which may be named twice. */
function identityOf(path: unknown): string | undefined {
  if (typeof path !== 'string' || path === '-' || path.startsWith('/dev/')) return undefined;
  try {
    const file = statSync(path, { bigint: true });
    return file.isFile() ? `${file.dev} ${file.ino}` : undefined;
  } catch {
    return resolve(path);
  }
}

/** Refuses a run that would write over its own input, or write two things to one file. */
export function checkPaths({ command, operands, options }: Invocation): void {
  const { from, context, plan, model } = options;
  const taken = new Set(
    [...operands, from, context, plan, command !== 'init' && model !== 'none' && model].map(identityOf),
  );
  for (const flag of ['out', 'rejects', 'report', 'changes']) {
    const identity = identityOf(options[flag]);
    if (identity !== undefined && taken.has(identity))
      throw new UsageError(`--${flag} ${options[flag]} would overwrite another file of this run. Name a new one.`);
    taken.add(identity);
  }
}
