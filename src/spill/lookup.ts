import { ByteWriter } from '../base/bytes.js';
import { pushTo } from '../base/collections.js';
import { Shelf, type Scratch, type Shelved } from './scratch.js';
import { putEntry, Sorter } from './sorter.js';

const PAGE_BYTES = 2048;
/** What an entry of a Map costs beyond its text. */
const ENTRY_OVERHEAD = 150;

/** A map from keys to texts that spills to disk. Add everything before the first `get`. Make keys with `asKey`. */
export class Lookup {
  private entries: Map<string, string[]> | Sorter = new Map();
  private heldBytes = 0;
  /** After a spill, the first `get` fills these with pages of sorted entries and the first key of each. */
  private shelf?: Shelf;
  private readonly pages: Shelved[] = [];
  private readonly firstKeys: string[] = [];
  private page = Buffer.allocUnsafeSlow(0);

  constructor(private readonly scratch: Scratch) {}

  add(key: string, text: string): void {
    const { entries } = this;
    if (entries instanceof Sorter) return entries.add(key, Buffer.from(text));
    pushTo(entries, key, text);
    const bytes = key.length + text.length + ENTRY_OVERHEAD;
    this.heldBytes += bytes;
    // A small lookup stays in memory even if a sort has taken the whole budget, because it gains far more from that.
    const { budget } = this.scratch;
    if ((this.scratch.held += bytes) < budget || this.heldBytes < Math.max(PAGE_BYTES, budget / 16)) return;
    this.release();
    this.entries = new Sorter(this.scratch);
    for (const [heldKey, texts] of entries) for (const heldText of texts) this.add(heldKey, heldText);
  }

  /** Returns the texts of a key in the order in which they were added. */
  get(key: string): string[] | undefined {
    if (this.entries instanceof Map) return this.entries.get(key);
    const shelf = (this.shelf ??= this.paginate(this.entries));
    let [low, high] = [0, this.pages.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (this.firstKeys[middle] <= key) low = middle;
      else high = middle;
    }
    const { length } = this.pages[low];
    if (this.page.length < length) this.page = Buffer.allocUnsafeSlow(length * 2);
    const { page } = this;
    shelf.readInto(this.pages[low], page, 0);
    let texts: string[] | undefined;
    for (let at = 0, end; at < length; at = end) {
      const start = at + 8 + page.readInt32LE(at);
      end = start + page.readInt32LE(at + 4);
      let same = start - at - 8 === key.length ? key.length : Infinity;
      while (same > 0 && page[at + 7 + same] === key.charCodeAt(same - 1)) same--;
      if (same === 0) (texts ??= []).push(page.toString('utf8', start, end));
    }
    return texts;
  }

  private release(): void {
    this.scratch.held -= this.heldBytes;
    this.heldBytes = 0;
  }

  close(): void {
    this.release();
    if (this.entries instanceof Sorter) this.entries.close();
    else this.entries.clear();
    this.shelf?.close();
  }

  /** All entries of one key lie on one page. */
  private paginate(sorter: Sorter): Shelf {
    const shelf = new Shelf(this.scratch);
    const page = new ByteWriter();
    let previous: string | undefined;
    for (const entry of sorter.sorted()) {
      const { key } = entry;
      if (page.length >= PAGE_BYTES && key !== previous) this.pages.push(shelf.put(page.take()));
      if (page.length === 0) this.firstKeys.push(key);
      putEntry(page, entry);
      previous = key;
    }
    this.pages.push(shelf.put(page.written()));
    sorter.close();
    return shelf;
  }
}

/** Any text as a key for a Lookup or a Sorter. */
export function asKey(text: string): string {
  return /^[\0-\x7f]*$/.test(text) ? text : Buffer.from(text).toString('latin1');
}
