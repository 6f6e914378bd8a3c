// `mjld serve` on a million documents, beside a bare server.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { Agent, get } from 'node:http';
import { here, interleaved } from './measure.js';
import { faster, ratio, rowsOf, slower } from './ratios.js';
import { fill, seeded, SHAPES } from './workloads.js';

const CLIENTS = 16;
export const agent = new Agent({ keepAlive: true });

/** Resolves to the URL of the next page, if there is one. */
export function request(url, accept = 'application/ld+json') {
  return new Promise((resolve, reject) => {
    get(url, { agent, headers: { accept } }, (response) => {
      if (response.statusCode !== 200) reject(new Error(`${url} gave ${response.statusCode}`));
      response.resume().on('end', () => resolve(/<([^>]*)>; rel="next"/.exec(response.headers.link)?.[1]));
    }).on('error', reject);
  });
}

/** Resolves to the address that a starting server prints. */
export function addressOf(child) {
  let said = '';
  return new Promise((resolve, reject) => {
    child.stderr.on('data', (chunk) => {
      const [found] = /http:\/\/127\.0\.0\.1:\d+/.exec((said += chunk)) ?? [];
      if (found) resolve(found);
    });
    child.on('exit', () => reject(new Error(said)));
  });
}

export async function started(words) {
  const child = spawn(process.execPath, words, { stdio: ['ignore', 'ignore', 'pipe'] });
  const url = await addressOf(child);
  return {
    url,
    megabytes: () => Number(execFileSync('ps', ['-o', 'rss=', '-p', String(child.pid)])) / 1024,
    /** Only Linux tells the peak of a process that is still running. */
    peakMegabytes: () => Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1]) / 1024,
    stop: () => child.kill() && once(child, 'exit'),
  };
}

/** A job that sends `count` requests, from several clients at once. */
export function requests(server, count, send) {
  return {
    async run() {
      const start = performance.now();
      let left = count;
      const client = async () => {
        while (left-- > 0) await send();
      };
      await Promise.all(Array.from({ length: CLIENTS }, client));
      return { seconds: (performance.now() - start) / 1000, megabytes: server.megabytes() };
    },
  };
}

/** The last page that is full. Only the server can say where a page starts, so this goes through them all. */
export async function lastPage(first, accept = 'application/n-triples') {
  let [full, url] = [first, first];
  for (let next; (next = await request(url, accept));) [full, url] = [url, next];
  return full;
}

export async function serve(jobs, { rounds, scale }) {
  const count = Math.ceil(1_000_000 * scale);
  const calls = Math.ceil(20_000 * scale);
  await fill(jobs.client.db('served'), { ...SHAPES.theaters, count }, 1);
  const db = `${jobs.uri}/served`;
  const bare = await started([here('baselines/serve.js'), db]);
  const own = await started([here('../bin/mjld.js'), 'serve', '--db', db, '-m', here('theaters.yaml'), '--port', '0']);
  try {
    const random = seeded(1);
    const anyId = () =>
      Math.floor(random() * count)
        .toString(16)
        .padStart(24, '0');
    const documents = (server, times, accept) =>
      requests(server, times, () => request(`${server.url}/api/theater/${anyId()}`, accept));
    const runs = {
      'bare server': documents(bare, calls),
      'GET, JSON-LD': documents(own, calls),
      'GET, JSON': documents(own, calls, 'application/json'),
    };
    for (const job of Object.values(runs)) await job.run();
    const firstPages = {
      list: `${own.url}/api/theater`,
      fragment: `${own.url}/fragments?predicate=${encodeURIComponent('http://schema.org/identifier')}`,
    };
    for (const [name, first] of Object.entries(firstPages)) {
      const last = await lastPage(first);
      assert.notEqual(last, first, `the ${name} has too few pages at this scale`);
      runs[`${name}, first page`] = requests(own, calls / 50, () => request(first));
      runs[`${name}, last page`] = requests(own, calls / 50, () => request(last));
    }
    const results = await interleaved(runs, rounds);
    const before = own.megabytes();
    const long = `${(calls * 5).toLocaleString('en-US')} more GETs`;
    results[long] = await documents(own, calls * 5).run();
    const rate = (name) => [name, [faster(results[name], results['bare server'], 'the bare server', 0.7)]];
    const paging = (name) => [
      `${name}, last page`,
      [slower(results[`${name}, last page`], results[`${name}, first page`], 'the first', 2)],
    ];
    return rowsOf(results, {
      ...Object.fromEntries([...['GET, JSON-LD', 'GET, JSON'].map(rate), ...Object.keys(firstPages).map(paging)]),
      [long]: [ratio(results[long].megabytes / before, 'the memory before', { most: 1.25 })],
    });
  } finally {
    agent.destroy();
    await Promise.all([bare.stop(), own.stop()]);
  }
}
