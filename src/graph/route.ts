import { DataError } from '../base/errors.js';
import { breathe } from '../base/hooks.js';
import { LIMITS, megabytes } from '../base/limits.js';
import type { Buckets } from '../io/buckets.js';
import { BLANK, Block, TERM, TRIPLE, VALUE_LENGTH } from '../rdf/block.js';
import { BlockBuilder } from '../rdf/block-builder.js';
import type { BlockStore } from './block-store.js';

export interface GatherOptions {
  /** Hears of a subject that is too large to assemble, and of its triples. Without it, that is an error. */
  onOversize?: (error: DataError, block: Block, triples: number[]) => void;
}

/**
 * Cuts a block into pieces, one for each bucket, by the `home` of each triple's subject. A piece is a small block,
 * followed by the home of each of its triples.
 */
export function scatter(block: Block, home: Int32Array, pieces: Buckets, builder: BlockBuilder): void {
  const ends = new Int32Array(pieces.count + 1);
  const bucketOf = new Int32Array(block.tripleCount);
  for (let triple = 0; triple < bucketOf.length; triple++)
    ends[(bucketOf[triple] = pieces.bucketOf(home[block.subject(triple)])) + 1]++;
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
  let record = new Int32Array(0);
  for (let bucket = 0, start = 0; bucket < pieces.count; start = ends[bucket++]) {
    const triples = order.subarray(start, ends[bucket]);
    if (triples.length === 0) continue;
    stamp++;
    builder.absorb(block, triples, adopt);
    const { words } = builder.finish(true);
    if (record.length < words.length + triples.length) record = new Int32Array((words.length + triples.length) * 2);
    record.set(words);
    for (let index = 0; index < triples.length; index++)
      record[words.length + index] = home[block.subject(triples[index])];
    pieces.append(bucket, record.subarray(0, words.length + triples.length));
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

/** Joins the pieces of each bucket into a block. `pieces` is closed. */
export async function gather(pieces: Buckets, result: BlockStore, options: GatherOptions): Promise<void> {
  const builder = new BlockBuilder();
  for (let bucket = 0; bucket < pieces.count; bucket++) {
    const oversize = pieces.bytesIn(bucket) > LIMITS.subjectBytes ? findOversize(pieces, bucket) : undefined;
    for (const [piece, homes] of piecesIn(pieces, bucket)) {
      if (!oversize) builder.absorb(piece);
      else {
        const all = [...homes.keys()];
        builder.absorb(
          piece,
          all.filter((triple) => !oversize.has(homes[triple])),
        );
        for (const [home, error] of oversize) {
          if (!options.onOversize) throw error;
          options.onOversize(
            error,
            piece,
            all.filter((triple) => homes[triple] === home),
          );
        }
      }
    }
    result.add(builder.finish(true));
    await breathe(result.scratch.signal);
  }
  pieces.close();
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
