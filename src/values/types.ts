import { decimalParts, fitsInt32, fitsInt64, wholeNumber } from '../bson/decimal.js';
import { holdsFields, isNumberType, T } from '../bson/read.js';
import type { BsonWriter } from '../bson/write.js';
import { XSD, XSD_STRING } from '../rdf/vocabulary.js';
import { parseDate } from './dates.js';
import { isUuid, parseDouble, readAs, type Note } from './literals.js';
import { mjld, xsd } from './terms.js';

/* The types that a model declares: which stored values fit each, and how a literal is cast to it. */

export const SCALAR_TYPES = [
  'String',
  'Number',
  'Int32',
  'Long',
  'Double',
  'Decimal128',
  'Boolean',
  'Date',
  'ObjectId',
  'UUID',
  'Buffer',
  'IRI',
] as const;

export type ScalarType = (typeof SCALAR_TYPES)[number];
export type DeclaredType = ScalarType | 'Plain' | 'Object' | 'Mixed' | 'GeoJSON';

export function isScalar(type: DeclaredType | undefined): type is ScalarType {
  return type !== undefined && type !== 'Plain' && type !== 'Object' && type !== 'Mixed' && type !== 'GeoJSON';
}

export function isNumeric(type: DeclaredType | undefined): boolean {
  return type === 'Number' || type === 'Int32' || type === 'Long' || type === 'Double' || type === 'Decimal128';
}

const BSON_TYPES: Partial<Record<DeclaredType, number>> = {
  String: T.string,
  IRI: T.string,
  Int32: T.int32,
  Long: T.long,
  Double: T.double,
  Decimal128: T.decimal,
  Boolean: T.boolean,
  Date: T.date,
  ObjectId: T.objectId,
  Buffer: T.binary,
  Object: T.document,
  GeoJSON: T.document,
};

function fitsAnything(): boolean {
  return true;
}

/** A test of whether a stored value is of a declared type. */
export function fitTest(declared: DeclaredType | undefined): (bytes: Buffer, type: number, at: number) => boolean {
  if (declared === undefined || declared === 'Mixed') return fitsAnything;
  if (declared === 'Plain') return (_, type) => !holdsFields(type);
  if (declared === 'Number') return (_, type) => isNumberType(type) && type !== T.decimal;
  if (declared === 'UUID') return (bytes, type, at) => type === T.binary && isUuid(bytes, at);
  const wanted = BSON_TYPES[declared];
  return (_, type) => type === wanted;
}

/** Writes a literal as a type and returns the BSON type, or returns 0 if it cannot be cast. */
type Cast = (out: BsonWriter, text: string, datatype: string, note: Note) => number;

function castDouble(out: BsonWriter, text: string, datatype: string, note: Note): number {
  const value = parseDouble(text.trim());
  if (value === undefined) return 0;
  const isBinary = datatype === xsd.double.iri || datatype === `${XSD}float`;
  if (!isBinary && decimalParts(text.trim())?.digits !== decimalParts(String(value))?.digits) note('datatype');
  return out.double(value);
}

export const CASTS: Record<ScalarType, Cast> = {
  String: (out, text, datatype, note) => {
    if (datatype !== XSD_STRING) note('datatype');
    return out.string(text);
  },
  IRI: (out, text) => out.string(text),
  Number: (out, text, datatype, note) => {
    if (datatype === xsd.double.iri || !/^\s*[+-]?\d+\s*$/.test(text)) return castDouble(out, text, datatype, note);
    const value = wholeNumber(text.trim());
    if (value === undefined || !fitsInt64(value))
      return value !== undefined && BigInt(Number(value)) === value ? out.double(Number(value)) : 0;
    return fitsInt32(value) && datatype !== xsd.long.iri ? out.integer(Number(value)) : out.long(value);
  },
  Int32: (out, text) => {
    const value = wholeNumber(text.trim());
    return value !== undefined && fitsInt32(value) ? out.integer(Number(value)) : 0;
  },
  Long: (out, text) => {
    const value = wholeNumber(text.trim());
    return value !== undefined && fitsInt64(value) ? out.long(value) : 0;
  },
  Double: castDouble,
  Decimal128: (out, text, _, note) => readAs(mjld.decimal128.iri, out, text.trim(), note),
  Boolean: (out, text) => (/^(true|false|1|0|yes|no)$/.test(text) ? out.boolean(/^(true|1|yes)$/.test(text)) : 0),
  Date: (out, text, datatype, note) => {
    const isCount = datatype === xsd.integer.iri || datatype === xsd.long.iri;
    if (isCount) return CASTS.Long(out, text, datatype, note) && T.date;
    const date = parseDate(
      text
        .trim()
        .replace(/^(\S+)[T ](\d\d:\d\d)(?![\d:])/, '$1T$2:00')
        .replace(' ', 'T')
        // Java and PostgreSQL write an offset as +0100 or +01.
        .replace(/(T[\d:.]+) ?([+-]\d\d):?(\d\d)?$/, (_, time, hours, minutes = '00') => `${time}${hours}:${minutes}`),
    );
    if (!date) return 0;
    if (date.offset) note('offset');
    if (date.precision === 'year' || date.precision === 'month') note('precision');
    if (!date.isExact || (date.precision === 'time' && date.offset === undefined)) note('datatype');
    return out.long(date.time, T.date);
  },
  ObjectId: (out, text, _, note) => readAs(mjld.objectId.iri, out, text, note),
  UUID: (out, text, _, note) => readAs(mjld.uuid.iri, out, text.replace(/^urn:uuid:/i, ''), note),
  Buffer: (out, text, datatype, note) => {
    if (datatype === XSD_STRING) return out.binary(0, Buffer.from(text));
    if (datatype === `${XSD}hexBinary`)
      return /^[0-9a-f]*$/i.test(text) && text.length % 2 === 0 ? out.binary(0, Buffer.from(text, 'hex')) : 0;
    const isTagged = datatype === mjld.binary.iri || datatype === mjld.uuid.iri;
    return readAs(isTagged ? datatype : xsd.base64Binary.iri, out, text, note);
  },
};
