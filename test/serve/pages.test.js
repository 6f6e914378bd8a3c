import assert from 'node:assert/strict';
import { once } from 'node:events';
import { get } from 'node:http';
import { Readable } from 'node:stream';
import { test } from 'node:test';
import { load } from '#src/index.js';
import { delay, failCommand, until } from '../helpers/faults.js';
import { useServer } from '../helpers/server.js';
import { fragment, serving } from '../helpers/serving.js';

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
    const page = async (path, headers) => {
      let text;
      // On a busy machine, a part of a page may miss its time limit.
      await until(async () => {
        ({ text } = await site.request(path, { headers: { accept: 'text/html', ...headers } }));
        return !text.includes('takes too long');
      });
      return text;
    };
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
      assert.match(await page('/search?q=fugue'), /<small>Topic 2</);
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

test('the fragments form takes what people type', () =>
  browsing(async (site, page) => {
    for (const subject of [`<${API}topic/2>`, `${API}topic/2 `, `${site.url}/api/topic/2`])
      assert.match(
        await page(`/fragments?${new URLSearchParams({ subject, predicate: 'skos:prefLabel' })}`),
        />Fugue</,
      );
  }));

test('one variable of a fragment stands for one term', () =>
  browsing(async (site) => {
    const { text } = await site.get('/fragments?subject=?x&object=?x', 'application/n-triples');
    const own = text.split('\n').filter((line) => line.startsWith(`<${API}`));
    assert.deepEqual(own, [`<${API}topic/1> <http://example.org/schema/see> <${API}topic/1> .`]);
  }));

test('a browser gets an error as a page, and a program as JSON', () =>
  browsing(async (site, page) => {
    assert.match(await page('/api/topic?sea=1'), /<nav>[^]*role="alert">sea: there is no such field/);
    assert.equal((await site.get('/api/topic?sea=1', '*/*')).json.field, 'sea');
  }));

test('a download has a file name', () =>
  browsing(async (site) => {
    const { headers } = await site.get('/api/topic/2?format=turtle');
    assert.equal(headers.get('content-disposition'), 'inline; filename="topic-2.ttl"');
  }));

test('the API docs are also at /docs/', () =>
  browsing(async (site) => {
    assert.match((await site.get('/docs/', 'text/html')).text, /data-openapi="\.\.\/openapi.json"/);
  }));

test('a preflight allows Cache-Control', () =>
  browsing(
    async (site) => {
      const preflight = await site.request('/api/topic', {
        method: 'OPTIONS',
        headers: { origin: 'https://app.example' },
      });
      assert.match(preflight.headers.get('access-control-allow-headers'), /Cache-Control/);
    },
    { cors: ['*'] },
  ));

test('a request target may be in absolute form', () =>
  browsing(async (site) => {
    const [reply] = await once(get(site.url, { path: `${site.url}/api/topic/2` }), 'response');
    assert.equal(reply.resume().statusCode, 200);
  }));

test('the previous links of a list lead back through the same pages, past hidden documents and ids of any type', async () => {
  const ids = [1, 2, 3, 4, 5, 6, 7, 8, 'a', 'b', 'c'];
  const notes = ids.map((_id, at) => ({
    _id,
    rank: at + 1,
    draft: [3, 4, 5].includes(_id),
    shelf: _id === 7 ? 'y' : 'x',
  }));
  const Note = { '@collection': 'notes', '@where': { draft: false }, _id: 'Mixed', rank: 'Int32', shelf: 'String' };
  await serving({ ...(await server.database({ notes })), model: { Note } }, async (site) => {
    const previousOf = ({ headers }) => /<([^>]*)>; rel="prev"/.exec(headers.get('link'))?.[1];
    const pages = [await site.get('/api/note?shelf=x&limit=2')];
    while (pages.at(-1).next) pages.push(await site.get(pages.at(-1).next));
    assert.deepEqual(
      pages.map(({ json }) => json.map(({ rank }) => rank)),
      [[1, 2], [6, 8], [9, 10], [11]],
    );
    let page = pages.at(-1);
    for (const earlier of pages.slice(0, -1).reverse()) {
      page = await site.get(previousOf(page));
      assert.deepEqual([page.text, page.next], [earlier.text, earlier.next]);
    }
    assert.deepEqual([previousOf(page), previousOf(pages[0])], [undefined, undefined]);
    assert.match((await site.get(pages[0].next, 'text/html')).text, /<a rel="prev" [^>]*>Previous page</);
  });
});

