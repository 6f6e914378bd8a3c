import { localName } from '../../rdf/iri.js';
import { rulesOf } from '../../mapping/rules/triple-rules.js';
import type { PreparedQuery } from '../../query/engine.js';
import { isBlank, isLiteral, partsOfLiteral } from '../../query/terms.js';
import type { TermText } from '../../rdf/triples.js';
import { BUILT_IN_PREFIXES, RDF, XSD_STRING } from '../../rdf/vocabulary.js';
import type { Call } from '../call.js';
import type { Dataset } from '../data/dataset.js';
import { pageOf, shortName } from '../pages/graph-view.js';
import { layout } from '../pages/layout.js';
import { Markup, markup } from '../pages/markup.js';
import type { Table } from './messages.js';
import { OUTPUTS } from './outputs.js';

const STYLE = new Markup(`
textarea { width: 100%; padding: .6rem .8rem; background: var(--card); color: inherit; border: 1px solid var(--line); border-radius: .4rem; font: .9rem/1.5 ui-monospace, monospace; resize: vertical; }
.result { overflow-x: auto; }
.result th, .result td { display: table-cell; width: auto; min-width: 7rem; padding: .5rem .75rem .5rem 0; }
.result td { border-top: 1px solid var(--line); }
[role=alert] { padding-left: .75rem; border-left: 3px solid light-dark(#b42318, #ff7b72); white-space: pre-wrap; }`);
const [EXAMPLE_CLASSES, EXAMPLE_COLUMNS] = [3, 3];
/** A server takes no more than 16 KB of headers, so a longer query gets no links. */
const LONGEST_LINK = 8000;

export interface Shown {
  /** Those of the request, which hold the query. */
  parameters: URLSearchParams;
  result?: { form: PreparedQuery['form']; table: Table };
  error?: string;
}

/** A form for a query, with its result or its error if it has been run. It needs no script. */
export function editorPage(call: Call, { parameters, result, error }: Shown): string {
  const url = `${call.root}/sparql`;
  const examples = examplesOf(call.dataset);
  const graphs = [...parameters]
    .filter(([name]) => name.endsWith('-graph-uri'))
    .map(([name, value]) => markup`<input name="${name}" aria-label="${name}" value="${value}">`);
  const links = examples.map(
    ([title, query]) => markup`<li><a href="${url}?${String(new URLSearchParams({ query }))}">${title}</a></li>\n`,
  );
  return layout(
    call,
    { title: 'SPARQL' },
    markup`<style>${STYLE}</style>
<form method="post" action="${url}"><textarea name="query" aria-label="Query" rows="10" spellcheck="false" required>
${parameters.get('query') ?? examples[0][1]}</textarea>${graphs}<button>Run</button></form>
${error !== undefined && markup`<p role="alert">${error}</p>`}
${result?.table.warnings.map((warning) => markup`<p role="alert">${warning}</p>`)}
${result && markup`<h2>Result</h2>${resultView(call, result)}${otherFormats(url, parameters, result.form)}`}
<h2>Examples</h2><ul class="rows">${links}</ul>`,
  );
}

function resultView(call: Call, { form, table: { variables, rows, isCut } }: Required<Shown>['result']): Markup {
  if (form === 'ask') return markup`<p>${rows.length > 0 ? 'Yes' : 'No'}.</p>`;
  const count = `${rows.length.toLocaleString('en-US')} ${rows.length === 1 ? 'row' : 'rows'}`;
  const head = variables.map((name) => markup`<th scope="col">${name}</th>`);
  const body = rows.map(
    (row) => markup`<tr>${variables.map((_, at) => markup`<td>${cell(call, row[at])}</td>`)}</tr>\n`,
  );
  return markup`<p>${isCut ? `This page shows only the first ${count}. The other formats have them all.` : `${count}.`}</p>
<div class="rows result"><table><tr>${head}</tr>\n${body}</table></div>`;
}

function cell(call: Call, term: TermText | undefined): Markup {
  if (term === undefined || isBlank(term)) return markup`${term}`;
  if (!isLiteral(term))
    return markup`<a href="${pageOf(call, term.toWellFormed())}">${prefixed(call.dataset, term) ?? term}</a>`;
  const { text, language, datatype } = partsOfLiteral(term);
  const note = language || (datatype !== XSD_STRING && shortName(datatype));
  return markup`<span class="text">${text}</span>${note && markup` <small>${note}</small>`}`;
}

function otherFormats(url: string, parameters: URLSearchParams, form: PreparedQuery['form']): Markup | false {
  const kept = new URLSearchParams([...parameters].filter(([name]) => name !== 'format')).toString();
  const links = OUTPUTS[form].map((output) => markup`<a href="${url}?${kept}&amp;format=${output}">${output}</a>`);
  return kept.length <= LONGEST_LINK && markup`<footer>Also as ${links}</footer>`;
}

/** An IRI with one of the prefixes that a query need not declare. */
function prefixed({ plan }: Dataset, iri: string): string | undefined {
  const name = localName(iri);
  const prefixes = Object.entries({ ...BUILT_IN_PREFIXES, ...plan.settings.model?.prefixes });
  const [prefix] = prefixes.find(([, start]) => start + name === iri) ?? [];
  return prefix !== undefined && /^\w+$/.test(name) ? `${prefix}:${name}` : undefined;
}

/** Titles and queries: a table of each of the first classes, and two that suit any data. */
function examplesOf(dataset: Dataset): [title: string, query: string][] {
  const spell = (iri: string): string => prefixed(dataset, iri) ?? `<${iri}>`;
  const tables = [...dataset.listings.values()].flatMap(({ title, bound }): [string, string][] => {
    const type = bound.shape.types[0]?.iri;
    if (type === undefined) return [];
    const stated = rulesOf(dataset.plan, bound).rules.flatMap(({ predicate }) =>
      predicate.kind === 'constant' ? predicate.iris : [],
    );
    const own = new Set(bound.definition?.object.fields.flatMap(({ isReverse, iri }) => (isReverse ? [] : [iri])));
    const predicates = [...new Set(stated)].filter((iri) => !iri.startsWith(RDF) && own.has(iri));
    const lines = predicates.slice(0, EXAMPLE_COLUMNS).map((iri, index, all) => {
      const variableOf = (predicate: string): string => localName(predicate).replace(/\W/g, '_') || 'value';
      const isTaken = ['iri', ...all.slice(0, index).map(variableOf)].includes(variableOf(iri));
      return `  OPTIONAL { ?iri ${spell(iri)} ?${variableOf(iri)}${isTaken ? index : ''} }\n`;
    });
    return [[`A table of ${title}`, `SELECT * {\n  ?iri a ${spell(type)} .\n${lines.join('')}}\nLIMIT 20`]];
  });
  return [
    ...tables.slice(0, EXAMPLE_CLASSES),
    ['Some triples', 'SELECT * { ?subject ?predicate ?object }\nLIMIT 20'],
    [
      'The size of each class',
      'SELECT ?class (COUNT(*) AS ?members) { ?member a ?class }\nGROUP BY ?class\nORDER BY DESC(?members)',
    ],
  ];
}
