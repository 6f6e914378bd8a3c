import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { load } from '#src/index.js';
import { ROOT } from '../helpers/files.js';
import { useServer } from '../helpers/server.js';
import { serving } from '../helpers/serving.js';

const server = useServer();
const sample = (name) => join(ROOT, 'samples', name);
const COLLECTIONS = ['countries-small', 'datasets', 'distributions', 'customers', 'products', 'orders', 'Entry'];

/** The tests share one database, since a collection is slow to create. */
let shared;

async function writing(model, work) {
  shared ??= server.database(Object.fromEntries(COLLECTIONS.map((name) => [name, []])));
  return serving({ ...(await shared), model, write: true }, work);
}

const DIARY = {
  '@version': 3,
  '@strict': true,
  Entry: {
    '@iri': 'entry/{code}',
    code: { type: 'String', match: '^(AB|CD)-\\d{4}$', required: true },
    day: { type: 'String', '@format': 'dd/MM/yyyy', required: true },
    stars: { type: 'Int32', min: 3, max: 5, required: true },
  },
};

function send(site, method, path, type, body) {
  const headers = { 'content-type': type, accept: 'application/json' };
  return site.request(path, { method, headers, body: typeof body === 'string' ? body : JSON.stringify(body) });
}

/** Executes each operation of the OpenAPI document, with the example of each media type that it takes. */
async function executeExamples(site) {
  const { paths } = (await site.get('/openapi.json')).json;
  const bodies = (operation) => Object.entries(operation?.requestBody.content ?? {});
  const accepted = async (method, path, [type, { example }], status) => {
    assert.ok(example, `${method} ${path} has no example in ${type}`);
    const reply = await send(site, method, path, type, example);
    assert.equal(reply.status, status, `${method} ${path} in ${type}: ${reply.text}`);
    return reply.headers.get('location');
  };
  const remove = async (path) => assert.equal((await site.request(path, { method: 'DELETE' })).status, 204, path);
  const addressOf = (form, { parameters = [], get }) => {
    const required = [...parameters, ...(get.parameters ?? [])].filter((own) => own.required);
    return required.reduce((path, { name, in: place, example }) => {
      assert.notEqual(example, undefined, `${name} of ${form} has no example`);
      const value = encodeURIComponent(example);
      return place === 'path' ? path.replace(`{${name}}`, value) : `${path}?${name}=${value}`;
    }, form);
  };

  const created = new Map();
  for (const [path, { post }] of Object.entries(paths).filter(([, item]) => item.post)) {
    const [first, ...others] = bodies(post);
    const location = await accepted('POST', path, first, 201);
    for (const body of others) {
      await remove(location);
      assert.equal(await accepted('POST', path, body, 201), location);
    }
    created.set(path, first);
  }
  assert.ok(created.size > 0);
  for (const [form, item] of Object.entries(paths)) {
    const path = addressOf(form, item);
    assert.equal((await site.get(path)).status, 200, path);
    for (const body of bodies(item.put)) await accepted('PUT', path, body, 200);
    for (const body of bodies(item.patch)) await accepted('PATCH', path, body, 200);
  }
  assert.deepEqual((await site.get('/openapi.json')).json.paths, paths, 'stored data changed the examples');

  // The example of /resource is that of the first class, which may have its own path too.
  await remove(addressOf('/resource', paths['/resource']));
  await accepted('POST', ...[...created][0], 201);
  for (const [form, item] of Object.entries(paths).reverse())
    if (item.delete && form !== '/resource') await remove(addressOf(form, item));
}

for (const name of readdirSync(sample('')).filter((file) => file.endsWith('.yaml')))
  test(`every example works under ${name}`, () => writing(sample(name), executeExamples));

test('every example works under a model with patterns', () => writing(DIARY, executeExamples));

test('every example works with no model', async () =>
  serving({ ...(await server.database({ notes: [{ text: 'a' }] })), model: 'none', write: true }, executeExamples));

test('every example works under an inferred model, whose documents are at /resource', async () => {
  const place = await server.database();
  await load({ ...place, input: sample('harbour.ttl'), jobs: 1 });
  await serving({ ...place, model: 'none', write: true }, async (site) => {
    const { paths } = (await site.get('/openapi.json')).json;
    assert.doesNotMatch(Object.keys(paths).join(' '), /\{/);
    await executeExamples(site);
  });
});

test('an error says what was expected, and names no flag', async () => {
  const detailOf = async (site, path, body, type = 'application/json') => {
    const { detail } = (await send(site, 'POST', path, type, body)).json;
    assert.doesNotMatch(detail, / --\w/);
    return detail;
  };
  await writing(sample('shop.yaml'), async (site) => {
    for (const [path, body, expected, type] of [
      ['/api/customer', '{"_id": 1, "name": "A", "name": "B"}', /^name: this key is repeated/],
      ['/api/customer', { _id: 1, name: ['A'] }, /Give a string/],
      ['/api/product', { _id: 'a', name: 'A' }, /for each language/],
      ['/api/order', { placed: 'soon' }, /Give a date, such as/],
      ['/api/order', { lines: [{ quantity: 1 }, { quantity: 0 }] }, /at lines\[1\]\.quantity/],
      ['/api/order', { '@context': `${site.url}/other` }, /Put the context in the body/, 'application/ld+json'],
    ])
      assert.match(await detailOf(site, path, body, type), expected);
  });
  await writing(DIARY, async (site) =>
    assert.match(await detailOf(site, '/api/entry', { code: 'AB-1234', day: 'soon', stars: 3 }), /dd\/MM\/yyyy/),
  );
});

test("a body may name the server's own context", () =>
  writing(sample('shop.yaml'), async (site) => {
    const body = {
      '@context': `${site.url}/context`,
      '@id': 'https://shop.example/api/customer/7',
      '@type': 'Customer',
      name: 'Åsa',
    };
    const reply = await send(site, 'POST', '/api/customer', 'application/ld+json', body);
    assert.deepEqual(reply.json, { _id: 7, name: 'Åsa' });
  }));
