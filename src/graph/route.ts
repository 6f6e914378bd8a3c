import { DataError } from '../base/errors.js';
import { avalanche } from '../base/hash.js';
import { breathe } from '../base/hooks.js';
import { LIMITS, megabytes } from '../base/limits.js';
import { BLANK, Block, TERM, TRIPLE, VALUE_LENGTH } from '../rdf/blocks/block.js';
import { BlockBuilder } from '../rdf/blocks/block-builder.js';
import { Buckets } from '../spill/buckets.js';
import { bucketsFor } from '../spill/keys.js';
import type { Scratch } from '../spill/scratch.js';
import type { BlockStore } from './block-store.js';

export interface GatherOptions {
  /** Is called with the triples of a subject that is too large to assemble. Without it, such a subject throws. */
  onOversize?: (error: DataError, block: Block, triples: number[]) => void;
}

/** With more buckets than this, the slices of a block get too small to be worth their own terms. */
const MAX_FAN_OUT = 192;
/** A bucket may be this many times its planned size before it is cut again. */
const TOLERANCE = 3;

/** Input that needs two rounds of cutting gets the same fan-out in both, which keeps the slices large. */
function fanOutFor(scratch: Scratch, bytes: number): number {
  const needed = bucketsFor(scratch, bytes);
  return needed > TOLERANCE * MAX_FAN_OUT ? Math.ceil(Math.sqrt(needed)) : Math.min(MAX_FAN_OUT, needed);
}

/** Brings together the triples that have the same owner, a word of a hash, and keeps their order. */
export class Router {
  private readonly slices: Buckets;
  private readonly builder = new BlockBuilder();
  private record = new Int32Array(0);

  /** `bytes` is about how much is to come. */
  constructor(
    private readonly scratch: Scratch,
    private readonly bytes: number,
    private readonly level = 0,
  ) {
    this.slices = new Buckets(scratch, fanOutFor(scratch, bytes));
  }

  /** Cuts a block into a slice for each bucket. A slice is a small block, followed by the owner of each of its triples. */
  scatter(block: Block, owners: ArrayLike<number>): void {
    const { slices, builder } = this;
    const ends = new Int32Array(slices.count + 1);
    const bucketOf = new Int32Array(block.tripleCount);
    for (let triple = 0; triple < bucketOf.length; triple++)
      ends[(bucketOf[triple] = slices.bucketOf(avalanche(owners[triple] ^ this.level))) + 1]++;
    for (let bucket = 1; bucket < ends.length; bucket++) ends[bucket] += ends[bucket - 1];
    const order = new Int32Array(block.tripleCount);
    for (let triple = 0; triple < order.length; triple++) order[ends[bucketOf[triple]]++] = triple;

    // A term's number in the current slice holds while its stamp is that slice's.
    const numbers = new Int32Array(block.termCount);
    const stamps = new Int32Array(block.termCount);
    let stamp = 0;
    const adopt = (term: number): number => {
      if (stamps[term] === stamp) return numbers[term];
      stamps[term] = stamp;
      return (numbers[term] = builder.adopt(block, term));
    };
    for (let bucket = 0, start = 0; bucket < slices.count; start = ends[bucket++]) {
      const triples = order.subarray(start, ends[bucket]);
      if (triples.length === 0) continue;
      stamp++;
      builder.absorb(block, triples, adopt);
      const { words } = builder.finish(true);
      const length = words.length + triples.length;
      if (this.record.length < length) this.record = new Int32Array(length * 2);
      this.record.set(words);
      for (let index = 0; index < triples.length; index++) this.record[words.length + index] = owners[triples[index]];
      slices.append(bucket, this.record.subarray(0, length));
    }
  }

  /** Joins the slices of each bucket into a block. One that is still large is cut again, unless cutting did not help. */
  async gather(result: BlockStore, options: GatherOptions): Promise<void> {
    const { slices, scratch } = this;
    for (let bucket = 0; bucket < slices.count; bucket++) {
      const bytes = slices.bytesIn(bucket);
      if (bucketsFor(scratch, bytes) > TOLERANCE && bytes < this.bytes / 2)
        await this.refine(bucket).gather(result, options);
      else result.add(this.join(bucket, options));
      await breathe(scratch.signal);
    }
    slices.close();
  }

  private refine(bucket: number): Router {
    const { slices, scratch, builder } = this;
    const finer = new Router(scratch, slices.bytesIn(bucket), this.level + 1);
    const owners: number[] = [];
    const flush = (): void => finer.scatter(builder.finish(true), owners.splice(0));
    for (const [slice, sliceOwners] of slicesIn(slices, bucket)) {
      builder.absorb(slice);
      for (let triple = 0; triple < sliceOwners.length; triple++) owners.push(sliceOwners[triple]);
      if (bucketsFor(scratch, 4 * builder.bytes) > 1) flush();
    }
    flush();
    return finer;
  }

  private join(bucket: number, { onOversize }: GatherOptions): Block {
    const { slices, builder } = this;
    const oversize = slices.bytesIn(bucket) > LIMITS.subjectBytes ? findOversize(slices, bucket) : undefined;
    for (const [slice, owners] of slicesIn(slices, bucket)) {
      builder.absorb(slice, oversize && [...owners.keys()].filter((triple) => !oversize.has(owners[triple])));
      for (const [owner, error] of oversize ?? []) {
        if (!onOversize) throw error;
        const triples = [...owners.keys()].filter((triple) => owners[triple] === owner);
        onOversize(error, slice, triples);
      }
    }
    return builder.finish(true);
  }
}

function* slicesIn(slices: Buckets, bucket: number): Generator<[Block, Int32Array]> {
  for (const page of slices.stream(bucket)) {
    for (let at = 0; at < page.length;) {
      const slice = new Block(page.subarray(at, (at += page[at])));
      yield [slice, page.subarray(at, (at += slice.tripleCount))];
    }
  }
}

/** The subjects of a swollen bucket that could never fit one document, by their owner. */
function findOversize(slices: Buckets, bucket: number): Map<number, DataError> {
  const sizes = new Map<number, { bytes: number; subject: string }>();
  for (const [slice, owners] of slicesIn(slices, bucket)) {
    const overhead = (slice.words.length * 4 - slice.heap.length) / slice.tripleCount;
    owners.forEach((owner, triple) => {
      const subject = slice.subject(triple);
      const size = sizes.get(owner) ?? { bytes: 0, subject: 'a blank node' };
      const length = slice.triples[triple * TRIPLE + VALUE_LENGTH];
      size.bytes += overhead + (length < 0 ? slice.text(slice.object(triple)).length : length);
      if (size.subject[0] !== '<' && slice.terms[subject * TERM] === owner && !slice.has(subject, BLANK))
        size.subject = slice.display(subject);
      sizes.set(owner, size);
    });
  }
  const detail = `its statements take over ${megabytes(LIMITS.subjectBytes)}, and a document holds 16 MB. Split the subject.`;
  const oversize = [...sizes].filter(([, { bytes }]) => bytes > LIMITS.subjectBytes);
  return new Map(oversize.map(([owner, { subject }]) => [owner, new DataError(detail, { subject })]));
}
