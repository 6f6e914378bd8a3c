import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { Parser, Store as Dataset } from 'n3';
import Validator from 'rdf-validate-shacl';
import { parse } from 'yaml';
import { init, load, schema } from '#src/index.js';
import { document } from '../helpers/arbitraries.js';
import { assertMessage, mjld } from '../helpers/cli.js';
import { publicCollections, readCollection } from '../helpers/documents.js';
import { DATA, fileWith, folderWith, NEEDS_DATA, ROOT } from '../helpers/files.js';
import { assertIsomorphic, dumped, PREFIXES, quadsOf, turtle } from '../helpers/graphs.js';
import { scaled } from '../helpers/scale.js';
import { useServer } from '../helpers/server.js';

const server = useServer();
const SHOP = { from: join(ROOT, 'samples', 'shop'), model: join(ROOT, 'samples', 'shop.yaml') };

async function violations(shapes, data) {
  const [shapeGraph, dataGraph] = [shapes, data].map((text) => new Dataset(new Parser().parse(text)));
  const { results } = await new Validator(shapeGraph, { maxNodeChecks: 0 }).validate(dataGraph);
  return results.map(
    ({ path, value, sourceConstraintComponent }) =>
      `${path?.value} ${value?.value} ${sourceConstraintComponent.value.split('#')[1]}`,
  );
}

test(
  'a model from init drops no field of the public collections, and its shapes accept the dump',
  NEEDS_DATA,
  async () => {
    for (const [name, from] of publicCollections()) {
      const { text, secrets } = await init({ from, sample: 'all' });
      const model = fileWith('m.yaml', text);
      const { text: quads, counts, warnings } = await dumped({ from, model });
      assert.deepEqual(
        [name, secrets, counts.unmapped, counts.misfit, counts.repeat, counts.id, warnings],
        [name, [], undefined, undefined, undefined, undefined, []],
      );
      assert.deepEqual(await violations(await schema({ model, as: 'shacl' }), quads), []);
    }
  },
);

test('init sees a map, and a reference to a key that is not quite unique', NEEDS_DATA, async () => {
  const paths = new Map(publicCollections());
  const source = await server.database(
    Object.fromEntries(['accounts', 'customers'].map((name) => [name, readCollection(paths.get(name))])),
  );
  for (const options of [source, { from: join(DATA, 'mongo', 'sample_analytics'), sample: 'all' }]) {
    const { text } = await init(options);
    assert.match(text, /^ {2}tier_and_details: .*Object.*a map/m);
    assert.match(text, /^ {2}accounts: .*points to accounts\.account_id .*not unique/m);
    assert.equal(text.match(/points to/g).length, 1);
  }
});

