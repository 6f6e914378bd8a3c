import assert from 'node:assert/strict';
import { before, test } from 'node:test';
import { duringQuery } from '#src/query/open.js';
import { useServer } from '../helpers/server.js';

const server = useServer();
const API = 'http://example.org/api/';
const SIZE = 6000;
const model = {
  Person: {
    '@collection': 'people',
    _id: 'Int32',
    name: { '@context': 'schema:name', type: 'String' },
    home: { '@context': 'schema:address', fields: { street: { '@context': 'schema:streetAddress', type: 'String' } } },
    firm: { '@context': 'schema:worksFor', refOne: 'Firm' },
    bank: { '@context': 'schema:funder', refOne: 'Firm', foreignField: 'code' },
  },
  Firm: {
    '@collection': 'firms',
    _id: 'Int32',
    code: 'String',
    title: { '@context': 'schema:legalName', type: 'String' },
  },
};
let place;

before(async () => {
  await server.ready;
  const numbered = (count, make) => Array.from({ length: count }, (_, _id) => ({ _id, ...make(_id) }));
  place = await server.database({
    people: numbered(SIZE, (n) => ({ name: `n${n}`, home: { street: `s${n}` }, firm: n >> 1, bank: `c${n >> 1}` })),
    firms: numbered(SIZE / 2, (n) => ({ code: `c${n}`, title: `t${n}` })),
  });
  const indexed = { people: ['name', 'home.street', 'firm', 'bank'], firms: ['code', 'title'] };
  for (const [collection, paths] of Object.entries(indexed))
    await server.client
      .db(place.db)
      .collection(collection)
      .createIndexes(paths.map((path) => ({ key: { [path]: 1 } })));
});

function rowsOf(query, options) {
  return duringQuery(
    query,
    { ...place, model, ...options },
    () => {},
    async (prepared) => {
      const rows = [];
      for await (const batch of prepared.rows()) rows.push(...batch);
      return rows;
    },
  );
}

/** A query's rows, and what the server's profiler saw of it. */
async function profiled(query) {
  const db = server.client.db(place.db);
  await db.command({ profile: 2 });
  const rows = await rowsOf(query);
  await db.command({ profile: 0 });
  const reads = await db
    .collection('system.profile')
    .find({ ns: /\.(people|firms)$/, docsExamined: { $exists: true } })
    .toArray();
  await db.collection('system.profile').drop();
  const examined = reads.reduce((sum, { docsExamined }) => sum + docsExamined, 0);
  return {
    rows,
    examined,
    requests: reads.length,
    shown: JSON.stringify(reads.map(({ command }) => command)).slice(0, 2000),
  };
}

for (const [name, where, expected] of [
  ['its subject', `<${API}person/300> schema:name ?x`, ['"n300"']],
  ['several subjects', `VALUES ?p { <${API}person/3> <${API}person/4> } ?p schema:name ?x`, ['"n3"', '"n4"']],
  ['an indexed value', '?x schema:name "n300"', [`${API}person/300`]],
  ['a value in an embedded node', '?p schema:address/schema:streetAddress "s7"; schema:name ?x', ['"n7"']],
  ['the start of a link', `<${API}person/300> schema:worksFor/schema:legalName ?x`, ['"t150"']],
  ['a value at the end of a link', '?p schema:worksFor/schema:legalName "t4"; schema:name ?x', ['"n8"', '"n9"']],
  ['the start of a join', `<${API}person/300> schema:funder/schema:legalName ?x`, ['"t150"']],
  ['a value at the end of a join', '?p schema:funder/schema:legalName "t4"; schema:name ?x', ['"n8"', '"n9"']],
  [
    'what an OPTIONAL starts from',
    '?p schema:name "n8" OPTIONAL { ?p schema:address/schema:streetAddress ?x }',
    ['"s8"'],
  ],
])
  test(`a query that names ${name} examines only the documents that it needs`, async () => {
    const { rows, examined, shown } = await profiled(`SELECT ?x { ${where} }`);
    assert.deepEqual(rows.flat().sort(), expected);
    assert.ok(examined > 0 && examined <= 10, `${examined} documents were examined by ${shown}`);
  });

test('a LIMIT with no order stops reading early', async () => {
  for (const where of ['?p schema:name ?x', '?p schema:worksFor/schema:legalName ?x']) {
    const { rows, examined, shown } = await profiled(`SELECT ?x { ${where} } LIMIT 5`);
    assert.equal(rows.length, 5);
    assert.ok(examined < SIZE / 5, `${examined} documents were examined by ${shown}`);
  }
});

test('a join makes a few requests, and not one for each row', async () => {
  for (const where of [
    '?p schema:worksFor ?f. ?f schema:legalName ?x',
    '?p schema:funder ?f. ?f schema:legalName ?x',
    '?p schema:worksFor ?f OPTIONAL { ?f schema:legalName ?x }',
    '?p schema:worksFor ?f FILTER EXISTS { ?f schema:legalName ?x }',
  ]) {
    const { rows, requests, shown } = await profiled(`SELECT * { ${where} }`);
    assert.equal(rows.length, SIZE);
    assert.ok(requests <= 20, `${requests} requests: ${shown}`);
  }
});

test('ORDER BY and GROUP BY stop at the memory limit, and say how to go on', async () => {
  const where = '{ ?p schema:name ?x VALUES ?n { 1 2 3 4 5 6 } }';
  for (const [step, query] of [
    ['ORDER BY', `SELECT * ${where} ORDER BY ?x`],
    ['GROUP BY', `SELECT ?p ?n (COUNT(*) AS ?count) ${where} GROUP BY ?p ?n`],
  ]) {
    const message = new RegExp(`^${step} needs more than 1 MB of memory.*--query-memory`);
    await assert.rejects(rowsOf(query, { queryMemory: 1 }), { message });
    assert.equal((await rowsOf(query)).length, 6 * SIZE);
  }
});
