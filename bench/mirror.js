// The next edition of a published graph, and a dataset whose graphs are kept, at two sizes.
import assert from 'node:assert/strict';
import { createWriteStream, readFileSync, writeFileSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { here, interleaved, measure } from './measure.js';
import { ratio, rowsOf, slower } from './ratios.js';
import { seeded, word } from './workloads.js';

const CHUNK = 1000;
/** Of this many people, the next edition drops one, adds one and changes one. */
const PERIOD = 300;
const HEADER = '@prefix p: <http://people.example/> .\n@prefix schema: <http://schema.org/> .\n';

function person(index, people, name = '') {
  const random = seeded(index + 1);
  return `p:n${index} a schema:${['Person', 'Patient', 'Researcher'][index % 3]} ; schema:name "${word(random, 12)}${name}" ;
  schema:description "${word(random, 30)}"@en, "${word(random, 30)}"@de ; schema:knows p:n${Math.floor(random() * people)} ;
  schema:address [ schema:addressLocality "${word(random, 8)}" ; schema:floorLevel ${index % 9} ] .\n`;
}

const FILES = {
  'first.ttl': (index, people) => person(index, people),
  'next.ttl': (index, people) =>
    person(index % PERIOD === 0 ? people + index : index, people, index % PERIOD === 1 ? ' II' : ''),
  // A graph for each person, and every tenth is spoken of in a second one.
  'graphs.trig': (index, people) =>
    `p:g${index} { ${person(index, people)} }\n${index % 10 === 0 ? `p:notes { p:n${index} schema:award "${index}" }\n` : ''}`,
};

function write(path, people, text) {
  return pipeline(function* () {
    yield HEADER;
    for (let start = 0; start < people; start += CHUNK)
      yield Array.from({ length: Math.min(CHUNK, people - start) }, (_, offset) => text(start + offset, people)).join(
        '',
      );
  }, createWriteStream(path));
}

async function atSize(jobs, people, rounds) {
  for (const [file, text] of Object.entries(FILES)) await write(jobs.path(file), people, text);
  const mjld = (...words) =>
    measure(process.execPath, [
      here('../bin/mjld.js'),
      ...words,
      '--db',
      `${jobs.uri}/copy`,
      '-m',
      'none',
      '--report',
      jobs.report,
    ]);
  const job = (words, expected, emptied) => ({
    before: () => jobs.settle(emptied),
    run: () => mjld(...words),
    check: async () => {
      const report = JSON.parse(readFileSync(jobs.report));
      for (const [key, count] of Object.entries(expected)) assert.equal(report[key], count, key);
      assert.equal(await jobs.count('copy'), people);
      return report.quads;
    },
  });
  const [moved, notes] = [Math.ceil(people / PERIOD), Math.ceil(people / 10)];
  const changes = { inserted: moved, deleted: moved, updated: Math.ceil((people - 1) / PERIOD) };
  // Each job that empties no database works on what the one before it left.
  const runs = {
    'first load': job(['load', jobs.path('first.ttl')], { inserted: people }, 'copy'),
    'mirror, 1% changed': job(['load', jobs.path('next.ttl'), '--mode', 'mirror'], changes),
    'load --keep-graphs': job(['load', jobs.path('graphs.trig'), '--keep-graphs'], { graphs: people + 1 }, 'copy'),
    'dump of kept graphs': job(['dump', '-o', jobs.path('graphs.nq')], { quads: people * 8 + notes }),
  };
  return interleaved(runs, rounds);
}

const CREW = {
  '@version': 3,
  Boat: { crew: { type: ['Object'], '@key': 'badge', fields: { badge: 'Int32', name: 'String' } } },
};

/** Mirrors documents whose arrays have private wages, with a new member in front and one name changed. */
function longArrays(jobs, length) {
  const [model, input] = [jobs.path('crew.json'), jobs.path(`crew-${length}.ttl`)];
  const ids = ['a', 'b', 'c', 'd', 'e'];
  const crew = Array.from({ length }, (_, badge) => ({ badge, name: `member ${badge}`, wage: badge * 2 }));
  const members = [{ badge: -1, name: 'new' }, { badge: 0, name: 'renamed' }, ...crew.slice(1)];
  const objects = members.map(({ badge, name }) => `[ s:badge ${badge} ; s:name "${name}" ]`).join(',\n');
  const boats = jobs.client.db('copy').collection('Boat');
  writeFileSync(model, JSON.stringify(CREW));
  writeFileSync(
    input,
    `@prefix s: <http://example.org/schema/> .\n${ids.map((id) => `<http://example.org/api/boat/${id}> s:crew ${objects} .\n`).join('')}`,
  );
  const words = ['load', input, '--db', `${jobs.uri}/copy`, '-m', model, '--mode', 'mirror'];
  return {
    before: async () => {
      await jobs.settle('copy');
      await boats.insertMany(ids.map((_id) => ({ _id, crew })));
    },
    run: () => measure(process.execPath, [here('../bin/mjld.js'), ...words]),
    check: async () => {
      const stored = (await boats.findOne({ _id: 'e' })).crew;
      assert.equal(stored.filter(({ badge, wage }) => wage === badge * 2).length, length);
      assert.equal(stored.length, length + 1);
      return ids.length * members.length * 3;
    },
  };
}

export async function arrays(jobs, { rounds }) {
  const runs = {
    'mirror, arrays of 2,000': longArrays(jobs, 2000),
    'mirror, arrays of 20,000': longArrays(jobs, 20_000),
  };
  const results = await interleaved(runs, rounds);
  const [short, long] = Object.keys(runs);
  return rowsOf(results, { [long]: [slower(results[long], results[short], 'a tenth', 13)] });
}

export async function mirror(jobs, { rounds, scale }) {
  const people = Math.ceil(100_000 * scale);
  const [small, large] = [await atSize(jobs, people, rounds), await atSize(jobs, people * 10, 1)];
  const [first, next, kept] = Object.keys(small);
  const against = (results) => ({
    [next]: [slower(results[next], results[first], 'the first load', 1.3)],
    [kept]: [slower(results[kept], results[first], 'the first load', 1.6)],
  });
  const growth = (name) => [
    ...(against(large)[name] ?? []),
    slower(large[name], small[name], 'a tenth', 13),
    ratio(large[name].megabytes / small[name].megabytes, 'the memory', { most: 1.25 }),
  ];
  const tenfold = rowsOf(large, Object.fromEntries(Object.keys(large).map((name) => [name, growth(name)])));
  return [...rowsOf(small, against(small)), ...tenfold.map((row) => ({ ...row, name: `${row.name}, tenfold` }))];
}
