import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { BSON } from 'mongodb';
import { verify } from '#src/index.js';
import { graph } from '../helpers/arbitraries.js';
import { fileWith, folderWith } from '../helpers/files.js';
import {
  assertIsomorphic,
  dumped,
  folderContents,
  loaded,
  loadedTurtle,
  quadsOf,
  seeded,
  shuffled,
  turtle,
} from '../helpers/graphs.js';
import { scaled } from '../helpers/scale.js';

const KEEP = { keepGraphs: true, sameAs: 'keep' };
const EX = 'http://example.org/vocab/';
const RUNS = scaled(8, 'RUNS');
const FORMATS = ['nquads', 'trig', 'jsonld', 'ndjsonld'];

/** A random graph dealt out to graphs, some named by its own nodes, with some triples in several. */
const dataset = fc.tuple(graph, fc.nat()).map(([text, seed]) => {
  const random = seeded(seed);
  const names = [
    '',
    '<http://g.example/1>',
    '<http://g.example/2>',
    '_:g',
    ...(text.match(/^\S+/gm) ?? []).slice(0, 2),
  ];
  const any = () => names[Math.floor(random() * names.length)];
  const [moves, repeats] = [random(), random() / 2];
  let name = any();
  return text.replace(/^(.*) \.\n/gm, (_, triple) => {
    if (random() < moves) name = any();
    return `${triple} ${name} .\n${random() < repeats ? `${triple} ${any()} .\n` : ''}`;
  });
});

const documentsIn = (folder, name) => folderContents(folder)[name].map((bytes) => BSON.deserialize(bytes));
const assertDumps = async (options, trig) => assertIsomorphic(quadsOf((await dumped(options)).text), turtle(trig));

test('any dataset comes back, whatever its order and the memory budget, and loads twice to no effect', async () => {
  let run = 0;
  const property = fc.asyncProperty(dataset, async (text) => {
    const [to, format] = [folderWith(), FORMATS[run++ % FORMATS.length]];
    const options = { ...KEEP, to, format: 'nquads' };
    const { documents } = await loaded(text, { ...options, memory: run % 3 ? undefined : 0.002 });
    const whole = await dumped({ from: to, format });
    await assertIsomorphic(quadsOf(whole.text, format), quadsOf(text));
    const again = shuffled(text, run).replace(/(^| )_:/gm, '$1_:other');
    assert.equal((await loaded(again, options)).unchanged, documents);

    const union = await dumped({ from: to, format: 'ntriples' });
    await assertIsomorphic(quadsOf(union.text), quadsOf(text), { union: true });
    assert.equal(new Set(union.text.split('\n')).size - 1, union.quads);
    for (const [name, content] of [
      ['in.nq', again],
      ['union.nt', union.text],
    ])
      assert.ok((await verify({ from: to, model: 'none', input: fileWith(name, content) })).matches, name);
  });
  await fc.assert(property, { seed: 7, numRuns: RUNS });
});

test('a mirror of any dataset over any other gives that dataset', async () => {
  const property = fc.asyncProperty(dataset, dataset, async (first, second) => {
    const to = folderWith();
    const options = { ...KEEP, to, format: 'nquads', mode: 'mirror' };
    await loaded(first, options);
    const { documents } = await loaded(second, options);
    await assertIsomorphic(quadsOf((await dumped({ from: to })).text), quadsOf(second));
    assert.equal((await loaded(shuffled(second), options)).unchanged, documents);
  });
  await fc.assert(property, { seed: 8, numRuns: RUNS });
});

test('a subject of one graph has it in _graph, and a merge adds another graph beside it', async () => {
  const to = folderWith();
  await loadedTurtle('ex:g { ex:a a ex:T ; ex:n 1 ; ex:_graph "mine" }', { ...KEEP, to });
  const fields = { '@type': [`${EX}T`], _graph_2: 'mine', n: 1, _graph: `${EX}g` };
  assert.deepEqual(documentsIn(to, 'T'), [{ _id: `${EX}a`, ...fields }]);
  await loadedTurtle('ex:h { ex:a ex:n 2 }', { ...KEEP, to });
  await loadedTurtle('ex:a ex:n 3 .', { to });
  assert.deepEqual(documentsIn(to, 'T'), [{ _id: `${EX}a`, n: 3, _graphs: [fields, { n: 2, _graph: `${EX}h` }] }]);
  await assert.rejects(loadedTurtle('ex:i { ex:a ex:n 3 }', { ...KEEP, to, mode: 'insert' }), /--mode insert/);
  await loadedTurtle('ex:h { ex:a ex:n 2 }', { to, mode: 'mirror' });
  assert.deepEqual(documentsIn(to, 'resources'), [{ _id: `${EX}a`, n: 2 }]);
});

