// The ways in which stores differ. A proxy in front of a real store plays each of them.
import assert from 'node:assert/strict';
import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { sync } from '#src/index.js';
import { ROOT } from '../helpers/files.js';
import { useServer } from '../helpers/server.js';
import { useStore, withStoreProxy } from '../helpers/store.js';
import { numbered } from '../helpers/topologies.js';

const server = useServer();
const store = useStore();

async function place(documents) {
  const source = await server.database({ a: documents });
  return { ...source, model: 'none', base: `http://${source.db}.example`, endpoint: store.endpoint };
}
const collectionOf = ({ db }) => server.client.db(db).collection('a');
const through = (intercept, options) => withStoreProxy(store, intercept, (endpoint) => sync({ ...options, endpoint }));
const queryIn = (body) => (body.startsWith('query=') ? new URLSearchParams(body).get('query') : undefined);
const wide = (_id, fields) => ({
  _id,
  ...Object.fromEntries(Array.from({ length: fields }, (_, n) => [`f${n}`, `v${n}`])),
});

async function csvFor(body) {
  const request = { method: 'POST', headers: { accept: 'text/csv' }, body: new URLSearchParams(body) };
  return (await fetch(store.queryEndpoint, request)).text();
}

describe('text', () => {
  async function latin1ByDefault(body, { headers }) {
    if (/charset=utf-8/i.test(headers['content-type'])) return undefined;
    await store.update(Buffer.from(body).toString('latin1'));
    return { status: 204 };
  }

  test('reaches a store that reads Latin-1 by default', async () => {
    const options = await place([{ _id: 1, name: 'Curaçao' }]);
    await through(latin1ByDefault, options);
    await store.assertEqualsDump(options);
  });

  test("that was damaged is mended by the manual's update", async () => {
    const options = await place([{ _id: 1, name: 'Curaçao' }]);
    await through((body) => (queryIn(body) ? undefined : latin1ByDefault(body, { headers: {} })), options);
    assert.equal((await sync(options)).unchanged, 1);
    await assert.rejects(store.assertEqualsDump(options), /CuraÃ§ao/);
    const [, update] = /```sparql\n([^`]*)/.exec(readFileSync(join(ROOT, 'docs', 'sync.md'), 'utf8'));
    await store.update(update.replaceAll('BASE', options.base));
    await sync(options);
    await store.assertEqualsDump(options);
  });
});

describe('a large document', () => {
  const upTo = (lines) => (body) => (body.split('\n').length > lines ? { status: 400 } : undefined);

  test('is sent in parts, and is unchanged at the next pass', async () => {
    const options = await place([wide(1, 200), wide(2, 1)]);
    assert.equal((await through(upTo(50), options)).written, 2);
    await collectionOf(options).replaceOne({ _id: 1 }, wide(1, 150));
    await through(upTo(50), options);
    await store.assertEqualsDump(options);
    assert.equal((await sync(options)).unchanged, 2);
  });

  test('that is left unfinished is written again or deleted by the next pass', async () => {
    const stopsHalfWay = (body) => upTo(50)(body) ?? (body.includes('"v150"') ? { status: 403 } : undefined);
    for (const isDeleted of [false, true]) {
      const options = await place([wide(2, 1)]);
      await sync(options);
      await collectionOf(options).insertOne(wide(1, 200));
      await assert.rejects(through(stopsHalfWay, options), /answered 403/);
      if (isDeleted) await collectionOf(options).deleteOne({ _id: 1 });
      await sync(options);
      await store.assertEqualsDump(options);
    }
  });

  test('that is refused is skipped on request, and deletions are still sent', async () => {
    const options = await place(numbered(3));
    await sync(options);
    await collectionOf(options).replaceOne({ _id: 0 }, { ...wide(0, 5), last: 'unwelcome' });
    await collectionOf(options).deleteOne({ _id: 1 });
    const picky = (body) => (body.includes('unwelcome') ? { status: 400 } : undefined);
    const { written, rejected, deleted, errors } = await through(picky, { ...options, onError: 'skip' });
    assert.deepEqual({ written, rejected, deleted }, { written: 0, rejected: 1, deleted: 1 });
    assert.match(errors[0], /\/a\/int:0: the store refused it/);
    await collectionOf(options).deleteOne({ _id: 0 });
    await store.assertEqualsDump(options);
  });
});

