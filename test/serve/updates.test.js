// What PUT, PATCH, POST and DELETE do to stored documents, and to the fields that a client never sees.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { BSON } from 'mongodb';
import { assertProblem, S, SECRET, send } from '../helpers/club.js';
import { atFirst, LOSE_REPLY, withProxy } from '../helpers/proxy.js';
import { useServer } from '../helpers/server.js';
import { serving } from '../helpers/serving.js';

const server = useServer();
const API = 'http://example.org/api/';

async function writable(model, collections, work) {
  const place = await server.database(collections);
  await serving({ ...place, model, write: true }, (site) =>
    work({ ...site, place, stored: (collection) => server.documents(place, collection) }),
  );
}

async function write(site, method, path, json, status = 200) {
  const reply = await site.request(path, { method, json });
  assert.equal(reply.status, status, reply.text);
  return reply;
}

const ROPE = { sku: 'rope', quantity: 1, cost: 5 };
const OAR = { sku: 'oar', quantity: 3 };
const ordering = (version, keys, work) =>
  writable(
    {
      '@version': version,
      Order: { lines: { type: ['Object'], ...keys, fields: { sku: 'String', quantity: 'Int32' } } },
    },
    { Order: [{ _id: 'a', lines: [ROPE] }] },
    work,
  );

test('an edited line keeps its private cost beside a new line', () =>
  ordering(2, {}, async (site) => {
    await write(site, 'PUT', '/api/order/a', { lines: [{ sku: 'rope', quantity: 2 }, OAR] });
    assert.deepEqual((await site.stored('Order'))[0].lines, [{ ...ROPE, quantity: 2 }, OAR]);
  }));

test("a line with another key does not get the old line's cost", () =>
  ordering(3, { '@key': 'sku' }, async (site) => {
    await write(site, 'PATCH', '/api/order/a', { lines: [OAR] });
    assert.deepEqual((await site.stored('Order'))[0].lines, [OAR]);
  }));

test('a line that links to another product does not get the cost', () =>
  writable(
    {
      Product: {},
      Order: { lines: { type: ['Object'], fields: { product: { refOne: 'Product' }, quantity: 'Int32' } } },
    },
    {
      Product: [{ _id: 'rope' }, { _id: 'oar' }],
      Order: [{ _id: 'a', lines: [{ product: 'rope', quantity: 1, cost: 5 }] }],
    },
    async (site) => {
      const before = await site.stored('Order');
      const reply = await write(site, 'PUT', '/api/order/a', { lines: [{ product: 'oar', quantity: 1 }] }, 409);
      assertProblem(reply, 409, 'lines');
      assert.match(reply.json.detail, /@key/);
      assert.deepEqual(await site.stored('Order'), before);
    },
  ));

test("a key that a JSON-LD body's context drops is refused", () =>
  writable(
    { User: { name: 'String', email: 'String' } },
    { User: [{ _id: 'a', name: 'A', email: 'a@x' }] },
    async (site) => {
      const body = {
        '@context': { name: `${S}name`, email: `${S}email` },
        '@id': `${API}user/a`,
        name: 'A',
        emial: 'b@x',
      };
      const reply = await send(site, 'PUT', '/api/user/a', 'application/ld+json', JSON.stringify(body));
      assertProblem(reply, 400);
      assert.match(reply.text, /emial/);
      assert.equal((await site.stored('User'))[0].email, 'a@x');
    },
  ));

const posting = (work) =>
  writable(
    { User: { name: 'String' }, Post: { by: { refOne: 'User', foreignField: 'email' }, editor: { refOne: 'User' } } },
    {
      User: [
        { _id: 'ann', email: `ann-${SECRET}` },
        { _id: 'bob', email: `bob-${SECRET}` },
      ],
      Post: [{ _id: 'p', by: `ann-${SECRET}` }],
    },
    work,
  );

test("a reference by a private key shows its target's IRI, and a filter confirms no guess", () =>
  posting(async (site) => {
    assert.equal((await site.get('/api/post/p')).json.by, `${API}user/ann`);
    for (const type of ['application/json', 'application/ld+json', 'text/turtle', 'text/html'])
      for (const path of ['/api/post/p', '/api/post']) assert.equal((await site.get(path, type)).status, 200);
    assert.ok(!site.said.join().includes(SECRET));

    const filtered = (value) => site.get(`/api/post?by=${encodeURIComponent(value)}`);
    for (const name of [`${API}user/ann`, `${site.url}/api/user/ann`]) assert.match((await filtered(name)).text, /"p"/);
    assert.doesNotMatch((await filtered(`${API}user/bob`)).text, /"p"/);
    const [right, wrong] = [await filtered(`ann-${SECRET}`), await filtered('wrong')];
    assert.deepEqual([right.status, right.text], [wrong.status, wrong.text]);
  }));

