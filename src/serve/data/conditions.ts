import type { Document } from 'mongodb';
import { T, type Value } from '../../bson/read.js';
import { buildValue } from '../../bson/write.js';
import type { BoundClass } from '../../mapping/shape.js';
import { isPlainPath } from '../../mongo/query.js';
import { XSD_STRING } from '../../rdf/vocabulary.js';
import { ignoreNote, READERS } from '../../values/literals.js';
import { CASTS } from '../../values/types.js';

/* Filters that select at least some documents. The mapper has the last word, so one may select too many. */

/** Nothing stands for a filter that no document matches. */
export type Condition = Document | undefined;
export const ANY: Document = {};

export function allOf(...conditions: Condition[]): Condition {
  if (conditions.includes(undefined)) return undefined;
  const own = conditions.filter((condition) => condition !== ANY);
  return own.length < 2 ? (own[0] ?? ANY) : { $and: own };
}

export function anyOf(conditions: Condition[]): Condition {
  const own = [...new Set(conditions)].filter((condition) => condition !== undefined);
  return own.includes(ANY) ? ANY : own.length < 2 ? own[0] : { $or: own };
}

/** A test of a stored path. Where there is none, or a query cannot spell it, any document may pass. */
export function at(path: readonly string[] | undefined, test: Document): Document {
  return path?.length && path.every((key) => isPlainPath(key) && !key.includes('\0'))
    ? new Map([[path.join('.'), test]])
    : ANY;
}

/** Values stay values: a pattern is not run, and an object is not read as operators. */
export function equalTo(path: readonly string[] | undefined, values: Value[]): Condition {
  const isOperator = ({ type, bytes }: Value): boolean =>
    type === T.regex || (type === T.document && bytes[5] === 0x24);
  const usable = values.filter(({ type }) => type !== T.undefined);
  if (usable.length === 1 || usable.some(isOperator)) return anyOf(usable.map((value) => at(path, { $eq: value })));
  return usable.length === 0 ? undefined : at(path, { $in: usable });
}

/** The stored values that may be spelled as some text. */
export function readingsOf(text: string, datatype = XSD_STRING): Value[] {
  const casts = [
    buildValue((out) => READERS.get(datatype)?.(out, text, ignoreNote) ?? 0),
    ...Object.values(CASTS).map((cast) => buildValue((out) => cast(out, text, datatype, ignoreNote))),
  ];
  return [
    ...new Map(
      casts.filter(({ type }) => type !== 0).map((value) => [`${value.type} ${value.bytes.toString('hex')}`, value]),
    ).values(),
  ];
}

export function ofClass({ filters = [] }: BoundClass): Document {
  return allOf(...filters.map(({ query }) => query))!;
}
