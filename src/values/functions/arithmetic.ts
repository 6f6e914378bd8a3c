// Arithmetic that gives the same value and BSON type as MongoDB's aggregation operators.
import { T, int32At, isNumberType, numberOf, typeName, type Value } from '../../bson/read.js';
import * as decimal from './decimal128.js';
import { Misfit } from './misfit.js';

interface Operation {
  doubles(a: number, b: number): number;
  longs(a: bigint, b: bigint): bigint;
  decimals(a: decimal.Decimal, b: decimal.Decimal): decimal.Decimal;
}

const ADD: Operation = {
  doubles: (a, b) => 0 + a + b, // The server starts from 0, so -0 + -0 is 0.
  longs: (a, b) => a + b,
  decimals: decimal.add,
};
const SUBTRACT: Operation = { doubles: (a, b) => a - b, longs: (a, b) => a - b, decimals: decimal.subtract };
const MULTIPLY: Operation = { doubles: (a, b) => a * b, longs: (a, b) => a * b, decimals: decimal.multiply };
const REMAINDER: Operation = { doubles: (a, b) => a % b, longs: (a, b) => a % b, decimals: decimal.remainder };

const ZERO = integerValue(0, T.int32);
const MINUS_ONE = integerValue(-1, T.int32);
const MIN_PLACES = -20;
const MAX_PLACES = 100;
const EXACT_POWERS = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

export function add(a: Value, b: Value): Value {
  if (a.type === T.date) return movedDate(a, millisecondsOf(b));
  if (b.type === T.date) return movedDate(b, millisecondsOf(a));
  // The server starts from 0, which changes the exponent of a decimal such as 1E+3, and the sign of -0.
  if (a.type === T.decimal) return decimalValue(decimal.add(decimal.add(decimalOf(ZERO), decimalOf(a)), decimalOf(b)));
  if (a.type === T.double && b.type === T.decimal) a = doubleValue(0 + numberOf(a));
  return calculate(ADD, a, b);
}

export function subtract(a: Value, b: Value): Value {
  if (a.type !== T.date) return calculate(SUBTRACT, a, b);
  if (b.type !== T.date) return movedDate(a, -millisecondsOf(b));
  // As on the server, the difference wraps around if the dates are over 292 million years apart.
  return longValue(BigInt.asIntN(64, longOf(a) - longOf(b)))!;
}

export function multiply(a: Value, b: Value): Value {
  return calculate(MULTIPLY, a, b);
}

export function divide(a: Value, b: Value): Value {
  const type = widerType(a.type, b.type);
  checkDivisor(b);
  if (type === T.decimal) return decimalValue(decimal.divide(decimalOf(a), decimalOf(b)));
  return doubleValue(doubleOf(a) / doubleOf(b));
}

export function remainder(a: Value, b: Value): Value {
  checkDivisor(b);
  return calculate(REMAINDER, a, b);
}

export function negate(a: Value): Value {
  return multiply(a, MINUS_ONE);
}

export function abs(a: Value): Value {
  checkNumber(a.type);
  const last = a.bytes.length - 1;
  if (a.bytes[last] < 0x80) return a;
  if (a.type === T.int32) return negate(a);
  if (a.type === T.long) return longValue(-longOf(a)) ?? refuse('its result is too large for an Int64.');
  const bytes = Buffer.from(a.bytes);
  bytes[last] &= 0x7f;
  return { type: a.type, bytes };
}

/** Rounds a tie to the even digit, so 2.5 gives 2. */
export function round(a: Value, places: Value = ZERO): Value {
  checkNumber(a.type);
  const count = placesOf(places);
  if (a.type === T.double) return doubleValue(roundedDouble(numberOf(a), count));
  if (a.type === T.decimal) return decimalValue(decimal.round(decimalOf(a), count));
  if (count >= 0) return a;
  const rounded = decimal.toInteger(decimal.round(decimalOf(a), count))!;
  if (a.type === T.long) return longValue(rounded) ?? refuse('its result is too large for an Int64.');
  // As on the server, a result above the Int32 range becomes an Int64, but one below it wraps around.
  return integerValue(rounded < 0n ? Number(rounded) | 0 : Number(rounded), T.int32);
}

/** Decimals are summed apart from the other numbers, and the two totals are added at the end. */
export function sum(values: readonly Value[]): Value {
  let type: number = T.int32;
  let decimals: decimal.Decimal | undefined;
  const total = new CompensatedSum();
  for (const value of values) {
    type = widerType(type, value.type);
    if (value.type === T.decimal) decimals = decimal.add(decimals ?? decimalOf(ZERO), decimalOf(value));
    else if (value.type === T.long) total.addLong(longOf(value));
    else total.add(numberOf(value));
  }
  if (decimals !== undefined) return decimalValue(decimal.add(decimals, total.toDecimal()));
  if (type === T.double) return doubleValue(total.toDouble());
  if (total.error === 0 && Number.isSafeInteger(total.sum)) return integerValue(total.sum, type);
  return longValue(BigInt(total.sum) + BigInt(total.error)) ?? doubleValue(total.sum);
}

/** A sum of doubles that carries its rounding error along, by the Fast2Sum and 2Sum algorithms. */
class CompensatedSum {
  sum = 0;
  error = 0;
  /** The ordinary sum, for when an infinity turns the compensated one into NaN. */
  private plain = 0;

  add(number: number): void {
    this.plain += number;
    const term = number + this.error;
    const next = this.sum + term;
    const fromSum = next - term;
    this.error = this.error - (term - number) + (this.sum - fromSum + (term - (next - fromSum)));
    this.sum = next;
  }

