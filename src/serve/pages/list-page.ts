import { pushTo } from '../../base/collections.js';
import { excerpt } from '../../base/errors.js';
import { didYouMean } from '../../base/suggest.js';
import type { BoundClass } from '../../mapping/shape.js';
import { literalParts } from '../../rdf/triples.js';
import { CURSOR, type Call } from '../call.js';
import { fieldsOnPage, type Entry } from './form-fields.js';
import { pageOf, shortName } from './graph-view.js';
import { inReadersOrder, labelAmong, labelRank, languagesOf } from './labels.js';
import { layout, type Layout } from './layout.js';
import { markup, type Markup } from './markup.js';

interface ListPage extends Layout {
  bound: BoundClass;
  entries: Entry[];
  /** The fields that the form offers, and those that the request filters on. */
  fields: string[];
  filtered: string[];
  /** About how many documents the class has. Absent under a filter. */
  size?: number;
}

const MOST_COLUMNS = 3;

/** A table with the label of each document and its first plain fields, under a form that filters them. */
export function listPage(call: Call, { bound, entries, fields, filtered, size, ...page }: ListPage): string {
  const languages = languagesOf(call);
  const values = entries.map(({ subject, triples }) => {
    const plain = triples.filter(([, predicate, object]) => labelRank(predicate) < 0 && object[0] === '"');
    // The document's own fields come before those of its embedded objects.
    const ordered = plain.toSorted(([a], [b]) => Number(b === subject) - Number(a === subject));
    const all = new Map<string, string[]>();
    for (const [, predicate, object] of ordered) pushTo(all, predicate, object);
    return new Map(
      [...all].map(([predicate, texts]) => [predicate, literalParts(inReadersOrder(texts, languages)[0])?.text]),
    );
  });
  const columns = [...new Set(values.flatMap((own) => [...own.keys()]))].slice(0, MOST_COLUMNS);
  const rows = entries.map(({ subject, triples }, index) => {
    const label = labelAmong(
      triples.filter(([node]) => node === subject),
      languages,
    );
    // Several vocabularies may have a term of one name, so a foreign IRI with no label is shown whole.
    const isForeign = !subject.startsWith(`${call.dataset.plan.settings.base}/`) && bound.isInferred;
    const iri = label === undefined && isForeign && markup`<br><small>${subject}</small>`;
    const cells = columns.map(
      (column) =>
        markup`<td data-field="${shortName(column)}" dir="auto">${excerpt(values[index].get(column) ?? '', 80)}</td>`,
    );
    return markup`<tr><td><a href="${pageOf(call, subject)}" dir="auto">${label ?? shortName(subject)}</a>${iri}</td>${cells}</tr>\n`;
  });
  const heads = ['Document', ...columns.map(shortName)].map((name) => markup`<th scope="col">${name}</th>`);
  const table =
    rows.length > 0
      ? markup`<table class="list"><tr>${heads}</tr>${rows}</table>`
      : markup`<p>No document matches.${hintFor(call, bound, filtered)}</p>`;
  const isWhole = page.next === undefined && !call.query.has(CURSOR);
  const count = rows.length > 0 && markup`<p>${countOf(rows.length, isWhole, size)}</p>`;
  // A field that has the name of a parameter cannot be filtered on.
  const found = fieldsOnPage(call, bound, entries).filter((name) => !['limit', 'format'].includes(name));
  return layout(call, page, markup`${count}${filterForm(call, [...fields, ...found], filtered)}${table}`);
}

function countOf(shown: number, isWhole: boolean, size: number | undefined): string {
  if (isWhole) return `${shown.toLocaleString('en-US')} in all.`;
  if (size !== undefined) return `About ${size.toLocaleString('en-US')} in all.`;
  return `${shown.toLocaleString('en-US')} on this page.`;
}

/** A loaded graph may be filtered on any field, so a mistyped name is not refused. It finds nothing, and gets this hint. */
function hintFor({ dataset }: Call, { collection }: BoundClass, filtered: string[]): string {
  const records = dataset.plan.catalog.inferred.fields.filter(
    (record) => record.collection === collection && record.within === '',
  );
  const map = records.find(({ key, datatype }) => datatype === '@language' && filtered.includes(key))?.key;
  if (map !== undefined) return ` Name a language, as in ${map}.en, or ${map}.@none for text that has none.`;
  const keys = records.map(({ key }) => key);
  const unknown = filtered.map((name) => name.split('.')[0]).find((key) => !keys.includes(key) && !/^[_@]/.test(key));
  return unknown === undefined ? '' : didYouMean(unknown, keys);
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
