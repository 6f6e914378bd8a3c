import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { sync } from '#src/index.js';
import { freePort, startReplicaSet } from '../../scripts/mongod.js';
import { assertMessage, mjld, startMjld } from '../helpers/cli.js';
import { fileWith, folderWith, ROOT } from '../helpers/files.js';
import { atFirst, withProxy } from '../helpers/proxy.js';
import { useServer } from '../helpers/server.js';
import { useStore, whileFollowing, withStoreProxy } from '../helpers/store.js';
import { numbered } from '../helpers/topologies.js';

const server = useServer(() => startReplicaSet(1));
const store = useStore();
const FOLLOWING = { isFollowing: true };
const TAGGED = { Film: { '@collection': 'a', tags: { type: ['String'], '@iri': 'tag/{.}', '@label': 'rdfs:label' } } };

async function place(collections, model = 'none') {
  const source = await server.database(collections);
  return { ...source, model, base: `http://${source.db}.example`, endpoint: store.endpoint };
}
const collectionOf = ({ db }, name = 'a') => server.client.db(db).collection(name);
const outcome = ({ written, unchanged, deleted }) => [written, unchanged, deleted];
const stateOf = ({ base }) => `<${base}/.well-known/mjld/state>`;
const wordsOf = ({ db, base, endpoint }) => ['sync', '--db', db, '-m', 'none', '--base', base, '--endpoint', endpoint];

describe('a pass', () => {
  test('sends only what differs, and fills a wiped store again', async () => {
    const options = await place({ a: numbered(1100, (n) => ({ n })) });
    assert.deepEqual(outcome(await sync({ ...options, dryRun: true })), [1100, 0, 0]);
    assert.deepEqual(await store.triples(options.base), []);
    assert.deepEqual(outcome(await sync(options)), [1100, 0, 0]);
    const refuseUpdates = (body) => (body.startsWith('query=') ? undefined : { status: 403 });
    const again = await withStoreProxy(store, refuseUpdates, (endpoint) => sync({ ...options, endpoint }));
    assert.deepEqual(outcome(again), [0, 1100, 0]);

    await collectionOf(options).deleteMany({ _id: { $gte: 100 } });
    await assert.rejects(sync(options), /would delete 1000 of 1100 documents/);
    await collectionOf(options).updateOne({ _id: 0 }, { $set: { n: [{ deep: 'x' }] } });
    assert.deepEqual(outcome(await sync({ ...options, maxDeletes: 100 })), [1, 99, 1000]);
    await store.assertEqualsDump(options);
    await store.wipe(options);
    assert.deepEqual(outcome(await sync(options)), [100, 0, 0]);
    await store.assertEqualsDump(options);
  });

  test("states a value's node once, takes it out when it is unused, and warns of a field that nothing has", async () => {
    const model = { Film: { ...TAGGED.Film, titel: 'String' } };
    const options = await place({ a: numbered(3, (n) => ({ tags: ['all', `own ${n}/é`] })) }, model);
    assert.ok((await sync(options)).warnings.some(({ code }) => code === 'unused-field'));
    await store.assertEqualsDump(options);
    await collectionOf(options).deleteOne({ _id: 0 });
    await sync(options);
    await store.assertEqualsDump(options);
  });

  test('deletes nothing for an empty or misspelt database', async () => {
    const options = await place({ a: numbered(3) });
    await sync(options);
    for (const db of ['misspelt', (await server.database({ a: [] })).db])
      for (const follow of [false, true]) await assert.rejects(sync({ ...options, db, follow }), new RegExp(db));
    await store.assertEqualsDump(options);
  });

  test('keeps text as text', async () => {
    const texts = ['" } } ; DROP ALL ; #', '\\u0022 . }', '\\\\U00000022', 'a\nb\r\t\\', "''' é 漢 😀", '> <x>'];
    const options = await place({ 'a> b': texts.map((text) => ({ _id: text, text, [text.replace('.', '')]: 1 })) });
    await sync(options);
    await store.assertEqualsDump(options);
    assert.deepEqual(outcome(await sync(options)), [0, texts.length, 0]);
  });

  test('halves a request that is too large, and names a document that the store refuses', async () => {
    const options = await place({ a: numbered(20, (n) => ({ text: `${n}`.repeat(500) })) });
    const within = (most) =>
      withStoreProxy(
        store,
        (body) => (body.length > most ? { status: 413 } : undefined),
        (endpoint) => sync({ ...options, endpoint }),
      );
    await assert.rejects(within(900), /refused what is said of <http:.*\/a\/.*413/);
    await within(5000);
    await store.assertEqualsDump(options);
  });

  test('reads the state of version 1, refuses a later one, and drops no graph of others that it names', async () => {
    const stored = (file) => join(ROOT, 'test', 'stored', '2', 'sync', file);
    const options = {
      from: stored('films.json'),
      model: { Film: { ...TAGGED.Film, '@collection': 'films' } },
      base: 'http://stored.example',
    };
    const run = () => sync({ ...options, endpoint: store.endpoint });
    await store.update(readFileSync(stored('store.ru'), 'utf8'));
    const [state, theirs] = [stateOf(options), '<http://stored.example/theirs>'];
    await store.update(
      `INSERT DATA { GRAPH ${state} { ${theirs} <urn:mjld:hash> "1" } GRAPH ${theirs} { ${theirs} a ${theirs} } }`,
    );
    const summary = await run();
    assert.deepEqual([...outcome(summary), summary.quads], [0, 2, 0, 0]);
    assert.equal((await store.triples(theirs.slice(1, -1))).length, 1);
    const version = (number) => `DATA { GRAPH ${state} { ${state} <urn:mjld:version> "${number}" } }`;
    await store.update(`DELETE ${version(1)} ; INSERT ${version(2)}`);
    await assert.rejects(run(), /version 2.*Upgrade/);
  });
});

