import { isRecord } from '../../base/collections.js';
import { hasScheme } from '../iri.js';
import type { TermLike } from '../term.js';

/*
 * The processor takes an IRI with a space for a relative one: it resolves `urn:a b` against the base, and refuses a whole
 * document for such a datatype. So those spaces pass through it as a noncharacter, and come out as bad terms like any other.
 */

const MASK = '\uFDD0';

export function canMaskSpaces(text: string): boolean {
  return !/\uFDD0|\\ufdd0/i.test(text);
}

export function withSpacesMasked(json: unknown, key?: string): unknown {
  if (key === '@context') return json;
  if (typeof json === 'string') return hasScheme(json) ? json.replaceAll(' ', MASK) : json;
  if (Array.isArray(json)) return json.map((item) => withSpacesMasked(item, key));
  if (!isRecord(json)) return json;
  return Object.fromEntries(Object.entries(json).map(([name, value]) => [name, withSpacesMasked(value, name)]));
}

export function unmasked(term: TermLike | undefined): TermLike | undefined {
  if (!term || !`${term.value}${term.datatype?.value}${term.language}`.includes(MASK)) return term;
  return {
    termType: term.termType,
    value: term.value.replaceAll(MASK, term.termType === 'BlankNode' ? '\0' : ' '),
    language: term.language?.replaceAll(MASK, ' '),
    datatype: term.datatype && { value: term.datatype.value.replaceAll(MASK, ' ') },
  };
}
