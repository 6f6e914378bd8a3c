import { ByteWriter } from '../base/bytes.js';
import { DataError } from '../base/errors.js';
import { megabytes } from '../base/limits.js';
import type { Chunks } from './input.js';

/** One value of a longer JSON text. It is not yet known to be valid, as JSON or as UTF-8. */
export interface JsonPart {
  bytes: Buffer;
  line: number;
}

export interface SplitOptions {
  file: string;
  /** The most bytes in one part, and the remedy for a larger one. */
  limit: number;
  remedy: string;
  /** The text starts inside an array, just after its `[`, and that array is the last entry of an object. */
  insideObject?: boolean;
  firstLine?: number;
  /** The text may have the shell's quotes, regular expressions and comments, in which brackets do not count. */
  isShell?: boolean;
}

/** Where the splitter is between parts. */
type Place = 'top' | 'array-start' | 'after-item' | 'after-comma' | 'after-array' | 'end';

/** Yields the values of a sequence (one a line, or pretty-printed) or the items of an array, one at a time. */
export async function* splitJson(chunks: Chunks, options: SplitOptions): AsyncGenerator<JsonPart[]> {
  const splitter = new Splitter(options);
  for await (const chunk of chunks) yield splitter.write(chunk);
  yield splitter.end();
}

class Splitter {
  private place: Place;
  private line: number;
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

  constructor(private readonly options: SplitOptions) {
    this.place = options.insideObject ? 'array-start' : 'top';
    this.line = options.firstLine ?? 1;
  }

  write(chunk: Buffer): JsonPart[] {
    const parts: JsonPart[] = [];
    let start = 0;
    const { isShell } = this.options;
    for (let at = 0; at < chunk.length; this.previous = chunk[at++]) {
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

  end(): JsonPart[] {
    if (this.afterSlash) this.skipsComment(10);
    if (this.comment && this.comment !== 'line')
      this.fail('this comment never ends. Is the file cut short?', this.commentLine);
    if (this.place !== 'top' && this.place !== 'end') this.fail('the file ends inside an array. Is it cut short?');
    return this.partLine === 0 ? [] : [this.finish(Buffer.alloc(0))];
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
      this.place = this.options.insideObject ? 'after-array' : 'top';
    } else if (place === 'after-item' && byte === 0x2c) this.place = 'after-comma';
    else if (place === 'after-array' && byte === 0x7d) this.place = 'end';
    else if (place === 'after-array') this.fail(`an entry follows the large array. ${this.options.remedy}`);
    else if (place === 'after-item') this.fail('not valid JSON: expected "," or "]". Mend the text there.');
    else if (place === 'end') this.fail('not valid JSON: text follows the closing brace. Remove it.');
    else return true;
    return false;
  }

  private finish(tail: Buffer): JsonPart {
    if (this.carried.length > 0) this.carried.copy(tail);
    const part = { bytes: this.carried.length > 0 ? this.carried.take() : tail, line: this.partLine };
    if (this.place !== 'top') this.place = 'after-item';
    this.partLine = this.depth = this.closer = 0;
    this.inCharacterClass = this.isEscaped = false;
    return part;
  }

  private fail(detail: string, line = this.line): never {
    throw new DataError(detail, { file: this.options.file, line });
  }
}