test("a reference may be given as its target's IRI or URL, but not as an IRI of another class", () =>
  posting(async (site) => {
    for (const [name, user] of [
      [`${API}user/bob`, 'bob'],
      [`${site.url}/api/user/ann`, 'ann'],
    ]) {
      await write(site, 'PATCH', '/api/post/p', { by: name, editor: name });
      assert.deepEqual(await site.stored('Post'), [{ _id: 'p', by: `${user}-${SECRET}`, editor: user }]);
    }
    for (const field of ['by', 'editor'])
      assertProblem(await write(site, 'PATCH', '/api/post/p', { [field]: `${API}post/p` }, 422), 422, field);
    await write(site, 'PATCH', '/api/post/p', { by: `bob-${SECRET}` }, 422);
  }));

for (const [name, json] of Object.entries({
  'a date that does not exist': { built: { $date: '2024-02-30T00:00:00Z' } },
  'an array inside an array': { tags: [['a']] },
  'a string for a language map': { name: 'Ada' },
}))
  test(`${name} is refused`, () =>
    writable(
      {
        Boat: { built: 'Date', tags: ['String'], name: { type: 'String', '@context': { '@container': '@language' } } },
      },
      { Boat: [{ _id: 'a' }] },
      async (site) => {
        for (const method of ['PUT', 'PATCH']) await write(site, method, '/api/boat/a', json, 422);
        assert.deepEqual(await site.stored('Boat'), [{ _id: 'a' }]);
      },
    ));

test('with no model, an edited number keeps its stored type if it fits', () => {
  const [long, double] = [BSON.Long.fromInt, (value) => new BSON.Double(value)];
  return writable('none', { boat: [{ _id: 'a', long: long(1), double: double(1), other: long(1) }] }, async (site) => {
    await write(site, 'PATCH', '/api/boat/a', { long: 2, double: 2, other: 2.5 });
    const [bytes] = (await server.contents(site.place)).boat;
    const expected = { _id: 'a', long: long(2), double: double(2), other: double(2.5) };
    assert.deepEqual(BSON.deserialize(bytes, { promoteValues: false }), expected);
  });
});

test('under a strict model, a document with a dangling link can be mended or deleted', () =>
  writable(
    {
      '@version': 2,
      '@strict': true,
      Person: { code: 'String' },
      Film: { by: { refOne: 'Person', foreignField: 'code' } },
    },
    {
      Person: ['ann', 'bob'].map((_id) => ({ _id, code: _id })),
      Film: ['a', 'b', 'c'].map((_id) => ({ _id, by: 'ann' })),
    },
    async (site) => {
      await write(site, 'DELETE', '/api/person/ann', undefined, 204);
      await write(site, 'PATCH', '/api/film/a', { by: 'bob' });
      await write(site, 'PATCH', '/api/film/b', { by: null });
      await write(site, 'DELETE', '/api/film/c', undefined, 204);
      assert.deepEqual(await site.stored('Film'), [{ _id: 'a', by: 'bob' }, { _id: 'b' }]);
    },
  ));

test("when the database's reply is lost, the answer says where to look", async () => {
  const place = await server.database({ Boat: [] });
  const loseInsert = atFirst(
    (name) => name === 'insert',
    () => LOSE_REPLY,
  );
  await withProxy(place.uri, loseInsert, (uri) =>
    serving({ ...place, uri, model: { Boat: { name: 'String' } }, write: true }, async (site) => {
      const reply = await write(site, 'POST', '/api/boat', { name: 'Ada' }, 503);
      assert.match(reply.json.detail, /may have happened/);
      assert.equal((await site.get(reply.headers.get('location'))).json.name, 'Ada');
    }),
  );
  assert.equal((await server.documents(place, 'Boat')).length, 1);
});

test('--write names a missing unique index at its start, with the command that creates it', async () => {
  const place = await server.database({ Boat: [{ _id: 'a', sail: 'K1' }] });
  const model = { Boat: { sail: { type: 'String', unique: true } } };
  const said = (options) =>
    serving({ ...place, model, ...options }, ({ warnings }) => warnings.map(({ message }) => message).join());
  assert.match(await said({ write: true }), /createIndex\(.*sail.*unique/);
  assert.doesNotMatch(await said({}), /createIndex/);
  await server.client.db(place.db).collection('Boat').createIndex({ sail: 1 }, { unique: true });
  assert.equal(await said({ write: true }), '');
});
