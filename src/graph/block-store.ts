import { breathe } from '../base/hooks.js';
import { Block, TRIPLE, TRIPLE_COUNT } from '../rdf/blocks/block.js';
import { BlockBuilder } from '../rdf/blocks/block-builder.js';
import { Buckets } from '../spill/buckets.js';
import { bucketsFor, Table } from '../spill/keys.js';
import { type Scratch, Shelf, type Shelved } from '../spill/scratch.js';

/** Blocks in order, in memory or spilled. */
export class BlockStore {
  private shelf: Shelf;
  private shelved: Shelved[] = [];
  /** By block: the runs of triples that are kept, as starts and ends. */
  private gaps = new Map<number, Shelved>();
  private termCount = 0;

  constructor(readonly scratch: Scratch) {
    this.shelf = new Shelf(scratch);
  }

  get count(): number {
    return this.shelved.length;
  }

  get bytes(): number {
    return this.shelved.reduce((sum, { length }) => sum + length, 0);
  }

  add(block: Block): void {
    if (block.tripleCount === 0) return;
    this.shelved.push(this.shelf.put(block.words));
    this.termCount += block.termCount;
  }

  replace(number: number, block: Block): void {
    this.shelved[number] = this.shelf.put(block.words);
    this.gaps.delete(number);
  }

  /** Drops all but some triples of a block, given in order. Rather than store it again, this notes the gaps. */
  keepOnly(number: number, block: Block, triples: Int32Array): void {
    if (triples.length === 0) return this.replace(number, new BlockBuilder().finish());
    const runs: number[] = [];
    for (let index = 0; index < triples.length; index++) {
      if (runs.at(-1) === triples[index]) runs[runs.length - 1]++;
      else runs.push(triples[index], triples[index] + 1);
    }
    if (this.gaps.has(number)) this.replace(number, block);
    this.gaps.set(number, this.shelf.put(Int32Array.from(runs)));
  }

  /** Moves every block to a new store, with no copy. */
  takeAll(): BlockStore {
    const other = new BlockStore(this.scratch);
    [this.shelf, other.shelf] = [other.shelf, this.shelf];
    [this.shelved, other.shelved] = [other.shelved, this.shelved];
    [this.gaps, other.gaps] = [other.gaps, this.gaps];
    [this.termCount, other.termCount] = [other.termCount, this.termCount];
    return other;
  }

  /** A copy, which the caller may change. */
  get(number: number): Block {
    return this.withoutGaps(number, new Int32Array(this.shelf.get(this.shelved[number]).buffer));
  }

  /** Visits the blocks that the store has now. Each is valid only during its visit, as their memory is reused. */
  async each(visit: (block: Block, number: number) => void | Promise<void>): Promise<void> {
    let buffer = Buffer.allocUnsafeSlow(0);
    for (let number = 0, count = this.count; number < count; number++) {
      const shelved = this.shelved[number];
      if (buffer.length < shelved.length) buffer = Buffer.allocUnsafeSlow(Math.ceil(shelved.length * 1.2));
      this.shelf.readInto(shelved, buffer, 0);
      await visit(this.withoutGaps(number, new Int32Array(buffer.buffer, 0, shelved.length / 4)), number);
      await breathe(this.scratch.signal);
    }
  }

  /** An empty table with enough buckets for a record about each term. */
  table(width: number): Table {
    return new Table(this.scratch, bucketsFor(this.scratch, this.termCount * 32), width, this.termCount * width);
  }

  /** A bucket for each block, to carry results back to it. */
  mailboxes(): Buckets {
    return new Buckets(this.scratch, Math.max(1, this.count));
  }

  close(): void {
    this.shelf.close();
  }

  private withoutGaps(number: number, words: Int32Array): Block {
    const block = new Block(words);
    const kept = this.gaps.get(number);
    if (!kept) return block;
    const runs = new Int32Array(this.shelf.get(kept).buffer);
    let count = 0;
    for (let run = 0; run < runs.length; run += 2) {
      block.triples.copyWithin(count * TRIPLE, runs[run] * TRIPLE, runs[run + 1] * TRIPLE);
      count += runs[run + 1] - runs[run];
    }
    words[TRIPLE_COUNT] = count;
    return new Block(words);
  }
}
