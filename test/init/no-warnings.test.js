import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { init, load } from '#src/index.js';
import { fileWith, folderWith } from '../helpers/files.js';
import { assertIsomorphic, dumped, quadsOf } from '../helpers/graphs.js';

test('load and dump take the model of a graph with misspelled terms, with no warning', async () => {
  const graph = `@prefix s: <http://schema.org/> .
    <http://e.example/a> a s:Persn ; s:nmae "Ann" ; s:zzzqq "1"^^<http://www.w3.org/2001/XMLSchema#datetime> .
    <http://e.example/b> a s:Place .`;
  const input = fileWith('odd.ttl', graph);
  const { text } = await init({ input });
  assert.match(text, /nmae is not a known term of schema/);
  const [model, to] = [fileWith('m.yaml', text), join(folderWith(), 'out')];
  assert.deepEqual((await load({ input, model, to })).warnings, []);
  const back = await dumped({ from: to, model });
  assert.deepEqual(back.warnings, []);
  await assertIsomorphic(quadsOf(back.text), quadsOf(graph, 'turtle'));
});
