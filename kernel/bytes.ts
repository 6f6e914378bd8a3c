// Searches that look at 16 bytes at a time. The caller makes sure that each one meets a byte that stops it.

function equal(bytes: v128, byte: i8): v128 {
  return i8x16.eq(bytes, i8x16.splat(byte));
}

function isSpaceOrControl(bytes: v128): v128 {
  return i8x16.le_u(bytes, i8x16.splat(0x20));
}

export function byteAt(at: u32): u32 {
  return <u32>load<u8>(at);
}

export function countLineFeeds(at: u32, end: u32): u32 {
  let count: u32 = 0;
  for (; at + 16 <= end; at += 16) count += popcnt(i8x16.bitmask(equal(v128.load(at), 10)));
  for (; at < end; at++) count += <u32>(byteAt(at) == 10);
  return count;
}

/** Finds the first space or control character, or `closer`. */
export function endOfWord(at: u32, closer: i8): u32 {
  while (true) {
    const bytes = v128.load(at);
    const found = i8x16.bitmask(v128.or(isSpaceOrControl(bytes), equal(bytes, closer)));
    if (found != 0) return at + ctz(found);
    at += 16;
  }
}

/** Whether some text has one of <"{}|^`\, which an IRI cannot hold. */
export function hasSignsOutsideIris(at: u32, end: u32): bool {
  for (; at < end; at += 16) {
    const bytes = v128.load(at);
    const braces = i8x16.le_u(i8x16.sub(bytes, i8x16.splat(0x7b)), i8x16.splat(2));
    const quotes = v128.or(equal(bytes, 0x22), equal(bytes, 0x60));
    const others = v128.or(v128.or(equal(bytes, 0x3c), equal(bytes, 0x5c)), equal(bytes, 0x5e));
    const found = i8x16.bitmask(v128.or(v128.or(braces, quotes), others));
    if (found != 0) return at + ctz(found) < end;
  }
  return false;
}

/** Copies text up to a quote, a backslash or a line end, and returns its length. It may write 15 bytes more. */
export function copyPlainText(from: u32, to: u32): u32 {
  let length: u32 = 0;
  while (true) {
    const bytes = v128.load(from + length);
    v128.store(to + length, bytes);
    const ends = v128.or(equal(bytes, 10), equal(bytes, 13));
    const found = i8x16.bitmask(v128.or(v128.or(equal(bytes, 0x22), equal(bytes, 0x5c)), ends));
    if (found != 0) return length + ctz(found);
    length += 16;
  }
}

/** It may write 15 bytes more than `length`. */
export function copyBytes(from: u32, to: u32, length: u32): void {
  for (let at: u32 = 0; at < length; at += 16) v128.store(to + at, v128.load(from + at));
}

export function sameBytes(a: u32, b: u32, length: u32): bool {
  for (let at: u32 = 0; at < length; at += 16) {
    const differing = i8x16.bitmask(i8x16.ne(v128.load(a + at), v128.load(b + at)));
    if (differing != 0) return at + ctz(differing) >= length;
  }
  return true;
}
