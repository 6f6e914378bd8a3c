import { ByteWriter } from '../../base/bytes.js';
import { getOrAdd, pushTo } from '../../base/collections.js';
import { MB } from '../../base/limits.js';
import { compareText } from '../../base/order.js';
import { documentsIn, elementsOf, type Value } from '../../bson/read.js';
import { arrayValue } from '../../bson/write.js';
import type { Plan } from '../../mapping/plan.js';
import type { BoundClass } from '../../mapping/shape.js';
import type { CollectionRecord, FieldRecord } from '../../model/inferred.js';
import type { Replacement } from '../../mongo/write/store.js';
import { Shelf, type Scratch, type Shelved } from '../../spill/scratch.js';
import type { Origin } from '../rejects.js';

export const OUTCOMES = ['inserted', 'updated', 'unchanged'] as const;
export type Outcome = (typeof OUTCOMES)[number];
export type Outcomes = Record<Outcome, number>;

export const BATCHES_IN_FLIGHT = 4;
/** Several batches are on their way at once, and the driver makes two copies of each. */
export const BATCH_BYTES = 2 * MB;

/** A document that is to be written. */
export interface Write {
  origin: Origin;
  /** The draft. It is what is inserted, and what is merged again if the stored document changes meanwhile. */
  bytes: Buffer;
  /** Absent if no such document was stored when it was checked. */
  change?: Replacement;
}

export interface CheckedDraft extends Write {
  bound: BoundClass;
  outcome: Outcome;
}

/** An input that is wholly checked, and ready to write. */
export interface Checked {
  spool: Spool;
  /** With the inferred model as the input extends it. */
  plan: Plan;
  /** The records of the inferred model that are new or changed. */
  changes: (CollectionRecord | FieldRecord)[];
  wasSurveyed: boolean;
}

interface Run {
  isNew: boolean;
  /** How many documents the earlier runs of the same kind have. */
  first: number;
  /** Each draft, and after that of an update the stored document and its new version. */
  documents: Shelved;
  /** The block and the root of each document, in pairs. */
  origins: Shelved;
}

interface Entry {
  outcomes: Outcomes;
  runs: Run[];
  newBytes: number;
}

/** Checked documents, waiting for the last of the input to be checked too. */
export class Spool {
  private readonly shelf: Shelf;
  private readonly collections = new Map<string, Entry>();
  private readonly withdrawn = new Set<string>();
  private readonly ids = new Map<string, Shelved[]>();
  private readonly out = new ByteWriter();

  constructor(scratch: Scratch) {
    this.shelf = new Shelf(scratch);
  }

  /** The counts of outcomes for each collection that gets documents, in order of name. */
  get outcomes(): Map<string, Outcomes> {
    const filled = [...this.collections].filter(([, { outcomes }]) =>
      OUTCOMES.some((outcome) => outcomes[outcome] > 0),
    );
    return new Map(filled.sort(([a], [b]) => compareText(a, b)).map(([name, { outcomes }]) => [name, outcomes]));
  }

  add(collection: string, drafts: CheckedDraft[]): void {
    const { out } = this;
    const unchanged = drafts.filter(({ outcome }) => outcome === 'unchanged');
    this.entryOf(collection).outcomes.unchanged += unchanged.length;
    for (const outcome of ['inserted', 'updated'] as const) {
      const chosen = drafts.filter((draft) => draft.outcome === outcome);
      out.length = 0;
      const origins = new Int32Array(chosen.length * 2);
      chosen.forEach(({ bytes, origin, change }, index) => {
        out.copy(bytes);
        if (change) for (const version of [change.stored, change.next]) out.copy(version);
        origins[index * 2] = origin.block;
        origins[index * 2 + 1] = origin.root;
      });
      this.addRun(collection, outcome, out.written(), origins);
    }
  }

  /** Adds documents that lie back to back. `origins` has the block and the root of each. */
  addRun(collection: string, outcome: 'inserted' | 'updated', documents: Uint8Array, origins: Int32Array): void {
    const { shelf } = this;
    const entry = this.entryOf(collection);
    const first = entry.outcomes[outcome];
    entry.outcomes[outcome] += origins.length / 2;
    if (documents.length === 0) return;
    const isNew = outcome === 'inserted';
    entry.runs.push({ isNew, first, documents: shelf.put(documents), origins: shelf.put(origins) });
    if (isNew) entry.newBytes += documents.length;
  }

  /** How many new documents a collection has, and their size. */
  insertsOf(collection: string): { count: number; bytes: number } {
    const { outcomes, newBytes } = this.entryOf(collection);
    return { count: outcomes.inserted, bytes: newBytes };
  }

  /** Remembers that the input has these documents, changed or not. */
  addIds(collection: string, ids: Value[]): void {
    pushTo(this.ids, collection, this.shelf.put(arrayValue(ids).bytes));
  }

  *idsOf(collection: string): Generator<Value[]> {
    for (const shelved of this.ids.get(collection) ?? []) yield elementsOf(this.shelf.get(shelved));
  }

  /** Takes a document out again. Returns false if it was out already. */
  withdraw(collection: string, origin: Origin, outcome: Outcome): boolean {
    if (this.withdrawn.size === this.withdrawn.add(originKey(origin)).size) return false;
    this.entryOf(collection).outcomes[outcome]--;
    return true;
  }

  /** The new documents of a collection after the first `since`, in runs that lie back to back. Withdrawn ones are among them. */
  *packedInserts(collection: string, since: number): Generator<Buffer> {
    for (const { documents } of this.entryOf(collection).runs.filter(({ isNew, first }) => isNew && first >= since))
      yield this.shelf.get(documents);
  }

  /** The inserts or the updates of a collection. */
  *writes(collection: string, isNew: boolean): Generator<Write> {
    const { shelf, withdrawn } = this;
    for (const run of this.entryOf(collection).runs.filter((candidate) => candidate.isNew === isNew)) {
      const origins = new Int32Array(shelf.get(run.origins).buffer);
      const documents = [...documentsIn(shelf.get(run.documents))];
      for (let index = 0, at = 0; at < documents.length;) {
        const origin = { block: origins[index++], root: origins[index++] };
        const bytes = documents[at++];
        const change = isNew ? undefined : { stored: documents[at++], next: documents[at++] };
        if (withdrawn.size === 0 || !withdrawn.has(originKey(origin))) yield { origin, bytes, change };
      }
    }
  }

  private entryOf(collection: string): Entry {
    return getOrAdd(this.collections, collection, () => ({
      outcomes: { inserted: 0, updated: 0, unchanged: 0 },
      runs: [],
      newBytes: 0,
    }));
  }
}

export function originKey({ block, root }: Origin): string {
  return `${block} ${root}`;
}

/** Groups writes into batches that are bounded by count and by bytes. */
export function* inBatches<Kind extends Write>(writes: Iterable<Kind>, size: number): Generator<Kind[]> {
  let [batch, bytes]: [Kind[], number] = [[], 0];
  for (const write of writes) {
    const length = write.change ? write.change.stored.length + write.change.next.length : write.bytes.length;
    if (batch.length >= size || (bytes > 0 && bytes + length > BATCH_BYTES)) {
      yield batch;
      [batch, bytes] = [[], 0];
    }
    batch.push(write);
    bytes += length;
  }
  if (batch.length > 0) yield batch;
}
