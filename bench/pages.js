// The pages for people on a million documents, beside the same pages on a thousand.
import { here, interleaved } from './measure.js';
import { rowsOf, slower } from './ratios.js';
import { agent, lastPage, request, requests, started } from './serve.js';
import { seeded } from './workloads.js';

const SMALL = 1000;
const CHUNK = 10_000;
const CALLS = 300;

/** Each customer has an order and a review. Only the orders have an index for their links. */
async function fill(db, count) {
  const makers = {
    customers: (_id) => ({ _id, name: `Customer ${_id}` }),
    orders: (_id) => ({ _id, title: `Order ${_id}`, customer: (_id * 7919) % count }),
    reviews: (_id) => ({ _id, title: `Review ${_id}`, author: (_id * 104_729) % count }),
  };
  for (const [name, make] of Object.entries(makers))
    for (let start = 0; start < count; start += CHUNK)
      await db
        .collection(name)
        .insertMany(Array.from({ length: Math.min(CHUNK, count - start) }, (_, index) => make(start + index)));
  await db.collection('orders').createIndex({ customer: 1 });
}

export async function pages(jobs, { rounds, scale }) {
  const sizes = { 'a thousand': SMALL, 'a million': Math.max(SMALL, Math.ceil(1_000_000 * scale)) };
  const [runs, servers, random] = [{}, [], seeded(1)];
  try {
    for (const [size, count] of Object.entries(sizes)) {
      await fill(jobs.client.db(`pages${servers.length}`), count);
      const words = ['serve', '--db', `${jobs.uri}/pages${servers.length}`, '-m', here('pages.yaml'), '--port', '0'];
      const server = await started([here('../bin/mjld.js'), ...words]);
      servers.push(server);
      const page = (path) => requests(server, CALLS, () => request(path(), 'text/html'));
      const anyOf = (name) => () => `${server.url}/api/${name}/${Math.floor(random() * count)}`;
      // Long pages come near the end sooner.
      const nearEnd = await lastPage(`${server.url}/api/order?limit=500`, 'application/json');
      const last = await lastPage(nearEnd.replace('limit=500', 'limit=100'));
      runs[`a customer, of ${size}`] = page(anyOf('customer'));
      runs[`an order, of ${size}`] = page(anyOf('order'));
      runs[`the last page of a list, of ${size}`] = page(() => last);
    }
    for (const job of Object.values(runs)) await job.run();
    const results = await interleaved(runs, rounds);
    const large = Object.keys(runs).filter((name) => name.endsWith('million'));
    const against = (name) => slower(results[name], results[name.replace('million', 'thousand')], 'a thousand', 2);
    return rowsOf(results, Object.fromEntries(large.map((name) => [name, [against(name)]])));
  } finally {
    agent.destroy();
    await Promise.all(servers.map((server) => server.stop()));
  }
}
