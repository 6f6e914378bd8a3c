import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { parse } from 'yaml';
import { bsonLines } from '../helpers/documents.js';
import { DATA, fileWith, folderWith, NEEDS_DATA, ROOT } from '../helpers/files.js';
import { dumped, loaded, loadedTurtle, seeded } from '../helpers/graphs.js';
import { scaled, thinned } from '../helpers/scale.js';
import { useServer } from '../helpers/server.js';
import { checkFragments, checkSubjects, fragment, serving } from '../helpers/serving.js';
import { load } from '#src/index.js';

const server = useServer();
const sample = (name) => join(ROOT, 'samples', name);
const modelOf = (text, files) => join(folderWith({ ...files, 'model.yaml': text }), 'model.yaml');

function check(options, { patterns = 10, pageSize = 23, subjects = Infinity } = {}) {
  const random = seeded(Number(process.env.SEED ?? 1));
  const pick = (items) => items[Math.floor(random() * items.length)];
  return serving({ ...options, pageSize }, async (site) => {
    const quads = await checkFragments(site, options, pick, scaled(patterns));
    const some = new Set(quads.slice(0, subjects).map(({ subject }) => subject.value));
    if (subjects === Infinity) await checkSubjects(site, quads);
    else for (const iri of some) if (iri.includes(':')) assert.ok((await fragment(site, [iri])).length > 0, iri);
  });
}

/** No test writes, so each sample is loaded once. */
const samples = new Map();

async function sampleDatabase(name) {
  if (samples.has(name)) return samples.get(name);
  const place = await server.database();
  await loaded((await dumped({ from: sample(name) })).text, { ...place, model: 'none' });
  samples.set(name, place);
  return place;
}

describe('the fragments are the dump, and each pattern gives its matches once', () => {
  test('the shop', async () => check({ ...(await sampleDatabase('shop')), model: sample('shop.yaml') }));

  test('the cinema, with no model', async () =>
    check({ ...(await sampleDatabase('cinema')), model: 'none' }, { pageSize: 100 }));

  test('the countries', NEEDS_DATA, async () => {
    const model = sample('countries.yaml');
    const [collection] = Object.values(parse(readFileSync(model, 'utf8'))).flatMap((own) => own['@collection'] ?? []);
    const lines = readFileSync(join(DATA, 'mongo/mongodb-json-files/countries-small.json'), 'utf8').split('\n');
    const place = await server.database({ [collection]: bsonLines(lines.slice(0, 6).join('\n')) });
    await check({ ...place, model }, { pageSize: 100 });
  });

  for (const view of [
    { classIris: 'same-as', propertyIris: 'all' },
    { propertyIris: 'internal', arrays: 'seq', graph: 'document' },
    { arrays: 'list', checkLinks: true },
  ])
    test(`the view ${JSON.stringify(view)}`, async () =>
      check({ ...(await sampleDatabase('shop')), model: sample('shop.yaml'), ...view }, { pageSize: 40 }));

  test('a foreign graph with blank nodes, lists and languages', async () => {
    const place = await server.database();
    await loadedTurtle(
      `ex:a a foaf:Person, ex:Cook; foaf:name "Ann"@en-GB, "Anna"@de, "A"; foaf:knows ex:b, _:both;
         ex:steps (1 "two" ex:b (3) [ ex:p 4.5 ]), (); ex:home [ a ex:Place; ex:in [ foaf:name "Ely"; ex:near ex:b ] ].
       ex:b a foaf:Person; foaf:knows _:both; ex:born "1990-01-02"^^xsd:date; ex:odd "01"^^xsd:integer, "x"^^ex:type.
       _:both foaf:name "Both"; foaf:knows _:other. _:other foaf:knows _:both. [] foaf:name "Nobody".`,
      place,
    );
    await check({ ...place, model: 'none' }, { patterns: 25 });
  });

  test('graphs that a load kept', async () => {
    const place = await server.database();
    await loadedTurtle(
      `ex:a foaf:name "Ann"; ex:home [ ex:in "Ely" ].
       ex:g { ex:a foaf:name "Ann", "Anna"; foaf:knows ex:b. ex:b a foaf:Person; ex:home [ ex:in "Ayr" ] }
       ex:h { ex:b a foaf:Person; ex:steps (1 2) }`,
      { ...place, keepGraphs: true, format: 'trig' },
    );
    await check({ ...place, model: 'none' }, { patterns: 25 });
  });

  test('a published ontology', NEEDS_DATA, async () => {
    const place = await server.database();
    await load({ ...place, input: join(DATA, 'rdf/bfo/bfo-core.owl') });
    await check({ ...place, model: 'none' }, { patterns: 8, pageSize: 500, subjects: 50 });
  });

  test('a link that is stated from both ends', async () => {
    const model = modelOf(`
Person:
  '@collection': people
  _id: Int32
  children: {'@context': schema:children, type: [Int32], ref: Person}
  parents: {'@context': {'@reverse': schema:children}, type: [Int32], ref: Person}`);
    const people = [
      { _id: 1, children: [2, 3], parents: [9] },
      { _id: 2, parents: [1, 4, 2], children: [2] },
      { _id: 3, parents: [1, 1, 9] },
      { _id: 4 },
    ];
    await check({ ...(await server.database({ people })), model }, { patterns: 30, pageSize: 2 });
  });

  const context = { '@vocab': 'http://schema.org/', id: '@id', _id: null, by: { '@reverse': 'author' } };
  const maker = { id: 'http://ex.example/maker', name: 'Maker', address: { city: 'Ely' } };

  test('an object with an IRI that several documents hold, under a context', async () => {
    const things = [
      { _id: 1, id: 'http://ex.example/1', maker, by: { id: 'http://ex.example/2' } },
      { _id: 2, id: 'http://ex.example/2', maker: { ...maker, tel: 5 }, author: { id: 'http://ex.example/1' } },
      { _id: 3, id: 'http://ex.example/3', name: 'Three', parts: [{ id: 'http://ex.example/4', name: 'Four' }] },
      { _id: 4, id: 'http://ex.example/4', name: 'Four', parts: [{ id: 'http://ex.example/3', size: 3 }] },
    ];
    const file = fileWith('context.jsonld', JSON.stringify({ '@context': context }));
    await check({ ...(await server.database({ things })), context: file }, { patterns: 30, pageSize: 3 });
  });

  test('two collections that describe one IRI', async () => {
    const half = (name) => `
${name}:
  '@collection': ${name}
  '@context': schema:Thing
  '@iri': http://ex.example/{code}
  name: {'@context': schema:name, type: String}
  home: {'@context': schema:address, fields: {city: String}}`;
    const place = await server.database({
      One: [
        { _id: 1, code: 'a', name: 'Same', home: { city: 'Ely' } },
        { _id: 2, code: 'b', name: 'First' },
      ],
      Two: [
        { _id: 1, code: 'b', name: 'Second' },
        { _id: 2, code: 'a', name: 'Same', home: { city: 'Ely' } },
      ],
    });
    await check({ ...place, model: modelOf(half('One') + half('Two')) }, { pageSize: 2 });
  });

  // These hold the odd values, and each feature of the mapping language.
  const folder = join(ROOT, 'test', 'mapping', 'cases');
  const cases = readdirSync(folder)
    .filter((file) => file.endsWith('.yaml'))
    .flatMap((file) => parse(readFileSync(join(folder, file), 'utf8')));
  const isServed = ({ documents, exit, args, 'dump-args': more, model = '' }) =>
    documents && !exit && !args && !more && !model.includes('@pipeline');
  for (const { name, documents, model, files, context: text } of thinned(cases.filter(isServed), 3))
    test(name, async () => {
      const stored = Object.entries(documents).map(([collection, lines]) => [collection, bsonLines(lines)]);
      const mapping = text
        ? { context: fileWith('context.jsonld', text) }
        : { model: model ? modelOf(model, files) : 'none' };
      await check({ ...(await server.database(Object.fromEntries(stored))), ...mapping }, { patterns: 3 });
    });
});

