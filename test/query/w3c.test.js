import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { DataFactory } from 'n3';
import { UsageError } from '#src/index.js';
import { rdfTermOf } from '#src/query/algebra/functions.js';
import { duringQuery } from '#src/query/open.js';
import { parseQuery } from '#src/query/parse.js';
import { folderWith, NEEDS_DATA } from '../helpers/files.js';
import { assertIsomorphic, loaded } from '../helpers/graphs.js';
import { thinned } from '../helpers/scale.js';
import { useServer } from '../helpers/server.js';
import { datasetOf, entriesOf, resultAt } from '../helpers/sparql-suite.js';
import { assertKnownFailures } from '../helpers/suites.js';

const { blankNode, defaultGraph, literal, namedNode } = DataFactory;
const KNOWN = JSON.parse(readFileSync(new URL('known-differences.json', import.meta.url), 'utf8'));
const MANIFESTS = ['sparql10/manifest-evaluation.ttl', 'sparql11/manifest-sparql11-query.ttl'];
const ENTRIES = NEEDS_DATA.skip ? [] : MANIFESTS.flatMap(entriesOf);
const EVALUATIONS = ENTRIES.filter(({ type }) => type === 'QueryEvaluationTest');
const server = useServer();

function triple(subject, predicate, { termType, value, language, datatype }) {
  return { subject, predicate, object: { termType, value, language, datatype }, graph: defaultGraph() };
}

/** Rows as a graph with a blank node for each, so that two results are the same if their graphs are isomorphic. */
function graphOfRows(rows, isOrdered) {
  return rows.flatMap((row, index) =>
    Object.entries({ ...row, '@place': literal(isOrdered ? String(index) : '') }).map(([name, term]) =>
      triple(blankNode(`row-${index}`), namedNode(`urn:variable:${name}`), term),
    ),
  );
}

function withoutRepeats(rows) {
  const keyOf = (row) => JSON.stringify(Object.entries(row).sort(([a], [b]) => a.localeCompare(b)));
  return [...new Map(rows.map((row) => [keyOf(row), row])).values()];
}

async function assertAnswer({ text, queryBase, result, mayDropRepeats }, source) {
  const options = { ...source, model: 'none', queryBase, defaultGraph: 'plain' };
  const rows = [];
  const variables = await duringQuery(
    text,
    options,
    () => undefined,
    async (query) => {
      for await (const batch of query.rows()) rows.push(...batch.map((row) => row.map((own) => own && rdfTermOf(own))));
      return query.variables;
    },
  );
  const expected = resultAt(result);
  if (expected.quads) {
    const triples = rows.map((row) => triple(...row));
    return assertIsomorphic(triples, expected.quads);
  }
  const named = rows.map((row) => Object.fromEntries(row.flatMap((term, at) => (term ? [[variables[at], term]] : []))));
  const isOrdered = /ORDER\s+BY[^}]*$/i.test(text);
  const graphOf = (own) => graphOfRows(mayDropRepeats ? withoutRepeats(own) : own, isOrdered);
  return assertIsomorphic(graphOf(named), graphOf(expected.rows));
}

/** Each data set is loaded once, by `sourceWith`, which resolves to the options that read it. */
async function evaluate(context, entries, sourceWith) {
  assert.equal(EVALUATIONS.length, 508);
  const isLeftOut = (name) => [EVALUATIONS, entries].filter((all) => all.some((own) => own.name === name)).length === 1;
  const known = Object.values(KNOWN).map((names) => names.filter((name) => !isLeftOut(name)));
  const sources = new Map();
  const passed = await assertKnownFailures(entries, known, async (entry) => {
    const key = JSON.stringify([entry.data, entry.graphs]);
    if (!sources.has(key)) sources.set(key, await sourceWith(datasetOf(entry)));
    await assertAnswer(entry, sources.get(key));
  });
  context.diagnostic(`${passed} of ${entries.length} pass`);
}

const LOAD = { format: 'nquads', model: 'none', keepGraphs: true, sameAs: 'keep', jobs: 1 };

test('the W3C queries give their results over files', NEEDS_DATA, (context) =>
  evaluate(context, thinned(EVALUATIONS, 10), async (text) => {
    const to = folderWith();
    await loaded(text, { ...LOAD, to });
    return { from: to };
  }),
);

test('the W3C queries give their results over a server', NEEDS_DATA, (context) =>
  evaluate(context, thinned(EVALUATIONS, 20), async (text) => {
    const database = await server.database();
    await loaded(text, { ...LOAD, ...database });
    return database;
  }),
);

test('the W3C syntax tests are accepted or refused as they should be', NEEDS_DATA, async (context) => {
  const entries = ENTRIES.filter(({ type }) => type.includes('Syntax'));
  assert.equal(entries.length, 103);
  const passed = await assertKnownFailures(entries, {}, async ({ name, type, text, queryBase }) => {
    const parse = () => parseQuery(text, name, {}, queryBase);
    if (type.startsWith('Negative')) assert.throws(parse, UsageError);
    else parse();
  });
  context.diagnostic(`${passed} of ${entries.length} pass`);
});
