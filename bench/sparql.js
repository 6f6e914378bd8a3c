// The 18 queries of the GTFS-Madrid benchmark: `serve --sparql` over the documents, against Oxigraph's server over a copy.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DATA } from '../scripts/test-data.js';
import { startStore } from '../scripts/triple-store.js';
import { writeFeed } from './gtfs-feed.js';
import { here, interleaved, measure } from './measure.js';
import { ratio, rowsOf, slower } from './ratios.js';
import { started } from './serve.js';

const date = (day) => `"${day}"^^xsd:date`;

/** The parameters, and the constants that this feed spells otherwise. With these, each query has rows. */
const SPELLINGS = [
  ['%DATE%^^xsd:date', '%DATE%'],
  ['%DATE%', date('2024-04-20')],
  ['%DATE1%', date('2024-02-01')],
  ['%DATE2%', date('2024-02-29')],
  ['%LATMEAN%', '40.5'],
  ['%AVERAGELAT%', '40.5'],
  ['%AGENCYID%', 'A1'],
  ['%ROUTEID%', 'R1'],
  ['%STRING%', '"ab"'],
  ['"true"^^', '"1"^^'],
  ['"false"^^', '"0"^^'],
  ['^^xsd:duration', ''],
];

const JOIN_KEYS = {
  AGENCY: ['agency_id'],
  CALENDAR: ['service_id'],
  CALENDAR_DATES: ['service_id'],
  FREQUENCIES: ['trip_id'],
  ROUTES: ['route_id', 'agency_id'],
  SHAPES: ['shape_id'],
  STOPS: ['stop_id', 'parent_station'],
  STOP_TIMES: ['trip_id', 'stop_id'],
  TRIPS: ['trip_id', 'route_id', 'service_id', 'shape_id'],
};

function queryText(number) {
  const text = readFileSync(join(DATA, 'gtfs-bench', 'queries', `q${number}.rq`), 'utf8');
  return SPELLINGS.reduce((own, [stated, meant]) => own.replaceAll(stated, meant), text);
}

/** The number of rows, and a hash of them in any order. Oxigraph respells numbers and booleans, so those go by value. */
function digestOf(bytes) {
  const valueOf = ({ value, datatype = '' }) =>
    /#(double|integer|boolean)$/.test(datatype) ? Number({ true: 1, false: 0 }[value] ?? value) : value;
  const rows = JSON.parse(Buffer.from(bytes)).results.bindings.map((row) =>
    Object.entries(row)
      .map(([name, term]) => `${name} ${valueOf(term)}`)
      .sort()
      .join(),
  );
  return { rows: rows.length, hash: createHash('sha256').update(rows.sort().join('\n')).digest('hex') };
}

/** A job that asks an endpoint all the queries. It keeps the quickest time of each, and the latest answers. */
function allQueries(url, megabytes) {
  const job = {
    answers: [],
    times: [],
    async run() {
      let seconds = 0;
      for (let index = 0; index < 18; index++) {
        const body = new URLSearchParams({ query: queryText(index + 1) });
        const start = performance.now();
        const response = await fetch(url, {
          method: 'POST',
          body,
          headers: { accept: 'application/sparql-results+json' },
        });
        job.answers[index] = await response.arrayBuffer();
        const taken = (performance.now() - start) / 1000;
        assert.equal(response.status, 200, `query ${index + 1} at ${url}`);
        job.times[index] = Math.min(job.times[index] ?? Infinity, taken);
        seconds += taken;
      }
      return { seconds, megabytes: megabytes?.() };
    },
  };
  return job;
}

export async function sparql(jobs, { rounds, scale }) {
  await jobs.settle('feed');
  const db = jobs.client.db('feed');
  for (const [name, records] of Object.entries(writeFeed(jobs.path('feed'), scale))) {
    await db.collection(name).insertMany(records);
    for (const key of JOIN_KEYS[name] ?? []) await db.collection(name).createIndex({ [key]: 1 });
  }
  const mjld = (...words) => [here('../bin/mjld.js'), ...words, '--db', `${jobs.uri}/feed`, '-m', here('gtfs.yaml')];
  await measure(process.execPath, mjld('dump', '-o', jobs.path('feed.nt')));
  const store = await startStore();
  const own = await started(mjld('serve', '--sparql', '--port', '0'));
  try {
    const upload = {
      method: 'POST',
      headers: { 'content-type': 'application/n-triples' },
      body: readFileSync(jobs.path('feed.nt')),
    };
    assert.ok((await fetch(new URL('/store?default&no_transaction', store.endpoint), upload)).ok);
    const [theirs, ours] = [allQueries(store.queryEndpoint), allQueries(`${own.url}/sparql`, own.peakMegabytes)];
    const results = await interleaved({ Oxigraph: theirs, 'serve --sparql': ours }, rounds);
    for (const [index, answer] of ours.answers.entries()) {
      const digest = digestOf(answer);
      assert.deepEqual(digest, digestOf(theirs.answers[index]), `query ${index + 1}`);
      assert.ok(digest.rows > 0, `query ${index + 1} has no rows at this scale`);
      const [mine, other] = [ours, theirs].map(({ times }) => times[index].toFixed(2));
      console.error(`  query ${index + 1}: ${digest.rows} rows in ${mine} s, and in ${other} s from Oxigraph`);
    }
    const result = results['serve --sparql'];
    const ratios = [
      slower(result, results.Oxigraph, 'Oxigraph', 1),
      ratio(result.megabytes / 768, 'of 768 MB', { most: 1 }),
    ];
    return rowsOf(results, { 'serve --sparql': ratios }).map((row) => ({ ...row, memoryBound: undefined }));
  } finally {
    store.stop();
    await own.stop();
  }
}
