import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { parse } from 'yaml';
import { bsonLines } from '../helpers/documents.js';
import { fileWith, folderWith, ROOT } from '../helpers/files.js';
import { dumped, loadedTurtle } from '../helpers/graphs.js';
import { folderOf, forMadeUp, madeUpOneWay, MARK } from '../helpers/made-up-models.js';
import { checkQueries } from '../helpers/made-up-queries.js';
import { thinned } from '../helpers/scale.js';
import { useServer } from '../helpers/server.js';

const server = useServer();
const modelOf = (text, files) => join(folderWith({ ...files, 'model.yaml': text }), 'model.yaml');

/** Only a strict query checks the fields that it does not need. So the others are compared on things that `dump` accepts. */
async function dropRejected(collections, options) {
  const numbers = [];
  const onReject = ({ at }) => numbers.push(Number(/(\d)\D*$/.exec(at.id)[1]));
  await dumped({ ...options, from: folderOf(collections), onError: 'skip', onReject });
  collections.things = collections.things.filter((_, number) => !numbers.includes(number));
}

describe("a query over a made-up model has Oxigraph's answer over the dump, and shows nothing private", () => {
  const ways = {
    'documents that fit': [0, {}],
    'documents that do not fit': [0.2, {}],
    'a graph for each document': [0.1, { graph: 'document' }],
    'skolem IRIs': [0.1, { skolem: true }],
    'a strict model': [0.03, { strict: true, onError: 'skip' }],
    'lists and checked links': [0.1, { arrays: 'list', checkLinks: true }],
    files: [0.1, {}],
    'no model': [0.1, { model: 'none' }],
  };
  for (const [index, [name, [misfits, flags]]] of Object.entries(ways).entries())
    test(name, () =>
      forMadeUp(
        { runs: 1, misfits, make: (seed) => madeUpOneWay(9 * seed + index, misfits) },
        async ({ model, collections, pick }) => {
          if (!flags.strict) await dropRejected(collections, { model, ...flags });
          const source = name === 'files' ? { from: folderOf(collections) } : await server.database(collections);
          const seed = index + 10 * pick([...Array(1000).keys()]);
          const terms = await checkQueries({ ...source, model, ...flags }, { runs: 12, seed });
          if (flags.model !== 'none')
            assert.deepEqual(
              terms.filter((term) => term?.includes(MARK)),
              [],
            );
        },
      ),
    );
});

