import assert from 'node:assert/strict';
import { test } from 'node:test';
import { LiveSource } from '#src/mongo/read/live-source.js';
import { useServer } from '../helpers/server.js';
import { serving } from '../helpers/serving.js';

const server = useServer();

test('a lookup gives all its documents though they fill more than one reply, in a view too', async () => {
  const place = await server.database();
  for (const _id of [1, 2, 3]) await server.insert(place, 'scans', [{ _id, image: 'x'.repeat(6_000_000) }]);
  await server.client.db(place.db).createCollection('shown', { viewOn: 'scans', pipeline: [] });
  const source = await LiveSource.open(place, () => {});
  try {
    for (const collection of ['scans', 'shown']) assert.equal((await source.find(collection, {}, 10)).length, 3);
  } finally {
    await source.close();
  }
});

const model = {
  '@version': 3,
  Topic: {
    '@collection': 'topics',
    '@where': { draft: { $ne: true } },
    _id: 'Int32',
    name: 'String',
    see: { refMany: 'Topic' },
    kind: { type: 'String', '@iri': 'kind/{.}', '@label': 'rdfs:label' },
  },
  Note: { '@collection': 'notes', _id: 'Int32', title: 'String', about: { refOne: 'Topic' } },
};
const numbered = (length, make) => Array.from({ length }, (_, _id) => ({ _id, ...make(_id) }));

test('the previous links of fragments and searches lead back through the same pages', async () => {
  const topics = numbered(9, (id) => ({ name: `topic ${id}`, see: [1, 2], kind: `k${id % 6}`, draft: id === 4 }));
  const notes = numbered(4, (id) => ({ title: `on topic ${id}`, about: id }));
  await serving({ ...(await server.database({ topics, notes })), model, pageSize: 4 }, async (site) => {
    const previousOf = ({ headers }) => /<([^>]*)>; rel="prev"/.exec(headers.get('link'))?.[1];
    const data = ({ text }) => text.split('\n').filter((line) => !line.endsWith('#metadata> .'));
    const types = { '/fragments': 'application/n-quads', '/search?q=topic': 'application/json' };
    for (const [first, type] of Object.entries(types)) {
      const pages = [await site.get(first, type)];
      while (pages.at(-1).next) pages.push(await site.get(pages.at(-1).next, type));
      assert.ok(pages.length > 2);
      let page = pages.at(-1);
      if (first === '/fragments') assert.match(page.text, /core#previous> .*\n[^]*#label> "k\d"/);
      for (const earlier of pages.slice(0, -1).reverse()) {
        page = await site.get(previousOf(page), type);
        assert.deepEqual(data(page), data(earlier));
        assert.deepEqual(data(await site.get(page.next, type)), data(await site.get(earlier.next, type)));
      }
      assert.equal(previousOf(page), undefined);
    }
  });
});

test('a page makes as many queries for 80 links as for 2, and reads a large collection only by an index', async () => {
  const links = (count) => Array.from({ length: count }, (_, at) => at + 2);
  const topics = numbered(90, (id) => ({ name: `topic ${id}`, see: [links(2), links(80)][id] ?? [] }));
  const place = await server.database({
    topics,
    notes: numbered(20_001, (id) => ({ title: `note ${id}`, about: id })),
  });
  const db = server.client.db(place.db);
  const profiled = async (site, path) => {
    await db.command({ profile: 2 });
    const { text } = await site.get(path, 'text/html');
    await db.command({ profile: 0 });
    const finds = await db.collection('system.profile').find({ op: 'query' }).toArray();
    await db.collection('system.profile').drop();
    return { text, queries: finds.length, examined: finds.reduce((sum, { docsExamined }) => sum + docsExamined, 0) };
  };
  await serving({ ...place, model }, async (site) => {
    await site.get('/api/topic/0', 'text/html');
    const [few, many] = [await profiled(site, '/api/topic/0'), await profiled(site, '/api/topic/1')];
    assert.match(many.text, />topic 81</);
    assert.equal(many.queries, few.queries);
    assert.match(few.text, /only in the fields that have an index/);
    assert.ok(few.examined < 1000, `${few.examined} documents were examined`);
  });
  await db.collection('notes').createIndex({ about: 1 });
  await serving({ ...place, model }, async (site) => {
    const { text, examined } = await profiled(site, '/api/topic/7');
    assert.match(text, />note 7</);
    assert.ok(examined < 1000, `${examined} documents were examined`);
  });
});
