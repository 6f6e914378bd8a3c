import { countLines } from '../base/bytes.js';
import { DataError } from '../base/errors.js';
import type { Chunks } from './input.js';

const [LINE_FEED, QUOTE, COMMA, COLON, BACKSLASH] = [0x0a, 0x22, 0x2c, 0x3a, 0x5c];
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];

/** No key of a path is longer, so a longer string is not kept. */
const LONGEST_KEY = 4096;

/**
 * Passes on only the arrays that lie at a path in the objects of a JSON text, such as `data.items` in an API's reply. Of the
 * rest it keeps the line feeds, so that lines keep their numbers. It holds none of the text, which may be of any size.
 */
export async function* arraysAt(chunks: Chunks, path: readonly string[], file: string): AsyncGenerator<Buffer> {
  const finder = new ArrayFinder(path);
  for await (const chunk of chunks) yield Buffer.concat(finder.write(chunk));
  if (finder.depth !== 0) throw new DataError('the file ends inside an object. Is it cut short?', { file });
  if (!finder.hasFound)
    throw new DataError(`it has no array under ${path.join('.')}. Mend @records, or the iterator of the mapping.`, {
      file,
    });
}

class ArrayFinder {
  depth = 0;
  hasFound = false;
  /** How many of the open objects lie on the path. */
  private matched = 0;
  private isInArray = false;
  private isInString = false;
  private isEscaped = false;
  /** The latest string that may be a key on the path, with its quotes. */
  private key: number[] = [];
  /** Whether the next value stands under the next key of the path. */
  private isWanted = false;

  constructor(private readonly path: readonly string[]) {}

  write(chunk: Buffer): Buffer[] {
    const kept: Buffer[] = [];
    let start = 0;
    const passTo = (end: number): void => {
      const part = chunk.subarray(start, (start = end));
      kept.push(this.isInArray ? part : Buffer.alloc(countLines(part, part.length), LINE_FEED));
    };
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at];
      if (this.isInString) this.readQuoted(byte);
      else if (byte === QUOTE) {
        this.isInString = true;
        if (this.depth === this.matched) this.key = [QUOTE];
      } else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) {
        if (!this.opens(byte)) continue;
        passTo(at);
        this.isInArray = this.hasFound = true;
      } else if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) {
        this.matched = Math.min(this.matched, --this.depth);
        if (!this.isInArray || this.depth > this.matched) continue;
        passTo(at + 1);
        this.isInArray = false;
      } else if (this.depth === this.matched && (byte === COLON || byte === COMMA))
        this.isWanted = byte === COLON && this.isAtKey();
    }
    passTo(chunk.length);
    return kept;
  }

  private readQuoted(byte: number): void {
    if (this.depth === this.matched && this.key.length < LONGEST_KEY) this.key.push(byte);
    this.isInString = this.isEscaped || byte !== QUOTE;
    this.isEscaped = !this.isEscaped && byte === BACKSLASH;
  }

  /** Enters an object or an array. Returns true if it is the array that is looked for. */
  private opens(byte: number): boolean {
    const isOnPath = this.depth === 0 || (this.depth === this.matched && this.isWanted);
    const isLast = this.depth++ === this.path.length;
    this.isWanted = false;
    if (isOnPath && !isLast && byte === OPEN_OBJECT) this.matched++;
    return isOnPath && isLast && byte === OPEN_ARRAY;
  }

  private isAtKey(): boolean {
    try {
      return JSON.parse(Buffer.from(this.key).toString()) === this.path[this.matched - 1];
    } catch {
      return false;
    }
  }
}
