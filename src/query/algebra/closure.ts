import { pushTo } from '../../base/collections.js';
import type { TermText } from '../../rdf/triples.js';
import {
  BATCH_ROWS,
  EVERYTHING,
  explained,
  isSlot,
  union,
  type Demand,
  type Evaluation,
  type Operator,
  type Position,
  type Row,
  type Slot,
} from './operator.js';

/** A path that is followed any number of times, or at most once. */
export interface Closure {
  ends: [Position, Position];
  /** The single steps of the path, between the two variables `stepEnds`. */
  step: Operator;
  stepEnds: [Slot, Slot];
  repeats: boolean;
  /** Present if a path of no steps counts: gives each node of the graph as `stepEnds[0]`. */
  nodes?: Operator;
}

/** Walks from the end of which more is known, and reads all the edges of one level at once. */
export function closureOf(evaluation: Evaluation, closure: Closure): Operator {
  const { ends, step, stepEnds } = closure;
  const variables = union(ends.filter(isSlot));
  const knownEnd = (known: readonly Slot[]): number => {
    const constant = ends.findIndex((end) => !isSlot(end));
    return constant >= 0 ? constant : ends.findIndex((end) => isSlot(end) && known.includes(end));
  };
  const keyed = (known: readonly Slot[]): Slot[] => (knownEnd(known) < 0 ? [] : [stepEnds[knownEnd(known)]]);
  return {
    variables,
    certain: variables,
    cost: (known) => 4 * step.cost(keyed(known)),
    explain: (known) => explained('A path, followed level by level', step.explain(keyed(known))),
    async *rows({ keys }) {
      const side = Math.max(0, knownEnd([...keys.keys()]));
      const [near, far] = [ends[side], ends[1 - side]];
      const given = isSlot(near) ? keys.get(near) : new Set([near]);
      const edges = await edgesFrom(evaluation, closure, side, given);
      const isAnyNode = isSlot(near) && isSlot(far) && closure.nodes;
      const starts = isAnyNode ? await nodesAmong(evaluation, isAnyNode, stepEnds[0], given) : (given ?? edges.keys());
      let batch: Row[] = [];
      for (const start of starts) {
        for (const end of reachedFrom(start, edges, closure)) {
          if (isSlot(far) ? far === near && end !== start : far !== end) continue;
          const row = evaluation.newRow();
          if (isSlot(near)) row[near] = start;
          if (isSlot(far)) row[far] = end;
          batch.push(row);
        }
        if (batch.length < BATCH_ROWS) continue;
        yield batch;
        batch = [];
        await evaluation.breathe();
      }
      yield batch;
    },
  };
}

function demandOf(slot: Slot, terms: ReadonlySet<TermText> | undefined): Demand {
  return terms ? { keys: new Map([[slot, terms]]) } : EVERYTHING;
}

/** The edges that can be reached from some nodes, or else all edges. `side` is the end that they are followed from. */
async function edgesFrom(
  evaluation: Evaluation,
  { step, stepEnds, repeats }: Closure,
  side: number,
  starts: ReadonlySet<TermText> | undefined,
): Promise<Map<TermText, TermText[]>> {
  const edges = new Map<TermText, TermText[]>();
  const hold = evaluation.meter('A property path');
  const visited = new Set(starts);
  for (let level = starts; level?.size !== 0;) {
    const next = new Set<TermText>();
    for await (const batch of step.rows(demandOf(stepEnds[side], level)))
      for (const { [stepEnds[side]]: from = '', [stepEnds[1 - side]]: to = '' } of batch) {
        if (level && !level.has(from)) continue;
        hold(to);
        pushTo(edges, from, to);
        if (level && repeats && visited.size < visited.add(to).size) next.add(to);
      }
    level = next;
  }
  return edges;
}

/** The nodes of the graph, or those of some terms that are. */
async function nodesAmong(
  evaluation: Evaluation,
  nodes: Operator,
  slot: Slot,
  terms: ReadonlySet<TermText> | undefined,
): Promise<Set<TermText>> {
  const [found, hold] = [new Set<TermText>(), evaluation.meter('A property path')];
  for await (const batch of nodes.rows(demandOf(slot, terms))) {
    for (const { [slot]: node = '' } of batch)
      if (terms?.has(node) !== false && found.size < found.add(node).size) hold(node);
    if (found.size === terms?.size) break;
  }
  return found;
}

function reachedFrom(start: TermText, edges: Map<TermText, TermText[]>, { repeats, nodes }: Closure): Set<TermText> {
  const reached = new Set([...(nodes ? [start] : []), ...(edges.get(start) ?? [])]);
  // A loop over a Set also visits what is added meanwhile.
  if (repeats) for (const node of reached) for (const next of edges.get(node) ?? []) reached.add(next);
  return reached;
}