  /** Adds the two halves, each of which a double holds exactly. */
  addLong(long: bigint): void {
    const low = long % 0x100000000n;
    this.add(Number(low));
    this.add(Number(long - low));
  }

  toDouble(): number {
    return Number.isNaN(this.sum) ? this.plain : this.sum;
  }

  toDecimal(): decimal.Decimal {
    if (!Number.isFinite(this.sum)) return decimal.fromDouble(this.plain);
    return decimal.add(decimal.fromDouble(this.sum), decimal.fromDouble(this.error));
  }
}

/** Works in the wider of the two types. An Int32 overflows into an Int64, and an Int64 into a double. */
function calculate(operation: Operation, a: Value, b: Value): Value {
  const type = widerType(a.type, b.type);
  if (type === T.decimal) return decimalValue(operation.decimals(decimalOf(a), decimalOf(b)));
  const x = doubleOf(a);
  const y = doubleOf(b);
  const result = operation.doubles(x, y);
  if (type === T.double) return doubleValue(result);
  if (Number.isSafeInteger(x) && Number.isSafeInteger(y) && Number.isSafeInteger(result))
    return integerValue(result, type);
  return longValue(operation.longs(longOf(a), longOf(b))) ?? doubleValue(result);
}

function roundedDouble(number: number, places: number): number {
  // Up to 10 ** 22 the scale is exact, so the product is on the right side of a tie unless it falls on the tie itself.
  const scale = EXACT_POWERS.at(Math.abs(places)) ?? NaN;
  const scaled = places < 0 ? number / scale : number * scale;
  const whole = Math.round(scaled);
  if (Math.abs(scaled) < 2 ** 52 && whole - scaled !== 0.5) return places < 0 ? whole * scale : whole / scale;
  return decimal.toDouble(decimal.round(decimal.fromDouble(number), places));
}

function placesOf(places: Value): number {
  checkNumber(places.type);
  const isDecimal = places.type === T.decimal;
  const count = isDecimal ? decimal.toDouble(decimalOf(places)) : doubleOf(places);
  const isWhole = isDecimal ? decimal.isInteger(decimalOf(places)) : Number.isInteger(count);
  if (isWhole && count >= MIN_PLACES && count <= MAX_PLACES) return count;
  return refuse(`the number of places must be a whole number from ${MIN_PLACES} to ${MAX_PLACES}.`);
}

/** The server rounds a double, with ties away from zero, and a decimal, with ties to even. */
function millisecondsOf(value: Value): bigint {
  checkNumber(value.type);
  let count: bigint | undefined;
  if (value.type === T.decimal) count = decimal.toInteger(decimalOf(value));
  else if (value.type !== T.double) count = longOf(value);
  else {
    const number = numberOf(value);
    if (Number.isFinite(number)) count = BigInt(Math.sign(number) * Math.round(Math.abs(number)));
  }
  return count !== undefined && fitsLong(count) ? count : refuse('the date is out of range.');
}

function movedDate(date: Value, milliseconds: bigint): Value {
  return longValue(longOf(date) + milliseconds, T.date) ?? refuse('the date is out of range.');
}

function widerType(a: number, b: number): number {
  checkNumber(a);
  checkNumber(b);
  if (a === T.decimal || b === T.decimal) return T.decimal;
  if (a === T.double || b === T.double) return T.double;
  return a === T.long ? a : b;
}

function checkNumber(type: number): void {
  if (!isNumberType(type)) refuse(`it needs a number, but has a value of type ${typeName(type)}.`);
}

function checkDivisor(value: Value): void {
  checkNumber(value.type);
  if (value.type === T.decimal ? decimal.isZero(decimalOf(value)) : doubleOf(value) === 0)
    refuse('it divides by zero.');
}

function refuse(reason: string): never {
  throw new Misfit(reason);
}

function fitsLong(integer: bigint): boolean {
  return BigInt.asIntN(64, integer) === integer;
}

/** As `numberOf`, but it reads an Int64 without making a BigInt. */
function doubleOf(value: Value): number {
  return value.type === T.long ? int32At(value.bytes, 4) * 2 ** 32 + (int32At(value.bytes, 0) >>> 0) : numberOf(value);
}

function longOf({ type, bytes }: Value): bigint {
  return type === T.int32 ? BigInt(int32At(bytes, 0)) : bytes.readBigInt64LE();
}

function decimalOf(value: Value): decimal.Decimal {
  checkNumber(value.type);
  if (value.type === T.decimal) return decimal.read(value.bytes);
  return value.type === T.double ? decimal.fromShortDouble(numberOf(value)) : decimal.fromInteger(longOf(value));
}

/** A safe integer in the type given, or as an Int64 if an Int32 cannot hold it. */
function integerValue(integer: number, type: number): Value {
  const isInt32 = type === T.int32 && (integer | 0) === integer;
  const bytes = Buffer.allocUnsafe(isInt32 ? 4 : 8);
  bytes.writeInt32LE(integer | 0);
  if (!isInt32) bytes.writeInt32LE(Math.floor(integer / 2 ** 32), 4);
  return { type: isInt32 ? T.int32 : T.long, bytes };
}

/** Returns undefined if 64 bits cannot hold the integer. */
function longValue(integer: bigint, type: number = T.long): Value | undefined {
  if (!fitsLong(integer)) return undefined;
  const bytes = Buffer.allocUnsafe(8);
  bytes.writeBigInt64LE(integer);
  return { type, bytes };
}

function doubleValue(number: number): Value {
  const bytes = Buffer.allocUnsafe(8);
  bytes.writeDoubleLE(number);
  return { type: T.double, bytes };
}

function decimalValue(number: decimal.Decimal): Value {
  return { type: T.decimal, bytes: decimal.write(number) };
}