describe("by the server's profiler", () => {
  const API = 'http://example.org/api/';
  const SCHEMA = 'http://schema.org/';

  /** The queries that a fragment takes, after a first request has filled the caches. */
  async function profiled(site, { db: name }, pattern, matches) {
    const db = server.client.db(name);
    await db.command({ profile: 2 });
    assert.equal((await fragment(site, pattern)).length, matches);
    await db.command({ profile: 0 });
    const reads = { $or: ['find', 'aggregate'].map((key) => ({ [`command.${key}`]: { $nin: [null, 'mjld.model'] } })) };
    const queries = await db.collection('system.profile').find(reads).toArray();
    await db.collection('system.profile').drop();
    const examined = queries.reduce((sum, { docsExamined }) => sum + docsExamined, 0);
    assert.ok(
      examined <= 10 * matches,
      `${pattern} read ${examined} documents: ${JSON.stringify(queries.map(({ command }) => command))}`,
    );
    return queries;
  }

  test('a subject is one lookup, and a literal, a link and the node of a value use their indexes', async () => {
    const model = modelOf(`
Person:
  '@collection': people
  _id: Int32
  name: {'@context': schema:name, type: String}
  boss: {'@context': schema:sponsor, refOne: Person}
  town: {'@context': schema:location, type: String, '@iri': 'town/{.}', '@label': schema:alternateName}`);
    const people = Array.from({ length: 600 }, (_, id) => ({
      _id: id,
      name: `n${id}`,
      boss: id >> 1,
      town: `t${id % 200}`,
    }));
    const place = await server.database({ people });
    for (const key of ['name', 'boss', 'town'])
      await server.client
        .db(place.db)
        .collection('people')
        .createIndex({ [key]: 1 });
    await serving({ ...place, model }, async (site) => {
      assert.equal((await profiled(site, place, [`${API}person/300`], 4)).length, 1);
      assert.equal((await profiled(site, place, [undefined, `${SCHEMA}name`, '"n300"'], 1)).length, 1);
      await profiled(site, place, [undefined, `${SCHEMA}sponsor`, `${API}person/200`], 2);
      await profiled(site, place, [undefined, `${SCHEMA}location`, `${API}town/t7`], 3);
      await profiled(site, place, [`${API}town/t7`], 1);
    });
  });

  test('so does a type in a collection that a load inferred', async () => {
    const place = await server.database();
    const lines = Array.from(
      { length: 300 },
      (_, id) => `ex:n${id} a ex:Common${id === 150 ? ', ex:Rare' : ''}; foaf:name "n${id}".`,
    );
    await loadedTurtle(lines.join('\n'), place);
    for (const [collection] of Object.entries(await server.contents(place)))
      for (const key of Object.keys(
        (await server.documents(place, collection)).find(({ _id }) => _id.endsWith('n150')) ?? {},
      ))
        await server.client
          .db(place.db)
          .collection(collection)
          .createIndex({ [key]: 1 });
    await serving({ ...place, model: 'none' }, async (site) => {
      await profiled(
        site,
        place,
        [undefined, 'http://www.w3.org/1999/02/22-rdf-syntax-ns#type', 'http://example.org/vocab/Rare'],
        1,
      );
      await profiled(site, place, [undefined, 'http://xmlns.com/foaf/0.1/name', '"n7"'], 1);
      assert.equal((await profiled(site, place, ['http://example.org/vocab/n7'], 2)).length, 1);
    });
  });
});
