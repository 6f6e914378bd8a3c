// What a server may do to a run without being down: refuse, cap, replace, and limit.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { BSON, MongoClient } from 'mongodb';
import { MongoClient as MongoClient6 } from 'mongodb6';
import { dump, MjldError } from '#src/index.js';
import { failCommand, mixedDocuments } from '../helpers/faults.js';
import { folderWith } from '../helpers/files.js';
import { dumped, loaded } from '../helpers/graphs.js';
import { atFirst, HANG_UP, withProxy } from '../helpers/proxy.js';
import { useServer } from '../helpers/server.js';
import { numbered, partsOf, quadsFor, withClient } from '../helpers/topologies.js';

const server = useServer();
const OLD = [{ _id: 0, value: 'old' }];
const NEW = numbered(5, (value) => ({ value }));
const five = await quadsFor('a', NEW);
const WRITES = ['insert', 'update', 'create', 'createIndexes', 'renameCollection', 'drop'];
const isGetMore = (name) => name === 'getMore';
const writesIn = (commands) =>
  commands.map((command) => Object.keys(command)[0]).filter((name) => WRITES.includes(name));

/** Dumps, and loses the connection after the first batch. */
async function dumpedWithRetry(source) {
  const lose = atFirst(isGetMore, () => HANG_UP);
  const result = await withProxy(source.uri, lose, (uri) => dumped({ ...source, uri }));
  assert.ok(result.warnings.some(({ code }) => code === 'retry'));
  return result;
}

async function replaceByRename({ db }, name) {
  await server.insert({ db }, 'other', numbered(10));
  await server.client.db(db).renameCollection('other', name, { dropTarget: true });
}

test('a fault of the server is no reject, and --drop leaves the old collection', async (t) => {
  const target = await server.database({ a: OLD });
  const set = (mode) => server.client.db('admin').command({ configureFailPoint: 'failCollectionInserts', mode });
  await set('alwaysOn');
  t.after(() => set('off'));
  await assert.rejects(loaded(five, { ...target, drop: true, onError: 'skip' }), {
    code: 'server',
    message: /failCollectionInserts/,
  });
  assert.deepEqual(await server.documents(target, 'a'), OLD);
});

test('a database that differs from another only in case is not blamed on the data', async () => {
  const { db, uri } = await server.database({ a: OLD });
  await assert.rejects(loaded(five, { uri, db: db.toUpperCase(), onError: 'skip' }), (error) => {
    assert.match(error.message, /case/);
    assert.doesNotMatch(error.message, /Mend the data/);
    return true;
  });
});

test('a collection that is replaced while its cursor is lost fails the dump', async () => {
  const source = await server.database({ a: numbered(1100) });
  const replace = atFirst(isGetMore, () => replaceByRename(source, 'a').then(() => HANG_UP));
  await withProxy(source.uri, replace, (uri) =>
    assert.rejects(dumped({ ...source, uri }), /\.a was dropped or replaced/),
  );
});

test('a collection that is dropped before its turn fails the dump', async () => {
  const source = await server.database({ a: numbered(1100), b: numbered(3) });
  const drop = atFirst(isGetMore, async () => void (await server.client.db(source.db).dropCollection('b')));
  await withProxy(source.uri, drop, (uri) => assert.rejects(dumped({ ...source, uri }), /\.b was dropped or replaced/));
});

test('--resume refuses a collection that was replaced since the checkpoint', async () => {
  const source = await server.database({ a: mixedDocuments(7000, 230) });
  const options = { ...source, model: 'none', jobs: 1, out: join(folderWith(), 'out.nq') };
  let count = 0;
  const failLate = (name) => (isGetMore(name) && ++count > 2 ? { ok: 0, code: 8, errmsg: 'broken' } : undefined);
  await withProxy(source.uri, failLate, async (uri) => {
    await assert.rejects(dump({ ...options, uri }), /broken/);
    await replaceByRename(source, 'a');
    await assert.rejects(dump({ ...options, uri, resume: true }), /replaced/);
  });
});

