// Makes up SPARQL queries from the triples of a dump, and compares their answers with Oxigraph's over that dump.
// MJLD_QUERY_RUNS sets how many queries each dump gets.
import assert from 'node:assert/strict';
import { Store } from 'oxigraph';
import { checkSelection } from '#src/dump/options.js';
import { Reading } from '#src/dump/reading.js';
import { prepareQuery } from '#src/query/engine.js';
import { statisticsOf } from '#src/query/read/data.js';
import { textOfTerm } from '#src/query/terms.js';
import { dumped, quadsOf, seeded } from './graphs.js';
import { scaled } from './scale.js';

const XSD = 'http://www.w3.org/2001/XMLSchema#';
/** Oxigraph respells numbers and renames blank nodes. It is given both under these names, so that terms compare exactly. */
const [AS_WRITTEN, BLANK] = ['urn:as-written:', 'urn:blank:'];

function written({ termType, value, language, datatype }) {
  if (termType === 'DefaultGraph') return '';
  if (termType !== 'Literal') return termType === 'BlankNode' ? `<${BLANK}${value}>` : `<${value}>`;
  if (language) return `${JSON.stringify(value)}@${language}`;
  return JSON.stringify(value) + (datatype.value === `${XSD}string` ? '' : `^^<${datatype.value}>`);
}

const disguised = (text) => text.replaceAll(`"^^<${XSD}`, `"^^<${AS_WRITTEN}`);

function oracleOver(quads) {
  const store = new Store();
  // The default graph is the union of all graphs.
  const lines = quads.flatMap((quad) => [quad, quad.slice(0, 3)]).map((terms) => `${terms.join(' ')} .\n`);
  store.load(disguised(lines.join('')), { format: 'nq' });
  const textOf = ({ type, value, datatype = `${XSD}string`, 'xml:lang': language = '' }) =>
    type === 'literal'
      ? textOfTerm({ termType: 'Literal', value, language, datatype: { value: datatype.replace(AS_WRITTEN, XSD) } })
      : value.replace(BLANK, '_:');
  return (query, variables) =>
    JSON.parse(store.query(disguised(query), { results_format: 'json' })).results.bindings.map((row) =>
      variables.map((name) => row[name] && textOf(row[name])),
    );
}

/** Returns a function that makes up a query, most of whose patterns have matches. */
function queryMaker(quads, random) {
  const pick = (items) => items[Math.floor(random() * items.length)];
  const chance = (share) => random() < share;
  const canWrite = (term) => !term.startsWith(`<${BLANK}`) && !term.includes('\\u');
  const near = (test) => pick(quads.filter(test));
  const neighbour = ([subject, , object]) =>
    pick([
      () => near((quad) => quad[0] === subject),
      () => near((quad) => quad[0] === subject),
      () => near((quad) => quad[0] === object),
      () => near((quad) => quad[0] === object),
      () => near((quad) => quad[2] === subject),
      () => near((quad) => quad[2] === object),
    ])() ?? near((quad) => quad[0] === subject);

  return () => {
    const names = new Map();
    const variable = (term) => names.get(term) ?? names.set(term, `?v${names.size}`).get(term);
    const node = (term, share) => (canWrite(term) && chance(share) ? term : variable(term));
    const used = [];
    const next = () => used[used.push(used.length > 0 ? neighbour(pick(used)) : pick(quads)) - 1];
    const pattern = () => {
      const [subject, predicate, object] = next();
      const verb = chance(0.85) ? predicate : variable(used.length);
      return `${node(subject, used.length === 1 ? 0.2 : 0.05)} ${verb} ${node(object, 0.25)} .`;
    };
    const group = () => (chance(0.6) ? pattern() : `${pattern()} ${pattern()}`);
    const values = () => {
      const [quad, place] = [pick(used), pick([0, 2])];
      const terms = [quad, near((own) => own[1] === quad[1]), pick(quads)].map((own) => own[place]).filter(canWrite);
      return terms.length > 0 ? `VALUES ${variable(quad[place])} { ${terms.join(' ')} }` : '';
    };
    const path = () => {
      const [subject, first, object] = next();
      const [, second] = near((quad) => quad[0] === object) ?? pick(quads);
      const steps = pick([
        `${first}/${second}`,
        `${first}+`,
        `(${first}|${second})+`,
        `${first}/^${first}`,
        `${first}/${second}*`,
        `!${second}`,
      ]);
      return `{ SELECT DISTINCT * { ${node(subject, 0.3)} ${steps} ${variable(`end ${used.length}`)} } }`;
    };
    const filter = () => {
      const term = pick(used)[pick([0, 2])];
      return canWrite(term) && names.has(term) ? `FILTER (sameTerm(${variable(term)}, ${term}))` : '';
    };
    const parts = [
      group,
      group,
      group,
      values,
      path,
      filter,
      () => `OPTIONAL { ${group()} }`,
      () => `MINUS { ${group()} }`,
      () => `FILTER ${pick(['', 'NOT '])}EXISTS { ${group()} }`,
      () => `{ ${group()} } UNION { ${group()} }`,
      () => (quads.some((quad) => quad[3]) ? `GRAPH ${node(pick(quads)[3] || '<urn:none>', 0.3)} { ${group()} }` : ''),
    ];
    const body = [group(), ...Array.from({ length: pick([0, 1, 1, 2]) }, () => pick(parts)())].join('\n  ');
    if (names.size === 0 || chance(0.1)) return `SELECT (COUNT(*) AS ?n) { ${body} }`;
    const head = pick(['*', '*', '*', '?v0', 'DISTINCT ?v0', '?v0 (COUNT(*) AS ?n)']);
    return `SELECT ${head} { ${body} }${head.includes('COUNT') ? ' GROUP BY ?v0' : ''}`;
  };
}

/** Checks `runs` made-up queries, and any that are `given`. Resolves to the terms of all the answers. */
export async function checkQueries(options, { runs, seed = 1, given = [] }) {
  const { text } = await dumped(options);
  const quads = quadsOf(text).map((quad) => Object.values(quad).map(written));
  const oracle = oracleOver(quads);
  const makeUp = queryMaker(quads, seeded(seed));
  const count = quads.length === 0 ? 0 : scaled(runs, 'MJLD_QUERY_RUNS');
  const queries = ['SELECT * { ?s ?p ?o }', ...given, ...Array.from({ length: count }, makeUp)];
  const terms = new Set();
  const warn = () => {};
  // The source is opened once, since that takes longer than a query.
  await Reading.during(
    await checkSelection(options, 'nquads', warn),
    async ({ plan, source, collections, scratch }) => {
      const statistics = await statisticsOf(plan, source, collections, source.indexedPaths?.bind(source));
      for (const query of queries) {
        const prepared = prepareQuery(query, { plan, source, statistics }, { scratch, warn });
        const rows = [];
        for await (const batch of prepared.rows()) for (const row of batch) rows.push(row);
        const surplus = new Map();
        for (const [sign, all] of [
          [1, rows],
          [-1, oracle(query, prepared.variables)],
        ])
          for (const key of all.map((row) => JSON.stringify(row))) surplus.set(key, (surplus.get(key) ?? 0) + sign);
        const wrong = [...surplus]
          .filter(([, by]) => by !== 0)
          .map(([row, by]) => `${by > 0 ? 'extra' : 'missing'} ${row}`);
        assert.ok(wrong.length === 0, `${query}\n${wrong.slice(0, 4).join('\n')}`);
        for (const term of rows.flat()) terms.add(term);
      }
    },
  );
  return [...terms];
}
