// A large, new collection is filled under another name while the input is checked.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Timestamp } from 'mongodb';
import { load } from '#src/index.js';
import { failCommand } from '../helpers/faults.js';
import { fileWith } from '../helpers/files.js';
import { dumped } from '../helpers/graphs.js';
import { useServer } from '../helpers/server.js';

const server = useServer();
const NOTES = Array.from({ length: 600 }, (_, _id) => ({ _id, text: String(_id).padEnd(8000, '.') }));
const line = (id, value) => `<http://example.org/api/notes/${id}> <http://example.org/schema/text> ${value} .\n`;

const source = server.ready.then(async () => {
  const database = await server.database({ notes: NOTES });
  // An insert would replace this with the current time.
  await server.client
    .db(database.db)
    .collection('notes')
    .updateOne({ _id: 300 }, { $set: { at: new Timestamp({ t: 0, i: 0 }) } });
  return { text: (await dumped(database)).text, contents: await server.contents(database) };
});

/** Loads the notes and some more lines. Returns the collections that the server inserted into, and those that are left. */
async function loadNotes(database, { more = '', ...options } = {}) {
  const db = server.client.db(database.db);
  await db.command({ profile: 1, filter: { op: 'insert' } });
  const input = fileWith('notes.nq', (await source).text + more);
  const outcome = await load({ ...database, input, batchSize: 50, jobs: 1, ...options }).catch((error) => error);
  await db.command({ profile: 0, filter: 'unset' });
  const namespaces = await db.collection('system.profile').distinct('ns');
  await db.dropCollection('system.profile');
  return {
    outcome,
    filled: namespaces.map((name) => name.split('.').slice(1, 3).join('.')),
    left: (await db.listCollections().toArray()).map(({ name }) => name),
  };
}

test('it becomes the target, with every byte, and so it does under --drop', async () => {
  const database = await server.database();
  for (const drop of [false, true]) {
    const { outcome, filled, left } = await loadNotes(database, { drop });
    assert.deepEqual([outcome.inserted, filled, left], [600, ['mjld.staging'], ['notes']]);
    assert.deepEqual(await server.contents(database), (await source).contents);
  }
});

test('a fault at the end of the input, or a dry run, leaves nothing', async () => {
  const database = await server.database();
  const failed = await loadNotes(database, { more: line('double:7.0', '"the same _id as 7"') });
  assert.match(failed.outcome.message, /takes its _id as equal/);
  assert.deepEqual(failed.left, []);
  const { outcome, filled, left } = await loadNotes(database, { dryRun: true });
  assert.deepEqual([outcome.inserted, filled, left], [600, [], []]);
});

test('a document that is rejected after it was sent does not reach the target', async () => {
  const database = await server.database();
  const { outcome, left } = await loadNotes(database, { more: line('double:7.0', '"a rival"'), onError: 'skip' });
  assert.deepEqual([outcome.inserted, outcome.rejected, left], [599, 2, ['notes']]);
  const { notes } = (await source).contents;
  assert.deepEqual(await server.contents(database), { notes: notes.toSpliced(7, 1) });
});

test('a collection that someone else makes meanwhile keeps its documents', async () => {
  const database = await server.database();
  const { text, contents } = await source;
  async function* input() {
    yield text;
    await server.insert(database, 'notes', [{ _id: 'theirs' }]);
  }
  await load({ ...database, input: input(), batchSize: 50 });
  const { notes, ...others } = await server.contents(database);
  assert.deepEqual([notes.length, notes.slice(0, 600), others], [601, contents.notes, {}]);
});

test('a user who may not rename gets the usual inserts', async () => {
  const database = await server.database();
  await failCommand(server.client, { times: 1 }, { failCommands: ['renameCollection'], errorCode: 13 });
  const { filled, left } = await loadNotes(database);
  assert.deepEqual([filled, left], [['mjld.staging', 'notes'], ['notes']]);
  assert.deepEqual(await server.contents(database), (await source).contents);
});

test('new documents that are spooled whole give what those of a mirror give, which are checked one by one', async () => {
  const foreign = '<http://a.example/s> <http://a.example/p> "x"@en, [ <http://a.example/q> 1 ] .\n';
  const input = fileWith('notes.ttl', (await source).text + foreign + line('double:7.0', '"a rival"'));
  const outcomeOf = async (mode) => {
    const database = await server.database();
    const { inserted, rejected, counts } = await load({ ...database, input, mode, onError: 'skip' });
    return [inserted, rejected, counts, await server.contents(database)];
  };
  const whole = await outcomeOf('merge');
  assert.deepEqual(whole.slice(0, 2), [600, 2]);
  assert.deepEqual(whole, await outcomeOf('mirror'));
});
