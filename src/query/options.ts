import { UsageError } from '../base/errors.js';
import type { SelectOptions } from '../dump/options.js';

export interface QueryOptions extends Omit<SelectOptions, 'query' | 'limit' | 'plan' | 'part' | 'snapshot' | 'jobs'> {
  /** What messages call the query, such as the name of its file. */
  name?: string;
  /** The IRI against which relative IRIs are resolved. Default: the model's `@api`. */
  queryBase?: string;
  /** With `plain`, the named graphs are not part of the default graph. Default `union`. */
  defaultGraph?: 'union' | 'plain';
  /** The megabytes that sorting, grouping or another step may hold. Default 256. */
  queryMemory?: number;
}

export function checkQueryOptions({ defaultGraph = 'union', queryMemory }: QueryOptions): void {
  if (defaultGraph !== 'union' && defaultGraph !== 'plain')
    throw new UsageError(`--default-graph cannot be "${defaultGraph}". Use union or plain.`);
  if (queryMemory !== undefined && !(queryMemory > 0))
    throw new UsageError('--query-memory must be a number of megabytes above 0.');
}
