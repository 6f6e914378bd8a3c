import { isValidUtf8 } from '../base/bytes.js';
import { decimalFromText, decimalToText, fitsInt32, fitsInt64 } from '../bson/decimal.js';
import { afterKey, afterValue, int32At, T, UUID_SUBTYPE, type Value } from '../bson/read.js';
import { isWellFormed } from '../bson/validate.js';
import { type BsonWriter, QUIET_NAN } from '../bson/write.js';
import { XSD, XSD_STRING } from '../rdf/vocabulary.js';
import { type Iri, type RdfWriter, STRING } from '../rdf/write/writer.js';
import { formatDateTime, parseDate } from './dates.js';
import { putShortDecimal } from './short-decimals.js';
import { CONSTANTS, INTEGER_RANGES, mjld, xsd } from './terms.js';

/* The direct mapping of single values: `writeScalar` one way, READERS the other. */

export type LiteralSink = Pick<RdfWriter, 'bytes' | 'lexical' | 'integer' | 'boolean' | 'term'>;

const DIGITS = Buffer.alloc(24);

function doubleText(value: number): string {
  if (Number.isFinite(value)) return Object.is(value, -0) ? '-0' : String(value);
  return String(value).replace('Infinity', 'INF');
}

export function parseDouble(text: string): number | undefined {
  if (/^[+-]?INF$|^NaN$/.test(text)) return Number(text.replace('INF', 'Infinity'));
  if (!/^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?$/.test(text)) return undefined;
  const value = Number(text);
  // Too large or too small for a double is not the same number.
  return Number.isFinite(value) && (value !== 0 || !/^[^eE]*[1-9]/.test(text)) ? value : undefined;
}

/** Moves the point so that no exponent is needed, as xsd:decimal demands. */
export function withoutExponent(text: string): string {
  const match = /^(-?)(\d)\.?(\d*)[eE]([+-]?\d+)$/.exec(text);
  if (!match) return text;
  const [, sign, first, rest, power] = match;
  const exponent = Number(power);
  if (exponent < 0) return `${sign}0.${'0'.repeat(-exponent - 1)}${first}${rest}`;
  return `${sign}${first}${rest.slice(0, exponent).padEnd(exponent, '0')}${rest.length > exponent ? `.${rest.slice(exponent)}` : ''}`;
}

