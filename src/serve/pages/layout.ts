import { FORMATS } from '../../rdf/formats.js';
import type { Call } from '../call.js';
import { mediaTypeOf, VIEWS } from '../http/negotiate.js';
import { jsonScript, Markup, markup } from './markup.js';

const STYLE = new Markup(`
:root { color-scheme: light dark; --soft: light-dark(#5b6572, #9aa5b1); --line: light-dark(#e1e5ea, #30363d); --link: light-dark(#0b5cad, #79b8ff); }
* { box-sizing: border-box; }
body { margin: 0 auto; max-width: 56rem; padding: 1rem 1.25rem 3rem; font: 1rem/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
a { color: var(--link); text-decoration: none; }
a:hover { text-decoration: underline; }
nav, footer { display: flex; flex-wrap: wrap; gap: .25rem 1rem; font-size: .9rem; color: var(--soft); }
nav { padding-bottom: .75rem; border-bottom: 1px solid var(--line); }
nav a:first-child { font-weight: 600; margin-right: auto; }
footer { margin-top: 2rem; }
h1 { font-size: 1.75rem; line-height: 1.2; margin: 1.5rem 0 .25rem; }
h2 { font-size: 1.15rem; margin: 2rem 0 .25rem; }
small, .iri { color: var(--soft); font-size: .85rem; }
.iri { margin: 0 0 1rem; }
.text { white-space: pre-wrap; }
table { width: 100%; border-collapse: collapse; }
th, td { padding: .5rem .75rem .5rem 0; border-top: 1px solid var(--line); text-align: left; vertical-align: top; }
th { width: 11rem; font-weight: 500; }
th a { color: var(--soft); }
td table { border-left: 2px solid var(--line); }
td table th { width: 8rem; padding-left: .75rem; }
td table tr:first-child > * { border-top: 0; }
ul, ol { margin: 0; padding: 0; list-style: none; }
ol { list-style: decimal inside; }
li > table { margin-bottom: .5rem; }
.rows li { display: flex; justify-content: space-between; gap: 1rem; padding: .6rem 0; border-top: 1px solid var(--line); }
.rows small { text-align: right; }
form { display: flex; flex-wrap: wrap; gap: .5rem; margin: 1rem 0; }
input, button { font: inherit; padding: .4rem .6rem; }
input { flex: 1 1 12rem; min-width: 0; }
@media (max-width: 36rem) {
  th, td, td table th { display: block; width: auto; }
  th { padding-bottom: 0; font-size: .85rem; }
  td { border-top: 0; padding-top: 0; padding-right: 0; }
  td table td { padding-left: .75rem; }
}`);

export interface Layout {
  title: string;
  /** The same resource, for search engines. */
  jsonLd: string;
  next?: string;
}

/** A whole page, with no script and nothing from another host. */
export function layout(call: Call, { title, jsonLd, next }: Layout, content: Markup): string {
  const { root, dataset } = call;
  const others = VIEWS.filter((view) => view !== 'html').map((view) => ({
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
${jsonScript('application/ld+json', jsonLd)}
</head>
<body>
<nav><a href="${root}/">${dataset.title}</a>${dataset.plan.settings.model && markup`<a href="${root}/schema/">Ontology</a>`}<a href="${root}/fragments">Fragments</a><a href="${root}/docs">API</a></nav>
<main>
<h1>${title}</h1>
${content}
${next !== undefined && markup`<p><a rel="next" href="${next}">Next page</a></p>`}
</main>
<footer>Also as ${others.map(({ name, url }) => markup`<a href="${url}">${name}</a>`)}</footer>
</body>
</html>
`.source;
}
