import { getOrAdd } from '../base/collections.js';
import { BlockBuilder } from '../rdf/blocks/block-builder.js';
import {
  BLANK,
  blankLabel,
  GRAPH_NAME,
  IN_GRAPH,
  isGraphMark,
  keyOfLabel,
  PART,
  SHARED,
  type Block,
} from '../rdf/blocks/block.js';
import { inBrackets } from '../rdf/write/nquads-writer.js';
import type { BlockStore } from './block-store.js';
import { group, type GroupOptions } from './group.js';
import { Subjects } from './subjects.js';

/*
 * Blocks hold triples, so a graph is first carried in the predicate, as `predicate graph`. Once subjects are grouped, it
 * becomes a statement of its own: IN_GRAPH for a subject of one graph, and a PART for each graph of any other.
 */

/** Makes a blank graph name refer to itself, so that it is never taken for a node that only one subject uses. */
const NAMES_GRAPH = '@names';

/** A predicate and its graph: an IRI, a blank node's label, or the empty text for the default one. */
export function splitPredicate(text: string): [predicate: string, graph: string] {
  const space = text.indexOf(' ');
  return space < 0 ? [text, ''] : [text.slice(0, space), text.slice(space + 1)];
}

/** Returns a function from the term `predicate graph` to the term `predicate`, if the block has that. */
export function plainPredicates(block: Block): (term: number) => number {
  const found = new Map<string, number>();
  return block.memo((text, term) => {
    const [predicate, graph] = splitPredicate(text);
    if (graph === '') return term;
    const plain = getOrAdd(found, predicate, () => block.find(predicate));
    return plain < 0 ? term : plain;
  });
}

/** Groups blocks whose predicates carry graphs, and states those by IN_GRAPH and PART. */
export async function groupByGraph(blocks: BlockStore, options: GroupOptions): Promise<void> {
  const canonicalPredicate = (text: string): string => {
    const [predicate, graph] = splitPredicate(text);
    return `${options.canonicalPredicate?.(predicate) ?? predicate} ${graph}`;
  };
  await markBlankNames(blocks);
  await group(blocks, { ...options, canonicalPredicate });
  const builder = new BlockBuilder();
  await blocks.each((block, number) => {
    stateGraphs(new Subjects(block, canonicalPredicate), builder);
    blocks.replace(number, builder.finish(true));
  });
}

/** Takes the graphs out of the predicates, which leaves the union of all graphs. */
export async function dropGraphs(blocks: BlockStore): Promise<void> {
  const builder = new BlockBuilder();
  await blocks.each((block, number) => {
    const adopt = builder.adopter(block);
    const plain = block.memo((text) => builder.iri(splitPredicate(text)[0]));
    for (let triple = 0; triple < block.tripleCount; triple++) {
      const subject = adopt(block.subject(triple));
      builder.addLike(block, triple, subject, plain(block.predicate(triple)), adopt(block.object(triple)));
    }
    blocks.replace(number, builder.finish(true));
  });
}

/** Returns the block with an IN_GRAPH statement for each of some embedded nodes, which are to become documents. */
export function withGraphsOf(subjects: Subjects, nodes: number[]): Block {
  const { block, parents } = subjects;
  if (block.find(IN_GRAPH) < 0) return block;
  const builder = new BlockBuilder();
  const adopt = builder.adopter(block);
  builder.absorb(block, undefined, adopt);
  for (const node of nodes.filter((term) => subjects.isEmbedded(term) && subjects.triplesOf(term).length > 0)) {
    let holder = node;
    while (subjects.graphOf(holder) < 0 && subjects.isEmbedded(holder)) holder = parents[holder];
    if (subjects.graphOf(holder) >= 0) builder.add(adopt(node), builder.iri(IN_GRAPH), adopt(subjects.graphOf(holder)));
  }
  return builder.finish();
}

function graphTerm(builder: BlockBuilder, graph: string): number {
  return graph.startsWith('_:') ? builder.sharedBlank(keyOfLabel(graph)) : builder.iri(graph);
}

async function markBlankNames(blocks: BlockStore): Promise<void> {
  const builder = new BlockBuilder();
  await blocks.each((block, number) => {
    for (let term = 0; term < block.termCount; term++) {
      if (!block.has(term, GRAPH_NAME) || !block.has(term, BLANK)) continue;
      if (builder.tripleCount === 0) builder.absorb(block);
      const name = graphTerm(builder, block.display(term));
      builder.add(name, builder.iri(NAMES_GRAPH), name);
    }
    if (builder.tripleCount > 0) blocks.replace(number, builder.finish(true));
  });
}

/** What stands for a graph's term in the default graph, and for the marks that a load adds, which lie in no graph. */
const UNNAMED = -1;
const NO_GRAPH = -2;

