// Runs a short set of tests on the newest Node. The whole suite runs on whichever Node is installed.
import { execFileSync, spawnSync } from 'node:child_process';
import { delimiter, dirname } from 'node:path';
import { findNewestNode } from './find-program.js';

/** These lean most on Node itself: threads, streams, buffers, WebAssembly, HTTP and the start of the command. */
const TESTS = [
  'test/dump/reused-memory.test.js',
  'test/mapping/cases.unit.test.js',
  'test/project/source-maps.test.js',
  'test/project/stored-formats.test.js',
  'test/rdf/input.test.js',
  'test/rdf/packed.test.js',
  'test/serve/running.test.js',
];

const node = process.env.MJLD_NEWEST_NODE || findNewestNode();
if (node) {
  console.log(`Testing on Node ${execFileSync(node, ['--version'], { encoding: 'utf8' }).trim()}.`);
  // The tests start `mjld` by its name too, and it takes the first Node on the PATH.
  const env = { ...process.env, PATH: `${dirname(node)}${delimiter}${process.env.PATH}` };
  const chosen = process.argv.length > 2 ? process.argv.slice(2) : TESTS;
  const { status } = spawnSync(node, ['scripts/test.js', ...chosen], { env, stdio: 'inherit' });
  process.exitCode = status ?? 1;
} else {
  console.log(
    'Skipped the tests on the newest Node: install micromamba, or set MJLD_NEWEST_NODE to the path of a Node.',
  );
}
