import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { before, test } from 'node:test';
import { assertMessage, mjld, startMjld } from '../helpers/cli.js';
import { delay, failCommand, mixedDocuments, until } from '../helpers/faults.js';
import { fileWith, folderWith } from '../helpers/files.js';
import { dumped, seeded } from '../helpers/graphs.js';
import { useServer } from '../helpers/server.js';

const server = useServer();
let source, whole, small, file;
const sizeOf = (path) => statSync(path, { throwIfNoEntry: false })?.size ?? 0;
/** Small batches give a load of few documents many writes to break. */
const loadInto = ({ db }) => ['load', file, '--db', db, '--batch-size', '150'];
/** After an error that says the server is going down, the driver waits for its next heartbeat: ten seconds by default. */
const watchful = (place) => ({ ...place, uri: `${place.uri}/?heartbeatFrequencyMS=500` });
const assertLoaded = async (target) => assert.ok((await dumped(target)).text === small, 'the loaded documents differ');

before(async () => {
  await server.ready;
  source = await server.database({ a: mixedDocuments(8000, 230), b: mixedDocuments(600, 230) });
  whole = (await dumped(source)).text;
  small = (await dumped(await server.database({ a: mixedDocuments(2400), b: mixedDocuments(300) }))).text;
  file = fileWith('small.nq', small);
});

for (const name of ['out.nq', 'out.jsonld.gz', 'out.ttl.zst']) {
  test(`kill -9 at seeded points, then --resume, gives the bytes of an unbroken ${name}`, async () => {
    const cwd = folderWith({ [name]: 'last night' });
    const [out, words] = [join(cwd, name), ['dump', '--db', source.db, '-m', 'none']];
    await mjld([...words, '-o', `unbroken.${name}`], { ...source, cwd });
    const unbroken = readFileSync(join(cwd, `unbroken.${name}`));
    const random = seeded(name.length);
    const restore = await delay(server.client, ['getMore'], 400);
    for (const share of [0.2 + random() * 0.15, 0.5 + random() * 0.15]) {
      const { child, done } = startMjld([...words, '-o', name, '--resume'], { ...source, cwd });
      await until(
        () => sizeOf(`${out}.partial`) > share * unbroken.length && /lastId/.test(readFileSync(`${out}.checkpoint`)),
      );
      child.kill('SIGKILL');
      assert.equal((await done).signal, 'SIGKILL');
      assert.equal(readFileSync(out, 'utf8'), 'last night');
    }
    await restore();
    assertMessage(
      await mjld([...words, '-o', name, '--resume', '--skolem'], { ...source, cwd, exit: 2 }),
      /cannot resume.*view/,
    );
    assert.match((await mjld([...words, '-o', name, '--resume'], { ...source, cwd })).stderr, /Resumed after/);
    assert.ok(readFileSync(out).equals(unbroken));
    if (name.endsWith('.zst')) {
      const unpacked = execFileSync('zstd', ['-dc', out], { maxBuffer: Infinity }).toString();
      assert.ok(unpacked === (await dumped({ ...source, model: 'none', format: 'turtle' })).text);
    }
    assert.deepEqual(readdirSync(cwd).sort(), [name, `unbroken.${name}`]);
  });
}

test('a second writer of one file stops, and SIGTERM leaves a run that can be resumed', async () => {
  const cwd = folderWith();
  const words = ['dump', '--db', source.db, '-o', 'out.nq'];
  const restore = await delay(server.client, ['getMore'], 1500);
  const { child, done } = startMjld(words, { ...source, cwd });
  await until(() => existsSync(join(cwd, 'out.nq.checkpoint')));
  assertMessage(await mjld(words, { ...source, cwd, exit: 1 }), /another run/);
  await until(() => /lastId/.test(readFileSync(join(cwd, 'out.nq.checkpoint'))));
  child.kill('SIGTERM');
  assertMessage(await done, /stopped by SIGTERM/);
  await restore();
  assert.ok(!existsSync(join(cwd, 'out.nq')));
  await mjld([...words, '--resume'], { ...source, cwd });
  assert.ok(readFileSync(join(cwd, 'out.nq'), 'utf8') === whole);
});

