import { getOrAdd } from '../../base/collections.js';
import type { TermText } from '../../rdf/triples.js';
import { integerText, isBlank, isLiteral, partsOfLiteral } from '../terms.js';
import type { Expression } from './expressions.js';
import { compareSortKeys, type Functions } from './functions.js';
import { firstTimes } from './modifiers.js';
import {
  inBatches,
  keyOfRow,
  over,
  restricted,
  union,
  type Evaluation,
  type Operator,
  type Row,
  type Slot,
} from './operator.js';

export interface Aggregate {
  name: 'avg' | 'count' | 'group_concat' | 'max' | 'min' | 'sample' | 'sum';
  /** Absent for `COUNT(*)`. */
  expression?: Expression;
  isDistinct: boolean;
  separator?: string;
  slot: Slot;
}

/** What an aggregate has gathered of one group. */
interface Gathered {
  count: number;
  value?: TermText;
  hasError?: boolean;
}

interface Aggregator {
  /** The value so far, given one more term. Undefined stands for an error. */
  add(value: TermText | undefined, term: TermText): TermText | undefined;
  result(gathered: Gathered): TermText | undefined;
}

const ZERO = integerText(0);

function aggregatorOf(
  { name, separator = ' ' }: Aggregate,
  functions: Functions,
  hold: (text: string) => void,
): Aggregator {
  const [plus, divide] = ['+', '/'].map((operator) => functions.named(operator));
  const add = (sum = ZERO, term: TermText): TermText | undefined => plus?.([sum, term]);
  const extreme = (sign: number): Aggregator => ({
    add: (best, term) =>
      best === undefined || sign * compareSortKeys(functions.sortKeyOf(term), functions.sortKeyOf(best)) > 0
        ? term
        : best,
    result: ({ value }) => value,
  });
  const aggregators: Record<Aggregate['name'], Aggregator> = {
    count: { add: () => '', result: ({ count }) => integerText(count) },
    sum: { add, result: ({ value = ZERO, hasError }) => (hasError ? undefined : value) },
    avg: {
      add,
      result({ value, count, hasError }) {
        if (hasError) return undefined;
        return value === undefined ? ZERO : divide?.([value, integerText(count)]);
      },
    },
    min: extreme(-1),
    max: extreme(1),
    sample: { add: (first, term) => first ?? term, result: ({ value }) => value },
    group_concat: {
      add(joined, term) {
        if (isBlank(term)) return undefined;
        const text = isLiteral(term) ? partsOfLiteral(term).text : term;
        hold(text);
        return joined === undefined ? text : joined + separator + text;
      },
      result: ({ value = '', hasError }) => (hasError ? undefined : `"${value}"`),
    },
  };
  return aggregators[name];
}

/** `GROUP BY`. It holds one row and one value of each aggregate for each group. */
export function groupsOf(
  { evaluation, functions }: { evaluation: Evaluation; functions: Functions },
  input: Operator,
  by: Slot[],
  aggregates: Aggregate[],
): Operator {
  return over(input, 'GROUP BY', {
    variables: union(
      by,
      aggregates.map(({ slot }) => slot),
    ),
    certain: input.certain.filter((slot) => by.includes(slot)),
    async *rows(demand) {
      const hold = evaluation.meter('GROUP BY');
      const isNew = firstTimes(evaluation, 'DISTINCT in an aggregate');
      const aggregators = aggregates.map((aggregate) => aggregatorOf(aggregate, functions, hold));
      const groups = new Map<string, { number: number; row: Row; gathered: Gathered[] }>();
      const groupOf = (member: Row): { number: number; gathered: Gathered[] } =>
        getOrAdd(groups, keyOfRow(member, by), () => {
          const row = evaluation.newRow();
          for (const slot of by) row[slot] = member[slot];
          for (let count = 0; count <= aggregates.length; count++) hold(row);
          return { number: groups.size, row, gathered: aggregates.map(() => ({ count: 0 })) };
        });
      if (by.length === 0) groupOf([]);

      for await (const batch of input.rows({ keys: restricted(demand, by).keys })) {
        const members = batch.map(groupOf);
        for (const [index, { expression, isDistinct }] of aggregates.entries()) {
          await expression?.prepare(batch);
          for (const [place, row] of batch.entries()) {
            const { number, gathered } = members[place];
            const term = expression ? expression.compute(row) : '';
            const isRepeat =
              isDistinct && !isNew(`${number} ${index} ${expression ? term : keyOfRow(row, input.variables)}`);
            if (!isRepeat) gather(gathered[index], aggregators[index], term);
          }
        }
      }
      const rows = [...groups.values()].map(({ row, gathered }) => {
        for (const [index, { slot }] of aggregates.entries()) row[slot] = aggregators[index].result(gathered[index]);
        return row;
      });
      yield* inBatches(rows);
    },
  });
}

function gather(gathered: Gathered, { add }: Aggregator, term: TermText | undefined): void {
  const value = term === undefined ? undefined : add(gathered.value, term);
  if (value === undefined) gathered.hasError = true;
  else {
    gathered.value = value;
    gathered.count++;
  }
}
