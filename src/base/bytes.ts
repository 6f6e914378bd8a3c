import { isUtf8 } from 'node:buffer';

/** Copies move eight bytes at a time, and may run this far past their end. */
const SLACK = 16;

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export function asBuffer(array: ArrayBufferView): Buffer {
  return Buffer.from(array.buffer, array.byteOffset, array.byteLength);
}

/** Text that is written many times, encoded once as eight-byte words. UTF-8 never spells a NaN, so none is altered. */
export class Encoded {
  private static scratch?: ByteWriter;
  length = 0;
  /** Begins with a fraction, so that V8 stores every one as plain doubles and `encoded` meets one kind of array. */
  readonly words: number[] = [0.5];

  constructor(text: string) {
    const encoded = (Encoded.scratch ??= new ByteWriter());
    encoded.length = 0;
    encoded.text(text);
    this.become(encoded, 0);
  }

  /** Replaces this text with what a writer holds from `start` on. Zeros in the writer's slack fill up the last word. */
  become({ view, length: end }: ByteWriter, start: number): void {
    const { words } = this;
    view.setFloat64(end, 0);
    for (let word = 0, at = start; at < end; word++, at += 8) words[word] = view.getFloat64(at, true);
    this.length = end - start;
  }
}

/** A growing buffer. Short writes are loops, because a call into Node's native code costs more than they do. */
export class ByteWriter {
  bytes: Buffer;
  view: DataView;
  length = 0;
  /** The size of `bytes` without the slack. A typed array's own length is slower to read. */
  private capacity = 0;

  constructor(capacity = 1024) {
    this.capacity = capacity;
    this.bytes = Buffer.allocUnsafeSlow(capacity + SLACK);
    this.view = viewOf(this.bytes);
  }

  reserve(count: number): void {
    if (this.length + count > this.capacity) this.grow(count);
  }

  byte(value: number): void {
    this.reserve(1);
    this.bytes[this.length++] = value;
  }

  int32(value: number): void {
    this.reserve(4);
    this.view.setInt32(this.length, value, true);
    this.length += 4;
  }

  encoded({ words, length }: Encoded): void {
    this.reserve(length);
    const { view } = this;
    let at = this.length;
    const end = (this.length = at + length);
    for (let word = 0; at < end; word++, at += 8) view.setFloat64(at, words[word], true);
  }

  copy(source: Uint8Array, start = 0, end = source.length): void {
    this.reserve(end - start);
    if (end - start > 64) {
      const isWhole = start === 0 && end === source.length;
      this.bytes.set(
        isWhole ? source : new Uint8Array(source.buffer, source.byteOffset + start, end - start),
        this.length,
      );
      this.length += end - start;
      return;
    }
    const bytes = this.bytes;
    let at = this.length;
    while (start < end) bytes[at++] = source[start++];
    this.length = at;
  }

  /** As `copy`, and quicker for short text, since a view can be read a word at a time. */
  copyView(source: DataView, start: number, end: number): void {
    if (end - start > 256) return this.copy(new Uint8Array(source.buffer, source.byteOffset + start, end - start));
    this.reserve(end - start);
    const { view } = this;
    let at = this.length;
    for (; start + 4 <= end; start += 4, at += 4) view.setInt32(at, source.getInt32(start, true), true);
    while (start < end) view.setUint8(at++, source.getUint8(start++));
    this.length = at;
  }

  text(text: string): void {
    this.reserve(text.length * 3);
    if (text.length <= 40) {
      const bytes = this.bytes;
      let at = this.length;
      let index = 0;
      for (let code; index < text.length && (code = text.charCodeAt(index)) < 0x80; index++) bytes[at++] = code;
      if (index === text.length) {
        this.length = at;
        return;
      }
    }
    this.length += this.bytes.write(text, this.length);
  }

  /** A 32-bit integer in decimal. */
  digits(value: number): void {
    this.reserve(11);
    const bytes = this.bytes;
    if (value < 0) {
      bytes[this.length++] = 0x2d;
      value = -value;
    }
    let count = 1;
    for (let bound = 10; value >= bound; bound *= 10) count++;
    for (let at = (this.length += count) - 1; count > 0; count--, at--) {
      const rest = (value / 10) >>> 0;
      bytes[at] = 0x30 + value - rest * 10;
      value = rest;
    }
  }

  /** What was written; valid until the next write. */
  written(start = 0): Buffer {
    return this.bytes.subarray(start, this.length);
  }

  /** A copy of what was written. */
  copied(): Buffer {
    const { bytes, length } = this;
    if (length > 64) return Buffer.from(this.written());
    const copy = Buffer.allocUnsafe(length);
    for (let at = 0; at < length; at++) copy[at] = bytes[at];
    return copy;
  }

