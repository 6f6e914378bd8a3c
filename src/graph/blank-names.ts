import { hexOf, mix } from '../base/hash.js';
import { BLANK, type Block, TERM } from '../rdf/blocks/block.js';
import type { Buckets } from '../spill/buckets.js';
import { compareKeys, copyKey, KEY, KeyIndex, sameKey, type Table } from '../spill/keys.js';
import type { BlockStore } from './block-store.js';
import { colourGraph } from './canonical.js';
import { DIGEST, type DigestOptions, Digests } from './digest.js';
import { findComponents } from './forest.js';
import { addOccurrence, AS_TERM, IN_BLOCK, OCCURRENCE } from './group.js';
import type { Subjects } from './subjects.js';

/** A fact is a node's key, and then either a digest to add to its colour or an edge: a target's key and a label. */
const CONTENT = KEY;
const EDGE_LABEL = 2 * KEY;
const IS_EDGE = KEY + DIGEST;
const FACT = KEY + DIGEST + 1;
/** A coloured node is the digest of its component, and then these three keys. */
const COMPONENT = KEY;
const NODE = 2 * KEY;
const COLOUR = 3 * KEY;
const COLOURED = 4 * KEY;

/** The names of a block's blank roots: 24 hex digits each, by term. */
export type NamesOfBlock = Map<number, string>;

/**
 * Names the blank nodes that are documents of their own, from the triples around them and never from labels or order.
 * Connected ones are named together, in memory; identical groups are told apart by an ordinal.
 */
export class BlankNames {
  private readonly occurrences: Table;
  private readonly facts: Table;
  private readonly links: Table;
  private mail?: Buckets;

  constructor(private readonly blocks: BlockStore) {
    this.occurrences = blocks.table(OCCURRENCE);
    this.facts = this.occurrences.like(FACT);
    this.links = this.occurrences.like(2 * KEY);
  }

  /** Call this for each grouped block, then `resolve`. */
  survey(subjects: Subjects, number: number, spelling?: DigestOptions['spelling']): void {
    if (!subjects.hasBlankRoots) return;
    const { block, parents } = subjects;
    const digests = new Digests(subjects, { spelling });
    // Embedded nodes on the way to a root take part too: they decide which roots belong together.
    const takesPart = new Uint8Array(block.termCount);
    for (const root of subjects.roots) if (block.has(root, BLANK)) takesPart[root] = 1;
    for (let triple = 0; triple < block.tripleCount; triple++) {
      const object = block.blankObject(triple);
      if (object < 0 || subjects.isEmbedded(object)) continue;
      takesPart[object] = 1;
      for (let node = block.subject(triple); parents[node] >= 0 && takesPart[node] === 0; node = parents[node])
        takesPart[node] = 1;
    }
    takesPart.forEach((flag, term) => {
      if (flag === 0) return;
      if (!subjects.isEmbedded(term)) addOccurrence(this.occurrences, block, number, term);
      this.addFact(block, term, digests.words, term * DIGEST, 0);
    });
    const words = new Int32Array(DIGEST);
    for (const node of digests.upward) {
      for (const triple of subjects.triplesOf(node)) {
        const object = block.blankObject(triple);
        if (object < 0 || takesPart[object] === 0) continue;
        const label = block.terms[block.predicate(triple) * TERM];
        if (block.has(node, BLANK)) {
          copyKey(block.terms, object * TERM, words, 0);
          words[KEY] = label;
          this.addFact(block, node, words, 0, 1);
          this.links.addPair(block.terms, node * TERM, block.terms, object * TERM);
        } else {
          mix(block.terms[node * TERM], block.terms[node * TERM + 1], block.terms[node * TERM + 2], label, words, 0);
          this.addFact(block, object, words, 0, 0);
        }
      }
    }
  }

