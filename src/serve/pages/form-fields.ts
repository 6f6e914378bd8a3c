import { pushTo } from '../../base/collections.js';
import type { BoundClass, Shape } from '../../mapping/shape.js';
import { isPlainPath } from '../../mongo/query.js';
import { literalParts, type Triple } from '../../rdf/triples.js';
import { RDF, XSD } from '../../rdf/vocabulary.js';
import type { Call } from '../call.js';
import { Describer } from '../data/describer.js';
import { inReadersOrder, languagesOf } from './labels.js';

/** A document of a list. */
export interface Entry {
  subject: string;
  triples: Triple[];
}

const MOST_FIELDS = 30;
const MOST_DEPTH = 3;
/** A literal of any other type may be stored as an object, which a filter cannot match. */
const PLAIN_TYPES = ['string', 'integer', 'int', 'long', 'decimal', 'double', 'boolean', 'dateTime'].map(
  (name) => XSD + name,
);

/** Where no model declares the fields of a class, the filter form offers the stored paths that the listed documents have. */
export function fieldsOnPage(call: Call, bound: BoundClass, entries: Entry[]): string[] {
  if (bound.definition || bound.context) return [];
  const describer = Describer.of(call.dataset);
  const paths = new Set<string>();
  const textsOfMaps = new Map<string, string[]>();
  const visit = (triples: Triple[], node: string, shape: Shape, above: string[]): void => {
    for (const [subject, predicate, object] of triples) {
      const field = subject === node && !predicate.startsWith(RDF) ? shape.fieldsFor(predicate)[0] : undefined;
      if (!field || !isPlainPath(field.key) || field.key.includes('.')) continue;
      const path = [...above, field.key];
      const { datatype, language } = literalParts(object) ?? {};
      if (describer.holderOf(object) !== undefined) {
        if (path.length < MOST_DEPTH) visit(triples, object, field.inner(), path);
      } else if (field.map === 'language') {
        // The triples do not show how a tag such as en-GB is spelled as a key.
        if (!language?.includes('-')) pushTo(textsOfMaps, path.join('.'), object);
      } else if (!language && (!datatype || PLAIN_TYPES.includes(datatype))) paths.add(path.join('.'));
    }
  };
  for (const { subject, triples } of entries) visit(triples, subject, bound.shape, []);
  const languages = languagesOf(call);
  // A field with several languages is offered in the reader's.
  const inLanguage = [...textsOfMaps].map(
    ([path, texts]) => `${path}.${literalParts(inReadersOrder(texts, languages)[0])?.language ?? '@none'}`,
  );
  return [...inLanguage, ...paths].slice(0, MOST_FIELDS).sort();
}
