import { breathe } from '../base/hooks.js';
import { Buckets } from './buckets.js';
import type { Scratch } from './scratch.js';

/** A key is three words of a hash. At 96 bits, a trillion keys collide with a chance of about one in 100,000. */
export const KEY = 3;

export function sameKey(a: Int32Array, i: number, b: Int32Array, j: number): boolean {
  return a[i] === b[j] && a[i + 1] === b[j + 1] && a[i + 2] === b[j + 2];
}

export function compareKeys(a: Int32Array, i: number, b: Int32Array, j: number): number {
  return a[i] - b[j] || a[i + 1] - b[j + 1] || a[i + 2] - b[j + 2];
}

export function copyKey(from: Int32Array, i: number, to: Int32Array, j: number): void {
  to[j] = from[i];
  to[j + 1] = from[i + 1];
  to[j + 2] = from[i + 2];
}

/** Finds records in an array by the key that they start with. */
export class KeyIndex {
  private slots = new Int32Array(0);
  private mask = 0;
  private records: Int32Array = this.slots;

  /** Empties the index, to hold up to `capacity` records of `records`. */
  reset(records: Int32Array, capacity: number): this {
    const size = 2 ** Math.ceil(Math.log2(capacity * 1.5 + 2));
    if (this.slots.length < size) this.slots = new Int32Array(size);
    this.slots.fill(-1, 0, size);
    this.mask = size - 1;
    this.records = records;
    return this;
  }

  /** Indexes every record of one width. */
  fill(records: Int32Array, width: number): this {
    this.reset(records, records.length / width);
    for (let at = 0; at < records.length; at += width) this.add(at);
    return this;
  }

  /** Indexes a record, and returns the place of the first record with its key. That is `at` if the key is new. */
  add(at: number): number {
    const slot = this.probe(this.records, at);
    return this.slots[slot] < 0 ? (this.slots[slot] = at) : this.slots[slot];
  }

  /** The place of the first record with a key, or -1. */
  find(keys: Int32Array, at: number): number {
    return this.slots[this.probe(keys, at)];
  }

  private probe(keys: Int32Array, at: number): number {
    // The first word chose the bucket, so within one it is less varied than the second.
    let slot = keys[at + 1] & this.mask;
    while (this.slots[slot] >= 0 && !sameKey(this.records, this.slots[slot], keys, at)) slot = (slot + 1) & this.mask;
    return slot;
  }
}

/** Records of one width that start with a key, bucketed by it. Tables with as many buckets can be joined. */
export class Table extends Buckets {
  size = 0;
  /** Where the latest record starts in `words`. */
  lastAdded = 0;

  constructor(
    readonly scratch: Scratch,
    count: number,
    readonly width: number,
    words?: number,
  ) {
    super(scratch, count, words);
  }

  /** An empty table that can be joined with this one. */
  like(width: number): Table {
    return new Table(this.scratch, this.count, width);
  }

  /** Adds a record with a key, and returns the place in `words` where the rest of it goes. */
  add(keys: Int32Array, at: number): number {
    const place = (this.lastAdded = this.reserve(this.bucketOf(keys[at]), this.width));
    copyKey(keys, at, this.words, place);
    this.size++;
    return place + KEY;
  }

  addPair(keys: Int32Array, at: number, values: Int32Array, valueAt: number): void {
    copyKey(values, valueAt, this.words, this.add(keys, at));
  }

  /** Visits each bucket, with the records that it holds. */
  async each(visit: (records: Int32Array, bucket: number) => void | Promise<void>): Promise<void> {
    for (let bucket = 0; bucket < this.count; bucket++) {
      await visit(this.load(bucket), bucket);
      await breathe(this.scratch.signal);
    }
  }

  /** Visits each record, with the place in `found` of the first record of `other` that has its key, or -1. */
  async join(
    other: Table,
    visit: (records: Int32Array, at: number, found: Int32Array, foundAt: number) => void,
  ): Promise<void> {
    const index = new KeyIndex();
    await other.each((found, bucket) => {
      index.fill(found, other.width);
      for (const records of this.stream(bucket)) {
        for (let at = 0; at < records.length; at += this.width) visit(records, at, found, index.find(records, at));
      }
    });
  }
}

/** How many buckets keep each within a part of the memory budget. */
export function bucketsFor(scratch: Scratch, bytes: number): number {
  return Math.max(1, Math.min(8192, Math.ceil(bytes / Math.max(scratch.budget / 16, 4096))));
}
