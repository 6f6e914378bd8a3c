import assert from 'node:assert/strict';
import { test } from 'node:test';
import { MongoClient } from 'mongodb';
import { load } from '#src/index.js';
import { startReplicaSet } from '../../scripts/mongod.js';
import { delay, failCommand, mixedDocuments, until } from '../helpers/faults.js';
import { fileWith } from '../helpers/files.js';
import { dumped, quadsOf } from '../helpers/graphs.js';
import { useServer } from '../helpers/server.js';

const server = useServer(() => startReplicaSet(3));

/** Slows a run down, and has the primary step down as soon as the run has begun. */
async function withStepDown(command, run) {
  const { primary } = await server.client.db('admin').command({ hello: 1 });
  const direct = new MongoClient(`mongodb://${primary}/?directConnection=true`);
  const restore = await delay(direct, [command], 400);
  let hasBegun = false;
  const running = run(({ phase }) => (hasBegun ||= phase === 'dumping' || phase === 'writing'));
  await until(() => hasBegun);
  await direct.db('admin').command({ replSetStepDown: 4, secondaryCatchUpPeriodSecs: 3, force: true });
  const result = await running;
  await restore();
  await direct.close();
  assert.notEqual((await server.client.db('admin').command({ hello: 1 })).primary, primary);
  return result;
}

test('dump and load end with the exact data when the primary steps down', async () => {
  const [source, target] = [await server.database({ a: mixedDocuments(5000, 240) }), await server.database()];
  const { text } = await dumped(source);
  assert.ok((await withStepDown('getMore', (onProgress) => dumped({ ...source, onProgress }))).text === text);
  const { warnings } = await withStepDown('insert', (onProgress) =>
    load({ ...target, input: fileWith('a.nq', text), batchSize: 250, onProgress }),
  );
  assert.ok(warnings.some(({ code }) => code === 'retry'));
  assert.ok((await dumped(target)).text === text);
  await until(async () => (await dumped({ ...target, readPreference: 'secondary' })).text === text);
});

test('a snapshot taken while transactions move money has the right total', async () => {
  const accounts = Array.from({ length: 300 }, (_, _id) => ({ _id, balance: 100 }));
  const source = await server.database({ checking: accounts, savings: accounts });
  const database = server.client.db(source.db);
  let [moves, isRunning] = [0, true];
  const moving = server.client.withSession(async (session) => {
    while (isRunning) {
      await session.withTransaction(async () => {
        await database.collection('checking').updateOne({ _id: moves % 300 }, { $inc: { balance: -1 } }, { session });
        await database.collection('savings').updateOne({ _id: moves % 300 }, { $inc: { balance: 1 } }, { session });
      });
      moves++;
    }
  });
  await until(() => moves > 0);
  const restore = await delay(server.client, ['find', 'getMore'], 300);
  const total = async (snapshot) =>
    quadsOf((await dumped({ ...source, snapshot })).text).reduce(
      (sum, { object }) => sum + (Number(object.value) || 0),
      0,
    );
  const totals = [await total(true), await total(false)];
  isRunning = false;
  await Promise.all([moving, restore()]);
  assert.equal(totals[0], 60_000);
  assert.notEqual(totals[1], 60_000, 'without a snapshot the moves should show, or this test proves nothing');

  const end = await failCommand(server.client, { skip: 1 }, { failCommands: ['find'], errorCode: 239 });
  await assert.rejects(dumped({ ...source, snapshot: true }), /minSnapshotHistoryWindowInSeconds/);
  await end();
});
