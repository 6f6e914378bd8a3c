import assert from 'node:assert/strict';
import { test } from 'node:test';
import { MongoClient } from 'mongodb';
import { startReplicaSet } from '../../scripts/mongod.js';
import { dumped, loaded } from '../helpers/graphs.js';
import { withProxy } from '../helpers/proxy.js';
import { testSeededFaults } from '../helpers/seeded-faults.js';
import { useServer } from '../helpers/server.js';
import { numbered, partsOf, quadsFor, stepDown, testEverydayUse } from '../helpers/topologies.js';

const server = useServer(() => startReplicaSet(2));

testEverydayUse(server, 'a replica set of two members');

test('with a read preference of secondary, the primary serves no read of dump, split or a part', async () => {
  const source = await server.database({ a: numbered(1100) });
  // Unlike "majority", a count of members waits until the secondary can read it.
  const view = { viewOn: 'a', pipeline: [{ $limit: 5 }], writeConcern: { w: 2 } };
  await server.client.db(source.db).createCollection('view', view);
  const clients = server.process.members.map(({ uri }) => new MongoClient(uri, { directConnection: true }));
  try {
    for (const client of clients) await client.db(source.db).command({ profile: 2 });
    const options = { ...source, collections: ['a', 'view'] };
    assert.equal((await dumped({ ...options, readPreference: 'secondary' })).documents, 1105);
    await dumped({ ...options, readPreference: 'secondary', snapshot: true });
    await dumped({ ...options, uri: `${source.uri}&readPreference=secondary` });
    await partsOf({ ...options, readPreference: 'secondary' }, 2);
    for (const client of clients) {
      const profile = client.db(source.db).collection('system.profile');
      const served = (await profile.find({ appName: 'mjld' }).toArray()).map(({ command }) => Object.keys(command)[0]);
      if ((await client.db('admin').command({ hello: 1 })).isWritablePrimary) assert.deepEqual(served, []);
      else assert.ok(served.includes('find') && served.includes('getMore'), `the secondary served only ${served}`);
    }
  } finally {
    await Promise.all(clients.map((client) => client.close()));
  }
});

test("every command that writes has the connection's write concern", async () => {
  const target = await server.database({ a: [{ _id: 0, value: 'stale' }] });
  await server.client.db(target.db).collection('a').createIndex('value');
  const text = await quadsFor(
    'a',
    numbered(2, (value) => ({ value })),
  );
  const sent = await withProxy(
    `${target.uri}&w=2`,
    () => undefined,
    async (uri, commands) => {
      for (const drop of [false, true]) await loaded(text, { ...target, uri, drop });
      return commands;
    },
  );
  for (const name of ['insert', 'update', 'create', 'createIndexes', 'renameCollection']) {
    const concerns = sent.filter((command) => name in command).map(({ writeConcern }) => writeConcern?.w);
    assert.deepEqual([...new Set(concerns)], [2], name);
  }
});

testSeededFaults(server, 'a replica set', { 'a step-down': { act: () => stepDown(server.process) } });
