import { asBuffer } from '../base/bytes.js';
import { PageChain } from './page-chain.js';
import { type Scratch, Shelf } from './scratch.js';

const BUFFER_WORDS = 1 << 20;
const MIN_PAGE_WORDS = 64;
const MAX_PAGE_WORDS = 16384;

/**
 * Records of 32-bit words, dealt into buckets that are read back one at a time. A bucket keeps the order of its
 * records. This is how data larger than memory is grouped and joined.
 */
export class Buckets {
  /** Where `reserve` makes room. */
  readonly words: Int32Array;
  private readonly shelf: Shelf;
  private readonly pageWords: number;
  private readonly filled: Int32Array;
  private readonly pages: PageChain[];
  private loaded = new Int32Array(0);

  constructor(
    scratch: Scratch,
    readonly count: number,
    /** A guess at the words to come, so that a small input needs no large buffer. */
    words = BUFFER_WORDS,
  ) {
    this.shelf = new Shelf(scratch);
    this.pageWords = Math.max(
      MIN_PAGE_WORDS,
      Math.min(MAX_PAGE_WORDS, Math.floor(Math.min(words, BUFFER_WORDS) / count)),
    );
    this.words = new Int32Array(this.pageWords * count);
    this.filled = new Int32Array(count);
    this.pages = Array.from({ length: count }, () => new PageChain(this.shelf));
  }

  bucketOf(hash: number): number {
    return (hash >>> 1) % this.count;
  }

  /** Makes room for a short record, and returns its place in `words`. */
  reserve(bucket: number, width: number): number {
    if (this.filled[bucket] + width > this.pageWords) this.flush(bucket);
    const at = bucket * this.pageWords + this.filled[bucket];
    this.filled[bucket] += width;
    return at;
  }

  /** Appends a record of any length. */
  append(bucket: number, record: Int32Array): void {
    if (record.length <= this.pageWords) return this.words.set(record, this.reserve(bucket, record.length));
    this.flush(bucket);
    this.pages[bucket].add(record);
  }

  bytesIn(bucket: number): number {
    return this.pages[bucket].bytes + this.filled[bucket] * 4;
  }

  /** The records of a bucket; valid until the next call. */
  load(bucket: number): Int32Array {
    const length = this.bytesIn(bucket) / 4;
    if (this.loaded.length < length) this.loaded = new Int32Array(Math.ceil(length * 1.2));
    const bytes = asBuffer(this.loaded);
    let at = 0;
    for (const page of this.pages[bucket].list()) {
      this.shelf.readInto(page, bytes, at);
      at += page.length;
    }
    this.loaded.set(this.unflushed(bucket), at / 4);
    return this.loaded.subarray(0, length);
  }

  /** The records of a bucket that may not fit in memory, a few whole ones at a time. Each array is valid until the next. */
  *stream(bucket: number): Generator<Int32Array> {
    let words = new Int32Array(0);
    for (const page of this.pages[bucket].list()) {
      if (words.byteLength < page.length) words = new Int32Array(Math.max(this.pageWords, page.length / 4));
      this.shelf.readInto(page, asBuffer(words), 0);
      yield words.subarray(0, page.length / 4);
    }
    yield this.unflushed(bucket);
  }

  close(): void {
    this.shelf.close();
    this.pages.length = 0;
    this.loaded = new Int32Array(0);
  }

  private unflushed(bucket: number): Int32Array {
    return this.words.subarray(bucket * this.pageWords, bucket * this.pageWords + this.filled[bucket]);
  }

  private flush(bucket: number): void {
    if (this.filled[bucket] > 0) this.pages[bucket].add(this.unflushed(bucket));
    this.filled[bucket] = 0;
  }
}

/** Words that `putText` needs for some text. */
export function textWidth(text: string): number {
  return 1 + ((Buffer.byteLength(text) + 3) >> 2);
}

export function putText(record: Int32Array, at: number, text: string): void {
  record[at] = asBuffer(record).write(text, at * 4 + 4);
}

export function textAt(records: Int32Array, at: number): string {
  return Buffer.from(records.buffer, records.byteOffset + at * 4 + 4, records[at]).toString();
}

/** The place after the text that starts at `at`. */
export function afterText(records: Int32Array, at: number): number {
  return at + 1 + ((records[at] + 3) >> 2);
}
