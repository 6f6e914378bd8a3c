// Says where the public test data is, and whether any of it is missing.
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { cacheFolder } from './find-program.js';
import { SOURCES } from './test-data-sources.js';

const root = fileURLToPath(new URL('..', import.meta.url));

/** The folder that `npm run fetch-data` fills. Its name changes with the sources, so stale data is never used. */
export function fetchedDataFolder() {
  const version = createHash('sha256').update(JSON.stringify(SOURCES)).digest('hex').slice(0, 12);
  return join(cacheFolder(), `test-data-${version}`);
}

function findData() {
  if (process.env.MJLD_TEST_DATA) return resolve(root, process.env.MJLD_TEST_DATA);
  const shared = resolve(root, '../shared/data');
  return existsSync(shared) ? shared : fetchedDataFolder();
}

export const DATA = findData();

/** Why the tests of public data cannot run, or false if they can. */
export function dataProblem() {
  if (!existsSync(DATA) && !process.env.MJLD_TEST_DATA)
    return 'the public test data is missing. Run npm run fetch-data';
  const missing = SOURCES.flatMap(({ paths }) => paths).find(([, place]) => !existsSync(join(DATA, place)));
  if (!missing) return false;
  return `the public test data in ${DATA} has no ${missing[1]}. See "Public data" in docs/testing.md`;
}
