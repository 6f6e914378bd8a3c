import { hashBytes, hashText, mix } from '../base/hash.js';
import { BLANK, LANGUAGE, TERM } from '../rdf/blocks/block.js';
import type { Subjects } from './subjects.js';

export const DIGEST = 4;

export interface DigestOptions {
  /** Writes the digest of a blank node that is a root. Without it, all of those look alike. */
  blankRoot?: (term: number, out: Int32Array) => void;
  /** Text to hash in place of a literal's, so that different spellings of a value agree. */
  spelling?: (triple: number) => string | undefined;
}

/** Hashes of what is said about each node, blank nodes inside it included, whatever their labels and order. */
export class Digests {
  /** Four words for each term. */
  readonly words: Int32Array;
  /** The nodes that have statements, children before parents. */
  readonly upward: number[];
  private readonly object = new Int32Array(DIGEST);
  private readonly languageKey: (term: number) => Int32Array;

  constructor(
    private readonly subjects: Subjects,
    private readonly options: DigestOptions = {},
  ) {
    const { block, order, starts, ends } = subjects;
    this.words = new Int32Array(block.termCount * DIGEST);
    this.languageKey = block.memo((tag) => hashText(tag.toLowerCase(), -1));
    const downward = [...subjects.roots];
    const isListed = new Uint8Array(block.termCount);
    for (const node of downward) {
      for (let at = starts[node]; at < ends[node]; at++) {
        const object = block.blankObject(order[at]);
        if (object >= 0 && subjects.isEmbedded(object) && isListed[object]++ === 0) downward.push(object);
      }
    }
    this.upward = downward.reverse();
    const statement = new Int32Array(DIGEST);
    for (const node of this.upward) {
      for (let at = starts[node]; at < ends[node]; at++) {
        this.ofStatement(order[at], statement);
        for (let word = 0; word < DIGEST; word++) this.words[node * DIGEST + word] += statement[word];
      }
    }
  }

  /** The digest of a triple's predicate and object. */
  ofStatement(triple: number, out: Int32Array): void {
    const { block } = this.subjects;
    const { object } = this;
    const term = block.object(triple);
    if (block.isLiteral(triple)) {
      const spelling = this.options.spelling?.(triple);
      if (spelling === undefined) hashBytes(block.view, block.valueStart(triple), block.valueEnd(triple), 0, object);
      else hashText(spelling, 0, object);
      const [kind, at] = block.has(term, LANGUAGE) ? [this.languageKey(term), 0] : [block.terms, term * TERM];
      mix(object[0] ^ kind[at], object[1] ^ kind[at + 1], object[2] ^ kind[at + 2], object[3], object, 0);
    } else if (!block.has(term, BLANK))
      mix(block.terms[term * TERM], block.terms[term * TERM + 1], block.terms[term * TERM + 2], 1, object, 0);
    else if (this.subjects.isEmbedded(term)) {
      const { words } = this;
      const at = term * DIGEST;
      mix(words[at], words[at + 1], words[at + 2], words[at + 3] + 2, object, 0);
    } else if (this.options.blankRoot) this.options.blankRoot(term, object);
    else object.fill(3);
    const { terms } = block;
    const at = block.predicate(triple) * TERM;
    mix(object[0] ^ terms[at], object[1] ^ terms[at + 1], object[2] ^ terms[at + 2], object[3], out, 0);
  }
}
