// `hashBytes` of src/base/hash.ts, for a kernel. A test checks that both give the same keys.

const C1: u32 = 0x239b961b;
const C2: u32 = 0xab0e9789;
const C3: u32 = 0x38b34ae5;
const C4: u32 = 0xa1e38b93;

function avalanche(word: u32): u32 {
  word = (word ^ (word >> 16)) * 0x85ebca6b;
  word = (word ^ (word >> 13)) * 0xc2b2ae35;
  return word ^ (word >> 16);
}

/** Writes the first three words of the hash to `out`. It reads up to 15 bytes past `end`, and ignores them. */
export function hashBytes(start: u32, end: u32, seed: u32, out: u32): void {
  let a = seed;
  let b = seed;
  let c = seed;
  let d = seed;
  for (let at = start; at < end; at += 16) {
    const left = i8x16.splat(<i8>min<u32>(end - at, 16));
    const words = v128.and(
      v128.load(at),
      i8x16.lt_s(i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15), left),
    );
    a ^= rotl<u32>(i32x4.extract_lane(words, 0) * C1, 15) * C2;
    a = (rotl<u32>(a, 19) + b) * 5 + 0x561ccd1b;
    b ^= rotl<u32>(i32x4.extract_lane(words, 1) * C2, 16) * C3;
    b = (rotl<u32>(b, 17) + c) * 5 + 0x0bcaa747;
    c ^= rotl<u32>(i32x4.extract_lane(words, 2) * C3, 17) * C4;
    c = (rotl<u32>(c, 15) + d) * 5 + 0x16cd1c35;
    d ^= rotl<u32>(i32x4.extract_lane(words, 3) * C4, 18) * C1;
    d = (rotl<u32>(d, 13) + a) * 5 + 0x32ac3b17;
  }
  a = avalanche((a ^ (end - start)) + b + c + d);
  b = avalanche(b + a);
  c = avalanche(c + b);
  d = avalanche(d + c);
  a = avalanche(a + d);
  store<u32>(out, a);
  store<u32>(out, b + a, 4);
  store<u32>(out, c + a, 8);
}