test('documents that a capped collection does not keep fail the load', async () => {
  for (const drop of [false, true]) {
    const target = await server.database();
    await server.client.db(target.db).createCollection('a', { capped: true, size: 4096, max: 3 });
    await assert.rejects(loaded(five, { ...target, drop }), /capped/);
  }
});

test('an _id of MaxKey is dumped after a retry, and in the last part', async () => {
  const source = await server.database({ a: [...numbered(1100), { _id: new BSON.MaxKey() }] });
  const { text, documents } = await dumped(source);
  assert.equal(documents, 1101);
  assert.ok((await dumpedWithRetry(source)).text === text, 'the dump differs');
  assert.ok((await partsOf(source, 2)).text === text, 'the parts differ');
});

test("a date _id beyond JavaScript's range is found again by a second load", async () => {
  const target = await server.database();
  const text = (value) => quadsFor('a', [{ _id: { $date: { $numberLong: '9000000000000000000' } }, value }]);
  assert.equal((await loaded(await text(1), target)).inserted, 1);
  assert.equal((await loaded(await text(1), target)).unchanged, 1);
  assert.equal((await loaded(await text(2), target)).updated, 1);
  assert.equal((await dumped(target)).text, await text(2));
});

test('--drop refuses a collection with Atlas Search indexes before any write', async () => {
  const target = await server.database({ a: OLD });
  const cursor = {
    id: BSON.Long.ZERO,
    ns: `${target.db}.a`,
    firstBatch: [{ id: '1', name: 'default', status: 'READY' }],
  };
  const asAtlas = (_, { pipeline }) => (pipeline?.[0]?.$listSearchIndexes ? { ok: 1, cursor } : undefined);
  await withProxy(target.uri, asAtlas, async (uri, commands) => {
    await assert.rejects(loaded(five, { ...target, uri, drop: true }), /Search.*--mode mirror/is);
    assert.deepEqual(writesIn(commands), []);
  });
});

for (const [version, Client] of [
  [6, MongoClient6],
  [7, MongoClient],
]) {
  test(`a caller's client of driver ${version} serves a query, parts, a second load and --drop`, async () => {
    const [source, target] = [await server.database({ a: mixedDocuments(1100) }), await server.database()];
    const { text } = await dumped(source);
    await withClient(new Client(server.uri), async (client) => {
      const [from, to] = [
        { client, db: source.db },
        { client, db: target.db },
      ];
      assert.equal((await dumped({ ...from, query: '{"_id": {"$oid": "000000000000000000000002"}}' })).documents, 1);
      assert.ok((await partsOf(from, 3)).text === text);
      assert.equal((await loaded(text, to)).inserted, 1100);
      await server.client
        .db(target.db)
        .collection('a')
        .updateOne({ _id: 0 }, { $set: { text: 'stale' } });
      const { updated, unchanged } = await loaded(text, to);
      assert.deepEqual([updated, unchanged], [1, 1099]);
      await loaded(text, { ...to, drop: true });
    });
    assert.deepEqual(await server.contents(target), await server.contents(source));
  });
}

test('refusals that are too long for one reply are each a reject', async () => {
  const target = await server.database();
  const validator = { $jsonSchema: { properties: { value: { enum: ['good', 'x'.repeat(10_000)] } } } };
  await server.client.db(target.db).createCollection('a', { validator });
  const text = await quadsFor(
    'a',
    numbered(2000, (n) => ({ value: n % 100 ? 'bad' : 'good' })),
  );
  const { inserted, rejected } = await loaded(text, { ...target, onError: 'skip' });
  assert.deepEqual([inserted, rejected], [20, 1980]);
  assert.equal((await server.documents(target, 'a')).length, 20);
});

test("a batch size above the server's limit is kept to that limit", async () => {
  const target = await server.database();
  const count = (await server.client.db('admin').command({ hello: 1 })).maxWriteBatchSize + 1;
  await loaded(await quadsFor('a', numbered(count)), { ...target, batchSize: 200_000 });
  assert.equal(await server.client.db(target.db).collection('a').countDocuments(), count);
});

