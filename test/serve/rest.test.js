import assert from 'node:assert/strict';
import { test } from 'node:test';
import { useServer } from '../helpers/server.js';
import { serving } from '../helpers/serving.js';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BSON, ObjectId } from 'mongodb';
import { assertProblem, CLUB, members, S, SECRET, send } from '../helpers/club.js';
import { ROOT } from '../helpers/files.js';
import { assertIsomorphic, loadedTurtle, quadsOf } from '../helpers/graphs.js';

const server = useServer();
const TYPES = {
  jsonld: 'application/ld+json',
  turtle: 'text/turtle',
  trig: 'application/trig',
  ntriples: 'application/n-triples',
  nquads: 'application/n-quads',
  rdfxml: 'application/rdf+xml',
};
const ANN = '/api/person/ann';

async function club(work, options) {
  const place = await server.database(members());
  await serving({ ...place, model: CLUB, write: true, ...options }, (site) => work(site, place));
}

test('Accept and ?format= choose the syntax, and HEAD and If-None-Match hold', () =>
  club(async (site) => {
    const graph = quadsOf((await site.get(ANN, TYPES.nquads)).text);
    for (const [format, type] of Object.entries(TYPES)) {
      const { text, headers } = await site.get(ANN, `image/png, ${type};profile="a,b";q=0.9, */*;q=0.1`);
      assert.ok(headers.get('content-type').startsWith(type));
      await assertIsomorphic(quadsOf(text, format), graph);
      assert.equal((await site.get(`${ANN}?format=${format}`)).text, text);
    }
    const { headers } = await site.request(ANN);
    assert.equal(headers.get('content-type'), TYPES.jsonld);
    const head = await site.request(ANN, { method: 'HEAD' });
    assert.deepEqual([head.text, head.headers.get('content-length')], ['', headers.get('content-length')]);
    assert.equal((await site.request(ANN, { headers: { 'if-none-match': `W/${headers.get('etag')}` } })).status, 304);
    assertProblem(await site.get(ANN, 'image/png'), 406);
    assertProblem(await site.get(`${ANN}?format=png`), 400, 'format');
    for (const path of ['/schema/', '/schema/Person', '/shapes', '/context', '/.well-known/void', '/health'])
      assert.equal((await site.request(path)).status, 200, path);
    assertProblem(await site.get('/schema/pin'), 404);
    assertProblem(await site.get('/resource'), 400, 'iri');
    assertProblem(await site.get('/api/person/%ff%'), 404);
  }));

test('a graph that RDF/XML cannot hold gives 406, and a write that asks for it changes nothing', async () => {
  const place = await server.database({
    things: [
      { _id: '1', 2024: 'x' },
      { _id: '2', text: 'a\u0001' },
      { _id: '3', text: 'a' },
    ],
  });
  await serving({ ...place, model: 'none', write: true }, async (site) => {
    for (const path of ['/api/things/1', '/api/things/2', '/api/things', '/fragments'])
      assertProblem(await site.get(path, TYPES.rdfxml), 406);
    assert.equal((await site.get('/api/things/3', TYPES.rdfxml)).status, 200);
    assertProblem(await site.request('/api/things/3?format=rdfxml', { method: 'PATCH', json: { 2024: 1 } }), 406);
    assert.deepEqual((await site.get('/api/things/3')).json, { _id: '3', text: 'a' });
  });
});

test('a list pages through ids of every type, and each IRI resolves', async () => {
  const ids = [
    null,
    -1,
    2.5,
    7,
    '',
    '7',
    'a b',
    'a/b',
    'a?b#c',
    'a%20b',
    'é😀',
    { a: 1 },
    new ObjectId(),
    true,
    new Date(5),
  ];
  const place = await server.database({ things: ids.map((_id, n) => ({ _id, n })) });
  await serving({ ...place, model: 'none' }, async (site) => {
    const found = [];
    for (let url = '/api/things?limit=2'; url;) {
      const { text, next } = await site.get(url, TYPES.nquads);
      found.push(...quadsOf(text).filter(({ predicate }) => predicate.value.endsWith('/n')));
      url = next;
    }
    assert.deepEqual(
      found.map(({ object }) => Number(object.value)).sort((a, b) => a - b),
      [...ids.keys()],
    );
    for (const {
      subject: { value },
      object,
    } of found)
      for (const path of [value.replace('http://example.org', ''), `/resource?iri=${encodeURIComponent(value)}`])
        assert.equal((await site.get(path)).json.n, Number(object.value), path);
    assert.deepEqual((await site.get('/api/things?n[$ne]=1')).json, []);
    assertProblem(await site.get('/api/things?$where=1'), 400, '$where');
    assertProblem(await site.get('/api/things?limit=0'), 400, 'limit');
    assertProblem(await site.get('/api/things?@from=0.x'), 400, '@from');
    assertProblem(await site.request('/api/things/7', { method: 'DELETE' }), 405);
  });
});

