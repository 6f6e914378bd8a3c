import assert from 'node:assert/strict';
import { test } from 'node:test';
import { BatchMapper } from '#src/dump/map/batch-mapper.js';
import { dumped } from '../helpers/graphs.js';
import { useServer } from '../helpers/server.js';

const server = useServer();
const model = {
  '@version': 2,
  '@base': 'https://x.example',
  Product: { '@collection': 'products', group: 'String' },
  Offer: { '@collection': 'offers', products: { refMany: 'Product', foreignField: 'group' } },
};

test('documents that join a key with many targets come in small batches, the same at any number of jobs', async (t) => {
  const database = await server.database({
    products: Array.from({ length: 2000 }, (_, _id) => ({ _id, group: 'all' })),
    offers: Array.from({ length: 20 }, (_, _id) => ({ _id, products: ['all'] })),
  });
  const { mock } = t.mock.method(BatchMapper.prototype, 'mapBatch');
  const texts = [];
  for (const jobs of [1, 3]) {
    mock.resetCalls();
    texts.push((await dumped({ ...database, model, jobs })).text);
    const batches = mock.calls.map((call) => call.arguments[0]).filter(({ collection }) => collection === 'offers');
    assert.deepEqual(
      batches.map(({ position }) => position),
      [0, 4, 8, 12, 16],
    );
  }
  assert.equal(texts[0].match(/\/offer\/\S+ \S+ \S+\/product\//g).length, 20 * 2000);
  assert.ok(texts[0] === texts[1]);
});
