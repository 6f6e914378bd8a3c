import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertSameBytes } from '../helpers/documents.js';
import { forMadeUp, MARK } from '../helpers/made-up-models.js';
import { useServer } from '../helpers/server.js';
import { checkFragments, checkSubjects, serving } from '../helpers/serving.js';

const server = useServer();
const LEAK = new RegExp(`.{0,200}(${MARK}|${Buffer.from(MARK).toString('hex')}).{0,40}`);

async function addresses(site, name) {
  const { text } = await site.get(`/api/${name}`, 'application/n-triples');
  return [
    ...new Set(
      [...text.matchAll(/^<http:\/\/example.org(\S+)> <\S+#type> <\S+\/(Thing|Other|Person)>/gm)].map(
        ([, path]) => path,
      ),
    ),
  ];
}

test('under any model, fragments give each match once, IRIs resolve, and no route shows what is private', () =>
  forMadeUp({ runs: 5, misfits: 0.15 }, async ({ model, collections, pick }) => {
    const options = { ...(await server.database(collections)), model };
    await serving({ ...options, pageSize: pick([7, 100]) }, async (site) => {
      await checkSubjects(site, await checkFragments(site, options, pick, 25));
      for (const path of ['/', '/api/thing', '/api/person', ...(await addresses(site, 'thing'))])
        for (const type of ['application/json', 'text/html'])
          assert.equal((await site.get(path, type)).status, 200, path);
      assert.equal(LEAK.exec(site.said.join('\n'))?.[0], undefined);
    });
  }));

test('under any model, a PUT of what GET gave changes no byte, and an emptied document keeps what is private', () =>
  forMadeUp({ runs: 5, misfits: 0.15 }, async ({ model, collections, pick }) => {
    const place = await server.database(collections);
    await serving({ ...place, model, write: true }, async (site) => {
      const paths = await addresses(site, 'thing');
      assert.ok(paths.length > 0);
      for (const path of paths) {
        const { text: body } = await site.get(path);
        const put = await site.request(path, { method: 'PUT', body, headers: { 'content-type': 'application/json' } });
        assert.equal(put.status, 200, `${body} ${put.text}`);
        const type = pick(['text/turtle', 'application/ld+json']);
        const rdf = await site.request(path, {
          method: 'PUT',
          body: (await site.get(path, type)).text,
          headers: { 'content-type': type },
        });
        assert.ok([200, 422].includes(rdf.status), rdf.text);
      }
      assertSameBytes(await server.contents(place), collections);

      const secrets = async () =>
        (await server.documents(place, 'things')).map(({ secret, meta }) => [secret, meta.own]);
      const before = await secrets();
      for (const path of paths)
        assert.ok(
          [200, 422].includes((await site.request(path, { method: 'PUT', json: {} })).status),
          site.said.at(-1),
        );
      assert.deepEqual(await secrets(), before);
      assert.equal(LEAK.exec(site.said.join('\n'))?.[0], undefined);
    });
  }));
