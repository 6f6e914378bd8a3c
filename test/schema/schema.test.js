import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import jsonld from 'jsonld';
import { BSON } from 'mongodb';
import { Parser, Store as Dataset } from 'n3';
import { Store } from 'oxigraph';
import Validator from 'rdf-validate-shacl';
import { parse } from 'yaml';
import { schema } from '#src/index.js';
import { fileWith, folderWith, ROOT } from '../helpers/files.js';
import { assertIsomorphic, dumped, PREFIXES, quadsOf } from '../helpers/graphs.js';
import { folderOf, forMadeUp, madeUpOneWay } from '../helpers/made-up-models.js';

const SHOP = { from: join(ROOT, 'samples', 'shop'), model: join(ROOT, 'samples', 'shop.yaml') };
const PERSON = parse(readFileSync(join(ROOT, 'test', 'mapping', 'cases', 'core.yaml'), 'utf8'))[0].model;

const FLEET = `
'@types':
  Remark: {fields: {text: {type: String, required: true}, replies: {type: [Remark]}}}
Port: {'@iri': 'port/{code}', _id: Int32}
Boat:
  name: {'@context': schema:name, type: String}
  home: {refOne: Port, foreignField: _id}
  state: {type: Int32, '@values': {0: schema:InStock, 1: schema:SoldOut}}
  flags: {type: String, '@separator': ',', '@iri': 'flag/{.}', '@label': rdfs:label}
  licence: {type: IRI, '@value': 'https://licence.example/open'}
  call: {'@value': 'MV {name}'}
  remarks: [Remark]
  crew: {type: Object, of: {'@class': schema:Role, fields: {years: {type: Int32, max: 60}}}}
  gear:
    type: [Object]
    '@iri': 'boat/{../_id}/gear/{#}'
    '@variants': [{'@where': {kind: lamp}, '@class': schema:Product, fields: {watts: {type: Int32, min: 1}}}]
Ferry: {'@extends': Boat, '@where': {kind: ferry}, seats: {type: Int32, required: true}}
Note:
  '@context': {'@id': null}
  stars: {type: Int32, max: 5}
  about: {refOne: [Boat, Port], refPath: kind, foreignField: _id}
`;
const FLEET_DOCUMENTS = {
  'Port.json': '{"_id": 1, "code": "OBN"}',
  'Note.json': '{"_id": 1, "stars": 4, "kind": "Port", "about": 1}',
  'Boat.json': JSON.stringify({
    ...{ _id: 'a', kind: 'ferry', name: 'Ada', seats: 80, home: 1, state: 0, flags: 'red,blue' },
    remarks: [{ text: 'top', replies: [{ text: 'middle', replies: [{ text: 'deep' }] }] }],
    crew: { mate: { years: 33 } },
    gear: [{ kind: 'lamp', watts: 25 }, { kind: 'rope' }],
  }),
};

async function violations(shapes, data) {
  const [shapeGraph, dataGraph] = [shapes, data].map((text) => new Dataset(new Parser().parse(text)));
  const { results } = await new Validator(shapeGraph, { maxNodeChecks: 0 }).validate(dataGraph);
  return results.map(
    ({ path, value, sourceConstraintComponent }) =>
      `${path?.value} ${value?.value} ${sourceConstraintComponent.value.split('#')[1]}`,
  );
}

test('shapes accept every view, and reject each broken rule', async () => {
  const views = [
    {},
    { classIris: 'internal', propertyIris: 'all' },
    { arrays: 'list', skolem: true },
    { arrays: 'seq', classIris: 'same-as' },
  ];
  for (const view of views)
    assert.deepEqual(
      await violations(await schema({ ...SHOP, ...view, as: 'shacl' }), (await dumped({ ...SHOP, ...view })).text),
      [],
    );
  const [shapes, { text }] = [await schema({ ...SHOP, as: 'shacl', format: 'turtle' }), await dumped(SHOP)];
  const breaks = [
    ['"open"', '"lost"', /InConstraint/],
    ['"19.99"', '"-1"', /MinInclusive/],
    ['"ines@example.com"', '"ines"', /Pattern/],
    [/.*"Ines Varga".*\n/, '', /MinCount/],
    [/(.*)"Ines Varga"(.*\n)/, '$&$1"Other"$2', /MaxCount/],
    ['"5"^^', '"0"^^', /NodeConstraint|OrConstraint/],
    ['"Oban"', '"1"^^<http://www.w3.org/2001/XMLSchema#integer>', /NodeConstraint/],
  ];
  for (const [from, to, pattern] of breaks)
    assert.match((await violations(shapes, text.replace(from, to))).join(), pattern);
});

