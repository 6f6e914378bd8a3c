// node scripts/fetch-data.js [--if-missing]
// Fetches the public test data into the cache. With --if-missing, it does so only if the tests would look there.
// It fails unless the tests will find all of the data. It needs no node_modules, so it can run beside `npm ci`.
import { existsSync } from 'node:fs';
import { fetchFromGit } from './fetch-from-git.js';
import { SOURCES } from './test-data-sources.js';
import { DATA, dataProblem, fetchedDataFolder } from './test-data.js';

function fail(message) {
  console.error(message);
  process.exit(1);
}

const target = fetchedDataFolder();
const isWanted = DATA === target || !process.argv.includes('--if-missing');
if (isWanted && !existsSync(target)) {
  try {
    fetchFromGit(SOURCES, target, {
      host: process.env.MJLD_TEST_DATA_HOST || 'https://github.com',
      onFetch: ({ repository }) => console.error(`Fetching test data from ${repository}, once.`),
    });
  } catch (error) {
    fail(`${error.message.trim()}\nThe test data was not fetched. Run npm run fetch-data to try again.`);
  }
}
if (isWanted && DATA !== target) console.error(`The fetched data is in ${target}, but the tests read ${DATA}.`);

const problem = dataProblem();
if (problem) fail(`Cannot run every test, since ${problem}.`);
