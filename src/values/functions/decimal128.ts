// Decimal128 arithmetic as IEEE 754 defines it: 34 digits, with ties rounded to the even digit.

/** The number `digits` × 10 ** `exponent`. The sign is separate, because zero has one. */
interface Finite {
  negative: boolean;
  digits: bigint;
  exponent: number;
}

/** NaN and the infinities are held as JavaScript numbers. */
export type Decimal = Finite | number;

const PRECISION = 34;
const MIN_EXPONENT = -6176;
const MAX_EXPONENT = 6111;
const POWERS = Array.from({ length: 128 }, (_, power) => 10n ** BigInt(power));
const TOO_MANY_DIGITS = POWERS[PRECISION];

const tenTo = (power: number) => POWERS[power] ?? 10n ** BigInt(power);
const lengthOf = (digits: bigint) => digits.toString().length;
const signed = ({ negative, digits }: Finite) => (negative ? -digits : digits);

export function read(bytes: Buffer): Decimal {
  const negative = bytes[15] >= 0x80;
  if ((bytes[15] & 0x7c) === 0x7c) return NaN;
  if ((bytes[15] & 0x7c) === 0x78) return negative ? -Infinity : Infinity;
  // Digits beyond the 34 that the format allows count as zero. The second layout holds only such digits.
  const top = bytes.readUInt16LE(14);
  if ((top & 0x6000) === 0x6000)
    return { negative, digits: 0n, exponent: ((bytes.readUInt32LE(12) >> 15) & 0x3fff) + MIN_EXPONENT };
  const digits = (BigInt.asUintN(49, bytes.readBigUInt64LE(8)) << 64n) | bytes.readBigUInt64LE();
  return { negative, digits: digits < TOO_MANY_DIGITS ? digits : 0n, exponent: ((top >> 1) & 0x3fff) + MIN_EXPONENT };
}

export function write(a: Decimal): Buffer {
  const bytes = Buffer.allocUnsafe(16).fill(0);
  if (typeof a === 'number') {
    bytes[15] = (a < 0 ? 0x80 : 0) | (Number.isNaN(a) ? 0x7c : 0x78);
    return bytes;
  }
  bytes.writeBigUInt64LE(BigInt.asUintN(64, a.digits));
  bytes.writeBigUInt64LE(a.digits >> 64n, 8);
  bytes.writeUInt16LE((a.negative ? 0x8000 : 0) | ((a.exponent - MIN_EXPONENT) << 1) | (bytes[14] & 1), 14);
  return bytes;
}

export function fromInteger(integer: bigint): Finite {
  return { negative: integer < 0n, digits: integer < 0n ? -integer : integer, exponent: 0 };
}

/** The nearest decimal, so 0.1 gives 0.1000000000000000055511151231257827. */
export function fromDouble(double: number): Decimal {
  if (!Number.isFinite(double)) return double;
  // Each doubling is exact, and n / 2 ** k equals n × 5 ** k / 10 ** k.
  let whole = Math.abs(double);
  let doublings = 0;
  for (; !Number.isInteger(whole); whole *= 2) doublings++;
  const digits = BigInt(whole) * 5n ** BigInt(doublings);
  return fitted({ negative: double < 0 || Object.is(double, -0), digits, exponent: -doublings });
}

/** A double with exactly 15 digits, as MongoDB makes it when it meets a decimal: 0.1 gives 0.100000000000000. */
export function fromShortDouble(double: number): Decimal {
  const a = fromDouble(double);
  if (typeof a === 'number' || double === 0) return a;
  const short = withExponent(a, a.exponent + lengthOf(a.digits) - 15);
  return short.digits < tenTo(15) ? short : withExponent(short, short.exponent + 1);
}

export function toDouble(a: Decimal): number {
  return typeof a === 'number' ? a : Number(`${a.negative ? '-' : ''}${a.digits}e${a.exponent}`);
}

/** The nearest integer, or undefined for NaN and the infinities. */
export function toInteger(a: Decimal): bigint | undefined {
  return typeof a === 'number' ? undefined : signed(withExponent(a, 0));
}

export function isZero(a: Decimal): boolean {
  return typeof a !== 'number' && a.digits === 0n;
}