test('jsonld.toRDF under --as context agrees with dump', async () => {
  const model = fileWith('m.yaml', PERSON);
  const notes = [];
  const context = JSON.parse(await schema({ model, as: 'context', onWarning: ({ message }) => notes.push(message) }));
  const person = { _id: '123', surname: 'Doe', given: 'John', passwordHash: 'x' };
  const expected = quadsOf((await dumped({ model, from: fileWith('Person.bson', BSON.serialize(person)) })).text);
  await assertIsomorphic(
    quadsOf(await jsonld.toRDF({ ...context, ...person, '@type': 'Person' }, { format: 'application/n-quads' })),
    expected,
  );
  assert.ok(notes.some((note) => note.includes('"@type": "Person"')));

  const several = JSON.parse(await schema({ ...SHOP, as: 'context' }));
  const order = {
    _id: '65f1c0de0000000000000002',
    '@type': 'Order',
    customer: '3',
    placed: '2024-03-14T16:05:12.250Z',
    status: 'open',
    lines: [{ '@type': 'http://schema.org/OrderItem', product: 'chart-7', quantity: 1 }],
  };
  const { text } = await dumped({
    ...SHOP,
    collections: ['orders'],
    from: fileWith('orders.json', readFileSync(join(SHOP.from, 'orders.json'), 'utf8').split('\n')[1]),
  });
  await assertIsomorphic(
    quadsOf(await jsonld.toRDF({ ...several, ...order }, { format: 'application/n-quads' })),
    quadsOf(text),
  );
});

