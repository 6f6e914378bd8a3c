import { compareKeys, copyKey, KEY, KeyIndex, sameKey, type Table } from '../spill/keys.js';

/** A pointer record: a node, the node that it points to, the least node passed on the way, and one of the states below. */
export const POINTER = 3 * KEY + 1;
const TARGET = KEY;
const LEAST = 2 * KEY;
const STATE = 3 * KEY;

/** The target may have a parent. In every other state the target is the root. */
const SEARCHING = 0;
const NEW_RESULT = 1;
/** The result is reported already, and is kept only for the nodes further down. */
const KEPT_RESULT = 2;
const COPIED_TO_NEXT_ROUND = 3;

/** Says that a node's parent is `parents[parentAt]`. With `isRoot`, that parent is known to have none. */
export function addPointer(
  table: Table,
  nodes: Int32Array,
  at: number,
  parents: Int32Array,
  parentAt: number,
  isRoot: boolean,
): void {
  const rest = table.add(nodes, at) - KEY;
  copyKey(parents, parentAt, table.words, rest + TARGET);
  copyKey(nodes, at, table.words, rest + LEAST);
  table.words[rest + STATE] = isRoot ? NEW_RESULT : SEARCHING;
}

/**
 * Follows parents to their end, for more nodes than memory holds: in each round every node takes over its parent's
 * pointer, so a chain of n takes log n rounds. Returns pairs of node and root. Nodes on or below a cycle get one node
 * of the cycle as their root. A node has at most one pointer; `pointers` is closed.
 */
export async function findRoots(pointers: Table): Promise<Table> {
  const roots = pointers.like(2 * KEY);
  const lastRound = Math.ceil(Math.log2(pointers.size + 1)) + 1;
  const index = new KeyIndex();
  for (let round = 0; pointers.size > 0; round++) {
    // A question is a pointer record filed under its target.
    const questions = pointers.like(POINTER);
    await pointers.each((records) => {
      for (let at = 0; at < records.length; at += POINTER) {
        if (records[at + STATE] === NEW_RESULT) roots.addPair(records, at, records, at + TARGET);
        if (records[at + STATE] !== SEARCHING) continue;
        const rest = questions.add(records, at + TARGET) - KEY;
        copyKey(records, at, questions.words, rest + TARGET);
        copyKey(records, at + LEAST, questions.words, rest + LEAST);
      }
    });
    const next = pointers.like(POINTER);
    if (questions.size > 0) {
      await pointers.each((known, bucket) => {
        if (questions.bytesIn(bucket) === 0) return;
        index.fill(known, POINTER);
        for (const asked of questions.stream(bucket)) {
          for (let at = 0; at < asked.length; at += POINTER)
            answer(asked, at, known, index.find(asked, at), next, round >= lastRound);
        }
      });
    }
    questions.close();
    pointers.close();
    pointers = next;
  }
  pointers.close();
  return roots;
}

/** Gives a node its parent's pointer, for the next round. */
function answer(asked: Int32Array, at: number, known: Int32Array, parent: number, next: Table, isLast: boolean): void {
  if (parent < 0) return addPointer(next, asked, at + TARGET, asked, at, true);
  const isDone = known[parent + STATE] !== SEARCHING;
  // By the last round, whatever is left points into a cycle and has been all the way round it.
  addPointer(next, asked, at + TARGET, known, parent + (isLast && !isDone ? LEAST : TARGET), isDone || isLast);
  if (!isDone && !isLast) {
    const written = next.lastAdded;
    const isLess = compareKeys(known, parent + LEAST, asked, at + LEAST) < 0;
    copyKey(isLess ? known : asked, (isLess ? parent : at) + LEAST, next.words, written + LEAST);
  } else if (isDone && known[parent + STATE] !== COPIED_TO_NEXT_ROUND) {
    addPointer(next, known, parent, known, parent + TARGET, true);
    next.words[next.lastAdded + STATE] = KEPT_RESULT;
    known[parent + STATE] = COPIED_TO_NEXT_ROUND;
  }
}

/**
 * The connected components of an undirected graph, given as pairs. Returns pairs of node and representative, for every
 * node but the representatives. `edges` is closed.
 */
export async function findComponents(edges: Table): Promise<Table> {
  if (edges.size === 0) return edges;
  // Each node hooks on to its least neighbour, if that is less than itself; the trees then shrink to single nodes.
  const downward = edges.like(2 * KEY);
  await edges.each((records) => {
    for (let at = 0; at < records.length; at += 2 * KEY) {
      const order = compareKeys(records, at, records, at + KEY);
      if (order !== 0) downward.addPair(records, order > 0 ? at : at + KEY, records, order > 0 ? at + KEY : at);
    }
  });
  edges.close();
  const hooks = downward.like(POINTER);
  const index = new KeyIndex();
  await downward.each((records) => {
    index.reset(records, records.length / (2 * KEY));
    const firsts: number[] = [];
    for (let at = 0; at < records.length; at += 2 * KEY) {
      const first = index.add(at);
      if (first === at) firsts.push(at);
      else if (compareKeys(records, at + KEY, records, first + KEY) < 0)
        copyKey(records, at + KEY, records, first + KEY);
    }
    for (const at of firsts) addPointer(hooks, records, at, records, at + KEY, false);
  });
  const roots = await findRoots(hooks);
  const upper = await findComponents(await relabelAndSwap(await relabelAndSwap(downward, roots), roots));
  if (upper.size === 0) return roots;

  const byRoot = roots.like(2 * KEY);
  await roots.each((records) => {
    for (let at = 0; at < records.length; at += 2 * KEY) byRoot.addPair(records, at + KEY, records, at);
  });
  roots.close();
  const result = await relabelAndSwap(byRoot, upper);
  await upper.each((records) => {
    for (let at = 0; at < records.length; at += 2 * KEY) result.addPair(records, at, records, at + KEY);
  });
  upper.close();
  return result;
}

/** Turns each pair (a, b) into (b, label of a), and drops those whose halves are then equal. `pairs` is closed. */
async function relabelAndSwap(pairs: Table, labels: Table): Promise<Table> {
  const result = pairs.like(2 * KEY);
  await pairs.join(labels, (records, at, found, foundAt) => {
    const [keys, place] = foundAt < 0 ? [records, at] : [found, foundAt + KEY];
    if (!sameKey(keys, place, records, at + KEY)) result.addPair(records, at + KEY, keys, place);
  });
  pairs.close();
  return result;
}
