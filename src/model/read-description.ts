import { quote } from '../base/errors.js';
import { isValidLanguage } from '../rdf/iri.js';
import { OWL, XSD } from '../rdf/vocabulary.js';
import type { Entry } from './entry.js';
import type { Annotation, Described } from './model.js';
import type { Namespaces } from './namespaces.js';

const ALIAS_PROPERTIES = ['sameAs', 'equivalentClass', 'equivalentProperty'].map((name) => OWL + name);
/** The properties whose values are IRIs, even if they are written as plain text. */
const IRI_PROPERTIES =
  /#(sameAs|equivalentClass|equivalentProperty|subClassOf|subPropertyOf|domain|range|isDefinedBy|inverseOf|disjointWith|imports|versionIRI)$/;

/** Reads the aliases and annotations of a `@context`. `keywords` are the keys that the caller reads itself. */
export function readDescription(owner: Entry, keywords: string[], namespaces: Namespaces): Described {
  const described: Described = { aliases: [], annotations: [], place: owner.place };
  const context = owner.get('@context');
  if (!context || typeof context.value === 'string') return described;
  for (const entry of context.entries()) {
    if (keywords.includes(entry.key)) continue;
    if (!entry.key.includes(':')) {
      entry.warnUnknown([...keywords, 'rdfs:label', 'rdfs:comment', 'dc:description', 'dc:title', 'owl:sameAs']);
      continue;
    }
    const property = namespaces.iri(entry, entry.key);
    if (ALIAS_PROPERTIES.includes(property)) described.aliases.push(...namespaces.iris(entry));
    for (const item of entry.items())
      described.annotations.push({ property, value: readValue(item, property, namespaces) });
  }
  return described;
}

function readValue(item: Entry, property: string, namespaces: Namespaces): Annotation['value'] {
  const id = item.get('@id') ?? (IRI_PROPERTIES.test(property) ? item : undefined);
  if (id) return { id: namespaces.iri(id) };
  const { value } = item.get('@value') ?? item;
  if (typeof value === 'object') item.fail("expected text, {'@id': …} or {'@value': …} here.");
  const language = item.get('@language')?.text();
  if (language !== undefined && !isValidLanguage(language))
    item.fail(`${quote(language)} is not a language tag. Use one such as en-GB.`);
  return { text: String(value), language, datatype: namespaces.iris(item.get('@type'))[0] ?? datatypeOf(value) };
}

function datatypeOf(value: unknown): string | undefined {
  if (typeof value === 'string') return undefined;
  if (typeof value === 'boolean') return `${XSD}boolean`;
  return XSD + (Number.isSafeInteger(value) ? 'integer' : 'double');
}

/** The IRI in `'@context': IRI` or in `'@context': {'@id': IRI}`. */
export function mappedIriEntry(owner: Entry): Entry | undefined {
  const context = owner.get('@context');
  return typeof context?.value === 'string' ? context : context?.get('@id');
}
