// npm run bench -- [SUITE...] [--rounds N] [--scale X] [--chart FILE] [--against DIR]
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { MongoClient } from 'mongodb';
import { startMongod } from '../scripts/mongod.js';
import { DATA } from '../scripts/test-data.js';
import { Jobs } from './jobs.js';
import { chart, comparison, table } from './report.js';
import { SUITES } from './suites.js';
import { HAS_THEATERS } from './workloads.js';

const options = {
  rounds: { type: 'string', default: '3' },
  scale: { type: 'string', default: '1' },
  chart: { type: 'string' },
  against: { type: 'string' },
};
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const names = positionals.includes('all')
  ? Object.keys(SUITES)
  : positionals.length > 0
    ? positionals
    : ['peers', 'startup'];
if (!names.every((name) => Object.hasOwn(SUITES, name)))
  throw new Error(`The suites are ${Object.keys(SUITES).join(', ')}, or all.`);
// npm runs a script in the package's folder, and says in INIT_CWD where it was typed.
const against = values.against && resolve(process.env.INIT_CWD ?? '', values.against);
if (against && !existsSync(join(against, 'dist', 'index.js')))
  throw new Error(`--against takes a built checkout of mjld, and ${against} has no dist/index.js. Run npm ci there.`);

const server = await startMongod();
const client = new MongoClient(server.uri);
const folder = mkdtempSync(join(tmpdir(), 'mjld-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
try {
  const { version } = await client.db('admin').command({ buildInfo: 1 });
  console.log(
    `${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.version}, MongoDB ${version} on the same machine.`,
  );
  if (!HAS_THEATERS) console.log(`The public theaters are not in ${DATA}, so made-up ones of the same shape stand in.`);
  for (const name of names) {
    const rows = await SUITES[name](new Jobs(client, server.uri, folder, against), {
      rounds: Number(values.rounds),
      scale: Number(values.scale),
    });
    console.log(`\n### ${name}\n\n${table(rows)}`);
    if (against) console.log(`\n### ${name}, against ${against}\n\n${comparison(rows)}`);
    if (name === 'peers' && values.chart) writeFileSync(values.chart, chart(rows));
  }
} finally {
  await client.close();
  await server.stop();
}
