import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { load } from '#src/index.js';
import { startMjld } from '../helpers/cli.js';
import { DATA, fileWith, folderWith, NEEDS_DATA, ROOT } from '../helpers/files.js';
import {
  assertIsomorphic,
  dumped,
  folderContents,
  loaded,
  loadedTurtle,
  PREFIXES,
  quadsOf,
  seeded,
  turtle,
} from '../helpers/graphs.js';
import { HANG_UP, withProxy } from '../helpers/proxy.js';
import { useServer } from '../helpers/server.js';

const server = useServer();
const WRITES = ['insert', 'update', 'delete'];

test('a mirror that is killed before any one of its writes, and run again, ends right', async () => {
  const first = 'ex:a a ex:Draft ; ex:n 1 . ex:b a ex:Draft ; ex:n 2 ; ex:part [ ex:n 3 ] . ex:c ex:n 4 .';
  const second = 'ex:a a ex:Live ; ex:n 1 . ex:b a ex:Draft ; ex:n 2, 5 ; ex:new 6 .';
  const input = fileWith('second.ttl', PREFIXES + second);
  const killed = new Set();
  for (let spared = 0, hasEnded = false; !hasEnded; spared++) {
    const place = await server.database();
    await loadedTurtle(first, place);
    let [run, writes] = [undefined, 0];
    const kill = (name) => {
      if (!WRITES.includes(name) || writes++ < spared) return undefined;
      killed.add(name);
      run.child.kill('SIGKILL');
      return HANG_UP;
    };
    const { code, signal } = await withProxy(place.uri, kill, (uri) => {
      run = startMjld(['load', input, '--db', place.db, '--mode', 'mirror'], { uri });
      return run.done;
    });
    hasEnded = signal === null;
    if (hasEnded) assert.equal(code, 0);
    else await load({ ...place, input, mode: 'mirror' });
    await assertIsomorphic(quadsOf((await dumped(place)).text), turtle(second));
  }
  assert.deepEqual(killed, new Set(WRITES));
});

test('a download that ends inside a statement deletes nothing, in any syntax', async () => {
  const to = folderWith();
  await loadedTurtle(Array.from({ length: 20 }, (_, n) => `ex:s${n} ex:name "number ${n}" .`).join('\n'), { to });
  const before = folderContents(to);
  for (const [format, extension] of Object.entries({
    nquads: 'nq',
    turtle: 'ttl',
    jsonld: 'jsonld',
    ndjsonld: 'ndjsonld',
  })) {
    const { text } = await dumped({ from: to, format });
    const input = fileWith(`cut.${extension}`, text.slice(0, text.indexOf('number 12') + 3));
    await assert.rejects(load({ input, to, mode: 'mirror' }), { name: 'DataError' }, format);
    await load({ input, to, mode: 'mirror', onError: 'skip' }).catch(({ name }) => assert.equal(name, 'DataError'));
    assert.deepEqual(folderContents(to), before, format);
  }
});

test('what version 1 stored is mirrored, and keeps its field names', async () => {
  const stored = join(ROOT, 'test', 'stored', '1');
  const place = await server.database(folderContents(join(stored, 'inferred')));
  const text = readFileSync(join(stored, 'graph.ttl'), 'utf8');
  assert.equal((await loaded(text, { ...place, mode: 'mirror' })).unchanged, 4);
  const next = text.replace(':c :sees :a .', '').replace(', "Labbe"@fr', '').replace(':crew 2, 5', ':crew 2');
  const { updated, unchanged, deleted } = await loaded(next, { ...place, mode: 'mirror' });
  assert.deepEqual([updated, unchanged, deleted], [2, 1, 1]);
  await assertIsomorphic(quadsOf((await dumped(place)).text), quadsOf(next, 'turtle'));
  assert.deepEqual((await server.documents(place, 'Boat'))[0].name, { en: 'Skua' });
});

for (const file of ['doremus/genre-iaml.ttl', 'bfo/bfo-core.owl']) {
  test(`a next edition of ${file} mirrors to what a fresh load gives`, NEEDS_DATA, async () => {
    const [place, to] = [await server.database(), folderWith()];
    await load({ ...place, input: join(DATA, 'rdf', file), inputBase: 'http://base.example/' });
    const random = seeded(11);
    const lines = (await dumped(place)).text.split('\n').slice(0, -1);
    const subjectOf = (line) => line.split(' ')[0];
    const gone = new Set([...new Set(lines.map(subjectOf))].filter(() => random() < 0.05));
    const edit = (line) => line.replace(/"@\w+/, '!"@cy').replace(/(#type> <[^>]*)/, '$1Next');
    const next = lines
      .filter((line) => !gone.has(subjectOf(line)) && random() > 0.02)
      .map((line) => `${random() < 0.03 ? edit(line) : line}\n`)
      .join('');
    const { updated, deleted, unchanged } = await loaded(next, { ...place, mode: 'mirror' });
    assert.ok(updated > 0 && deleted > 0 && unchanged > 0);
    await loaded(next, { to });
    await assertIsomorphic(quadsOf((await dumped(place)).text), quadsOf((await dumped({ from: to })).text));
  });
}
