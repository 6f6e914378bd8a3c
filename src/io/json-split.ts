import { ByteWriter, countLines } from '../base/bytes.js';
import { DataError } from '../base/errors.js';
import { megabytes } from '../base/limits.js';
import type { Chunks } from './input.js';

/** One value of a longer JSON text. It is not yet known to be valid, as JSON or as UTF-8. */
export interface JsonPart {
  bytes: Buffer;
  line: number;
  /** The colons outside its strings: as many as its objects have entries, repeats included. */
  entries: number;
  /** An object that was opened comes as its text up to the array's `[`, then the items, then its text from the `]`. */
  role?: 'head' | 'item' | 'tail';
}

export interface SplitOptions {
  file: string;
  /** The most bytes in one part, and the remedy for a larger one. */
  limit: number;
  remedy: string;
  /** A large object with an array under this key is opened, so that the limit holds only for each item. */
  opens?: string;
  /** The text may have the shell's quotes, regular expressions and comments, in which brackets do not count. */
  isShell?: boolean;
}

/** Where the splitter is between parts. */
type Place = 'top' | 'array-start' | 'after-item' | 'after-comma';

/** Sizes are looked at on multiples of this, so that what is opened does not depend on where reads happen to end. */
const STRIDE = 64 * 1024;
const LARGE_OBJECT = 4 * STRIDE;

/** Yields the values of a sequence (one a line, or pretty-printed) or the items of an array, one at a time. */
export async function* splitJson(chunks: Chunks, options: SplitOptions): AsyncGenerator<JsonPart[]> {
  const splitter = new Splitter(options);
  let offset = 0;
  for await (const chunk of chunks) {
    if (options.opens === undefined) yield splitter.write(chunk);
    else {
      for (let start = 0; start < chunk.length;) {
        const slice = chunk.subarray(start, start + STRIDE - (offset % STRIDE));
        start += slice.length;
        offset += slice.length;
        yield splitter.write(slice);
        if (offset % STRIDE === 0) yield splitter.openIfLarge(options.opens);
      }
    }
  }
  yield splitter.end();
}

