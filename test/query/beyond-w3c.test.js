// Cases of SPARQL's own semantics that the W3C's suites leave out.
import assert from 'node:assert/strict';
import { before, test } from 'node:test';
import { duringQuery } from '#src/query/open.js';
import { folderWith } from '../helpers/files.js';
import { loadedTurtle } from '../helpers/graphs.js';

const EX = 'http://example.org/vocab/';
const DATA = 'ex:a ex:p 1; ex:k ex:b. ex:b ex:p 2; ex:k ex:c. ex:g { ex:a ex:k ex:c. ex:c ex:k ex:d }';
const [EVEN, ODD] = ['9007199254740992', '9007199254740993'];
const from = folderWith();
before(() => loadedTurtle(DATA, { to: from, format: 'trig', keepGraphs: true, model: 'none', jobs: 1 }));

/** The terms of all rows, as local names and as the texts of literals. */
function answerTo(text) {
  const options = { from, model: 'none', defaultGraph: 'plain' };
  return duringQuery(`PREFIX ex: <${EX}> ${text}`, options, assert.fail, async (query) => {
    const terms = [];
    for await (const batch of query.rows()) terms.push(...batch.flat());
    return terms.map((term) => term.replace(EX, '').replace(/^"(.*)".*/, '$1'));
  });
}

test('a filter in a nested group of EXISTS sees the outer row', async () => {
  for (const pattern of [
    '{ ?x ex:k ?o FILTER(?v = 1) } ?o ex:p ?z',
    'GRAPH ?g { ?x ex:k ?o FILTER(?x = ?s) }',
    '?x ex:p ?w { ?x ex:k ?y FILTER(?v = 1) } UNION { ?x ex:k ex:a }',
    '?x ex:p ?w OPTIONAL { { ?x ex:k ?y FILTER(?v = 1) } ?y ex:p ?z } FILTER(BOUND(?y))',
  ])
    assert.deepEqual(await answerTo(`SELECT ?s { ?s ex:p ?v FILTER EXISTS { ${pattern} } }`), ['a'], pattern);
});

test('integers that a double cannot hold are sorted, negated and cast exactly', async () => {
  assert.deepEqual(await answerTo(`SELECT ?x { VALUES ?x { ${ODD} ${EVEN} } } ORDER BY ?x`), [EVEN, ODD]);
  assert.deepEqual(await answerTo(`SELECT (MAX(?x) AS ?most) { VALUES ?x { ${EVEN} ${ODD} } }`), [ODD]);
  assert.deepEqual(await answerTo(`SELECT (-(${ODD}) AS ?x) {}`), [`-${ODD}`]);
  for (const call of [`ABS(-${ODD})`, `xsd:integer("${ODD}")`, `xsd:integer(${ODD}.9)`, `xsd:decimal(${ODD})`])
    assert.deepEqual(await answerTo(`SELECT (${call} AS ?x) {}`), [ODD], call);
});
