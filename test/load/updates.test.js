// How a load changes stored documents. test/mapping/cases/updates.yaml has the cases that need no more than an outcome.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { loadedTurtle } from '../helpers/graphs.js';
import { useServer } from '../helpers/server.js';

const server = useServer();

/** Stores some boats, and mirrors Turtle over them. Resolves to the summary or the error, and to the boats. */
async function mirrored(model, boats, text, { prepare, ...options } = {}) {
  const place = await server.database({ Boat: boats });
  await prepare?.(server.client.db(place.db));
  const result = await loadedTurtle(text, { ...place, model, mode: 'mirror', ...options }).catch((error) => ({
    error,
  }));
  const said = (result.warnings ?? []).map(({ message }) => message).join('\n');
  return { ...result, said, boats: await server.documents(place, 'Boat') };
}

const crewModel = (version, keys, fields) => ({
  '@version': version,
  Boat: { crew: { type: ['Object'], ...keys, fields: { name: 'String', role: 'String', ...fields } } },
});
const member = (name, role) => `[ s:name "${name}" ; s:role "${role}" ]`;
const withCrew = (...members) => `<boat/a> s:crew ${members.join(', ')} .`;
const boatWith = (...crew) => [{ _id: 'a', crew }];
const INES = { name: 'Ines', role: 'mate', wage: 40 };
const TOMAS = { name: 'Tomas', role: 'cook', wage: 30 };
const sorted = (crew) => crew.toSorted((a, b) => a.name.localeCompare(b.name));

function assertCrew({ error, boats }, ...crew) {
  assert.ifError(error);
  assert.deepEqual(sorted(boats[0].crew), sorted(crew));
}

test('each of 201 crew members keeps a private wage when one joins, and when another leaves', async () => {
  const crew = Array.from({ length: 201 }, (_, wage) => ({ name: `n${wage}`, role: 'hand', wage }));
  const joiner = { name: 'new', role: 'cook' };
  const mirror = (keys, members) =>
    mirrored(crewModel(2, keys), boatWith(...crew), withCrew(...members.map(({ name, role }) => member(name, role))));
  assertCrew(await mirror({}, [joiner, ...crew]), joiner, ...crew);
  assertCrew(await mirror({ '@key': 'name' }, [...crew.slice(1), joiner]), ...crew.slice(1), joiner);

  // With no key, one leaver and one joiner look like an edit. That guess must not touch the others.
  const guessed = await mirror({}, [...crew.slice(1), joiner]);
  assertCrew(guessed, ...crew.slice(1), { ...joiner, wage: 0 });
  assert.match(guessed.said, /@key/);
});

test('a key may be a list of fields', async () => {
  const model = crewModel(3, { '@key': ['name', 'role'] }, { age: 'Int32' });
  const stated = withCrew('[ s:name "Ines" ; s:role "mate" ; s:age 31 ]', member('Tomas', 'mate'));
  assertCrew(
    await mirrored(model, boatWith(INES, TOMAS), stated),
    { ...INES, age: 31 },
    { name: 'Tomas', role: 'mate' },
  );
});

test('the keys of an IRI say which item is which', async () => {
  const stated = `<boat/a> s:crew <person/Ines>, <person/Bo> .
    <person/Ines> s:name "Ines" ; s:role "cook" . <person/Bo> s:name "Bo" ; s:role "cook" .`;
  const result = await mirrored(crewModel(3, { '@iri': 'person/{name}' }), boatWith(INES, TOMAS), stated);
  assertCrew(result, { ...INES, role: 'cook' }, { name: 'Bo', role: 'cook' });
});

test('a published _id says which item is which', async () => {
  const model = crewModel(3, {}, { _id: { type: 'String', '@context': 'http://example.org/schema/number' } });
  const stated = withCrew('[ s:number "1" ; s:name "Bo" ]', '[ s:number "3" ; s:name "Tomas" ; s:role "cook" ]');
  const result = await mirrored(model, boatWith({ _id: '1', ...INES }, { _id: '2', ...TOMAS }), stated);
  assertCrew(result, { _id: '1', name: 'Bo', wage: 40 }, { _id: '3', name: 'Tomas', role: 'cook' });
});

test("with '@key': '#', the position says which item is which", async () => {
  const model = crewModel(3, { '@key': '#', '@context': { '@container': '@list' } });
  const stated = `<boat/a> s:crew ( ${member('Tomas', 'cook')} ${member('Bo', 'hand')} ) .`;
  const result = await mirrored(model, boatWith(INES, TOMAS), stated);
  assertCrew(result, { ...TOMAS, wage: 40 }, { name: 'Bo', role: 'hand', wage: 30 });
});

test('twins pair in their stored order, and none may go if their private fields differ', async () => {
  const twins = [INES, { ...INES, wage: 41 }];
  const [ines, bo] = [member('Ines', 'mate'), member('Bo', 'hand')];
  for (const model of [crewModel(3), crewModel(3, { '@key': 'name' })]) {
    assertCrew(await mirrored(model, boatWith(...twins), withCrew(ines, bo, ines)), ...twins, {
      name: 'Bo',
      role: 'hand',
    });
    const refused = await mirrored(model, boatWith(...twins), withCrew(ines));
    assert.match(refused.error.message, /crew.*@key/s);
    assert.deepEqual(refused.boats, boatWith(...twins));
    assertCrew(await mirrored(model, boatWith(INES, INES), withCrew(ines)), INES);
  }
});

