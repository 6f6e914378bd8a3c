import { asBuffer, ByteWriter, sameBytes, viewOf } from '../../base/bytes.js';
import { hashBytes } from '../../base/hash.js';
import {
  BLANK,
  Block,
  FLAGS,
  HEADER,
  LANGUAGE,
  SHARED,
  TERM,
  TEXT_LENGTH,
  TEXT_START,
  TRIPLE,
  VALUE_LENGTH,
} from './block.js';

const IRI_SEED = 0;
const LANGUAGE_SEED = -1;

/** Takes uncleared memory from Node's pool. A fresh array would cost more than the whole of a small document. */
function pooled(length: number): Int32Array {
  const { buffer, byteOffset } = Buffer.allocUnsafe(length * 4);
  return new Int32Array(buffer, byteOffset, length);
}

function grown(array: Int32Array): Int32Array {
  const larger = new Int32Array(array.length * 2);
  larger.set(array);
  return larger;
}

/** Collects triples into a block, storing each distinct term once. */
export class BlockBuilder {
  terms: Int32Array = pooled(64 * TERM);
  termCount = 0;
  tripleCount = 0;
  /** The text of terms and literals. */
  readonly heap = new ByteWriter();
  private triples: Int32Array = pooled(64 * TRIPLE);
  private slots: Int32Array = pooled(128).fill(-1);
  private brief = new Int32Array(0);
  private readonly key = new Int32Array(4);
  private readonly encoded = new ByteWriter();
  private readonly genid?: DataView;

  /** IRIs that start with `genid` are taken for the blank nodes that they stand for. */
  constructor(genid?: string) {
    this.genid = genid === undefined ? undefined : viewOf(Buffer.from(genid));
  }

  get bytes(): number {
    return (this.termCount * TERM + this.tripleCount * TRIPLE) * 4 + this.heap.length;
  }

  iriFrom(view: DataView, start: number, end: number): number {
    const { genid } = this;
    hashBytes(view, start, end, IRI_SEED, this.key);
    const isSkolem = genid && end - start > genid.byteLength && sameBytes(view, start, genid, 0, genid.byteLength);
    return this.intern(this.key, 0, isSkolem ? BLANK : 0, view, start, end);
  }

  /** `fileNumber`, from 1 up, keeps the labels of different files apart. */
  blankFrom(view: DataView, start: number, end: number, fileNumber: number): number {
    hashBytes(view, start, end, fileNumber, this.key);
    return this.intern(this.key, 0, BLANK, view, 0, 0);
  }

  languageFrom(view: DataView, start: number, end: number): number {
    hashBytes(view, start, end, LANGUAGE_SEED, this.key);
    return this.intern(this.key, 0, LANGUAGE, view, start, end);
  }

  iri(text: string): number {
    const { view, length } = this.encode(text);
    return this.iriFrom(view, 0, length);
  }

  blank(label: string, fileNumber: number): number {
    const { view, length } = this.encode(label);
    return this.blankFrom(view, 0, length, fileNumber);
  }

  /** The IRI that is the texts of two terms, with a space between them. */
  pair(first: number, second: number): number {
    const { encoded, terms, heap } = this;
    encoded.length = 0;
    for (let term = first, part = 0; part < 2; term = second, part++) {
      const start = terms[term * TERM + TEXT_START];
      encoded.copyView(heap.view, start, start + terms[term * TERM + TEXT_LENGTH]);
      encoded.byte(0x20);
    }
    return this.iriFrom(encoded.view, 0, encoded.length - 1);
  }

  /** A blank node by its key, which no subject may embed. */
  sharedBlank(key: Int32Array): number {
    return this.intern(key, 0, BLANK | SHARED, this.heap.view, 0, 0);
  }

  language(tag: string): number {
    const { view, length } = this.encode(tag);
    return this.languageFrom(view, 0, length);
  }

  text(term: number): string {
    const start = this.terms[term * TERM + TEXT_START];
    return this.heap.bytes.toString('utf8', start, start + this.terms[term * TERM + TEXT_LENGTH]);
  }

  isBlank(term: number): boolean {
    return (this.terms[term * TERM + FLAGS] & BLANK) !== 0;
  }

  mark(term: number, flags: number): void {
    this.terms[term * TERM + FLAGS] |= flags;
  }

  /** The number that a term of another block has here. */
  adopt(from: Block, term: number): number {
    const at = term * TERM;
    const start = from.terms[at + TEXT_START];
    return this.intern(from.terms, at, from.terms[at + FLAGS], from.view, start, start + from.terms[at + TEXT_LENGTH]);
  }

