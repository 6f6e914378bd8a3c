// What earlier releases stored must open in this one. The files under stored/ are never rewritten.
import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { load } from '#src/index.js';
import { mjld } from '../helpers/cli.js';
import { splitBson } from '../helpers/documents.js';
import { folderWith, ROOT } from '../helpers/files.js';
import { assertIsomorphic, dumped, folderContents, quadsOf } from '../helpers/graphs.js';
import { useServer } from '../helpers/server.js';

const server = useServer();
const stored = (file) => join(ROOT, 'test', 'stored', '1', file);
const read = (file) => readFileSync(stored(file), 'utf8');

test('a dump of version 1 loads as the same documents, and those dump as the same bytes', async () => {
  const to = folderWith();
  await load({ input: stored('values.nq'), to, model: 'none' });
  assert.deepEqual(folderContents(to).values, splitBson(readFileSync(stored('values.bson'))));
  assert.equal((await dumped({ from: stored('values.bson') })).text, read('values.nq'));
});

test('an inferred model of version 1 gives its graph back, and finds its documents again', async () => {
  const target = await server.database(folderContents(stored('inferred')));
  await assertIsomorphic(quadsOf((await dumped(target)).text), quadsOf(read('graph.ttl'), 'turtle'));
  const { documents, unchanged } = await load({ ...target, input: stored('graph.ttl'), model: 'none' });
  assert.deepEqual([documents, unchanged], [4, 4]);
});

test('an inferred model of version 2 gives its dataset back, and finds its documents again', async () => {
  const [input, folder] = ['dataset.trig', 'inferred'].map((file) => join(ROOT, 'test', 'stored', '2', file));
  const target = await server.database(folderContents(folder));
  await assertIsomorphic(quadsOf((await dumped(target)).text), quadsOf(readFileSync(input, 'utf8'), 'trig'));
  const { documents, unchanged } = await load({ ...target, input, model: 'none', keepGraphs: true });
  assert.deepEqual([documents, unchanged], [5, 5]);
});

test('a plan of version 1 cuts at the same ids', async () => {
  const source = await server.database({ a: [1, 2, 'x', 'y'].map((_id) => ({ _id })), b: [{ _id: 1 }] });
  const parts = await Promise.all([0, 1, 2].map((part) => dumped({ ...source, plan: stored('plan.json'), part })));
  assert.deepEqual(
    parts.map(({ documents }) => documents),
    [1, 2, 2],
  );
});

test('a checkpoint of version 1 resumes, under a model of version 1', async () => {
  const cwd = folderWith();
  cpSync(stored('interrupted'), cwd, { recursive: true });
  const { stderr } = await mjld(['dump', '--from', 'shop', '-m', 'model.yaml', '-o', 'out.nq', '--resume'], { cwd });
  assert.match(stderr, /Resumed after/);
  assert.equal(readFileSync(join(cwd, 'out.nq'), 'utf8'), read('interrupted/whole.nq'));
});
