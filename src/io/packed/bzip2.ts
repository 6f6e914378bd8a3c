import { asBuffer } from '../../base/bytes.js';
import { messageOf } from '../../base/errors.js';
import libraries from '../../base/libraries.cjs';
import { MB } from '../../base/limits.js';
import type { Chunks } from '../input.js';
import { damaged, ENDS_EARLY } from './faults.js';

/*
 * The library is libbzip2 as WebAssembly, and unpacks only a whole stream at once. Blocks do not depend on each other,
 * so each is cut out and handed over as a stream of its own. They start at any bit, and only a mark shows where.
 */

interface Bzip2Library {
  decompress(stream: Uint8Array, room: number): Uint8Array;
}

const BLOCK_MARK = 0x314159265359;
const END_MARK = 0x177245385090;
const MARK_BITS = 48;
/** A mark and the checksum after it. */
const HEADER_BITS = MARK_BITS + 32;
/** 900,000 symbols of 20 bits, and their tables. */
const LONGEST_BLOCK_BITS = 20_000_000;
/** Most blocks unpack to 900 kB. One that is all runs of a byte gives 51 times that. */
const ROOMS = [2 * MB, 45 * MB];
/** Data looks like a mark once in some terabytes, so a block that fails is tried up to the next marks too. */
const MARKS_TRIED = 3;

/** For the second and third bytes of a mark, a bit for each offset in the first byte at which it may start. */
const MARK_OFFSETS = new Uint8Array(1 << 16);
for (const mark of [BLOCK_MARK, END_MARK])
  for (let offset = 0; offset < 8; offset++)
    MARK_OFFSETS[Math.floor(mark / 2 ** (24 + offset)) & 0xffff] |= 1 << offset;

let loading: Promise<Bzip2Library> | undefined;

/** As it starts, the library adds handlers that would end the whole process on errors that are not its own. */
function loadBzip2(): Promise<Bzip2Library> {
  const emitter: NodeJS.EventEmitter = process;
  const before = ['uncaughtException', 'unhandledRejection'].map((event) => [event, emitter.listeners(event)] as const);
  const library = (libraries.bzip2() as { init(): Promise<Bzip2Library> }).init();
  for (const [event, listeners] of before)
    for (const listener of emitter.listeners(event))
      if (!listeners.includes(listener)) emitter.off(event, listener as () => void);
  return library;
}

/** The input from the current block on. Positions are in bits. */
class BitWindow {
  private bytes: Buffer = Buffer.alloc(0);
  private start = 0;

  constructor(private readonly source: AsyncIterator<Buffer>) {}

  /** Reads on until there are that many bits, if the input has them. */
  async has(bits: number): Promise<boolean> {
    while (this.start + bits > this.bytes.length * 8) {
      const next = await this.source.next();
      if (next.done) return false;
      this.bytes = Buffer.concat([this.bytes, next.value]);
    }
    return true;
  }

  async need(bits: number): Promise<void> {
    if (!(await this.has(bits))) throw damaged('bzip2', ENDS_EARLY);
  }

  number(at: number, bits: number): number {
    let value = 0;
    for (let bit = this.start + at; bits-- > 0; bit++)
      value = value * 2 + ((this.bytes[bit >> 3] >> (7 - (bit & 7))) & 1);
    return value;
  }

  skip(bits: number): void {
    this.bytes = this.bytes.subarray((this.start + bits) >> 3);
    this.start = (this.start + bits) & 7;
  }

  skipToByte(): void {
    this.skip(-this.start & 7);
  }

  /** Reads to the end of the input, and says whether all that was left is zeros. */
  async skipPadding(): Promise<boolean> {
    for (; await this.has(8); this.skip(this.bytes.length * 8)) if (this.bytes.some((byte) => byte !== 0)) return false;
    return true;
  }

