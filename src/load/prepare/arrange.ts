import type { BlockStore } from '../../graph/block-store.js';
import { copyEmbeddedNodes } from '../../graph/embed.js';
import { group, type GroupOptions } from '../../graph/group.js';
import { groupByGraph, withGraphsOf } from '../../graph/named-graphs.js';
import { Subjects } from '../../graph/subjects.js';
import type { Plan } from '../../mapping/plan.js';
import type { Vocabulary } from '../../mapping/vocabulary/vocabulary.js';
import { BlockBuilder } from '../../rdf/blocks/block-builder.js';
import { BLANK, SHARED } from '../../rdf/blocks/block.js';

/** Brings the triples of each document together, in one block. */
export async function arrange(
  blocks: BlockStore,
  plan: Plan,
  vocabulary: Vocabulary,
  onOversize: GroupOptions['onOversize'],
): Promise<void> {
  const { canonicalPredicate, embeds, embeddingDepth: depth } = vocabulary;
  await (plan.catalog.keepsGraphs ? groupByGraph : group)(blocks, { canonicalPredicate, onOversize });
  if (vocabulary.reversed.size > 0 && (await turnReversed(blocks, plan, vocabulary)))
    await group(blocks, { canonicalPredicate, onOversize });
  if ([...vocabulary.referring.values()].some(Boolean)) await detachReferred(blocks, vocabulary);
  await copyEmbeddedNodes(blocks, { embeds, depth, canonicalPredicate });
}

/** Turns `s p o` into `o ^p s` wherever a `@reverse` term takes `p`. Returns whether any triple was turned. */
async function turnReversed(blocks: BlockStore, plan: Plan, vocabulary: Vocabulary): Promise<boolean> {
  const builder = new BlockBuilder();
  // With `keep`, an object that has no class goes to an inferred collection, and those have no reverse fields.
  const needsClass = plan.classes.length > 0 && plan.settings.unmapped === 'keep';
  let isAnyTurned = false;
  await blocks.each((block, number) => {
    if ([...vocabulary.reversed].every((iri) => block.find(iri) < 0)) return;
    const subjects = new Subjects(block, vocabulary.canonicalPredicate);
    const adopt = builder.adopter(block);
    const inverseOf = block.memo((iri) => (vocabulary.reversed.has(iri) ? builder.iri(`^${iri}`) : -1));
    const hasForward = block.memo((iri) => vocabulary.forward.has(iri));
    for (let triple = 0; triple < block.tripleCount; triple++) {
      const [subject, predicate, object] = [block.subject(triple), block.predicate(triple), block.object(triple)];
      let turns = inverseOf(predicate) >= 0 && !block.isLiteral(triple);
      if (turns && needsClass && !block.has(object, BLANK)) turns = plan.classesOfIri(block.text(object)).length > 0;
      // If both directions have a term, both documents get the triple. A blank node can lie inside only one of them.
      if (turns && hasForward(predicate)) turns = !block.has(object, BLANK) && !subjects.isEmbedded(subject);
      if (turns) builder.add(adopt(object), inverseOf(predicate), adopt(subject));
      if (!turns || (hasForward(predicate) && !block.has(subject, BLANK)))
        builder.addLike(block, triple, adopt(subject), adopt(predicate), adopt(object));
      isAnyTurned ||= turns;
    }
    blocks.replace(number, builder.finish(true));
  });
  return isAnyTurned;
}

/** A reference holds a key, so a blank node that it points to must be a document, however seldom it is used. */
async function detachReferred(blocks: BlockStore, vocabulary: Vocabulary): Promise<void> {
  await blocks.each((block, number) => {
    const refers = block.memo((iri) => vocabulary.referring.get(iri) !== undefined);
    let triple = 0;
    while (triple < block.tripleCount && (block.blankObject(triple) < 0 || !refers(block.predicate(triple)))) triple++;
    if (triple === block.tripleCount) return;
    const subjects = new Subjects(block, vocabulary.canonicalPredicate);
    const nodes = subjects.valuesOf(refers).map((value) => block.blankObject(value));
    for (const node of nodes) if (node >= 0) block.mark(node, SHARED);
    if (nodes.some((node) => node >= 0)) blocks.replace(number, withGraphsOf(subjects, nodes));
  });
}
