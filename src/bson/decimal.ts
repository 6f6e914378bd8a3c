import { attempt } from '../base/errors.js';
import libraries from '../base/libraries.cjs';

export function decimalToText(bytes: Uint8Array): string {
  return new (libraries.bson().Decimal128)(bytes).toString();
}

/** Returns undefined if the text is no number, or if Decimal128 would have to round it. */
export function decimalFromText(text: string): Uint8Array | undefined {
  return attempt(() => libraries.bson().Decimal128.fromString(text).bytes);
}

/** A number as sign × 0.digits × 10^exponent, with no zero at either end of the digits. */
export interface DecimalParts {
  isNegative: boolean;
  digits: string;
  exponent: number;
}

export function decimalParts(text: string): DecimalParts | undefined {
  const match = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?$/.exec(text);
  if (!match) return undefined;
  const [, sign, whole, fraction = '', power = '0'] = match;
  const all = whole + fraction;
  const first = all.search(/[1-9]/);
  if (first < 0) return { isNegative: false, digits: '', exponent: 0 };
  let last = all.length;
  while (all[last - 1] === '0') last--;
  return { isNegative: sign === '-', digits: all.slice(first, last), exponent: whole.length - first + Number(power) };
}

/** The whole number that some text spells, as in "42", "42.0" or "4.2e1", or undefined if it has over 40 digits. */
export function wholeNumber(text: string): bigint | undefined {
  const parts = decimalParts(text);
  if (!parts || parts.exponent < parts.digits.length || parts.exponent > 40) return undefined;
  return BigInt(`${parts.isNegative ? '-' : ''}0${parts.digits.padEnd(parts.exponent, '0')}`);
}

export function fitsInt32(value: bigint): boolean {
  return BigInt.asIntN(32, value) === value;
}

export function fitsInt64(value: bigint): boolean {
  return BigInt.asIntN(64, value) === value;
}
