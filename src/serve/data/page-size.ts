import { MB } from '../../base/limits.js';
import type { Triple } from '../../rdf/triples.js';

/** A page ends with the document or triple that brings it to this size, however many more were asked for. */
const PAGE_BYTES = 4 * MB;

/** About how many bytes a triple takes as text. */
export function sizeOf([subject, predicate, object]: Triple): number {
  return subject.length + predicate.length + object.length;
}

/** What a page can still take. */
export class Room<Item> {
  private bytes = PAGE_BYTES;

  constructor(
    private count: number,
    private readonly bytesOf: (item: Item) => number,
  ) {}

  /** How many of some items, from the first on, there is room for. */
  countFitting(items: Item[]): number {
    const most = Math.min(items.length, this.count);
    let count = 0;
    for (let bytes = 0; count < most && bytes < this.bytes; count++) bytes += this.bytesOf(items[count]);
    return count;
  }

  /** Returns the items that fit, and takes up their room. */
  take(items: Item[]): Item[] {
    const taken = items.slice(0, this.countFitting(items));
    this.count -= taken.length;
    for (const item of taken) this.bytes -= this.bytesOf(item);
    return taken;
  }
}
