import { ByteWriter } from '../../base/bytes.js';
import { breathe } from '../../base/hooks.js';
import { fieldOf, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { Shelf, type Scratch, type Shelved } from '../../spill/scratch.js';
import { Sorter } from '../../spill/sorter.js';

/** Small, since keys come in any order and each may cost a page. */
const LOOKUP_PAGE_BYTES = 8 * 1024;

/** Documents sorted by one field into pages. Only the first key of each page need be in memory. */
export class DocumentLookup {
  private readonly pages: { firstKey: string; shelved: Shelved }[] = [];

  private constructor(private readonly shelf: Shelf) {}

  /** Every document must have the field. */
  static async build(runs: AsyncIterable<Buffer[]>, field: string, scratch: Scratch): Promise<DocumentLookup> {
    const sorter = new Sorter(scratch);
    try {
      for await (const documents of runs) {
        for (const document of documents) sorter.add(sortKey(fieldOf(document, field)!), document);
        await breathe(scratch.signal);
      }
      const lookup = new DocumentLookup(new Shelf(scratch));
      lookup.fill(sorter.sorted());
      return lookup;
    } finally {
      sorter.close();
    }
  }

  find(values: Value[]): Buffer[] {
    const wanted = new Set(values.map(sortKey));
    const found: Buffer[] = [];
    for (const index of new Set([...wanted].map((key) => this.pageOf(key)))) {
      if (index < 0) continue;
      const page = this.shelf.get(this.pages[index].shelved);
      for (let at = 0; at < page.length;) {
        const start = at + 4 + page.readInt32LE(at);
        const end = start + page.readInt32LE(start);
        if (wanted.has(page.toString('latin1', at + 4, start))) found.push(Buffer.from(page.subarray(start, end)));
        at = end;
      }
    }
    return found;
  }

  close(): void {
    this.shelf.close();
  }

  private fill(entries: Iterable<{ key: string; value: Buffer }>): void {
    const page = new ByteWriter();
    let firstKey = '';
    let previous = '';
    const flush = (): void => {
      this.pages.push({ firstKey, shelved: this.shelf.spill(page.written()) });
      page.length = 0;
    };
    for (const { key, value } of entries) {
      // Equal keys stay on one page.
      if (page.length >= LOOKUP_PAGE_BYTES && key !== previous) flush();
      if (page.length === 0) firstKey = key;
      previous = key;
      page.int32(key.length);
      page.copy(Buffer.from(key, 'latin1'));
      page.copy(value);
    }
    if (page.length > 0) flush();
  }

  /** The last page that does not start after the key, or -1. */
  private pageOf(key: string): number {
    let [low, high] = [0, this.pages.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.pages[middle].firstKey <= key) low = middle + 1;
      else high = middle;
    }
    return low - 1;
  }
}
