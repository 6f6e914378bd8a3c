import assert from 'node:assert/strict';
import { test } from 'node:test';
import { MongoClient } from 'mongodb';
import { DataError } from '#src/index.js';
import { findMongos } from '../../scripts/find-program.js';
import { startCluster } from '../../scripts/mongod.js';
import { dumped, loaded } from '../helpers/graphs.js';
import { HANG_UP, withProxy } from '../helpers/proxy.js';
import { testSeededFaults } from '../helpers/seeded-faults.js';
import { useServer } from '../helpers/server.js';
import { useStore, whileFollowing } from '../helpers/store.js';
import {
  moveChunk,
  numbered,
  partsOf,
  quadsFor,
  spread,
  stepDown,
  testEverydayUse,
  withClient,
} from '../helpers/topologies.js';

const skip = !(await findMongos()) && 'needs a mongos beside mongod';
const server = !skip && useServer(startCluster);
const store = !skip && useStore();

/** A database whose collection "a" lies on both shards, by the sign of `side`. */
async function sharded(documents) {
  const place = await server.database({ a: [] });
  await spread(server.client, place.db, 'a');
  await server.insert(place, 'a', documents);
  return place;
}

testEverydayUse(server, 'a sharded cluster', { skip, prepare: (db, name) => spread(server.client, db, name) });

test(
  'sync --follow keeps up with both shards, a document that changes shards, and a moved chunk',
  { skip },
  async (t) => {
    const source = await sharded(numbered(6, (n) => ({ side: n % 2 ? 1 : -1 })));
    const options = { ...source, model: 'none', base: 'http://cluster.example', endpoint: store.endpoint };
    const a = server.client.db(source.db).collection('a');

    // The router holds an event back until every shard has passed its time, and an idle one writes only every ten seconds.
    const clients = [...server.process.shards, server.process.config].map(({ uri }) => new MongoClient(uri));
    const note = (client) => client.db('admin').command({ appendOplogNote: 1, data: {} });
    const timer = setInterval(() => Promise.allSettled(clients.map(note)), 200);
    t.after(() => (clearInterval(timer), Promise.all(clients.map((client) => client.close()))));
    await whileFollowing(options, async () => {
      await a.updateOne({ _id: 0, side: -1 }, { $set: { side: 1 } });
      await moveChunk(server.client, source.db, 'a');
      await a.deleteOne({ _id: 1 });
      await a.updateMany({}, { $set: { text: 'new' } });
      await a.insertOne({ _id: 9, side: -1 });

      await store.assertEqualsDump(options, { isFollowing: true });
    });
  },
);

test('a dump and its parts keep the order of _id across shards, also after a lost cursor', { skip }, async () => {
  const documents = numbered(5000, (n) => ({ side: n % 2 ? 1 : -1 }));
  const [source, whole] = [await sharded(documents), await quadsFor('a', documents)];
  let count = 0;
  const loseSome = (name) => (name === 'getMore' && count++ % 2 === 0 ? HANG_UP : undefined);
  await withProxy(source.uri, loseSome, async (uri) => {
    assert.ok((await dumped({ ...source, uri })).text === whole, 'the dump differs');
    const { text, sizes } = await partsOf({ ...source, uri }, 4);
    assert.deepEqual(sizes, [1250, 1250, 1250, 1250]);
    assert.ok(text === whole, 'the parts differ');
  });
  assert.ok(count > 2);
});

test('parts are even while a shard still holds the documents of a chunk that has moved', { skip }, async (t) => {
  const source = await sharded(numbered(300, (n) => ({ side: n % 2 ? 1 : -1 })));
  const suspendDeletion = async (mode) => {
    for (const { uri } of server.process.shards)
      await withClient(new MongoClient(uri), (client) =>
        client.db('admin').command({ configureFailPoint: 'suspendRangeDeletion', mode }),
      );
  };
  await suspendDeletion('alwaysOn');
  t.after(() => suspendDeletion('off'));
  await moveChunk(server.client, source.db, 'a');
  assert.deepEqual((await partsOf(source, 3)).sizes, [100, 100, 100]);
});

