import type { Value } from '../bson/read.js';
import { buildValue } from '../bson/write.js';
import { XSD_STRING } from '../rdf/vocabulary.js';
import { ignoreNote, READERS } from './literals.js';
import { CASTS, type ScalarType } from './types.js';

/* The stored values that a text can stand for. */

/** Returns a text as a value of a type, or undefined if it cannot be cast. */
export function castText(text: string, type: ScalarType): Value | undefined {
  const value = buildValue((out) => CASTS[type](out, text, XSD_STRING, ignoreNote));
  return value.type ? value : undefined;
}

/** The values of any type that may be written as a literal. `"1"` gives the string, the numbers and `true`. */
export function readingsOf(text: string, datatype = XSD_STRING): Value[] {
  const casts = [
    buildValue((out) => READERS.get(datatype)?.(out, text, ignoreNote) ?? 0),
    ...Object.values(CASTS).map((cast) => buildValue((out) => cast(out, text, datatype, ignoreNote))),
  ].filter(({ type }) => type !== 0);
  return [...new Map(casts.map((value) => [`${value.type} ${value.bytes.toString('hex')}`, value])).values()];
}
