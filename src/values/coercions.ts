import { BadValue } from '../base/errors.js';
import { decimalParts, wholeNumber } from '../bson/decimal.js';
import { elementsOf, isNumberType, numberOf, stringAt, T, type Value } from '../bson/read.js';
import type { BsonWriter } from '../bson/write.js';
import { canonicalDouble } from '../rdf/jsonld/literals.js';
import { XSD } from '../rdf/vocabulary.js';
import { parseDate } from './dates.js';
import { parseDouble, readAs, spell, withoutExponent, type Note } from './literals.js';
import { INTEGER_RANGES, xsd } from './terms.js';

/* How a value is spelled under a datatype that a term sets, such as a date under xsd:gYear. */

const XSD_DATE = `${XSD}date`;
const FLOAT = `${XSD}float`;
/** What a date and time must end with to be no more than a day, a month or a year. */
const DATE_TAILS = new Map([
  [XSD_DATE, 'T00:00:00Z'],
  [`${XSD}gYearMonth`, '-01T00:00:00Z'],
  [`${XSD}gYear`, '-01-01T00:00:00Z'],
]);

/** Spells a value that is not a string. Returns undefined if the datatype would change it, or does not fit it. */
export function coercedText(value: Value, datatype: string): string | undefined {
  const { text, datatype: directDatatype } = spell(value);
  if (!directDatatype) return undefined;
  const tail = value.type === T.date ? DATE_TAILS.get(datatype) : undefined;
  if (tail) return text.endsWith(tail) ? text.slice(0, -tail.length) : undefined;
  if (value.type === T.binary && datatype === `${XSD}hexBinary`) return value.bytes.toString('hex', 5).toUpperCase();
  if (!isNumberType(value.type) || datatype === xsd.double.iri || datatype === FLOAT) return text;
  if (datatype === xsd.decimal.iri) return decimalParts(text) && withoutExponent(text);
  const whole = wholeNumber(text);
  const range = INTEGER_RANGES.get(datatype);
  if (range) return whole !== undefined && whole >= range[0] && whole <= range[1] ? String(whole) : undefined;
  if (datatype === `${XSD}gYear`) return whole?.toString().replace(/\d+/, (digits) => digits.padStart(4, '0'));
  return text;
}

/** A date as the day, month or year that it falls on in UTC, if the datatype is one of those. */
export function truncatedDate(value: Value, datatype: string): string | undefined {
  const tail = value.type === T.date ? DATE_TAILS.get(datatype) : undefined;
  return tail && `${spell(value).text.split('T')[0]}T00:00:00Z`.slice(0, -tail.length);
}

/** As JSON-LD spells a native value under a datatype, even where the result is ill-typed. */
export function jsonLdText(value: Value, datatype: string): string | undefined {
  const text = coercedText(value, datatype);
  if (value.type !== T.double) return text ?? (isNumberType(value.type) ? spell(value).text : undefined);
  const number = numberOf(value);
  const isXsdNumber = datatype === xsd.double.iri || datatype === xsd.decimal.iri || datatype === FLOAT;
  if (isXsdNumber && text !== undefined) return text;
  return Number.isInteger(number) && Math.abs(number) < 1e21 ? String(number) : canonicalDouble(number);
}

/** Whether, in a field of an inferred model, values of a BSON type stand for the field's datatype. */
export function standsFor(type: number, datatype: string): boolean {
  if (INTEGER_RANGES.has(datatype)) return type === T.int32 || type === T.long;
  return (datatype === FLOAT && type === T.double) || (datatype === XSD_DATE && type === T.date);
}

/** Whether a field that records this datatype needs the record to give its native values back. */
export function needsRecord(datatype: string): boolean {
  return INTEGER_RANGES.has(datatype) || datatype === FLOAT || datatype === XSD_DATE;
}

/** As the direct mapping's readers, in a field that records the datatype. */
export function readRecorded(out: BsonWriter, text: string, datatype: string, note: Note): number {
  if (datatype === FLOAT) {
    const value = parseDouble(text);
    return value === undefined ? 0 : out.double(value);
  }
  if (datatype === XSD_DATE) {
    const date = parseDate(text);
    return date?.precision === 'day' && date.offset === undefined ? out.long(date.time, T.date) : 0;
  }
  return readAs(datatype, out, text, (kind) => kind !== 'datatype' && note(kind));
}

/** A value as plain JSON, for `@json` and for contexts. `other` converts what JSON has no form for. */
export function toJson(value: Value, other: (value: Value) => unknown = refuseAsJson): unknown {
  const { type, bytes } = value;
  if (type === T.string) return stringAt(bytes);
  if (type === T.null) return null;
  if (type === T.boolean) return bytes[0] !== 0;
  if (type === T.array) return elementsOf(bytes).map((item) => toJson(item, other));
  if (type === T.document) return Object.fromEntries(elementsOf(bytes).map((item) => [item.key, toJson(item, other)]));
  const number = isNumberType(type) && type !== T.decimal ? numberOf(value) : NaN;
  return (type === T.long ? Number.isSafeInteger(number) : Number.isFinite(number)) ? number : other(value);
}

function refuseAsJson(value: Value): never {
  throw new BadValue(`JSON cannot hold ${spell(value).text} exactly. Map this field without @json.`);
}
