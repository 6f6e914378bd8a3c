import type * as Rdf from '@rdfjs/types';
import { UsageError } from '../base/errors.js';
import type { TermText } from '../rdf/triples.js';
import { closureOf } from './algebra/closure.js';
import { compileExpression, type Expression, type Marker } from './algebra/expressions.js';
import type { Functions } from './algebra/functions.js';
import { groupsOf } from './algebra/groups.js';
import { joinOf, outerJoinOf } from './algebra/joins.js';
import {
  distinctOf,
  extensionOf,
  filterOf,
  orderOf,
  projectionOf,
  sliceOf,
  tableOf,
  testOf,
  unionOf,
} from './algebra/modifiers.js';
import {
  EVERYTHING,
  keyOfRow,
  union,
  type Evaluation,
  type Operator,
  type Position,
  type Row,
  type Slot,
} from './algebra/operator.js';
import { conjunctsOf, isMovable, keysAllowedBy, nodesIn, variablesIn } from './conditions.js';
import type { Algebra } from './library.js';
import { Scan, type Graphs, type ScanContext } from './read/scan.js';
import { starsOf, type TriplePattern } from './read/stars.js';
import { textOfTerm, TRUE } from './terms.js';

/* Turns the algebra of a query into operators. */

export interface Surroundings {
  /** The graphs that patterns are matched in. */
  graphs: Graphs;
  /** The graphs that `GRAPH` can name. */
  isNamed(name: TermText): boolean;
  /** Conditions of enclosing filters. An operator that binds all of a condition's variables takes it out and applies it. */
  pending?: Algebra.Expression[];
  /** Inside `EXISTS`: the rows that the pattern is tried for. */
  seed?: Operator;
  /** How many rows an enclosing `LIMIT` reads. */
  most?: number;
}

/** Inside `EXISTS`, a nested group starts from the outer rows too if it has an expression, which may read their variables. */
function seedFor(node: Algebra.Operation, { seed }: Surroundings): Operator | undefined {
  return seed && nodesIn(node).some(({ type }) => type === 'expression') ? seed : undefined;
}

export class Compiler {
  readonly evaluation: Evaluation;

  constructor(
    private readonly context: ScanContext,
    readonly functions: Functions,
  ) {
    this.evaluation = context.evaluation;
  }

  positionOf(term: Rdf.Term): Position {
    return term.termType === 'Variable' ? this.evaluation.slotOf(term.value) : textOfTerm(term);
  }

  /** The patterns of a group, matched together. */
  scans(patterns: TriplePattern[], graphs: Graphs): Operator[] {
    return starsOf(this.context.data, patterns).map((star) => new Scan(this.context, star, graphs));
  }

  operator(node: Algebra.Operation, around: Surroundings): Operator {
    const { evaluation } = this;
    const { graphs, isNamed, seed } = around;
    const apart = { graphs, isNamed };
    switch (node.type) {
      case 'filter':
        return this.filter(node, around);
      case 'leftjoin':
      case 'minus': {
        const left = this.operator(node.input[0], around);
        const right = this.operator(node.input[1], {
          ...apart,
          seed: node.type === 'leftjoin' ? seedFor(node.input[1], around) : undefined,
        });
        const stated = node.type === 'leftjoin' && node.expression;
        const condition = stated ? this.expression(stated, union(left.variables, right.variables), apart) : undefined;
        return outerJoinOf(
          evaluation,
          node.type === 'minus' ? 'minus' : 'optional',
          [left, right],
          condition && testOf(condition, this.functions),
        );
      }
      case 'union':
        return unionOf(node.input.map((branch) => this.operator(branch, { ...apart, seed })));
      case 'extend': {
        const input = this.operator(node.input, { ...around, most: undefined });
        return extensionOf(
          input,
          evaluation.slotOf(node.variable.value),
          this.expression(node.expression, input.variables, apart),
        );
      }
      default: {
        const operands = [...(seed ? [seed] : []), ...this.operands(node, around)];
        const filtered = operands.map((operand) => this.withPending(operand, around));
        return this.withPending(
          operands.length > 0 ? joinOf(evaluation, filtered) : tableOf([], [], () => [[]]),
          around,
        );
      }
    }
  }

  /** The operators whose join a node is. The triple patterns of all its parts are planned together. */
  private operands(node: Algebra.Operation, around: Surroundings): Operator[] {
    const patterns: TriplePattern[] = [];
    const collect = (part: Algebra.Operation): Operator[] => {
      if (part.type === 'join') return part.input.flatMap(collect);
      if (part.type === 'path')
        return this.path(
          part.predicate,
          this.positionOf(part.subject),
          this.positionOf(part.object),
          around.graphs,
          patterns,
        );
      if (part.type !== 'bgp') return [this.operand(part, around)];
      for (const { subject, predicate, object } of part.patterns)
        patterns.push([this.positionOf(subject), this.positionOf(predicate), this.positionOf(object)]);
      return [];
    };
    return [...collect(node), ...this.scans(patterns, around.graphs)];
  }