  async nextMark(from: number): Promise<number> {
    while (from < LONGEST_BLOCK_BITS) {
      await this.need(from + MARK_BITS);
      const last = Math.min(this.bytes.length * 8 - this.start - MARK_BITS, LONGEST_BLOCK_BITS);
      const found = this.markBetween(from, last);
      if (found !== undefined) return found;
      from = last + 1;
    }
    throw damaged('bzip2', 'a block has no end');
  }

  private markBetween(first: number, last: number): number | undefined {
    const { bytes, start } = this;
    for (let byte = (start + first) >> 3, end = (start + last) >> 3; byte <= end; byte++) {
      const offsets = MARK_OFFSETS[(bytes[byte + 1] << 8) | bytes[byte + 2]];
      for (let offset = 0; offsets >> offset; offset++) {
        const at = byte * 8 + offset - start;
        if (!((offsets >> offset) & 1) || at < first || at > last) continue;
        if ([BLOCK_MARK, END_MARK].includes(this.number(at, MARK_BITS))) return at;
      }
    }
    return undefined;
  }

  /** A stream of one block: the first `bits` here. Such a stream's checksum is that of its block. */
  asStream(bits: number): Buffer {
    const { bytes, start } = this;
    const stream = Buffer.alloc(4 + Math.ceil((bits + HEADER_BITS) / 8));
    stream.write('BZh9');
    for (let at = 0; at < bits >> 3; at++) stream[4 + at] = (bytes[at] << start) | (bytes[at + 1] >> (8 - start));
    let bit = 32 + (bits & ~7);
    const append = (value: number, count: number): void => {
      for (; count-- > 0; bit++) stream[bit >> 3] |= (Math.floor(value / 2 ** count) % 2) << (7 - (bit & 7));
    };
    append(this.number(bits & ~7, bits & 7), bits & 7);
    append(END_MARK, MARK_BITS);
    append(this.number(MARK_BITS, 32), 32);
    return stream;
  }
}

function unpackStream(library: Bzip2Library, stream: Buffer): Buffer | undefined {
  for (const room of ROOMS) {
    try {
      return asBuffer(library.decompress(stream, room));
    } catch (error) {
      if (!messageOf(error).includes('BZ_')) throw error;
      if (!messageOf(error).includes('BZ_OUTBUFF_FULL')) break;
    }
  }
  return undefined;
}

async function takeBlock(library: Bzip2Library, input: BitWindow): Promise<Buffer> {
  for (let tried = 0, end = HEADER_BITS; tried < MARKS_TRIED; tried++) {
    end = await input.nextMark(end + 1);
    const block = unpackStream(library, input.asStream(end));
    if (!block) continue;
    input.skip(end);
    return block;
  }
  throw damaged('bzip2', 'a block fails its check');
}

export async function* bunzip2(chunks: Chunks): AsyncGenerator<Buffer> {
  const source = chunks[Symbol.asyncIterator]();
  try {
    const input = new BitWindow(source);
    const library = await (loading ??= loadBzip2());
    while (await input.has(8)) {
      await input.need(32 + HEADER_BITS);
      if (input.number(0, 24) !== 0x425a68) throw damaged('bzip2', 'other bytes follow its end');
      input.skip(32);
      let checksum = 0;
      while (input.number(0, MARK_BITS) === BLOCK_MARK) {
        checksum = (((checksum << 1) | (checksum >>> 31)) ^ input.number(MARK_BITS, 32)) >>> 0;
        const block = await takeBlock(library, input);
        for (let at = 0; at < block.length; at += MB) yield block.subarray(at, at + MB);
        await input.need(HEADER_BITS);
      }
      if (input.number(0, MARK_BITS) !== END_MARK || input.number(MARK_BITS, 32) !== checksum)
        throw damaged('bzip2', 'a stream fails its check');
      input.skip(HEADER_BITS);
      input.skipToByte();
      // bsdtar fills its last block with zeros when it writes to a pipe.
      const isPadded = (await input.has(8)) && input.number(0, 8) === 0;
      if (isPadded && !(await input.skipPadding())) throw damaged('bzip2', 'other bytes follow its end');
    }
  } finally {
    await source.return?.();
  }
}