export function isInteger(a: Decimal): boolean {
  return typeof a !== 'number' && (a.exponent >= 0 || a.digits % tenTo(-a.exponent) === 0n);
}

/** Pads the digits with zeros, or rounds some away. */
function withExponent(a: Finite, exponent: number): Finite {
  if (exponent <= a.exponent)
    return { negative: a.negative, digits: a.digits * tenTo(a.exponent - exponent), exponent };
  const unit = tenTo(exponent - a.exponent);
  const kept = a.digits / unit;
  const twiceTheRest = (a.digits % unit) * 2n;
  const roundsUp = twiceTheRest > unit || (twiceTheRest === unit && kept % 2n === 1n);
  return { negative: a.negative, digits: roundsUp ? kept + 1n : kept, exponent };
}

/** Rounds an exact result to what the format can hold. */
function fitted(a: Finite): Decimal {
  if (a.digits < TOO_MANY_DIGITS && a.exponent >= MIN_EXPONENT && a.exponent <= MAX_EXPONENT) return a;
  const lowest = Math.max(a.exponent + lengthOf(a.digits) - PRECISION, MIN_EXPONENT);
  if (lowest > a.exponent) return fitted(withExponent(a, lowest));
  if (lowest <= MAX_EXPONENT || a.digits === 0n) return withExponent(a, MAX_EXPONENT);
  return a.negative ? -Infinity : Infinity;
}

/** Beside NaN or an infinity, only the sign of a number matters, and whether it is zero. */
function signOf(a: Decimal): number {
  return typeof a === 'number' ? a : (a.negative ? -1 : 1) * (a.digits === 0n ? 0 : 1);
}

export function add(a: Decimal, b: Decimal): Decimal {
  if (typeof a === 'number' || typeof b === 'number') return signOf(a) + signOf(b);
  const exponent = Math.min(a.exponent, b.exponent);
  const total = signed(withExponent(a, exponent)) + signed(withExponent(b, exponent));
  return fitted({ negative: total < 0n || (a.negative && b.negative), digits: total < 0n ? -total : total, exponent });
}

export function subtract(a: Decimal, b: Decimal): Decimal {
  return add(a, typeof b === 'number' ? -b : { ...b, negative: !b.negative });
}

export function multiply(a: Decimal, b: Decimal): Decimal {
  if (typeof a === 'number' || typeof b === 'number') return signOf(a) * signOf(b);
  return fitted({
    negative: a.negative !== b.negative,
    digits: a.digits * b.digits,
    exponent: a.exponent + b.exponent,
  });
}

/** The divisor must not be zero. */
export function divide(a: Decimal, b: Decimal): Decimal {
  if (typeof a === 'number' || typeof b === 'number') {
    const quotient = signOf(a) / signOf(b);
    return quotient === 0 ? { negative: Object.is(quotient, -0), digits: 0n, exponent: MIN_EXPONENT } : quotient;
  }
  const negative = a.negative !== b.negative;
  let extra = PRECISION + 1 + lengthOf(b.digits) - lengthOf(a.digits);
  const dividend = a.digits * tenTo(extra);
  let digits = dividend / b.digits;
  if (digits * b.digits === dividend) {
    for (; extra > 0 && digits % 10n === 0n; extra--) digits /= 10n;
  } else {
    // A last digit of 1 stands for the remainder, so that the quotient is not taken for a tie.
    digits = digits * 10n + 1n;
    extra++;
  }
  return fitted({ negative, digits, exponent: a.exponent - b.exponent - extra });
}

/** The divisor must not be zero. The result has the sign of `a`. */
export function remainder(a: Decimal, b: Decimal): Decimal {
  if (typeof a === 'number' || Number.isNaN(b)) return NaN;
  if (typeof b === 'number') return a;
  const exponent = Math.min(a.exponent, b.exponent);
  return {
    negative: a.negative,
    digits: withExponent(a, exponent).digits % withExponent(b, exponent).digits,
    exponent,
  };
}

/** Gives exactly `places` digits after the point, or as many as the precision has room for. */
export function round(a: Decimal, places: number): Decimal {
  if (typeof a === 'number') return a;
  const lowest = a.digits === 0n ? MIN_EXPONENT : a.exponent + lengthOf(a.digits) - PRECISION;
  return withExponent(a, Math.max(-places, lowest));
}