test('dump rides out failing commands and a killed cursor', async () => {
  for (const data of [
    { failCommands: ['find'], errorCode: 91 },
    { failCommands: ['getMore'], closeConnection: true },
    { failCommands: ['getMore'], errorCode: 43 },
  ]) {
    const restore = await failCommand(server.client, { times: 3 }, data);
    assert.ok((await dumped(watchful(source))).text === whole);
    assert.equal(await restore(), 3);
  }
  const restore = await delay(server.client, ['getMore'], 200);
  let hasRetried = false;
  const dumping = dumped({ ...source, onWarning: ({ code }) => (hasRetried ||= code === 'retry') });
  const idle = [{ $currentOp: { idleCursors: true } }, { $match: { ns: `${source.db}.a`, type: 'idleCursor' } }];
  await until(async () => {
    const found = await server.client.db('admin').aggregate(idle, { promoteLongs: false }).toArray();
    if (found.length > 0)
      await server.client
        .db(source.db)
        .command({ killCursors: 'a', cursors: found.map(({ cursor }) => cursor.cursorId) });
    return hasRetried;
  });
  const { text } = await dumping;
  await restore();
  assert.ok(text === whole);
});

test('load rides out failing inserts, lost replies and failing updates', async () => {
  const target = await server.database();
  const faults = [
    [{ failCommands: ['insert'], closeConnection: true }, ['--drop']],
    [{ failCommands: ['insert'], writeConcernError: { code: 91, errmsg: 'written, but not confirmed' } }, ['--drop']],
    [{ failCommands: ['update'], errorCode: 10107 }, []],
    [{ failCommands: ['find'], closeConnection: true }, ['--mode', 'replace']],
  ];
  for (const [data, flags] of faults) {
    await server.client
      .db(target.db)
      .collection('b')
      .updateMany({}, { $set: { text: 'stale' } });
    const restore = await failCommand(server.client, { times: 3 }, data);
    await mjld([...loadInto(target), ...flags], watchful(target));
    // Requests that reach the fail point together all fail, so the count can pass three.
    assert.ok((await restore()) >= 3);
    await assertLoaded(target);
  }
});

test('kill -9 during load --drop leaves each collection old or new, and the next run clears up', async () => {
  const target = await server.database({ a: [{ _id: 'old' }], b: [{ _id: 'old' }], untouched: [{ _id: 1 }] });
  const database = server.client.db(target.db);
  const names = async () => (await database.listCollections().toArray()).map(({ name }) => name).sort();
  const counts = () => Promise.all(['a', 'b'].map((name) => database.collection(name).countDocuments()));
  const words = [...loadInto(target), '--drop'];
  const moments = [
    ['insert', async () => (await names()).some((name) => name.includes('staging')), [1, 1]],
    ['renameCollection', async () => (await counts())[0] > 1, [2400]],
  ];
  for (const [command, hasCome, expected] of moments) {
    const restore = await delay(server.client, [command], 500);
    const { child, done } = startMjld(words, target);
    await until(hasCome);
    child.kill('SIGKILL');
    await done;
    await restore();
    const [a, b] = await counts();
    assert.deepEqual([a, b].slice(0, expected.length), expected);
    assert.ok([1, 300].includes(b));
  }
  await mjld(words, target);
  assert.deepEqual(await names(), ['a', 'b', 'untouched']);
  await assertLoaded({ ...target, excludeCollections: ['untouched'] });
});

test('a killed load is finished by running it again', async () => {
  const target = await server.database();
  const restore = await delay(server.client, ['insert'], 300);
  const { child, done } = startMjld(loadInto(target), target);
  await until(() => server.client.db(target.db).collection('a').findOne());
  child.kill('SIGKILL');
  await done;
  await restore();
  assert.match((await mjld(loadInto(target), target)).stderr, /inserted, [\d,]+ unchanged/);
  await assertLoaded(target);
});

test('a restart is ridden out, and a server that stays down gives exit 1', async () => {
  for (const comesBack of [true, false]) {
    const cwd = folderWith({ 'out.nq': 'last night' });
    await server.client.db('admin').command({ fsync: 1 });
    await delay(server.client, ['getMore'], 500);
    const uri = `${server.uri}/?serverSelectionTimeoutMS=1000`;
    const { done } = startMjld(['dump', '--db', source.db, '-o', 'out.nq', '--retry-for', comesBack ? '60' : '1'], {
      uri,
      cwd,
    });
    await until(() => sizeOf(join(cwd, 'out.nq.partial')) > 0);
    await server.process.halt();
    if (comesBack) await server.process.launch();
    const result = await done;
    assert.equal(result.code, comesBack ? 0 : 1, result.stderr);
    if (!comesBack) assertMessage(result, /cannot read .*server is up/);
    assert.ok(readFileSync(join(cwd, 'out.nq'), 'utf8') === (comesBack ? whole : 'last night'));
  }
  await server.process.launch();
});
