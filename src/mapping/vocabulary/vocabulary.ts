import { getOrAdd, isRecord, toArray } from '../../base/collections.js';
import { LIMITS } from '../../base/limits.js';
import type { Context } from '../../rdf/jsonld/context.js';
import { RDF_TYPE } from '../../rdf/vocabulary.js';
import type { Plan } from '../plan.js';
import { fieldsInside, type DocumentClass, type Field, type Shape } from '../shape.js';

const known = new WeakMap<Shape, Promise<Vocabulary>>();

/** What a plan says of predicates and classes, whichever subject has them. `load` needs this before it knows a subject's class. */
export class Vocabulary {
  /** Predicates that a `@reverse` term takes. */
  readonly reversed = new Set<string>();
  /** Predicates that a term takes in their own direction. */
  readonly forward = new Set<string>([RDF_TYPE]);
  /** Predicates whose named objects are embedded, and how deep those can lie in each other. */
  readonly embedding = new Set<string>();
  /** Set if the values of a map are embedded, whose predicates may be any in this namespace. */
  private embeddingNamespace?: string;
  embeddingDepth = 0;
  /** The class that a predicate refers to, if every field that takes it is a reference. */
  readonly referring = new Map<string, DocumentClass | undefined>();
  /** The classes that the model gives to the values of fields. `load` does not store them. */
  readonly valueClasses = new Set<string>();
  private readonly synonyms = new Map<string, string>();

  /** It does not depend on the database, so all bindings of a compiled plan share one. */
  static of(plan: Plan): Promise<Vocabulary> {
    return getOrAdd(known, plan.direct, () => Vocabulary.read(plan));
  }

  private static async read(plan: Plan): Promise<Vocabulary> {
    const vocabulary = new Vocabulary();
    for (const { shape } of plan.classes) vocabulary.addFields(shape.declared, 0, plan.settings.schema);
    if (!plan.context || plan.settings.lossless) return vocabulary;
    for (const type of Object.values(plan.settings.context?.classes ?? {}).flat())
      vocabulary.valueClasses.add(plan.context.resolver.expand(type, true) ?? type);
    for (const { terms } of await withScoped(plan.context.active))
      for (const { '@id': iri, isReverse } of terms.values())
        if (iri) vocabulary[isReverse ? 'reversed' : 'forward'].add(iri);
    return vocabulary;
  }

  /** One of the IRIs that a field accepts, the same for all of them. */
  readonly canonicalPredicate = (iri: string): string => {
    for (let next; (next = this.synonyms.get(iri)) !== undefined;) iri = next;
    return iri;
  };

  readonly embeds = (predicate: string): boolean =>
    this.embedding.has(predicate) ||
    (this.embeddingNamespace !== undefined && predicate.startsWith(this.embeddingNamespace));

  private addFields(fields: readonly Field[], depth: number, schema: string): void {
    for (const field of fields) {
      const { variants, each } = field.inner();
      if (each && embedsNamedNodes(each)) this.embeddingNamespace = schema;
      for (const { iri } of variants.flatMap(({ types }) => types)) this.valueClasses.add(iri);
      const embeds = embedsNamedNodes(field) || field.intake?.text !== undefined;
      if (embeds)
        this.embeddingDepth = Math.max(
          this.embeddingDepth,
          field.definition?.repeats ? LIMITS.documentDepth : depth + 1,
        );
      for (const { iri } of field.classes) this.valueClasses.add(iri);
      for (const predicate of field.accepts) {
        if (field.isReverse) this.reversed.add(predicate.slice(1));
        else this.forward.add(predicate);
        if (embeds) this.embedding.add(predicate);
        const ref = field.traits.casts ? field.ref : undefined;
        if (!ref || !this.referring.has(predicate)) this.referring.set(predicate, ref);
        const [name, first] = [predicate, field.accepts[0]].map(this.canonicalPredicate);
        if (name !== first) this.synonyms.set(name, first);
      }
      this.addFields(fieldsInside(field), depth + Number(embeds), schema);
    }
  }
}

/** A context and all that it scopes. A scoped one is processed here only to learn its terms. */
async function withScoped(outermost: Context): Promise<Context[]> {
  const contexts = [outermost];
  const seen = new Set<string>();
  for (const context of contexts) {
    for (const { '@context': scoped } of context.terms.values()) {
      const text = JSON.stringify(scoped);
      if (seen.has(text) || !toArray(scoped).some((part) => isRecord(part) || typeof part === 'string')) continue;
      seen.add(text);
      contexts.push(await context.with(scoped, { overrideProtected: true }));
    }
  }
  return contexts;
}

/** Whether a field of a model stores what is said about the IRIs that it holds. */
export function embedsNamedNodes(field: Field): boolean {
  if (!field.traits.casts || field.role !== 'value' || field.ref) return false;
  if (field.map === 'id' || field.map === 'type') return true;
  const { idField, template } = field.inner();
  return field.type === 'Object' && (idField !== undefined || template !== undefined);
}