  /** Hands over what was written, and empties the writer. The writer goes on in `spare`, if that is large enough. */
  take(spare?: ArrayBufferLike): Buffer {
    if (this.length > this.bytes.length / 3) {
      // Handing the buffer over saves a copy, and the next batch is likely to be of the same size.
      const written = this.written();
      const fits = spare && spare.byteLength > this.length * 1.05 + SLACK;
      this.use(fits ? Buffer.from(spare) : Buffer.allocUnsafeSlow(Math.ceil(this.length * 1.2) + SLACK));
      this.length = 0;
      return written;
    }
    const copy = Buffer.allocUnsafeSlow(this.length);
    this.bytes.copy(copy, 0, 0, this.length);
    this.length = 0;
    return copy;
  }

  private grow(count: number): void {
    const larger = Buffer.allocUnsafeSlow(Math.max(this.bytes.length * 2, this.length + count + SLACK));
    this.bytes.copy(larger, 0, 0, this.length);
    this.use(larger);
  }

  private use(bytes: Buffer): void {
    this.bytes = bytes;
    this.view = viewOf(bytes);
    this.capacity = bytes.length - SLACK;
  }
}

const HEX_VALUES = Int8Array.from({ length: 128 }, (_, code) =>
  '0123456789abcdef'.indexOf(String.fromCharCode(code).toLowerCase()),
);

/** Decodes pairs of hex digits, or returns undefined. For a few digits, this is quicker than a pattern and `Buffer.from`. */
export function hexBytes(digits: string): Buffer | undefined {
  const bytes = Buffer.allocUnsafe(digits.length >> 1);
  for (let at = 0; at < bytes.length; at++) {
    const high = digits.charCodeAt(2 * at);
    const low = digits.charCodeAt(2 * at + 1);
    const byte = (high | low) < 128 ? (HEX_VALUES[high] << 4) | HEX_VALUES[low] : -1;
    if (byte < 0) return undefined;
    bytes[at] = byte;
  }
  return bytes;
}

export function sameBytes(a: DataView, aStart: number, b: DataView, bStart: number, length: number): boolean {
  // From the end, where IRIs with one namespace differ.
  let at = length;
  for (; at >= 4; at -= 4) if (a.getInt32(aStart + at - 4, true) !== b.getInt32(bStart + at - 4, true)) return false;
  while (at-- > 0) if (a.getUint8(aStart + at) !== b.getUint8(bStart + at)) return false;
  return true;
}

/**
 * Passes over text four bytes at a time, and stops a little before the first control character, quote or backslash, or
 * before `end`. Each subtraction sets a byte's top bit if that byte is below the one subtracted.
 */
export function skipPlainText(view: DataView, at: number, end: number): number {
  for (; at + 4 <= end; at += 4) {
    const word = view.getInt32(at, true);
    const below =
      (word - 0x20202020) |
      ((word ^ 0x22222222) - 0x01010101) |
      ((word ^ 0x5c5c5c5c) - 0x01010101) |
      ((word ^ 0x7f7f7f7f) - 0x01010101);
    if ((below & ~word & 0x80808080) !== 0) break;
  }
  return at;
}

export function isValidUtf8(bytes: Uint8Array, start: number, end: number): boolean {
  if (end - start <= 96) {
    while (start < end && bytes[start] < 0x80) start++;
    if (start === end) return true;
  }
  return isUtf8(new Uint8Array(bytes.buffer, bytes.byteOffset + start, end - start));
}

export function standsAt(bytes: Uint8Array, at: number, wanted: Uint8Array): boolean {
  for (let index = 0; index < wanted.length; index++) if (bytes[at + index] !== wanted[index]) return false;
  return true;
}

const recentTexts = new Array<string>(8192).fill('');

/** Decodes Latin-1. Short texts are cached, because keys and codes repeat and a look-up is quicker than decoding. */
export function latin1At(bytes: Buffer, start: number, end: number): string {
  if (end - start > 32) return bytes.toString('latin1', start, end);
  let hash = 0;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at], 0x9e3779b1);
  const known = recentTexts[hash >>> 19];
  let same = known.length === end - start ? known.length : -1;
  while (same > 0 && known.charCodeAt(same - 1) === bytes[start + same - 1]) same--;
  return same === 0 ? known : (recentTexts[hash >>> 19] = bytes.toString('latin1', start, end));
}

export function countLines(bytes: Buffer, end = bytes.length): number {
  let count = 0;
  for (let at = bytes.indexOf(10); at >= 0 && at < end; at = bytes.indexOf(10, at + 1)) count++;
  return count;
}
