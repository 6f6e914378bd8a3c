// The W3C suites for Turtle, TriG, N-Triples, N-Quads and RDF/XML, through load's own input path.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { DataError } from '#src/index.js';
import { DATA, NEEDS_DATA } from '../helpers/files.js';
import { assertIsomorphic, quadsOf } from '../helpers/graphs.js';
import { assertComesBack, assertKnownFailures, parsed } from '../helpers/suites.js';

const SUITES = {
  'rdf-turtle': ['turtle', 313],
  'rdf-trig': ['trig', 356],
  'rdf-n-triples': ['ntriples', 70],
  'rdf-n-quads': ['nquads', 87],
  'rdf-xml': ['rdfxml', 166],
};
const KNOWN_FAILURES = JSON.parse(readFileSync(new URL('known-differences.json', import.meta.url)));

function entriesOf(folder, base) {
  const quads = quadsOf(readFileSync(join(folder, 'manifest.ttl'), 'utf8'), 'turtle', {
    base_iri: `${base}manifest.ttl`,
  });
  const valueOf = (id, name) =>
    quads.find(({ subject, predicate }) => subject.value === id && predicate.value.endsWith(`#${name}`))?.object.value;
  const ids = quads.filter(({ predicate }) => predicate.value.endsWith('#action')).map(({ subject }) => subject.value);
  return ids.map((id) => ({
    type: valueOf(id, 'type'),
    name: valueOf(id, 'action').slice(base.length),
    result: valueOf(id, 'result')?.slice(base.length),
  }));
}

for (const [suite, [format, count]] of Object.entries(SUITES)) {
  test(suite, NEEDS_DATA, async () => {
    const [folder, base] = [join(DATA, 'w3c-rdf', suite), `https://w3c.github.io/rdf-tests/rdf/rdf11/${suite}/`];
    const entries = entriesOf(folder, base);
    assert.equal(entries.length, count);
    await assertKnownFailures(entries, KNOWN_FAILURES[suite], async ({ type, name, result }) => {
      const [input, options] = [join(folder, name), { format, inputBase: base + name }];
      if (type.includes('Negative')) return assert.rejects(parsed(input, options), DataError);
      const quads = await parsed(input, options);
      if (!result) return;
      const expected = quadsOf(readFileSync(join(folder, result), 'utf8'), 'nquads', { lenient: true });
      await assertIsomorphic(quads, expected, { union: true });
      await assertComesBack(input, options, expected);
    });
  });
}
