// What the tests of several kinds of server share.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { MongoClient } from 'mongodb';
import { split } from '#src/index.js';
import { mixedDocuments, until } from './faults.js';
import { fileWith } from './files.js';
import { dumped, loaded } from './graphs.js';
import { atFirst, withProxy } from './proxy.js';

export function numbered(count, fields = () => ({})) {
  return Array.from({ length: count }, (_, _id) => ({ _id, ...fields(_id) }));
}

/** The N-Quads of a collection of plain documents, made with no server. */
export async function quadsFor(collection, documents) {
  const lines = documents.map((document) => `${JSON.stringify(document)}\n`);
  return (await dumped({ from: fileWith(`${collection}.json`, lines.join('')) })).text;
}

export async function partsOf(source, parts) {
  const plan = fileWith('plan.json', await split({ ...source, model: 'none', parts }));
  const results = [];
  for (let part = 0; part < parts; part++) results.push(await dumped({ ...source, plan, part }));
  return { text: results.map(({ text }) => text).join(''), sizes: results.map(({ documents }) => documents) };
}

export async function withClient(client, use) {
  try {
    return await use(client);
  } finally {
    await client.close();
  }
}

/** Shards a collection by `side`: what is under zero stays on the database's first shard, and the rest moves. */
export async function spread(client, db, collection) {
  const [admin, namespace] = [client.db('admin'), `${db}.${collection}`];
  await client.db(db).collection(collection).createIndex('side');
  await admin.command({ shardCollection: namespace, key: { side: 1 } });
  await admin.command({ split: namespace, middle: { side: 0 } });
  await moveChunk(client, db, collection, { _waitForDelete: true });
}

/** Moves the upper chunk of `spread` to the other shard. */
export async function moveChunk(client, db, collection, options) {
  const config = client.db('config');
  const { uuid } = await config.collection('collections').findOne({ _id: `${db}.${collection}` });
  const { shard } = await config.collection('chunks').findOne({ uuid, 'min.side': 0 });
  const to = shard === 'left' ? 'right' : 'left';
  await client.db('admin').command({ moveChunk: `${db}.${collection}`, find: { side: 0 }, to, ...options });
}

/** Has the primary of a set step down, and waits for the next, which in a set of one is the same member. */
export async function stepDown({ members }) {
  const clients = members.map(({ uri }) => new MongoClient(uri, { directConnection: true }));
  const ask = (client, command) => client.db('admin').command(command);
  const findPrimary = async () => {
    for (const client of clients) if ((await ask(client, { hello: 1 })).isWritablePrimary) return client;
  };
  try {
    const old = await until(findPrimary);
    const how =
      members.length === 1 ? { force: true, secondaryCatchUpPeriodSecs: 0 } : { secondaryCatchUpPeriodSecs: 9 };
    await ask(old, { replSetStepDown: 10, ...how });
    await ask(old, { replSetFreeze: 0 }).catch(() => undefined);
    await until(findPrimary);
  } finally {
    await Promise.all(clients.map((client) => client.close()));
  }
}

/** The least that must work on every kind of server. `prepare(db, collection)` may shard a collection. */
export function testEverydayUse(server, where, { skip, prepare } = {}) {
  test(`dump, parts, load, a second load, an update and --drop work on ${where}`, { skip }, async () => {
    const documents = mixedDocuments(1500).map((document, n) => ({ ...document, side: n % 7 < 3 ? -1 : 1 }));
    const source = await server.database({ a: documents, b: numbered(3) });
    await prepare?.(source.db, 'a');
    const [expected, { text }] = [await server.contents(source), await dumped(source)];

    const parts = await partsOf(source, 3);
    assert.ok(parts.text === text, 'the parts differ from the whole');
    for (const size of parts.sizes) assert.ok(size > 450 && size < 550, `parts of ${parts.sizes}`);

    const target = await server.database();
    const a = server.client.db(target.db).collection('a');
    const assertLoad = async (options, outcomes) => {
      const { inserted, updated, unchanged } = await loaded(text, { ...target, model: 'none', ...options });
      assert.deepEqual([inserted, updated, unchanged], outcomes);
      assert.deepEqual(await server.contents(target), expected);
    };
    await assertLoad({}, [1503, 0, 0]);
    await assertLoad({}, [0, 0, 1503]);
    await a.updateOne({ _id: 0 }, { $set: { text: 'stale' } });
    await assertLoad({}, [0, 1, 1502]);

    // Somebody else writes between the load's read and its update.
    await a.updateOne({ _id: 0 }, { $set: { text: 'stale' } });
    const meddle = atFirst(
      (name) => name === 'update',
      async () => void (await a.updateOne({ _id: 0 }, { $set: { theirs: 1 } })),
    );
    await withProxy(target.uri, meddle, (uri) => loaded(text, { ...target, uri, model: 'none' }));
    assert.deepEqual(await a.findOne({ _id: 0 }), { ...documents[0], theirs: 1 });

    await a.insertOne({ _id: 'extra' });
    await a.createIndex('side');
    await assertLoad({ drop: true }, [1503, 0, 0]);
    assert.ok(await a.indexExists('side_1'));
  });
}