test('--graph overrides the kept names, a syntax without graphs counts them, and verify sees a move', async () => {
  const from = folderWith();
  await loadedTurtle('ex:g { ex:a ex:n 1 } ex:h { ex:a ex:n 1, 2 }', { ...KEEP, to: from });
  await assertDumps({ from, graph: 'none' }, 'ex:a ex:n 1, 2 .');
  await assertDumps({ from, graph: `${EX}all` }, 'ex:all { ex:a ex:n 1, 2 }');
  const { counts, quads, text } = await dumped({ from, format: 'turtle' });
  assert.deepEqual([counts.graph.total, quads], [2, 2]);
  const check = async (name, content) =>
    (await verify({ from, model: 'none', input: fileWith(name, content) })).changed;
  assert.equal(await check('union.ttl', text), 0);
  assert.equal(await check('moved.nq', (await dumped({ from })).text.replace(`${EX}g`, `${EX}i`)), 1);
  assert.equal(await check('lost.nq', (await dumped({ from, graph: 'none' })).text), 1);
});

test('owl:sameAs merges subjects of different graphs, whose statements stay where they were', async () => {
  const to = folderWith();
  await loadedTurtle('ex:g { ex:a ex:n 1 ; owl:sameAs ex:b } ex:h { ex:b ex:n 2 }', { to, keepGraphs: true });
  await assertDumps({ from: to }, 'ex:a owl:sameAs ex:b . ex:g { ex:a ex:n 1 } ex:h { ex:a ex:n 2 }');
});

test('under a model a document has one graph, and a rejected subject keeps its own', async () => {
  const part = { '@context': 'schema:hasPart', type: 'Object', fields: { n: 'Int32' } };
  const model = { '@ns': { schema: 'http://schema.org/' }, Boat: { n: 'Int32', part } };
  const to = folderWith();
  const options = { ...KEEP, to, model, strict: true, unmapped: 'error' };
  const boat = '<boat/a> a s:Boat ; s:n 1 ; schema:hasPart [ s:n 2 ]';
  await loadedTurtle(`ex:g { ${boat.replace('schema:hasPart', '<https://schema.org/hasPart>')} }`, options);
  assert.deepEqual(documentsIn(to, 'Boat'), [{ _id: 'a', n: 1, part: { n: 2 }, _graph: `${EX}g` }]);
  await assert.rejects(loadedTurtle(`ex:h { ${boat} }`, options), /several graphs/);
  await loadedTurtle(`ex:h { ${boat} }`, { ...options, mode: 'mirror' });
  await assertDumps({ from: to, model, unmapped: 'error' }, `ex:h { ${boat} }`);

  const rejects = join(folderWith(), 'rejects.nq');
  const several = '<boat/b> s:n 1 . ex:g { <boat/b> schema:hasPart [ s:n 2 ] }';
  assert.equal((await loadedTurtle(several, { ...options, onError: 'skip', rejects })).rejected, 1);
  await assertIsomorphic(quadsOf(readFileSync(rejects, 'utf8')), turtle(several));
  const inner = 'ex:g { <boat/c> schema:hasPart _:p } ex:h { _:p s:n 2 }';
  await assert.rejects(loadedTurtle(inner, { ...options, unmapped: 'skip' }), /several graphs/);
});

test('a blank node that a reference makes a document is in the graph of that reference', async () => {
  const [to, model] = [folderWith(), { Boat: { port: { ref: 'Port' } }, Port: { n: 'Int32' } }];
  const trig = 'ex:g { <boat/a> a s:Boat ; s:port [ a s:Port ; s:n 1 ] }';
  await loadedTurtle(trig, { ...KEEP, to, model });
  await assertDumps({ from: to, model }, trig);
});

test('without the flag one dropped name is counted, the stored model is of version 1, and _graph is a field', async () => {
  const to = folderWith();
  const { counts } = await loadedTurtle('ex:g { ex:a ex:_graph ex:h }', { to });
  assert.equal(counts.graph.total, 1);
  assert.deepEqual(new Set(documentsIn(to, 'mjld.model').map(({ format }) => format)), new Set([1]));
  await assertDumps({ from: to }, 'ex:a ex:_graph ex:h .');
  await assert.rejects(loadedTurtle('ex:g { ex:a ex:n 1 }', { ...KEEP, to }), /needs the key _graph/);
});
