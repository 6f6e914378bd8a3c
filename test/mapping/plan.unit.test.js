import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { BSON } from 'mongodb';
import { BatchMapper } from '#src/dump/map/batch-mapper.js';
import { checkLoad } from '#src/load/job.js';
import { runLoad } from '#src/load/load.js';
import { Plan } from '#src/mapping/plan.js';
import { readSettings } from '#src/model/settings.js';
import { MemoryStore } from '#src/mongo/write/memory-store.js';
import { ROOT } from '../helpers/files.js';

function deepFreeze(value) {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value) || Object.isFrozen(value)) return value;
  Object.freeze(value);
  for (const inner of value instanceof Map ? value.values() : Object.values(value)) deepFreeze(inner);
  return value;
}

test('a frozen plan serves many dumps and loads at once', async () => {
  const warn = () => undefined;
  const plan = deepFreeze(await Plan.compile(await readSettings({ model: join(ROOT, 'samples', 'shop.yaml') }, warn)));
  const trip = async (_id) => {
    const document = { _id, name: `n${_id}`, address: { city: `c${_id}` } };
    const batch = { collection: 'customers', bytes: BSON.serialize(document), position: 0, hasUniqueIds: true };
    const { bytes } = await new BatchMapper(plan, 'turtle', true).map(batch);
    const input = { name: 'input', stream: [new BatchMapper(plan, 'turtle', true).writer.header, bytes] };
    const store = new MemoryStore();
    await runLoad(await checkLoad({ input }, warn, plan), [input], async () => store);
    assert.deepEqual(BSON.deserialize(store.written.get('customers')[0]), document);
  };
  await Promise.all([1, 2, 3, 4, 5].map(trip));
});