describe('a store that will not', () => {
  test('a wrong URL, a redirect and a store that is down each get their own error', async () => {
    const options = await place({ a: numbered(1) });
    const at = (endpoint) => sync({ ...options, endpoint, retryFor: 0.2 });
    await assert.rejects(at('store/update'), /--endpoint is not an http/);
    await assert.rejects(at(new URL('/no/such', store.endpoint).href), /Check --endpoint/);
    await assert.rejects(at(`http://127.0.0.1:${await freePort()}/update`), /ECONNREFUSED.*store is up/);
    for (const [answer, message] of [
      [{ status: 307, headers: { location: store.endpoint } }, /redirect/],
      [{ status: 200, text: '<html>' }, /does not answer SPARQL/],
      [{ status: 503 }, /answered 503/],
      [{ status: 500, text: 'disk full' }, /answered 500. disk full/],
    ])
      await assert.rejects(
        withStoreProxy(store, () => answer, at),
        message,
      );
  });

  test('the token is sent, and is in no message or report even if the store quotes it', async () => {
    const options = await place({ a: numbered(1) });
    const [cwd, env] = [folderWith(), { MJLD_STORE_AUTH: 'Bearer s3cret', MJLD_DEBUG: '1' }];
    for (const [status, message] of [
      [401, /answered 401.*MJLD_STORE_AUTH/],
      [400, /answered 400. bad Bearer \*\*\*/],
    ]) {
      const quote = (_, { headers }) => ({ status, text: `bad ${headers.authorization}` });
      const result = await withStoreProxy(store, quote, (endpoint) =>
        mjld([...wordsOf({ ...options, endpoint }), '--report', 'r.json'], { uri: options.uri, cwd, env, exit: 1 }),
      );
      assertMessage(result, message);
      assert.doesNotMatch(result.stderr + readFileSync(join(cwd, 'r.json')), /s3cret/);
    }
  });
});

describe('--follow', { concurrency: true }, () => {
  test('goes on from its position, but makes a pass for a changed model or lost history', async () => {
    const options = await place({ a: numbered(3, () => ({ tags: ['x'] })) });
    const catchUp = (more) => whileFollowing({ ...options, ...more }, () => undefined);
    assert.equal((await catchUp()).passes, 1);
    await collectionOf(options).insertOne({ _id: 3 });
    const resumed = await catchUp();
    assert.deepEqual([resumed.passes, resumed.written], [0, 1]);
    await store.assertEqualsDump(options);

    const assertFullPass = ({ passes, warnings }) =>
      assert.deepEqual([passes, warnings.map(({ code }) => code)], [1, ['history']]);
    const loseHistory = atFirst(
      (name) => name === 'aggregate',
      () => ({ ok: 0, code: 286, errmsg: 'history lost' }),
    );
    assertFullPass(await withProxy(options.uri, loseHistory, (uri) => catchUp({ uri })));
    // The server itself refuses these positions.
    for (const token of ['ABC', 'FFFF']) {
      const stated = (value) => `{ GRAPH ${stateOf(options)} { ${stateOf(options)} <urn:mjld:position> ${value} } }`;
      const [{ value }] = await store.select(`SELECT ?value ${stated('?value')}`);
      const damaged = value.value.replace(/ .*/, ` ${token}`);
      await store.update(`DELETE WHERE ${stated('?value')} ; INSERT DATA ${stated(`"${damaged}"`)}`);
      assertFullPass(await catchUp());
    }

    assert.equal((await catchUp({ model: TAGGED })).passes, 1);
    await store.assertEqualsDump({ ...options, model: TAGGED });
  });

  test('fills a store that is wiped meanwhile, also if a pass over one collection comes first', async () => {
    const options = await place(
      { a: numbered(2), b: numbered(2) },
      { A: { '@collection': 'a' }, B: { '@collection': 'b' } },
    );
    await whileFollowing(options, async () => {
      for (const disturb of [() => collectionOf(options, 'b').drop(), () => undefined]) {
        await store.wipe(options);
        await disturb();
        await store.assertEqualsDump(options, FOLLOWING);
      }
    });
  });

  test('reads only what cannot be rolled back', async () => {
    const options = await place({ a: numbered(1) });
    const finds = await withProxy(
      options.uri,
      () => undefined,
      async (uri, commands) => {
        await whileFollowing({ ...options, uri }, async () => {
          await collectionOf(options).insertOne({ _id: 1 });
          await store.assertEqualsDump(options, FOLLOWING);
        });
        return commands.filter(({ find }) => find === 'a');
      },
    );
    assert.ok(finds.length >= 2);
    for (const { readConcern } of finds) assert.ok(readConcern.level === 'majority' && readConcern.afterClusterTime);
  });

  test('refuses a view and a pipeline by name', async () => {
    const options = { ...(await place({ a: numbered(1) })), follow: true };
    await server.client.db(options.db).createCollection('seen', { viewOn: 'a', pipeline: [] });
    await assert.rejects(sync({ ...options, collections: ['seen'] }), /seen is a view/);
    const model = fileWith('m.yaml', "Total: {'@collection': a, '@pipeline': [{$limit: 1}]}");
    await assert.rejects(sync({ ...options, model }), /@pipeline.*--follow/);
  });

  test('ends at SIGTERM with its summary and exit code 0', async () => {
    const options = await place({ a: numbered(2) });
    const { child, done } = startMjld([...wordsOf(options), '--follow'], { uri: options.uri });
    child.stderr.on('data', (text) => String(text).includes('Following changes') && child.kill('SIGTERM'));
    const { code, stderr } = await done;
    assert.equal(code, 0, stderr);
    assert.match(stderr, /2 documents written/);
  });
});
