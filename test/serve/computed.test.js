// Computed values, defaults and the keys for untidy input, on the server.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertProblem, S } from '../helpers/club.js';
import { useServer } from '../helpers/server.js';
import { checkFragments, checkSubjects, serving } from '../helpers/serving.js';

const server = useServer();

async function writable(model, collections, work) {
  const place = await server.database(collections);
  await serving({ ...place, model, write: true }, (site) =>
    work({ ...site, options: { ...place, model }, stored: (collection) => server.documents(place, collection) }),
  );
}

async function write(site, method, path, json, status = 200) {
  const reply = await site.request(path, { method, json });
  assert.equal(reply.status, status, reply.text);
  return reply;
}

async function writeTurtle(site, method, path, statements, status = 200) {
  const body = `@prefix s: <${S}> . @base <http://example.org/api/> . ${statements}`;
  const reply = await site.request(path, { method, body, headers: { 'content-type': 'text/turtle' } });
  assert.equal(reply.status, status, reply.text);
  return reply;
}

const hidden = (type) => ({ type, select: false });
const computed = (type, value, keys) => ({ type, '@value': value, ...keys });

const FLEET = {
  '@version': 3,
  Port: { '@iri': 'port/{= slug(name)}', name: 'String', land: 'String', code: 'Int32' },
  Boat: {
    '@encode': 'iri',
    _id: 'String',
    name: 'String',
    pin: hidden('String'),
    land: hidden('String'),
    code: hidden('Int32'),
    minutes: hidden('Int32'),
    state: { type: 'String', default: 'new' },
    home: { refOne: 'Port', localField: ['land', 'code'], foreignField: ['land', 'code'] },
    trip: computed('String', 'PT{minutes}M'),
    check: computed('String', '{= substring(sha256(pin), 0, 4)}'),
    words: computed('String', '{= split(name, " ")}', { '@iri': 'word/{.}', '@label': 'schema:name' }),
    size: computed('String', '{= minutes > 60 ? "far" : "near"}', {
      '@values': { far: 'urn:size:far', near: 'urn:size:near' },
    }),
  },
};
const OBAN = { _id: 1, name: 'Oban Bay', land: 'GB', code: 1 };
const OBAMA = { _id: 2, name: 'Obama', land: 'JP', code: 1 };
const ADA = { _id: 'Åda', name: 'Ada Two', pin: 'hush-hush', land: 'GB', code: 1, minutes: 90 };
const fleet = (work) => writable(FLEET, { Port: [OBAN, OBAMA], Boat: [ADA, { _id: 'b', land: 'hush-hush' }] }, work);

test('fragments and subjects give the computed triples of the dump, and no private input', () =>
  fleet(async (site) => {
    let turn = 0;
    const quads = await checkFragments(site, site.options, (items) => items[(turn += 7) % items.length], 60);
    await checkSubjects(site, quads);
    assert.match(site.warnings.map(({ message }) => message).join('\n'), /Port/);
    assert.equal((await site.get('/api/port/oban-bay')).json.name, 'Oban Bay');
    assert.equal((await site.get('/api/port/oban')).status, 404);
    await site.get('/api/boat/');
    assert.doesNotMatch(site.said.join(), /hush/);
  }));

for (const type of ['application/json', 'application/ld+json', 'text/turtle'])
  test(`a document that is put back as ${type} stays as it is`, () =>
    fleet(async (site) => {
      const before = [await site.stored('Boat'), await site.stored('Port')];
      for (const path of ['/api/boat/%C3%85da', '/api/boat/b', '/api/port/oban-bay']) {
        const { text: body } = await site.get(path, type);
        const reply = await site.request(path, { method: 'PUT', body, headers: { 'content-type': type } });
        assert.equal(reply.status, 200, reply.text);
      }
      assert.deepEqual([await site.stored('Boat'), await site.stored('Port')], before);
    }));

test('POST stores a default, the local fields of a join and a key that is read backwards', () =>
  fleet(async (site) => {
    await writeTurtle(site, 'POST', '/api/boat', '<boat/c> s:trip "PT5M" ; s:home <port/obama> .', 201);
    await write(site, 'POST', '/api/boat', { _id: 'd' }, 201);
    const added = (await site.stored('Boat')).filter(({ state }) => state);
    assert.deepEqual(added, [
      { _id: 'c', minutes: 5, land: 'JP', code: 1, state: 'new' },
      { _id: 'd', state: 'new' },
    ]);
  }));

test('only RDF changes the private keys behind a template and a join, and no update adds a default', () =>
  fleet(async (site) => {
    const path = '/api/boat/%C3%85da';
    const ada = async () => (await site.stored('Boat')).find(({ _id }) => _id === ADA._id);
    await write(site, 'PATCH', path, { name: 'Ada' });
    await write(site, 'PUT', path, { name: 'Ada' });
    await write(site, 'PATCH', path, { minutes: 5 }, 400);
    assert.deepEqual(await ada(), { ...ADA, name: 'Ada' });
    await writeTurtle(site, 'PUT', path, '<boat/Åda> s:name "Ada" ; s:trip "PT5M" ; s:home <port/obama> .');
    assert.deepEqual(await ada(), { ...ADA, name: 'Ada', minutes: 5, land: 'JP' });
    await writeTurtle(site, 'PUT', path, '<boat/Åda> s:name "Ada" .');
    assert.deepEqual(await ada(), { _id: ADA._id, name: 'Ada', pin: ADA.pin });
  }));

test('a document with a computed IRI is created, changed and deleted under it', () =>
  fleet(async (site) => {
    const reply = await write(site, 'POST', '/api/port', { name: 'St. Ives' }, 201);
    assert.match(reply.headers.get('location'), /\/port\/st-ives$/);
    await write(site, 'POST', '/api/port', { name: 'St Ives' }, 409);
    await write(site, 'PATCH', '/api/port/st-ives', { code: 4 });
    assert.equal((await site.stored('Port')).at(-1).code, 4);
    await write(site, 'DELETE', '/api/port/st-ives', undefined, 204);
    assert.deepEqual(await site.stored('Port'), [OBAN, OBAMA]);
  }));

for (const [kind, lines] of [
  ['a declared', { lines: { type: ['Object'], fields: { quantity: 'Int32', sku: 'String' } } }],
  ['an undeclared', {}],
])
  test(`a write to a path through ${kind} array is a conflict`, () => {
    const order = { _id: 'a', lines: [{ sku: 'rope', quantity: 1, cost: 5 }] };
    const model = { Order: { ...lines, note: 'String', all: { '@path': 'lines.sku', type: ['String'] } } };
    return writable(model, { Order: [order] }, async (site) => {
      const items = lines.lines ? 's:lines [ s:sku "rope" ; s:quantity 1 ] ;' : '';
      const put = (sku, status) =>
        writeTurtle(site, 'PUT', '/api/order/a', `<order/a> ${items} s:note "n" ; s:all "${sku}" .`, status);
      assertProblem(await put('oar', 409), 409);
      assert.deepEqual(await site.stored('Order'), [order]);
      await put('rope');
      assert.deepEqual(await site.stored('Order'), [{ ...order, note: 'n' }]);
    });
  });
