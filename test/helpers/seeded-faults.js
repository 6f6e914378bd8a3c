// Runs dump and each mode of load with faults that a seed chooses. MJLD_FAULT_RUNS sets how many runs each kind of server
// gets, and MJLD_FAULT_SEED the first seed.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { test } from 'node:test';
import { BSON } from 'mongodb';
import { MjldError } from '#src/index.js';
import { failCommand } from './faults.js';
import { dumped, loaded, seeded } from './graphs.js';
import { HANG_UP, LOSE_REPLY, withProxy } from './proxy.js';
import { numbered, quadsFor } from './topologies.js';
import { scaled } from './scale.js';

const FIRST_SEED = Number(process.env.MJLD_FAULT_SEED ?? 0);
const JOBS = ['dump', 'merge', 'replace', 'insert', 'mirror', 'drop'];
/** Just over a cursor's first batch. */
const WANTED = numbered(1100, (n) => ({ side: n % 3 ? 1 : -1, value: n }));
const STALE = WANTED.filter(({ _id }) => _id % 20).map((one) => (one._id % 9 ? one : { ...one, value: 'stale' }));
const STORED = {
  dump: WANTED,
  merge: STALE,
  replace: STALE,
  insert: WANTED.slice(50),
  mirror: [...STALE, { _id: -1, side: 1 }],
  drop: STALE.slice(0, 50),
};
/** The commands that each job is sure to send. */
const COMMANDS = {
  dump: ['listCollections', 'find', 'getMore', 'getMore'],
  merge: ['find', 'insert', 'update', 'update'],
  replace: ['find', 'insert', 'update', 'update'],
  insert: ['listCollections', 'find', 'insert', 'insert'],
  mirror: ['find', 'insert', 'update', 'delete', 'delete'],
  drop: ['create', 'createIndexes', 'insert', 'insert', 'renameCollection', 'renameCollection'],
};
const PASSING_CODES = [6, 7, 89, 91, 189, 202, 262, 9001, 10107, 11600, 11602, 13435, 16500];
const LASTING_CODES = [1, 8, 96, 14031];

/** Each may return what the proxy is to do with the command. `run.mayFail` allows an error that names the fail point. */
const COMMON_FAULTS = {
  'a passing error': { act: (run) => run.fail({ errorCode: run.pick(PASSING_CODES), errorLabels: [] }) },
  'a labelled error': {
    at: ['insert', 'update'],
    act: (run) => run.fail({ errorCode: run.pick(LASTING_CODES), errorLabels: ['RetryableWriteError'] }),
  },
  'a lasting error': { mayFail: true, act: (run) => run.fail({ errorCode: run.pick(LASTING_CODES) }) },
  'an unconfirmed write': {
    at: ['insert', 'update', 'renameCollection'],
    act: (run) => run.fail({ writeConcernError: { code: 91, errmsg: 'not confirmed' } }),
  },
  'a killed cursor': {
    at: ['getMore'],
    async act({ database, command }) {
      await database.command({ killCursors: command.collection, cursors: [BSON.Long.fromBigInt(command.getMore)] });
    },
  },
  'a dropped connection': { act: () => HANG_UP },
  'a lost reply': { act: () => LOSE_REPLY },
};

/**
 * `ownFaults` are those of this kind of server. `prepare(db)` may shard the collection "a" of the database that all jobs
 * but `--drop` use.
 */
export function testSeededFaults(server, where, ownFaults, { skip, prepare } = {}) {
  const faults = { ...ownFaults, ...COMMON_FAULTS };
  // Each job comes with each fault that it can meet. A stride through that list gives a short run some of all kinds.
  const cases = JOBS.flatMap((job) =>
    Object.keys(faults)
      .filter((name) => momentsOf(faults[name], job).length > 0)
      .map((name) => [job, name]),
  );
  const runs = scaled(10, 'MJLD_FAULT_RUNS');

  test(`under seeded faults on ${where}, a run gives the whole result or names the cause`, { skip }, async (t) => {
    const [kept, dropped] = [await server.database({ a: [] }), await server.database({ a: [] })];
    await prepare?.(kept.db);
    await server.client.db(dropped.db).collection('a').createIndex('side');
    const text = await quadsFor('a', WANTED);
    const tally = { whole: 0, refused: 0 };
    for (let seed = FIRST_SEED; seed < FIRST_SEED + runs; seed++) {
      const [job, name] = cases[(seed * 53) % cases.length];
      const random = seeded(createHash('sha256').update(String(seed)).digest().readUInt32LE());
      const pick = (list) => list[Math.floor(random() * list.length)];
      const second = pick(cases.filter(([other, fault]) => other === job && fault in COMMON_FAULTS))[1];
      const names = random() < 0.5 ? [name] : [name, second];
      try {
        const place = job === 'drop' ? dropped : kept;
        const chosen = names.map((one) => faults[one]);
        tally[await runOnce(server, { job, place, text, pick, faults: chosen })]++;
        for (const one of names) tally[one] = (tally[one] ?? 0) + 1;
      } catch (cause) {
        throw new Error(`seed ${seed}, ${job} with ${names.join(' and ')}: ${cause.message}`, { cause });
      }
    }
    t.diagnostic(`${runs} runs on ${where}: ${JSON.stringify(tally)}`);
  });
}

function momentsOf({ at, jobs = JOBS }, job) {
  return jobs.includes(job) ? COMMANDS[job].filter((command) => !at || at.includes(command)) : [];
}

async function runOnce(server, { job, place, text, pick, faults }) {
  const database = server.client.db(place.db);
  await database.collection('a').deleteMany({});
  await database.collection('a').insertMany(STORED[job], { ordered: false });

  const pending = faults.map((fault) => ({ ...fault, moment: pick(momentsOf(fault, job)) }));
  let restore;
  // One fault at a time, since a server has one fail point for all commands.
  let queue = Promise.resolve();
  const intercept = (name, command) => {
    const index = pending.findIndex(({ moment }) => moment === name);
    if (index < 0) return undefined;
    const [{ act }] = pending.splice(index, 1);
    const fail = async (data) => {
      restore = await failCommand(server.client, { times: pick([1, 2]) }, { failCommands: [name], ...data });
    };
    return (queue = queue.then(() => act({ database, command, pick, fail })));
  };
  const start = (uri) => {
    const options = { ...place, uri, model: 'none', jobs: 1, onError: pick(['skip', undefined]) };
    const how = job === 'drop' ? { drop: true } : { mode: job };
    return job === 'dump' ? dumped(options) : loaded(text, { ...options, ...how, batchSize: pick([40, 300, 2000]) });
  };
  const [{ value: summary, reason: error }] = await Promise.allSettled([withProxy(place.uri, intercept, start)]);
  await queue;
  await restore?.();
  assert.ok(pending.length < faults.length, `no fault was injected (${error})`);

  const stored = () => server.documents(place, 'a');
  const assertWhole = async ({ text: written, rejected }) => {
    assert.equal(rejected, 0);
    if (job === 'dump') assert.ok(written === text, 'the dump differs');
    else assert.deepEqual(await stored(), WANTED);
  };
  if (!error) {
    await assertWhole(summary);
    return 'whole';
  }
  if (!faults.some(({ mayFail }) => mayFail)) throw error;
  assert.ok(error instanceof MjldError && error.code === 'server', error.stack);
  assert.match(error.message, /failCommand/);
  if (job === 'drop') {
    // The rename itself may have been made before the error.
    const left = await stored();
    assert.deepEqual(left, left.length === WANTED.length ? WANTED : STORED.drop);
  }
  await assertWhole(await start(place.uri));
  return 'refused';
}