test('where an edit looks like a replacement, a merge warns under version 2 and fails under version 3', async () => {
  const stated = withCrew(member('Bo', 'hand'), member('Cy', 'pilot'));
  const warned = await mirrored(crewModel(2), boatWith(INES), stated, { mode: 'merge' });
  assertCrew(warned, { name: 'Bo', role: 'hand' }, { name: 'Cy', role: 'pilot' });
  assert.match(warned.said, /@key/);
  assert.deepEqual(warned.counts['private-removed'].fields, { 'Boat.crew.wage': 1 });

  const refused = await mirrored(crewModel(3), boatWith(INES), stated, { mode: 'merge' });
  assert.match(refused.error.message, /crew.*@key/s);
  assert.deepEqual(refused.boats, boatWith(INES));
});

test('private fields that go with an item or a document are counted', async () => {
  const boats = [...boatWith(INES, TOMAS), { _id: 'b', pin: 1, crew: [INES, TOMAS] }, { _id: 'c' }];
  for (const dryRun of [true, false]) {
    const { counts } = await mirrored(crewModel(3), boats, withCrew(member('Ines', 'mate')), { dryRun });
    assert.deepEqual(counts['private-removed'].fields, { 'Boat.crew.wage': 3, 'Boat.pin': 1 });
    assert.equal(counts.guessed, undefined);
  }
});

test('a guess is counted only where it decides who gets a private field', async () => {
  const stated = withCrew(member('Ines', 'pilot'), member('Tomas', 'baker'));
  const result = await mirrored(crewModel(2), boatWith(INES, { name: 'Tomas', role: 'cook' }), stated);
  assertCrew(result, { ...INES, role: 'pilot' }, { name: 'Tomas', role: 'baker' });
  assert.deepEqual(result.counts.guessed.fields, { 'Boat.crew': 1 });
  assert.equal(result.counts['private-removed'], undefined);
});

test('a change to a field that links join on is named in a warning', async () => {
  const model = { Boat: { code: 'String', name: 'String' }, Trip: { boat: { refOne: 'Boat', foreignField: 'code' } } };
  const merge = (text) => mirrored(model, [{ _id: 'a', code: 'A' }], text, { mode: 'merge' });
  assert.match((await merge('<boat/a> s:code "B" .')).said, /code.*Trip\.boat|Trip\.boat.*code/);
  assert.equal((await merge('<boat/a> s:name "Ada" .')).said, '');
});

const CODED = { Boat: { code: { type: 'String', unique: true }, name: 'String' } };
const coded = (codes) => Object.entries(codes).map(([_id, code]) => ({ _id, code }));
const stating = (boats) => boats.map(({ _id, code }) => `<boat/${_id}> s:code "${code}" .`).join('\n');
const index = (db) => db.collection('Boat').createIndex({ code: 1 }, { unique: true });
const validating = (validator) => async (db) => {
  await index(db);
  await db.command({ collMod: 'Boat', validator });
};

test('a unique value passes along a chain of 150 documents, in either direction', async () => {
  const shifted = (step) => Array.from({ length: 150 }, (_, n) => ({ _id: `b${100 + n}`, code: `c${n + step}` }));
  for (const step of [1, -1]) {
    // The chain ends at a document that is deleted, and starts at one that is new.
    const old = { _id: 'old', code: step > 0 ? 'c150' : 'c-1' };
    const edition = [...shifted(step), { _id: 'new', code: step > 0 ? 'c0' : 'c149' }];
    const result = await mirrored(CODED, [...shifted(0), old], stating(edition), { prepare: index });
    assert.ifError(result.error);
    assert.deepEqual([result.inserted, result.updated, result.deleted], [1, 150, 1]);
    assert.deepEqual(result.boats, edition);
  }
});

test('a cycle of unique values fails before the first write', async () => {
  const [before, after] = [coded({ a: 'A', b: 'B', c: 'C', d: 'D' }), coded({ a: 'B', b: 'C', c: 'A', e: 'E' })];
  const refused = await mirrored(CODED, before, stating(after), { prepare: index });
  assert.match(refused.error.message, /code.*cycle/s);
  assert.deepEqual(refused.boats, before);

  const skipped = await mirrored(CODED, before, stating(after), { prepare: index, onError: 'skip' });
  assert.deepEqual(skipped.boats, coded({ a: 'A', b: 'B', c: 'C', e: 'E' }));
});

for (const [name, validator, message] of [
  ['the write that needed it is refused', { _id: { $ne: 'new' } }, /refused/],
  ['a validator refuses both the write and the older document', { name: { $exists: true } }, /"old".*validator/],
])
  test(`a document that was to free a unique value stays when ${name}`, async () => {
    const before = [{ _id: 'old', code: 'A', pin: 1 }];
    for (const onError of ['stop', 'skip']) {
      const result = await mirrored(CODED, before, '<boat/new> s:code "A" .', {
        prepare: validating(validator),
        onError,
      });
      assert.deepEqual(result.boats, before);
      if (onError === 'stop') assert.match(result.error.message, message);
      else assert.deepEqual([result.inserted, result.deleted], [0, 0]);
    }
  });

test('after a refused write, a mirror deletes nothing, and counts no private field as removed', async () => {
  const before = [
    { _id: 'gone', code: 'G', pin: 1 },
    { _id: 'old', code: 'A' },
  ];
  const options = { prepare: validating({ code: { $ne: 'bad' } }), onError: 'skip' };
  const result = await mirrored(CODED, before, stating(coded({ x: 'bad', new: 'A' })), options);
  assert.deepEqual(result.boats, before);
  assert.equal(result.deleted, 0);
  assert.match(result.said, /deletions were not made/);
  assert.equal(result.counts['private-removed'], undefined);
});
