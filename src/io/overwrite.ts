import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { UsageError } from '../base/errors.js';

/** A run that is refused for this reason writes nothing, not even its report. */
export class WouldOverwrite extends UsageError {}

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

/** Refuses a run whose options would write over one of its inputs, or write two things to one file. */
export function checkOutputs(options: object, inputs: unknown[]): void {
  const taken = new Set(inputs.map(identityOf));
  for (const flag of ['out', 'rejects', 'report', 'changes', 'describe']) {
    const path = (options as Record<string, unknown>)[flag];
    const identity = identityOf(path);
    if (identity !== undefined && taken.has(identity))
      throw new WouldOverwrite(`--${flag} ${path} would overwrite another file of this run. Name a new one.`);
    taken.add(identity);
  }
}
