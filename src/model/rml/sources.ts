import { isRecord } from '../../base/collections.js';
import { DataError, excerpt, quote } from '../../base/errors.js';
import { parseShellJson } from '../../io/json-shell.js';
import { toPlain } from '../../io/json.js';
import { isValidCollectionName } from '../../mongo/address.js';
import { iteratorOf } from './json-path.js';
import { refuse, type Query, type Source } from './triples-map.js';

/* Which collection a logical source stands for. No source is ever opened or fetched here. */

export const NO_SQL = 'it reads an SQL database. Copy the table into a collection, and name that as a JSON source.';

/** A file's name, without its folder and extension, is the collection. */
export function fileSource(file: string, formulation: string | undefined, iterator: string | undefined): Source {
  const [, collection, extension = ''] = /([^/\\]*?)(?:\.(\w+))?(?:\.(?:gz|bz2|xz|zst|zip))?$/.exec(file) ?? [];
  const syntax = (formulation ?? extension).toLowerCase();
  if (/sql/.test(syntax)) refuse(NO_SQL);
  if (/^(xpath|xml|xquery|css3?|html)$/.test(syntax))
    refuse(
      `it reads ${quote(file)} by XPath or the like. Convert the file to JSON, and write its references in JSONPath.`,
    );
  const isTable = /^[ct]sv$/.test(syntax);
  if (formulation !== undefined && syntax !== 'jsonpath' && !isTable)
    refuse(
      `its reference formulation is ${quote(formulation)}. Only JSONPath and CSV can be read, so convert the source to JSON.`,
    );
  if (/^[a-z][\w+.-]+:\/\//i.test(file) && !file.startsWith('file:'))
    refuse(`its source is the address ${quote(file)}, and mjld fetches nothing. Download it, and name the file.`);
  return { collection: checkedName(collection), iterator: iteratorOf(isTable ? '$' : iterator), isTable };
}

const FIND = /^\s*db\.(?:getCollection\(\s*(["'])(.+?)\1\s*\)|([^\s()]+))\.find\s*\((.*)\)[\s;]*$/s;

/** `db.NAME.find(FILTER)`, as xR2RML has it. */
export function querySource(text: string, iterator: string | undefined): Source {
  const [, , quoted, bare, filter] = FIND.exec(text) ?? [];
  const shown = quote(excerpt(text.trim().replace(/\s+/g, ' '), 100));
  if (/^\s*select\s/i.test(text)) refuse(NO_SQL);
  if (filter === undefined)
    refuse(`the query ${shown} is not of the form db.NAME.find(FILTER). Make a view of it, and query that.`);
  let query: unknown;
  try {
    query = toPlain(parseShellJson(filter.trim() || '{}', 'the query'), exactNumber);
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
  }
  if (!isRecord(query))
    refuse(`the query ${shown} has more than one filter in it, or that is not valid. Give find a filter alone.`);
  return { collection: checkedName(quoted ?? bare), query: withoutScripts(query), iterator: iteratorOf(iterator) };
}

function checkedName(collection: string): string {
  if (isValidCollectionName(collection) && !collection.includes('{{')) return collection;
  return refuse(
    `${quote(collection)} cannot be the name of a collection. Mend the source, or fill in its placeholder.`,
  );
}

function exactNumber(text: string): unknown {
  return /^-?\d{16,}$/.test(text) ? { $numberLong: text } : Number(text);
}

const COMPARISON = /^\s*this\.(\w+)\s*(==|!=)\s*(?:this\.(\w+)|'([^'\\]*)'|"([^"\\]*)")[\s;]*$/;

/** Replaces each `$where` that only compares a field. Like JavaScript's `==`, the result takes 1 and "1" as equal. */
function withoutScripts(query: Query): Query {
  const { $where: script, ...others } = query;
  for (const key of ['$and', '$or', '$nor'])
    if (Array.isArray(others[key]))
      others[key] = others[key].map((part) => (isRecord(part) ? withoutScripts(part) : part));
  const [, field, operator, otherField, ...texts] = (typeof script === 'string' && COMPARISON.exec(script)) || [];
  if ((script !== undefined && field === undefined) || /"\$(where|function|accumulator)":/.test(JSON.stringify(others)))
    refuse('its query has JavaScript in it, which mjld never runs. Say the condition with operators or $expr.');
  if (field === undefined) return others;
  const textOf = (name: string): Query => ({ $convert: { input: `$${name}`, to: 'string', onError: `$${name}` } });
  const other = otherField === undefined ? { $literal: texts.find((text) => text !== undefined) } : textOf(otherField);
  return allOf(others, { $expr: { [operator === '==' ? '$eq' : '$ne']: [textOf(field), other] } });
}

export function allOf(...filters: (Query | undefined)[]): Query {
  const parts = filters.filter((filter): filter is Query => Object.keys(filter ?? {}).length > 0);
  const keys = parts.flatMap((part) => Object.keys(part));
  return new Set(keys).size < keys.length ? { $and: parts } : Object.assign({}, ...parts);
}
