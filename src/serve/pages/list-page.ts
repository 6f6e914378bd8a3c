import { excerpt } from '../../base/errors.js';
import { literalParts, type Triple } from '../../rdf/triples.js';
import type { Call } from '../call.js';
import { GraphView, pageOf, shortName } from './graph-view.js';
import { labelRank } from './labels.js';
import { layout, type Layout } from './layout.js';
import { markup, type Markup } from './markup.js';

interface ListPage extends Layout {
  entries: { subject: string; triples: Triple[] }[];
  /** The fields that the form offers, and those that the request filters on. */
  fields: string[];
  filtered: string[];
  /** About how many documents the class has. Absent under a filter. */
  size?: number;
}

const MOST_COLUMNS = 3;

/** A table with the label of each document and its first plain fields, under a form that filters them. */
export function listPage(call: Call, { entries, fields, filtered, size, ...page }: ListPage): string {
  const values = entries.map(({ subject, triples }) => {
    const plain = triples.filter(([, predicate, object]) => labelRank(predicate) < 0 && object[0] === '"');
    // The document's own fields come before those of its embedded objects.
    const ordered = plain.toSorted(([a], [b]) => Number(b === subject) - Number(a === subject));
    const first = new Map<string, string>();
    for (const [, predicate, object] of ordered)
      if (!first.has(predicate)) first.set(predicate, literalParts(object)?.text ?? '');
    return first;
  });
  const columns = [...new Set(values.flatMap((own) => [...own.keys()]))].slice(0, MOST_COLUMNS);
  const rows = entries.map(({ subject, triples }, index) => {
    const label = new GraphView(call, triples).labelOf(subject);
    const cells = columns.map(
      (column) =>
        markup`<td data-field="${shortName(column)}" dir="auto">${excerpt(values[index].get(column) ?? '', 80)}</td>`,
    );
    return markup`<tr><td><a href="${pageOf(call, subject)}" dir="auto">${label}</a></td>${cells}</tr>\n`;
  });
  const heads = ['Document', ...columns.map(shortName)].map((name) => markup`<th scope="col">${name}</th>`);
  const table =
    rows.length > 0
      ? markup`<table class="list"><tr>${heads}</tr>${rows}</table>`
      : markup`<p>No document matches.</p>`;
  const count = size !== undefined && markup`<p>About ${size.toLocaleString('en-US')} in all.</p>`;
  return layout(call, page, markup`${count}${filterForm(call, fields, filtered)}${table}`);
}

function filterForm({ url, query }: Call, fields: string[], filtered: string[]): Markup | false {
  const [address] = url.split('?');
  const inputs = [...new Set([...fields, ...filtered])].map(
    (name) => markup`<label>${name}<input name="${name}" value="${query.get(name) ?? ''}" dir="auto"></label>`,
  );
  const conditions = filtered.map((name) => `${name} is ${query.getAll(name).join(' or ')}`).join(', and ');
  const inForce =
    filtered.length > 0 && markup`<p>Only those where ${conditions}. <a href="${address}">Show all</a></p>`;
  return (
    inputs.length > 0 &&
    markup`${inForce}<details><summary>Filter</summary><form action="${address}">${inputs}<button>Apply</button></form></details>`
  );
}
