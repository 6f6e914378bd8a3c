import { hashText } from '../../base/hash.js';
import type { BlockStore } from '../../graph/block-store.js';
import { addOccurrence, OCCURRENCE } from '../../graph/group.js';
import { plainPredicates } from '../../graph/named-graphs.js';
import { BLANK, TERM, type Block } from '../../rdf/blocks/block.js';
import { OWL, OWL_SAME_AS, RDF, RDF_TYPE, RDFS } from '../../rdf/vocabulary.js';
import { textAt } from '../../spill/buckets.js';
import { KEY, type Table } from '../../spill/keys.js';
import { TEXT, TextRecords } from '../../spill/text-records.js';

/** What is known of a linked IRI, in the word after its key. */
export const IS_STORED = 1;
export const IS_LINKED_IN_INPUT = 2;
export const HAS_STATEMENTS = 4;

const VOCABULARY_CLASS = new RegExp(
  `^(${RDF}Property|${RDFS}(Class|Datatype)|${OWL}\\w*(Class|Property))$`.replaceAll('.', '\\.'),
);

export function memberAt(records: Int32Array, at: number): { iri: string; owner?: string; flags: number } {
  const [iri, owner] = textAt(records, at + TEXT).split(' ');
  return { iri, owner, flags: records[at + KEY] };
}

/** Whether a triple links two IRIs by `owl:sameAs`. The caller has tested the predicate, and passes `isSameAs`. */
export function isLink(block: Block, triple: number, isSameAs: boolean): boolean {
  return (
    isSameAs &&
    !block.isLiteral(triple) &&
    !block.has(block.subject(triple), BLANK) &&
    !block.has(block.object(triple), BLANK)
  );
}

/** The `owl:sameAs` links of the input and of the store, and where their IRIs occur. All of it can spill. */
export class AliasLinks {
  /** The linked IRIs. The text of a stored alias goes on with a space and the IRI of its document. */
  readonly members: TextRecords;
  readonly occurrences: Table;
  /** IRIs that have statements besides their links. */
  readonly described: Table;
  private readonly edges: Table;
  /** IRIs of classes and properties. */
  private readonly terms: Table;

  constructor(private readonly blocks: BlockStore) {
    this.occurrences = blocks.table(OCCURRENCE);
    this.edges = this.occurrences.like(2 * KEY);
    this.described = this.occurrences.like(KEY);
    this.terms = this.occurrences.like(KEY);
    this.members = new TextRecords(blocks.scratch, this.occurrences.count);
  }

  get isEmpty(): boolean {
    return this.edges.size === 0;
  }

  addStored(node: string, alias: string): void {
    const [from, to] = [hashText(node), hashText(alias)];
    this.edges.addPair(from, 0, to, 0);
    this.members.add(from, 0, IS_STORED, node);
    this.members.add(to, 0, 0, `${alias} ${node}`);
  }

  async readInput(): Promise<void> {
    const [IS_NODE, IS_DESCRIBED, IS_TERM, IS_LINKED] = [1, 2, 4, 8];
    await this.blocks.each((block, number) => {
      const [sameAs, type] = [block.find(OWL_SAME_AS), block.find(RDF_TYPE)];
      const isVocabularyClass = block.memo((iri) => VOCABULARY_CLASS.test(iri));
      const uses = new Uint8Array(block.termCount);
      const plain = plainPredicates(block);
      for (let triple = 0; triple < block.tripleCount; triple++) {
        const subject = block.subject(triple);
        const predicate = plain(block.predicate(triple));
        const object = block.object(triple);
        const use = isLink(block, triple, predicate === sameAs) ? IS_LINKED : 0;
        uses[subject] |= IS_NODE | (use || IS_DESCRIBED);
        uses[predicate] |= IS_TERM;
        if (block.isLiteral(triple)) continue;
        uses[object] |= IS_NODE | use | (predicate === type ? IS_TERM : 0);
        if (predicate === type && isVocabularyClass(object)) uses[subject] |= IS_TERM;
        if (use) this.edges.addPair(block.terms, subject * TERM, block.terms, object * TERM);
      }
      for (let term = 0; term < uses.length; term++) {
        if (block.has(term, BLANK)) continue;
        if (uses[term] & IS_NODE) addOccurrence(this.occurrences, block, number, term);
        if (uses[term] & IS_DESCRIBED) this.described.add(block.terms, term * TERM);
        if (uses[term] & IS_TERM) this.terms.add(block.terms, term * TERM);
        if (uses[term] & IS_LINKED) this.members.add(block.terms, term * TERM, IS_LINKED_IN_INPUT, block.text(term));
      }
    });
  }

  /** The links between instances. To say that two classes or properties are the same is not to merge two documents. */
  async instanceEdges(): Promise<Table> {
    let { edges } = this;
    for (let end = 0; end < 2; end++) {
      const swapped = edges.like(2 * KEY);
      await edges.join(
        this.terms,
        (records, at, _, foundAt) => foundAt < 0 && swapped.addPair(records, at + KEY, records, at),
      );
      edges.close();
      edges = swapped;
    }
    return edges;
  }

  close(): void {
    for (const buckets of [this.members, this.occurrences, this.described, this.edges, this.terms]) buckets.close();
  }
}
