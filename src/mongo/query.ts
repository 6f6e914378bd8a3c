import type { Document } from 'mongodb';
import { MB } from '../base/limits.js';
import type { Value } from '../bson/read.js';
import type { Connection } from './connection.js';

/** The most bytes of values in one `$in`. */
const FILTER_BYTES = 4 * MB;

/** Whether a query would read this key as one field, and not as a path or an operator. */
export function isPlainPath(key: string): boolean {
  return /^[^$.][^.]*$/.test(key);
}

export function getField(field: string): Document {
  return { $getField: { $literal: field } };
}

/** Narrows a filter to a range of `_id`. It is an expression, since `{$gte: id}` would pass over ids of other types. */
export function withinRange(filter: Value | undefined, min: Value | undefined, max?: Value): Document | undefined {
  const bounds = Object.entries({ $gte: min, $lt: max }).flatMap(([operator, id]) =>
    id ? [{ $expr: { [operator]: ['$_id', { $literal: id }] } }] : [],
  );
  return bounds.length === 0 ? filter : { $and: filter ? [filter, ...bounds] : bounds };
}

/** Does `Store.find` on a server, in as many queries as the size of `values` needs. */
export async function findByValues(
  connection: Connection,
  collection: string,
  field: string,
  values: Value[],
  keysOnly = false,
): Promise<Buffer[]> {
  const found: Buffer[][] = [];
  for (let start = 0, end = 0; start < values.length; start = end) {
    for (let bytes = 0; end < values.length && bytes < FILTER_BYTES; end++) bytes += values[end].bytes.length + 10;
    const wanted = values.slice(start, end);
    const filter = isPlainPath(field)
      ? { [field]: { $in: wanted } }
      : { $expr: { $in: [getField(field), { $literal: wanted }] } };
    const projection = keysOnly && isPlainPath(field) ? { [field]: 1 } : {};
    found.push(
      await connection.collect(collection, { find: collection, filter, projection, batchSize: wanted.length + 1 }),
    );
  }
  return found.flat();
}
