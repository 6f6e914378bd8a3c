// Builds a block in the layout of src/rdf/blocks/block.ts, as `BlockBuilder` does.
import { copyBytes, sameBytes } from './bytes';
import { hashBytes } from './hash';

const HEADER_BYTES: u32 = 16;
const TERM_BYTES: u32 = 24;
const TRIPLE_BYTES: u32 = 20;

export const BLANK = 1;
export const LANGUAGE = 2;

let slots: u32 = 0;
let slotMask: u32 = 0;
let terms: u32 = 0;
let termCount: u32 = 0;
let triples: u32 = 0;
let heap: u32 = 0;
let heapEnd: u32 = 0;
let tripleCount: u32 = 0;

/** Makes room from `start` on for a block of some lines, and returns where that room ends. */
export function layOut(start: u32, lines: u32, textBytes: u32): u32 {
  // A line has at most four terms, so the table never fills up.
  slotMask = (<u32>-1) >> clz<u32>(5 * lines + 16);
  slots = start;
  terms = slots + 4 * (slotMask + 1) + HEADER_BYTES;
  triples = terms + TERM_BYTES * (4 * lines + 4);
  heapEnd = heap = triples + TRIPLE_BYTES * lines;
  termCount = tripleCount = 0;
  return heap + textBytes + 32;
}

export function clear(): void {
  memory.fill(slots, 0, 4 * (slotMask + 1));
}

/** Returns the number of a term. A blank node keeps only the hash of its label. */
export function intern(start: u32, end: u32, seed: u32, flags: u32, keepsText: bool): i32 {
  const term = terms + termCount * TERM_BYTES;
  const length = keepsText ? end - start : 0;
  hashBytes(start, end, seed, term);
  let slot = load<u32>(term, 4) & slotMask;
  for (let entry: u32; (entry = load<u32>(slots + 4 * slot)) != 0; slot = (slot + 1) & slotMask) {
    const known = terms + (entry - 1) * TERM_BYTES;
    if (load<u64>(known) != load<u64>(term) || load<u32>(known, 8) != load<u32>(term, 8)) continue;
    if (load<u32>(known, 16) == length && sameBytes(heap + load<u32>(known, 12), start, length)) return entry - 1;
  }
  store<u32>(term, heapLength(), 12);
  store<u32>(term, length, 16);
  store<u32>(term, flags, 20);
  copyBytes(start, heapEnd, length);
  heapEnd += length;
  store<u32>(slots + 4 * slot, ++termCount);
  return termCount - 1;
}

export function heapLength(): u32 {
  return heapEnd - heap;
}

/** Where the next text goes. `extendHeap` then keeps it. */
export function freeHeap(): u32 {
  return heapEnd;
}

export function extendHeap(length: u32): void {
  heapEnd += length;
}

export function addTriple(subject: i32, predicate: i32, object: i32, valueStart: i32, valueLength: i32): void {
  const triple = triples + TRIPLE_BYTES * tripleCount++;
  store<i32>(triple, subject);
  store<i32>(triple, predicate, 4);
  store<i32>(triple, object, 8);
  store<i32>(triple, valueStart, 12);
  store<i32>(triple, valueLength, 16);
}

/** Closes the gaps between the parts of the block, and returns where it starts. */
export function finish(): u32 {
  const block = terms - HEADER_BYTES;
  const triplesStart = terms + termCount * TERM_BYTES;
  const heapStart = triplesStart + tripleCount * TRIPLE_BYTES;
  memory.copy(triplesStart, triples, tripleCount * TRIPLE_BYTES);
  memory.copy(heapStart, heap, heapLength());
  store<u32>(block, (heapStart + heapLength() + 3 - block) / 4);
  store<u32>(block, termCount, 4);
  store<u32>(block, tripleCount, 8);
  store<u32>(block, (heapStart - block) / 4, 12);
  return block;
}
