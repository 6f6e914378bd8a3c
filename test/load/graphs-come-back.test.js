import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { load, split } from '#src/index.js';
import { graph } from '../helpers/arbitraries.js';
import { assertSameBytes, assertSameDocuments } from '../helpers/documents.js';
import { DATA, folderWith, NEEDS_DATA, ROOT } from '../helpers/files.js';
import {
  assertIsomorphic,
  dumped,
  folderContents,
  loaded,
  loadedTurtle,
  quadsOf,
  shuffled,
  turtle,
} from '../helpers/graphs.js';
import { scaled } from '../helpers/scale.js';
import { useServer } from '../helpers/server.js';

const server = useServer();

const GRAPHS = {
  'schemaorg/schemaorg-current-https.ttl': 'turtle',
  'doremus/genre-iaml.ttl': 'turtle',
  'periodo/initial-data.ttl': 'turtle',
  'bfo/bfo-core.owl': 'rdfxml',
  'owl-time/time.jsonld': 'jsonld',
};

for (const [file, format] of Object.entries(GRAPHS)) {
  test(`${file} comes back, loads twice to no effect, and loads shuffled to the same`, NEEDS_DATA, async () => {
    const input = join(DATA, 'rdf', file);
    const target = await server.database({
      Concept: [{ _id: 1, mine: true }],
      resources: [{ _id: 'http://a.example/' }],
    });
    const before = await dumped(target);
    const options = { sameAs: 'keep', inputBase: 'http://base.example/' };
    const first = await load({ ...target, ...options, input });
    assert.ok(Object.keys(first.collections).length <= 25);
    assert.equal((await dumped({ ...target, collections: ['Concept', 'resources'] })).text, before.text);

    const { text } = await dumped({ ...target, excludeCollections: ['Concept', 'resources'] });
    await assertIsomorphic(
      quadsOf(text),
      quadsOf(readFileSync(input, 'utf8'), format, { base_iri: options.inputBase }),
      { union: true },
    );
    const contents = await server.contents(target);
    assert.equal((await load({ ...target, ...options, input })).unchanged, first.documents);
    assertSameBytes(await server.contents(target), contents);

    const other = await server.database({ Concept: contents.Concept, resources: contents.resources });
    await loaded(shuffled(text), { ...other, ...options, memory: 0.5 });
    assertSameDocuments(await server.contents(other), contents, true);
  });
}

test('random graphs come back, whatever their order and the memory budget', async () => {
  const property = fc.asyncProperty(graph, async (text) => {
    const [to, other] = [folderWith(), folderWith()];
    const { documents } = await loaded(text, { to, sameAs: 'keep' });
    await assertIsomorphic(quadsOf((await dumped({ from: to })).text), quadsOf(text));
    await loaded(shuffled(text).replaceAll('_:b', '_:other'), { to: other, sameAs: 'keep', memory: 0.002 });
    assertSameDocuments(folderContents(other), folderContents(to), true);
    assert.equal((await loaded(shuffled(text, 2), { to, sameAs: 'keep' })).unchanged, documents);
  });
  await fc.assert(property, { seed: 5, numRuns: scaled(25, 'RUNS') });
});

test('a later graph extends the stored model, and both come back', async () => {
  const property = fc.asyncProperty(graph, graph, async (first, other) => {
    const to = folderWith();
    // Other subjects, and a mark on each blank node, so that the two graphs share only their predicates and classes.
    const marks = [...new Set(other.match(/^_:\w+|_:\w+(?= \.$)/gm))].map(
      (label) => `${label} <http://p.example/mark> "second" .\n`,
    );
    const second = (other + marks.join('')).replace(/^<http:\/\/n\./gm, '<http://m.').replace(/(^| )_:/gm, '$1_:x');
    for (const text of [first, second]) await loaded(text, { to, sameAs: 'keep' });
    await assertIsomorphic(quadsOf((await dumped({ from: to })).text), quadsOf(first + second));
  });
  await fc.assert(property, { seed: 6, numRuns: scaled(15, 'RUNS') });
});

test('foreign RDF becomes documents that are plain to query', async () => {
  const target = await server.database();
  const summary = await load({ ...target, input: join(ROOT, 'samples', 'harbour.ttl') });
  assert.deepEqual(Object.keys(summary.collections), ['BoatTerminal', 'BoatTrip']);
  assert.deepEqual(await server.documents(target, 'BoatTrip'), [
    {
      _id: 'https://harbour.example/morning-boat',
      '@type': ['http://schema.org/BoatTrip'],
      departureBoatTerminal: 'https://harbour.example/oban',
      departureTime: new Date('2024-05-01T07:25:00Z'),
      itinerary: ['https://harbour.example/oban', 'https://harbour.example/craignure'],
      keywords: ['cars', 'bicycles'],
    },
  ]);
});

