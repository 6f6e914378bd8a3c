import assert from 'node:assert/strict';
import { test } from 'node:test';
import { isDeepStrictEqual } from 'node:util';
import { assertSameBytes } from '../helpers/documents.js';
import { forMadeUp, madeUpOneWay, MARK } from '../helpers/made-up-models.js';
import { useServer } from '../helpers/server.js';
import { checkFragments, checkSubjects, serving } from '../helpers/serving.js';

const server = useServer();
const LEAK = new RegExp(`.{0,200}(${MARK}|${Buffer.from(MARK).toString('hex')}).{0,40}`);

async function addresses(site, name) {
  const { text } = await site.get(`/api/${name}`, 'application/n-triples');
  const typed = text.matchAll(/^<http:\/\/example.org(\S+)> <\S+#type> <\S+\/(?:Thing|Other|Person)>/gm);
  const paths = new Set([...typed].map(([, path]) => path));
  assert.ok(paths.size > 0, `/api/${name} lists no document`);
  return [...paths];
}

test('under any model, fragments give each match once, IRIs resolve, and no route shows what is private', () =>
  forMadeUp({ runs: 5, misfits: 0.15, make: madeUpOneWay }, async ({ model, collections, pick }) => {
    const options = { ...(await server.database(collections)), model };
    await serving({ ...options, pageSize: pick([7, 100]) }, async (site) => {
      await checkSubjects(site, await checkFragments(site, options, pick, 25));
      const things = model.Thing['@iri'].startsWith('_:') ? [] : await addresses(site, 'thing');
      for (const path of ['/', '/api/thing', '/api/person', ...things])
        for (const type of ['application/json', 'text/html'])
          assert.equal((await site.get(path, type)).status, 200, path);
      assert.equal(LEAK.exec(site.said.join('\n'))?.[0], undefined);
    });
  }));

/** Sends back what GET gives in one media type. */
async function putBack(site, path, type) {
  const { text: body } = await site.get(path, type);
  return site.request(path, { method: 'PUT', body, headers: { 'content-type': type } });
}

/**
 * Puts each document back as JSON and as RDF, and then empties it. Where `misfits` spoils the stored values, the model's
 * rules may refuse the emptying, but only by naming a field. Otherwise only `title` is missed, where an IRI is computed from it.
 * Resolves to how many documents were emptied.
 */
async function checkWrites(misfits) {
  let emptied = 0;
  const isAccepted = (reply) => {
    const isExcused =
      reply.status === 422 && (misfits > 0 ? typeof reply.json.field === 'string' : reply.json.field === 'title');
    assert.ok(reply.status === 200 || isExcused, `${reply.status}: ${reply.text}`);
    return reply.status === 200;
  };
  await forMadeUp({ runs: 5, misfits }, async ({ model, collections, pick }) => {
    const place = await server.database(collections);
    await serving({ ...place, model, write: true }, async (site) => {
      const paths = await addresses(site, 'thing');
      for (const path of paths) {
        for (const type of ['application/json', pick(['text/turtle', 'application/ld+json'])]) {
          const reply = await putBack(site, path, type);
          assert.equal(reply.status, 200, `${path} as ${type}: ${reply.text}`);
        }
      }
      assertSameBytes(await server.contents(place), collections);

      const secrets = async () =>
        (await server.documents(place, 'things')).map(({ secret, meta }) => [secret, meta.own]);
      const secretsBefore = await secrets();
      for (const path of paths) {
        const before = await server.contents(place);
        const reply = await site.request(path, { method: 'PUT', json: {} });
        const after = await server.contents(place);
        if (!isAccepted(reply)) assertSameBytes(after, before);
        else if (!isDeepStrictEqual(after, before)) emptied++;
      }
      assert.deepEqual(await secrets(), secretsBefore);
      assert.equal(LEAK.exec(site.said.join('\n'))?.[0], undefined);
    });
  });
  return emptied;
}

for (const [documents, misfits] of [
  ['that fit their model', 0],
  ['with values that do not fit', 0.15],
]) {
  test(`in documents ${documents}, a PUT of what GET gave changes no byte, and emptying keeps what is private`, async () => {
    assert.ok((await checkWrites(misfits)) > 0, 'no document was emptied');
  });
}
