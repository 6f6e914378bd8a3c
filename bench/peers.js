// The tools that people would otherwise use: MongoDB's own for documents, and Oxigraph's bulk loader for RDF.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { findOxigraph, findTool } from '../scripts/find-program.js';
import { writeForeignGraph } from './foreign-graph.js';
import { countLines } from './jobs.js';
import { interleaved } from './measure.js';
import { rowsOf, slower } from './ratios.js';
import { fill, SHAPES } from './workloads.js';

const SYNTAXES = { 'N-Triples': 'nt', Turtle: 'ttl', 'JSON-LD': 'jsonld', 'RDF/XML': 'rdf' };
const INSERTION_WORKERS = [1, 2, 4];

function mongoJobs(jobs) {
  const [exporter, importer] = ['mongoexport', 'mongoimport'].map(findTool);
  if (!exporter || !importer)
    throw new Error('This suite needs mongoexport and mongoimport, or micromamba to fetch them.');
  const json = jobs.path('theaters.json');
  const words = (db) => ['--uri', `${jobs.uri}/${db}`, '-c', 'theaters'];
  const importing = (workers) => ({
    ...jobs.program(importer, [...words('copy'), `--numInsertionWorkers=${workers}`, json], 'copy'),
    check: async () => assert.equal(await jobs.count('copy'), await jobs.count('main')),
  });
  return {
    mongoexport: {
      ...jobs.program(exporter, [...words('main'), '-o', json]),
      check: async () => assert.equal(await countLines(json), await jobs.count('main')),
    },
    dump: jobs.dump('main', 'main.nq'),
    ...Object.fromEntries(INSERTION_WORKERS.map((workers) => [`mongoimport ${workers}`, importing(workers)])),
    load: jobs.load('main.nq', 'main'),
  };
}

function oxigraphJob(jobs, file, people) {
  const [oxigraph, store] = [findOxigraph(), jobs.path('oxigraph')];
  const job = jobs.program(oxigraph, ['load', '--location', store, '--file', jobs.path(file)]);
  const query = [
    'query',
    '--location',
    store,
    '--results-format',
    'csv',
    '--query',
    'SELECT (COUNT(*) AS ?n) { ?s a ?type }',
  ];
  return {
    ...job,
    before: () => (rmSync(store, { recursive: true, force: true }), job.before()),
    check: () => assert.equal(Number(execFileSync(oxigraph, query).toString().split('\n')[1]), people),
  };
}

export async function peers(jobs, { rounds, scale }) {
  await jobs.settle('main');
  await fill(jobs.client.db('main'), SHAPES.theaters, scale);
  const people = Math.ceil(100_000 * scale);
  const runs = mongoJobs(jobs);
  for (const [name, extension] of Object.entries(SYNTAXES)) {
    await writeForeignGraph(jobs.path(`people.${extension}`), people, false);
    runs[`Oxigraph, ${name}`] = oxigraphJob(jobs, `people.${extension}`, people);
    runs[`load, ${name}`] = jobs.load(`people.${extension}`, people);
  }
  const all = Object.entries(await interleaved(runs, rounds));
  const [best] = all.filter(([name]) => name.startsWith('mongoimport')).sort(([, a], [, b]) => a.seconds - b.seconds);
  const results = Object.fromEntries(
    all.flatMap((entry) =>
      entry === best ? [['mongoimport', entry[1]]] : entry[0].startsWith('mongoimport') ? [] : [entry],
    ),
  );
  const against = (name, peer, most) => [name, [slower(results[name], results[peer], peer.split(',')[0], most)]];
  const ratios = Object.keys(SYNTAXES).map((name) => against(`load, ${name}`, `Oxigraph, ${name}`, 0.5));
  return rowsOf(
    results,
    Object.fromEntries([against('dump', 'mongoexport', 0.4), against('load', 'mongoimport', 0.6), ...ratios]),
  );
}
