import { isUtf8 } from 'node:buffer';
import { type Element, elementsOf, stringAt, T } from '../bson/read.js';
import { type BsonWriter, buildValue } from '../bson/write.js';
import { isValidIri, isValidLanguage } from '../rdf/iri.js';
import { RDF, RDF_NIL } from '../rdf/vocabulary.js';
import { ignoreNote, READERS } from './literals.js';
import { CONSTANT_TYPES } from './terms.js';

/* Terms that are no BSON value are stored as JSON-LD writes them: {"@value", "@type"}, {"@value", "@language"}, {"@id"}. */

export type ValueObject = { id: string } | { text: string; datatype?: string; language?: string };

export function writeValueObject(out: BsonWriter, text: string, kind: string, isLanguage: boolean): number {
  return out.strings([['@value', text], isLanguage ? ['@language', kind.toLowerCase()] : ['@type', kind]]);
}

/** Whether a document's first key starts with `@`, which rules out nearly all of them at once. */
export function startsWithKeyword(bytes: Buffer, at: number): boolean {
  return bytes[at + 4] !== 0 && bytes[at + 5] === 0x40;
}

function textOf(element: Element | undefined, key: string): string | undefined {
  const isText = element?.key === key && element.type === T.string && isUtf8(element.bytes.subarray(4));
  return isText ? stringAt(element.bytes) : undefined;
}

/** Reads a document such as {"@id": …} as a term, without checking its parts. Returns undefined for any other. */
export function readValueObject(bytes: Buffer, at: number): ValueObject | undefined {
  if (!startsWithKeyword(bytes, at)) return undefined;
  const [first, second, ...rest] = elementsOf(bytes, at);
  const id = textOf(first, '@id');
  if (id !== undefined) return second ? undefined : { id };
  const text = textOf(first, '@value');
  if (text === undefined || rest.length > 0) return undefined;
  const [datatype, language] = [textOf(second, '@type'), textOf(second, '@language')];
  return second && datatype === undefined && language === undefined ? undefined : { text, datatype, language };
}

export function isLanguageDatatype(datatype: string): boolean {
  return datatype === `${RDF}langString` || datatype === `${RDF}dirLangString`;
}

/** Whether an IRI, as a value, loads as that IRI. `rdf:nil`, for one, loads as an empty array instead. */
export function isOrdinaryIri(iri: string, genid: string): boolean {
  return (
    isValidIri(iri) && iri !== RDF_NIL && !CONSTANT_TYPES.has(iri) && !iri.startsWith(genid) && !iri.startsWith('xsd:')
  );
}

/** Whether loading a term by the direct mapping rebuilds exactly the document that it was read from. */
export function isRebuilt(term: ValueObject, genid: string): boolean {
  if ('id' in term) return isOrdinaryIri(term.id, genid);
  const { text, datatype, language } = term;
  if (language !== undefined) return isValidLanguage(language) && language === language.toLowerCase();
  if (datatype === undefined || !isOrdinaryIri(datatype, genid) || isLanguageDatatype(datatype)) return false;
  const reader = READERS.get(datatype);
  return !reader || buildValue((out) => reader(out, text, ignoreNote)).type === 0;
}