  /** For a literal, whose text is already on the heap, `object` is its datatype or language. */
  add(subject: number, predicate: number, object: number, valueStart = 0, valueLength = -1): void {
    const at = this.tripleCount++ * TRIPLE;
    if (at === this.triples.length) this.triples = grown(this.triples);
    const { triples } = this;
    triples[at] = subject;
    triples[at + 1] = predicate;
    triples[at + 2] = object;
    triples[at + 3] = valueStart;
    triples[at + 4] = valueLength;
  }

  /** Adds a triple with the literal, if any, of another block's triple. */
  addLike(from: Block, triple: number, subject: number, predicate: number, object: number): void {
    const start = this.heap.length;
    if (from.isLiteral(triple)) this.heap.copyView(from.view, from.valueStart(triple), from.valueEnd(triple));
    this.add(subject, predicate, object, start, from.triples[triple * TRIPLE + VALUE_LENGTH]);
  }

  /** A function that gives the terms of another block their numbers here, adopting each when first asked. */
  adopter(from: Block, known: Int32Array = new Int32Array(from.termCount)): (term: number) => number {
    return (term) => (known[term] ||= this.adopt(from, term) + 1) - 1;
  }

  /** Copies triples of another block: those listed, or all. */
  absorb(from: Block, triples?: ArrayLike<number>, adopt = this.adopter(from)): void {
    for (let index = 0, count = triples?.length ?? from.tripleCount; index < count; index++) {
      const triple = triples ? triples[index] : index;
      this.addLike(
        from,
        triple,
        adopt(from.subject(triple)),
        adopt(from.predicate(triple)),
        adopt(from.object(triple)),
      );
    }
  }

  /** The block so far; the builder starts again. With `isBrief`, it is valid only until the next such call. */
  finish(isBrief = false): Block {
    const triplesStart = HEADER + this.termCount * TERM;
    const heapStart = triplesStart + this.tripleCount * TRIPLE;
    const length = heapStart + ((this.heap.length + 3) >> 2);
    if (isBrief && this.brief.length < length) this.brief = new Int32Array(Math.ceil(length * 1.2));
    const words = isBrief ? this.brief.subarray(0, length) : new Int32Array(Buffer.allocUnsafeSlow(length * 4).buffer);
    words.set([length, this.termCount, this.tripleCount, heapStart]);
    words.set(this.terms.subarray(0, this.termCount * TERM), HEADER);
    words.set(this.triples.subarray(0, this.tripleCount * TRIPLE), triplesStart);
    this.heap.bytes.copy(asBuffer(words), heapStart * 4, 0, this.heap.length);
    this.clearSlots();
    this.termCount = this.tripleCount = this.heap.length = 0;
    return new Block(words);
  }

  private encode(text: string): ByteWriter {
    this.encoded.length = 0;
    this.encoded.text(text);
    return this.encoded;
  }

  private intern(key: Int32Array, at: number, flags: number, view: DataView, start: number, end: number): number {
    const { slots, terms } = this;
    const mask = slots.length - 1;
    let slot = key[at + 1] & mask;
    for (let term; (term = slots[slot]) >= 0; slot = (slot + 1) & mask) {
      const known = term * TERM;
      if (terms[known] !== key[at] || terms[known + 1] !== key[at + 1] || terms[known + 2] !== key[at + 2]) continue;
      // The hash is not proof against a crafted pair of IRIs, so their text is compared too.
      if (terms[known + TEXT_LENGTH] !== end - start) continue;
      if (!sameBytes(this.heap.view, terms[known + TEXT_START], view, start, end - start)) continue;
      terms[known + FLAGS] |= flags;
      return term;
    }
    const term = (slots[slot] = this.termCount++);
    const place = term * TERM;
    terms[place] = key[at];
    terms[place + 1] = key[at + 1];
    terms[place + 2] = key[at + 2];
    terms[place + TEXT_START] = this.heap.length;
    terms[place + TEXT_LENGTH] = end - start;
    terms[place + FLAGS] = flags;
    if (end > start) this.heap.copyView(view, start, end);
    if (place + TERM === terms.length) this.grow();
    return term;
  }

  /** After a small block only its slots are cleared, because an earlier block may have made the table large. */
  private clearSlots(): void {
    const { slots } = this;
    if (this.termCount * 16 > slots.length) return void slots.fill(-1);
    const mask = slots.length - 1;
    for (let term = 0; term < this.termCount; term++) {
      for (let slot = this.terms[term * TERM + 1] & mask; slots[slot] >= 0; slot = (slot + 1) & mask) slots[slot] = -1;
    }
  }

  private grow(): void {
    this.terms = grown(this.terms);
    this.slots = new Int32Array(this.slots.length * 2).fill(-1);
    const mask = this.slots.length - 1;
    for (let term = 0; term < this.termCount; term++) {
      let slot = this.terms[term * TERM + 1] & mask;
      while (this.slots[slot] >= 0) slot = (slot + 1) & mask;
      this.slots[slot] = term;
    }
  }
}
