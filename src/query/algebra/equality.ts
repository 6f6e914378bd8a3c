import type { TermText } from '../../rdf/triples.js';
import { XSD } from '../../rdf/vocabulary.js';
import { booleanText, isLiteral, partsOfLiteral, TRUE } from '../terms.js';
import type { TermFunction } from './exact.js';

const [DATE, DATE_TIME] = [`${XSD}date`, `${XSD}dateTime`];
const ZONE = /(Z|[+-]\d\d:\d\d)$/;

/** `=`, or `!=` if `isNegated`. `byValue` is an `=` that fails for the literals whose values it cannot compare. */
export function equalityOf(byValue: TermFunction, isNegated: boolean): TermFunction {
  return ([a, b]) => {
    const isEqual = isLiteral(a) && isLiteral(b) ? areEqualLiterals(a, b, byValue) : a === b;
    return isEqual === undefined ? undefined : booleanText(isEqual !== isNegated);
  };
}

/** Returns undefined if it cannot be known, as for two spellings under a datatype that SPARQL does not define. */
function areEqualLiterals(a: TermText, b: TermText, byValue: TermFunction): boolean | undefined {
  if (a.endsWith('"') && b.endsWith('"')) return a === b;
  const answer = byValue([a, b]);
  if (answer !== undefined && !a.endsWith(DATE)) return answer === TRUE;
  if (a === b) return true;
  const [first, second] = [a, b].map(partsOfLiteral);
  // A date without a time zone may or may not be the same day as one that has a zone.
  if (answer === TRUE) return ZONE.test(first.text) === ZONE.test(second.text) || undefined;
  const isDateAndMoment = [DATE, DATE_TIME].every((type) => type === first.datatype || type === second.datatype);
  return answer !== undefined || first.language || second.language || isDateAndMoment ? false : undefined;
}
