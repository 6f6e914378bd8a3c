import { FORMATS } from '../../rdf/formats.js';
import { CURSOR, type Call } from '../call.js';
import { mediaTypeOf, VIEWS } from '../http/negotiate.js';
import { jsonScript, Markup, markup } from './markup.js';

const STYLE = new Markup(`
:root {
  color-scheme: light dark;
  --soft: light-dark(#5b6572, #9aa5b1); --line: light-dark(#e1e5ea, #30363d); --link: light-dark(#0b5cad, #79b8ff);
  --page: light-dark(#f5f7f9, #0d1117); --card: light-dark(#fff, #161b22); --text: light-dark(#1c2430, #e6edf3);
}
* { box-sizing: border-box; }
body { margin: 0 auto; max-width: 56rem; padding: 1rem 1.25rem 3rem; background: var(--page); color: var(--text); font: 1rem/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
a { color: var(--link); text-decoration: none; }
a:hover, a:focus-visible { text-decoration: underline; }
nav, footer { display: flex; flex-wrap: wrap; gap: .25rem 1rem; font-size: .9rem; color: var(--soft); }
nav { padding-bottom: .75rem; border-bottom: 1px solid var(--line); }
nav a:first-child { font-weight: 600; margin-right: auto; color: var(--text); }
footer { margin-top: 1.5rem; }
h1 { font-size: 1.75rem; line-height: 1.2; margin: 1.5rem 0 1rem; }
h2 { font-size: 1.15rem; margin: 1.75rem 0 .5rem; }
small, .iri { color: var(--soft); font-size: .85rem; }
.iri { margin: -.75rem 0 1rem; }
h2 + .iri { margin: -.5rem 0 .5rem; }
.text { white-space: pre-wrap; }
main > table, .rows { padding: .25rem 1rem; background: var(--card); border: 1px solid var(--line); border-radius: .5rem; }
table { width: 100%; border-spacing: 0; }
th, td { padding: .5rem 0; border-top: 1px solid var(--line); text-align: left; vertical-align: top; }
tr:first-child > *, .rows li:first-child { border-top: 0; }
th { width: 12rem; padding-right: .75rem; font-weight: 400; }
th, th a { color: var(--soft); }
td table { padding-left: .75rem; border-left: 2px solid var(--line); }
td td, td th { padding-block: .15rem; border-top: 0; }
td th { width: 10rem; }
td td table th, td td table td { display: block; width: auto; }
ul, ol { margin: 0; padding: 0; list-style: none; }
ol { padding-left: 1.75rem; list-style: decimal; }
li::marker { color: var(--soft); font-size: .85rem; }
li:not(:last-child) > table { margin-bottom: .75rem; }
.rows li { display: flex; justify-content: space-between; align-items: baseline; gap: 1rem; padding: .6rem 0; border-top: 1px solid var(--line); }
.rows small { flex: none; max-width: 45%; text-align: right; }
.more a, input, button { padding: .4rem .8rem; background: var(--card); border: 1px solid var(--line); border-radius: .4rem; font: inherit; }
.more { display: flex; flex-wrap: wrap; gap: .5rem; }
.more a { font-size: .9rem; }
form { display: flex; flex-wrap: wrap; gap: .5rem; margin: 1rem 0; }
input { flex: 1 1 12rem; min-width: 0; }
button { background: var(--link); color: var(--card); cursor: pointer; }
label { display: flex; flex-direction: column; flex: 1 1 14rem; font-size: .85rem; color: var(--soft); }
label input { flex: none; }
input { color: var(--text); }
::placeholder { color: var(--soft); opacity: 1; }
button { align-self: end; }
details { margin: 1rem 0; }
summary { color: var(--link); cursor: pointer; }
p:not(.more) > a { text-decoration: underline; }
.list th { width: auto; }
.list th, .list td { min-width: 7rem; padding-right: .75rem; }
@media (max-width: 36rem) {
  body { padding-inline: .75rem; }
  nav a:first-child { width: 100%; }
  h1 { font-size: 1.5rem; }
  th, td, td th { display: block; width: auto; }
  th, td th { padding-bottom: 0; font-size: .85rem; }
  td, td td { border-top: 0; padding-top: 0; }
  .list tr:first-child, .list td:empty { display: none; }
  .list tr + tr { display: block; padding-block: .5rem; }
  .list tr + tr + tr { border-top: 1px solid var(--line); }
  .list td { padding: 0; }
  .list td + td { font-size: .9rem; }
  .list td + td::before { content: attr(data-field) " "; color: var(--soft); }
}`);

export interface Layout {
  title: string;
  /** The same resource, for search engines. A page without it has no other formats. */
  jsonLd?: string;
  previous?: string;
  next?: string;
}

function pager(call: Call, previous: string | undefined, next: string | undefined): Markup | false {
  const links = [
    call.query.has(CURSOR) && markup`<a href="${call.urlWith(CURSOR)}">First page</a>`,
    previous !== undefined && markup`<a rel="prev" href="${previous}">Previous page</a>`,
    next !== undefined && markup`<a rel="next" href="${next}">Next page</a>`,
  ].filter((link) => link !== false);
  return links.length > 0 && markup`<p class="more">${links}</p>`;
}

/** A whole page, with no script and nothing from another host. */
export function layout(call: Call, { title, jsonLd, previous, next }: Layout, content: Markup): string {
  const { root, dataset } = call;
  const others = (jsonLd === undefined ? [] : VIEWS)
    .filter((view) => view !== 'html')
    .map((view) => ({
      name: view === 'json' ? 'JSON' : FORMATS[view].title,
      type: mediaTypeOf(view),
      url: call.urlWith('format', view),
    }));
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>
<link rel="icon" href="data:,">
${others.map(({ type, url }) => markup`<link rel="alternate" type="${type}" href="${url}">\n`)}<style>${STYLE}</style>
${jsonLd !== undefined && jsonScript('application/ld+json', jsonLd)}
</head>
<body>
<nav><a href="${root}/">${dataset.title}</a>${dataset.plan.settings.model && markup`<a href="${root}/schema/">Ontology</a>`}<a href="${root}/fragments">Fragments</a>${call.site.sparql && markup`<a href="${root}/sparql">SPARQL</a>`}<a href="${root}/docs">API</a></nav>
<form role="search" action="${root}/search"><input type="search" name="q" aria-label="Words of a label" placeholder="Search by name or title" value="${(call.path === '/search' && call.query.get('q')) || ''}" dir="auto"><button>Search</button></form>
<main>
<h1 dir="auto">${title}</h1>
${content}
${pager(call, previous, next)}
</main>
${others.length > 0 && markup`<footer>Also as ${others.map(({ name, url }) => markup`<a href="${url}">${name}</a>`)}</footer>`}
</body>
</html>
`.source;
}
