import { BadValue, messageOf, quote } from '../base/errors.js';
import libraries from '../base/libraries.cjs';
import { JsonNumber, JsonObject, toPlain, type Json } from '../io/json.js';
import { fitsInt32, fitsInt64 } from './decimal.js';
import { elementsOf, requiredField, stringAt, T, type Value } from './read.js';
import { buildValue, documentValue, type BsonWriter } from './write.js';

/*
 * Extended JSON, straight to and from BSON. The library's own goes through JavaScript objects, which reorders keys that
 * look like integers, takes 2.0 for an integer, and rounds large ones. It still converts the rarer wrappers.
 */

const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;

function text(json: Json | undefined, pattern = /^/): string {
  if (typeof json !== 'string' || !pattern.test(json)) throw new Error('its value has the wrong form');
  return json;
}

function whole(json: Json | undefined, fits: (value: bigint) => boolean): bigint {
  const value = BigInt(text(json, /^-?\d+$/));
  if (!fits(value)) throw new Error('it is out of range');
  return value;
}

function entry(json: Json | undefined, key: string): Json | undefined {
  return json instanceof JsonObject ? json.get(key) : undefined;
}

function viaLibrary(out: BsonWriter, _: Json, object: JsonObject): number {
  const { EJSON, serialize } = libraries.bson();
  const value = EJSON.deserialize({ value: toPlain(object) }, { relaxed: false });
  return out.value(requiredField(Buffer.from(serialize(value)), 'value'));
}

/** A date that is well spelled, but is not in the calendar. */
export class NoSuchDate extends Error {}

function writeDate(out: BsonWriter, json: Json): number {
  const digits = json instanceof JsonNumber ? json.text : entry(json, '$numberLong');
  if (digits !== undefined) return out.long(whole(digits, fitsInt64), T.date);
  // Without a zone, JavaScript would read the time as local.
  const stated = text(json, /^[+-]?\d{4,6}-\d\d-\d\d(T[\d:.]+(Z|[+-]\d\d:?\d\d))?$/);
  const [day] = stated.split('T');
  const time = Date.parse(stated);
  // JavaScript would read 30 February as 1 March.
  if (Number.isNaN(time) || new Date(day).getUTCDate() !== Number(day.slice(-2)))
    throw new NoSuchDate('it is not a date');
  return out.long(BigInt(time), T.date);
}

function writeBinary(out: BsonWriter, base64: Json | undefined, subtype: Json | undefined): number {
  const code = parseInt(text(subtype, /^[0-9a-f]{1,2}$/i), 16);
  const data = Buffer.from(text(base64, BASE64), 'base64');
  if (code !== 2) return out.binary(code, data);
  // The old subtype 2 repeats its length.
  const length = buildValue((prefix) => prefix.integer(data.length)).bytes;
  return out.binary(code, Buffer.concat([length, data]));
}

/** How to write each wrapper, by its sorted keys. */
const WRAPPERS: Record<string, (out: BsonWriter, value: Json, object: JsonObject) => number> = {
  $oid: (out, value) => out.objectId(text(value, /^[0-9a-f]{24}$/i)),
  $numberInt: (out, value) => out.integer(Number(whole(value, fitsInt32))),
  $numberLong: (out, value) => out.long(whole(value, fitsInt64)),
  $numberDouble: (out, value) => out.double(Number(text(value, /^(NaN|[+-]?(Infinity|\d+\.?\d*(e[+-]?\d+)?))$/i))),
  $date: writeDate,
  $binary: (out, value) => writeBinary(out, entry(value, 'base64'), entry(value, 'subType')),
  '$binary $type': (out, _, object) => writeBinary(out, object.get('$binary'), object.get('$type')),
  $undefined: () => T.undefined,
  $dbPointer: (out, value) => {
    out.string(text(entry(value, '$ref')));
    out.objectId(text(entry(entry(value, '$id'), '$oid'), /^[0-9a-f]{24}$/i));
    return T.dbPointer;
  },
  '$code $scope': (out, _, object) => {
    const start = out.open();
    out.string(text(object.get('$code')));
    const scope = object.get('$scope');
    if (!scope || writeExtendedJson(out, scope) !== T.document) throw new Error('its scope is not a document');
    out.view.setInt32(start, out.length - start, true);
    return T.codeWithScope;
  },
  '$options $regex': viaLibrary,
};
for (const key of '$numberDecimal $uuid $code $symbol $timestamp $regularExpression $minKey $maxKey'.split(' '))
  WRAPPERS[key] = viaLibrary;