test('SPARQL finds the classes, properties and aliases of the ontology, in every format', async () => {
  const ask = (text, pattern) => {
    const store = new Store();
    store.load(text, { format: 'nq' });
    const prefixes = {
      owl: 'www.w3.org/2002/07/owl#',
      rdfs: 'www.w3.org/2000/01/rdf-schema#',
      rdf: 'www.w3.org/1999/02/22-rdf-syntax-ns#',
      foaf: 'xmlns.com/foaf/0.1/',
      schema: 'schema.org/',
    };
    return store.query(
      `${Object.entries(prefixes)
        .map(([name, iri]) => `PREFIX ${name}: <http://${iri}>`)
        .join(' ')} ASK { ${pattern} }`,
    );
  };
  const person = await schema({ model: fileWith('m.yaml', PERSON) });
  assert.ok(
    ask(
      person,
      '<http://example.org/schema.json> a owl:Ontology ; ?description "People we know" . foaf:Person a owl:Class ; owl:equivalentClass schema:Person . foaf:surname a owl:DatatypeProperty',
    ),
  );
  const shop = await schema(SHOP);
  assert.ok(ask(shop, '<https://shop.example/schema/status> rdfs:domain schema:Order ; rdfs:range ?string'));
  assert.ok(!ask(shop, 'schema:name (owl:equivalentProperty|^owl:equivalentProperty)*/(rdfs:domain|rdfs:range) ?any'));
  assert.ok(!ask(shop, '?restriction a owl:Restriction'));
  const fleet = await schema({ model: fileWith('m.yaml', FLEET) });
  const s = (name) => `<http://example.org/schema/${name}>`;
  for (const pattern of [
    `${s('Ferry')} rdfs:subClassOf ${s('Boat')}`,
    `${s('Boat')} rdfs:subClassOf [owl:onProperty schema:name ; owl:allValuesFrom ?string]`,
    `${s('home')} rdfs:domain ${s('Boat')} ; rdfs:range ${s('Port')}`,
    `${s('about')} rdfs:range/owl:unionOf/rdf:rest*/rdf:first ${s('Boat')}, ${s('Port')}`,
    `${s('watts')} rdfs:domain schema:Product . ${s('years')} rdfs:domain schema:Role`,
  ])
    assert.ok(ask(fleet, pattern), pattern);
  assert.ok(!ask(shop, '?property rdfs:domain ?one, ?other FILTER(?one != ?other)'));
  const clashing = await schema({
    model: {
      A: { name: { '@context': 'foaf:name', type: 'String' } },
      B: { name: { '@context': 'schema:name', type: 'String' } },
    },
  });
  assert.ok(!ask(clashing, 'foaf:name (owl:equivalentProperty|^owl:equivalentProperty)+ schema:name'));
  for (const format of ['turtle', 'jsonld', 'ndjsonld', 'rdfxml'])
    await assertIsomorphic(quadsOf(await schema({ ...SHOP, format }), format), quadsOf(shop));
});

test("shapes do not hold a field's values to the rules of the documents of their class", async () => {
  const model = {
    t: {
      '@context': 'schema:Person',
      name: { type: 'String', required: true },
      boss: { '@class': 'schema:Person', type: 'IRI' },
    },
  };
  const shapes = await schema({ model, as: 'shacl' });
  const dump = async (json) => (await dumped({ model, from: fileWith('t.json', json) })).text;
  assert.deepEqual(
    await violations(shapes, await dump('{"_id": 1, "name": "A", "boss": "http://other.example/1"}')),
    [],
  );
  assert.equal((await violations(shapes, await dump('{"_id": 1}'))).length, 1);
});

test('shapes accept the graph of each case of the mapping language', async () => {
  const cases = ['mapping-language.yaml', 'values.yaml'].flatMap((file) =>
    parse(readFileSync(join(ROOT, 'test', 'mapping', 'cases', file), 'utf8')),
  );
  const dumping = cases.filter(({ run, exit, rdf }) => run !== 'load' && !exit && rdf);
  assert.ok(dumping.length >= 5, `only ${dumping.length} cases were chosen`);
  for (const { name, model, files, rdf } of dumping) {
    const options = { model: join(folderWith({ ...files, 'm.yaml': model }), 'm.yaml') };
    assert.deepEqual(await violations(await schema({ ...options, as: 'shacl' }), PREFIXES + rdf), [], name);
    quadsOf(await schema(options));
    await jsonld.expand(JSON.parse(await schema({ ...options, as: 'context' })));
  }
});

test('shapes accept the dump of a made-up model', () =>
  forMadeUp({ runs: 8, make: madeUpOneWay }, async ({ model, collections }) => {
    const options = { model, onWarning() {} };
    const { text } = await dumped({ ...options, from: folderOf(collections), jobs: 1 });
    assert.deepEqual(await violations(await schema({ ...options, as: 'shacl' }), text), []);
  }));

test('shapes hold a graph to the tables, templates, constants, joins and kinds of its model', async () => {
  const options = { model: fileWith('m.yaml', FLEET), from: folderWith(FLEET_DOCUMENTS) };
  for (const view of [{}, { arrays: 'list' }, { classIris: 'all', propertyIris: 'all', skolem: true }]) {
    const [shapes, { text }] = [
      await schema({ ...options, ...view, as: 'shacl' }),
      await dumped({ ...options, ...view }),
    ];
    assert.deepEqual(await violations(shapes, text), []);
    for (const [from, to] of [
      ['InStock', 'Discontinued'],
      ['/flag/', '/banner/'],
      ['/gear/', '/kit/'],
      ['/open', '/closed'],
      ['MV Ada', 'SS Ada'],
      [/(?<=home> <\S*)port/g, 'pier'],
      [/.*seats.*\n/g, ''],
      [/.*"deep".*\n/g, ''],
      ['"33"', '"61"'],
      ['"25"', '"0"'],
      ['"4"', '"6"'],
    ])
      assert.notDeepEqual(await violations(shapes, text.replaceAll(from, to)), [], String(from));
  }
});

test('a context warns of each key that it cannot express, and follows a type that holds itself', async () => {
  const notes = [];
  const onWarning = ({ message }) => notes.push(message);
  const context = JSON.parse(await schema({ model: fileWith('m.yaml', FLEET), as: 'context', onWarning }));
  for (const what of [
    'foreignField of Boat.home',
    '@values of Boat.state',
    '@iri of Boat.flags',
    '@value of Boat.call',
    '"of" of Boat.crew',
    '@variants of Boat.gear',
    'template of Boat.gear',
    '@where of Ferry',
  ])
    assert.ok(
      notes.some((note) => note.includes(what)),
      what,
    );
  const boat = { '@type': 'Boat', state: 0, remarks: [{ replies: [{ replies: [{ text: 'deep', secret: 'x' }] }] }] };
  const text = await jsonld.toRDF({ ...context, ...boat }, { format: 'application/n-quads' });
  assert.match(text, /schema\/text> "deep"/);
  assert.doesNotMatch(text, /secret|state/);
});
