import assert from 'node:assert/strict';
import { test } from 'node:test';
import { useServer } from '../helpers/server.js';
import { serving } from '../helpers/serving.js';
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import express from 'express';
import mongoose from 'mongoose';
import { createHandler } from '#src/index.js';
import { startMjld } from '../helpers/cli.js';
import { assertProblem, CLUB, members, S, SECRET, send } from '../helpers/club.js';
import { fileWith } from '../helpers/files.js';
import { mjldInProcess } from '../helpers/in-process.js';

const server = useServer();
const ANN = '/api/person/ann';
const club = async (options) => ({ ...(await server.database(members())), model: CLUB, write: true, ...options });

async function listening(listener, work) {
  const own = createServer(listener).listen(0, '127.0.0.1');
  await once(own, 'listening');
  try {
    await work(`http://127.0.0.1:${own.address().port}`);
  } finally {
    own.close().closeAllConnections();
  }
}

/** `fetch` lets nobody set Host or Content-Length. */
async function statusOf(url, options) {
  const sent = request(url, options);
  sent.flushHeaders();
  const [{ statusCode }] = await once(sent, 'response');
  sent.destroy();
  return statusCode;
}

test('Host, Origin and the token guard it, and CORS names only those allowed', async () => {
  const origin = 'https://app.example';
  await serving(await club({ token: 'key', cors: [origin], publicUrl: 'https://data.example/v1/' }), async (site) => {
    assert.equal(await statusOf(site.url + ANN, { headers: { host: 'other.example' } }), 403);
    assert.equal(await statusOf(site.url + ANN, { headers: { host: 'data.example' } }), 200);
    assert.match((await site.get('/api/person?limit=1')).next, /^https:\/\/data.example\/v1\/api\/person\?/);
    const patch = (headers) => site.request(ANN, { method: 'PATCH', json: { age: 1 }, headers });
    assertProblem(await patch({}), 401);
    assertProblem(await patch({ authorization: 'Bearer other' }), 401);
    const authorization = 'Bearer key';
    for (const other of ['https://other.example', 'null', 'https:/']) {
      const refused = await patch({ authorization, origin: other });
      assertProblem(refused, 403);
      assert.equal(refused.headers.get('access-control-allow-origin'), null);
    }
    assert.equal((await site.get(ANN)).json.age, 30);
    assert.equal((await patch({ authorization, origin })).status, 200);
    const { headers } = await site.request(ANN, { method: 'OPTIONS', headers: { origin } });
    assert.equal(headers.get('access-control-allow-origin'), origin);
  });
  await serving(await club({ cors: ['*'] }), async (site) =>
    assertProblem(await site.request(ANN, { method: 'DELETE', headers: { origin } }), 403),
  );
});

test('a bad or oversized body is refused, and its contexts are not read', async () =>
  serving(await club(), async (site) => {
    const put = (type, body) => send(site, 'PUT', ANN, type, body);
    for (const body of ['', '{', '[]', '{"name":{"$oid":"x"}}', Buffer.of(0xff), '{"a":'.repeat(50_000)])
      assertProblem(await put('application/json', body), 400);
    for (const type of ['text/turtle', 'application/ld+json', 'application/rdf+xml', 'application/n-quads'])
      for (const body of ['<a> {', '['.repeat(50_000)]) assertProblem(await put(type, body), 400);
    assertProblem(await put('text/plain', '{}'), 415);
    const headers = { 'content-type': 'application/json' };
    assert.equal(
      await statusOf(site.url + ANN, { method: 'PUT', headers: { ...headers, 'content-length': 1e9 } }),
      413,
    );
    const chunked = request(site.url + ANN, { method: 'PUT', headers }).on('error', () => undefined);
    chunked.write(Buffer.alloc(2 ** 24 + 1, ' '));
    assert.equal((await once(chunked, 'response'))[0].statusCode, 413);

    const context = JSON.stringify({ '@context': { name: `${S}name` } });
    let fetches = 0;
    await listening(
      (_, response) => response.end(context, () => fetches++),
      async (url) => {
        const file = fileWith('context.jsonld', context);
        for (const own of [url, { '@import': url }, pathToFileURL(file).href, file])
          assertProblem(
            await put('application/ld+json', JSON.stringify({ '@context': own, '@id': '', name: 'x' })),
            400,
          );
      },
    );
    assert.equal(fetches, 0);
  }));

