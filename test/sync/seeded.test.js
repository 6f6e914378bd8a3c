// Changes a database while sync is killed, its stream breaks and its store fails. MJLD_SYNC_RUNS sets how many seeds
// run, and MJLD_SYNC_SEED the first.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { describe, test } from 'node:test';
import { setTimeout } from 'node:timers/promises';
import { sync } from '#src/index.js';
import { startReplicaSet } from '../../scripts/mongod.js';
import { startMjld } from '../helpers/cli.js';
import { until } from '../helpers/faults.js';
import { fileWith } from '../helpers/files.js';
import { seeded } from '../helpers/graphs.js';
import { HANG_UP, LOSE_REPLY, withProxy } from '../helpers/proxy.js';
import { useServer } from '../helpers/server.js';
import { useStore, withStoreProxy } from '../helpers/store.js';

const FIRST_SEED = Number(process.env.MJLD_SYNC_SEED ?? 0);
const RUNS = Number(process.env.MJLD_SYNC_RUNS ?? 3);
const STEPS = 30;
const server = useServer(() => startReplicaSet(1));
const store = useStore();

const MODEL = fileWith(
  'model.yaml',
  `
'@version': 3
Author:
  '@collection': authors
  '@iri': 'author/{= upper(slug)}'
  slug: {type: String, select: false}
  '@where': {draft: false}
  code: Int32
  text: String
Post:
  '@collection': posts
  '@where': {draft: false}
  text: String
  by: {refOne: Author, foreignField: code}
  tags: {type: [String], '@iri': 'tag/{.}', '@label': skos:prefLabel}
  size: {type: Int32, '@value': '{= count(tags) + by}'}
  twin: {refOne: Author, localField: [by, draft], foreignField: [code, draft]}
  draft: {type: Boolean, select: false}
  place: {fields: {city: String}}
`,
);
const COLLECTIONS = ['authors', 'posts', 'authors', 'posts', 'spare'];
const STREAM_FAULTS = [HANG_UP, LOSE_REPLY, ...[43, 136, 286].map((code) => ({ ok: 0, code, errmsg: 'injected' }))];
const STORE_FAULTS = [HANG_UP, LOSE_REPLY, { status: 503 }, { status: 429 }];

/** Each starts a follower. A follower has no state of its own, so to abort one is as good as a kill, and much quicker. */
const STARTERS = {
  process({ uri, db, model, base, endpoint }, onFailure) {
    const words = ['sync', '--follow', '--db', db, '-m', model, '--base', base, '--endpoint', endpoint];
    const { child, done } = startMjld([...words, '--max-deletes', '100'], { uri });
    const ended = done.then(({ signal, stderr }) => signal || onFailure(new Error(stderr)));
    return () => child.kill('SIGKILL') && ended;
  },
  library(options, onFailure) {
    const controller = new AbortController();
    const ended = sync({ ...options, follow: true, signal: controller.signal }).catch(onFailure);
    return () => (controller.abort(), ended);
  },
};

function changesTo(database, pick) {
  let count = 0;
  const some = () => pick([0, 1, 2, 3, 4]);
  const fields = () => ({
    slug: `s${count++}`,
    draft: some() === 0,
    code: some(),
    by: some(),
    text: `text ${count}`,
    tags: [`t${some()}`, `t${some()}`],
    place: { city: `c${some()}` },
  });
  const any = () => database.collection(pick(COLLECTIONS));
  const one = () => ({ _id: pick([0, 1, 2, 'a', 'b']) });
  const set = (key) => () => any().updateOne(one(), { $set: { [key]: fields()[key] } });
  const put = (collection = any(), filter = one()) => collection.replaceOne(filter, fields(), { upsert: true });
  const fill = (collection = any()) => Promise.all([0, 1, 'a'].map((_id) => put(collection, { _id })));
  const rename = (from = any()) =>
    from
      .rename(pick(COLLECTIONS.filter((name) => name !== from.collectionName)), { dropTarget: true })
      .catch((error) => assert.equal(error.codeName, 'NamespaceNotFound'));
  const out = () =>
    any()
      .aggregate([{ $out: pick(COLLECTIONS) }])
      .toArray();
  const rare = [rename, rename, () => any().drop(), out, () => database.dropDatabase()];
  return {
    fill,
    all: [put, put, fill, () => any().deleteOne(one()), ...Object.keys(fields()).map(set), () => pick(rare)()],
  };
}

async function runSeed(seed) {
  const random = seeded(createHash('sha256').update(String(seed)).digest().readUInt32LE());
  const pick = (list) => list[Math.floor(random() * list.length)];
  const base = `http://seed${seed}.example`;
  const options = { ...(await server.database()), base, model: seed % 3 === 2 ? 'none' : MODEL, maxDeletes: 100 };
  const database = server.client.db(options.db);
  const changes = changesTo(database, pick);
  // At its start, a run refuses a database with none of its collections.
  const fillBoth = () => Promise.all(['authors', 'posts'].map((name) => changes.fill(database.collection(name))));
  await fillBoth();
  await store.update(`INSERT DATA { GRAPH <${base}/theirs> { <${base}/api/posts/0> <urn:example:says> "theirs" } }`);

  const [streamFaults, storeFaults] = [[], []];
  let [failure, positionWrites] = [undefined, 0];
  const breakStream = (_, { collection }) => (collection === '$cmd.aggregate' ? streamFaults.shift() : undefined);
  const failStore = (body) => storeFaults.shift() ?? void (positionWrites += Number(body.includes('position')));
  await withProxy(options.uri, breakStream, (uri) =>
    withStoreProxy(store, failStore, async (endpoint) => {
      const start = async () => {
        const before = positionWrites;
        const starter = STARTERS[seed % 10 === 0 ? 'process' : 'library'];
        const kill = starter({ ...options, uri, endpoint, jobs: 1 }, (error) => (failure = error));
        // Until it has looked at the collections, a drop would make it refuse the database.
        await until(() => failure || positionWrites > before);
        return kill;
      };
      let kill = await start();
      try {
        const killAt = Math.floor(random() * STEPS);
        for (let step = 0; step < STEPS && !failure; step++) {
          await pick(changes.all)();
          if (random() < 0.15) streamFaults.push(pick(STREAM_FAULTS));
          if (random() < 0.15) storeFaults.push(pick(STORE_FAULTS));
          await setTimeout(pick([0, 0, 10, 40]));
          if (step !== killAt) continue;
          await kill();
          for (let missed = 0; missed < 3; missed++) await pick(changes.all)();
          await fillBoth();
          kill = await start();
        }
        await changes.fill(database.collection('posts'));
        await store.assertEqualsDump(options, { isFollowing: true, hasFailed: () => failure });
      } finally {
        await kill();
        assert.ifError(failure);
      }
    }),
  );
  await sync({ ...options, endpoint: store.endpoint, jobs: 1 });
  await store.assertEqualsDump(options);
  assert.equal((await store.triples(`${base}/theirs`)).length, 1);
  await Promise.all([store.wipe(options), database.dropDatabase()]);
}

describe('after changes, kills and faults, the store equals the dump', { concurrency: 8 }, () => {
  for (let seed = FIRST_SEED; seed < FIRST_SEED + RUNS; seed++) test(`seed ${seed}`, () => runSeed(seed));
});