  async resolve(): Promise<void> {
    const { occurrences, facts } = this;
    if (occurrences.size === 0) return;
    const components = await findComponents(this.links);
    const byComponent = facts.like(KEY + FACT);
    await facts.join(components, (records, at, found, foundAt) => {
      const rest = foundAt < 0 ? byComponent.add(records, at) : byComponent.add(found, foundAt + KEY);
      byComponent.words.set(records.subarray(at, at + FACT), rest);
    });
    facts.close();
    components.close();
    const coloured = facts.like(COLOURED);
    await byComponent.each((records) => colourComponents(records, coloured));
    byComponent.close();
    const names = facts.like(2 * KEY);
    await numberCopies(coloured, names);
    const mail = (this.mail = this.blocks.mailboxes());
    await occurrences.join(names, (records, at, found, foundAt) => {
      const place = mail.reserve(records[at + IN_BLOCK], 1 + KEY);
      mail.words[place] = records[at + AS_TERM];
      copyKey(found, foundAt + KEY, mail.words, place + 1);
    });
    for (const table of [coloured, names, occurrences]) table.close();
  }

  of(number: number): NamesOfBlock {
    const names: NamesOfBlock = new Map();
    const mail = this.mail?.load(number) ?? new Int32Array(0);
    for (let at = 0; at < mail.length; at += 1 + KEY) names.set(mail[at], hexOf(mail, at + 1, KEY));
    return names;
  }

  private addFact(block: Block, term: number, words: Int32Array, at: number, isEdge: number): void {
    const rest = this.facts.add(block.terms, term * TERM);
    for (let word = 0; word < DIGEST; word++) this.facts.words[rest + word] = words[at + word];
    this.facts.words[rest + DIGEST] = isEdge;
  }
}

function colourComponents(records: Int32Array, coloured: Table): void {
  const width = KEY + FACT;
  // Sorted by component and node, so that neither the blocks nor the order of the input can affect a tie.
  const order = Int32Array.from({ length: records.length / width }, (_, index) => index * width);
  order.sort((a, b) => compareKeys(records, a, records, b) || compareKeys(records, a + KEY, records, b + KEY));
  const index = new KeyIndex().reset(records, order.length);
  const numbers = new Int32Array(order.length);
  const digest = new Int32Array(DIGEST);
  for (let start = 0, end = 0; start < order.length; start = end) {
    const nodes: number[] = [];
    let edgeCount = 0;
    for (; end < order.length && sameKey(records, order[start], records, order[end]); end++) {
      const fact = order[end] + KEY;
      if (index.add(fact) === fact) nodes.push(fact);
      numbers[order[end] / width] = nodes.length - 1;
      edgeCount += records[fact + IS_EDGE];
    }
    const colours = new Int32Array(nodes.length * DIGEST);
    const edges = new Int32Array(edgeCount * 3);
    for (let place = start, edge = 0; place < end; place++) {
      const fact = order[place] + KEY;
      const node = numbers[order[place] / width];
      if (records[fact + IS_EDGE] === 0)
        for (let word = 0; word < DIGEST; word++) colours[node * DIGEST + word] += records[fact + CONTENT + word];
      else
        edges.set(
          [node, numbers[(index.find(records, fact + CONTENT) - KEY) / width], records[fact + EDGE_LABEL]],
          3 * edge++,
        );
    }
    colourGraph(colours, edges);
    digest.fill(0);
    colours.forEach((word, at) => (digest[at % DIGEST] += word));
    mix(digest[0], digest[1], digest[2], digest[3], digest, 0);
    nodes.forEach((fact, node) => {
      const at = coloured.add(digest, 0) - KEY;
      copyKey(records, order[start], coloured.words, at + COMPONENT);
      copyKey(records, fact, coloured.words, at + NODE);
      copyKey(colours, node * DIGEST, coloured.words, at + COLOUR);
    });
  }
}

/** Components with one digest are copies of each other, so it does not matter which gets which ordinal. */
async function numberCopies(coloured: Table, names: Table): Promise<void> {
  const index = new KeyIndex();
  const name = new Int32Array(DIGEST);
  await coloured.each((records) => {
    index.reset(records, records.length / COLOURED);
    const copies = new Int32Array(records.length / COLOURED);
    for (let at = 0, ordinal = 0; at < records.length; at += COLOURED) {
      // The nodes of a component were added together.
      if (at === 0 || !sameKey(records, at + COMPONENT, records, at + COMPONENT - COLOURED))
        ordinal = copies[index.add(at) / COLOURED]++;
      const colour = at + COLOUR;
      mix(records[at], records[at + 1], records[at + 2], ordinal, name, 0);
      mix(name[0] ^ records[colour], name[1] ^ records[colour + 1], name[2] ^ records[colour + 2], name[3], name, 0);
      names.addPair(records, at + NODE, name, 0);
    }
  });
}