function uuidText(bytes: Buffer, at: number): string {
  return bytes.toString('hex', at, at + 16).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

export function isUuid(bytes: Buffer, at: number): boolean {
  return bytes[at + 4] === UUID_SUBTYPE && int32At(bytes, at) === 16;
}

export function hexByte(byte: number): string {
  return byte.toString(16).padStart(2, '0');
}

/** Writes any value as one term. If no spelling would restore its exact bytes, the bytes themselves are written. */
export function writeScalar(sink: LiteralSink, bytes: Buffer, type: number, at: number): void {
  switch (type) {
    case T.string:
    case T.code:
    case T.symbol: {
      const end = at + 3 + int32At(bytes, at);
      if (!isValidUtf8(bytes, at + 4, end)) break;
      if (type === T.string) return sink.bytes(bytes, at + 4, end, STRING);
      return sink.bytes(bytes, at + 4, end, type === T.code ? mjld.code : mjld.symbol);
    }
    case T.int32:
      return sink.integer(int32At(bytes, at));
    case T.double: {
      const value = bytes.readDoubleLE(at);
      const length = putShortDecimal(DIGITS, value);
      if (length > 0) return sink.bytes(DIGITS, 0, length, xsd.double);
      if (Number.isNaN(value) && bytes.readBigUInt64LE(at) !== QUIET_NAN) break;
      return sink.lexical(doubleText(value), xsd.double);
    }
    case T.boolean:
      return sink.boolean(bytes[at] !== 0);
    case T.long:
      return sink.lexical(String(bytes.readBigInt64LE(at)), xsd.long);
    case T.date:
      return sink.lexical(formatDateTime(bytes.readBigInt64LE(at)), xsd.dateTime);
    case T.objectId:
      return sink.lexical(bytes.toString('hex', at, at + 12), mjld.objectId);
    case T.binary: {
      if (isUuid(bytes, at)) return sink.lexical(uuidText(bytes, at + 5), mjld.uuid);
      const base64 = bytes.toString('base64', at + 5, afterValue(bytes, type, at));
      return bytes[at + 4] === 0
        ? sink.lexical(base64, xsd.base64Binary)
        : sink.lexical(`${hexByte(bytes[at + 4])}:${base64}`, mjld.binary);
    }
    case T.decimal: {
      const bits = bytes.subarray(at, at + 16);
      const restores = (text: string): boolean => bits.equals(decimalFromText(text) ?? Buffer.alloc(0));
      const text = decimalToText(bits);
      const plain = withoutExponent(text);
      if (/^-?[\d.]{1,100}$/.test(plain) && restores(plain)) return sink.lexical(plain, xsd.decimal);
      if (!restores(text)) break;
      return sink.lexical(text, mjld.decimal128);
    }
    case T.timestamp:
      return sink.lexical(`${bytes.readUInt32LE(at + 4)}:${bytes.readUInt32LE(at)}`, mjld.timestamp);
    case T.regex: {
      const flagsAt = afterKey(bytes, at);
      const flags = bytes.toString('latin1', flagsAt, afterKey(bytes, flagsAt) - 1);
      if (!/^[a-z]*$/.test(flags) || !isValidUtf8(bytes, at, flagsAt)) break;
      const text = Buffer.from(`/${bytes.toString('utf8', at, flagsAt - 1)}/${flags}`);
      return sink.bytes(text, 0, text.length, mjld.regex);
    }
  }
  const constant = CONSTANTS.get(type);
  if (constant) return sink.term(constant);
  sink.lexical(`${hexByte(type)}:${bytes.toString('base64', at, afterValue(bytes, type, at))}`, mjld.bson);
}

/** Is called when a conversion keeps a value but loses a detail of it. */
export type Note = (kind: 'offset' | 'datatype' | 'language' | 'precision') => void;

/** Writes the value of a literal and returns its type, or writes nothing and returns 0 if no BSON value is exactly it. */
export type Reader = (out: BsonWriter, text: string, note: Note) => number;

function fromBase64(text: string): Buffer | undefined {
  const data = Buffer.from(text, 'base64');
  return data.toString('base64') === text.replace(/\s/g, '') ? data : undefined;
}

/** `03:BQAAAAA=`: a byte, then data. */
function tagged(out: BsonWriter, text: string, toValue: (tag: number, data: Buffer) => Value): number {
  const data = /^[0-9a-f]{2}:/.test(text) ? fromBase64(text.slice(3)) : undefined;
  const value = data && toValue(parseInt(text, 16), data);
  return value && isWellFormed(value.bytes, value.type) ? out.value(value) : 0;
}

function binaryValue(subtype: number, data: Buffer): Value {
  const bytes = Buffer.concat([Buffer.alloc(4), Buffer.of(subtype), data]);
  bytes.writeInt32LE(data.length);
  return { type: T.binary, bytes };
}

function readDecimal(out: BsonWriter, text: string): number {
  const bits = decimalFromText(text);
  return bits ? out.value({ type: T.decimal, bytes: Buffer.from(bits) }) : 0;
}

function integerReader(datatype: string, [least, greatest]: [bigint, bigint]): Reader {
  return (out, text, note) => {
    if (!/^[+-]?\d{1,100}$/.test(text)) return 0;
    const value = BigInt(text);
    if (value < least || value > greatest || !fitsInt64(value)) return 0;
    const isLong = datatype === xsd.long.iri || !fitsInt32(value);
    if (datatype !== (isLong ? xsd.long : xsd.integer).iri) note('datatype');
    return isLong ? out.long(value) : out.integer(Number(value));
  };
}

export const READERS = new Map<string, Reader>([
  [XSD_STRING, (out, text) => out.string(text)],
  [mjld.code.iri, (out, text) => out.string(text) && T.code],
  [mjld.symbol.iri, (out, text) => out.string(text) && T.symbol],
  ...[...INTEGER_RANGES].map(([datatype, range]): [string, Reader] => [datatype, integerReader(datatype, range)]),
  [
    xsd.double.iri,
    (out, text) => {
      const value = parseDouble(text);
      return value === undefined ? 0 : out.double(value);
    },
  ],
  [
    xsd.boolean.iri,
    (out, text) => (/^(true|false|1|0)$/.test(text) ? out.boolean(text === 'true' || text === '1') : 0),
  ],
  [
    xsd.dateTime.iri,
    (out, text, note) => {
      const date = parseDate(text);
      if (date?.precision !== 'time' || date.offset === undefined || !date.isExact) return 0;
      if (date.offset !== 0) note('offset');
      return out.long(date.time, T.date);
    },
  ],
  [mjld.objectId.iri, (out, text) => (/^[0-9a-f]{24}$/i.test(text) ? out.objectId(text) : 0)],
  [
    mjld.uuid.iri,
    (out, text) =>
      /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i.test(text)
        ? out.binary(UUID_SUBTYPE, Buffer.from(text.replaceAll('-', ''), 'hex'))
        : 0,
  ],
  [
    `${XSD}base64Binary`,
    (out, text) => {
      const data = fromBase64(text);
      return data ? out.binary(0, data) : 0;
    },
  ],
  [mjld.binary.iri, (out, text) => tagged(out, text, binaryValue)],
  [xsd.decimal.iri, (out, text) => (/^[+-]?(\d+(\.\d*)?|\.\d+)$/.test(text) ? readDecimal(out, text) : 0)],
  [mjld.decimal128.iri, readDecimal],
  [
    mjld.timestamp.iri,
    (out, text) => {
      const parts = /^\d{1,10}:\d{1,10}$/.test(text) ? text.split(':').map(BigInt) : [];
      return parts.length === 2 && parts.every((part) => part < 2n ** 32n)
        ? out.long((parts[0] << 32n) | parts[1], T.timestamp)
        : 0;
    },
  ],
  [
    mjld.regex.iri,
    (out, text) => {
      const match = /^\/([^\0]*)\/([a-z]*)$/.exec(text);
      return match ? out.value({ type: T.regex, bytes: Buffer.from(`${match[1]}\0${match[2]}\0`) }) : 0;
    },
  ],
  [mjld.bson.iri, (out, text) => tagged(out, text, (type, bytes) => ({ type, bytes }))],
]);

/** Calls the reader of a datatype. Returns 0 if there is none. */
export function readAs(datatype: string, out: BsonWriter, text: string, note: Note): number {
  return READERS.get(datatype)?.(out, text, note) ?? 0;
}

export function ignoreNote(): void {}

/** A term as text: a literal, or with no datatype an IRI. */
export interface Spelled {
  text: string;
  datatype?: Iri;
}

let spelled: Spelled;
const SPELLER: LiteralSink = {
  bytes: (source, start, end, kind) =>
    void (spelled = { text: source.toString('utf8', start, end), datatype: kind as Iri }),
  lexical: (text, datatype) => void (spelled = { text, datatype }),
  integer: (value) => void (spelled = { text: String(value), datatype: xsd.integer }),
  boolean: (value) => void (spelled = { text: String(value), datatype: xsd.boolean }),
  term: (term) => void (spelled = { text: term.iri }),
};

/** The term that some code writes. */
export function spelledBy(write: (sink: LiteralSink) => unknown): Spelled {
  write(SPELLER);
  return spelled;
}

export function spell({ type, bytes }: Value): Spelled {
  writeScalar(SPELLER, bytes, type, 0);
  return spelled;
}
