import assert from 'node:assert/strict';
import { once } from 'node:events';
import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { useServer } from '../helpers/server.js';
import { fragment, serving } from '../helpers/serving.js';

const server = useServer();
const model = { '@version': 2, '@base': 'https://x.example', Page: { '@collection': 'pages', text: 'String' } };
const LARGE = '/api/page/p0';

async function pages(count, megabytes, options) {
  const large = Array.from({ length: count }, (_, index) => ({ _id: `p${index}`, text: 'x'.repeat(megabytes * 1e6) }));
  return { ...(await server.database({ pages: [...large, { _id: 'small', text: 'x' }] })), model, ...options };
}

/** Asks for the large document, and reads only the head of the answer. */
async function unread({ url }) {
  const [response] = await once(get(url + LARGE, { agent: false }), 'response');
  return response.on('error', () => undefined);
}

/** Four answers of 15 MB leave no room for a fifth. */
async function fill(site) {
  const held = [];
  while (held.length < 4) held.push(await unread(site));
  return held;
}

test('a page of large documents ends early, and its next links lead to all the rest', async () => {
  await serving(await pages(7, 1.5), async (site) => {
    const sizes = [];
    for (let url = '/api/page'; url;) {
      const { json, next } = await site.get(url);
      sizes.push(json.length);
      url = next;
    }
    assert.deepEqual(sizes, [3, 3, 2]);
    assert.ok((await site.get('/fragments', 'application/n-quads')).next);
    const texts = (await fragment(site)).filter(({ predicate }) => predicate.value.endsWith('text'));
    assert.equal(new Set(texts.map(({ subject }) => subject.value)).size, 8);
    assert.equal(texts.length, 8);
  });
});

test('while clients do not read, a large answer gets 503 and a small one is given', async () => {
  await serving(await pages(1, 15, { maxWait: 0.2, sendTimeout: 3600 }), async (site) => {
    const held = await fill(site);
    const { status, headers } = await site.get(LARGE);
    assert.deepEqual([status, headers.get('retry-after')], [503, '5']);
    assert.equal((await site.get('/api/page/small')).status, 200);
    for (const response of held) assert.ok((await text(response)).length > 15e6);
    assert.equal((await site.get(LARGE)).status, 200);
  });
});

test('a client that reads nothing is dropped, and a request that waited gets its room', async () => {
  await serving(await pages(1, 15, { maxWait: 3600, sendTimeout: 2 }), async (site) => {
    const held = await fill(site);
    assert.equal((await site.get(LARGE)).json.text.length, 15e6);
    const outcomes = await Promise.allSettled(held.map((response) => text(response)));
    assert.ok(outcomes.some(({ reason }) => reason?.code === 'ECONNRESET'));
  });
});
