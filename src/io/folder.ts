import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { cannot, DataError } from '../base/errors.js';
import { LIMITS } from '../base/limits.js';

export function tooManyEntries(file: string): DataError {
  const most = LIMITS.archiveEntries.toLocaleString('en-US');
  return new DataError(`it holds more than ${most} files. Join them, or load them in parts.`, { file });
}

/** Whether a name in a folder or a zip belongs to a tool or the system, as `.git` and `__MACOSX` do. */
export function isHidden(name: string): boolean {
  return /(^|\/)(\.(?!\.?\/)|__MACOSX\/)/.test(name);
}

/** The names below a folder, with `/` between their parts. Hidden folders, and links to folders, are not entered. */
export async function namesInFolder(folder: string): Promise<string[]> {
  const names: string[] = [];
  const prefixes = [''];
  for (const prefix of prefixes) {
    const path = join(folder, prefix);
    const entries = await readdir(path, { withFileTypes: true }).catch(cannot(`read ${path}`));
    for (const entry of entries) {
      if (entry.isDirectory() && !isHidden(entry.name)) prefixes.push(`${prefix}${entry.name}/`);
      else names.push(prefix + entry.name);
    }
    if (names.length > LIMITS.archiveEntries) throw tooManyEntries(folder);
  }
  return names;
}

export async function statOf(path: string): Promise<import('node:fs').Stats> {
  return stat(path).catch(cannot(`read ${path}`));
}
