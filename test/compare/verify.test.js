import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { verify } from '#src/index.js';
import { graph } from '../helpers/arbitraries.js';
import { mjld } from '../helpers/cli.js';
import { mixedDocuments } from '../helpers/faults.js';
import { fileWith, folderWith, ROOT } from '../helpers/files.js';
import { dumped, loaded, shuffled } from '../helpers/graphs.js';
import { scaled } from '../helpers/scale.js';
import { useServer } from '../helpers/server.js';

const server = useServer();

test('verify ignores order, labels and format, and names what differs', async () => {
  const { db, uri } = await server.database({ t: [1, 2, 3].map((_id) => ({ _id, at: { deep: [{ x: 1.5 }, 'y'] } })) });
  const { text: quads } = await dumped({ db, uri });
  const cwd = folderWith({
    'a.nq': shuffled(quads).replaceAll('_:', '_:other').replaceAll('"1.5"', '"15e-1"'),
    'a.ttl': (await dumped({ db, uri, format: 'turtle' })).text,
  });
  for (const file of ['a.nq', 'a.ttl'])
    assert.match((await mjld(['verify', file, '--db', db], { uri, cwd })).stderr, /matches/);
  const collection = server.client.db(db).collection('t');
  const changes = [
    [
      () => collection.updateOne({ _id: 2 }, { $set: { 'at.deep.0.x': 2.5 } }),
      /0 missing, 0 extra, 1 changed[^]*changed: <\S+t\/int:2>/,
    ],
    [() => collection.insertOne({ _id: 4 }), /1 missing[^]*missing: <\S+t\/int:4>/],
    [() => collection.deleteOne({ _id: 1 }), /1 extra[^]*extra: <\S+t\/int:1>/],
  ];
  for (const [change, pattern] of changes) {
    await change();
    assert.match((await mjld(['verify', 'a.ttl', '--db', db], { uri, cwd, exit: 4 })).stderr, pattern);
  }
});

test('verify takes the flags of dump, and names at most twenty', async () => {
  const options = {
    from: join(ROOT, 'samples', 'shop'),
    model: join(ROOT, 'samples', 'shop.yaml'),
    propertyIris: 'all',
    graph: 'collection',
    skolem: true,
  };
  const input = fileWith('a.trig', (await dumped({ ...options, format: 'trig' })).text);
  assert.equal((await verify({ ...options, input })).matches, true);
  assert.equal((await verify({ ...options, input, graph: 'document' })).changed, 9);
  const { missing, differences } = await verify({
    ...(await server.database({ t: mixedDocuments(50) })),
    input: fileWith('empty.nq', ''),
  });
  assert.deepEqual([missing, differences.length], [50, 20]);
});

test('verify accepts any graph that was loaded, and notices any triple that is left out', async () => {
  const property = fc.asyncProperty(graph, async (triples) => {
    const from = folderWith();
    await loaded(triples, { to: from, sameAs: 'keep' });
    const matches = async (lines) => (await verify({ from, input: fileWith('a.nt', lines), memory: 0.01 })).matches;
    assert.equal(await matches(shuffled(triples)), true);
    assert.equal(await matches(triples.replaceAll(triples.slice(0, triples.indexOf('\n') + 1), '')), false);
  });
  await fc.assert(property, { seed: 8, numRuns: scaled(10) });
});
