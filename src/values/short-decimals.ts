/*
 * Most doubles in real data are decimals of a few digits, and V8's general conversions cost more than the rest of their
 * quad. Fifteen digits or fewer name one double and no other, and dividing two exact doubles rounds correctly, so both
 * functions give exactly what String and Number would. They return -1 or NaN for whatever they are not sure of.
 */

const PLACES = 8;
const SCALE = 10 ** PLACES;
const POWERS = Array.from({ length: 16 }, (_, power) => 10 ** power);

/** Spells a double into `out`, which needs 18 bytes, and returns the length. */
export function putShortDecimal(out: Uint8Array, value: number): number {
  const size = Math.abs(value);
  const scaled = Math.round(size * SCALE);
  if (!(size >= 1e-6 && size < 1e7) || scaled / SCALE !== size) return -1;
  let whole = Math.floor(size) | 0;
  let fraction = (scaled - whole * SCALE) | 0;
  let point = value < 0 ? 2 : 1;
  out[0] = 0x2d;
  for (let bound = 10; whole >= bound; bound *= 10) point++;
  let at = point;
  do out[--at] = 0x30 + (whole % 10);
  while ((whole = (whole / 10) | 0) > 0);
  if (fraction === 0) return point;
  out[point] = 0x2e;
  for (at = point + PLACES; at > point; at--, fraction = (fraction / 10) | 0) out[at] = 0x30 + (fraction % 10);
  for (at = point + PLACES; out[at] === 0x30;) at--;
  return at + 1;
}

/** The value of digits with an optional minus and point. */
export function readShortDecimal(bytes: Uint8Array, start: number, end: number): number {
  const first = bytes[start] === 0x2d ? start + 1 : start;
  if (first >= end || end - first > 15) return NaN;
  let digits = 0;
  let places = 0;
  for (let at = first; at < end; at++) {
    const digit = bytes[at] - 0x30;
    if (digit >= 0 && digit <= 9) digits = digits * 10 + digit;
    else if (bytes[at] === 0x2e && places === 0 && at + 1 < end) places = end - at - 1;
    else return NaN;
  }
  return (first === start ? digits : -digits) / POWERS[places];
}
