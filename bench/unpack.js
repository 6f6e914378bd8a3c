// Unpacks a file as `load` does, and prints the seconds that it took. Fails unless that gives the bytes expected.
import assert from 'node:assert/strict';
import { RdfFiles } from '../dist/rdf/parse/rdf-files.js';

const [path, expected] = process.argv.slice(2);
const started = performance.now();
let bytes = 0;
for await (const { stream } of new RdfFiles({ warn: assert.fail }, () => undefined).ofPath(path))
  for await (const chunk of stream) bytes += chunk.length;
assert.equal(bytes, Number(expected));
console.log((performance.now() - started) / 1000);
