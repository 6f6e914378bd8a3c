import { breathe } from '../base/hooks.js';
import { Buckets } from './buckets.js';
import { bucketsFor, copyKey, KEY, KeyIndex, Table } from './keys.js';
import type { Scratch } from './scratch.js';

/** The answers are read back for this many items at a time. */
const RANGE = 1 << 20;
/** A record is an item's key, the number of its range, and its place in that range. */
const WIDTH = KEY + 2;

/**
 * Finds the items of a long sequence that have the key of an earlier item, in bounded memory. Call `add` for each item,
 * then `find`, and then `isNextRepeated` for each item in the same order.
 */
export class Repeats {
  private readonly items: Table;
  private readonly repeated: Buckets;
  private readonly flags: Uint8Array;
  private asked = 0;

  constructor(
    private readonly scratch: Scratch,
    count: number,
  ) {
    this.items = new Table(scratch, bucketsFor(scratch, count * WIDTH * 4), WIDTH, count * WIDTH);
    this.repeated = new Buckets(scratch, Math.floor(count / RANGE) + 1, count);
    this.flags = new Uint8Array(Math.min(count, RANGE));
  }

  add(key: Int32Array): void {
    const { items } = this;
    const number = items.size;
    const at = items.add(key, 0);
    items.words[at] = Math.floor(number / RANGE);
    items.words[at + 1] = number % RANGE;
  }

  /** A bucket is streamed and only its different keys are held, since one key may come millions of times. */
  async find(): Promise<void> {
    const { items, repeated } = this;
    const index = new KeyIndex();
    let keys = new Int32Array(KEY * 64);
    for (let bucket = 0; bucket < items.count; bucket++) {
      let end = 0;
      index.reset(keys, keys.length / KEY);
      for (const records of items.stream(bucket)) {
        for (let at = 0; at < records.length; at += WIDTH) {
          if (end === keys.length) keys = doubled(keys, index);
          copyKey(records, at, keys, end);
          if (index.add(end) === end) end += KEY;
          else repeated.words[repeated.reserve(records[at + KEY], 1)] = records[at + KEY + 1];
        }
      }
      await breathe(this.scratch.signal);
    }
    items.close();
  }

  isNextRepeated(): boolean {
    const place = this.asked % RANGE;
    if (place === 0) {
      this.flags.fill(0);
      for (const places of this.repeated.stream(this.asked / RANGE)) for (const found of places) this.flags[found] = 1;
    }
    this.asked++;
    return this.flags[place] === 1;
  }
}

/** Returns a copy of some keys with room for as many again, and moves their index to it. */
function doubled(keys: Int32Array, index: KeyIndex): Int32Array<ArrayBuffer> {
  const larger = new Int32Array(keys.length * 2);
  larger.set(keys);
  index.reset(larger, larger.length / KEY);
  for (let at = 0; at < keys.length; at += KEY) index.add(at);
  return larger;
}
