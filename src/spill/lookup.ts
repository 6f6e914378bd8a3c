import { ByteWriter } from '../base/bytes.js';
import { pushTo } from '../base/collections.js';
import { Shelf, type Scratch, type Shelved } from './scratch.js';
import { Sorter } from './sorter.js';

const PAGE_BYTES = 2048;
/** What an entry of a Map costs beyond its text. */
const ENTRY_OVERHEAD = 150;

/** Texts by key, however many. It is filled first, and then asked. A key has no character above 255. */
export class Lookup {
  private held? = new Map<string, string[]>();
  private heldBytes = 0;
  private sorter?: Sorter;
  /** Once it has spilled and been asked: pages of sorted entries, and the first key of each. */
  private shelf?: Shelf;
  private readonly pages: Shelved[] = [];
  private readonly firstKeys: string[] = [];
  private page = Buffer.allocUnsafeSlow(0);

  constructor(private readonly scratch: Scratch) {}

  add(key: string, text: string): void {
    const { held } = this;
    if (!held) return this.sorter!.add(key, Buffer.from(text));
    pushTo(held, key, text);
    const bytes = key.length + text.length + ENTRY_OVERHEAD;
    this.heldBytes += bytes;
    // A sorted file may have taken the whole budget, and a small lookup gains far more from memory than it does.
    const { budget } = this.scratch;
    if ((this.scratch.held += bytes) < budget || this.heldBytes < Math.max(PAGE_BYTES, budget / 16)) return;
    this.release();
    this.sorter = new Sorter(this.scratch);
    for (const [known, texts] of held) for (const own of texts) this.add(known, own);
  }

  /** In the order in which they were added. */
  get(key: string): string[] | undefined {
    if (this.held) return this.held.get(key);
    const shelf = (this.shelf ??= this.paginate());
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
    this.held = undefined;
  }

  close(): void {
    this.release();
    this.sorter?.close();
    this.shelf?.close();
  }

  /** All entries of one key lie on one page. */
  private paginate(): Shelf {
    const shelf = new Shelf(this.scratch);
    const page = new ByteWriter();
    let previous: string | undefined;
    for (const { key, value } of this.sorter!.sorted()) {
      if (page.length >= PAGE_BYTES && key !== previous) this.pages.push(shelf.put(page.take()));
      if (page.length === 0) this.firstKeys.push(key);
      page.int32(key.length);
      page.int32(value.length);
      page.copy(Buffer.from((previous = key), 'latin1'));
      page.copy(value);
    }
    this.pages.push(shelf.put(page.written()));
    this.sorter!.close();
    return shelf;
  }
}

/** Any text as a key for a Lookup or a Sorter. */
export function asKey(text: string): string {
  return /^[\0-\x7f]*$/.test(text) ? text : Buffer.from(text).toString('latin1');
}
