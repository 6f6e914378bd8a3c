import assert from 'node:assert/strict';
import { test } from 'node:test';
import { findOldMongod } from '../../scripts/find-program.js';
import { startReplicaSet } from '../../scripts/mongod.js';
import { dumped } from '../helpers/graphs.js';
import { useServer } from '../helpers/server.js';
import { numbered, testEverydayUse } from '../helpers/topologies.js';

const binary = await findOldMongod();
const skip = !binary && 'needs MongoDB 5.0: set MONGOD_OLD, or install micromamba';
const server = binary && useServer(() => startReplicaSet(1, binary));

testEverydayUse(server, 'MongoDB 5.0', { skip });

test('a snapshot that a capped collection cannot give is not tried again', { skip }, async () => {
  const source = await server.database({ a: numbered(1) });
  await server.client.db(source.db).createCollection('log', { capped: true, size: 4096 });
  await server.insert(source, 'log', numbered(3));
  const warnings = [];
  const onWarning = ({ message }) => warnings.push(message);
  await assert.rejects(dumped({ ...source, snapshot: true, retryFor: 1, onWarning }), /capped/);
  assert.doesNotMatch(warnings.join(), /trying again.*capped/);
});
