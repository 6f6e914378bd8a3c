// What earlier releases stored must open in this one. The files under stored/ are never rewritten.
import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { BSON } from 'mongodb';
import { load, sync } from '#src/index.js';
import { mjld } from '../helpers/cli.js';
import { assertSameBytes, bsonLines, splitBson } from '../helpers/documents.js';
import { folderWith, ROOT } from '../helpers/files.js';
import { assertIsomorphic, dumped, folderContents, quadsOf } from '../helpers/graphs.js';
import { useServer } from '../helpers/server.js';
import { useStore } from '../helpers/store.js';

const server = useServer();
const store = useStore();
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

const library = (file) => join(ROOT, 'test', 'stored', '2', 'library', file);
const LIBRARY = { from: library('documents'), model: library('model.yaml') };

test('a model of version 2 dumps its documents as the same bytes, with no warning', async () => {
  const { text, warnings } = await dumped(LIBRARY);
  assert.equal(text, readFileSync(library('dump.nq'), 'utf8'));
  assert.deepEqual(warnings, []);
});

test('a dump under a model of version 2 loads as the same documents', async () => {
  const to = folderWith();
  const { documents } = await load({ input: library('dump.nq'), model: LIBRARY.model, to });
  assert.equal(documents, 5);
  assertSameBytes(folderContents(to), folderContents(library('loaded')));
});

test('a pass of sync over the state that it left under a model of version 2 changes nothing', async () => {
  const contents = () => store.triples('https://library.example/');
  const quadLines = readFileSync(library('synced.nq'), 'utf8');
  await store.update(`INSERT DATA { ${quadLines.replace(/^(.*) (<\S+>) \.$/gm, 'GRAPH $2 { $1 }')} }`);
  const before = await contents();
  assert.equal(before.length, 78);

  const { written, unchanged, deleted, quads } = await sync({ ...LIBRARY, endpoint: store.endpoint });
  assert.deepEqual({ written, unchanged, deleted, quads }, { written: 0, unchanged: 5, deleted: 0, quads: 0 });
  assert.deepEqual(await contents(), before);
});

test('a database that kept its graphs dumps as the same bytes, and loading its input again changes nothing', async () => {
  const keptGraphs = (file) => join(ROOT, 'test', 'stored', '2', 'kept-graphs', file);
  const target = await server.database(folderContents(keptGraphs('database')));
  const before = await server.contents(target);
  assert.equal((await dumped(target)).text, readFileSync(keptGraphs('dump.nq'), 'utf8'));

  const input = keptGraphs('dataset.trig');
  const { documents, unchanged } = await load({ ...target, input, model: 'none', keepGraphs: true });
  assert.deepEqual([documents, unchanged], [3, 3]);
  assertSameBytes(await server.contents(target), before);
});

test('a mirror under a model of version 3 writes the same changes, from which the earlier documents come back', async () => {
  const stored3 = (file) => join(ROOT, 'test', 'stored', '3', 'changes', file);
  const before = { orders: bsonLines(readFileSync(stored3('orders.json'), 'utf8')) };
  const target = await server.database(before);
  const changes = join(folderWith(), 'changes.jsonl');
  await load({ ...target, input: stored3('edition.ttl'), model: stored3('model.yaml'), mode: 'mirror', changes });
  const text = readFileSync(stored3('changes.jsonl'), 'utf8');
  assert.equal(readFileSync(changes, 'utf8'), text);

  // A line has no key that names its format, and that means version 1.
  for (const line of text.trimEnd().split('\n')) {
    const change = BSON.EJSON.parse(line, { relaxed: false });
    assert.deepEqual(Object.keys(change), ['collection', '_id', 'action', 'before', 'after']);
    const collection = server.client.db(target.db).collection(change.collection);
    if (change.before) await collection.replaceOne({ _id: change._id }, change.before, { upsert: true });
    else await collection.deleteOne({ _id: change._id });
  }
  assertSameBytes(await server.contents(target), before);
});
