import { hashText } from '../base/hash.js';
import { BlankNames, type NamesOfBlock } from '../graph/blank-names.js';
import type { BlockStore } from '../graph/block-store.js';
import { DIGEST, type DigestOptions, Digests } from '../graph/digest.js';
import { group } from '../graph/group.js';
import { Subjects } from '../graph/subjects.js';
import { BLANK, type Block, TERM } from '../rdf/blocks/block.js';
import { bucketsFor, copyKey, KEY, KeyIndex, sameKey, Table } from '../spill/keys.js';

/** The record of a subject has its key, the digest of what is said of it, its block, and its term in that block. */
const [BLOCK_AT, ROOT_AT, SUBJECT] = [2 * KEY, 2 * KEY + 1, 2 * KEY + 2];

export interface Place {
  block: number;
  root: number;
}

export interface SideOptions {
  canonicalPredicate?: (iri: string) => string;
  spelling?: (block: Block) => DigestOptions['spelling'];
}

/** One of two graphs that are compared subject by subject, whatever their order and blank node labels. */
export class Side {
  private readonly names: BlankNames;

  private constructor(
    readonly blocks: BlockStore,
    private readonly options: SideOptions,
  ) {
    this.names = new BlankNames(blocks);
  }

  static async of(blocks: BlockStore, options: SideOptions = {}): Promise<Side> {
    await group(blocks, options);
    return new Side(blocks, options);
  }

  /** A block as trees, with their digests, and the key by which each root is known to the other side. */
  view(block: Block, number: number): { subjects: Subjects; digests: Digests; keyOf: (root: number) => Int32Array } {
    const subjects = new Subjects(block, this.options.canonicalPredicate);
    return { subjects, ...this.digest(subjects, this.names.of(number)) };
  }

  /** A record for each subject, in a table like `model`. */
  async summarize(model: Table): Promise<Table> {
    const { blocks, names, options } = this;
    const table = model.like(SUBJECT);
    const record = (subjects: Subjects, number: number): void => {
      const { digests, keyOf } = this.digest(subjects, names.of(number));
      for (const root of subjects.roots) {
        const at = table.add(keyOf(root), 0) - KEY;
        copyKey(digests.words, root * DIGEST, table.words, at + KEY);
        table.words[at + BLOCK_AT] = number;
        table.words[at + ROOT_AT] = root;
      }
    };
    const unnamed: number[] = [];
    await blocks.each((block, number) => {
      const subjects = new Subjects(block, options.canonicalPredicate);
      names.survey(subjects, number, options.spelling?.(block));
      if (subjects.hasBlankRoots) unnamed.push(number);
      else record(subjects, number);
    });
    await names.resolve();
    for (const number of unnamed) record(new Subjects(blocks.get(number), options.canonicalPredicate), number);
    return table;
  }

  private digest(subjects: Subjects, names: NamesOfBlock): { digests: Digests; keyOf: (root: number) => Int32Array } {
    const { block } = subjects;
    const blankRoot = (term: number, out?: Int32Array): Int32Array => hashText(names.get(term)!, 1, out);
    return {
      digests: new Digests(subjects, { blankRoot, spelling: this.options.spelling?.(block) }),
      keyOf: (root) => (block.has(root, BLANK) ? blankRoot(root) : block.terms.subarray(root * TERM)),
    };
  }
}

/** Visits each subject that the sides do not agree on, with its place in each. Returns how many they agree on. */
export async function compareSides(
  first: Side,
  second: Side,
  visit: (inFirst?: Place, inSecond?: Place) => void,
): Promise<number> {
  const { scratch } = first.blocks;
  const model = new Table(scratch, bucketsFor(scratch, (first.blocks.bytes + second.blocks.bytes) / 4), SUBJECT);
  const [firsts, seconds] = [await first.summarize(model), await second.summarize(model)];
  const placeAt = (records: Int32Array, at: number): Place => ({
    block: records[at + BLOCK_AT],
    root: records[at + ROOT_AT],
  });
  const index = new KeyIndex();
  let same = 0;
  await firsts.each((known, bucket) => {
    index.fill(known, SUBJECT);
    const isMatched = new Uint8Array(known.length / SUBJECT);
    const records = seconds.load(bucket);
    for (let at = 0; at < records.length; at += SUBJECT) {
      const match = index.find(records, at);
      if (match >= 0) isMatched[match / SUBJECT] = 1;
      if (match >= 0 && sameKey(known, match + KEY, records, at + KEY)) same++;
      else visit(match < 0 ? undefined : placeAt(known, match), placeAt(records, at));
    }
    isMatched.forEach((flag, number) => flag === 0 && visit(placeAt(known, number * SUBJECT)));
  });
  for (const table of [model, firsts, seconds]) table.close();
  return same;
}
