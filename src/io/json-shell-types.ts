import { JsonNumber, JsonObject, type Json } from './json.js';

/* The shells' constructors, each as the Extended JSON that means the same. `undefined` stands for wrong arguments. */

type Given = Json | undefined;

const DATE = /^([+-]\d{6}|\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:?\d\d)?)?$/;
const ONE = new JsonNumber('1');

function object(entries: Record<string, Given>): Given {
  const result = new JsonObject();
  for (const [key, value] of Object.entries(entries)) {
    if (value === undefined) return undefined;
    result.keys.push(key);
    result.values.push(value);
  }
  return result;
}

/** A string, or a number with every digit that was written. */
function spelling(value: Given, pattern = /^/): string | undefined {
  const text = value instanceof JsonNumber ? value.text : value;
  return typeof text === 'string' && pattern.test(text) ? text : undefined;
}

function unsigned(value: Given, limit: number): JsonNumber | undefined {
  const text = spelling(value, /^\d+$/);
  return text !== undefined && Number(text) < limit ? new JsonNumber(text) : undefined;
}

function date(value: Given): Given {
  if (value instanceof JsonNumber) return object({ $date: value });
  const parts = DATE.exec(spelling(value) ?? '');
  if (!parts) return undefined;
  const [, year, month, day, time = '00:00', zone = 'Z'] = parts;
  // JavaScript would take 30 February for a day in March.
  if (new Date(`${year}-${month}-${day}T00:00Z`).getUTCDate() !== Number(day)) return undefined;
  return object({ $date: `${year}-${month}-${day}T${time}${zone}` });
}

function binary(base64: Given, subtype: Given = new JsonNumber('0')): Given {
  const code = unsigned(subtype, 256);
  return object({ $binary: object({ base64, subType: code && Number(code.text).toString(16) }) });
}

function fromHex(value: Given, pattern = /^([\da-f]{2})*$/i): Given {
  const hex = typeof value === 'string' ? spelling(value.replaceAll('-', ''), pattern) : undefined;
  return hex && Buffer.from(hex, 'hex').toString('base64');
}

function timestamp(first: Given, second: Given): Given {
  const [t, i] = first instanceof JsonObject ? [first.get('t'), first.get('i')] : [first, second];
  return object({ $timestamp: object({ t: unsigned(t, 2 ** 32), i: unsigned(i, 2 ** 32) }) });
}

type Constructor = [names: string, mostArguments: number, build: (...values: Given[]) => Given];

const CONSTRUCTORS: Constructor[] = [
  ['ObjectId ObjectID', 1, (hex) => object({ $oid: spelling(hex, /^[\da-f]{24}$/i) })],
  ['ISODate Date', 1, date],
  ['NumberInt Int32', 1, (value) => object({ $numberInt: spelling(value) })],
  ['NumberLong Long', 1, (value) => object({ $numberLong: spelling(value) })],
  ['NumberDecimal Decimal128', 1, (value) => object({ $numberDecimal: spelling(value) })],
  ['Double', 1, (value) => object({ $numberDouble: spelling(value) })],
  ['UUID', 1, (hex) => binary(fromHex(hex, /^[\da-f]{32}$/i), '4')],
  ['MD5', 1, (hex) => binary(fromHex(hex, /^[\da-f]{32}$/i), '5')],
  ['BinData', 2, (subtype, base64) => binary(base64, subtype)],
  ['HexData', 2, (subtype, hex) => binary(fromHex(hex), subtype)],
  ['Binary.createFromBase64', 2, binary],
  ['Binary.createFromHexString Binary', 2, (hex, subtype) => binary(fromHex(hex), subtype)],
  // mongosh 1 prints Binary(Buffer.from("00ff", "hex"), 0).
  ['Buffer.from', 2, (hex, encoding) => (encoding === 'hex' ? hex : undefined)],
  ['Timestamp', 2, timestamp],
  ['BSONRegExp', 2, (pattern, options = '') => object({ $regularExpression: object({ pattern, options }) })],
  ['BSONSymbol', 1, (text) => object({ $symbol: spelling(text) })],
  ['Code', 2, (code, $scope) => object({ $code: spelling(code), ...($scope && { $scope }) })],
  ['DBRef Dbref', 3, ($ref, $id, $db) => object({ $ref, $id, ...($db && { $db }) })],
  ['DBPointer', 2, ($ref, $id) => object({ $dbPointer: object({ $ref, $id }) })],
  ['MinKey', 0, () => object({ $minKey: ONE })],
  ['MaxKey', 0, () => object({ $maxKey: ONE })],
  ['undefined', 0, () => object({ $undefined: true })],
];
const BY_NAME = new Map(CONSTRUCTORS.flatMap((entry) => entry[0].split(' ').map((name) => [name, entry])));

export function isShellType(name: string): boolean {
  return BY_NAME.has(name);
}

export function fromShellType(name: string, values: Json[]): Json | undefined {
  const constructor = BY_NAME.get(name);
  if (!constructor) return undefined;
  const [, mostArguments, build] = constructor;
  return values.length > mostArguments ? undefined : build(...values);
}
