// `load --changes`, and what a dry run says of its changes.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { folderWith } from '../helpers/files.js';
import { PREFIXES } from '../helpers/graphs.js';
import { mjldInProcess } from '../helpers/in-process.js';
import { atFirst, withProxy } from '../helpers/proxy.js';
import { useServer } from '../helpers/server.js';

const server = useServer();

const BOATS = [
  { _id: 'gone', seats: 1, pin: 'x' },
  { _id: 'grown', seats: 2, pin: 'y' },
  { _id: 'same', seats: 4 },
];
const EDITION = '<boat/grown> s:seats 3 . <boat/same> s:seats 4 . <boat/new> s:seats 5 .';
const LINES = `{"collection":"Boat","_id":"gone","action":"delete","before":{"_id":"gone","seats":{"$numberInt":"1"},"pin":"x"},"after":null}
{"collection":"Boat","_id":"grown","action":"update","before":{"_id":"grown","seats":{"$numberInt":"2"},"pin":"y"},"after":{"_id":"grown","seats":{"$numberInt":"3"},"pin":"y"}}
{"collection":"Boat","_id":"new","action":"insert","before":null,"after":{"_id":"new","seats":{"$numberInt":"5"}}}
`;
const MIRROR = ['--mode', 'mirror'];

async function harbour(boats = BOATS, edition = EDITION) {
  const place = await server.database({ Boat: boats });
  const cwd = folderWith({ 'model.yaml': 'Boat: {seats: Int32}', 'in.ttl': PREFIXES + edition });
  const file = join(cwd, 'changes.json');
  const run = (words, options) =>
    mjldInProcess(['load', 'in.ttl', '-m', 'model.yaml', '--changes', file, ...words], { cwd, ...options });
  return {
    cwd,
    file,
    run,
    load: (words, options) => run(['--db', place.db, ...words], { uri: place.uri, ...options }),
    text: () => readFileSync(file, 'utf8'),
    actions: () =>
      readFileSync(file, 'utf8')
        .split('\n')
        .filter(Boolean)
        .map((line) => JSON.parse(line))
        .map(({ action, _id }) => `${action} ${_id}`)
        .sort(),
    boats: () => server.documents(place, 'Boat'),
  };
}

test('the file has a line for each change, is whole before the first write, and only its owner may read it', async () => {
  const { cwd, file, load, text } = await harbour();
  let atFirstWrite;
  const look = atFirst(
    (name) => ['insert', 'update', 'delete', 'create', 'createIndexes'].includes(name),
    () => void (atFirstWrite = text()),
  );
  await withProxy(server.uri, look, (uri) => load(MIRROR, { uri }));
  assert.deepEqual([atFirstWrite, text()], [LINES, LINES]);
  assert.equal(statSync(file).mode & 0o777, 0o600);
  assert.deepEqual(readdirSync(cwd).sort(), ['changes.json', 'in.ttl', 'model.yaml']);
});

test('an existing file stops a load, and a dry run replaces it with the same lines', async () => {
  const { file, load, text, boats } = await harbour();
  writeFileSync(file, 'earlier', { mode: 0o644 });
  assert.match((await load(MIRROR, { exit: 2 })).stderr, /changes\.json exists/);
  assert.equal(text(), 'earlier');

  await load([...MIRROR, '--dry-run']);
  assert.equal(text(), LINES);
  assert.equal(statSync(file).mode & 0o777, 0o600);
  assert.deepEqual(await boats(), BOATS);
});

test('a load that fails its checks leaves no file, and one that changes nothing leaves an empty one', async () => {
  const failing = await harbour(BOATS, '<boat/same> s:seats "many" .');
  await failing.load([], { exit: 1 });
  assert.deepEqual(readdirSync(failing.cwd).sort(), ['in.ttl', 'model.yaml']);

  const idle = await harbour(BOATS, '<boat/same> s:seats 4 .');
  await idle.load([]);
  assert.equal(idle.text(), '');
});

test('--drop deletes every stored document, and inserts every stated one', async () => {
  const { load, text, actions } = await harbour();
  await load(['--drop']);
  assert.deepEqual(actions(), [
    'delete gone',
    'delete grown',
    'delete same',
    'insert grown',
    'insert new',
    'insert same',
  ]);
  assert.ok(text().startsWith(LINES.split('\n')[0]));
});

test('--to records the changes to a folder', async () => {
  const { cwd, file, run, actions } = await harbour();
  await run(['--to', 'out']);
  assert.deepEqual(actions(), ['insert grown', 'insert new', 'insert same']);

  writeFileSync(join(cwd, 'in.ttl'), `${PREFIXES} <boat/grown> s:seats 9 . <boat/same> s:seats 4 .`);
  await run(['--to', 'out', ...MIRROR, '--dry-run']);
  assert.deepEqual(actions(), ['delete new', 'update grown'], file);
});

test("a dry run's summary names the first few documents of each action", async () => {
  const others = ['a', 'b', 'c', 'd'].map((_id) => ({ _id }));
  const { load } = await harbour([...BOATS, ...others]);
  const { stderr } = await load([...MIRROR, '--dry-run']);
  assert.match(stderr, /Would insert Boat "new"\./);
  assert.match(stderr, /Would update Boat "grown"\./);
  assert.match(stderr, /Would delete (Boat "\w+"(, )?){3} and 2 more\./);
});
