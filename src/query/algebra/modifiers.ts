import type { TermText } from '../../rdf/triples.js';
import type { Expression } from './expressions.js';
import { compareSortKeys, type Functions, type SortKey } from './functions.js';
import { chunksOf, type RowTest } from './joins.js';
import {
  BATCH_ROWS,
  explained,
  inBatches,
  keyOfRow,
  over,
  restricted,
  union,
  type Demand,
  type Evaluation,
  type Operator,
  type Row,
  type Slot,
} from './operator.js';

/* The operators that read no documents and join nothing. */

/** Rows that are given. They are asked for at each evaluation, and copied. */
export function tableOf(variables: Slot[], certain: Slot[], given: () => Row[]): Operator {
  return {
    variables,
    certain,
    cost: () => 0,
    async *rows() {
      yield* inBatches(given().map((row) => row.slice()));
    },
    explain: () => ['Given rows'],
  };
}

export function unionOf(branches: Operator[]): Operator {
  return {
    variables: union(...branches.map(({ variables }) => variables)),
    certain: (branches[0]?.certain ?? []).filter((slot) => branches.every(({ certain }) => certain.includes(slot))),
    cost: (known) => branches.reduce((sum, branch) => sum + branch.cost(known), 0),
    async *rows(demand) {
      for (const branch of branches) yield* branch.rows(demand);
    },
    explain: (known) => explained('UNION', ...branches.map((branch) => branch.explain(known))),
  };
}

export function testOf({ compute, prepare }: Expression, functions: Functions): RowTest {
  return async (rows) => {
    await prepare(rows);
    return rows.map((row) => functions.truthOf(compute(row)) === true);
  };
}

export interface FilterOptions {
  /** The only terms with which a variable can pass. */
  keys?: Demand['keys'];
  /** The test reads documents, so it is given as many rows at once as a join is. */
  isCostly?: boolean;
}

export function filterOf(input: Operator, test: RowTest, { keys = new Map(), isCostly }: FilterOptions = {}): Operator {
  return over(input, 'FILTER', {
    cost: (known) => input.cost(union(known, [...keys.keys()])) / 2,
    explain: (known) => explained('FILTER', input.explain(union(known, [...keys.keys()]))),
    async *rows(demand) {
      const rows = input.rows({ ...demand, keys: new Map([...demand.keys, ...keys]) });
      for await (const batch of isCostly ? chunksOf(rows, demand.wantsFew) : rows) {
        const passes = await test(batch);
        yield batch.filter((_, index) => passes[index]);
      }
    },
  });
}

export function extensionOf(input: Operator, slot: Slot, { compute, prepare }: Expression): Operator {
  return over(input, 'BIND', {
    variables: union(input.variables, [slot]),
    async *rows(demand) {
      for await (const batch of input.rows(demand)) {
        await prepare(batch);
        for (const row of batch) row[slot] = compute(row);
        yield batch;
      }
    },
  });
}

export function projectionOf(evaluation: Evaluation, input: Operator, variables: Slot[]): Operator {
  const kept = (slots: readonly Slot[]): Slot[] => slots.filter((slot) => variables.includes(slot));
  return {
    variables,
    certain: kept(input.certain),
    cost: (known) => input.cost(kept(known)),
    explain: (known) => input.explain(kept(known)),
    async *rows(demand) {
      const dropped = input.variables.filter((slot) => !variables.includes(slot));
      for await (const batch of input.rows(restricted(demand, variables))) {
        for (const row of batch) for (const slot of dropped) row[slot] = undefined;
        yield batch;
        await evaluation.breathe();
      }
    },
  };
}

export function distinctOf(evaluation: Evaluation, input: Operator, step = 'DISTINCT'): Operator {
  return over(input, 'DISTINCT', {
    async *rows(demand) {
      const isNew = firstTimes(evaluation, step);
      for await (const batch of input.rows(demand)) yield batch.filter((row) => isNew(keyOfRow(row, input.variables)));
    },
  });
}

/** Returns a test of whether it is given a text for the first time. */
export function firstTimes(evaluation: Evaluation, step: string): (key: string) => boolean {
  const [seen, hold] = [new Set<string>(), evaluation.meter(step)];
  return (key) => {
    if (seen.size === seen.add(key).size) return false;
    hold(key);
    return true;
  };
}

export function sliceOf(input: Operator, start: number, length = Infinity): Operator {
  const title = [length < Infinity && `LIMIT ${length}`, start > 0 && `OFFSET ${start}`].filter(Boolean).join(' ');
  return over(input, title, {
    cost: () => Math.min(length, input.cost([])),
    explain: () => explained(title, input.explain([])),
    async *rows() {
      if (length === 0) return;
      let passed = 0;
      for await (const batch of input.rows({ keys: new Map(), wantsFew: start + length <= BATCH_ROWS })) {
        yield batch.slice(Math.max(0, start - passed), start + length - passed);
        if ((passed += batch.length) >= start + length) return;
      }
    },
  });
}

export interface Ordering extends Expression {
  isDescending: boolean;
}

/** If only the first `most` rows will be read, the others are dropped on the way. */
export function orderOf(
  { evaluation, functions }: { evaluation: Evaluation; functions: Functions },
  input: Operator,
  orderings: Ordering[],
  most = Infinity,
): Operator {
  type Entry = { row: Row; keys: SortKey[] };
  const compare = (a: Entry, b: Entry): number => {
    for (let index = 0; index < orderings.length; index++) {
      const order = compareSortKeys(a.keys[index], b.keys[index]);
      if (order) return orderings[index].isDescending ? -order : order;
    }
    return 0;
  };
  const keyOf = (term: TermText | undefined): SortKey => functions.sortKeyOf(term);
  return over(input, 'ORDER BY', {
    async *rows({ keys }) {
      let entries: Entry[] = [];
      let hold = evaluation.meter('ORDER BY');
      for await (const batch of input.rows({ keys })) {
        for (const { prepare } of orderings) await prepare(batch);
        for (const row of batch) {
          hold(row);
          entries.push({ row, keys: orderings.map(({ compute }) => keyOf(compute(row))) });
        }
        if (entries.length < 2 * most + BATCH_ROWS) continue;
        entries = entries.sort(compare).slice(0, most);
        hold = evaluation.meter('ORDER BY');
        for (const { row } of entries) hold(row);
      }
      yield* inBatches(entries.sort(compare).map(({ row }) => row));
    },
  });
}