/** By each predicate of a block: the terms that a builder has for the plain predicate and for its graph. */
function splitPredicates(block: Block, builder: BlockBuilder): { plain: Int32Array; graphs: Int32Array } {
  const { heap, view } = block;
  const plain = new Int32Array(block.termCount).fill(-1);
  const graphs = new Int32Array(block.termCount);
  for (let triple = 0; triple < block.tripleCount; triple++) {
    const term = block.predicate(triple);
    if (plain[term] >= 0) continue;
    const start = block.textStart(term);
    const end = block.textEnd(term);
    let space = start;
    let isIri = false;
    for (; space < end && heap[space] !== 0x20; space++) isIri ||= heap[space] === 0x3a;
    plain[term] = builder.iriFrom(view, start, space);
    if (space + 1 >= end) graphs[term] = isIri ? UNNAMED : NO_GRAPH;
    else if (heap[space + 1] === 0x5f) graphs[term] = graphTerm(builder, heap.toString('latin1', space + 1, end));
    else graphs[term] = builder.iriFrom(view, space + 1, end);
  }
  return { plain, graphs };
}

function stateGraphs(subjects: Subjects, builder: BlockBuilder): void {
  const { block, order, starts, ends } = subjects;
  const adopt = builder.adopter(block);
  const { plain, graphs } = splitPredicates(block, builder);
  const graphOf = (triple: number): number => graphs[block.predicate(triple)];
  const liesIn = (node: number, graph: number): boolean => {
    for (let at = starts[node]; at < ends[node]; at++)
      if (graphOf(order[at]) !== graph && graphOf(order[at]) !== NO_GRAPH) return false;
    return true;
  };

  // A blank node stays inside its user only if all its statements are in the graph of that link.
  const isInside = new Uint8Array(block.termCount);
  for (let triple = 0; triple < block.tripleCount; triple++) {
    const object = block.blankObject(triple);
    if (object < 0) continue;
    if (subjects.isEmbedded(object) && liesIn(object, graphOf(triple))) isInside[object] = 1;
    else builder.mark(adopt(object), SHARED);
  }

  const [inGraph, hasPart, dropped] = [builder.iri(IN_GRAPH), builder.iri(PART), block.find(NAMES_GRAPH)];
  /** Makes a part for each named graph of a node that lies in several. */
  const partsOf = (node: number): Map<number, number> => {
    const parts = new Map<number, number>();
    for (const graph of new Set(subjects.triplesOf(node).map(graphOf))) {
      if (graph < 0) continue;
      const name = builder.text(graph) || blankLabel(builder.terms, graph);
      const part = builder.blank(`${blankLabel(block.terms, node)} ${name}`, 0);
      builder.add(adopt(node), hasPart, part);
      builder.add(part, inGraph, graph);
      parts.set(graph, part);
    }
    return parts;
  };
  const isDone = new Uint8Array(block.termCount);
  for (let first = 0; first < block.tripleCount; first++) {
    const node = block.subject(first);
    if (isDone[node] === 1) continue;
    isDone[node] = 1;
    let graph = NO_GRAPH;
    for (let at = starts[node]; at < ends[node] && graph === NO_GRAPH && isInside[node] === 0; at++)
      graph = graphOf(order[at]);
    const parts = isInside[node] === 1 || liesIn(node, graph) ? undefined : partsOf(node);
    if (!parts && graph >= 0) builder.add(adopt(node), inGraph, graph);
    for (let at = starts[node]; at < ends[node]; at++) {
      const triple = order[at];
      const predicate = block.predicate(triple);
      const subject = parts?.get(graphOf(triple)) ?? adopt(node);
      if (predicate !== dropped) builder.addLike(block, triple, subject, plain[predicate], adopt(block.object(triple)));
    }
  }
}

/** A triple as the input had it. The terms are as in N-Quads, but for the predicate; the default graph is empty. */
export interface Restored {
  triple: number;
  subject: string;
  predicate: string;
  graph: string;
}

/** Puts graphs back on triples, in whichever form those hold them. Parents must come before the nodes inside them. */
export function restoreGraphs(block: Block, triples: number[]): Restored[] {
  const [graphs, owners] = [new Map<number, string>(), new Map<number, number>()];
  const stated = triples.filter((triple) => {
    const text = block.text(block.predicate(triple));
    if (text === IN_GRAPH) graphs.set(block.subject(triple), block.display(block.object(triple)));
    if (text === PART) owners.set(block.object(triple), block.subject(triple));
    return !isGraphMark(text) && text !== NAMES_GRAPH;
  });
  return stated.map((triple) => {
    const [subject, object] = [block.subject(triple), block.blankObject(triple)];
    const [predicate, carried] = splitPredicate(block.text(block.predicate(triple)));
    const graph = graphs.get(subject);
    if (graph && object >= 0 && !block.has(object, SHARED)) graphs.set(object, graph);
    return {
      triple,
      subject: block.display(owners.get(subject) ?? subject),
      predicate,
      graph: graph ?? (carried && inBrackets(carried)),
    };
  });
}
