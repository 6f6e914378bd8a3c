import { STATUS_CODES } from 'node:http';
import { pushTo } from '../../base/collections.js';
import { excerpt } from '../../base/errors.js';
import { distinct, type Triple } from '../../rdf/triples.js';
import type { Call } from '../call.js';
import type { Paging } from '../data/cursor.js';
import { fragmentUrl, GraphView, isWeb, pageOf, shortName } from './graph-view.js';
import { layout, type Layout } from './layout.js';
import { markup, type Markup } from './markup.js';
import type { Neighbours } from './neighbours.js';

const LINK_TITLES: Record<string, string> = {
  '/docs': 'The REST API, to try here',
  '/openapi.json': 'Its OpenAPI document',
  '/sparql': 'The SPARQL endpoint, with an editor',
  '/fragments': 'Triple Pattern Fragments, for SPARQL clients',
  '/schema/': 'The ontology',
  '/shapes': 'SHACL shapes',
  '/context': 'The JSON-LD context',
};

interface GraphPage extends Omit<Layout, 'title'> {
  title?: string;
  subject?: string;
  triples: Triple[];
  neighbours?: Neighbours;
}

/** With a `title`, each subject has a section. Without, the page is about `subject`, or else the first. */
export function graphPage(call: Call, { title, subject, triples, neighbours, ...page }: GraphPage): string {
  const view = new GraphView(call, triples, neighbours?.labels);
  if (title !== undefined) {
    const sections = triples.length > 0 ? view.rest() : nothingFound(page.next);
    return layout(call, { ...page, title }, markup`${call.path === '/fragments' && patternForm(call)}${sections}`);
  }
  const [main = call.url] = subject === undefined ? view.subjects : [subject];
  return layout(
    call,
    { ...page, title: view.labelOf(main) },
    markup`<p class="iri">${main}</p>${view.table(main)}${view.rest()}${linksTo(call, main, view, neighbours)}`,
  );
}

function nothingFound(next: string | undefined): Markup {
  if (next === undefined) return markup`<p>Nothing matches.</p>`;
  return markup`<p>The search is not finished, and has found nothing so far. It goes on with the next page.</p>`;
}

/** The first links to a node, by their property, and the way to the others. */
function linksTo(call: Call, node: string, view: GraphView, neighbours: Neighbours | undefined): Markup {
  const more = (text: string): Markup =>
    markup`<p class="more"><a href="${fragmentUrl(call, 'object', node)}">${text}</a></p>`;
  if (!neighbours) return more('What links here');
  const { incoming } = neighbours;
  const heading = markup`${!neighbours.labels && markup`<p><small>It takes too long to find the labels of the links.</small></p>`}<h2>What links here</h2>`;
  if (!incoming) return markup`${heading}<p>This takes too long to find out here.</p>${more('Search for links')}`;
  const byProperty = new Map<string, string[]>();
  for (const [from, predicate] of distinct(incoming.triples)) pushTo(byProperty, predicate, from);
  const rows = [...byProperty].map(
    ([predicate, sources]) =>
      markup`<tr><th scope="row">${view.term(predicate)} of</th><td><ul>${sources.map((from) => markup`<li>${view.link(from)}</li>`)}</ul></td></tr>\n`,
  );
  if (incoming.isPartial)
    return markup`${heading}${rows.length > 0 && markup`<table>${rows}</table>`}<p><small>Large collections are searched here only in the fields that have an index.</small></p>${more('Search for all links')}`;
  const found = rows.length > 0 ? markup`<table>${rows}</table>` : !incoming.hasMore && markup`<p>Nothing does.</p>`;
  return markup`${heading}${found}${incoming.hasMore && more('More links')}`;
}

/** The page for a request that is refused. */
export function problemPage(call: Call, status: number, detail: string): string {
  return layout(call, { title: STATUS_CODES[status] ?? 'Error' }, markup`<p class="text" role="alert">${detail}</p>`);
}

/** A document that a search has found, and the label that has the words. */
export interface Hit {
  iri: string;
  label: string;
}

export function searchPage(call: Call, hits: Hit[], paging: Paging): string {
  const rows = hits.map(({ iri, label }) => rowOf(call, iri, excerpt(label, 200)));
  return layout(
    call,
    { title: 'Search', ...paging },
    rows.length > 0 ? markup`<ul class="rows">${rows}</ul>` : nothingFound(paging.next),
  );
}

function rowOf(call: Call, iri: string, label: string): Markup {
  const { plan } = call.dataset;
  const className = plan.classesOfIri(iri)[0]?.definition.name ?? plan.directDocument(iri)?.collection;
  // The IRI of a loaded document does not tell its class, but its host tells one vocabulary from another.
  const kind = className ?? /^https?:\/\/([^/]+)/.exec(iri)?.[1];
  return markup`<li><a href="${pageOf(call, iri)}" dir="auto">${label}</a><small>${kind} ${excerpt(shortName(iri), 40)}</small></li>\n`;
}

/** The page for an IRI that is not described here. A hidden document gets the same page. */
export function missingPage(call: Call, iri: string): string {
  const isForeign = isWeb(iri) && !iri.startsWith(`${call.dataset.plan.settings.base}/`);
  return layout(
    call,
    { title: excerpt(shortName(iri), 200) },
    markup`<p class="iri">${iri}</p><p>This dataset does not describe it.</p><ul class="rows">
${isForeign && markup`<li><a href="${iri}" rel="external nofollow noreferrer">Look it up on its own site</a></li>`}
<li><a href="${fragmentUrl(call, 'object', iri)}">What links here</a></li>
<li><a href="${fragmentUrl(call, 'predicate', iri)}">Where it is used as a property</a></li></ul>`,
  );
}

function patternForm({ root, query }: Call): Markup {
  const inputs = ['subject', 'predicate', 'object'].map(
    (name) =>
      markup`<input name="${name}" aria-label="${name}" placeholder="${name}" value="${query.get(name) ?? ''}">`,
  );
  return markup`<form action="${root}/fragments">${inputs}<button>Find</button></form>
<p><small>Leave out what you are looking for. Give an IRI, the address of a page here, a short name such as rdf:type, or a text such as "Oban" or "sonata"@it.</small></p>`;
}

export function frontPage(
  call: Call,
  { classes, links, ...page }: Layout & { classes: { title: string; url: string; size: number }[]; links: string[] },
): string {
  const rows = classes.map(
    ({ title, url, size }) =>
      markup`<li><a href="${url}">${title}</a><small>${size.toLocaleString('en-US')} ${size === 1 ? 'document' : 'documents'}</small></li>\n`,
  );
  const others = Object.entries(LINK_TITLES).flatMap(([path, text]) =>
    links.includes(path) ? [markup`<li><a href="${call.root + path}">${text}</a><small>${path}</small></li>\n`] : [],
  );
  return layout(
    call,
    page,
    markup`<h2>Classes</h2><ul class="rows">${rows}</ul><p><small>These numbers are estimates.</small></p><h2>For programs</h2><ul class="rows">${others}</ul>`,
  );
}
