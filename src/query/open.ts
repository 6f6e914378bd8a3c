import type { Warn } from '../base/hooks.js';
import { checkSelection, type SelectOptions } from '../dump/options.js';
import { Reading } from '../dump/reading.js';
import { ServerSource } from '../mongo/read/server-source.js';
import { prepareQuery, type EngineOptions, type PreparedQuery } from './engine.js';
import { statisticsOf } from './read/data.js';

export type OpenOptions = Omit<SelectOptions, 'query' | 'limit' | 'plan' | 'part'> &
  Pick<EngineOptions, 'name' | 'queryBase' | 'defaultGraph' | 'queryMemory'>;

/** Plans a query over what `dump` would write with the same options. The source stays open for as long as `work` takes. */
export async function duringQuery<Result>(
  text: string,
  options: OpenOptions,
  warn: Warn,
  work: (query: PreparedQuery) => Promise<Result>,
): Promise<Result> {
  return Reading.during(
    await checkSelection(options, 'nquads', warn),
    async ({ plan, source, collections, scratch }) => {
      const indexesOf = source instanceof ServerSource ? (name: string) => source.indexedPaths(name) : undefined;
      const statistics = await statisticsOf(plan, source, collections, indexesOf);
      return work(prepareQuery(text, { plan, source, statistics }, { ...options, scratch, warn }));
    },
  );
}