/** The place after the `[` that opens the value of an object's own `key`, or 0. */
function arrayStart(text: string, key: string): number {
  const opening = /\s*:\s*\[/y;
  for (let at = 0, depth = 0; at < text.length; at++) {
    const char = text[at];
    if (char === '{' || char === '[') depth++;
    else if (char === '}' || char === ']') depth--;
    else if (char === '"') {
      const start = at + 1;
      while (++at < text.length && text[at] !== '"') if (text[at] === '\\') at++;
      opening.lastIndex = at + 1;
      if (depth === 1 && text.slice(start, at) === key && opening.test(text)) return opening.lastIndex;
    }
  }
  return 0;
}

class Splitter {
  private place: Place = 'top';
  private line = 1;
  private entries = 0;
  private role: JsonPart['role'];
  /** Where the object stands that is open. */
  private outerPlace: Place = 'top';
  /** The size from which the current part is next searched for an array to open. */
  private searchAt = LARGE_OBJECT;
  private readonly carried = new ByteWriter();
  /** The line on which the current part began, or 0 between parts. */
  private partLine = 0;
  private depth = 0;
  /** The byte that ends the current string or regular expression, or 0 outside one. */
  private closer = 0;
  private inCharacterClass = false;
  /** The next byte tells a comment from a regular expression. */
  private afterSlash = false;
  private comment?: 'line' | 'block' | 'block-star';
  private commentLine = 0;
  private isEscaped = false;
  private previous = 0;
  private expectsValue = false;

  constructor(private readonly options: SplitOptions) {}

  write(chunk: Buffer): JsonPart[] {
    const parts: JsonPart[] = [];
    let start = 0;
    const { isShell } = this.options;
    for (let at = 0; at < chunk.length; this.previous = chunk[at++]) {
      if (this.depth > 0 && this.closer === 0 && this.place !== 'top' && !isShell) {
        if ((at = this.skipInside(chunk, at)) === chunk.length) break;
      }
      const byte = chunk[at];
      if (this.afterSlash || this.comment) {
        if (this.partLine === 0) start = at;
        if (this.skipsComment(byte)) continue;
      }
      if (this.partLine !== 0 && this.endsBefore(byte)) parts.push(this.finish(chunk.subarray(start, at)));
      if (byte === 10) this.line++;
      if (byte === 0x2f && isShell && this.closer === 0) {
        this.afterSlash = true;
        continue;
      }
      if (this.partLine === 0) {
        if (byte <= 32 || !this.startsPart(byte)) continue;
        this.partLine = this.line;
        start = at;
      }
      if (byte > 32) this.expectsValue = byte === 0x3a || byte === 0x5b || byte === 0x2c;
      if (this.closer !== 0) {
        if (this.isEscaped) this.isEscaped = false;
        else if (byte === 0x5c) this.isEscaped = true;
        else if (byte === this.closer && !this.inCharacterClass) this.closer = 0;
        else if (this.closer === 0x2f && (byte === 0x5b || byte === 0x5d)) this.inCharacterClass = byte === 0x5b;
      } else if (byte === 0x22) {
        // Most bytes lie in strings, where only these three matter.
        let end = at + 1;
        for (let next; end < chunk.length && (next = chunk[end]) !== 0x22 && next !== 0x5c && next !== 10;) end++;
        at = end - 1;
        this.closer = byte;
      } else if (isShell && (byte === 0x27 || byte === 0x60)) this.closer = byte;
      else if (byte === 0x3a) this.entries++;
      else if (byte === 0x7b || byte === 0x5b) this.depth++;
      else if ((byte === 0x7d || byte === 0x5d) && --this.depth === 0) {
        parts.push(this.finish(chunk.subarray(start, at + 1)));
      }
    }
    if (this.partLine !== 0) this.carried.copy(chunk, start);
    if (this.carried.length > this.options.limit) {
      const detail = `this JSON value is larger than ${megabytes(this.options.limit)}. ${this.options.remedy}`;
      throw new DataError(detail, { file: this.options.file, line: this.partLine });
    }
    return parts;
  }

  openIfLarge(key: string): JsonPart[] {
    const { carried } = this;
    if (this.role || carried.length < this.searchAt || carried.bytes[0] !== 0x7b) return [];
    this.searchAt *= 2;
    const start = arrayStart(carried.bytes.toString('latin1', 0, carried.length), key);
    if (start === 0) return [];
    this.outerPlace = this.place;
    const { bytes, line } = this.finish(Buffer.alloc(0));
    this.line = line + countLines(bytes, start);
    this.place = 'array-start';
    this.role = 'item';
    return [{ bytes: bytes.subarray(0, start), line, entries: 0, role: 'head' }, ...this.write(bytes.subarray(start))];
  }

  end(): JsonPart[] {
    if (this.afterSlash) this.skipsComment(10);
    if (this.comment && this.comment !== 'line')
      this.fail('this comment never ends. Is the file cut short?', this.commentLine);
    if (this.place !== 'top') this.fail('the file ends inside an array. Is it cut short?');
    return this.partLine === 0 ? [] : [this.finish(Buffer.alloc(0))];
  }

  /**
   * Most of a large array lies inside its items, where only brackets and strings matter. Goes to the bracket that ends
   * the item, or to a string that the chunk does not end or that holds a line end.
   */
  private skipInside(chunk: Buffer, at: number): number {
    let { depth, entries, line } = this;
    const { length } = chunk;
    for (; at < length; at++) {
      const byte = chunk[at];
      if (byte === 0x22) {
        let end = at + 1;
        for (; end < length; end++) {
          const next = chunk[end];
          if (next === 0x22 || next === 10) break;
          if (next === 0x5c && chunk[end + 1] !== 10) end++;
        }
        if (end >= length || chunk[end] === 10) break;
        at = end;
      } else if (byte === 0x3a) entries++;
      else if (byte === 10) line++;
      else if (byte === 0x7b || byte === 0x5b) depth++;
      else if (byte === 0x7d || byte === 0x5d) {
        if (depth === 1) break;
        depth--;
      }
    }
    this.depth = depth;
    this.entries = entries;
    this.line = line;
    return at;
  }

  /** Whether this byte, which follows a slash or the start of a comment, is part of a comment. */
  private skipsComment(byte: number): boolean {
    if (this.afterSlash) {
      this.afterSlash = false;
      this.commentLine = this.line;
      if (byte === 0x2f || byte === 0x2a) this.comment = byte === 0x2f ? 'line' : 'block';
      else this.startRegex();
      return this.comment !== undefined;
    }
    if (this.comment === 'line') {
      if (byte === 10) this.comment = undefined;
      return byte !== 10;
    }
    if (byte === 10) this.line++;
    if (this.comment === 'block-star' && byte === 0x2f) this.comment = undefined;
    else this.comment = byte === 0x2a ? 'block-star' : 'block';
    return true;
  }

  private startRegex(): void {
    this.closer = 0x2f;
    if (this.partLine !== 0 || !this.startsPart(0x2f)) return;
    this.partLine = this.line;
    this.carried.copy(Buffer.of(0x2f));
  }

  /** Ends what has no closing bracket: a scalar, or a broken line. */
  private endsBefore(byte: number): boolean {
    if (this.place !== 'top') return this.depth <= 0 && this.closer === 0 && (byte === 0x2c || byte === 0x5d);
    if (byte === 10) return this.depth <= 0 || this.closer !== 0;
    // A nested object follows ":", "[" or ",". After anything else, a line that opens one is the next document.
    return byte === 0x7b && this.previous === 10 && !this.expectsValue;
  }

  private startsPart(byte: number): boolean {
    const { place } = this;
    if (place === 'top' && byte === 0x5b) this.place = 'array-start';
    else if (byte === 0x5d && (place === 'array-start' || place === 'after-item')) {
      const isOpen = this.role === 'item';
      this.place = isOpen ? this.outerPlace : 'top';
      if (isOpen) [this.role, this.depth] = ['tail', 2];
      return isOpen;
    } else if (place === 'after-item' && byte === 0x2c) this.place = 'after-comma';
    else if (place === 'after-item') this.fail('not valid JSON: expected "," or "]". Mend the text there.');
    else return true;
    return false;
  }

  private finish(tail: Buffer): JsonPart {
    if (this.carried.length > 0) this.carried.copy(tail);
    const part = {
      bytes: this.carried.length > 0 ? this.carried.take() : tail,
      line: this.partLine,
      entries: this.entries,
      role: this.role,
    };
    if (this.role === 'tail') this.role = undefined;
    this.searchAt = LARGE_OBJECT;
    if (this.place !== 'top') this.place = 'after-item';
    this.partLine = this.entries = this.depth = this.closer = 0;
    this.inCharacterClass = this.isEscaped = false;
    return part;
  }

  private fail(detail: string, line = this.line): never {
    throw new DataError(detail, { file: this.options.file, line });
  }
}
