import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { BSON } from 'mongodb';
import { dump, load } from '#src/index.js';
import { document } from '../helpers/arbitraries.js';
import {
  assertSameBytes,
  assertSameDocuments,
  bsonLines,
  publicCollections,
  readCollection,
  splitBson,
} from '../helpers/documents.js';
import { DATA, fileWith, folderWith, NEEDS_DATA, ROOT } from '../helpers/files.js';
import { assertIsomorphic, dumped, loaded, quadsOf, shuffled } from '../helpers/graphs.js';
import { scaled, thinned } from '../helpers/scale.js';
import { useServer } from '../helpers/server.js';

const server = useServer();
const FORMATS = ['nquads', 'ntriples', 'turtle', 'trig', 'jsonld', 'ndjsonld'];

/** Dumps, has a strict parser read the dump, loads it into a new database, and compares. */
async function assertTrip(source, { view, change, ...options } = {}) {
  const { text, format } = await dumped({ ...source, ...options, ...view });
  assert.ok(quadsOf(text, format).length > 0);
  const target = await server.database();
  await loaded(change ? change(text) : text, { ...target, ...options });
  (change || format.includes('json') ? assertSameDocuments : assertSameBytes)(
    await server.contents(target),
    await server.contents(source),
  );
}

/** Leaves out the documents whose `_id` the server takes for an earlier one's. */
async function databaseOf(documents) {
  const source = await server.database();
  for (const [index, bytes] of documents.entries())
    await server.insert(source, `c ${index % 2}`, [bytes]).catch((error) => assert.match(error.message, /E11000/));
  return source;
}

test('the public collections come back, in order and shuffled', NEEDS_DATA, async () => {
  const source = await server.database(
    Object.fromEntries(publicCollections().map(([name, path]) => [name, thinned(readCollection(path), 5)])),
  );
  await assertTrip(source);
  await assertTrip(source, { change: shuffled, memory: 0.25 });
});

test('each valid case of the BSON corpus comes back', NEEDS_DATA, async () => {
  const folder = join(DATA, 'bson-corpus');
  const cases = readdirSync(folder)
    .filter((file) => file.endsWith('.json'))
    .flatMap((file) => JSON.parse(readFileSync(join(folder, file))).valid ?? []);
  const documents = cases
    .flatMap((entry) => [entry.canonical_bson, entry.degenerate_bson ?? []].flat())
    .map((hex, index) => {
      const bytes = Buffer.concat([
        BSON.serialize({ _id: index }).subarray(0, -1),
        Buffer.from('\x03v\0'),
        Buffer.from(hex, 'hex'),
        Buffer.of(0),
      ]);
      bytes.writeInt32LE(bytes.length);
      return bytes;
    });
  assert.ok(cases.length >= 728);
  const from = fileWith('corpus.bson', Buffer.concat(documents));
  for (const format of ['nquads', 'turtle', 'jsonld']) {
    const to = folderWith();
    const { text } = await dumped({ from, format });
    quadsOf(text, format);
    await loaded(text, { to });
    (format === 'jsonld' ? assertSameDocuments : assertSameBytes)(
      { corpus: splitBson(readFileSync(join(to, 'corpus.bson'))) },
      { corpus: documents },
    );
  }
  // The server refuses arrays whose keys are not 0, 1, 2.
  const target = await server.database();
  const { errors } = await loaded((await dumped({ from })).text, { ...target, onError: 'skip' });
  assert.ok(errors.length <= 3, errors.join('\n'));
  const stored = (await server.contents(target)).corpus;
  assertSameBytes(
    { corpus: stored },
    { corpus: documents.filter((_, index) => !errors.some((error) => error.includes(`/int:${index}>`))) },
  );
  await assertTrip(target);
});

test('random documents come back, through every format and view', async () => {
  const source = await databaseOf(fc.sample(document, { seed: 1, numRuns: scaled(150) }));
  for (const format of FORMATS) await assertTrip(source, { format });
  await assertTrip(source, { change: shuffled, memory: 0.05 });
  await assertTrip(source, { view: { skolem: true, graph: 'document' }, format: 'trig' });
  await assertTrip(source, { view: { arrays: 'seq', graph: 'collection' }, format: 'jsonld' });
  await assertTrip(source, { view: { skolem: true }, format: 'ndjsonld' });
});

test('random documents come back under --lossless, whatever the model or context says', async () => {
  const source = await databaseOf(fc.sample(document, { seed: 2, numRuns: scaled(120) }));
  const fields = {
    0: 'IRI',
    1: { refMany: 'B' },
    'a.b': { '@context': 'foaf:name', '@class': 'foaf:Agent', type: ['Object'], fields: { 0: 'Date' } },
    xsd: { '@context': 'foaf:name', type: 'Int32', min: 5 },
  };
  const model = { A: { '@collection': 'c 0', _id: 'Int32', ...fields }, B: { '@collection': 'c 1', ...fields } };
  await assertTrip(source, { model, lossless: true });
  await assertTrip(source, {
    model,
    lossless: true,
    view: { propertyIris: 'all', classIris: 'all', arrays: 'set' },
    format: 'turtle',
  });
  await assertTrip(source, {
    context: { '@vocab': 'http://v.example/', _id: '@id', 1: { '@container': '@set' } },
    lossless: true,
  });
});

