import { hashBuffer, hashText } from '../base/hash.js';
import { decimalParts, decimalToText } from './decimal.js';
import { elementsOf, int32At, isNumberType, T, type Value } from './read.js';

/** MongoDB's order of types. Those in one group compare by value. */
const TYPE_ORDER: number[][] = [
  [T.minKey],
  [T.undefined],
  [T.null],
  [T.double, T.int32, T.long, T.decimal],
  [T.string, T.symbol],
  [T.document],
  [T.array],
  [T.binary],
  [T.objectId],
  [T.boolean],
  [T.date],
  [T.timestamp],
  [T.regex],
  [T.dbPointer],
  [T.code],
  [T.codeWithScope],
  [T.maxKey],
];
const RANKS = new Map(TYPE_ORDER.flatMap((types, rank) => types.map((type) => [type, String.fromCharCode(65 + rank)])));

/**
 * Text, one byte to a character, that sorts as MongoDB sorts the value without a collation. Values that MongoDB takes
 * as equal, such as 7 and Long(7), have the same key.
 */
export function sortKey(value: Value): string {
  return RANKS.get(value.type) + body(value);
}

function body(value: Value): string {
  const { type, bytes } = value;
  if (isNumberType(type)) return numberKey(exactText(value));
  switch (type) {
    case T.string:
    case T.symbol:
    case T.code:
      return `${bytes.toString('latin1', 4, bytes.length - 1).replaceAll('\0', '\0\xff')}\0`;
    case T.document:
    case T.array: {
      const keys = elementsOf(bytes).map((element) => {
        const key = element.encoded.toString('latin1', 1, element.encoded.length - element.bytes.length);
        return RANKS.get(element.type) + key + body(element);
      });
      return `${keys.join('')}\0`;
    }
    case T.binary:
      return int32At(bytes, 0).toString(16).padStart(8, '0') + bytes.toString('latin1', 4);
    case T.date:
      return (bytes.readBigInt64LE() + 2n ** 63n).toString(16).padStart(16, '0');
    case T.timestamp:
      return bytes.readBigUInt64LE().toString(16).padStart(16, '0');
    default:
      return bytes.toString('latin1');
  }
}

/** Every digit of a number's value. */
function exactText({ type, bytes }: Value): string {
  if (type === T.int32) return String(bytes.readInt32LE());
  if (type === T.long) return String(bytes.readBigInt64LE());
  if (type === T.decimal) return decimalToText(bytes);
  let number = bytes.readDoubleLE();
  if (!Number.isFinite(number)) return String(number);
  let halvings = 0;
  for (; !Number.isInteger(number); halvings++) number *= 2;
  return `${BigInt(number) * 5n ** BigInt(halvings)}e-${halvings}`;
}

/** The first character of a number's key. */
const NUMBER_RANK = { NaN: '0', '-Infinity': '1', negative: '2', zero: '3', positive: '4', Infinity: '5' };
/** Gives every exponent five digits and no sign. */
const EXPONENT_BIAS = 20_000;

function numberKey(text: string): string {
  const parts = decimalParts(text);
  if (!parts) return NUMBER_RANK[text === 'Infinity' || text === '-Infinity' ? text : 'NaN'];
  if (parts.digits === '') return NUMBER_RANK.zero;
  const magnitude = `${parts.exponent + EXPONENT_BIAS}${parts.digits}`;
  if (!parts.isNegative) return `${NUMBER_RANK.positive}${magnitude}!`;
  return `${NUMBER_RANK.negative}${magnitude.replace(/\d/g, (digit) => String(9 - Number(digit)))}~`;
}

const STRING_SEED = 1 << 30;

/** Writes a hash to `out` that is the same for values with the same sort key. */
export function hashValue(value: Value, seed: number, out: Int32Array): void {
  // Values of these types are equal only if their bytes are, so they need no sort key.
  if (value.type === T.objectId) hashBuffer(value.bytes, ~seed, out);
  else if (value.type === T.string || value.type === T.symbol) hashBuffer(value.bytes, ~seed ^ STRING_SEED, out);
  else hashText(sortKey(value), seed, out);
}
