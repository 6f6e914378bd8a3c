import { setImmediate } from 'node:timers/promises';
import { MjldError } from '../../base/errors.js';
import { megabytes } from '../../base/limits.js';
import type { TermText } from '../../rdf/triples.js';

/* A query is a tree of operators. Each gives its rows in batches, and is evaluated from the leaves up, as SPARQL defines. */

/** The index of a variable in a row. */
export type Slot = number;
/** A solution. Whoever receives a row may change it. */
export type Row = (TermText | undefined)[];
export type Rows = AsyncIterable<Row[]>;
/** A constant, or a variable. */
export type Position = TermText | Slot;

/** What the receiver of some rows can use. An operator may ignore it. */
export interface Demand {
  /** A row is of no use if it binds one of these variables to a term outside the variable's set. */
  keys: ReadonlyMap<Slot, ReadonlySet<TermText>>;
  /** Only the first rows are likely to be read. */
  wantsFew?: boolean;
}

export const EVERYTHING: Demand = { keys: new Map() };

export interface Operator {
  /** The variables that some rows may bind. */
  readonly variables: readonly Slot[];
  /** The variables that every row binds. */
  readonly certain: readonly Slot[];
  /** Roughly how many documents it reads, if it is given keys for some variables. */
  cost(known: readonly Slot[]): number;
  rows(demand: Demand): Rows;
  /** The lines that `--explain` shows for it. */
  explain(known: readonly Slot[]): string[];
}

export const BATCH_ROWS = 4096;

/** What a row takes in memory besides its texts. */
const ROW_OVERHEAD = 64;
const BREATH_MS = 50;

/** What the operators of one query share: the names of its variables, and its limits. */
export class Evaluation {
  private readonly names: string[] = [];
  private nextBreath = 0;

  constructor(
    private readonly memoryBytes: number,
    private readonly signal?: AbortSignal,
  ) {}

  slotOf(name: string): Slot {
    const slot = this.names.indexOf(name);
    return slot < 0 ? this.names.push(name) - 1 : slot;
  }

  /** A variable that the query's text cannot name. */
  hiddenSlot(): Slot {
    return this.names.push(`#${this.names.length}`) - 1;
  }

  nameOf(slot: Slot): string {
    return `?${this.names[slot]}`;
  }

  newRow(): Row {
    return new Array(this.names.length);
  }

  /** Lets timers and signals be heard during long work that waits for nothing. Throws if the query was stopped. */
  async breathe(): Promise<void> {
    if (performance.now() > this.nextBreath) {
      await setImmediate();
      this.nextBreath = performance.now() + BREATH_MS;
    }
    this.signal?.throwIfAborted();
  }

  /** Returns a function that counts what one step holds, and throws once that is over the limit. */
  meter(step: string): (held: Row | string) => void {
    let bytes = 0;
    return (held) => {
      bytes += ROW_OVERHEAD;
      if (typeof held === 'string') bytes += held.length;
      else for (const term of held) bytes += 8 + (term?.length ?? 0);
      if (bytes > this.memoryBytes)
        throw new MjldError(
          'query-too-large',
          `${step} needs more than ${megabytes(this.memoryBytes)} of memory. Narrow the query, or raise --query-memory.`,
        );
    };
  }
}

export function union(...lists: (readonly Slot[])[]): Slot[] {
  return [...new Set(lists.flat())];
}

export function isSlot(position: Position | undefined): position is Slot {
  return typeof position === 'number';
}

/** Equal for rows that agree on some variables. A term's length comes first, since a literal may hold any character. */
export function keyOfRow(row: Row, slots: readonly Slot[]): string {
  if (slots.length === 1) return row[slots[0]] ?? '';
  return slots.map((slot) => `${row[slot]?.length ?? ''} ${row[slot] ?? ''}`).join('');
}

/** The part of a demand that is about some variables. */
export function restricted({ keys, wantsFew }: Demand, slots: readonly Slot[]): Demand {
  return { keys: new Map([...keys].filter(([slot]) => slots.includes(slot))), wantsFew };
}

export function explained(title: string, ...inputs: string[][]): string[] {
  return [title, ...inputs.flat().map((line) => `  ${line}`)];
}

/** An operator that works on the rows of one other. */
export function over(input: Operator, title: string, own: Pick<Operator, 'rows'> & Partial<Operator>): Operator {
  return {
    variables: input.variables,
    certain: input.certain,
    cost: (known) => input.cost(known),
    explain: (known) => explained(title, input.explain(known)),
    ...own,
  };
}

export function* inBatches(rows: Row[]): Generator<Row[]> {
  for (let start = 0; start < rows.length; start += BATCH_ROWS) yield rows.slice(start, start + BATCH_ROWS);
}
