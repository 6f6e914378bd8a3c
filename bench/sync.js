// sync beside Oxigraph's server: a first pass, a pass with few changes, following, and the memory at two sizes.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createReadStream, readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { setTimeout } from 'node:timers/promises';
import { MongoClient } from 'mongodb';
import { forSparql } from '#src/rdf/sparql.js';
import { startReplicaSet } from '../scripts/mongod.js';
import { startStore } from '../scripts/triple-store.js';
import { here, interleaved, measure } from './measure.js';
import { ratio, rowsOf, slower } from './ratios.js';
import { fill, SHAPES } from './workloads.js';

const BIN = here('../bin/mjld.js');
const DOCUMENTS = 50_000;
const REQUEST_BYTES = 2 ** 21;
const WRITES_PER_SECOND = 200;

/** The quads of a dump with a graph for each document, as requests of the size that sync sends. */
async function readyMade(path) {
  const requests = [''];
  let current;
  for await (const line of createInterface(createReadStream(path))) {
    const [, triple, graph] = /^(.*) (<[^>]*>) \.$/.exec(line);
    if (graph !== current && requests.at(-1).length > REQUEST_BYTES) requests.push('');
    const opening = graph === current ? '' : `${requests.at(-1) && '}\n'}GRAPH ${graph} {\n`;
    requests[requests.length - 1] += `${opening}${triple} .\n`;
    current = graph;
  }
  return requests.map((data) => Buffer.from(`INSERT DATA { ${forSparql(data)} } }`));
}

/** Updates documents at a steady rate, and gives the delays in seconds until a query showed every tenth. */
async function delaysOf(collection, store, seconds) {
  const ids = await collection.find({}, { projection: { _id: 1 }, limit: seconds * WRITES_PER_SECOND }).toArray();
  const [awaited, delays] = [new Map(), []];
  const write = async (filter, index) => {
    await setTimeout((index * 1000) / WRITES_PER_SECOND);
    if (index % 10 === 0) awaited.set(`mark ${index}`, performance.now());
    await collection.updateOne(filter, { $set: { mark: `mark ${index}` } });
  };
  // One query at a time, so that a store that lags is not slowed further by being asked.
  const watch = async () => {
    while (delays.length < ids.length / 10) {
      await setTimeout(50);
      const marks = [...awaited.keys()].map((mark) => `"${mark}"`).join(' ');
      for (const { mark } of await store.select(
        `SELECT ?mark { VALUES ?mark { ${marks} } GRAPH ?g { ?s ?p ?mark } }`,
      )) {
        delays.push((performance.now() - awaited.get(mark.value)) / 1000);
        awaited.delete(mark.value);
      }
      for (const [mark, since] of awaited) assert.ok(performance.now() - since < 60_000, `${mark} never showed`);
    }
  };
  await Promise.all([watch(), ...ids.map(write)]);
  return delays.sort((a, b) => a - b);
}

export async function sync(jobs, { rounds, scale }) {
  const set = await startReplicaSet(1);
  const client = new MongoClient(set.uri);
  let store;
  const emptyStore = async () => {
    store?.stop();
    store = await startStore();
  };
  const source = (db) => ['--uri', set.uri, '--db', db, '-m', 'none'];
  const words = (db) => [BIN, 'sync', ...source(db), '--endpoint', store.endpoint];
  const pass = (db, before, written) => ({
    before,
    run: () => measure(process.execPath, [...words(db), '--report', jobs.report]),
    check() {
      const report = JSON.parse(readFileSync(jobs.report));
      assert.equal(report.written, written);
      return report.quads;
    },
  });
  try {
    const count = Math.ceil(DOCUMENTS * scale);
    await fill(client.db('small'), { ...SHAPES.theaters, count }, 1);
    const theaters = client.db('small').collection('theaters');
    const few = (await theaters.distinct('_id')).filter((_, index) => index % 100 === 0);
    const change = () => theaters.updateMany({ _id: { $in: few } }, { $inc: { theaterId: 1 } });
    const dump = jobs.path('sync.nq');
    await measure(process.execPath, [BIN, 'dump', ...source('small'), '--skolem', '--graph', 'document', '-o', dump]);
    const requests = await readyMade(dump);
    const post = async () => {
      const started = performance.now();
      for (const request of requests) await store.update(request);
      return { seconds: (performance.now() - started) / 1000 };
    };
    const results = await interleaved(
      {
        'ready-made updates': { before: emptyStore, run: post },
        'first pass': pass('small', emptyStore, count),
        'pass, 1% changed': pass('small', change, few.length),
      },
      rounds,
    );

    const follower = spawn(process.execPath, [...words('small'), '--follow'], { stdio: ['ignore', 'ignore', 'pipe'] });
    const ended = once(follower, 'exit');
    try {
      for await (const line of createInterface(follower.stderr)) if (line.includes('Following changes')) break;
      const delays = await delaysOf(theaters, store, 20);
      results['following, 95th percentile'] = { seconds: delays[Math.ceil(delays.length * 0.95) - 1] };
    } finally {
      follower.kill();
      await ended;
    }

    await fill(client.db('large'), { ...SHAPES.theaters, count }, 10);
    Object.assign(results, await interleaved({ 'first pass, ten times': pass('large', emptyStore, count * 10) }, 1));
    const first = results['first pass'];
    return rowsOf(results, {
      'first pass': [slower(first, results['ready-made updates'], 'ready-made updates', 1.5)],
      'pass, 1% changed': [slower(results['pass, 1% changed'], first, 'the first pass', 0.2)],
      'following, 95th percentile': [ratio(results['following, 95th percentile'].seconds, 'a second', { most: 1 })],
      'first pass, ten times': [
        ratio(results['first pass, ten times'].megabytes / first.megabytes, 'the memory', { most: 1.25 }),
      ],
    });
  } finally {
    store?.stop();
    await client.close();
    await set.stop();
  }
}
