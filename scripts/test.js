// node scripts/test.js [--unit] [--name PATTERN] [FILE or FOLDER...]
// Runs the tests against the build, or with --unit the unit tests against the source, and then lists what was skipped.
import { readdirSync, statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join, sep } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { run } from 'node:test';
import { spec } from 'node:test/reporters';
import { parseArgs } from 'node:util';
import { findMongod, findOldMongod, findTool } from './find-program.js';

/** These start first, so that the run does not end with one long file and idle cores. */
const SLOWEST = [
  'project/package',
  'mongo/cluster',
  'project/docs',
  'serve/browser',
  'mongo/faults',
  'spill/bounded-memory',
  'cli/command-line',
  'mongo/server-rules',
  'mongo/replica-set',
  'mapping/cases',
  'mongo/dump-files',
  'load/graphs-come-back',
  'dump/documents-come-back',
  'serve/fragments',
  'rdf/w3c-rdf',
  'rdf/w3c-json-ld',
  'serve/openapi',
];

/** A run of all tests leaves these out unless MJLD_TEST_SCALE is set, so that it stays under ten minutes. */
const LONG = ['mongo/cluster', 'spill/bounded-memory'].map((name) => join('test', `${name}.test.js`));

const { values, positionals } = parseArgs({
  options: { unit: { type: 'boolean' }, name: { type: 'string' } },
  allowPositionals: true,
});

function filesIn(path) {
  if (!statSync(path).isDirectory()) return [path];
  return readdirSync(path, { recursive: true })
    .filter((file) => file.endsWith(values.unit ? '.unit.test.js' : '.test.js'))
    .map((file) => join(path, file))
    .sort();
}

const named = (positionals.length > 0 ? positionals : ['test']).flatMap(filesIn);
if (named.length === 0) throw new Error(`There is no ${values.unit ? 'unit ' : ''}test in ${positionals.join(', ')}.`);
const slowest = SLOWEST.flatMap((name) =>
  named.filter((file) => file.replaceAll(sep, '/').endsWith(`${name}.test.js`)),
);
const leftOut =
  positionals.length > 0 || process.env.MJLD_TEST_SCALE ? [] : LONG.filter((file) => named.includes(file));
const files = [...new Set([...slowest, ...named])].filter((file) => !leftOut.includes(file));

if (values.unit) {
  const hooks = JSON.stringify(new URL('strip-types.js', import.meta.url));
  const register = encodeURIComponent(`import { register } from "node:module"; register(${hooks});`);
  process.env.NODE_OPTIONS = `${process.env.NODE_OPTIONS ?? ''} --import=data:text/javascript,${register} --conditions=mjld-source`;
} else {
  // Found here, so that the files do not each fetch them.
  process.env.MONGOD = await findMongod();
  process.env.MONGOD_OLD = (await findOldMongod()) ?? '';
  findTool('mongodump');
}

const skipped = new Map(leftOut.length > 0 ? [['they take long. Name them, or set MJLD_TEST_SCALE.', leftOut]] : []);
const events = run({
  files,
  // Tests of servers spend part of their time waiting, so one file more than there are cores keeps those busy.
  concurrency: Math.min(6, availableParallelism() + (values.unit ? 0 : 1)),
  testNamePatterns: values.name,
})
  .on('test:fail', () => (process.exitCode = 1))
  .on('test:pass', ({ name, skip }) => {
    if (skip && skip !== 'test name does not match pattern') skipped.set(skip, [...(skipped.get(skip) ?? []), name]);
  });
await pipeline(events, new spec(), process.stdout, { end: false });

for (const [reason, names] of skipped)
  console.log(`\nSkipped ${names.length}: ${reason}\n${names.map((name) => `  ${name}`).join('\n')}`);
if (skipped.size === 0 && !values.name) console.log('\nNothing was skipped.');