describe('a result that is cut short', () => {
  for (const [name, mark] of Object.entries({
    'status 206': { status: 206 },
    'X-SQL-State': { status: 200, headers: { 'X-SQL-State': 'S1TAT' } },
  }))
    test(`is asked for again after ${name}`, async () => {
      const options = await place([{ _id: 1, name: 'old' }]);
      await sync(options);
      await collectionOf(options).updateOne({ _id: 1 }, { $set: { name: 'new' } });
      let cuts = 0;
      const cut = (body) =>
        queryIn(body)?.includes('COUNT') && cuts++ < 2 ? { ...mark, text: 'key,value\nall,0\n' } : undefined;
      await through(cut, options);
      await store.assertEqualsDump(options);
    });

  test('is read in pages, and stops the run if rows are still missing', async () => {
    const options = await place(numbered(3));
    await sync(options);
    const rowsUpTo = (most) => async (body) => {
      if (!queryIn(body)?.includes('?key <urn:mjld:hash>')) return undefined;
      return { status: 200, text: (await csvFor(body)).split(/(?<=\n)/, most + 1).join('') };
    };
    assert.equal((await through(rowsUpTo(1), options)).unchanged, 3);
    await assert.rejects(through(rowsUpTo(0), options), /cut the result of a query short/);
  });
});

describe('status 500', () => {
  const THROTTLED = { status: 500, text: '{"code":"ThrottlingException"}' };

  test('is waited out when the store throttles', async () => {
    const options = await place(numbered(1));
    let refusals = 0;
    await through((body) => (body.includes('/document/') && refusals++ < 5 ? THROTTLED : undefined), options);
    await store.assertEqualsDump(options);
  });

  test('is not blamed on a document when the store throttles or fails every update', async () => {
    for (const answer of [THROTTLED, { status: 500, text: 'disk full' }]) {
      const options = { ...(await place(numbered(1))), retryFor: 0.3, onError: 'skip' };
      let isFailing = false;
      const fail = (body) => {
        isFailing ||= body.includes('/document/');
        return isFailing ? answer : undefined;
      };
      await assert.rejects(through(fail, options), { message: /^http\S+ answered 500/ });
    }
  });
});

for (const [algorithm, hashName] of [
  ['MD5', 'md5'],
  ['SHA-256', 'sha256'],
])
  test(`Digest authentication works with ${algorithm}, and with a nonce that expires`, async () => {
    const options = await place(numbered(2));
    const digest = (text) => hash(hashName, text);
    const sent = [];
    let accepted = 0;
    const guard = (_, { url, headers: { authorization = '' } }) => {
      sent.push(authorization);
      const said = (name) => new RegExp(`\\b${name}="?([^",]*)`).exec(authorization)?.[1];
      const nonce = `n${accepted >> 1}`;
      const parts = [digest('ann:a, b:s3:cret'), nonce, said('nc'), said('cnonce'), 'auth', digest(`POST:${url}`)];
      if (said('response') === digest(parts.join(':')) && said('opaque') === 'o') return void accepted++;
      const challenge = `Digest realm="a, b", qop="auth,auth-int", nonce="${nonce}", opaque="o", algorithm=${algorithm}`;
      return { status: 401, headers: { 'WWW-Authenticate': `Basic realm="other", ${challenge}` } };
    };
    await assert.rejects(through(guard, { ...options, auth: 'Digest ann:wrong' }), /401.*Digest USER:PASSWORD/);
    await through(guard, { ...options, auth: 'Digest ann:s3:cret' });
    await store.assertEqualsDump(options);
    assert.doesNotMatch(sent.join(), /s3:cret|Basic/);
    const inUrl = (endpoint) => sync({ ...options, endpoint: endpoint.replace('//', '//ann:s3%3Acret@') });
    assert.equal((await withStoreProxy(store, guard, inUrl)).unchanged, 2);
  });

test("either of a repository's two addresses leads to the other", async () => {
  const repository = async (body, { url }) => {
    if (url !== (queryIn(body) ? '/repositories/x' : '/repositories/x/statements')) return { status: 415 };
    if (queryIn(body)) return { status: 200, text: await csvFor(body) };
    await store.update(body);
    return { status: 204 };
  };
  for (const path of ['/repositories/x', '/repositories/x/statements']) {
    const options = await place(numbered(2));
    await withStoreProxy(store, repository, (url) => sync({ ...options, endpoint: new URL(path, url).href }));
    await store.assertEqualsDump(options);
  }
});
