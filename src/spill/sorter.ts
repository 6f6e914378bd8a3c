import { ByteWriter } from '../base/bytes.js';
import { MB } from '../base/limits.js';
import { compareText } from '../base/order.js';
import { Shelf, type Scratch, type Shelved } from './scratch.js';

const PAGE_BYTES = 64 * 1024;
const MERGE_WIDTH = 128;
/** What an entry costs in memory beyond its bytes. */
const ENTRY_OVERHEAD = 200;

/** The key is compared by code unit, and holds none above 255. */
export interface Entry {
  key: string;
  value: Buffer;
}

/** On a page, an entry is the length of its key, the length of its value, the key and the value. */
export function putEntry(page: ByteWriter, { key, value }: Entry): void {
  page.int32(key.length);
  page.int32(value.length);
  page.reserve(key.length);
  page.length += page.bytes.write(key, page.length, 'latin1');
  page.copy(value);
}

/** A stable sort of more entries than memory holds. */
export class Sorter {
  private readonly shelf: Shelf;
  private readonly runs: Shelved[][] = [];
  private readonly values = new ByteWriter();
  private pending: { key: string; start: number; end: number }[] = [];
  private pendingBytes = 0;
  private readonly runBytes: number;

  constructor(scratch: Scratch) {
    this.shelf = new Shelf(scratch);
    this.runBytes = Math.min(16 * MB, scratch.budget / 2);
  }

  add(key: string, value: Uint8Array): void {
    const start = this.values.length;
    this.values.copy(value);
    this.pending.push({ key, start, end: this.values.length });
    this.pendingBytes += key.length + value.length + ENTRY_OVERHEAD;
    if (this.pendingBytes >= this.runBytes) this.flush();
  }

  /** The entries in order. It can be called again. */
  sorted(): Iterable<Entry> {
    this.flush();
    while (this.runs.length > MERGE_WIDTH) {
      const runs = this.runs.splice(0);
      while (runs.length > 0) this.runs.push(this.store(this.merge(runs.splice(0, MERGE_WIDTH))));
    }
    return this.merge(this.runs);
  }

  close(): void {
    this.shelf.close();
  }

  private flush(): void {
    if (this.pending.length === 0) return;
    this.pending.sort((a, b) => compareText(a.key, b.key));
    const { bytes } = this.values;
    this.runs.push(this.store(this.pending.map(({ key, start, end }) => ({ key, value: bytes.subarray(start, end) }))));
    this.pending = [];
    this.pendingBytes = this.values.length = 0;
  }

  private store(entries: Iterable<Entry>): Shelved[] {
    const pages: Shelved[] = [];
    const page = new ByteWriter(PAGE_BYTES);
    for (const entry of entries) {
      putEntry(page, entry);
      if (page.length < PAGE_BYTES) continue;
      pages.push(this.shelf.put(page.written()));
      page.length = 0;
    }
    if (page.length > 0) pages.push(this.shelf.put(page.written()));
    return pages;
  }

  private *read(run: Shelved[]): Generator<Entry> {
    for (const shelved of run) {
      const page = this.shelf.get(shelved);
      for (let at = 0; at < page.length;) {
        const valueStart = at + 8 + page.readInt32LE(at);
        const end = valueStart + page.readInt32LE(at + 4);
        yield { key: page.toString('latin1', at + 8, valueStart), value: page.subarray(valueStart, end) };
        at = end;
      }
    }
  }

  private merge(runs: Shelved[][]): Iterable<Entry> {
    if (runs.length <= 1) return this.read(runs[0] ?? []);
    const half = runs.length >> 1;
    return mergeTwo(this.merge(runs.slice(0, half)), this.merge(runs.slice(half)));
  }
}

function* mergeTwo(first: Iterable<Entry>, second: Iterable<Entry>): Generator<Entry> {
  const rest = second[Symbol.iterator]();
  let next = rest.next();
  for (const entry of first) {
    for (; !next.done && next.value.key < entry.key; next = rest.next()) yield next.value;
    yield entry;
  }
  for (; !next.done; next = rest.next()) yield next.value;
}
