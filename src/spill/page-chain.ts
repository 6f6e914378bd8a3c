import { asBuffer, ByteWriter } from '../base/bytes.js';
import type { Shelf, Shelved, Spilled } from './scratch.js';

/** The offset and length of the page before, as two doubles. */
const LINK = 16;
const linked = new ByteWriter();

/** Pages on a shelf, in order. Each spilled page links to the one before it, so no list of them is held in memory. */
export class PageChain {
  bytes = 0;
  private readonly held: Buffer[] = [];
  private last?: Spilled;

  constructor(private readonly shelf: Shelf) {}

  add(page: Int32Array): void {
    this.bytes += page.byteLength;
    const held = this.last ? undefined : this.shelf.hold(page);
    if (held) return void this.held.push(held);
    linked.length = LINK;
    linked.view.setFloat64(0, this.last?.offset ?? 0, true);
    linked.view.setFloat64(8, this.last?.length ?? 0, true);
    linked.copy(asBuffer(page));
    this.last = this.shelf.spill(linked.written());
  }

  list(): Shelved[] {
    const spilled: Spilled[] = [];
    const link = Buffer.allocUnsafe(LINK);
    for (let { offset, length } = this.last ?? { offset: 0, length: 0 }; length > 0;) {
      spilled.push({ offset: offset + LINK, length: length - LINK });
      this.shelf.readInto({ offset, length: LINK }, link, 0);
      [offset, length] = [link.readDoubleLE(0), link.readDoubleLE(8)];
    }
    return [...this.held, ...spilled.reverse()];
  }
}
