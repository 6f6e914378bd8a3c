import { BLANK, Block, COPY, EMBEDDED, FLAGS, SHARED, TERM } from '../rdf/blocks/block.js';
import { BlockBuilder } from '../rdf/blocks/block-builder.js';
import { Buckets } from '../spill/buckets.js';
import { KeyIndex } from '../spill/keys.js';
import type { BlockStore } from './block-store.js';
import { addOccurrence, AS_TERM, IN_BLOCK, OCCURRENCE } from './group.js';
import { Subjects } from './subjects.js';

export interface EmbedOptions {
  /** Whether the named objects of a predicate are embedded. */
  embeds: (predicate: string) => boolean;
  /** How many such objects may lie one inside another. */
  depth: number;
  canonicalPredicate: (iri: string) => string;
}

/** Copies the statements of named nodes into the grouped blocks whose documents embed them. */
export async function copyEmbeddedNodes(blocks: BlockStore, options: EmbedOptions): Promise<void> {
  const builder = new BlockBuilder();
  for (let round = 0, isDone = false; round < options.depth && !isDone; round++) {
    isDone = true;
    const wanted = blocks.table(OCCURRENCE);
    const offered = wanted.like(OCCURRENCE);
    await blocks.each((block, number) => {
      const subjects = new Subjects(block, options.canonicalPredicate);
      const { roots, starts, ends } = subjects;
      const embeds = block.memo(options.embeds);
      const isAsked = new Uint8Array(block.termCount);
      for (const root of roots) if (!block.has(root, BLANK)) addOccurrence(offered, block, number, root);
      for (const triple of subjects.valuesOf(embeds)) {
        const object = block.object(triple);
        if (block.isLiteral(triple) || block.has(object, BLANK | EMBEDDED) || isAsked[object] === 1) continue;
        if (block.has(object, COPY) && ends[object] > starts[object]) continue;
        isAsked[object] = 1;
        addOccurrence(wanted, block, number, object);
      }
    });

    // Each block gets pairs: one of its roots, and another block that wants a copy of it.
    const orders = blocks.mailboxes();
    const index = new KeyIndex();
    await offered.each((found, bucket) => {
      index.fill(found, OCCURRENCE);
      const asked = wanted.load(bucket);
      for (let at = 0; at < asked.length; at += OCCURRENCE) {
        const owner = index.find(asked, at);
        if (owner >= 0)
          orders.append(found[owner + IN_BLOCK], Int32Array.of(found[owner + AS_TERM], asked[at + IN_BLOCK]));
      }
    });

    const deliveries = new Buckets(blocks.scratch, orders.count);
    await blocks.each((block, number) => {
      const mail = orders.load(number);
      if (mail.length === 0) return;
      const subjects = new Subjects(block, options.canonicalPredicate);
      for (let at = 0; at < mail.length; at += 2) {
        block.mark(mail[at], EMBEDDED);
        if (mail[at + 1] === number) continue;
        deliveries.append(mail[at + 1], copyOf(subjects, mail[at], builder).words);
        isDone = false;
      }
      blocks.replace(number, block);
    });
    await blocks.each((block, number) => {
      const mail = deliveries.load(number);
      if (mail.length === 0) return;
      builder.absorb(block);
      for (let at = 0; at < mail.length; at += mail[at]) builder.absorb(new Block(mail.subarray(at, at + mail[at])));
      blocks.replace(number, builder.finish(true));
    });
    for (const buckets of [wanted, offered, orders, deliveries]) buckets.close();
  }
}

function copyOf(subjects: Subjects, root: number, builder: BlockBuilder): Block {
  const { block } = subjects;
  builder.absorb(block, subjects.treeOf(root), (term) => {
    const adopted = builder.adopt(block, term);
    // Other nodes lose these marks, because the receiving block may hold their originals.
    if (term !== root) builder.terms[adopted * TERM + FLAGS] &= ~(COPY | EMBEDDED);
    if (block.has(term, BLANK) && !subjects.isEmbedded(term)) builder.mark(adopted, SHARED);
    return adopted;
  });
  builder.mark(builder.adopt(block, root), COPY);
  return builder.finish(true);
}
