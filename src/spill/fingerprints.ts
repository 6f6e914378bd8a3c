/** Proves that texts are distinct, as they nearly always are, without a sort. It keeps an eight-byte hash of each. */
export class Fingerprints {
  /** Open addressing, with two words to a slot. The first is odd unless the slot is free. */
  private slots = new Int32Array(1024);
  private count = 0;

  constructor(private readonly mostBytes: number) {}

  /** False if the text may have come before, or if there is no room to tell. */
  addIfSurelyNew(text: string): boolean {
    if (++this.count * 4 > this.slots.length && !this.grow()) return false;
    let first = 0;
    let second = 1;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      first = Math.imul(first ^ code, 0x9e3779b1);
      first ^= first >>> 15;
      second = Math.imul(second + code, 0x85ebca6b);
      second ^= second >>> 13;
    }
    return this.insert(first | 1, second);
  }

  private insert(first: number, second: number): boolean {
    const { slots } = this;
    const mask = slots.length - 2;
    let at = second & mask;
    for (; slots[at] !== 0; at = (at + 2) & mask) if (slots[at] === first && slots[at + 1] === second) return false;
    slots[at] = first;
    slots[at + 1] = second;
    return true;
  }

  private grow(): boolean {
    const old = this.slots;
    if (old.byteLength * 2 > this.mostBytes) return false;
    this.slots = new Int32Array(old.length * 2);
    for (let at = 0; at < old.length; at += 2) if (old[at] !== 0) this.insert(old[at], old[at + 1]);
    return true;
  }
}
