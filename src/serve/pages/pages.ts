import { excerpt } from '../../base/errors.js';
import type { Triple } from '../../rdf/triples.js';
import type { Call } from '../call.js';
import { GraphView, isWeb, pageOf, shortName } from './graph-view.js';
import { layout, type Layout } from './layout.js';
import { markup, type Markup } from './markup.js';

const LINK_TITLES: Record<string, string> = {
  '/docs': 'The REST API, to try here',
  '/openapi.json': 'Its OpenAPI document',
  '/sparql': 'The SPARQL endpoint, with an editor',
  '/fragments': 'Triple Pattern Fragments, for SPARQL clients',
  '/schema/': 'The ontology',
  '/shapes': 'SHACL shapes',
  '/context': 'The JSON-LD context',
};

/** With a `title`, each subject has a section. Without, the page is about `subject`, or else the first. */
export function graphPage(
  call: Call,
  { title, subject, triples, ...page }: Omit<Layout, 'title'> & { title?: string; subject?: string; triples: Triple[] },
): string {
  const view = new GraphView(call, triples);
  if (title !== undefined) {
    const sections = triples.length > 0 ? view.rest() : markup`<p>Nothing matches on this page.</p>`;
    return layout(call, { ...page, title }, markup`${call.path === '/fragments' && patternForm(call)}${sections}`);
  }
  const [main = call.url] = subject === undefined ? view.subjects : [subject];
  return layout(
    call,
    { ...page, title: view.labelOf(main) },
    markup`<p class="iri">${main}</p>${view.table(main)}${view.rest()}<p class="more"><a href="${fragmentUrl(call, 'object', main)}">What links here</a></p>`,
  );
}

function fragmentUrl({ root }: Call, position: 'predicate' | 'object', iri: string): string {
  return `${root}/fragments?${position}=${encodeURIComponent(iri)}`;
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
  return markup`<form action="${root}/fragments">${inputs}<button>Find</button></form>`;
}

export function listPage(
  call: Call,
  { entries, ...page }: Layout & { entries: { subject: string; triples: Triple[] }[] },
): string {
  const rows = entries.map(({ subject, triples }) => {
    const label = new GraphView(call, triples).labelOf(subject);
    return markup`<li><a href="${pageOf(call, subject)}">${label}</a>${label !== shortName(subject) && markup`<small>${excerpt(shortName(subject), 40)}</small>`}</li>\n`;
  });
  return layout(
    call,
    page,
    rows.length > 0 ? markup`<ul class="rows">${rows}</ul>` : markup`<p>No document matches.</p>`,
  );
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
    markup`<h2>Classes</h2><ul class="rows">${rows}</ul><h2>For programs</h2><ul class="rows">${others}</ul>`,
  );
}
