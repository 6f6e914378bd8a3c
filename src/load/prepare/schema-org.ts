import { viewOf } from '../../base/bytes.js';
import type { BlockStore } from '../../graph/block-store.js';
import { splitPredicate } from '../../graph/named-graphs.js';
import type { Plan } from '../../mapping/plan.js';
import { fieldsInside, type Field } from '../../mapping/shape.js';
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
  const fieldsFrom = (fields: readonly Field[]): Field[] =>
    fields.flatMap((field) => [field, ...fieldsFrom(fieldsInside(field))]);
  const fields = fieldsFrom(plan.classes.flatMap(({ shape }) => shape.declared));
  const isListed = ({ model }: Field): boolean => Boolean(model?.stored?.values ?? model?.stored?.value);
  const own = new Set([
    ...plan.classes.flatMap(({ shape }) => [...shape.impliedTypes]),
    ...fields.flatMap(({ accepts, classes, inner, model }) => [
      ...accepts.map((iri) => iri.replace(/^\^/, '')),
      ...[classes, ...inner().variants.map(({ types }) => types)].flat().map(({ iri }) => iri),
      ...(model?.stored?.values?.map(([, iri]) => iri) ?? model?.stored?.value?.texts ?? []),
    ]),
  ]);
  const meant = new Map<string, string>();
  for (const iri of own) {
    const other = iri.startsWith(HTTP)
      ? HTTPS + iri.slice(HTTP.length)
      : iri.startsWith(HTTPS)
        ? HTTP + iri.slice(HTTPS.length)
        : iri;
    if (!own.has(other)) meant.set(other, iri);
  }
  const listing = new Set([RDF_TYPE, ...fields.filter(isListed).flatMap(({ accepts }) => accepts)]);
  const starts = [...new Set([...meant.keys()].map((iri) => (iri.startsWith(HTTP) ? HTTP : HTTPS)))].map((start) =>
    viewOf(Buffer.from(start)),
  );
  return { meant, listing, starts };
}

/** schema.org has two spellings. Gives the input's classes and properties the one that the model has. */
export async function respellSchemaOrg(blocks: BlockStore, plan: Plan): Promise<void> {
  if (!respellings.has(plan)) respellings.set(plan, respellingOf(plan));
  const { meant, listing, starts } = respellings.get(plan)!;
  if (meant.size === 0 || plan.settings.lossless) return;
  await blocks.each((block, number) => {
    let term = 0;
    while (term < block.termCount && !starts.some((start) => block.startsWith(term, start))) term++;
    if (term === block.termCount) return;
    const builder = new BlockBuilder();
    const adopt = builder.adopter(block);
    const respelled = block.memo((text, known) => {
      const [iri] = splitPredicate(text);
      return meant.has(iri) ? builder.iri(meant.get(iri)! + text.slice(iri.length)) : adopt(known);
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
