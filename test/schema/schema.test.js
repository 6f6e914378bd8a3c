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
import { fileWith, ROOT } from '../helpers/files.js';
import { assertIsomorphic, dumped, quadsOf } from '../helpers/graphs.js';

const SHOP = { from: join(ROOT, 'samples', 'shop'), model: join(ROOT, 'samples', 'shop.yaml') };
const PERSON = parse(readFileSync(join(ROOT, 'test', 'mapping', 'cases', 'core.yaml'), 'utf8'))[0].model;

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
      '<http://example.org/schema.json> a owl:Ontology ; ?description "People we know" . foaf:Person a owl:Class ; owl:equivalentClass schema:Person . foaf:surname a owl:DatatypeProperty ; rdfs:domain foaf:Person ; rdfs:range ?string',
    ),
  );
  const shop = await schema(SHOP);
  assert.ok(
    ask(
      shop,
      'schema:customer rdfs:domain schema:Order ; rdfs:range schema:Person . schema:name rdfs:domain/owl:unionOf/rdf:rest*/rdf:first schema:Person, schema:Product',
    ),
  );
  assert.ok(!ask(shop, '?property rdfs:domain ?one, ?other FILTER(?one != ?other)'));
  const clashing = await schema({
    model: {
      A: { name: { '@context': 'foaf:name', type: 'String' } },
      B: { name: { '@context': 'schema:name', type: 'String' } },
    },
  });
  assert.ok(!ask(clashing, 'foaf:name (owl:equivalentProperty|^owl:equivalentProperty)+ schema:name'));
  for (const format of ['turtle', 'jsonld', 'ndjsonld'])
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
