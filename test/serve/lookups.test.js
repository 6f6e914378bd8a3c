import assert from 'node:assert/strict';
import { test } from 'node:test';
import { LiveSource } from '#src/mongo/read/live-source.js';
import { useServer } from '../helpers/server.js';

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
