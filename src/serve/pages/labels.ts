import Negotiator from 'negotiator';
import { excerpt } from '../../base/errors.js';
import { localName } from '../../rdf/iri.js';
import { literalParts, type TermText, type Triple } from '../../rdf/triples.js';
import { expand } from '../../rdf/write/description.js';
import type { Call } from '../call.js';

const LABEL_PROPERTIES = [
  ...['rdfs:label', 'skos:prefLabel'].map(expand),
  'http://schema.org/name',
  'https://schema.org/name',
  'http://purl.org/dc/terms/title',
  expand('foaf:name'),
];

/** A property of any other vocabulary gives a label if it has one of these names. */
export const LABEL_NAMES = ['name', 'title', 'label', 'prefLabel', 'headline'];

/** Where a property stands among those that give a label, best first. It is negative for any other. */
export function labelRank(predicate: string): number {
  const known = LABEL_PROPERTIES.indexOf(predicate);
  const named = LABEL_NAMES.indexOf(localName(predicate));
  return known >= 0 || named < 0 ? known : LABEL_PROPERTIES.length + named;
}

/** The languages that the reader's browser asks for, best first and without their regions. English comes last. */
export function languagesOf({ request }: Call): string[] {
  return [...new Negotiator(request).languages(), 'en'].map((tag) => tag.toLowerCase().split('-')[0]);
}

/** Sorts some terms by how well their languages suit the reader. A text with no language counts as English. */
export function inReadersOrder(terms: TermText[], languages: string[]): TermText[] {
  const placeOf = (term: TermText): number => {
    const place = languages.indexOf(literalParts(term)?.language?.split('-')[0] ?? 'en');
    return place < 0 ? languages.length : place;
  };
  return terms.toSorted((a, b) => placeOf(a) - placeOf(b));
}

/** The best label among the triples about one node, if there is one. */
export function labelAmong(triples: Triple[], languages: string[]): string | undefined {
  const labels = triples
    .filter(([, predicate, object]) => labelRank(predicate) >= 0 && literalParts(object)?.text.trim())
    .sort(([, a], [, b]) => labelRank(a) - labelRank(b));
  const texts = labels
    .filter(([, predicate]) => labelRank(predicate) === labelRank(labels[0][1]))
    .map(([, , text]) => text);
  const [best] = inReadersOrder(texts, languages);
  return best && excerpt(literalParts(best)!.text, 200);
}
