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

const LINE_FEED = 10;
const QUOTE = 0x22;
const COMMA = 0x2c;
const SLASH = 0x2f;
const COLON = 0x3a;
const BACKSLASH = 0x5c;
const OPEN_ARRAY = 0x5b;
const CLOSE_ARRAY = 0x5d;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;

/** Sizes are checked at multiples of this, so that what is opened does not depend on where reads happen to end. */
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

/** Most bytes lie in strings, where only a quote, a backslash or a line feed matters. */
function endOfPlainText(chunk: Buffer, at: number): number {
  for (let byte; at < chunk.length && (byte = chunk[at]) !== QUOTE && byte !== BACKSLASH && byte !== LINE_FEED;) at++;
  return at;
}

class Splitter {
  private place: Place = 'top';
  private line = 1;
  private entries = 0;
  private role: JsonPart['role'];
  /** The place to go back to after the array of an opened object. */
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
      if (!isShell && this.isInsideItem() && (at = this.skipInside(chunk, at)) === chunk.length) break;
      const byte = chunk[at];
      if (this.afterSlash || this.comment) {
        if (this.partLine === 0) start = at;
        if (this.skipsComment(byte)) continue;
      }
      if (this.partLine !== 0 && this.endsBefore(byte)) parts.push(this.finish(chunk.subarray(start, at)));
      if (byte === LINE_FEED) this.line++;
      if (byte === SLASH && isShell && this.closer === 0) {
        this.afterSlash = true;
        continue;
      }
      if (this.partLine === 0) {
        if (byte <= 32 || !this.startsPart(byte)) continue;
        this.partLine = this.line;
        start = at;
      }
      if (byte > 32) this.expectsValue = byte === COLON || byte === OPEN_ARRAY || byte === COMMA;
      if (this.closer !== 0) this.readQuoted(byte);
      else if (byte === QUOTE) {
        this.closer = byte;
        at = endOfPlainText(chunk, at + 1) - 1;
      } else if (this.readUnquoted(byte)) parts.push(this.finish(chunk.subarray(start, at + 1)));
    }
    if (this.partLine !== 0) this.carry(chunk, start);
    return parts;
  }

  openIfLarge(key: string): JsonPart[] {
    const { carried } = this;
    if (this.role || carried.length < this.searchAt || carried.bytes[0] !== OPEN_OBJECT) return [];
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
    if (this.afterSlash) this.skipsComment(LINE_FEED);
    if (this.comment && this.comment !== 'line')
      this.fail('this comment never ends. Is the file cut short?', this.commentLine);
    if (this.place !== 'top') this.fail('the file ends inside an array. Is it cut short?');
    return this.partLine === 0 ? [] : [this.finish(Buffer.alloc(0))];
  }

  /** Keeps the start of a part that the next chunk continues. */
  private carry(chunk: Buffer, start: number): void {
    const { limit, remedy } = this.options;
    this.carried.copy(chunk, start);
    if (this.carried.length > limit)
      this.fail(`this JSON value is larger than ${megabytes(limit)}. ${remedy}`, this.partLine);
  }

  /** Reads a byte of a string or a regular expression. */
  private readQuoted(byte: number): void {
    if (this.isEscaped) this.isEscaped = false;
    else if (byte === BACKSLASH) this.isEscaped = true;
    else if (byte === this.closer && !this.inCharacterClass) this.closer = 0;
    else if (this.closer === SLASH && (byte === OPEN_ARRAY || byte === CLOSE_ARRAY))
      this.inCharacterClass = byte === OPEN_ARRAY;
  }

  /** Reads any other byte. Returns true if it is the bracket that ends the part. */
  private readUnquoted(byte: number): boolean {
    if ((byte === 0x27 || byte === 0x60) && this.options.isShell) this.closer = byte;
    else if (byte === COLON) this.entries++;
    else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) this.depth++;
    else if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) return --this.depth === 0;
    return false;
  }

  private isInsideItem(): boolean {
    return this.depth > 0 && this.closer === 0 && this.place !== 'top';
  }

  /**
   * Most of a large array lies inside its items, where only brackets and strings matter. Stops at the bracket that
   * ends the item, or at a string that runs past the end of the line or of the chunk.
   */
  private skipInside(chunk: Buffer, at: number): number {
    let { depth, entries, line } = this;
    const { length } = chunk;
    for (; at < length; at++) {
      const byte = chunk[at];
      if (byte === QUOTE) {
        let end = at + 1;
        for (; end < length; end++) {
          const next = chunk[end];
          if (next === QUOTE || next === LINE_FEED) break;
          if (next === BACKSLASH && chunk[end + 1] !== LINE_FEED) end++;
        }
        if (end >= length || chunk[end] === LINE_FEED) break;
        at = end;
      } else if (byte === COLON) entries++;
      else if (byte === LINE_FEED) line++;
      else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) depth++;
      else if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) {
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
      if (byte === SLASH || byte === 0x2a) this.comment = byte === SLASH ? 'line' : 'block';
      else this.startRegex();
      return this.comment !== undefined;
    }
    if (this.comment === 'line') {
      if (byte === LINE_FEED) this.comment = undefined;
      return byte !== LINE_FEED;
    }
    if (byte === LINE_FEED) this.line++;
    if (this.comment === 'block-star' && byte === SLASH) this.comment = undefined;
    else this.comment = byte === 0x2a ? 'block-star' : 'block';
    return true;
  }

  private startRegex(): void {
    this.closer = SLASH;
    if (this.partLine !== 0 || !this.startsPart(SLASH)) return;
    this.partLine = this.line;
    this.carried.copy(Buffer.of(SLASH));
  }

  /** Whether a part with no closing bracket ends before this byte. Such a part is a scalar or a broken line. */
  private endsBefore(byte: number): boolean {
    if (this.place !== 'top') return this.depth <= 0 && this.closer === 0 && (byte === COMMA || byte === CLOSE_ARRAY);
    if (byte === LINE_FEED) return this.depth <= 0 || this.closer !== 0;
    // A nested object follows ":", "[" or ",". After anything else, a line that opens one is the next document.
    return byte === OPEN_OBJECT && this.previous === LINE_FEED && !this.expectsValue;
  }

  private startsPart(byte: number): boolean {
    const { place } = this;
    if (place === 'top' && byte === OPEN_ARRAY) this.place = 'array-start';
    else if (byte === CLOSE_ARRAY && (place === 'array-start' || place === 'after-item')) {
      const isOpen = this.role === 'item';
      this.place = isOpen ? this.outerPlace : 'top';
      if (isOpen) [this.role, this.depth] = ['tail', 2];
      return isOpen;
    } else if (place === 'after-item' && byte === COMMA) this.place = 'after-comma';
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
