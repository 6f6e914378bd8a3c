import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DATA, dataProblem } from '../../scripts/test-data.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export { DATA };
/** Options for a test that reads the public data, which is not part of the project. */
export const NEEDS_DATA = { skip: dataProblem() };

const top = mkdtempSync(join(tmpdir(), 'mjld-test-'));
process.on('exit', () => rmSync(top, { recursive: true, force: true }));

/** A new folder with some files in it, by name. */
export function folderWith(files = {}) {
  const folder = mkdtempSync(join(top, 'case-'));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export function fileWith(name, content) {
  return join(folderWith({ [name]: content }), name);
}