test('--drop keeps the order of keys that look like numbers, in indexes and options', async () => {
  const target = await server.database();
  const database = server.client.db(target.db);
  const key = new Map([
    ['z', 1],
    ['2024', 1],
  ]);
  await database.command({ create: 'a', validator: { pair: { $ne: key } } });
  await database.command({ createIndexes: 'a', indexes: [{ key, name: 'pair' }] });
  await loaded(five, { ...target, drop: true });
  assert.equal((await database.command({ find: 'a', hint: key })).cursor.firstBatch.length, 5);
  await assert.rejects(database.collection('a').insertOne({ pair: key }), { code: 121 });
});

test("an error is tried again by its label, or by a code that passes, Cosmos DB's among them", async () => {
  const source = await server.database({ a: NEW });
  const faults = [
    { errorCode: 8, errorLabels: ['RetryableWriteError'] },
    ...[202, 407, 16500].map((errorCode) => ({ errorCode })),
  ];
  for (const fault of faults) {
    const target = await server.database();
    let restore = await failCommand(server.client, { times: 2 }, { failCommands: ['insert'], ...fault });
    await loaded(five, target).finally(restore);
    assert.deepEqual(await server.documents(target, 'a'), NEW);
    if (fault.errorLabels) continue;
    restore = await failCommand(server.client, { times: 2 }, { failCommands: ['find'], ...fault });
    assert.equal((await dumped(source).finally(restore)).text, five);
  }
});

test('a $text query goes on after a lost cursor', async () => {
  const source = await server.database({ a: numbered(1500, (n) => ({ words: n % 5 ? 'tide' : 'rock' })) });
  await server.client.db(source.db).collection('a').createIndex({ words: 'text' });
  const options = { ...source, query: '{"$text": {"$search": "tide"}}' };
  const { text, documents } = await dumped(options);
  assert.equal(documents, 1200);
  assert.ok((await dumpedWithRetry(options)).text === text);
});

test('a client with a strict Stable API dumps and loads, and the rest works or is refused by name', async () => {
  const [source, target] = [await server.database({ a: NEW }), await server.database({ a: OLD })];
  await withProxy(
    server.uri,
    () => undefined,
    (uri, commands) =>
      withClient(new MongoClient(uri, { serverApi: { version: '1', strict: true } }), async (client) => {
        const worksOrRefuses = async (run) => {
          commands.length = 0;
          await run().catch((error) => {
            if (!(error instanceof MjldError && /Stable API/.test(error.message))) throw error;
            assert.deepEqual(writesIn(commands), []);
          });
        };
        assert.equal((await dumped({ client, db: source.db })).text, five);
        await worksOrRefuses(async () => assert.equal((await partsOf({ client, db: source.db }, 2)).text, five));
        await worksOrRefuses(() => loaded(five, { client, db: target.db, drop: true }));
        await loaded(five, { client, db: target.db });
      }),
  );
  assert.deepEqual(await server.documents(target, 'a'), NEW);
});

test('FerretDB 1 takes new documents, and an update or --drop is refused by name before any write', async () => {
  const asFerret = (name, { updates, dropTarget }) => {
    if (/^buildinfo$/i.test(name))
      return { ok: 1, version: '7.0.42', versionArray: [7, 0, 42, 0], ferretdbVersion: 'v1.24.0' };
    if (dropTarget || updates?.some(({ u }) => Array.isArray(u)))
      return { ok: 0, code: 238, errmsg: 'not implemented yet' };
  };
  const [empty, filled] = [await server.database(), await server.database({ a: OLD })];
  await withProxy(server.uri, asFerret, async (uri, commands) => {
    assert.equal((await loaded(five, { ...empty, uri })).inserted, 5);
    commands.length = 0;
    for (const drop of [false, true]) await assert.rejects(loaded(five, { ...filled, uri, drop }), /FerretDB/);
    assert.deepEqual(writesIn(commands), []);
  });
});