  private operand(node: Algebra.Operation, around: Surroundings): Operator {
    const { graphs, isNamed, pending, most } = around;
    const { evaluation } = this;
    const apart = { graphs, isNamed };
    const slotsOf = (variables: Rdf.Variable[]): Slot[] => variables.map(({ value }) => evaluation.slotOf(value));
    switch (node.type) {
      case 'filter':
      case 'leftjoin':
      case 'minus':
      case 'union':
      case 'extend':
        return this.operator(node, { ...apart, pending, seed: seedFor(node, around) });
      case 'graph':
        return this.graph(node, { ...apart, seed: seedFor(node, around) });
      case 'values':
        return this.values(node);
      case 'project':
        return projectionOf(evaluation, this.operator(node.input, { ...apart, most }), slotsOf(node.variables));
      case 'distinct':
        return distinctOf(evaluation, this.operator(node.input, apart));
      case 'reduced':
        return this.operator(node.input, apart);
      case 'slice': {
        const isOrdered = node.input.type === 'project' && node.input.input.type === 'orderby';
        const read = isOrdered ? node.start + (node.length ?? Infinity) : undefined;
        return sliceOf(this.operator(node.input, { ...apart, most: read }), node.start, node.length);
      }
      case 'orderby': {
        const input = this.operator(node.input, apart);
        const orderings = node.expressions.map((expression) => {
          const isDescending = expression.subType === 'operator' && expression.operator === 'desc';
          return {
            ...this.expression(isDescending ? expression.args[0] : expression, input.variables, apart),
            isDescending,
          };
        });
        return orderOf(this, input, orderings, most);
      }
      case 'group': {
        const input = this.operator(node.input, apart);
        const aggregates = node.aggregates.map(
          ({ aggregator: name, expression, distinct: isDistinct, separator, variable }) => ({
            ...{ name, isDistinct, separator, slot: evaluation.slotOf(variable.value) },
            expression:
              expression.subType === 'wildcard' ? undefined : this.expression(expression, input.variables, apart),
          }),
        );
        return groupsOf(this, input, slotsOf(node.variables), aggregates);
      }
      default:
        throw new UsageError(
          `${node.type.toUpperCase()} is refused: a query is answered from this data alone, and nothing is fetched.`,
        );
    }
  }

  private values({ variables, bindings }: Algebra.Values): Operator {
    const slots = variables.map(({ value }) => this.evaluation.slotOf(value));
    const rows = bindings.map((binding) => {
      const row = this.evaluation.newRow();
      for (const [name, term] of Object.entries(binding))
        if (term) row[this.evaluation.slotOf(name)] = textOfTerm(term);
      return row;
    });
    return tableOf(
      slots,
      slots.filter((slot) => rows.every((row) => row[slot] !== undefined)),
      () => rows,
    );
  }

  /** Each part of a condition is applied as early as all its variables are bound. */
  private filter({ input, expression }: Algebra.Filter, around: Surroundings): Operator {
    const conjuncts = conjunctsOf(expression);
    const pending = conjuncts.filter(isMovable);
    const operator = this.operator(input, { ...around, pending, most: undefined });
    const rest = [...pending, ...conjuncts.filter((conjunct) => !isMovable(conjunct))];
    return this.withPending(
      rest.reduce((own, condition) => this.filtered(own, condition, around), operator),
      around,
    );
  }

  private withPending(operator: Operator, around: Surroundings): Operator {
    const { pending = [] } = around;
    const isBound = (name: string): boolean => operator.certain.includes(this.evaluation.slotOf(name));
    const ready = pending.filter((condition) => variablesIn(condition).every(isBound));
    for (const condition of ready) pending.splice(pending.indexOf(condition), 1);
    return ready.reduce((own, condition) => this.filtered(own, condition, around), operator);
  }

  private filtered(input: Operator, condition: Algebra.Expression, around: Surroundings): Operator {
    const keys = new Map(
      keysAllowedBy(condition).map(([name, terms]) => [this.evaluation.slotOf(name), new Set(terms)]),
    );
    const test = testOf(this.expression(condition, input.variables, around), this.functions);
    return filterOf(input, test, { keys, isCostly: !isMovable(condition) });
  }

  /** `bound` are the variables that the rows may have. */
  private expression(node: Algebra.Expression, bound: readonly Slot[], { graphs, isNamed }: Surroundings): Expression {
    const { evaluation, functions } = this;
    return compileExpression(node, {
      evaluation,
      functions,
      exists: (pattern) => this.exists(pattern, bound, { graphs, isNamed }),
    });
  }

