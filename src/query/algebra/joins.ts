import { pushTo } from '../../base/collections.js';
import type { TermText } from '../../rdf/triples.js';
import {
  BATCH_ROWS,
  explained,
  inBatches,
  union,
  type Demand,
  type Evaluation,
  type Operator,
  type Row,
  type Rows,
  type Slot,
} from './operator.js';

/*
 * Every join takes a chunk of its left rows, hashes them, and asks its right side for the rows with their keys. So memory
 * does not grow with the data, and there is never a request for each row.
 */

const FIRST_SMALL_CHUNK = 64;
const CHUNK_ROWS = 131_072;

/** Says of each row whether it passes. */
export type RowTest = (rows: Row[]) => Promise<boolean[]>;

interface Step {
  kind: 'inner' | 'optional' | 'minus';
  right: Operator;
  /** The variables that both sides may bind. */
  shared: Slot[];
  condition?: RowTest;
}

/** Joins some operators, in the order that is cheapest for the keys at hand. */
export function joinOf(evaluation: Evaluation, operands: Operator[]): Operator {
  if (operands.length === 1) return operands[0];
  return {
    variables: union(...operands.map(({ variables }) => variables)),
    certain: union(...operands.map(({ certain }) => certain)),
    cost: (known) => Math.min(...operands.map((operand) => operand.cost(known))),
    rows(demand) {
      const [first, ...rest] = inOrder(operands, [...demand.keys.keys()]);
      let [rows, variables] = [first.rows(demand), first.variables];
      for (const right of rest) {
        rows = joined(evaluation, rows, { kind: 'inner', right, shared: sharedBy(variables, right) }, demand);
        variables = union(variables, right.variables);
      }
      return rows;
    },
    explain(known) {
      const ordered = inOrder(operands, known);
      const before = (index: number): Slot[] =>
        union(known, ...ordered.slice(0, index).map(({ variables }) => variables));
      return explained('Join, in this order', ...ordered.map((operand, index) => operand.explain(before(index))));
    },
  };
}

/** `OPTIONAL` or `MINUS`. */
export function outerJoinOf(
  evaluation: Evaluation,
  kind: 'optional' | 'minus',
  [left, right]: Operator[],
  condition?: RowTest,
): Operator {
  const step = { kind, right, shared: sharedBy(left.variables, right), condition };
  return {
    variables: kind === 'minus' ? left.variables : union(left.variables, right.variables),
    certain: left.certain,
    cost: (known) => left.cost(known),
    // The right side must not hear of the keys. A row that it left out would make a left row pass for unmatched.
    rows: (demand) => joined(evaluation, left.rows(demand), step, { ...demand, keys: new Map() }),
    explain: (known) => [...left.explain(known), ...explained(kind.toUpperCase(), right.explain(left.variables))],
  };
}

function sharedBy(variables: readonly Slot[], right: Operator): Slot[] {
  return right.variables.filter((slot) => variables.includes(slot));
}

/** Starts with the cheapest, and goes on with the cheapest that shares a variable with those before it. */
function inOrder(operands: Operator[], given: readonly Slot[]): Operator[] {
  const [ordered, left] = [[] as Operator[], [...operands]];
  let bound: Slot[] = [];
  while (left.length > 0) {
    const linked = left.filter((operand) => sharedBy(bound, operand).length > 0);
    const known = union(given, bound);
    const next = (linked.length > 0 ? linked : left).reduce((best, other) =>
      other.cost(known) < best.cost(known) ? other : best,
    );
    ordered.push(...left.splice(left.indexOf(next), 1));
    bound = union(bound, next.variables);
  }
  return ordered;
}

/** Regroups batches into large ones. If few rows are wanted, the first are small. */
export async function* chunksOf(rows: Rows, wantsFew = false): Rows {
  let size = wantsFew ? FIRST_SMALL_CHUNK : CHUNK_ROWS;
  let chunk: Row[] = [];
  for await (const batch of rows)
    for (const row of batch) {
      if (chunk.push(row) < size) continue;
      yield chunk;
      chunk = [];
      size = Math.min(CHUNK_ROWS, size * 8);
    }
  if (chunk.length > 0) yield chunk;
}

async function* joined(evaluation: Evaluation, left: Rows, step: Step, demand: Demand): Rows {
  for await (const chunk of chunksOf(left, demand.wantsFew)) {
    const isMatched = new Uint8Array(chunk.length);
    for await (const pairs of pairsOf(evaluation, chunk, step, demand)) {
      const passes = await step.condition?.(pairs.rows);
      for (let index = 0; index < pairs.sources.length; index++)
        if (passes?.[index] !== false) isMatched[pairs.sources[index]] = 1;
      if (step.kind !== 'minus') yield passes ? pairs.rows.filter((_, index) => passes[index]) : pairs.rows;
    }
    if (step.kind !== 'inner') yield* inBatches(chunk.filter((_, index) => !isMatched[index]));
  }
}

/** Merged rows, and for each the index of its left row. */
interface Pairs {
  rows: Row[];
  sources: number[];
}

async function* pairsOf(evaluation: Evaluation, chunk: Row[], step: Step, demand: Demand): AsyncGenerator<Pairs> {
  const { kind, right, shared } = step;
  if (kind === 'minus' && shared.length === 0) return;
  const keys = keysOf(chunk, shared);
  const [hashed] = [...keys]
    .filter(([slot]) => right.certain.includes(slot))
    .sort(([, a], [, b]) => b.size - a.size)
    .map(([slot]) => slot);
  const hashOf = (row: Row): TermText | undefined => (hashed === undefined ? undefined : row[hashed]);
  const table = new Map<TermText | undefined, number[]>();
  for (let index = 0; index < chunk.length; index++) pushTo(table, hashOf(chunk[index]), index);

  let pairs: Pairs = { rows: [], sources: [] };
  for await (const batch of right.rows({ ...demand, keys: new Map([...demand.keys, ...keys]) })) {
    for (const row of batch) {
      for (const index of table.get(hashOf(row)) ?? []) {
        const merged = merge(chunk[index], row, step);
        if (!merged) continue;
        pairs.rows.push(merged);
        pairs.sources.push(index);
      }
      if (pairs.rows.length < BATCH_ROWS) continue;
      yield pairs;
      pairs = { rows: [], sources: [] };
      await evaluation.breathe();
    }
    if (pairs.rows.length > 0) yield pairs;
    pairs = { rows: [], sources: [] };
  }
}

/** The terms of each variable that all the rows bind. */
function keysOf(rows: Row[], slots: Slot[]): Map<Slot, Set<TermText>> {
  const keys = new Map<Slot, Set<TermText>>();
  for (const slot of slots) {
    const terms = new Set(rows.map((row) => row[slot]));
    if (!terms.has(undefined)) keys.set(slot, terms as Set<TermText>);
  }
  return keys;
}

/** Returns undefined if the rows disagree. For `MINUS` they must also have a variable in common. */
function merge(left: Row, right: Row, { kind, shared, right: { variables } }: Step): Row | undefined {
  let overlaps = false;
  for (const slot of shared) {
    if (left[slot] === undefined || right[slot] === undefined) continue;
    if (left[slot] !== right[slot]) return undefined;
    overlaps = true;
  }
  if (kind === 'minus') return overlaps ? left : undefined;
  const merged = left.slice();
  for (const slot of variables) merged[slot] ??= right[slot];
  return merged;
}
