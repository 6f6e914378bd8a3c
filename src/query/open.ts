import type { Warn } from '../base/hooks.js';
import { checkSelection } from '../dump/options.js';
import { Reading } from '../dump/reading.js';
import { namesOf } from '../mapping/vocabulary/abbreviations.js';
import { ServerSource } from '../mongo/read/server-source.js';
import type { Names } from '../rdf/write/writer.js';
import { parseUnder, prepareQuery, type PreparedQuery } from './engine.js';
import type { QueryOptions } from './options.js';
import { statisticsOf } from './read/data.js';

/** Plans a query over what `dump` would write with the same options. The source stays open for as long as `work` takes. */
export async function duringQuery<Result>(
  text: string,
  options: QueryOptions,
  warn: Warn,
  work: (query: PreparedQuery, names: Names) => Promise<Result>,
): Promise<Result> {
  const selection = await checkSelection(options, 'nquads', warn);
  // A syntax error is reported before anything connects.
  parseUnder(selection.plan, text, options);
  return Reading.during(selection, async ({ plan, source, collections, scratch }) => {
    const indexesOf = source instanceof ServerSource ? (name: string) => source.indexedPaths(name) : undefined;
    const statistics = await statisticsOf(plan, source, collections, indexesOf);
    return work(prepareQuery(text, { plan, source, statistics }, { ...options, scratch, warn }), namesOf(plan));
  });
}
