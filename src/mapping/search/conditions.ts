import type { Document } from 'mongodb';
import { getOrAdd, pushTo, toArray } from '../../base/collections.js';
import { toValue } from '../../bson/literal.js';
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

/**
 * As `anyOf`, for thousands of conditions. Equalities on the same paths become one `$in` for each path, which may select
 * more: `a: 1, b: 2` or `a: 3, b: 4` also lets `a: 1, b: 4` through.
 */
export function anyOfMany(conditions: Condition[]): Condition {
  if (conditions.length < 2) return conditions[0];
  const branchesOf = (condition: Condition): Document[] => condition?.$or?.flatMap(branchesOf) ?? toArray(condition);
  const byPaths = new Map<string, Map<string, Value[]>>();
  const others = new Map<string, Document>();
  for (const branch of conditions.flatMap(branchesOf)) {
    const equalities = equalitiesIn(branch);
    if (!equalities) others.set(toValue(branch).bytes.toString('latin1'), branch);
    else {
      const merged = getOrAdd(byPaths, equalities.map(([path]) => path).join('\0'), () => new Map());
      for (const [path, values] of equalities) for (const value of values) pushTo(merged, path, value);
    }
  }
  const joined = [...byPaths.values()].map((merged) =>
    allOf(...[...merged].map(([path, values]) => new Map([[path, { $in: values }]]))),
  );
  return anyOf([...joined, ...others.values()]);
}

/** The values that a condition allows at each path, if it is made of equalities that can go into an `$in`. */
function equalitiesIn(condition: Document): [path: string, values: Value[]][] | undefined {
  if (condition instanceof Map) {
    const [[path, { $eq, $in = toArray($eq) }]] = condition;
    return $in.length > 0 && !$in.some(isOperator) ? [[path, $in]] : undefined;
  }
  const parts: ReturnType<typeof equalitiesIn>[] = condition.$and?.map(equalitiesIn) ?? [undefined];
  return parts.every((part) => part !== undefined) ? parts.flat() : undefined;
}

/** The branches of a condition that an index answers. `indexed` has the paths that an index starts with. */
export function indexedPart(condition: Document, indexed: ReadonlySet<string>): Condition {
  if (condition instanceof Map) {
    const [[path, test]] = condition;
    return indexed.has(path) && ['$eq', '$in', '$type'].some((operator) => operator in test) ? condition : undefined;
  }
  const parts: Condition[] = (condition.$or ?? condition.$and ?? []).map((part: Document) =>
    indexedPart(part, indexed),
  );
  if (!condition.$and) return anyOf(parts);
  const first = parts.findIndex(Boolean);
  return first < 0 ? undefined : allOf(...condition.$and.with(first, parts[first]));
}

function isOperator({ type, bytes }: Value): boolean {
  return type === T.regex || (type === T.document && bytes[5] === '$'.charCodeAt(0));
}

/** A test of a stored path. If the path is unknown, or a query cannot spell it, every document passes. */
export function at(path: readonly string[] | undefined, test: Document): Document {
  return path?.length && path.every((key) => isPlainPath(key) && !key.includes('\0'))
    ? new Map([[path.join('.'), test]])
    : ANY;
}

/** Values stay values: a pattern is not run, and an object is not read as operators. */
export function equalTo(path: readonly string[] | undefined, values: readonly Value[]): Condition {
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
