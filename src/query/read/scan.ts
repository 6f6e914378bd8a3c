import { pushTo } from '../../base/collections.js';
import type { TermText } from '../../rdf/triples.js';
import { RDF_TYPE } from '../../rdf/vocabulary.js';
import { firstTimes } from '../algebra/modifiers.js';
import {
  isSlot,
  keyOfRow,
  union,
  type Demand,
  type Evaluation,
  type Operator,
  type Position,
  type Row,
  type Rows,
  type Slot,
} from '../algebra/operator.js';
import { QuadCollector, type Quad } from './collector.js';
import type { QueryData } from './data.js';
import { explainStar } from './explain.js';
import type { Reader } from './reader.js';
import { collectionsOf, linkTargetsOf, selectionOf } from './selection.js';
import type { Star } from './stars.js';

/** The graphs in which patterns are matched. The default graph of a dump has the empty name. */
export interface Graphs {
  includes(name: TermText): boolean;
  /** The variable that takes each graph's name. Without one, the graphs are merged. */
  slot?: Slot;
}

export interface ScanContext {
  evaluation: Evaluation;
  data: QueryData;
  reader: Reader;
  /** See `QuadCollector`. */
  blankPrefix?: string;
}

/** The share of a collection that is taken to match, by what is known of a pattern. */
const SHARES = { constantAnchor: 1e-6, knownAnchor: 0.01, knownValue: 0.05, constantValue: 0.1 };

/** Reads the documents that may match a star, and matches it within each. */
export class Scan implements Operator {
  readonly variables: Slot[];
  readonly certain: Slot[];
  private readonly patterns: Position[][];

  constructor(
    private readonly context: ScanContext,
    private readonly star: Star,
    private readonly graphs: Graphs,
  ) {
    this.patterns = star.patterns.map(({ pattern }) =>
      graphs.slot === undefined ? pattern : [...pattern, graphs.slot],
    );
    this.certain = this.variables = union(this.patterns.flat().filter(isSlot));
  }

  cost(known: readonly Slot[]): number {
    const shareOf = (position: Position, isAnchor: boolean): number => {
      if (!isSlot(position)) return isAnchor ? SHARES.constantAnchor : SHARES.constantValue;
      if (!known.includes(position)) return 1;
      return isAnchor ? SHARES.knownAnchor : SHARES.knownValue;
    };
    const shares = this.star.patterns.flatMap(({ pattern, anchor }) => [
      shareOf(pattern[anchor], true),
      pattern[1] === RDF_TYPE ? 1 : shareOf(pattern[2 - anchor], false),
    ]);
    const sizes = collectionsOf(this.star).map((name) => this.context.data.statistics.get(name)?.documents ?? 0);
    return Math.min(...shares) * sizes.reduce((sum, size) => sum + size, 0);
  }

  explain(known: readonly Slot[]): string[] {
    return explainStar(this.context, this.star, known);
  }

  async *rows(demand: Demand): Rows {
    const { evaluation, data, reader, blankPrefix } = this.context;
    const { star, variables } = this;
    const keys = [...demand.keys].filter(([slot]) => variables.includes(slot));
    const isNew = star.mayRepeat && firstTimes(evaluation, 'Finding the distinct matches of a pattern');
    let batch: Row[] = [];
    const onDocument = (quads: Quad[]): void => {
      for (const row of this.matchesIn(quads))
        if (keys.every(([slot, terms]) => terms.has(row[slot] ?? '')) && (!isNew || isNew(keyOfRow(row, variables))))
          batch.push(row);
    };
    const predicates = this.patterns.map(([, predicate]) => predicate);
    const wanted = predicates.some(isSlot) ? undefined : new Set(predicates.map(String));
    for (const collection of collectionsOf(star)) {
      const selection = selectionOf(
        data,
        star,
        collection,
        demand,
        await linkTargetsOf(data, star, collection, demand),
      );
      const collector = new QuadCollector(onDocument, wanted, blankPrefix, data.plan.settings.genid);
      const reading = selection && reader.read(selection, collector, demand.wantsFew);
      for await (const _ of reading ?? []) {
        if (batch.length > 0) yield batch;
        batch = [];
        await evaluation.breathe();
      }
    }
  }

  private matchesIn(quads: Quad[]): Row[] {
    const { evaluation } = this.context;
    let rows = [evaluation.newRow()];
    for (const pattern of this.patterns) {
      const fitting = this.fitting(quads, pattern);
      if (fitting.length === 1) rows = rows.filter((row) => bind(row, pattern, fitting[0]));
      else rows = extended(rows, pattern, fitting, evaluation.meter('Matching within one document'));
      if (rows.length === 0) break;
    }
    return rows;
  }

  /** The quads that have a pattern's constants, each once. */
  private fitting(quads: Quad[], pattern: Position[]): Quad[] {
    const [subject, predicate, object] = pattern;
    const fitting = quads.filter(
      (quad) =>
        (isSlot(predicate) || predicate === quad[1]) &&
        (isSlot(object) || object === quad[2]) &&
        (isSlot(subject) || subject === quad[0]) &&
        this.graphs.includes(quad[3]),
    );
    if (fitting.length < 2) return fitting;
    const keyOf = (quad: Quad): string => `${pattern.length > 3 ? quad[3] : ''} ${quad[0]} ${quad[1]} ${quad[2]}`;
    return [...new Map(fitting.map((quad) => [keyOf(quad), quad])).values()];
  }
}

/** Binds a pattern's variables in a row. Returns false if the row has another term for one. */
function bind(row: Row, pattern: Position[], quad: Quad): boolean {
  for (let index = 0; index < pattern.length; index++) {
    const position = pattern[index];
    if (isSlot(position) && (row[position] ??= quad[index]) !== quad[index]) return false;
  }
  return true;
}

/** Each row with each quad that agrees with it. A document may have thousands of both, so the quads are hashed. */
function extended(rows: Row[], pattern: Position[], quads: Quad[], hold: (row: Row) => void): Row[] {
  const place = [0, 2].find((index) => isSlot(pattern[index]) && rows[0][pattern[index]] !== undefined);
  const byTerm = new Map<TermText | undefined, Quad[]>();
  for (const quad of quads) pushTo(byTerm, place === undefined ? undefined : quad[place], quad);
  const result: Row[] = [];
  for (const row of rows)
    for (const quad of byTerm.get(place === undefined ? undefined : row[Number(pattern[place])]) ?? []) {
      const copy = row.slice();
      if (!bind(copy, pattern, quad)) continue;
      hold(copy);
      result.push(copy);
    }
  return result;
}
