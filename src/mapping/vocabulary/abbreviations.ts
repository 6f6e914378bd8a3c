import { NO_IRI } from '../../model/model.js';
import { isValidIri, localName } from '../../rdf/iri.js';
import { BUILT_IN_PREFIXES, RDF, RDF_TYPE, XSD } from '../../rdf/vocabulary.js';
import type { Names } from '../../rdf/write/writer.js';
import { MJLD } from '../../values/terms.js';
import type { Plan } from '../plan.js';
import { publishedWithin } from '../rules/definition.js';
import { fieldsInside, type Field } from '../shape.js';

/** The abbreviations for Turtle and JSON-LD. */
export function namesOf(plan: Plan): Names {
  const { schema } = plan.settings;
  const terms = new Map<string, string>();
  const define = (name: string, iri: string | null | undefined): void => {
    if (iri && isValidIri(iri) && !terms.has(name) && iri !== schema + name) terms.set(name, iri);
  };
  for (const { definition, shape } of plan.classes) {
    define(definition.name, definition.iri === NO_IRI ? undefined : shape.types[0].iri);
    for (const { key, iri, isReverse } of publishedWithin(definition.object.fields)) if (!isReverse) define(key, iri);
  }
  for (const { key, predicate } of plan.catalog.inferred.fields) define(key, predicate);
  for (const { class: iri } of plan.catalog.inferred.collections) if (iri) define(localName(iri), iri);
  const vocab = plan.context?.active.vocab;
  for (const [term, definition] of plan.context?.active.terms ?? []) {
    if (!definition.isReverse && !definition.isPrefix && definition['@id'] !== `${vocab}${term}`)
      define(term, definition['@id']);
  }

  return {
    prefixes: prefixesOf(plan, [...terms.values()]),
    vocab: vocab && isValidIri(vocab) ? vocab : schema,
    terms,
    sets: setsOf(plan),
  };
}

/** The prefixes that the mapping declares, then the built-in ones that some IRIs use, then mjld's own. */
function prefixesOf({ settings: { model, schema }, context }: Plan, iris: string[]): Record<string, string> {
  const vocab = context?.active.vocab;
  const declared = [...Object.entries(model?.prefixes ?? {}), ...(context?.resolver.prefixes ?? [])];
  const used = Object.entries(BUILT_IN_PREFIXES).filter(([, namespace]) =>
    iris.some((iri) => iri.startsWith(namespace)),
  );
  const usual = Object.entries({ rdf: RDF, xsd: XSD, s: schema, mjld: MJLD, ...(vocab && { '': vocab }) });
  const prefixes = new Map<string, string>();
  for (const [prefix, namespace] of [...declared, ...used, ...usual]) {
    if (isValidIri(namespace) && !prefixes.has(prefix) && ![...prefixes.values()].includes(namespace))
      prefixes.set(prefix, namespace);
  }
  return Object.fromEntries(prefixes);
}

/** The properties that every field or term for them declares a set. */
function setsOf(plan: Plan): Set<string> {
  const { view, lossless } = plan.settings;
  const isSet = new Map<string, boolean>();
  const note = (iri: string, says: boolean): void => void isSet.set(iri, says && isSet.get(iri) !== false);
  const visit = (declared: readonly Field[]): void => {
    for (const field of declared) {
      if (field.role !== 'value' || field.isReverse || !field.definition) continue;
      const container =
        field.container ?? (field.depth === 1 && field.type !== 'Mixed' ? (view.arrays ?? 'set') : undefined);
      for (const { iri } of field.predicates) note(iri, container === 'set');
      visit(fieldsInside(field));
    }
  };
  for (const { shape } of plan.classes) visit(shape.declared);
  for (const definition of plan.context?.active.terms.values() ?? []) {
    const iri = definition?.['@id'];
    if (iri && !definition.isReverse)
      note(iri === '@type' ? RDF_TYPE : iri, definition['@container']?.includes('@set') ?? false);
  }
  return new Set(lossless ? [] : [...isSet.keys()].filter((iri) => isSet.get(iri)));
}
