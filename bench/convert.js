// node convert.js CHECKOUT toJsonLd|fromJsonLd CALLS: converts one small document again and again, once warm, and prints
// the seconds that those calls took.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { here } from './measure.js';

const [checkout, method, calls] = process.argv.slice(2);
const { createConverter } = await import(pathToFileURL(join(checkout, 'dist', 'index.js')));
const converter = await createConverter({ model: here('../samples/shop.yaml') });
const document = { _id: 1, name: 'Ines Varga', email: 'ines@example.com', address: { city: 'Oban', country: 'GB' } };
const node = await converter.toJsonLd(document);
const [input, expected] = method === 'toJsonLd' ? [document, node] : [node, document];

async function secondsFor(count) {
  let result;
  const started = performance.now();
  for (let call = 0; call < count; call++) result = await converter[method](input);
  const seconds = (performance.now() - started) / 1000;
  assert.deepEqual(result, expected);
  return seconds;
}

await secondsFor(Math.ceil(calls / 4));
console.log(await secondsFor(Number(calls)));
