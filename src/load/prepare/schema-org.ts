import { viewOf } from '../../base/bytes.js';
import { getOrAdd } from '../../base/collections.js';
import type { BlockStore } from '../../graph/block-store.js';
import { splitPredicate } from '../../graph/named-graphs.js';
import type { Plan } from '../../mapping/plan.js';
import { listedResults } from '../../mapping/rules/results.js';
import { withInner, type DeclaredField } from '../../mapping/shape.js';
import { BlockBuilder } from '../../rdf/blocks/block-builder.js';
import { RDF_TYPE } from '../../rdf/vocabulary.js';

const [HTTP, HTTPS] = ['http', 'https'].map((scheme) => `${scheme}://schema.org/`);

interface Respelling {
  /** The model's spelling, by the other one. */
  meant: Map<string, string>;
  /** The predicates whose objects are respelled. Any other object is data, and stays as it is. */
  listing: Set<string>;
  starts: DataView[];
}

/** A converter runs one plan many times. */
const respellings = new WeakMap<Plan, Respelling>();

function respellingOf(plan: Plan): Respelling {
  const fields = withInner(plan.classes.flatMap(({ shape }) => shape.declared));
  const isListed = ({ definition }: DeclaredField): boolean =>
    !definition.path || listedResults(definition) !== undefined;
  const used = new Set([
    ...plan.classes.flatMap(({ shape }) => [...shape.impliedTypes]),
    ...fields.flatMap(({ accepts, classes, inner, definition }) => [
      ...accepts.map((iri) => iri.replace(/^\^/, '')),
      ...[classes, ...inner().variants.map(({ types }) => types)].flat().map(({ iri }) => iri),
      ...(listedResults(definition) ?? []),
    ]),
  ]);
  const meant = new Map<string, string>();
  for (const iri of used)
    for (const [start, other] of [
      [HTTP, HTTPS],
      [HTTPS, HTTP],
    ])
      if (iri.startsWith(start) && !used.has(iri.replace(start, other))) meant.set(iri.replace(start, other), iri);
  const listing = new Set([RDF_TYPE, ...fields.filter(isListed).flatMap(({ accepts }) => accepts)]);
  const starts = [...new Set([...meant.keys()].map((iri) => (iri.startsWith(HTTP) ? HTTP : HTTPS)))].map((start) =>
    viewOf(Buffer.from(start)),
  );
  return { meant, listing, starts };
}

/** schema.org has two spellings. Gives the input's classes and properties the one that the model has. */
export async function respellSchemaOrg(blocks: BlockStore, plan: Plan): Promise<void> {
  const { meant, listing, starts } = getOrAdd(respellings, plan, () => respellingOf(plan));
  if (meant.size === 0 || plan.settings.lossless) return;
  await blocks.each((block, number) => {
    let term = 0;
    while (term < block.termCount && !starts.some((start) => block.startsWith(term, start))) term++;
    if (term === block.termCount) return;
    const builder = new BlockBuilder();
    const adopt = builder.adopter(block);
    const respelled = block.memo((text, known) => {
      const [iri] = splitPredicate(text);
      return meant.has(iri) ? builder.iri(meant.get(iri) + text.slice(iri.length)) : adopt(known);
    });
    const lists = block.memo((text) => {
      const [iri] = splitPredicate(text);
      return listing.has(meant.get(iri) ?? iri);
    });
    for (let triple = 0; triple < block.tripleCount; triple++) {
      const [predicate, object] = [block.predicate(triple), block.object(triple)];
      builder.addLike(
        block,
        triple,
        adopt(block.subject(triple)),
        respelled(predicate),
        (lists(predicate) ? respelled : adopt)(object),
      );
    }
    blocks.replace(number, builder.finish(true));
  });
}