test('one _id on two shards is a data error, wherever a batch ends or a cursor is lost', { skip }, async () => {
  const source = await sharded(numbered(1100, () => ({ side: -1 })));
  const a = server.client.db(source.db).collection('a');
  for (const [_id, losesCursor] of [
    [5, false],
    [999, false],
    [999, true],
  ]) {
    await a.insertOne({ _id, side: 1 });
    let count = 0;
    const intercept = (name) => (losesCursor && name === 'getMore' && count++ === 0 ? HANG_UP : undefined);
    await withProxy(source.uri, intercept, (uri) =>
      assert.rejects(dumped({ ...source, uri }), (error) => error instanceof DataError && error.message.includes(_id)),
    );
    await a.deleteOne({ _id, side: 1 });
  }
});

test('--drop refuses a sharded collection before any write, and names the alternative', { skip }, async () => {
  const target = await sharded([{ _id: 'old', side: 1 }]);
  await server.insert(target, 'A', [{ _id: 'old' }]);
  const before = await server.contents(target);
  const text = (await quadsFor('A', numbered(1))) + (await quadsFor('a', [{ _id: 1, side: 1 }]));
  await assert.rejects(loaded(text, { ...target, drop: true }), /sharded.*--mode mirror/s);
  assert.deepEqual(await server.contents(target), before);
});

test('a mirror inserts, moves and deletes on both shards', { skip }, async () => {
  const target = await sharded(numbered(8, (n) => ({ side: n % 2 ? 1 : -1 })));
  const next = numbered(10, (n) => ({ side: n % 2 || n === 2 ? 1 : -1 })).slice(2);
  const { inserted, updated, deleted } = await loaded(await quadsFor('a', next), { ...target, mode: 'mirror' });
  assert.deepEqual([inserted, updated, deleted], [2, 1, 2]);
  assert.deepEqual(await server.documents(target, 'a'), next);
});

test('a document whose shard key changes is updated, and moves to its new shard', { skip }, async () => {
  const target = await sharded(numbered(6, () => ({ side: -1, value: 0 })));
  for (const [mode, side] of [
    ['merge', 1],
    ['replace', -2],
  ]) {
    const documents = numbered(6, (n) => ({ side: n < 4 ? side : -1, value: side }));
    const { updated, rejected } = await loaded(await quadsFor('a', documents), { ...target, mode, onError: 'skip' });
    assert.deepEqual([updated, rejected], [6, 0]);
    assert.deepEqual(await server.documents(target, 'a'), documents);
    // The router asks only the shard that owns this key.
    assert.equal(await server.client.db(target.db).collection('a').countDocuments({ side }), 4);
  }
});

/** A shard takes a chunk back only once it has deleted its old copy, which a cursor that an earlier fault left holds up. */
async function moveChunkAgain(db, tries = 5) {
  try {
    await moveChunk(server.client, db, 'a');
  } catch (error) {
    if (tries === 1 || !/orphans cleanup/.test(error.message)) throw error;
    const idle = [{ $currentOp: { idleCursors: true } }, { $match: { type: 'idleCursor', ns: `${db}.a` } }];
    for (const { uri } of server.process.shards)
      await withClient(new MongoClient(uri, { promoteLongs: false }), async (client) => {
        for (const { cursor } of await client.db('admin').aggregate(idle).toArray())
          await client.db(db).command({ killCursors: 'a', cursors: [cursor.cursorId] });
      });
    await moveChunkAgain(db, tries - 1);
  }
}

testSeededFaults(
  server,
  'a sharded cluster',
  {
    'a chunk that moves': {
      jobs: ['dump', 'merge', 'replace', 'insert'],
      act: ({ database }) => moveChunkAgain(database.databaseName),
    },
    'a step-down': { act: ({ pick }) => stepDown(pick(server.process.shards)) },
  },
  { skip, prepare: (db) => spread(server.client, db, 'a') },
);
