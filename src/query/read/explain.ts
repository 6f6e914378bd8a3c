import { toExtendedJson } from '../../bson/ejson.js';
import { toValue } from '../../bson/literal.js';
import { pathOfKey } from '../../mapping/rules/triple-rules.js';
import { isLiteral } from '../terms.js';
import { EVERYTHING, explained, isSlot, type Evaluation, type Position, type Slot } from '../algebra/operator.js';
import type { QueryData } from './data.js';
import { collectionsOf, selectionOf } from './selection.js';
import type { Star } from './stars.js';

/** What a scan reads, as `--explain` shows it. `known` are the variables for which earlier steps give keys. */
export function explainStar(
  { evaluation, data }: { evaluation: Evaluation; data: QueryData },
  star: Star,
  known: readonly Slot[],
): string[] {
  const show = (position: Position): string => {
    if (isSlot(position)) return evaluation.nameOf(position);
    return isLiteral(position) ? position : `<${position}>`;
  };
  const keyed = known.filter((slot) => star.patterns.some(({ pattern }) => pattern.includes(slot)));
  const reads = collectionsOf(star).flatMap((collection) => {
    const selection = selectionOf(data, star, collection, EVERYTHING);
    if (!selection) return [];
    const { indexed } = data.statistics.get(collection) ?? {};
    const paths = searchedPaths(star, collection, known);
    const lacksIndex = indexed && paths.length > 0 && !paths.some((path) => indexed.has(path));
    return explained(`Read ${collection}`, [
      `filter: ${indexed ? toExtendedJson(toValue(selection.filter)) : 'none, since files are read whole'}`,
      ...(keyed.length > 0 ? [`and by batches of keys for ${keyed.map(show).join(', ')}`] : []),
      `fields: ${selection.fields?.join(', ') ?? 'all'}`,
      ...(lacksIndex
        ? [
            `This index would help: db.getCollection(${JSON.stringify(collection)}).createIndex({${JSON.stringify(paths[0])}: 1})`,
          ]
        : []),
    ]);
  });
  const patterns = star.patterns.map(({ pattern }) => `${pattern.map(show).join(' ')} .`);
  return explained('Match', patterns, reads.length > 0 ? reads : ['No document can match, so nothing is read.']);
}

/** The stored paths in which a constant or some keys are searched for. */
function searchedPaths({ patterns }: Star, collection: string, known: readonly Slot[]): string[] {
  return patterns.flatMap(({ pattern, candidates }) =>
    candidates
      .filter(({ bound }) => bound.collection === collection)
      .flatMap(({ bound, rule }) =>
        [[pattern[0], rule.subject] as const, [pattern[2], rule.object] as const].flatMap(([position, term]) => {
          if (isSlot(position) && !known.includes(position)) return [];
          if (term.kind === 'document') return bound.template.storedKeys.map((key) => pathOfKey(key, { path: [] }));
          return 'place' in term ? [term.place.path] : [];
        }),
      )
      .flatMap((path) => (path?.length ? [path.join('.')] : [])),
  );
}