test('a fragment finds a text of a language map, however its tag is spelled', async () => {
  const tags = ['eng-Latn', 'iw-IL', 'zh-HANS'];
  const place = await server.database({ topics: tags.map((tag, _id) => ({ _id, words: { [tag]: 'Villanovan' } })) });
  await serving({ ...place, model }, async (site) => {
    for (const [id, tag] of tags.entries())
      for (const spelling of [tag, tag.toLowerCase()])
        for (const predicate of ['http://www.w3.org/2004/02/skos/core#prefLabel', undefined]) {
          const found = await fragment(site, [undefined, predicate, `"Villanovan"@${spelling}`]);
          assert.deepEqual(
            found.map(({ subject }) => subject.value),
            [`${API}topic/${id}`],
            spelling,
          );
        }
  });
});

test('a class over a view has documents and pages', async () => {
  const place = await server.database({ stored: topics });
  await server.client.db(place.db).createCollection('topics', { viewOn: 'stored', pipeline: [] });
  await serving({ ...place, model }, async (site) => {
    assert.deepEqual((await site.get('/api/topic/2')).json.words, { en: 'Fugue' });
    assert.match((await site.get('/api/topic/2', 'text/html')).text, />Fugue<\/h1>/);
    assert.equal((await site.get('/api/topic/3')).status, 404);
    const { next } = await site.get('/api/topic?limit=2');
    assert.deepEqual((await site.get(next)).json, [topics[3]]);
  });
});

test("a list is filtered by the IRI of a reference's target, where the reference has a foreignField", async () => {
  const place = await server.database({
    users: [
      { _id: 1, email: 'ana@example.org' },
      { _id: 2, email: 'bo@example.org' },
    ],
    posts: ['ana', 'bo', 'ana'].map((name, _id) => ({ _id, by: `${name}@example.org` })),
  });
  const Post = { '@collection': 'posts', _id: 'Int32', by: { refOne: 'User', foreignField: 'email' } };
  for (const email of ['String', { type: 'String', select: false }])
    await serving(
      { ...place, model: { User: { '@collection': 'users', _id: 'Int32', email }, Post } },
      async (site) => {
        const postsBy = async (by) =>
          (await site.get(`/api/post?${new URLSearchParams({ by })}`)).json.map(({ _id }) => _id);
        assert.deepEqual(await postsBy(`${API}user/1`), [0, 2]);
        assert.deepEqual(await postsBy(`${site.url}/api/user/2`), [1]);
        assert.deepEqual(await postsBy(`${API}user/3`), []);
      },
    );
});

test('a command that the database refuses is not reported as an outage', () =>
  browsing(async (site) => {
    const [UNAUTHORIZED, HOST_UNREACHABLE] = [13, 6];
    for (const [errorCode, status, detail] of [
      [UNAUTHORIZED, 500, /refused the request/],
      [HOST_UNREACHABLE, 503, /does not answer/],
    ]) {
      const stop = await failCommand(server.client, 'alwaysOn', { failCommands: ['find'], errorCode });
      try {
        for (const path of ['/api/topic', '/api/topic/2']) {
          const response = await fetch(site.url + path);
          assert.match((await response.json()).detail, detail);
          assert.deepEqual([response.status, response.headers.has('retry-after')], [status, status === 503]);
        }
      } finally {
        await stop();
      }
    }
  }));

