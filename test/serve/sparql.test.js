import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { Store } from 'oxigraph';
import { findComunica } from '../../scripts/find-program.js';
import { ROOT } from '../helpers/files.js';
import { dumped, loaded } from '../helpers/graphs.js';
import { thinned } from '../helpers/scale.js';
import { useServer } from '../helpers/server.js';
import { serving, termText } from '../helpers/serving.js';

const server = useServer();
const PREFIXES = 'PREFIX s: <http://schema.org/> PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#>';
const QUERIES = [
  'SELECT ?order ?name { ?order a s:Order; s:customer/s:name ?name }',
  'SELECT ?product { ?product s:price ?price FILTER (?price > 10) }',
  'SELECT ?name { ?product a s:Product; s:name ?name FILTER (lang(?name) = "en") }',
  'SELECT ?name ?city { ?who a s:Person; s:name ?name OPTIONAL { ?who s:address [ s:addressLocality ?city ] } }',
  'SELECT ?order ?product { ?order s:orderedItem/rdf:rest*/rdf:first/s:orderedItem ?product }',
  'SELECT ?country (COUNT(?order) AS ?orders) { ?country ^s:addressCountry/^s:address/^s:customer ?order } GROUP BY ?country',
];

const rowsOf = (solutions) =>
  solutions
    .map((row) =>
      [...row]
        .map(([name, term]) => `${name.value ?? name}=${termText(term)}`)
        .sort()
        .join(' '),
    )
    .sort();

test('Comunica answers over the fragments as Oxigraph does over the dump', async () => {
  const place = await server.database();
  await loaded((await dumped({ from: join(ROOT, 'samples', 'shop') })).text, { ...place, model: 'none' });
  const options = { ...place, model: join(ROOT, 'samples', 'shop.yaml') };
  const store = new Store();
  store.load((await dumped(options)).text, { format: 'nq' });
  const { QueryEngine } = (await import(pathToFileURL(findComunica()))).default;
  const engine = new QueryEngine();
  await serving({ ...options, pageSize: 2 }, async ({ url }) => {
    for (const query of thinned(QUERIES, 3)) {
      const expected = rowsOf(store.query(`${PREFIXES} ${query}`));
      assert.ok(expected.length > 0, query);
      const bindings = await engine.queryBindings(`${PREFIXES} ${query}`, { sources: [`${url}/fragments`] });
      assert.deepEqual(rowsOf(await bindings.toArray()), expected, query);
    }
  });
});
