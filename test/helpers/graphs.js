import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { setFlagsFromString } from 'node:v8';
import { parse } from 'oxigraph';
import { canonize } from 'rdf-canonize';
import { dump, load } from '#src/index.js';
import { splitBson } from './documents.js';

// Node 20 can crash when it deoptimizes an inlined call to WebAssembly, which is how Oxigraph runs.
setFlagsFromString('--no-turbo-inline-js-wasm-calls');

const XSD = 'http://www.w3.org/2001/XMLSchema#';

export const PREFIXES = `@base <http://example.org/api/> .
@prefix s: <http://example.org/schema/> .
@prefix ex: <http://example.org/vocab/> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
@prefix xsd: <${XSD}> .
@prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix foaf: <http://xmlns.com/foaf/0.1/> .
@prefix schema: <http://schema.org/> .
`;

const MEDIA_TYPES = { nquads: 'nq', ntriples: 'nt', turtle: 'ttl', trig: 'trig', jsonld: 'jsonld', rdfxml: 'rdf' };

function plainTerm(term) {
  const { termType, value } = term;
  const copy =
    termType === 'Literal'
      ? { termType, value, language: term.language, datatype: plainTerm(term.datatype) }
      : { termType, value };
  term.free?.();
  return copy;
}

/** Reads RDF with Oxigraph: a strict parser, and not ours. */
export function quadsOf(text, format = 'nquads', options = {}) {
  if (format === 'ndjsonld') return quadsOf(`[${text.trim().split('\n').join()}]`, 'jsonld');
  return parse(text, { format: MEDIA_TYPES[format], ...options }).map((quad) => {
    const copy = {
      subject: plainTerm(quad.subject),
      predicate: plainTerm(quad.predicate),
      object: plainTerm(quad.object),
      graph: plainTerm(quad.graph),
    };
    quad.free?.();
    return copy;
  });
}

export function turtle(text) {
  return quadsOf(PREFIXES + text, 'trig');
}

/** One spelling for each XSD value and language tag. */
function byValue(term) {
  if (term.termType !== 'Literal') return term;
  const type = term.datatype.value.replace(XSD, '');
  let { value } = term;
  if (/^(double|float)$/.test(type) && /^[+-]?[\d.]+(e[+-]?\d+)?$/i.test(value)) value = String(Number(value));
  if (/(nteger|^long|^int|^short|^byte|^unsigned.*)$/.test(type) && /^[+-]?\d+$/.test(value))
    value = String(BigInt(value));
  if (type === 'decimal' && /^[+-]?[\d.]+$/.test(value))
    value = value
      .replace(/^\+/, '')
      .replace(/^(-?)0*/, '$1')
      .replace(/(\.\d*?)0*$/, '$1')
      .replace(/\.$/, '');
  if (type === 'boolean') value = { 1: 'true', 0: 'false' }[value] ?? value;
  if (type === 'dateTime' && /:\d\d(\.\d{1,3}0*)?(Z|[+-]\d\d:\d\d)$/.test(value) && !Number.isNaN(Date.parse(value)))
    value = new Date(value).toISOString();
  return { ...term, value, language: term.language?.toLowerCase() };
}

export async function canonicalLines(quads, { union = false } = {}) {
  const all = quads.map(({ subject, predicate, object, graph }) => ({
    subject,
    predicate,
    object: byValue(object),
    graph: union ? { termType: 'DefaultGraph', value: '' } : graph,
  }));
  const keyOf = (quad) =>
    JSON.stringify(
      Object.values(quad).map(({ termType, value, language, datatype }) => [
        termType,
        value,
        language || '',
        datatype?.value,
      ]),
    );
  const distinct = [...new Map(all.map((quad) => [keyOf(quad), quad])).values()];
  return (await canonize(distinct, { algorithm: 'RDFC-1.0', maxWorkFactor: Infinity })).split('\n');
}

export async function assertIsomorphic(actual, expected, options) {
  assert.deepEqual(await canonicalLines(actual, options), await canonicalLines(expected, options));
}

/** Dumps through the library. Resolves to the summary, with the `text`. */
export async function dumped(options) {
  const chunks = [];
  const out = new Writable({ write: (chunk, _, done) => done(void chunks.push(chunk)) });
  const summary = await dump({
    ...(options.context || options.embeddedContext ? {} : { model: 'none' }),
    ...options,
    out,
  });
  return { ...summary, text: Buffer.concat(chunks).toString() };
}

export function loaded(text, options) {
  return load({ input: { name: 'input', stream: [text] }, ...options });
}

/** Loads Turtle that may use PREFIXES. */
export function loadedTurtle(text, options) {
  return loaded(PREFIXES + text, options);
}

/** A seeded generator of numbers from 0 up to 1. */
export function seeded(seed) {
  return () => ((seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) >>> 8) / 2 ** 24;
}

export function shuffled(text, seed = 1) {
  const random = seeded(seed);
  return text
    .split('\n')
    .map((line) => [random(), `${line}\n`])
    .sort(([a], [b]) => a - b)
    .map(([, line]) => line)
    .join('');
}

/** The documents that a load with `to` wrote, by collection. */
export function folderContents(folder) {
  const files = readdirSync(folder).filter((file) => file.endsWith('.bson'));
  return Object.fromEntries(files.map((file) => [file.slice(0, -5), splitBson(readFileSync(join(folder, file)))]));
}
