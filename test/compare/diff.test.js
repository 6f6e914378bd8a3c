// diff, and the sample script that uses it.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { BSON } from 'mongodb';
import { Store } from 'oxigraph';
import { diff, dump } from '#src/index.js';
import { text } from '../helpers/arbitraries.js';
import { assertMessage, mjld, shell } from '../helpers/cli.js';
import { fileWith, folderWith, ROOT } from '../helpers/files.js';
import { assertIsomorphic, dumped, loaded, quadsOf, shuffled } from '../helpers/graphs.js';
import { scaled } from '../helpers/scale.js';
import { useServer } from '../helpers/server.js';

const server = useServer();

async function changeBetween(old, next, options) {
  const out = join(folderWith(), 'change');
  await diff({ old: fileWith('old.nq', old), new: fileWith('new.nq', next), out, ...options });
  return readFileSync(out, 'utf8');
}

function stored(quads, ...updates) {
  const store = new Store();
  store.load(quads, { format: 'nq' });
  for (const update of updates) store.update(update);
  return quadsOf(store.dump({ format: 'nq' }));
}

test('Oxigraph, holding the old dump, equals the new one after the change', async () => {
  const documents = fc.uniqueArray(
    fc.record({ _id: fc.nat(5), a: text, b: fc.array(fc.record({ c: fc.nat(2) }), { maxLength: 2 }) }),
    { selector: ({ _id }) => _id },
  );
  const property = fc.asyncProperty(
    documents,
    documents,
    fc.constantFrom('none', 'document'),
    async (first, second, fourth) => {
      const dumpOf = async (all) =>
        (
          await dumped({
            from: fileWith('t.bson', Buffer.concat(all.map((one) => BSON.serialize(one)))),
            skolem: true,
            graph: fourth,
          })
        ).text;
      const [old, next] = [await dumpOf(first), await dumpOf(second)];
      await assertIsomorphic(stored(old, await changeBetween(old, next)), stored(next));
      const lines = new Set(old.split('\n'));
      for (const [, kind, line] of (await changeBetween(old, next, { as: 'patch' })).matchAll(/^([AD]) ([^\n]*)$/gm))
        lines[kind === 'A' ? 'add' : 'delete'](line);
      assert.deepEqual([...lines].sort(), next.split('\n').sort());
    },
  );
  await fc.assert(property, {
    seed: 9,
    numRuns: scaled(10),
    examples: [[[], [{ _id: 1, a: '\\u0022 \\\\U', b: [] }], 'none']],
  });
});

test('diff adds blank nodes, but asks for --skolem where one changed; no change gives no output', async () => {
  const dumpOf = async (lines) => (await dumped({ from: fileWith('t.json', lines) })).text;
  const [old, grown, changed] = await Promise.all(
    [
      '{"_id": 1, "o": {"a": 1}}',
      '{"_id": 1, "o": {"a": 1}, "n": 1}\n{"_id": 2, "o": [{}]}',
      '{"_id": 1, "o": {"a": 2}}',
    ].map(dumpOf),
  );
  await assertIsomorphic(stored(old, await changeBetween(old, grown)), stored(grown));
  assert.equal(await changeBetween(old, shuffled(old).replaceAll('_:', '_:x')), '');
  const result = await mjld(['diff', 'old.nq', 'new.nq'], {
    cwd: folderWith({ 'old.nq': old, 'new.nq': changed }),
    exit: 1,
  });
  assertMessage(result, /t\/int:1>.*--skolem/);
  assert.equal(result.stdout, '');
});

test('one changed document among many gives a change of its size, and a large change comes in bounded requests', async () => {
  const source = await server.database({
    t: Array.from({ length: scaled(10_000) }, (_, _id) => ({ _id, o: { n: _id } })),
  });
  const [old, next, out] = ['old.nq', 'new.nq', 'change'].map((name) => join(folderWith(), name));
  await dump({ ...source, model: 'none', skolem: true, out: old });
  await server.client
    .db(source.db)
    .collection('t')
    .updateOne({ _id: 1234 }, { $set: { 'o.n': -1 } });
  await dump({ ...source, model: 'none', skolem: true, out: next });
  await diff({ old, new: next, out, as: 'patch' });
  assert.match(readFileSync(out, 'utf8'), /^TX \.\nD .*"1234".*\nA .*"-1".*\nTC \.\n$/);
  const requests = (await changeBetween('', (await dumped({ ...source, limit: 8000, skolem: true })).text)).split(
    ' ;\n',
  );
  assert.ok(requests.length > 4 && requests.every((request) => request.length < 1.1 * 2 ** 20));
});

test('the nightly script keeps a store up to date, and is silent when all is well', async () => {
  const model = join(ROOT, 'samples', 'shop.yaml');
  const source = await server.database();
  await loaded((await dumped({ from: join(ROOT, 'samples', 'shop') })).text, source);
  const cwd = folderWith();
  const night = async (file = model) => {
    assert.equal(
      (await shell(`"${ROOT}/samples/nightly/nightly.sh" ${source.db} "${file}" rdf`, { ...source, cwd })).stderr,
      '',
    );
    return gunzipSync(readFileSync(join(cwd, 'rdf', 'current.nq.gz'))).toString();
  };
  const first = await night();
  await night();
  await server.client
    .db(source.db)
    .collection('customers')
    .updateOne({ _id: 1 }, { $set: { 'address.city': 'Mull' } });
  const last = await night();
  const changes = readdirSync(join(cwd, 'rdf', 'changes')).map((file) =>
    readFileSync(join(cwd, 'rdf', 'changes', file), 'utf8'),
  );
  assert.equal(changes.length, 1);
  await assertIsomorphic(stored(first, ...changes), stored(last));

  await server.client.db(source.db).dropDatabase();
  await assert.rejects(night(), /has no collection customers/);
  const lenient = fileWith('shop.yaml', readFileSync(model, 'utf8').replace("'@strict': true", ''));
  await assert.rejects(night(lenient), /has no documents, so the last dump stays/);
  assert.equal(gunzipSync(readFileSync(join(cwd, 'rdf', 'current.nq.gz'))).toString(), last);
});
