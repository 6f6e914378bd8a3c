import type { Chunks } from '../../io/input.js';
import type { Shelf, Spilled } from '../../spill/scratch.js';
import type { CollectionInfo } from '../connection.js';

/** What to take from a dump. */
export interface DumpChoice {
  db?: string;
  collections?: string[];
}

export interface DumpedCollection {
  kind: CollectionInfo['kind'];
  /** As the metadata states it. */
  collation?: unknown;
  /** For messages. */
  file: string;
  /** Its BSON or JSON, unpacked, from the start. Absent if there is none to read. */
  open?: () => Chunks;
}

export type DumpedCollections = Map<string, DumpedCollection>;

/** Bytes that come once, as from a pipe, kept to be read at will. */
export class Spool {
  private readonly pieces: Spilled[] = [];

  constructor(private readonly shelf: Shelf) {}

  add(bytes: Buffer): void {
    this.pieces.push(this.shelf.spill(bytes));
  }

  async *read(): AsyncGenerator<Buffer> {
    for (const piece of this.pieces) yield this.shelf.get(piece);
  }
}