test('every format says the same graph', async () => {
  const from = join(ROOT, 'samples', 'shop');
  for (const model of ['none', join(ROOT, 'samples', 'shop.yaml')]) {
    const expected = quadsOf((await dumped({ from, model })).text);
    for (const format of FORMATS)
      await assertIsomorphic(quadsOf((await dumped({ from, model, format })).text, format), expected);
  }
});

test('the countries come back under --lossless, in every format and view', NEEDS_DATA, async () => {
  const model = join(ROOT, 'samples', 'countries.yaml');
  const countries = readCollection(new Map(publicCollections()).get('countries-small'));
  const some = new Set(thinned(countries, 10));
  const source = await server.database({
    'countries-small': countries.filter((country) => some.has(country) || country.cca3 === 'AND'),
  });
  const { text } = await dumped({ ...source, model });
  assert.ok(
    text.includes(
      '<https://countries.example/country/AND> <http://schema.org/geoTouches> <https://countries.example/country/FRA> .',
    ),
  );
  const views = [
    ...['internal', 'same-as', 'all'].map((iris) => ({ classIris: iris, propertyIris: iris })),
    ...['list', 'set', 'seq'].map((arrays) => ({ arrays })),
    ...['collection', 'document', 'https://g.example/'].map((graph) => ({ graph })),
    { skolem: true },
  ];
  for (const format of FORMATS) await assertTrip(source, { model, lossless: true, format });
  for (const [index, view] of views.entries())
    await assertTrip(source, {
      model,
      lossless: true,
      view,
      format: ['nquads', 'trig', 'jsonld', 'ndjsonld'][index % 4],
    });
});

test('a model takes each of its views back', async () => {
  const model = join(ROOT, 'samples', 'shop.yaml');
  const source = await server.database();
  await loaded((await dumped({ from: join(ROOT, 'samples', 'shop'), model })).text, { ...source, model });
  assert.equal((await server.documents(source, 'orders'))[0].lines[1].product, 'lamp-3');
  for (const view of [
    { classIris: 'all', propertyIris: 'all' },
    { propertyIris: 'internal', arrays: 'seq' },
    { classIris: 'same-as', arrays: 'list', skolem: true },
  ])
    await assertTrip(source, { model, view });
});

test('values that the server or the driver would alter come back', async () => {
  const source = await server.database();
  await server.client
    .db(source.db)
    .collection('t')
    .updateOne({ _id: 1 }, [{ $set: { at: new BSON.Timestamp(0n) } }], { upsert: true });
  await server.insert(source, 't', bsonLines('{"_id": null, "$first": 1, "2": 1, "1": {"$numberLong": "1"}}'));
  await server.insert(source, 'deep', [{ _id: 1, v: Array.from({ length: 175 }).reduce((inner) => [inner], 1) }]);
  await assertTrip(source);
});

test('the bytes of a dump do not depend on jobs, the source, or packing', async () => {
  const documents = Array.from({ length: 10_000 }, (_, index) => ({
    _id: index,
    text: 'é'.repeat(index % 600),
    at: [index, { deep: true }],
  }));
  const source = await server.database({ t: documents });
  const from = fileWith('t.bson.gz', gzipSync(Buffer.concat(documents.toReversed().map((one) => BSON.serialize(one)))));
  for (const format of ['nquads', 'jsonld']) {
    const { text } = await dumped({ ...source, jobs: 1, format });
    const out = join(folderWith(), 'out.gz');
    await dump({ from, model: 'none', out, jobs: 3, format });
    assert.ok(gunzipSync(readFileSync(out)).toString() === text);
    if (format !== 'nquads') continue;
    const target = await server.database();
    const first = await load({ ...target, input: out, jobs: 2 });
    assert.deepEqual([first.inserted, first.counts], [10_000, {}]);
    assert.equal((await load({ ...target, input: out, jobs: 1 })).unchanged, 10_000);
    assert.ok(
      Buffer.concat((await server.contents(target)).t).equals(Buffer.concat((await server.contents(source)).t)),
    );
  }
});

test("mongoexport's JSON keeps the types that it spells", async () => {
  const line = '{"_id": 1, "2": 2.0, "1": 9007199254740993, "d": {"$date": "2020-01-01T00:00:00.5Z"}}';
  const pretty = line.replaceAll(', ', ',\n\t').replace('{', '{\n\t');
  for (const content of [`${line}\n`, `[${line}]`, `\ufeff${pretty}\r\n`, Buffer.from(`\ufeff${line}`, 'utf16le')]) {
    const to = folderWith();
    await loaded((await dumped({ from: fileWith('t.json', content) })).text, { to });
    assertSameBytes({ t: splitBson(readFileSync(join(to, 't.bson'))) }, { t: bsonLines(line) });
  }
});

test('documents without a unique _id are blank nodes, and load as documents', async () => {
  const { text } = await dumped({ from: fileWith('t.json', '{"a": 1}\n{"a": 1}\n') });
  assert.equal(new Set(quadsOf(text).map(({ subject }) => subject.value)).size, 2);
  const target = await server.database();
  await loaded(text, target);
  assert.deepEqual(
    (await server.documents(target, 't')).map(({ a }) => a),
    [1, 1],
  );
});
