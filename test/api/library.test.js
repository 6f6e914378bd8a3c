import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import mongoose from 'mongoose';
import { Store } from 'n3';
import * as library from '#src/index.js';
import * as plugin from '#src/mongoose.js';
import { mixedDocuments } from '../helpers/faults.js';
import { ROOT } from '../helpers/files.js';
import { assertIsomorphic, dumped, loaded, quadsOf, turtle } from '../helpers/graphs.js';
import { useServer } from '../helpers/server.js';

const { dumpQuads, loadQuads } = library;
const server = useServer();

test('the exports are these, and no others', () => {
  const functions = [
    'createConverter',
    'createHandler',
    'diff',
    'dump',
    'dumpQuads',
    'init',
    'load',
    'loadQuads',
    'query',
    'schema',
    'split',
    'sync',
    'verify',
  ];
  assert.deepEqual(Object.keys(library), ['DataError', 'MjldError', 'PartialLoadError', 'UsageError', ...functions]);
  assert.deepEqual(Object.keys(plugin), ['default', 'jsonLdPlugin']);
});

test("the caller's client is used and left open, with progress and a signal", async () => {
  const { client } = server;
  const [{ db }, target] = [await server.database({ t: mixedDocuments(3000) }), await server.database()];
  const progress = [];
  const { text } = await dumped({ client, db, onProgress: (step) => progress.push(step) });
  assert.deepEqual(progress.at(-1), { phase: 'dumping', unit: 'documents', done: 3000, total: 3000 });
  for (const run of [
    (options) => dumped({ client, db, ...options }),
    (options) => loaded(text, { client, db: target.db, ...options }),
  ]) {
    const controller = new AbortController();
    await assert.rejects(run({ signal: controller.signal, onProgress: () => controller.abort() }), {
      name: 'AbortError',
    });
  }
  assert.equal((await loaded(text, { client, db: target.db })).inserted, 3000);
  assert.equal(await client.db(target.db).collection('t').countDocuments(), 3000);
});

test('quads go out and come in as RDF/JS streams', async () => {
  const source = await server.database({ t: mixedDocuments(1000) });
  const stream = dumpQuads(source);
  const store = new Store();
  await new Promise((resolve, reject) => store.import(stream).on('end', resolve).on('error', reject));
  assert.equal(store.size, (await stream.summary).quads);
  for (const quads of [() => dumpQuads(source), () => store, () => store.match()]) {
    const target = await server.database();
    await loadQuads(quads(), target);
    assert.deepEqual(await server.documents(target, 't'), await server.documents(source, 't'));
  }
  const early = dumpQuads(source);
  for await (const quad of early) if (quad.subject.termType === 'NamedNode') break;
  await assert.rejects(early.summary, { name: 'AbortError' });
  await assert.rejects(loadQuads(dumpQuads({ ...source, collections: ['none'] }), source), /no collection none/);
});

test('a Mongoose schema serves as a model, and the plugin converts its documents', async (t) => {
  const connection = await mongoose.createConnection(`${server.uri}/mongoose`).asPromise();
  t.after(() => connection.close());
  const paths = {
    surname: { type: String, required: true, '@context': { '@id': 'foaf:surname' } },
    knows: [{ type: mongoose.Schema.Types.ObjectId, ref: 'Person', '@context': { '@id': 'foaf:knows' } }],
    home: { city: { type: String, '@context': 'schema:addressLocality' } },
    password: { type: String, select: false },
    tokens: [{ type: String, select: false }],
  };
  const Person = connection.model(
    'Person',
    new mongoose.Schema(paths, {
      '@context': { '@id': 'foaf:Person', 'owl:sameAs': { '@id': 'schema:Person' } },
    }).plugin(plugin.jsonLdPlugin),
  );
  const id = '507f1f77bcf86cd799439011';
  await Person.create({ _id: id, surname: 'Doe', knows: [id], home: { city: 'Oban' }, password: 'x', tokens: ['y'] });
  const person = await Person.findById(id).populate('knows');
  const expected = turtle(
    `<person/${id}> a foaf:Person ; foaf:surname "Doe" ; foaf:knows <person/${id}> ; s:home [ schema:addressLocality "Oban" ] .`,
  );
  await assertIsomorphic(quadsOf(JSON.stringify(await person.toJsonLd()), 'jsonld'), expected);

  const options = { client: connection.getClient(), model: Person };
  const { text } = await dumped({ ...options, db: 'mongoose' });
  await assertIsomorphic(quadsOf(text), expected);
  assert.equal((await loaded(text, { ...options, db: 'mongoose-copy' })).collections.people.inserted, 1);
  const back = await Person.fromJsonLd(await person.toJsonLd({ classIris: 'same-as' }));
  assert.deepEqual([back instanceof Person, back.id, back.home.city, String(back.knows[0])], [true, id, 'Oban', id]);
  assert.match(await Person.toOntology({ format: 'turtle' }), /owl:equivalentClass schema:Person/);
});

test('a collection that is not given as a list is refused, not ignored', async () => {
  for (const options of [{ collection: 't' }, { collections: 't' }])
    await assert.rejects(dumped({ from: join(ROOT, 'samples', 'shop'), ...options }), library.UsageError);
});
