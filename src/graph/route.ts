import { DataError } from '../base/errors.js';
import { avalanche } from '../base/hash.js';
import { breathe } from '../base/hooks.js';
import { LIMITS, megabytes } from '../base/limits.js';
import { Buckets } from '../io/buckets.js';
import { bucketsFor } from '../io/keys.js';
import type { Scratch } from '../io/scratch.js';
import { BLANK, Block, TERM, TRIPLE, VALUE_LENGTH } from '../rdf/block.js';
import { BlockBuilder } from '../rdf/block-builder.js';
import type { BlockStore } from './block-store.js';

export interface GatherOptions {
  /** Hears of a subject that is too large to assemble, and of its triples. Without it, that is an error. */
  onOversize?: (error: DataError, block: Block, triples: number[]) => void;
}

/** With more buckets than this, the pieces of a block get too small to be worth their own terms. */
const MAX_FAN_OUT = 192;
/** A bucket may be this many times its planned size before it is cut again. */
const TOLERANCE = 3;

/** What must be cut twice anyway is cut evenly both times, which keeps the pieces large. */
function fanOutFor(scratch: Scratch, bytes: number): number {
  const needed = bucketsFor(scratch, bytes);
  return needed > TOLERANCE * MAX_FAN_OUT ? Math.ceil(Math.sqrt(needed)) : Math.min(MAX_FAN_OUT, needed);
}

/** Brings together the triples that have the same home, a word of a hash, and keeps their order. */
export class Router {
  private readonly pieces: Buckets;
  private readonly builder = new BlockBuilder();
  private record = new Int32Array(0);

  /** `bytes` is about how much is to come. */
  constructor(
    private readonly scratch: Scratch,
    private readonly bytes: number,
    private readonly level = 0,
  ) {
    this.pieces = new Buckets(scratch, fanOutFor(scratch, bytes));
  }

  /** Cuts a block into a piece for each bucket. A piece is a small block, followed by the home of each of its triples. */
  scatter(block: Block, homes: ArrayLike<number>): void {
    const { pieces, builder } = this;
    const ends = new Int32Array(pieces.count + 1);
    const bucketOf = new Int32Array(block.tripleCount);
    for (let triple = 0; triple < bucketOf.length; triple++)
      ends[(bucketOf[triple] = pieces.bucketOf(avalanche(homes[triple] ^ this.level))) + 1]++;
    for (let bucket = 1; bucket < ends.length; bucket++) ends[bucket] += ends[bucket - 1];
    const order = new Int32Array(block.tripleCount);
    for (let triple = 0; triple < order.length; triple++) order[ends[bucketOf[triple]]++] = triple;

    // A term's number in the current piece holds while its stamp is that piece's.
    const numbers = new Int32Array(block.termCount);
    const stamps = new Int32Array(block.termCount);
    let stamp = 0;
    const adopt = (term: number): number => {
      if (stamps[term] === stamp) return numbers[term];
      stamps[term] = stamp;
      return (numbers[term] = builder.adopt(block, term));
    };
    for (let bucket = 0, start = 0; bucket < pieces.count; start = ends[bucket++]) {
      const triples = order.subarray(start, ends[bucket]);
      if (triples.length === 0) continue;
      stamp++;
      builder.absorb(block, triples, adopt);
      const { words } = builder.finish(true);
      const length = words.length + triples.length;
      if (this.record.length < length) this.record = new Int32Array(length * 2);
      this.record.set(words);
      for (let index = 0; index < triples.length; index++) this.record[words.length + index] = homes[triples[index]];
      pieces.append(bucket, this.record.subarray(0, length));
    }
  }

  /** Joins the pieces of each bucket into a block. One that is still large is cut again, unless cutting did not help. */
  async gather(result: BlockStore, options: GatherOptions): Promise<void> {
    const { pieces, scratch } = this;
    for (let bucket = 0; bucket < pieces.count; bucket++) {
      const bytes = pieces.bytesIn(bucket);
      if (bucketsFor(scratch, bytes) > TOLERANCE && bytes < this.bytes / 2)
        await this.refine(bucket).gather(result, options);
      else result.add(this.join(bucket, options));
      await breathe(scratch.signal);
    }
    pieces.close();
  }

  private refine(bucket: number): Router {
    const { pieces, scratch, builder } = this;
    const finer = new Router(scratch, pieces.bytesIn(bucket), this.level + 1);
    const homes: number[] = [];
    const flush = (): void => finer.scatter(builder.finish(true), homes.splice(0));
    for (const [piece, own] of piecesIn(pieces, bucket)) {
      builder.absorb(piece);
      for (let triple = 0; triple < own.length; triple++) homes.push(own[triple]);
      if (bucketsFor(scratch, 4 * builder.bytes) > 1) flush();
    }
    flush();
    return finer;
  }

  private join(bucket: number, { onOversize }: GatherOptions): Block {
    const { pieces, builder } = this;
    const oversize = pieces.bytesIn(bucket) > LIMITS.subjectBytes ? findOversize(pieces, bucket) : undefined;
    for (const [piece, homes] of piecesIn(pieces, bucket)) {
      builder.absorb(piece, oversize && [...homes.keys()].filter((triple) => !oversize.has(homes[triple])));
      for (const [home, error] of oversize ?? []) {
        if (!onOversize) throw error;
        onOversize(
          error,
          piece,
          [...homes.keys()].filter((triple) => homes[triple] === home),
        );
      }
    }
    return builder.finish(true);
  }
}

function* piecesIn(pieces: Buckets, bucket: number): Generator<[Block, Int32Array]> {
  for (const page of pieces.stream(bucket)) {
    for (let at = 0; at < page.length;) {
      const piece = new Block(page.subarray(at, (at += page[at])));
      yield [piece, page.subarray(at, (at += piece.tripleCount))];
    }
  }
}

/** The subjects of a swollen bucket that could never fit one document, by their home. */
function findOversize(pieces: Buckets, bucket: number): Map<number, DataError> {
  const sizes = new Map<number, { bytes: number; subject: string }>();
  for (const [piece, homes] of piecesIn(pieces, bucket)) {
    const overhead = (piece.words.length * 4 - piece.heap.length) / piece.tripleCount;
    homes.forEach((home, triple) => {
      const subject = piece.subject(triple);
      const size = sizes.get(home) ?? { bytes: 0, subject: 'a blank node' };
      const length = piece.triples[triple * TRIPLE + VALUE_LENGTH];
      size.bytes += overhead + (length < 0 ? piece.text(piece.object(triple)).length : length);
      if (size.subject[0] !== '<' && piece.terms[subject * TERM] === home && !piece.has(subject, BLANK))
        size.subject = piece.display(subject);
      sizes.set(home, size);
    });
  }
  const detail = `its statements take over ${megabytes(LIMITS.subjectBytes)}, and a document holds 16 MB. Split the subject.`;
  const oversize = [...sizes].filter(([, { bytes }]) => bytes > LIMITS.subjectBytes);
  return new Map(oversize.map(([home, { subject }]) => [home, new DataError(detail, { subject })]));
}
