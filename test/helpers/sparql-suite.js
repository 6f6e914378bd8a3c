// Reads the W3C's SPARQL query suites: their manifests, their data and their expected results.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { SaxesParser } from '@rubensworks/saxes';
import { DataFactory } from 'n3';
import { DATA } from './files.js';
import { quadsOf } from './graphs.js';

const { blankNode, literal, namedNode } = DataFactory;
const BASE = 'https://w3c.github.io/rdf-tests/sparql/';
const FORMATS = { ttl: 'turtle', nt: 'ntriples', rdf: 'rdfxml' };

const textAt = (iri) => readFileSync(join(DATA, 'w3c-sparql', iri.slice(BASE.length)), 'utf8');
const extensionOf = (iri) => iri.split('.').at(-1);
const quadsAt = (iri) => quadsOf(textAt(iri), FORMATS[extensionOf(iri)], { base_iri: iri });
const localName = ({ value }) => value.replace(/^.*[/#]/, '');

/** Looks things up in a graph by the local names of its predicates. */
function lookupIn(quads) {
  const all = (node, name) =>
    quads
      .filter(({ subject, predicate }) => (!node || subject.value === node.value) && localName(predicate) === name)
      .map(({ object }) => object);
  const one = (node, name) => all(node, name)[0];
  const list = (node) => (node?.termType === 'BlankNode' ? [one(node, 'first'), ...list(one(node, 'rest'))] : []);
  return { all, one, list };
}

/** The tests of a manifest and of those that it includes. Each is named like `sparql11/bind#bind01`. */
export function entriesOf(path) {
  const { all, one, list } = lookupIn(quadsAt(BASE + path));
  const entries = list(one(undefined, 'entries')).map((entry) => {
    const action = one(entry, 'action');
    const queryBase = (one(action, 'query') ?? action).value;
    const text = textAt(queryBase);
    const from = [...text.matchAll(/\bFROM\s+(?:NAMED\s+)?<(.*?)>/gi)].map(([, iri]) => new URL(iri, queryBase).href);
    return {
      name: `${path.replace('/manifest.ttl', '')}#${localName(entry)}`,
      type: localName(one(entry, 'type')),
      text,
      queryBase,
      data: all(action, 'data').map(({ value }) => value),
      graphs: [...new Set([...all(action, 'graphData').map(({ value }) => value), ...from])],
      result: one(entry, 'result')?.value,
      mayDropRepeats: one(entry, 'resultCardinality') !== undefined,
    };
  });
  return [...entries, ...list(one(undefined, 'include')).flatMap(({ value }) => entriesOf(value.slice(BASE.length)))];
}

/** The data of a test as N-Quads. No two files share a blank node. */
export function datasetOf({ data, graphs }) {
  const files = [...data.map((iri) => [iri, '']), ...graphs.map((iri) => [iri, `<${iri}>`])];
  const lines = files.flatMap(([iri, graph], index) => {
    const spell = ({ termType, value, language, datatype }) => {
      if (termType === 'Literal') return JSON.stringify(value) + (language ? `@${language}` : `^^<${datatype.value}>`);
      return termType === 'BlankNode' ? `_:f${index}x${value}` : `<${value}>`;
    };
    return quadsAt(iri).map(
      (quad) => `${[quad.subject, quad.predicate, quad.object].map(spell).join(' ')} ${graph} .\n`,
    );
  });
  return lines.join('');
}

/** The expected result: `{quads}`, or `{rows}` with terms by variable. A yes to `ASK` is one empty row. */
export function resultAt(iri) {
  if (extensionOf(iri) === 'srx') return { rows: rowsOfXml(textAt(iri)) };
  if (extensionOf(iri) === 'srj') return { rows: rowsOfJson(JSON.parse(textAt(iri))) };
  const quads = quadsAt(iri);
  if (!quads.some(({ object }) => object.value.endsWith('result-set#ResultSet'))) return { quads };
  const { all, one } = lookupIn(quads);
  if (one(undefined, 'boolean')?.value === 'true') return { rows: [{}] };
  const indexOf = (solution) => Number(one(solution, 'index')?.value ?? 0);
  const rows = all(undefined, 'solution')
    .sort((a, b) => indexOf(a) - indexOf(b))
    .map((solution) => all(solution, 'binding').map((own) => [one(own, 'variable').value, one(own, 'value')]));
  return { rows: rows.map(Object.fromEntries) };
}

function termOf({ type, value, datatype, 'xml:lang': language }) {
  if (type === 'uri') return namedNode(value);
  return type === 'bnode' ? blankNode(value) : literal(value, language || (datatype && namedNode(datatype)));
}

function rowsOfJson({ boolean, results }) {
  if (!results) return boolean ? [{}] : [];
  return results.bindings.map((row) =>
    Object.fromEntries(Object.entries(row).map(([name, own]) => [name, termOf(own)])),
  );
}

function rowsOfXml(xml) {
  const [parser, rows] = [new SaxesParser(), []];
  let variable, value;
  parser.on('opentag', ({ name, attributes }) => {
    if (name === 'result') rows.push({});
    if (name === 'binding') variable = attributes.name;
    value = '';
  });
  parser.on('text', (text) => (value += text));
  parser.on('cdata', (text) => (value += text));
  parser.on('closetag', ({ name, attributes }) => {
    if (['uri', 'bnode', 'literal'].includes(name))
      rows.at(-1)[variable] = termOf({ ...attributes, type: name, value });
    if (name === 'boolean' && value.trim() === 'true') rows.push({});
  });
  parser.write(xml).close();
  return rows;
}
