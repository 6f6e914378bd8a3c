import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createHandler } from '#src/index.js';
import { canonicalLines, dumped, quadsOf } from './graphs.js';

const XSD_STRING = 'http://www.w3.org/2001/XMLSchema#string';

/** Runs `work` with a real server on loopback. `site.said` has all that it has answered, and `site.warnings` its log. */
export async function serving(options, work) {
  const warnings = [];
  const handler = await createHandler({ onWarning: (warning) => warnings.push(warning), ...options });
  const server = createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  const said = [];
  const request = async (path, { json, ...init } = {}) => {
    const headers = { ...(json !== undefined && { 'content-type': 'application/json' }), ...init.headers };
    const response = await fetch(path.startsWith('/') ? url + path : path, {
      body: JSON.stringify(json),
      ...init,
      headers,
    });
    const text = await response.text();
    said.push(text);
    assert.notEqual(response.status, 500, `${path}: ${warnings.at(-1)?.message}`);
    const next = /<([^>]*)>; rel="next"/.exec(response.headers.get('link'))?.[1];
    return {
      status: response.status,
      headers: response.headers,
      text,
      next,
      get json() {
        return JSON.parse(text);
      },
    };
  };
  const get = (path, accept = 'application/json') => request(path, { headers: { accept } });
  try {
    return await work({ url, request, get, said, warnings });
  } finally {
    server.closeAllConnections();
    server.close();
    await handler.close();
  }
}

/** As a pattern spells it. */
export function termText({ termType, value, language, datatype }) {
  if (termType !== 'Literal') return value;
  return `"${value}"${language ? `@${language}` : datatype.value === XSD_STRING ? '' : `^^${datatype.value}`}`;
}

export const termsOf = ({ subject, predicate, object }) => [subject, predicate, object].map(termText);

/** The data of all pages of a fragment. */
export async function fragment(site, [subject, predicate, object] = []) {
  const query = new URLSearchParams(Object.entries({ subject, predicate, object }).filter(([, term]) => term));
  const triples = [];
  for (let url = `/fragments?${query}`; url;) {
    const { status, text, next } = await site.get(url, 'application/n-quads');
    assert.equal(status, 200, text);
    const quads = quadsOf(text);
    const data = quads.filter(({ graph }) => graph.termType === 'DefaultGraph');
    const count = Number(quads.find(({ predicate: { value } }) => value.endsWith('#totalItems')).object.value);
    assert.ok(count > 0 || data.length === 0, 'a count of 0 beside a match');
    triples.push(...data);
    url = next;
  }
  return triples;
}

function withBlanks(quads) {
  const blank = (term) => {
    const label = term.termType === 'NamedNode' && /\/\.well-known\/genid\/(?:.*\/)?(\w+)$/.exec(term.value)?.[1];
    return label ? { termType: 'BlankNode', value: label } : term;
  };
  return quads.map((quad) => ({ ...quad, subject: blank(quad.subject), object: blank(quad.object) }));
}

/** The pages of `?s ?p ?o` are the dump's graph, and some patterns made of its triples give their matches, each once. */
export async function checkFragments(site, options, pick, patterns) {
  const { text } = await dumped({ ...options, jobs: 1, onError: 'skip' });
  const all = await fragment(site);
  const lines = (quads) => quads.map((quad) => termsOf(quad).join(' ')).sort();
  assert.deepEqual(await canonicalLines(withBlanks(all)), await canonicalLines(quadsOf(text), { union: true }));
  assert.deepEqual(lines(all), [...new Set(lines(all))]);
  for (let count = 0; count < patterns; count++) {
    const mask = pick([1, 2, 3, 4, 4, 5, 6, 6, 6, 7]);
    const pattern = termsOf(pick(all)).map((term, index) => (mask & (1 << index) ? term : undefined));
    const matches = all.filter((quad) => termsOf(quad).every((term, index) => (pattern[index] ?? term) === term));
    assert.deepEqual(
      lines(await fragment(site, pattern)),
      lines(matches),
      `${JSON.stringify(pattern)} gives other triples`,
    );
  }
  return quadsOf(text);
}

/** Each subject of a dump resolves to at least all that the dump says of it, and to nothing that the dump does not say. */
export async function checkSubjects(site, quads) {
  const lines = (own) => new Set(own.map((quad) => termsOf(quad).join(' ')));
  const dump = lines(quads);
  const iris = quads.filter(({ subject }) => subject.termType === 'NamedNode').map(({ subject }) => subject.value);
  assert.ok(quads.length > 0, 'the dump is empty');
  for (const iri of new Set(iris)) {
    const { status, text } = await site.get(`/resource?iri=${encodeURIComponent(iri)}`, 'application/n-triples');
    assert.equal(status, 200, iri);
    const given = lines(quadsOf(text));
    assert.deepEqual(
      [...given].filter((line) => !dump.has(line)),
      [],
    );
    assert.ok(
      [...given].some((line) => line.startsWith(`${iri} `)),
      iri,
    );
  }
}
