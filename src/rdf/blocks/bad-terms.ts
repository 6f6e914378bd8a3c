import { BadValue, quote } from '../../base/errors.js';
import { hasScheme, isWritableIri, isWritableLanguage } from '../iri.js';
import type { TermLike } from '../term.js';
import { XSD_STRING } from '../vocabulary.js';
import type { Block } from './block.js';

/** A term that parses, but is no valid IRI, language tag or text. It rejects its subject, and not the whole file. */
export class BadTerm extends BadValue {}

export function writableIri(iri: string): string {
  if (isWritableIri(iri)) return wellFormed(iri);
  const remedy = isWritableIri(mendedIri(iri))
    ? 'Percent-encode spaces and any of <>"{}|^`\\ in it, as load --lenient does.'
    : 'Start it with a scheme, such as https:.';
  throw new BadTerm(`${quote(iri)} is not an absolute IRI. ${remedy}`);
}

export function writableLanguage(tag: string): string {
  if (isWritableLanguage(tag)) return tag;
  const mended = mendedLanguage(tag);
  const remedy = mended === tag ? 'Use one such as en-GB.' : `Write ${mended}, as load --lenient does.`;
  throw new BadTerm(`${quote(tag)} is not a language tag. ${remedy}`);
}

export function wellFormed(text: string): string {
  if (text.isWellFormed()) return text;
  throw new BadTerm(`${quote(text)} holds half of a surrogate pair. Mend or remove it.`);
}

/** Percent-encodes what an IRI cannot hold. Text with no scheme could mean several things, so it stays as it is. */
export function mendedIri(iri: string): string {
  return hasScheme(iri) ? iri.replace(/[\x00-\x20<>"{}|^`\\]/g, encodeURIComponent) : iri;
}

function mendedLanguage(tag: string): string {
  const mended = tag.trim().replaceAll('_', '-');
  return isWritableLanguage(mended) ? mended : tag;
}

/** Mends the faults of a term that have only one possible remedy. `onMend` is told "IRIs" or "language tags". */
export function mendedTerm(term: TermLike, onMend: (what: string) => void): TermLike {
  const mend = (text: string, how: (text: string) => string, what: string): string => {
    const mended = how(text);
    if (mended !== text) onMend(what);
    return mended;
  };
  const { termType, value, language, direction, datatype } = term;
  if (termType === 'NamedNode') return { termType, value: mend(value, mendedIri, 'IRIs') };
  if (termType !== 'Literal') return term;
  if (language) return { termType, value, direction, language: mend(language, mendedLanguage, 'language tags') };
  return { termType, value, datatype: datatype && { value: mend(datatype.value, mendedIri, 'IRIs') } };
}

/** An IRI in angle brackets. A bad one stays bad, but can be read again. */
export function bracketed(iri: string): string {
  return `<${iri.replace(/[\x00-\x1f<>\\]|\p{Surrogate}/gu, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`)}>`;
}

export function literalText({ value, language, datatype }: TermLike): string {
  const type = datatype && datatype.value !== XSD_STRING ? `^^${bracketed(datatype.value)}` : '';
  return JSON.stringify(value) + (language ? `@${language.replace(/\s/g, '_')}` : type);
}

/** What the literal of a DAMAGED triple holds: why a statement was refused, and its N-Quads after the subject. */
export interface Damage {
  reason: string;
  rest: string;
}

export function damageOf(block: Block, triple: number): Damage | undefined {
  return block.isLiteral(triple) ? JSON.parse(block.value(triple)) : undefined;
}

/** Why a node is rejected, if any of these triples marks it. */
export function reasonOfDamage(block: Block, triples: Iterable<number>, damaged: number): string | undefined {
  const marks = [...triples].filter((triple) => block.predicate(triple) === damaged);
  if (marks.length === 0) return undefined;
  const damage = marks.map((triple) => damageOf(block, triple)).find(Boolean);
  return damage?.reason ?? 'a line about a blank node of it could not be read. Mend that line, and load both again.';
}
