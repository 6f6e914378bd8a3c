import type { Document } from 'mongodb';
import { T, type Value } from '../../bson/read.js';
import { isPlainPath } from '../../mongo/query.js';
import type { BoundClass } from '../shape.js';

/* MongoDB filters that select at least the wanted documents. One may select too many, since the mapper has the last word. */

/** Undefined stands for a filter that no document matches. */
export type Condition = Document | undefined;
export const ANY: Document = {};

export function allOf(...conditions: Document[]): Document;
export function allOf(...conditions: Condition[]): Condition;
export function allOf(...conditions: Condition[]): Condition {
  if (conditions.includes(undefined)) return undefined;
  const parts = conditions.filter((condition) => condition !== ANY);
  return parts.length < 2 ? (parts[0] ?? ANY) : { $and: parts };
}

export function anyOf(conditions: Condition[]): Condition {
  const parts = [...new Set(conditions)].filter((condition) => condition !== undefined);
  if (parts.includes(ANY)) return ANY;
  return parts.length < 2 ? parts[0] : { $or: parts };
}

/** A test of a stored path. If the path is unknown, or a query cannot spell it, every document passes. */
export function at(path: readonly string[] | undefined, test: Document): Document {
  return path?.length && path.every((key) => isPlainPath(key) && !key.includes('\0'))
    ? new Map([[path.join('.'), test]])
    : ANY;
}

/** Values stay values: a pattern is not run, and an object is not read as operators. */
export function equalTo(path: readonly string[] | undefined, values: readonly Value[]): Condition {
  const isOperator = ({ type, bytes }: Value): boolean =>
    type === T.regex || (type === T.document && bytes[5] === '$'.charCodeAt(0));
  const usable = values.filter(({ type }) => type !== T.undefined);
  if (usable.length === 1 || usable.some(isOperator)) return anyOf(usable.map((value) => at(path, { $eq: value })));
  return usable.length === 0 ? undefined : at(path, { $in: usable });
}

export function exists(path: readonly string[] | undefined): Document {
  return at(path, { $exists: true });
}

/** Selects the documents that match the filters of a class. */
export function ofClass({ filters = [] }: BoundClass): Document {
  return allOf(...filters.map(({ query }) => query));
}