describe("a query has Oxigraph's answer over the dump", () => {
  test('of a loaded graph with blank nodes, lists and languages', async () => {
    const place = await server.database();
    await loadedTurtle(
      `ex:a a foaf:Person, ex:Cook; foaf:name "Ann"@en-GB, "Anna"@de, "A"; foaf:knows ex:b, _:both;
         ex:steps (1 "two" ex:b (3) [ ex:p 4.5 ]), (); ex:home [ a ex:Place; ex:in [ foaf:name "Ely"; ex:near ex:b ] ].
       ex:b a foaf:Person; foaf:knows _:both; ex:born "1990-01-02"^^xsd:date; ex:odd "01"^^xsd:integer, "x"^^ex:type.
       _:both foaf:name "Both"; foaf:knows _:other. _:other foaf:knows _:both. [] foaf:name "Nobody".`,
      place,
    );
    await checkQueries({ ...place, model: 'none' }, { runs: 40 });
  });

  test('of graphs that a load kept', async () => {
    const place = await server.database();
    await loadedTurtle(
      `ex:a foaf:name "Ann"; ex:home [ ex:in "Ely" ].
       ex:g { ex:a foaf:name "Ann", "Anna"; foaf:knows ex:b. ex:b a foaf:Person; ex:home [ ex:in "Ayr" ] }
       ex:h { ex:b a foaf:Person; ex:steps (1 2) }`,
      { ...place, keepGraphs: true, format: 'trig' },
    );
    await checkQueries({ ...place, model: 'none' }, { runs: 30 });
  });

  test('of a language map, however its tags are spelled', async () => {
    const tags = ['eng-Latn', 'iw-IL', 'zh-HANS', 'eN', 'de-CH-1901'];
    const model = { Era: { _id: 'Int32', name: { type: 'String', '@context': { '@container': '@language' } } } };
    model.Era['@collection'] = 'eras';
    const place = await server.database({ eras: tags.map((tag, _id) => ({ _id, name: { [tag]: 'Villanovan' } })) });
    const given = tags.map((tag) => `SELECT * { ?era ?name "Villanovan"@${tag} }`);
    await checkQueries({ ...place, model }, { runs: 5, given });
  });

  test('of a link that is stated from both ends', async () => {
    const model = modelOf(`
Person:
  '@collection': people
  _id: Int32
  children: {'@context': schema:children, type: [Int32], ref: Person}
  parents: {'@context': {'@reverse': schema:children}, type: [Int32], ref: Person}
  pupils: {'@context': {'@reverse': schema:sponsor}, type: [Int32], ref: Person}`);
    const people = [
      { _id: 1, children: [2, 3], parents: [9], pupils: [2, 9] },
      { _id: 2, parents: [1, 4, 2], children: [2], pupils: [2] },
      { _id: 3, parents: [1, 1, 9] },
      { _id: 4 },
    ];
    await checkQueries({ ...(await server.database({ people })), model }, { runs: 30 });
  });

  test('of an object with an IRI that several documents hold, under a context', async () => {
    const terms = { '@vocab': 'http://schema.org/', id: '@id', _id: null, by: { '@reverse': 'author' } };
    const maker = { id: 'http://ex.example/maker', name: 'Maker', address: { city: 'Ely' } };
    const things = [
      { _id: 1, id: 'http://ex.example/1', maker, by: { id: 'http://ex.example/2' } },
      { _id: 2, id: 'http://ex.example/2', maker: { ...maker, tel: 5 }, author: { id: 'http://ex.example/1' } },
      { _id: 3, id: 'http://ex.example/3', name: 'Three', parts: [{ id: 'http://ex.example/4', name: 'Four' }] },
      { _id: 4, id: 'http://ex.example/4', name: 'Four', parts: [{ id: 'http://ex.example/3', size: 3 }] },
    ];
    const context = fileWith('context.jsonld', JSON.stringify({ '@context': terms }));
    await checkQueries({ ...(await server.database({ things })), context }, { runs: 30 });
  });

  test('of a named object that several documents hold, with a blank node and a list in it', async () => {
    const model = modelOf(`
Thing:
  '@collection': things
  _id: Int32
  maker:
    '@context': schema:brand
    '@iri': maker/{code}
    fields:
      code: String
      home: {'@context': schema:address, fields: {city: {'@context': schema:name, type: String}}}
      marks: {'@context': {'@id': schema:award, '@container': '@list'}, type: [String]}`);
    const maker = { code: 'a', home: { city: 'Ely' }, marks: ['x', 'y'] };
    const things = [maker, maker, { ...maker, home: { city: 'Ayr' } }].map((own, _id) => ({ _id, maker: own }));
    const given = ['address', 'award', 'name'].map((name) => `SELECT * { ?s <http://schema.org/${name}> ?o }`);
    await checkQueries({ ...(await server.database({ things })), model }, { runs: 20, given });
  });

  test('of blank nodes that a document only includes', async () => {
    const things = [{ _id: 'a', '@included': [{ size: 1, name: 'One' }] }];
    const context = fileWith('context.jsonld', '{"@vocab": "http://schema.org/"}');
    const given = ['SELECT * { ?s <http://schema.org/size> ?size; <http://schema.org/name> ?name }'];
    await checkQueries({ ...(await server.database({ things })), context }, { runs: 3, given });
  });

  const half = (name) => `
${name}:
  '@collection': ${name}
  '@context': schema:Thing
  '@iri': http://ex.example/{code}
  name: {'@context': schema:name, type: String}
  home: {'@context': schema:address, fields: {city: String}}`;
  const One = [
    { _id: 1, code: 'a', name: 'Same', home: { city: 'Ely' } },
    { _id: 2, code: 'b', name: 'First' },
  ];
  const Two = [
    { _id: 3, code: 'b', name: 'Second' },
    { _id: 4, code: 'a', name: 'Same', home: { city: 'Ely' } },
  ];

  test('of two collections that describe one IRI', async () =>
    checkQueries(
      { ...(await server.database({ One, Two })), model: modelOf(half('One') + half('Two')) },
      { runs: 30 },
    ));

  // These hold the odd values, and each feature of the mapping language.
  const folder = join(ROOT, 'test', 'mapping', 'cases');
  const cases = readdirSync(folder)
    .filter((file) => file.endsWith('.yaml'))
    .flatMap((file) => parse(readFileSync(join(folder, file), 'utf8')))
    .filter(({ documents, exit, args, 'dump-args': more }) => documents && !exit && !args && !more);
  for (const { name, documents, model, files, context } of thinned(cases, 8))
    test(`of the case: ${name}`, async () => {
      const stored = Object.entries(documents).map(([collection, lines]) => [collection, bsonLines(lines)]);
      const mapping = context
        ? { context: fileWith('context.jsonld', context) }
        : { model: model ? modelOf(model, files) : 'none' };
      await checkQueries({ ...(await server.database(Object.fromEntries(stored))), ...mapping }, { runs: 4 });
    });
});
