import { mapInOrder } from '../../base/async.js';
import type { Chunks } from '../../io/input.js';
import type { Parsed } from '../blocks/collector.js';
import { FILE_START, type BaseOptions, type Continuation } from './n3-parser.js';
import type { ParserPool } from './parser-pool.js';
import type { Piece } from './piece.js';

/** The likely end of a statement. A full stop after a letter does not count, as it may be prose in a long string. */
const LIKELY_END = /[ \t>"\])]\.[ \t]*\r?\n/;

const GRAPH_END = /\}[ \t]*\r?\n/;
/** A line that starts a named node in RDF/XML. */
const NODE_START = /\n([ \t]*)<[\w.:-]+\s+[\w.-]+:about=/g;
/** Most often a cut is found within this many bytes. */
const FIRST_SEARCH = 32 * 1024;

/** The place in some text where a statement seems to start. */
function likelyCut(text: string, format: Piece['format']): number | undefined {
  if (format !== 'rdfxml') {
    const match = (format === 'trig' && GRAPH_END.exec(text)) || LIKELY_END.exec(text);
    return match ? match.index + match[0].length : undefined;
  }
  // The node that is indented least is likely to lie in no other.
  const [best] = [...text.matchAll(NODE_START)].sort((a, b) => a[1].length - b[1].length);
  return best && best.index + 1;
}

/**
 * Parsing Turtle, TriG or RDF/XML takes much of a load's time, so a file is cut where statements seem to end, and the pieces
 * are parsed side by side. A cut was right if the piece before it parses to its end. From the first piece that does not,
 * the caller reads the `rest` with one parser, which also reports any error.
 */
export class Pieces {
  /** Where the rest starts. */
  position = FILE_START;
  private readonly source: AsyncIterator<Buffer>;
  /** Pieces that are cut but not yet known to be right, and the input after them. */
  private readonly unconfirmed: Buffer[] = [];
  private uncut: Buffer[] = [];
  private isAtEnd = false;
  private failure?: { error: unknown };

  constructor(
    source: Chunks,
    private readonly size: number,
  ) {
    this.source = source[Symbol.asyncIterator]();
  }

  async *read(
    pool: ParserPool,
    jobs: number,
    { format, fileNumber }: Pick<Piece, 'format' | 'fileNumber'>,
    base: BaseOptions,
  ): AsyncGenerator<Parsed> {
    // A piece is parsed under the latest prefixes that are known, and again if those before it turn out otherwise.
    let guess = this.position.declarations;
    let number = 0;
    const attempts = mapInOrder(this.cut(format), jobs * 3, async (bytes) => {
      const after: Continuation = { declarations: guess, piece: number++, line: 1 };
      const piece = {
        bytes: new Uint8Array(bytes),
        format,
        fileNumber,
        baseIri: base.baseIri,
        after,
        isLast: this.isAtEnd,
      };
      const parsed = await pool.parse(piece);
      if (parsed.next && parsed.next.declarations !== after.declarations) guess = parsed.next.declarations;
      return { piece, parsed };
    });
    for await (const { piece, parsed: guessed } of attempts) {
      const { declarations, line } = this.position;
      const isRight = piece.after.declarations === declarations;
      const parsed = isRight ? guessed : pool.parseHere({ ...piece, after: { ...piece.after, declarations } });
      if (!parsed.next) return;
      this.unconfirmed.shift();
      this.position = { ...parsed.next, line: line + parsed.next.line - 1 };
      if (!isRight) guess = this.position.declarations;
      if (parsed.hasRelativeIri) base.onRelativeIri?.();
      for (const declared of parsed.prefixes) base.onPrefix?.(...declared);
      yield parsed;
      // Each piece starts by reading these again.
      if (this.position.declarations.length > this.size / 4) return;
    }
  }

  get hasRest(): boolean {
    return !this.isAtEnd || this.unconfirmed.length > 0;
  }

  async *rest(): AsyncGenerator<Buffer> {
    yield* this.unconfirmed.splice(0);
    yield* this.uncut.splice(0);
    if (this.failure) throw this.failure.error;
    for (let next; !(next = await this.source.next()).done;) yield next.value;
  }

  async close(): Promise<void> {
    await this.source.return?.();
  }

  /** Cuts in the same places on every run, wherever the reads end. */
  private async *cut(format: Piece['format']): AsyncGenerator<Buffer> {
    const { size } = this;
    while (await this.readAhead(2 * size)) {
      const bytes = this.uncut.length === 1 ? this.uncut[0] : Buffer.concat(this.uncut);
      const within = (length: number): number | undefined =>
        likelyCut(bytes.toString('latin1', size, size + length), format);
      const place = within(Math.min(size, FIRST_SEARCH)) ?? within(size);
      if (place === undefined) return;
      const end = size + place;
      this.uncut = [bytes.subarray(end)];
      this.unconfirmed.push(bytes.subarray(0, end));
      yield bytes.subarray(0, end);
    }
    if (this.failure) return;
    this.isAtEnd = true;
    const last = Buffer.concat(this.uncut.splice(0));
    this.unconfirmed.push(last);
    yield last;
  }

  /** A read error is kept for `rest` to throw, because the text before it may hold an earlier error. */
  private async readAhead(length: number): Promise<boolean> {
    try {
      for (let held = this.uncut.reduce((sum, chunk) => sum + chunk.length, 0); held < length;) {
        const next = await this.source.next();
        if (next.done) return false;
        this.uncut.push(next.value);
        held += next.value.length;
      }
      return true;
    } catch (error) {
      this.failure = { error };
      return false;
    }
  }
}