test('a later load finds a subject where it is, unites its sets, and keeps what each field means', async () => {
  const target = await server.database();
  await loadedTurtle('ex:a a ex:Boat ; ex:tag "x", "y" ; ex:name "Ada" ; ex:size "2"^^xsd:short .', target);
  await loadedTurtle(
    'ex:a a ex:Placement ; ex:tag "z" ; foaf:name "Other" ; ex:size 3 . ex:b a ex:Placement .',
    target,
  );
  await assertIsomorphic(
    quadsOf((await dumped(target)).text),
    turtle(
      'ex:a a ex:Boat, ex:Placement ; ex:tag "x", "y", "z" ; ex:name "Ada" ; foaf:name "Other" ; ex:size 3 . ex:b a ex:Placement .',
    ),
  );
  const [boat] = await server.documents(target, 'Boat');
  assert.deepEqual([boat.name, boat.foaf_name, boat.tag], ['Ada', 'Other', ['x', 'y', 'z']]);
});

test('hundreds of classes make 25 collections', async () => {
  const text = Array.from({ length: 300 }, (_, index) => `ex:s${index} a ex:C${index} .`).join('\n');
  assert.equal(Object.keys((await loadedTurtle(text, { to: folderWith() })).collections).length, 25);
});

test('a stored model of a later format is refused', async () => {
  const target = await server.database({ 'mjld.model': [{ _id: { collection: 'a' }, format: 3 }] });
  await assert.rejects(dumped(target), /format 3.*Upgrade/);
  await assert.rejects(loadedTurtle('ex:a ex:b 1 .', target), /format 3.*Upgrade/);
});

test('a list of tens of thousands of items loads, in any order', async () => {
  const items = Array.from({ length: scaled(25_000) }, (_, index) => index);
  const [first, second] = [await server.database(), await server.database()];
  await loadedTurtle(`ex:a ex:items (${items.join(' ')}) .`, first);
  await loaded(shuffled((await dumped(first)).text), { ...second, memory: 2 });
  assert.deepEqual((await server.documents(second, 'resources'))[0].items, items);
});

test('a subject that is too large or too deep for a document is named', async () => {
  const target = await server.database();
  await assert.rejects(
    loadedTurtle(`ex:ok ex:p 1 . ex:big ex:p "${'x'.repeat(9e6)}", "${'y'.repeat(9e6)}" .`, target),
    /vocab\/big>: .*16 MB/,
  );
  await assert.rejects(
    loadedTurtle(`ex:deep ex:p ${'[ ex:p '.repeat(5000)} 1 ${']'.repeat(5000)} .`, target),
    /vocab\/deep>.*180 levels/,
  );
  assert.deepEqual(await server.contents(target), {});
});

test('a dump under another base gets a warning that names it', async () => {
  const { text } = await dumped({ from: join(ROOT, 'samples', 'shop'), base: 'https://b.example' });
  assert.match((await loaded(text, { to: folderWith() })).warnings[0].message, /--base https:\/\/b\.example/);
});

test('graphs are merged and counted, or one is chosen', async () => {
  const text = 'ex:a ex:p 0 . ex:g { ex:a ex:p 1 } ex:h { ex:a ex:p 1, 2 }';
  assert.equal((await loadedTurtle(text, { to: folderWith() })).graphs, 3);
  const target = await server.database();
  const { counts } = await loadedTurtle(text, { ...target, graph: 'http://example.org/vocab/h' });
  assert.deepEqual([counts['other-graph'].total, (await server.documents(target, 'resources'))[0].p], [2, [1, 2]]);
});

test('a later load that widens a field leaves the earlier file identical, and --drop says what it leaves', async () => {
  const target = await server.database();
  await loadedTurtle('ex:a a ex:P ; ex:n 1 .', target);
  await loadedTurtle('ex:c a ex:P ; ex:n 1, 2 . ex:d ex:n 3 .', target);
  assert.equal((await loadedTurtle('ex:a a ex:P ; ex:n 1 .', { ...target, mode: 'insert' })).unchanged, 1);
  assert.match(
    (await loadedTurtle('ex:d a ex:P .', { ...target, drop: true })).warnings[0].message,
    /--drop left resources/,
  );
});

test('split warns of blank nodes that parts would share', async () => {
  const target = await server.database();
  await loadedTurtle('ex:a ex:p _:s . ex:b ex:p _:s . _:s ex:n 1 .', target);
  const warnings = [];
  await split({ ...target, parts: 2, onWarning: ({ message }) => warnings.push(message) });
  assert.match(warnings.join(), /resources holds blank nodes/);
});
