import { mapInOrder } from '../../base/async.js';
import { DataError } from '../../base/errors.js';
import { LIMITS, megabytes } from '../../base/limits.js';
import type { Chunks } from '../../io/input.js';
import type { CollectorOptions, Parsed } from '../blocks/collector.js';
import type { LineChunk, ParsedLines } from './line-parser.js';
import type { ParserPool } from './parser-pool.js';

export interface LineOptions extends CollectorOptions {
  /** The bytes of input in one block. */
  blockBytes: number;
  jobs: number;
  /** Hears of a line that cannot be read. Without it, that is an error. */
  onBadLine?: (error: DataError, text: Uint8Array) => void;
  /** Hears that such a line was the last of its file, and had no line end. */
  onCutShort?: () => void;
}

/** Reads N-Quads and N-Triples, chunk by chunk. */
export async function* readLines(
  source: Chunks,
  pool: ParserPool,
  { file, format, fileNumber }: { file: string } & Pick<LineChunk, 'format' | 'fileNumber'>,
  { onBadLine, onCutShort, blockBytes, jobs }: LineOptions,
): AsyncGenerator<Parsed> {
  const parse = async (bytes: Buffer): Promise<ParsedLines | undefined> =>
    bytes.length === 0 ? undefined : pool.parse({ bytes, format, fileNumber, stopAtError: !onBadLine });
  let [lines, lastBadLine, hasLineEnd] = [0, 0, true];
  const chunks = wholeLines(source, blockBytes, () => (hasLineEnd = false));
  for await (const parsed of mapInOrder(chunks, jobs * 3, parse)) {
    if (!parsed) throw new DataError(TOO_LONG, { file, line: lines + 1 });
    for (const { line, detail, text } of parsed.badLines) {
      const error = new DataError(detail, { file, line: lines + line });
      if (!onBadLine) throw error;
      onBadLine(error, text);
      lastBadLine = lines + line;
    }
    lines += parsed.lines;
    yield parsed;
  }
  if (!hasLineEnd && lastBadLine === lines) onCutShort?.();
}

const TOO_LONG = `this line is longer than ${megabytes(LIMITS.term)}. Is the file N-Quads?`;

/**
 * Cuts the input at the first line end after each `size` bytes, wherever its reads happened to end, so that blocks are
 * the same on every run. An empty chunk stands for a line that is too long.
 */
async function* wholeLines(source: Chunks, size: number, onOpenEnd: () => void): AsyncGenerator<Buffer> {
  let parts: Buffer[] = [];
  let length = 0;
  const take = (): Buffer => {
    const whole = Buffer.allocUnsafeSlow(length + 1);
    let at = 0;
    for (const part of parts) at += part.copy(whole, at);
    [parts, length] = [[], 0];
    // Lines that end in a bare carriage return, as on old Macs.
    if (!whole.subarray(0, at).includes(10)) {
      for (let end = whole.indexOf(13); end >= 0 && end < at; end = whole.indexOf(13, end + 1)) whole[end] = 10;
    }
    if (whole[at - 1] !== 10 && whole[at - 1] !== 13) onOpenEnd();
    if (whole[at - 1] !== 10) whole[at++] = 10;
    return whole.subarray(0, at);
  };
  for await (let chunk of source) {
    while (chunk.length > 0) {
      const cut = lineEnd(chunk, Math.max(0, size - length));
      const part = chunk.subarray(0, cut || chunk.length);
      parts.push(part);
      length += part.length;
      chunk = chunk.subarray(part.length);
      if (length > size + LIMITS.term) {
        const all = Buffer.concat(parts, size);
        parts = [all.subarray(0, all.lastIndexOf(10) + 1)];
        length = parts[0].length;
        if (length > 0) yield take();
        return yield Buffer.alloc(0);
      }
      if (cut === 0) continue;
      const lines = take();
      const end = startOfLastSubject(lines);
      if (end < lines.length) [parts, length] = [[Buffer.from(lines.subarray(end))], lines.length - end];
      yield lines.subarray(0, end);
    }
  }
  if (length > 0) yield take();
}

/**
 * Where the lines about the last named subject start, or the end if that is far back. A subject that lies in one block
 * need not be moved later, and in grouped input its blank nodes follow it.
 */
function startOfLastSubject(lines: Buffer): number {
  let [start, subject]: [number, string?] = [lines.length];
  for (let at = lines.length - 1; at > lines.length * 0.95;) {
    at = lines.lastIndexOf(10, at - 1);
    if (lines[at + 1] !== 0x3c) continue;
    const iri = lines.toString('latin1', at + 1, lines.indexOf(0x3e, at));
    if (subject !== undefined && iri !== subject) return start;
    [start, subject] = [at + 1, iri];
  }
  return lines.length;
}

/** The place after the first line end at or after `from`, or 0. */
function lineEnd(chunk: Buffer, from: number): number {
  const feed = chunk.indexOf(10, from);
  if (feed >= 0) return feed + 1;
  const bare = chunk.indexOf(13, from);
  return bare >= 0 && bare < chunk.length - 1 ? bare + 1 : 0;
}
