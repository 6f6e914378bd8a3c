import { asBuffer, sameBytes, viewOf } from '../../base/bytes.js';
import { hashText, hexOf } from '../../base/hash.js';

/** A term is six words: a key of three, then these. */
export const TERM = 6;
export const TEXT_START = 3;
export const TEXT_LENGTH = 4;
export const FLAGS = 5;

export const BLANK = 1;
export const LANGUAGE = 2;
/** A blank node that is used more than once, though perhaps not in this block. */
export const SHARED = 4;
export const GRAPH_NAME = 8;
/** A node whose statements were copied here, for the documents that embed it. */
export const COPY = 16;
/** A named node that some document embeds. */
export const EMBEDDED = 32;

/** A triple is five words. For a literal, OBJECT is its datatype or language; for a node, VALUE_LENGTH is -1. */
export const TRIPLE = 5;
export const SUBJECT = 0;
const PREDICATE = 1;
const OBJECT = 2;
const VALUE_START = 3;
export const VALUE_LENGTH = 4;

/** The header's words: the block's length, its terms, its triples, and where its text starts. */
export const HEADER = 4;
const TERM_COUNT = 1;
export const TRIPLE_COUNT = 2;
const HEAP_START = 3;

/** The predicate that marks a node of which a statement could not be taken. It is no IRI, so no input can hold it. */
export const DAMAGED = '!';

/** Predicates that say where a node's statements lie, when graphs are kept: see graph/named-graphs.ts. */
export const IN_GRAPH = '@graph';
export const PART = '@part';

export function isGraphMark(predicate: string): boolean {
  return predicate === IN_GRAPH || predicate === PART;
}

export function blankLabel(terms: Int32Array, term: number): string {
  return `_:n${hexOf(terms, term * TERM, 3)}`;
}

/** The inverse of `blankLabel`. */
export function keyOfLabel(label: string): Int32Array {
  return Int32Array.from([3, 11, 19], (at) => Number.parseInt(label.slice(at, at + 8), 16));
}

/**
 * Some thousands of triples in one flat array, which can be spilled or sent to a thread as it is. Terms and triples are
 * known by their number. A blank node has no label, only a key hashed from its file and label.
 */
export class Block {
  readonly termCount: number;
  readonly tripleCount: number;
  readonly terms: Int32Array;
  readonly triples: Int32Array;
  readonly heap: Buffer;
  readonly view: DataView;

  constructor(readonly words: Int32Array) {
    this.termCount = words[TERM_COUNT];
    this.tripleCount = words[TRIPLE_COUNT];
    const triplesStart = HEADER + this.termCount * TERM;
    this.terms = words.subarray(HEADER, triplesStart);
    this.triples = words.subarray(triplesStart, triplesStart + this.tripleCount * TRIPLE);
    this.heap = asBuffer(words.subarray(words[HEAP_START]));
    this.view = viewOf(this.heap);
  }

  has(term: number, flag: number): boolean {
    return (this.terms[term * TERM + FLAGS] & flag) !== 0;
  }

  mark(term: number, flag: number): void {
    this.terms[term * TERM + FLAGS] |= flag;
  }

  /** An IRI or a language tag. */
  text(term: number): string {
    return this.heap.toString('utf8', this.textStart(term), this.textEnd(term));
  }

  textStart(term: number): number {
    return this.terms[term * TERM + TEXT_START];
  }

  textEnd(term: number): number {
    return this.terms[term * TERM + TEXT_START] + this.terms[term * TERM + TEXT_LENGTH];
  }

  startsWith(term: number, prefix: DataView): boolean {
    const { byteLength } = prefix;
    return (
      this.terms[term * TERM + TEXT_LENGTH] >= byteLength &&
      sameBytes(this.view, this.terms[term * TERM + TEXT_START], prefix, 0, byteLength)
    );
  }

  /** A node as N-Quads and messages write it. */
  display(term: number): string {
    return this.has(term, BLANK) ? blankLabel(this.terms, term) : `<${this.text(term)}>`;
  }

  /** The number of an IRI, or -1. */
  find(iri: string): number {
    const [a, b, c] = hashText(iri);
    const { terms } = this;
    for (let at = 0; at < terms.length; at += TERM)
      if (terms[at] === a && terms[at + 1] === b && terms[at + 2] === c) return at / TERM;
    return -1;
  }

  subject(triple: number): number {
    return this.triples[triple * TRIPLE + SUBJECT];
  }

  predicate(triple: number): number {
    return this.triples[triple * TRIPLE + PREDICATE];
  }

  object(triple: number): number {
    return this.triples[triple * TRIPLE + OBJECT];
  }

  isLiteral(triple: number): boolean {
    return this.triples[triple * TRIPLE + VALUE_LENGTH] >= 0;
  }

  /** The object if it is a blank node, else -1. */
  blankObject(triple: number): number {
    const object = this.object(triple);
    return !this.isLiteral(triple) && this.has(object, BLANK) ? object : -1;
  }

  valueStart(triple: number): number {
    return this.triples[triple * TRIPLE + VALUE_START];
  }

  valueEnd(triple: number): number {
    return this.triples[triple * TRIPLE + VALUE_START] + this.triples[triple * TRIPLE + VALUE_LENGTH];
  }

  /** The text of a literal. */
  value(triple: number): string {
    return this.heap.toString('utf8', this.valueStart(triple), this.valueEnd(triple));
  }

  /** Caches what is worked out from a term's text, for terms that come again and again, as predicates do. */
  memo<T>(compute: (text: string, term: number) => T): (term: number) => T {
    // An array is quicker than a Map. It is made on first use, since many memos of a small block are never asked.
    let results: (T | undefined)[] | undefined;
    return (term) => ((results ??= new Array(this.termCount))[term] ??= compute(this.text(term), term));
  }
}
