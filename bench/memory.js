// Jobs that a count of documents or of requests does not bound, each at two sizes.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import { here, interleaved, PEAK_MEMORY } from './measure.js';
import { ratio, rowsOf } from './ratios.js';
import { addressOf } from './serve.js';

const TARGETS = 2000;
const MODEL = ['-m', here('memory.yaml')];

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** Resolves when the head of the answer has come. Nothing reads the body. */
async function head(url) {
  const [response] = await once(get(url, { agent: false }), 'response');
  return response.on('error', () => undefined);
}

/** A job that starts a server, runs `work` with its URL, and reports the server's peak memory. */
function served(jobs, work) {
  return {
    async run() {
      const words = [here('../bin/mjld.js'), 'serve', '--db', `${jobs.uri}/memory`, ...MODEL, '--port', '0'];
      const child = spawn(process.execPath, ['--import', PEAK_MEMORY, ...words], {
        stdio: ['ignore', 'ignore', 'pipe', 'pipe'],
      });
      const peak = text(child.stdio[3]);
      const url = await addressOf(child);
      const started = performance.now();
      await work(url).finally(() => child.kill());
      return { seconds: (performance.now() - started) / 1000, megabytes: Number(await peak) / 1024 };
    },
  };
}

export async function memory(jobs) {
  const db = jobs.client.db('memory');
  const filled = (job, collections) => ({
    ...job,
    async before() {
      await db.dropDatabase();
      for (const [name, documents] of Object.entries(collections)) await db.collection(name).insertMany(documents);
      await job.before?.();
    },
  });
  const pages = (count, megabytes) => {
    const long = 'x'.repeat(megabytes * 1e6);
    return { pages: times(count, (index) => ({ _id: `p${index}`, text: long })) };
  };
  const joined = (count) =>
    filled(
      { ...jobs.dump('memory', 'memory.nq', MODEL), other: undefined },
      {
        products: times(TARGETS, (_id) => ({ _id, group: 'all' })),
        offers: times(count, (_id) => ({ _id, products: ['all'] })),
      },
    );
  const listed = (count) =>
    filled(
      served(jobs, async (url) => {
        const response = await head(`${url}/api/page`);
        assert.equal(response.statusCode, 200);
        await text(response);
      }),
      pages(count, 2),
    );
  const unread = (count) =>
    filled(
      served(jobs, async (url) => {
        const responses = await Promise.all(times(count, () => head(`${url}/api/page/p0`)));
        for (const response of responses) response.destroy();
        assert.deepEqual([...new Set(responses.map(({ statusCode }) => statusCode))].sort(), [200, 503]);
      }),
      pages(1, 15),
    );
  const pairs = [
    [joined, 200, `documents that join ${TARGETS} targets`],
    [listed, 10, 'documents of 2 MB in a list'],
    [unread, 5, 'clients that do not read 15 MB'],
  ];
  const rows = [];
  for (const [job, count, what] of pairs) {
    const [small, large] = [`${count} ${what}`, `${count * 10} ${what}`];
    const results = await interleaved({ [small]: job(count), [large]: job(count * 10) }, 1);
    const growth = ratio(results[large].megabytes / results[small].megabytes, 'the memory', { most: 1.25 });
    rows.push(...rowsOf(results, { [large]: [growth] }));
  }
  return rows;
}