test('the front page calls its counts estimates, and a short list counts only what it shows', async () => {
  const place = await server.database({ notes: [1, 'many'].map((rank, _id) => ({ _id, rank })) });
  const Note = { '@collection': 'notes', _id: 'Int32', rank: 'Int32' };
  await serving({ ...place, model: { Note }, strict: true }, async (site) => {
    assert.match((await site.get('/', 'text/html')).text, /2 documents[^]*are estimates/);
    assert.match((await site.get('/api/note', 'text/html')).text, /<p>1 in all/);
  });
});

test('a list under a filter counts no hidden document', () =>
  browsing(async (_, page) => {
    assert.match(await page('/api/topic'), /<p>3 in all/);
    assert.match(await page('/api/topic?see=1'), /<p>2 in all/);
    assert.match(await page('/api/topic?limit=2'), /<p>2 on this page/);
  }));

test('a slow search says that it is not finished, and offers to go on', () =>
  browsing(async (site) => {
    const stop = await delay(server.client, ['find'], 2100);
    const { text, next } = await site.get('/fragments?object="Toccata"', 'text/html').finally(stop);
    assert.match(text, /The search is not finished[^]*rel="next"/);
    assert.match((await site.get(next, 'text/html')).text, /Nothing matches/);
  }));

test('a client whose write does not fit a strict model is not told to pass a flag', () =>
  browsing(
    async (site) => {
      const { status, json } = await site.request('/api/topic', { method: 'POST', json: { _id: 9, see: [1] } });
      assert.deepEqual([status, json.field], [422, 'see']);
      assert.doesNotMatch(json.detail, /--no-strict/);
    },
    { write: true, strict: true },
  ));

const inputsOf = (page) => [...page.matchAll(/<label>[^<]*<input name="([^"]*)"/g)].map(([, name]) => name);

test('with no model, the filter form has the fields of the listed documents', async () => {
  const theaters = ['Oban', 'Houston'].map((city, _id) => ({ _id, seats: 80, address: { city } }));
  await serving({ ...(await server.database({ theaters })), model: 'none' }, async (site) => {
    assert.deepEqual(inputsOf((await site.get('/api/theaters', 'text/html')).text), ['_id', 'address.city', 'seats']);
  });
});

test('a loaded graph can be filtered by its form, and its own properties lead to their documents', async () => {
  const place = await server.database();
  const turtle = `
    @prefix : <http://music.example/> . @prefix skos: <http://www.w3.org/2004/02/skos/core#> .
    :fugue a skos:Concept; skos:prefLabel "fugue"@en, "fuga"@it; skos:note "old"@en, "antica"@it; :voices 4 .
    :canon a skos:Concept .
    :voices skos:prefLabel "number of voices"@en .`;
  await load({ ...place, input: Readable.from([turtle]), format: 'turtle' });
  await serving({ ...place, model: 'none' }, async (site) => {
    const page = async (path) =>
      (await site.request(path, { headers: { accept: 'text/html', 'accept-language': 'it' } })).text;
    const list = await page('/api/concept');
    assert.deepEqual(inputsOf(list), ['_id', 'note.it', 'prefLabel.it', 'voices']);
    assert.match(list, />canon<\/a><br><small>http:\/\/music.example\/canon<[^]*>antica<\/td>/);
    assert.match(await page('/api/concept?prefLabel.it=fuga&voices=4&note.it='), /<p>1 in all/);
    assert.match(await page('/api/concept?voises=4'), /Did you mean voices\?/);
    assert.match(await page('/api/concept?prefLabel=fuga'), /Name a language, as in prefLabel\.en/);
    let fugue;
    await until(async () => !(fugue = await page('/resource?iri=http://music.example/fugue')).includes('too long'));
    assert.match(fugue, /<th scope="row"><a href="[^"]*\/resource\?iri=[^"]*voices"/);
  });
});
