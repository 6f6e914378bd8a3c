import { mix } from '../base/hash.js';
import { DIGEST } from './digest.js';

/** Enough for any small graph to be settled; beyond it, the work is proportional to the size. */
const BASE_STEPS = 2_000_000;
const STEPS_PER_ELEMENT = 12;

/**
 * Gives the nodes of one connected graph colours that differ, and depend on its shape alone. `colours` starts as what
 * each node says of itself; an edge is three words: from, to, label.
 *
 * Colours are refined by those of the neighbours, and where nodes stay alike one is singled out. A large graph with
 * many such ties runs out of steps, and the rest are broken by position.
 */
export function colourGraph(colours: Int32Array, edges: Int32Array): void {
  const count = colours.length / DIGEST;
  if (count === 1 && edges.length === 0) return;
  const size = count + edges.length / 3;
  const sums = new Int32Array(colours.length);
  const order = Int32Array.from({ length: count }, (_, node) => node);
  const compare = (a: number, b: number): number =>
    colours[a * DIGEST] - colours[b * DIGEST] ||
    colours[a * DIGEST + 1] - colours[b * DIGEST + 1] ||
    colours[a * DIGEST + 2] - colours[b * DIGEST + 2];
  const recolour = (node: number, salt: number): void => {
    const at = node * DIGEST;
    mix(colours[at], colours[at + 1], colours[at + 2], colours[at + 3] + salt, colours, at);
  };

  let classes = 0;
  for (let steps = BASE_STEPS + STEPS_PER_ELEMENT * size; steps > 0; steps -= size) {
    refine(colours, edges, sums);
    const now = countClasses(colours);
    if (now === count) return;
    if (now <= classes) {
      order.sort(compare);
      const firstTie = order.findIndex((node, index) => compare(node, order[index + 1]) === 0);
      recolour(order[firstTie], 1);
    }
    classes = now;
  }
  order.sort((a, b) => compare(a, b) || a - b);
  for (let first = 0, index = 1; index < count; index++) {
    if (compare(order[first], order[index]) === 0) recolour(order[index], index - first);
    else first = index;
  }
}

const message = new Int32Array(DIGEST);

function refine(colours: Int32Array, edges: Int32Array, sums: Int32Array): void {
  const send = (from: number, to: number, label: number, direction: number): void => {
    const at = from * DIGEST;
    mix(colours[at] ^ label, colours[at + 1] + direction, colours[at + 2], colours[at + 3], message, 0);
    for (let word = 0; word < DIGEST; word++) sums[to * DIGEST + word] += message[word];
  };
  sums.set(colours);
  for (let at = 0; at < edges.length; at += 3) {
    send(edges[at], edges[at + 1], edges[at + 2], 1);
    send(edges[at + 1], edges[at], edges[at + 2], 2);
  }
  for (let at = 0; at < sums.length; at += DIGEST) mix(sums[at], sums[at + 1], sums[at + 2], sums[at + 3], colours, at);
}

/** Counts by 64 bits of each colour, which a typed array sorts quickly. */
function countClasses(colours: Int32Array): number {
  const halves = new BigInt64Array(colours.buffer, colours.byteOffset, colours.length / 2).filter(
    (_, index) => index % 2 === 0,
  );
  const words = new Int32Array(halves.sort().buffer);
  let classes = 1;
  for (let at = 2; at < words.length; at += 2)
    if (words[at] !== words[at - 2] || words[at + 1] !== words[at - 1]) classes++;
  return classes;
}