export function writeJsonNumber(out: BsonWriter, digits: string): number {
  if (/[.eE]/.test(digits) || digits === '-0') return out.double(Number(digits));
  if (digits.length < 10) return out.integer(Number(digits));
  const value = BigInt(digits);
  if (fitsInt32(value)) return out.integer(Number(value));
  return fitsInt64(value) ? out.long(value) : out.double(Number(digits));
}

/** Writes a value and returns its type. With `isPlain`, keys such as `$oid` mean nothing special. */
export function writeExtendedJson(out: BsonWriter, json: Json, isPlain = false): number {
  if (typeof json === 'string') return out.string(json);
  if (json instanceof JsonNumber) return writeJsonNumber(out, json.text);
  if (typeof json === 'boolean') return out.boolean(json);
  if (json === null) return T.null;
  if (Array.isArray(json)) return out.array(json, (item) => writeExtendedJson(out, item, isPlain));
  const { keys, values } = json;
  const wrapper = !isPlain && keys.length <= 2 && keys[0]?.[0] === '$' && WRAPPERS[keys.toSorted().join(' ')];
  try {
    if (wrapper) return wrapper(out, values[0], json);
  } catch (error) {
    throw new BadValue(`${keys[0]} is not valid Extended JSON: ${messageOf(error)}. Mend the value.`, { cause: error });
  }
  const start = out.open();
  keys.forEach((key, index) => {
    if (key.includes('\0')) throw new BadValue(`the key ${quote(key)} holds a NUL, which BSON forbids. Rename it.`);
    out.setType(out.key(key), writeExtendedJson(out, values[index], isPlain));
  });
  out.close(start);
  return T.document;
}

/** Extended JSON that reads back to the same types, as plain as that allows. */
export function toExtendedJson(value: Value): string {
  const { type, bytes } = value;
  switch (type) {
    case T.document: {
      const entries = elementsOf(bytes).map((element) => `${JSON.stringify(element.key)}:${toExtendedJson(element)}`);
      return `{${entries.join(',')}}`;
    }
    case T.array:
      return `[${elementsOf(bytes).map(toExtendedJson).join(',')}]`;
    case T.string:
      return JSON.stringify(stringAt(bytes));
    case T.int32:
      return String(bytes.readInt32LE());
    case T.date:
      return `{"$date":{"$numberLong":"${bytes.readBigInt64LE()}"}}`;
    case T.undefined:
      return '{"$undefined":true}';
    case T.dbPointer:
      return JSON.stringify({
        $dbPointer: { $ref: stringAt(bytes), $id: { $oid: bytes.toString('hex', bytes.length - 12) } },
      });
    default:
      return libraries.bson().EJSON.stringify(toDriverValue(value), { relaxed: false });
  }
}

/** A value that the driver serializes to the same bytes: numbers keep their type, and documents their order. */
export function toDriverValue(value: Value): unknown {
  if (value.type === T.string) return stringAt(value.bytes);
  if (value.type === T.objectId) return new (libraries.bson().ObjectId)(value.bytes);
  if (value.type === T.array) return elementsOf(value.bytes).map(toDriverValue);
  if (value.type === T.document) return new Map(elementsOf(value.bytes).map((item) => [item.key, toDriverValue(item)]));
  const wrapped = documentValue([['value', value]]).bytes;
  return libraries.bson().deserialize(wrapped, { promoteValues: false, bsonRegExp: true, validation: { utf8: false } })
    .value;
}

/** An `_id` as a message shows it. */
export function describeId(id: Value): string {
  if (id.type === T.objectId) return `ObjectId("${id.bytes.toString('hex')}")`;
  return id.type === T.long ? `Long(${id.bytes.readBigInt64LE()})` : toExtendedJson(id);
}
