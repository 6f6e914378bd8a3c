import { ByteWriter } from './bytes.js';

/*
 * A 128-bit hash after the scheme of MurmurHash3, computed in place: node:crypto costs a microsecond a call, and a run
 * makes several calls per quad. Blank node labels and the ids of blank documents derive from it, so its results are part
 * of the stored formats and must never change.
 */

const C1 = 0x239b961b;
const C2 = 0xab0e9789 | 0;
const C3 = 0x38b34ae5;
const C4 = 0xa1e38b93 | 0;

function rotate(word: number, bits: number): number {
  return (word << bits) | (word >>> (32 - bits));
}

export function avalanche(word: number): number {
  word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
  return word ^ (word >>> 16);
}

function wordAt(view: DataView, at: number, end: number): number {
  if (at + 4 <= end) return view.getInt32(at, true);
  if (at >= end) return 0;
  // The last four bytes, shifted, save a loop whose length cannot be predicted.
  if (end >= 4) return (view.getInt32(end - 4, true) >>> ((at + 4 - end) * 8)) | 0;
  let word = 0;
  while (end > at) word = (word << 8) | view.getUint8(--end);
  return word;
}

/** Writes four well-mixed words to `out`. Different inputs give different results. */
export function mix(a: number, b: number, c: number, d: number, out: Int32Array, at: number): void {
  a = avalanche((a + b + c + d) | 0);
  b = avalanche((b + a) | 0);
  c = avalanche((c + b) | 0);
  d = avalanche((d + c) | 0);
  a = avalanche((a + d) | 0);
  out[at] = a;
  out[at + 1] = b + a;
  out[at + 2] = c + a;
  out[at + 3] = d;
}

/** Writes the hash of some bytes to the first four words of `out`. */
export function hashBytes(view: DataView, start: number, end: number, seed: number, out: Int32Array): void {
  let a = seed;
  let b = seed;
  let c = seed;
  let d = seed;
  for (let at = start; at < end; at += 16) {
    a ^= Math.imul(rotate(Math.imul(wordAt(view, at, end), C1), 15), C2);
    a = (Math.imul(rotate(a, 19) + b, 5) + 0x561ccd1b) | 0;
    b ^= Math.imul(rotate(Math.imul(wordAt(view, at + 4, end), C2), 16), C3);
    b = (Math.imul(rotate(b, 17) + c, 5) + 0x0bcaa747) | 0;
    c ^= Math.imul(rotate(Math.imul(wordAt(view, at + 8, end), C3), 17), C4);
    c = (Math.imul(rotate(c, 15) + d, 5) + 0x16cd1c35) | 0;
    d ^= Math.imul(rotate(Math.imul(wordAt(view, at + 12, end), C4), 18), C1);
    d = (Math.imul(rotate(d, 13) + a, 5) + 0x32ac3b17) | 0;
  }
  mix(a ^ (end - start), b, c, d, out, 0);
}

const encoded = new ByteWriter();

export function hashText(text: string, seed = 0, out: Int32Array = new Int32Array(4)): Int32Array {
  encoded.length = 0;
  encoded.text(text);
  hashBytes(encoded.view, 0, encoded.length, seed, out);
  return out;
}

/** Short bytes are quicker to copy than to make a view of. */
export function hashBuffer(bytes: Uint8Array, seed: number, out: Int32Array): void {
  encoded.length = 0;
  encoded.copy(bytes);
  hashBytes(encoded.view, 0, encoded.length, seed, out);
}

export function hexOf(words: Int32Array, at: number, count: number): string {
  let text = '';
  for (let word = at; word < at + count; word++) text += (words[word] >>> 0).toString(16).padStart(8, '0');
  return text;
}
