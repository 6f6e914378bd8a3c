import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { Validator } from '@seriousme/openapi-schema-validator';
import Ajv from 'ajv/dist/2020.js';
import { BSON } from 'mongodb';
import { load } from '#src/index.js';
import { findSchemathesis } from '../../scripts/find-program.js';
import { folderWith } from '../helpers/files.js';
import { forMadeUp, MARK } from '../helpers/made-up-models.js';
import { useServer } from '../helpers/server.js';
import { serving } from '../helpers/serving.js';

const server = useServer();
const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const sample = (name) => here(`../../samples/${name}`);

function shop() {
  const documentsIn = (file) => {
    const text = readFileSync(sample(`shop/${file}`), 'utf8').trim();
    const all = BSON.EJSON.parse(text.startsWith('[') ? text : `[${text.split('\n')}]`, { relaxed: false });
    return all.map((document) => Buffer.from(BSON.serialize(document)));
  };
  return server.database(
    Object.fromEntries(readdirSync(sample('shop')).map((file) => [file.replace('.json', ''), documentsIn(file)])),
  );
}

/** One for all tests, since it compiles the schema of OpenAPI at its first use. */
const validator = new Validator();

/** The document is valid, and each list gives what its schema says. */
async function checkedDocument(site) {
  const { json: api } = await site.get('/openapi.json');
  assert.deepEqual(await validator.validate(structuredClone(api)), { valid: true });
  const ajv = new Ajv({ strict: false, validateFormats: false, validateSchema: false });
  const lists = Object.keys(api.paths).filter((path) => /^\/api\/[^/]+$/.test(path));
  assert.ok(lists.length > 0, 'the document describes no list');
  for (const path of lists) {
    const { schema } = api.paths[path].get.responses[200].content['application/json'];
    const fits = ajv.compile({ ...schema, components: api.components });
    assert.ok(fits((await site.get(path)).json), `${path}: ${JSON.stringify(fits.errors)}`);
  }
  return api;
}

test('the OpenAPI document is valid for each sample model, for no model and for an inferred one', async () => {
  const inferred = await server.database({});
  await load({ ...inferred, input: sample('harbour.ttl'), jobs: 1 });
  const place = await shop();
  const models = readdirSync(sample('')).filter((name) => name.endsWith('.yaml'));
  for (const options of [
    ...models.map((name) => ({ ...place, model: sample(name), strict: false })),
    { ...place, model: 'none' },
    { ...inferred, model: 'none' },
  ])
    await serving({ ...options, write: true }, async (site) => {
      const { paths } = await checkedDocument(site);
      assert.ok(Object.values(paths).some(({ post }) => post));
    });
});

test('under any model it is valid, fits the documents and names nothing private', () =>
  forMadeUp({ runs: 8, misfits: 0 }, async ({ model, collections }) =>
    serving({ ...(await server.database(collections)), model, write: true }, async (site) => {
      const text = JSON.stringify(await checkedDocument(site));
      assert.doesNotMatch(text, new RegExp(`${MARK}|isDraft|password|secret|"hidden\\d|"state"|"kind"|"level"|@from`));
    }),
  ));

test('it has the rules of the model, and the writes and the token only where there are some', async () => {
  const model = {
    Book: {
      '@iri': 'book/{isbn}',
      isbn: { type: 'String', match: '^\\d+$', required: true },
      pages: { type: 'Int32', min: 1, required: true },
    },
  };
  const options = { ...(await server.database({})), model, token: 'sesame' };
  await serving(options, async (site) => {
    const { paths, components } = await checkedDocument(site);
    assert.deepEqual(Object.keys(paths['/api/book/{isbn}']), ['parameters', 'get']);
    assert.deepEqual(
      paths['/api/book'].get.parameters.map(({ name }) => name),
      ['pages', '_sameAs', 'isbn', 'limit', 'format'],
    );
    assert.equal(components.securitySchemes, undefined);
    assert.equal(components.schemas.Book.properties.isbn.pattern, '^\\d+$');
    assert.equal(components.schemas.Book.properties.pages.minimum, 1);
  });
  await serving({ ...options, write: true }, async (site) => {
    const { paths, components } = await checkedDocument(site);
    assert.deepEqual(paths['/api/book/{isbn}'].delete.security, [{ token: [] }]);
    assert.deepEqual(components.schemas['Book.new'].required, ['isbn', 'pages']);
    assert.deepEqual(components.schemas['Book.replacement'].required, ['pages']);
    assert.equal(components.schemas['Book.patch'].required, undefined);
  });
});

test("Swagger UI comes from the package, both below the public URL and at the server's own address", async () => {
  const publicUrl = 'https://data.example/shop';
  await serving({ ...(await server.database({})), model: 'none', publicUrl }, async (site) => {
    assert.deepEqual((await site.get('/openapi.json')).json.servers, [{ url: publicUrl }]);
    const { text } = await site.get('/docs', 'text/html');
    const urls = [...text.matchAll(/(?:src|href|data-openapi)="(?!data:)([^"]*)"/g)].map(([, url]) => url);
    assert.equal(urls.length, 5);
    for (const url of urls) {
      assert.ok(new URL(url, `${publicUrl}/docs`).href.startsWith(`${publicUrl}/`), url);
      const own = new URL(url, `${site.url}/docs`);
      assert.equal(own.origin, site.url);
      assert.equal((await site.get(own.href, '*/*')).status, 200, url);
    }
  });
});

// MJLD_API_EXAMPLES sets the requests for each operation, and adds the slow phases.
test('Schemathesis finds no fault', { timeout: 1_800_000 }, async () => {
  const program = findSchemathesis();
  const examples = process.env.MJLD_API_EXAMPLES;
  await serving({ ...(await shop()), model: sample('shop.yaml'), write: true, token: 'sesame' }, async ({ url }) => {
    const words = [
      ...['--config-file', here('schemathesis.toml'), '--no-color', 'run', `${url}/openapi.json`],
      ...['--seed', '1', '--header', 'Authorization: Bearer sesame'],
      ...(examples ? ['--max-examples', examples] : ['--max-examples', '3', '--phases', 'fuzzing']),
    ];
    await promisify(execFile)(program, words, { cwd: folderWith({}) }).catch(({ stdout, stderr }) =>
      assert.fail(stdout + stderr),
    );
  });
});
