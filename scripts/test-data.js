// Says where the public test data is. Run with --require, it fails if any is missing.
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const SETS = ['bson-corpus', 'gtfs-bench', 'mongo', 'rdf', 'rml-core', 'w3c-json-ld', 'w3c-rdf', 'w3c-rdf/rdf-xml'];

export const DATA = resolve(
  fileURLToPath(new URL('..', import.meta.url)),
  process.env.MJLD_TEST_DATA || '../shared/data',
);

const missing = SETS.filter((set) => !existsSync(join(DATA, set)));

/** Why the tests of public data cannot run, or false if they can. */
export const DATA_PROBLEM =
  missing.length > 0 &&
  `the public test data is missing: ${DATA} has no ${missing.join(', ')}. Set MJLD_TEST_DATA; see docs/testing.md`;

if (DATA_PROBLEM && process.argv[2] === '--require') {
  console.error(`Cannot run every test, since ${DATA_PROBLEM}.`);
  process.exit(1);
}
