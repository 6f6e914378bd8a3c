const POLYNOMIAL = 0xc96c5795d7870f42n;
const LOW = new Int32Array(256);
const HIGH = new Int32Array(256);
for (let byte = 0; byte < 256; byte++) {
  let entry = BigInt(byte);
  for (let bit = 0; bit < 8; bit++) entry = entry & 1n ? (entry >> 1n) ^ POLYNOMIAL : entry >> 1n;
  LOW[byte] = Number(entry & 0xffffffffn);
  HIGH[byte] = Number(entry >> 32n);
}

/** CRC-64/XZ, which Go calls ECMA. It is kept in two halves, since a BigInt for each byte is slow. */
export class Crc64 {
  private low = -1;
  private high = -1;

  update(bytes: Uint8Array): void {
    let { low, high } = this;
    for (let at = 0; at < bytes.length; at++) {
      const index = (low ^ bytes[at]) & 255;
      low = ((low >>> 8) | (high << 24)) ^ LOW[index];
      high = (high >>> 8) ^ HIGH[index];
    }
    this.low = low;
    this.high = high;
  }

  /** Whether these eight bytes, little-endian, are the sum so far. */
  matches(sum: Buffer): boolean {
    return sum.length === 8 && sum.readInt32LE(0) === ~this.low && sum.readInt32LE(4) === ~this.high;
  }
}