test('init finds references, leaves secrets out, says how much it read, and never overwrites unasked', async () => {
  const cwd = folderWith();
  const words = ['init', '--from', SHOP.from];
  assert.match(
    (await mjld([...words, '--sample', '2'], { cwd })).stderr,
    /read 2 of more[^]*--sample all[^]*customers\.passwordHash/,
  );
  assertMessage(await mjld(words, { cwd, exit: 2 }), /mjld\.yaml exists.*--force/);
  await mjld([...words, '--force'], { cwd });
  const text = readFileSync(join(cwd, 'mjld.yaml'), 'utf8');
  const { Order, Customer } = parse(text);
  assert.deepEqual(
    [Order.customer.refOne, Order.lines.fields.product.refOne, Customer.passwordHash],
    ['Customer', 'Product', undefined],
  );
  assert.match(text, /email: String # null in 1; try .*schema:email[^]*# passwordHash: .*secret/);
  assert.doesNotMatch((await mjld(['dump', '--from', SHOP.from], { cwd })).stdout, /hash/);
});

test('any keys make a model that reads back and names them', async () => {
  const documents = fc.sample(document, { seed: 10, numRuns: scaled(40) });
  const from = folderWith(
    Object.fromEntries(documents.map((bytes, index) => [`${index} #'\n${index % 2 ? 'S' : 's'}.bson`, bytes])),
  );
  const { text, secrets } = await init({ from, sample: 'all' });
  const { counts } = await dumped({ from, model: fileWith('m.yaml', text), onError: 'skip', strict: false });
  assert.deepEqual([counts.misfit, counts.withheld, counts['ill-typed'], counts.dangling], Array(4).fill(undefined));
  assert.deepEqual(
    Object.keys(counts.unmapped?.fields ?? {}).filter((path) => !/^[^.]*\.@/.test(path) && !secrets.includes(path)),
    [],
  );
});

test('a model from an RDF file loads that file', NEEDS_DATA, async () => {
  for (const input of [
    join(ROOT, 'samples', 'harbour.ttl'),
    join(DATA, 'rdf', 'doremus', 'genre-iaml.ttl'),
    join(DATA, 'rdf', 'periodo', 'initial-data.ttl'),
  ]) {
    const model = fileWith('m.yaml', (await init({ input })).text);
    const { counts, documents } = await load({ input, model, to: folderWith(), sameAs: 'keep' });
    assert.ok(documents > 0);
    assert.equal(counts.unmapped, undefined);
  }
});

test('a model from RDF keeps the properties of nodes in a field of mixed values', async () => {
  const text = `ex:a a ex:P ; schema:address [ a schema:Place ; schema:postalCode "1" ; schema:geo [ ex:postalCode 2 ] ] .
    ex:b a ex:P ; schema:address "Somewhere" .`;
  const [input, to] = [fileWith('in.ttl', PREFIXES + text), folderWith()];
  const model = fileWith('m.yaml', (await init({ input })).text);
  assert.deepEqual((await load({ input, model, to })).counts, {});
  await assertIsomorphic(quadsOf((await dumped({ from: to, model })).text), turtle(text));
});

test('init knows a secret by its value too', async () => {
  const document = { login: `$2b$10$${'a'.repeat(53)}`, resetCode: '1', secretary: 'Ann', tokenCount: 3 };
  assert.deepEqual((await init({ from: fileWith('t.json', JSON.stringify(document)) })).secrets, [
    't.login',
    't.resetCode',
  ]);
});

/** The model of some collections, once it has dumped them under its own `@strict`. */
async function drafted(collections) {
  const files = Object.entries(collections).map(([name, documents]) => [
    `${name}.json`,
    documents.map((one) => JSON.stringify(one)).join('\n'),
  ]);
  const from = folderWith(Object.fromEntries(files));
  const { text } = await init({ from });
  const model = parse(text);
  assert.deepEqual([model['@version'], model['@strict']], [3, true]);
  return { text, model, quads: (await dumped({ from, model: fileWith('m.yaml', text) })).text };
}

test('init proposes GeoJSON, @format, @null and @where where all the data shows them', async () => {
  const at = { type: 'Point', coordinates: [1.5, 2] };
  const { model, text, quads } = await drafted({
    rows: [
      {
        _id: 'a',
        kind: 'film',
        at,
        near: at,
        day: '13/02/2020',
        either: '01/02/2020',
        nearly: '2020-02-03',
        open: 'Y',
        size: 3,
        blank: '',
      },
      {
        _id: 'b',
        kind: 'show',
        at,
        near: { ...at, name: 'x' },
        day: '',
        either: '02/01/2020',
        nearly: '2020-02-30',
        open: 'N',
        size: 'N/A',
      },
      { _id: '', kind: 'film' },
    ],
  });
  const { near, ...rest } = model.Row;
  assert.equal(near.type, 'Object');
  assert.deepEqual(rest, {
    '@collection': 'rows',
    _id: 'String',
    kind: { type: 'String', required: true },
    at: 'GeoJSON',
    day: { type: 'String', '@format': 'dd/MM/yyyy', '@null': [''] },
    either: 'String',
    nearly: 'String',
    open: { type: 'String', '@format': 'Y|N' },
    size: { type: 'Int32', '@null': ['N/A'] },
    blank: 'String',
  });
  assert.match(text, /# '@where': \{kind: film\} #.*show[^]*either: .*dd\/MM\/yyyy and MM\/dd\/yyyy/);
  assert.match(quads, /"POINT\(1.5 2\)"[^]*"2020-02-13"/);
});

test('init joins by foreignField only if no value dangles, however late it comes', async () => {
  const ports = Array.from({ length: 400 }, (_, index) => ({ _id: index, code: `p${index}` }));
  const trips = ports.map(({ _id, code }) => ({
    _id: `t${_id}`,
    homePort: code,
    legs: [{ port: _id < 399 ? code : 'gone' }],
  }));
  const { model, text, quads } = await drafted({ ports, trips });
  assert.deepEqual(model.Trip.homePort, { refOne: 'Port', foreignField: 'code', required: true });
  assert.match(text, / port: .*String.*1 in all find no document/);
  assert.match(quads, /homePort> <[^>]*port\/399>/);
});

test('where small numbers fit several collections, the name decides, and a tie is a comment', async () => {
  const numbered = (length) => Array.from({ length }, (_, _id) => ({ _id }));
  const orders = numbered(20).map(({ _id }) => ({ _id: `o${_id}`, user_id: _id, owner_id: _id % 3 }));
  const { model, text } = await drafted({ items: numbered(30), orders, users: numbered(19) });
  assert.deepEqual([model.Order.user_id.refOne, model.Order.owner_id.type], ['User', 'Int32']);
  assert.match(text, /owner_id: .*may point to items\._id or users\._id/);
});

test('init proposes a key where a field says which item is which, and only mentions one that might', async () => {
  const order = (_id, ...skus) => ({
    _id,
    lines: skus.map((sku) => ({ quantity: 1, sku })),
    notes: skus.map((text) => ({ text })),
    parcels: skus.map(() => ({ code: 'same' })),
  });
  const lines = [order(1, 'rope', 'tar'), order(2, 'rope')].map((document) => JSON.stringify(document));
  const out = join(folderWith(), 'mjld.yaml');
  await init({ from: fileWith('orders.json', lines.join('\n')), out });
  const text = readFileSync(out, 'utf8');
  const { '@version': version, Order } = parse(text);
  assert.deepEqual(
    [version, Order.lines['@key'], Order.notes['@key'], Order.parcels['@key']],
    [3, 'sku', undefined, undefined],
  );
  assert.match(text, /add '@key': text/);
});