test('an IRI may have a query or a fragment', async () => {
  for (const template of ['find?code={code}', 'boat/{code}#it']) {
    const model = { Boat: { ...CLUB.Boat, '@iri': `http://example.org/${template}` } };
    await serving({ ...(await server.database()), model, write: true }, async (site) => {
      const json = { code: 'é &/#1' };
      const { headers } = await site.request('/api/boat', { method: 'POST', json });
      assert.deepEqual((await site.get(headers.get('location'))).json, json);
      assert.equal((await site.request(headers.get('location'), { method: 'DELETE' })).status, 204);
    });
  }
});

test('what is hidden cannot be read, inferred or overwritten', () =>
  club(async (site, place) => {
    const names = async (query) => (await site.get(`/api/person?${query}`)).json.map(({ name }) => name).join();
    assert.deepEqual(
      await Promise.all(
        [
          'age=30',
          'age=30&age=41',
          'tags=b&home.city=Oban',
          'friend=bob',
          'friend=spy',
          'name=.*',
          'name={"$ne":1}',
        ].map(names),
      ),
      ['Ann', 'Ann,Bob', 'Ann', 'Ann', '', '', ''],
    );
    for (const name of ['pin', 'home.door', 'isListed', 'name[$ne]', 'nothing'])
      assertProblem(await site.get(`/api/person?${name}=x`), 400, name);
    for (const method of ['GET', 'PUT', 'PATCH', 'DELETE']) {
      const ask = (path) => site.request(path, { method, json: method[0] === 'P' ? { name: 'x' } : undefined });
      const absent = await ask('/api/person/nobody');
      assertProblem(absent, 404);
      for (const path of ['/api/person/spy', '/api/vault/one', '/api/vault'])
        assert.equal((await ask(path)).text, absent.text);
    }
    const patch = (json) => site.request(ANN, { method: 'PATCH', json });
    for (const [field, json] of [
      ['pin', { pin: null }],
      ['home.door', { home: { door: 1 } }],
      ['home.door', { 'home.door': 1 }],
      ['isListed', { isListed: false }],
      ['$set.pin', { $set: { pin: 1 } }],
    ])
      assertProblem(await patch(json), 400, field);
    assertProblem(await send(site, 'PUT', ANN, TYPES.turtle, `<> <${S}name> "x"; <${S}pin> "x".`), 400);
    const [hidden, absent] = [await patch({ friend: 'spy' }), await patch({ friend: 'nobody' })];
    assertProblem(hidden, 422, 'friend');
    assert.equal(hidden.text, absent.text);
    assertProblem(await site.request('/api/person', { method: 'POST', json: { _id: 'spy', name: 'x' } }), 409, '_id');
    assert.deepEqual(await server.documents(place, 'people'), members().people);
    assert.match((await site.get('/', TYPES.ntriples)).text, /api\/person> <\S+#entities> "2"/);

    assert.equal((await site.request(ANN, { method: 'PUT', json: { name: '</script><b>' } })).status, 200);
    assert.deepEqual((await server.documents(place, 'people'))[0], {
      _id: 'ann',
      isListed: true,
      name: '</script><b>',
      pin: SECRET,
    });
    for (const path of [ANN, '/api/person', '/fragments'])
      assert.doesNotMatch((await site.get(path, 'text/html')).text, /<b>/);
    assert.ok(!site.said.join().includes(SECRET));
  }));

test('a write is cast and checked, in JSON and each syntax of RDF', () =>
  club(async (site, place) => {
    const post = (json) => site.request('/api/person', { method: 'POST', json });
    assertProblem(await post({ _id: 'cy' }), 422, 'name');
    for (const age of [-1, 'old', [1], { $gt: 1 }])
      assertProblem(await post({ _id: 'cy', name: 'Cy', age }), 422, 'age');
    const made = await post({
      _id: 'cy',
      name: 'Cy',
      age: '5',
      tags: 'x',
      friend: 'http://example.org/api/person/bob',
    });
    const path = '/api/person/cy';
    assert.deepEqual([made.status, made.headers.get('location')], [201, site.url + path]);
    const stored = async () => (await server.documents(place, 'people'))[2];
    const expected = { _id: 'cy', name: 'Cy', age: 5, tags: ['x'], friend: 'bob', isListed: true };
    assert.deepEqual(await stored(), expected);
    assertProblem(await site.request(path, { method: 'PATCH', json: { _id: 'di' } }), 422, '_id');
    for (const type of Object.values(TYPES)) {
      const { text } = await site.get(path, type);
      assert.equal((await send(site, 'PUT', path, type, text.replace('Cy', 'Di'))).status, 200, site.said.at(-1));
      assert.deepEqual(await stored(), { ...expected, name: 'Di' });
      assert.equal((await site.request(path, { method: 'DELETE' })).status, 204);
      assert.equal((await send(site, 'POST', '/api/person', type, text)).status, 201, site.said.at(-1));
      assert.deepEqual(await stored(), expected);
    }
    assertProblem(await send(site, 'PUT', path, TYPES.turtle, `<> <${S}name> "x"; <${S}age> -1.`), 422, 'age');
    assertProblem(await send(site, 'PUT', path, TYPES.turtle, `<> <${S}name> "x". <ann> <${S}name> "y".`), 422);
  }));

test('a POST that makes a collection gives it the unique indexes of the model', () =>
  club(async (site) => {
    const post = (code) => site.request('/api/boat', { method: 'POST', json: { code, sail: 'K1' } });
    assert.equal((await post('a')).status, 201);
    assertProblem(await post('b'), 409, 'sail');
  }));

/** Changes some text through each kind of body, then deletes the document and posts it again. */
async function checkWrites(options, list, path, word, types = ['application/json', ...Object.values(TYPES)]) {
  await serving({ ...options, write: true }, async (site) => {
    const before = (await site.get(path)).text;
    assert.ok(before.includes(word), before);
    for (const type of types) {
      const { text } = await site.get(path, type);
      const put = await send(site, 'PUT', path, type, text.replace(word, 'Changed'));
      assert.equal(put.status, 200, `${type} ${put.text}`);
      assert.deepEqual((await site.get(path)).json, JSON.parse(before.replace(word, 'Changed')), type);
      assert.equal((await site.request(path, { method: 'DELETE' })).status, 204);
      const post = await send(site, 'POST', list, type, text);
      assert.equal(post.status, 201, `${type} ${post.text}`);
      assert.deepEqual((await site.get(post.headers.get('location'))).json, JSON.parse(before), type);
    }
  });
}

test('writes under -m none', async () => {
  const place = await server.database({ things: [{ _id: '1', name: 'Ann', at: new Date(5), in: { n: 1.5 } }] });
  await checkWrites({ ...place, model: 'none' }, '/api/things', '/api/things/1', 'Ann');
});

test('writes under a context', async () => {
  const place = await server.database({ things: [{ _id: '1', name: 'Ann', pin: SECRET }] });
  const context = { '@context': { name: 'http://schema.org/name' } };
  await checkWrites({ ...place, context }, '/api/things', '/api/things/1', 'Ann');
});

for (const keepGraphs of [false, true])
  test(`writes under an inferred model${keepGraphs ? ' that keeps graphs' : ''}`, async () => {
    const place = await server.database();
    const iri = 'http://other.example/ann#me';
    const triples = `<${iri}> a <http://schema.org/Person>; <http://schema.org/name> "Ann"; <http://schema.org/knows> <urn:bob>.`;
    await loadedTurtle(keepGraphs ? `<urn:g> { ${triples} }` : triples, { ...place, format: 'trig', keepGraphs });
    const types = keepGraphs ? ['application/json', TYPES.trig, TYPES.nquads, TYPES.jsonld] : undefined;
    await checkWrites(
      { ...place, model: 'none' },
      '/api/person',
      `/resource?iri=${encodeURIComponent(iri)}`,
      'Ann',
      types,
    );
  });

test('each document of the sample shop can be put back, deleted and posted again', async () => {
  const read = (name) => {
    const text = readFileSync(join(ROOT, 'samples/shop', `${name}.json`), 'utf8').trim();
    return [name, BSON.EJSON.parse(text[0] === '[' ? text : `[${text.split('\n')}]`, { relaxed: false })];
  };
  const place = await server.database(Object.fromEntries(['customers', 'orders', 'products'].map(read)));
  await serving({ ...place, model: join(ROOT, 'samples/shop.yaml'), write: true }, async (site) => {
    for (const list of ['/api/customer', '/api/order', '/api/product']) {
      const [{ subject }] = quadsOf((await site.get(`${list}?limit=1`, TYPES.nquads)).text);
      const path = `/resource?iri=${encodeURIComponent(subject.value)}`;
      const graph = async () => quadsOf((await site.get(path, TYPES.nquads)).text);
      const before = await graph();
      for (const type of ['application/json', TYPES.turtle]) {
        const { text } = await site.get(path, type);
        assert.equal((await send(site, 'PUT', path, type, text)).status, 200, site.said.at(-1));
        assert.equal((await site.request(path, { method: 'DELETE' })).status, 204);
        assert.equal((await send(site, 'POST', list, type, text)).status, 201, site.said.at(-1));
        await assertIsomorphic(await graph(), before);
      }
    }
  });
});

test('fifty writers through two handlers lose no update in silence', async () => {
  const place = await server.database({ things: [{ _id: '1' }] });
  const model = {
    Thing: { '@collection': 'things', n: 'Number', marks: 'Mixed' },
    Boat: { ...CLUB.Boat, sail: 'String' },
  };
  const options = { ...place, model, write: true };
  await serving(options, (a) =>
    serving(options, async (b) => {
      const path = '/api/thing/1';
      const fifty = async (url, initOf) =>
        (await Promise.all(Array.from({ length: 50 }, (_, n) => [a, b][n % 2].request(url, initOf(n))))).map(
          ({ status }) => status,
        );
      const merged = await fifty(path, (n) => ({ method: 'PATCH', json: { marks: { [`m${n}`]: n } } }));
      assert.ok(merged.includes(200) && merged.every((status) => status === 200 || status === 409), `${merged}`);
      const { json, headers } = await a.get(path);
      assert.deepEqual(
        merged.map((_, n) => json.marks[`m${n}`] === n),
        merged.map((status) => status === 200),
      );

      const guarded = await fifty(path, (n) => ({
        method: 'PUT',
        json: { n },
        headers: { 'if-match': headers.get('etag') },
      }));
      assert.deepEqual(guarded.toSorted(), [200, ...Array(49).fill(412)]);
      assert.equal((await b.get(path)).json.n, guarded.indexOf(200));
      for (const condition of [{ 'if-match': headers.get('etag') }, { 'if-none-match': '*' }])
        assertProblem(await a.request(path, { method: 'DELETE', headers: condition }), 412);

      const posted = await fifty('/api/boat', () => ({ method: 'POST', json: { code: 'x' } }));
      assert.deepEqual(posted.toSorted(), [201, ...Array(49).fill(409)]);
      assert.equal((await server.documents(place, 'boats')).length, 1);
    }),
  );
});

test('a PUT leaves each statement of a document in its own graph', async () => {
  const place = await server.database();
  const trig = '<urn:g> { <urn:ann> <urn:name> "Ann" } <urn:h> { <urn:ann> <urn:age> 5 }';
  await loadedTurtle(trig, { ...place, format: 'trig', keepGraphs: true });
  await serving({ ...place, model: 'none', write: true }, async (site) => {
    const path = '/resource?iri=urn:ann';
    const changed = (await site.get(path, TYPES.nquads)).text.replace('Ann', 'Di');
    assertProblem(await send(site, 'PUT', path, TYPES.turtle, '<urn:ann> <urn:name> "Di".'), 415);
    assert.equal((await send(site, 'PUT', path, TYPES.nquads, changed)).status, 200, site.said.at(-1));
    assert.equal((await site.get(path, TYPES.nquads)).text, changed);
  });
});
