// The GTFS-Madrid benchmark: our model against Morph-KGC with the benchmark's own RML, on the same files.
import assert from 'node:assert/strict';

import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findPythonTool } from '../scripts/find-program.js';
import { DATA } from '../scripts/test-data.js';
import { writeFeed } from './gtfs-feed.js';
import { here, interleaved, measure } from './measure.js';
import { faster, rowsOf, slower } from './ratios.js';

const MORPH_VERSION = '2.10.0';

function morphJob(jobs, feed, out) {
  const [mapping, settings] = ['gtfs.rml.ttl', 'morph.ini'].map((file) => jobs.path(file));
  const rml = readFileSync(join(DATA, 'gtfs-bench', 'gtfs-json.rml.ttl'), 'utf8');
  // Morph-KGC does not read the iterator as the mapping spells it.
  writeFileSync(
    mapping,
    rml.replaceAll('$.[*]', () => '$[*]').replaceAll('"/data/', () => `"${feed}/`),
  );
  writeFileSync(settings, `[CONFIGURATION]\noutput_file=${out}\n[feed]\nmappings=${mapping}\n`);
  return jobs.program(findPythonTool('morph-kgc', MORPH_VERSION, 'python'), ['-m', 'morph_kgc', settings]);
}

/** The graphs have no blank nodes, so their lines can be compared. */
export function triplesIn(path) {
  return new Set(
    readFileSync(path, 'utf8')
      .split(/ ?\.\n/)
      .filter(Boolean),
  );
}

/** The RML specification keeps empty texts, and letters beyond ASCII in IRIs. Morph-KGC and our model do neither. */
export function asOurModelHas(triples) {
  const isEmpty = (triple) => /(""(\^\^\S+)?|(Type|Status)\/>|ns#>)$/.test(triple);
  const encoded = (triple) => triple.replace(/<[^>]*>/g, (iri) => iri.replace(/[^ -~]+/g, encodeURIComponent));
  return new Set([...triples].filter((triple) => !isEmpty(triple)).map(encoded));
}

/** Returns the number of distinct triples. */
function assertSameGraph(path, expectedPath, adjusted = (triples) => triples) {
  const [actual, expected] = [adjusted(triplesIn(path)), triplesIn(expectedPath)];
  const beyond = (own, other) => [...own].filter((triple) => !other.has(triple)).slice(0, 5);
  assert.deepEqual({ extra: beyond(actual, expected), missing: beyond(expected, actual) }, { extra: [], missing: [] });
  return actual.size;
}

export async function gtfs(jobs, { rounds, scale }) {
  const [feed, theirs, ours, again] = ['gtfs', 'morph.nt', 'gtfs.nt', 'gtfs-again.nt'].map((file) => jobs.path(file));
  writeFeed(feed, scale);
  const mjld = (...words) => measure(process.execPath, [here('../bin/mjld.js'), ...words, '-m', here('gtfs.yaml')]);
  const imported = (file) => ({
    before: () => jobs.settle().then(() => rmSync(again, { force: true })),
    run: () =>
      measure(process.execPath, [
        here('../bin/mjld.js'),
        'dump',
        '--from',
        feed,
        '-o',
        again,
        '-m',
        join(DATA, 'gtfs-bench', file),
      ]),
    check: () => assertSameGraph(again, theirs, asOurModelHas),
  });
  const copy = ['--db', `${jobs.uri}/gtfs`];
  const results = await interleaved(
    {
      'Morph-KGC': { ...morphJob(jobs, feed, theirs), check: () => triplesIn(theirs).size },
      'dump --from': {
        before: () => jobs.settle().then(() => rmSync(ours, { force: true })),
        run: () => mjld('dump', '--from', feed, '-o', ours),
        check: () => assertSameGraph(ours, theirs),
      },
      'by the RML': imported('gtfs-json.rml.ttl'),
      'by the YARRRML': imported('gtfs-json.yml'),
      load: {
        before: () => jobs.settle('gtfs'),
        run: () => mjld('load', ours, ...copy),
        check: () => mjld('dump', ...copy, '-o', again).then(() => assertSameGraph(again, theirs)),
      },
    },
    rounds,
  );
  return rowsOf(results, {
    'dump --from': [faster(results['dump --from'], results['Morph-KGC'], 'Morph-KGC', 10)],
    ...Object.fromEntries(
      ['by the RML', 'by the YARRRML'].map((name) => [
        name,
        [
          faster(results[name], results['Morph-KGC'], 'Morph-KGC', 10),
          slower(results[name], results['dump --from'], 'our model', 1.05),
        ],
      ]),
    ),
    load: [],
  });
}
