import assert from 'node:assert/strict';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { mjld } from '../helpers/cli.js';
import { fileWith, folderWith } from '../helpers/files.js';
import { assertIsomorphic, dumped, loaded, loadedTurtle, quadsOf, seeded } from '../helpers/graphs.js';
import { scaled } from '../helpers/scale.js';
import { useServer } from '../helpers/server.js';

const server = useServer();

const MODEL = {
  '@ns': { ex: 'http://example.org/vocab/' },
  Boat: {
    '@collection': 'boats',
    '@context': 'ex:A',
    n: { '@context': 'ex:n', type: ['Number'] },
    name: { '@context': { '@id': 'ex:name', '@container': '@language' }, type: ['String'] },
    parts: { '@context': 'ex:part', type: ['Object'], fields: { n: { '@context': 'ex:n', type: 'Number' } } },
    knows: { '@context': 'ex:knows', type: ['IRI'] },
  },
  Ferry: {
    '@extends': 'Boat',
    '@where': { kind: 'ferry' },
    '@context': 'ex:B',
    seats: { '@context': 'ex:seats', type: 'Number' },
  },
  Port: { '@context': 'ex:C', n: { '@context': 'ex:n', type: ['Number'] } },
};

/** A small graph over few subjects, so that two editions overlap. */
function edition(random, hasModel) {
  const upTo = (count) => Math.floor(random() * count);
  const statements = [
    () => `ex:n ${upTo(3)}`,
    () => `ex:name "${upTo(2)}"@${['en', 'de'][upTo(2)]}`,
    () => `ex:part [ ex:n ${upTo(3)} ]`,
    () => `ex:knows ex:s${upTo(8)}`,
    () => `owl:sameAs ex:s${upTo(12)}`,
    ...(hasModel ? [] : [() => `ex:n "${upTo(2)}"`, () => `ex:part ( ${upTo(2)} [] )`, () => `ex:part _:b${upTo(2)}`]),
  ];
  const subjects = Array.from({ length: 8 }, (_, index) => index).filter(() => random() < 0.6);
  const describe = (index) => [
    `ex:s${index} a ex:${'ABC'[upTo(3)]}`,
    ...Array.from({ length: upTo(5) }, () => statements[upTo(statements.length)]()),
  ];
  return subjects.map((index) => `${describe(index).join(' ; ')} .\n`).join('');
}

for (const model of ['none', MODEL]) {
  test(`after a mirror, dump gives what it would after a fresh load, ${model === 'none' ? 'with no model' : 'under a model'}`, async () => {
    const place = await server.database();
    for (let seed = 1; seed <= scaled(6, 'MJLD_TEST_SEEDS'); seed++) {
      const text = edition(seeded(seed * 7919), model !== 'none');
      const to = folderWith();
      await loadedTurtle(text, { to, model });
      await loadedTurtle(text, { ...place, model, mode: 'mirror' });
      const [mirrored, fresh] = [await dumped({ ...place, model }), await dumped({ from: to, model })];
      await assertIsomorphic(quadsOf(mirrored.text), quadsOf(fresh.text)).catch((cause) =>
        Promise.reject(new Error(`seed ${seed}\n${text}`, { cause })),
      );
      const { inserted, updated, deleted } = await loadedTurtle(text, { ...place, model, mode: 'mirror' });
      assert.deepEqual([inserted, updated, deleted], [0, 0, 0], `seed ${seed}`);
    }
  });
}

const lines = (count, from = 0) =>
  Array.from({ length: count }, (_, n) => `<http://x.example/${from + n}> <http://x.example/n> "${n}" .\n`).join('');

test('a download that is cut short deletes nothing, unless that is allowed', async () => {
  const place = await server.database();
  await loaded(lines(400), place);
  const run = (file, flags, exit) =>
    mjld(['load', file, '--db', place.db, '--mode', 'mirror', ...flags], { uri: place.uri, exit });
  const short = fileWith('short.nt', lines(150));
  assert.match((await run(short, [], 1)).stderr, /delete 250 of 400 documents/);
  assert.match((await run(fileWith('cut.nt.gz', gzipSync(lines(400)).subarray(0, -20)), [], 1)).stderr, /cut short/);
  assert.match((await run(short, ['--max-deletes', '70', '--dry-run'], 0)).stderr, /150 unchanged, 250 deleted/);
  assert.equal((await server.documents(place, 'resources')).length, 400);
  await run(short, ['--max-deletes', '70'], 0);
  assert.equal((await server.documents(place, 'resources')).length, 150);
});

test('a rejected subject keeps its document', async () => {
  const to = folderWith();
  await loaded(lines(4), { to });
  const broken = `${lines(1)}<http://x.example/1> <http://x.example/n> "1 .\n<http://x.example/2> <http://x.example/m> "m" .\n<http://x.example/2> <http://x.example/n> "2 .\n`;
  const { deleted, rejected } = await loaded(broken, { to, mode: 'mirror', onError: 'skip', format: 'nt' });
  assert.deepEqual([deleted, rejected], [1, 2]);
  assert.equal((await dumped({ from: to })).text, lines(3));
});

test('the items of a changed array keep their private parts, and those that a filter hides stay', async () => {
  const model = {
    Order: {
      lines: { type: ['Object'], '@where': { gift: { $ne: true } }, fields: { item: 'String', count: 'Int32' } },
    },
  };
  const stored = [
    { item: 'rope', count: 1, cost: 4 },
    { item: 'card', gift: true },
    { item: 'oar', count: 2, cost: 9 },
  ];
  const place = await server.database({ Order: [{ _id: 'o', lines: stored }] });
  await loadedTurtle('<order/o> s:lines [ s:item "rope" ; s:count 1 ], [ s:item "oar" ; s:count 3 ] .', {
    ...place,
    model,
    mode: 'mirror',
  });
  assert.deepEqual(await server.documents(place, 'Order'), [
    { _id: 'o', lines: [stored[0], stored[1], { ...stored[2], count: 3 }] },
  ]);
});
