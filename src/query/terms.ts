import type * as Rdf from '@rdfjs/types';
import { literalText, type LiteralParts, type TermText } from '../rdf/triples.js';
import { RDF, XSD, XSD_STRING } from '../rdf/vocabulary.js';

/* A query holds its terms as text, so that equal terms are equal strings. See `TermText`. */

export const [TRUE, FALSE] = ['true', 'false'].map((text) => `"${text}"^^${XSD}boolean`);

export function isLiteral(term: TermText): boolean {
  return term[0] === '"';
}

export function isBlank(term: TermText): boolean {
  return term.startsWith('_:');
}

export function booleanText(truth: boolean): TermText {
  return truth ? TRUE : FALSE;
}

export function integerText(number: number): TermText {
  return `"${number}"^^${XSD}integer`;
}

/** The parts of a term that is known to be a literal. A literal with a language has the datatype `rdf:langString`. */
export function partsOfLiteral(term: TermText): Required<LiteralParts> {
  const end = term.lastIndexOf('"');
  const text = term.slice(1, end);
  if (term[end + 1] === '@') return { text, language: term.slice(end + 2), datatype: `${RDF}langString` };
  return { text, language: '', datatype: term.slice(end + 3) || XSD_STRING };
}

export function textOfTerm(term: Rdf.Term): TermText {
  if (term.termType === 'Literal')
    return literalText({ text: term.value, language: term.language, datatype: term.datatype.value });
  return term.termType === 'BlankNode' ? `_:${term.value}` : term.value;
}
