import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { chromium } from 'playwright-core';
import { ROOT } from '../helpers/files.js';
import { useServer } from '../helpers/server.js';
import { serving } from '../helpers/serving.js';

const server = useServer();
const sample = (name) => join(ROOT, 'samples', name);
const COLLECTIONS = ['countries-small', 'datasets', 'distributions', 'customers', 'products', 'orders', 'Entry'];

async function writing(model, work) {
  const place = await server.database(Object.fromEntries(COLLECTIONS.map((name) => [name, []])));
  return serving({ ...place, model, write: true }, work);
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

for (const name of [...readdirSync(sample('')).filter((file) => file.endsWith('.yaml')), 'a model with patterns'])
  test(`every example of a write is accepted under ${name}`, () =>
    writing(name.endsWith('.yaml') ? sample(name) : DIARY, async (site) => {
      const { paths } = (await site.get('/openapi.json')).json;
      const bodies = (operation) => Object.entries(operation.requestBody.content);
      const accepted = async (method, path, [type, { example }], status) => {
        assert.ok(example, `${method} ${path} has no example in ${type}`);
        const reply = await send(site, method, path, type, example);
        assert.equal(reply.status, status, `${method} ${path} in ${type}: ${reply.text}`);
        return reply.headers.get('location');
      };
      const lists = Object.entries(paths).filter(([path, { post }]) => post && path.startsWith('/api/'));
      assert.ok(lists.length > 0);
      for (const [path, { post }] of lists) {
        const location = await accepted('POST', path, bodies(post)[0], 201);
        for (const body of bodies(post)) {
          const deleted = await site.request(location, { method: 'DELETE' });
          assert.equal(deleted.status, 204, `${location} before ${body[0]}: ${deleted.text}`);
          assert.equal(await accepted('POST', path, body, 201), location);
        }
      }
      for (const [form, { parameters, put, patch }] of Object.entries(paths).filter(([, item]) => item.put)) {
        const valueOf = (key) => encodeURIComponent(parameters.find((own) => own.name === key).example);
        const path = (form === '/resource' ? '/resource?iri={iri}' : form).replace(/\{(.*?)\}/g, (_, key) =>
          valueOf(key),
        );
        // A document whose key is an IRI is written at /resource, and not at the path of its class.
        if (name === 'dcat.yaml' && form !== '/resource') continue;
        for (const body of bodies(put)) await accepted('PUT', path, body, 200);
        for (const body of bodies(patch)) await accepted('PATCH', path, body, 200);
      }
      assert.deepEqual((await site.get('/openapi.json')).json.paths, paths, 'stored data changed the examples');
    }));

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

test('Swagger UI sends its examples, and asks for the media type that it shows', () =>
  writing(sample('shop.yaml'), async ({ url }) => {
    const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium' });
    try {
      const page = await browser.newPage();
      page.setDefaultTimeout(20_000);
      await page.goto(`${url}/docs`);
      for (const [method, path, status, type] of [
        ['post', '/api/customer', 201, 'application/json'],
        ['put', '/api/customer/{_id}', 200, 'text/turtle'],
      ]) {
        const operation = page.locator(`.opblock-${method}`, { has: page.locator(`[data-path="${path}"]`) });
        await operation.locator('.opblock-summary-control').click();
        await operation.getByRole('button', { name: 'Try it out' }).click();
        await operation.getByLabel('Request content type').selectOption(type);
        const [response] = await Promise.all([
          page.waitForResponse((own) => own.request().method() === method.toUpperCase()),
          operation.getByRole('button', { name: 'Execute' }).click(),
        ]);
        assert.equal(response.status(), status, await response.text());
        const headers = response.request().headers();
        assert.deepEqual([headers['content-type'], headers.accept], [type, 'application/json']);
      }
    } finally {
      await browser.close();
    }
  }));