  /** The pattern is evaluated once for a batch of rows. It starts from their distinct values, each with a number. */
  private exists(pattern: Algebra.Operation, bound: readonly Slot[], around: Surroundings): Marker {
    const { evaluation } = this;
    const shared = variablesIn(pattern)
      .map((name) => evaluation.slotOf(name))
      .filter((slot) => bound.includes(slot));
    const keySlot = evaluation.hiddenSlot();
    let seeds: Row[] = [];
    const operator = this.operator(pattern, { ...around, seed: tableOf([...shared, keySlot], [keySlot], () => seeds) });
    return async (rows, slot) => {
      const keys = rows.map((row) => keyOfRow(row, shared));
      seeds = [...new Map(keys.map((key, index) => [key, rows[index]]))].map(([key, row]) => {
        const seed = evaluation.newRow();
        for (const own of shared) seed[own] = row[own];
        seed[keySlot] = key;
        return seed;
      });
      const matched = new Set<TermText | undefined>();
      for await (const batch of operator.rows(EVERYTHING)) {
        for (const row of batch) matched.add(row[keySlot]);
        if (matched.size === seeds.length) break;
      }
      for (const [index, row] of rows.entries()) row[slot] = matched.has(keys[index]) ? TRUE : undefined;
    };
  }

  private graph({ name, input }: Algebra.Graph, { isNamed, seed }: Surroundings): Operator {
    const { evaluation } = this;
    const position = this.positionOf(name);
    const isPlain = nodesIn(input).every((node) =>
      node.type === 'bgp' ? node.patterns.length > 0 : ['join', 'union', 'pattern'].includes(node.type),
    );
    if (isPlain) {
      const graphs =
        typeof position === 'number'
          ? { includes: isNamed, slot: position }
          : { includes: (own: TermText) => own === position && isNamed(own) };
      return this.operator(input, { graphs, isNamed });
    }
    // Anything else is evaluated for one graph at a time, as SPARQL defines it.
    let current = '';
    const slot = typeof position === 'number' ? position : evaluation.hiddenSlot();
    const inner = this.operator(input, { graphs: { includes: (own) => own === current }, isNamed, seed });
    const [everything] = this.scans([this.anyTriple()], {
      includes: (own) => isNamed(own) && (slot === position || own === position),
      slot,
    });
    const names = distinctOf(evaluation, projectionOf(evaluation, everything, [slot]), 'GRAPH');
    return {
      variables: union(inner.variables, [slot]),
      certain: union(inner.certain, [slot]),
      cost: (known) => names.cost([]) + inner.cost(known),
      explain: (known) => ['For each named graph', ...inner.explain(known).map((line) => `  ${line}`)],
      async *rows(demand) {
        for await (const named of names.rows(demand))
          for (const { [slot]: graph = '' } of named) {
            current = graph;
            for await (const batch of inner.rows(demand)) yield batch.filter((row) => (row[slot] ??= graph) === graph);
            if (slot !== position) return;
          }
      },
    };
  }

  private anyTriple(): [Slot, Slot, Slot] {
    const { evaluation } = this;
    return [evaluation.hiddenSlot(), evaluation.hiddenSlot(), evaluation.hiddenSlot()];
  }

  /** The operators whose join a path is. Its plain steps are added to `patterns` instead. */
  private path(
    path: Algebra.PropertyPathSymbol,
    from: Position,
    to: Position,
    graphs: Graphs,
    patterns: TriplePattern[],
  ): Operator[] {
    const { evaluation } = this;
    const whole = (own: Algebra.PropertyPathSymbol, ends: Position[]): Operator => {
      const steps: TriplePattern[] = [];
      return joinOf(evaluation, [...this.path(own, ends[0], ends[1], graphs, steps), ...this.scans(steps, graphs)]);
    };
    const [first, between, last] = this.anyTriple();
    switch (path.type) {
      case 'link':
        patterns.push([from, path.iri.value, to]);
        return [];
      case 'inv':
        return this.path(path.path, to, from, graphs, patterns);
      case 'seq': {
        const stops = [from, ...path.input.slice(1).map(() => evaluation.hiddenSlot()), to];
        return path.input.flatMap((step, index) => this.path(step, stops[index], stops[index + 1], graphs, patterns));
      }
      case 'alt':
        return [unionOf(path.input.map((branch) => whole(branch, [from, to])))];
      case 'nps': {
        const isAllowed = (row: Row): boolean => path.iris.every(({ value }) => value !== row[between]);
        return [filterOf(this.scans([[from, between, to]], graphs)[0], async (rows) => rows.map(isAllowed))];
      }
      default: {
        const asNode: TriplePattern[] = [
          [first, between, last],
          [last, between, first],
        ];
        const nodes =
          path.type === 'OneOrMorePath'
            ? undefined
            : unionOf(asNode.flatMap((pattern) => this.scans([pattern], graphs)));
        const step = whole((path as Algebra.OneOrMorePath).path, [first, last]);
        return [
          closureOf(evaluation, {
            ends: [from, to],
            step,
            stepEnds: [first, last],
            repeats: path.type !== 'ZeroOrOnePath',
            nodes,
          }),
        ];
      }
    }
  }
}