test('it runs under a path in Express, with or without express.json', async () => {
  const handler = await createHandler(await club());
  const app = express()
    .use('/plain', handler)
    .use('/parsed', express.json(), handler)
    .use((_, response) => response.status(418).end());
  await listening(app, async (url) => {
    for (const name of ['plain', 'parsed']) {
      const headers = { 'content-type': 'application/json', accept: 'application/json' };
      const made = await fetch(`${url}/${name}/api/person`, {
        method: 'POST',
        headers,
        body: JSON.stringify({ _id: name, name }),
      });
      assert.equal(made.headers.get('location'), `${url}/${name}/api/person/${name}`);
      assert.deepEqual(await (await fetch(made.headers.get('location'), { headers })).json(), { _id: name, name });
      assert.equal((await fetch(`${url}/${name}/other`)).status, 418);
    }
  }).finally(handler.close);
});

test('it takes Mongoose models', async () => {
  const schema = new mongoose.Schema({ _id: String, name: String, pin: { type: String, select: false } });
  await serving(await club({ model: [mongoose.model('Person', schema)] }), async (site) => {
    assert.deepEqual((await site.request(`${ANN}?format=json`, { method: 'PATCH', json: { name: 5 } })).json, {
      _id: 'ann',
      name: '5',
    });
    assert.ok(!site.said.join().includes(SECRET));
  });
});

test('the command refuses to publish or to take writes by mistake', async () => {
  const { db, uri } = await server.database(members());
  const refusal = async (...words) =>
    (await mjldInProcess(['serve', '--db', db, '--port', '0', ...words], { uri, exit: 2 })).stderr;
  assert.match(await refusal(), /-m none/);
  assert.match(await refusal('-m', 'none', '--write', '--host', '0.0.0.0'), /MJLD_TOKEN/);
});

test('the command prints its URL, and SIGTERM finishes the requests under way', async (t) => {
  const { db, uri } = await server.database(members());
  const { child, done } = startMjld(['serve', '--db', db, '-m', 'none', '--port', '0', '--write'], { uri });
  t.after(() => child.kill('SIGKILL'));
  const url = await new Promise((resolve, reject) => {
    child.stderr.on('data', (chunk) => String(chunk).replace(/http:\/\/127\.0\.0\.1:\d+/, resolve));
    done.then(({ stderr }) => reject(new Error(stderr)));
  });
  const slow = request(`${url}/api/people/bob?format=json`, {
    method: 'PATCH',
    headers: { 'content-type': 'application/json', expect: '100-continue' },
  });
  await once(slow, 'continue');
  child.kill('SIGTERM');
  while (await statusOf(`${url}/health`, { agent: false }).catch(() => false));
  const [response] = await once(slow.end('{"age":2}'), 'response');
  assert.equal(JSON.parse(await text(response)).age, 2);
  assert.equal((await done).code, 0);
});

test('with the database stopped it answers 503, and recovers by itself', async () =>
  serving(await club(), async (site) => {
    await server.process.halt();
    const replies = await Promise.all([
      site.get('/health'),
      site.get(ANN),
      site.get('/api/person'),
      site.request(ANN, { method: 'DELETE' }),
    ]);
    for (const reply of replies) assertProblem(reply, 503);
    assert.equal((await site.request('/shapes')).status, 200);
    await server.process.launch();
    for (let tries = 0; tries < 10 && (await site.get('/health')).status !== 200;) tries++;
    assert.equal((await site.get(ANN)).json.name, 'Ann');
  }));
