import assert from 'node:assert/strict';
import { once } from 'node:events';
import { get } from 'node:http';
import { test } from 'node:test';
import { useServer } from '../helpers/server.js';
import { serving } from '../helpers/serving.js';

const server = useServer();
const API = 'http://example.org/api/';
const model = {
  Topic: {
    '@collection': 'topics',
    '@where': { draft: { $ne: true } },
    _id: 'Int32',
    words: { type: 'String', '@context': { '@id': 'skos:prefLabel', '@container': '@language' } },
    name: { type: 'String', select: false },
    see: { refOne: 'Topic' },
    notes: { type: ['Object'], fields: { about: { refOne: 'Topic' } } },
  },
};
const topics = [
  { _id: 1, words: { en: 'Piano sonata', it: 'Sonata <b>per</b> piano' }, name: 'secret one', see: 1 },
  { _id: 2, words: { en: 'Fugue' }, see: 1, notes: [{ about: 4 }] },
  { _id: 3, words: { en: 'Secret sonata' }, see: 1, draft: true },
  { _id: 4, words: { en: 'Canon' } },
];

async function browsing(work, options) {
  await serving({ ...(await server.database({ topics })), model, ...options }, async (site) => {
    const page = async (path, headers) =>
      (await site.request(path, { headers: { accept: 'text/html', ...headers } })).text;
    await work(site, page);
    assert.doesNotMatch(site.said.join(), /Secret sonata|secret one/);
    assert.doesNotMatch(site.said.filter((text) => text.startsWith('<!doctype')).join(), /<b>/);
  });
}

test('a search finds published labels in any language and case, a page at a time', () =>
  browsing(
    async (site, page) => {
      assert.deepEqual(
        (await site.get('/search?q=PER+sonata')).json.map(({ iri }) => iri),
        [`${API}topic/1`],
      );
      for (const words of ['secret', '.*', '']) assert.deepEqual((await site.get(`/search?q=${words}`)).json, []);
      assert.match(await page('/search?q=per'), /Sonata &#60;b&#62;per/);
      const second = await site.get((await site.get('/search?q=n')).next);
      assert.deepEqual(
        second.json.map(({ label }) => label),
        ['Canon'],
      );
      assert.match(second.headers.get('link'), /search\?q=n>; rel="first"/);
    },
    { pageSize: 1 },
  ));

test("a link has its target's label in the reader's language, and a page says what links to it", () =>
  browsing(async (_, page) => {
    assert.match(await page('/api/topic/2'), />Piano sonata<\/a>/);
    assert.match(await page('/api/topic/2', { 'accept-language': 'it-CH, en;q=0.5' }), />Sonata &#60;b&#62;per/);
    const incoming = async (path) => (await page(path)).split('What links here')[1];
    assert.match(await incoming('/api/topic/1'), />Fugue<\/a>/);
    assert.doesNotMatch(await incoming('/api/topic/1'), /topic\/3/);
    assert.match(await incoming('/api/topic/4'), /about<\/a> of.*topic\/2" [^>]*>Fugue</);
  }));

test('the fragments form takes what people type, and one variable stands for one term', () =>
  browsing(async (site, page) => {
    for (const subject of [`<${API}topic/2>`, `${API}topic/2 `, `${site.url}/api/topic/2`])
      assert.match(
        await page(`/fragments?${new URLSearchParams({ subject, predicate: 'skos:prefLabel' })}`),
        />Fugue</,
      );
    const { text } = await site.get('/fragments?subject=?x&object=?x', 'application/n-triples');
    const own = text.split('\n').filter((line) => line.startsWith(`<${API}`));
    assert.deepEqual(own, [`<${API}topic/1> <http://example.org/schema/see> <${API}topic/1> .`]);
  }));

test('a browser gets an error as a page, and a program as JSON', () =>
  browsing(async (site, page) => {
    assert.match(await page('/api/topic?sea=1'), /<nav>[^]*role="alert">sea: there is no such field/);
    assert.equal((await site.get('/api/topic?sea=1', '*/*')).json.field, 'sea');
  }));

test('a download has a file name, and the usual forms of a request are accepted', () =>
  browsing(
    async (site) => {
      const { headers } = await site.get('/api/topic/2?format=turtle');
      assert.equal(headers.get('content-disposition'), 'inline; filename="topic-2.ttl"');
      assert.match((await site.get('/docs/', 'text/html')).text, /data-openapi="\.\.\/openapi.json"/);
      const preflight = await site.request('/api/topic', {
        method: 'OPTIONS',
        headers: { origin: 'https://app.example' },
      });
      assert.match(preflight.headers.get('access-control-allow-headers'), /Cache-Control/);
      const [reply] = await once(get(site.url, { path: `${site.url}/api/topic/2` }), 'response');
      assert.equal(reply.resume().statusCode, 200);
    },
    { cors: ['*'] },
  ));
