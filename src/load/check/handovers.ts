import { combinations, getOrAdd, pushTo } from '../../base/collections.js';
import { asDocument } from '../../bson/literal.js';
import { documentsIn, stringAt, T, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { keysAt } from '../../mapping/links/references.js';
import type { UniqueIndex } from '../../mongo/write/store.js';
import { asKey, Lookup } from '../../spill/lookup.js';
import { Shelf, type Shelved } from '../../spill/scratch.js';
import { idIn } from '../ids.js';
import type { LoadRun } from '../job.js';
import type { Origin } from '../rejects.js';
import type { Deletions } from './deletions.js';
import { originKey, type Checked, type Spool, type Write } from './spool.js';

/** A write that needs a unique value which another stored document gives up in the same load. */
interface Taker {
  origin: Origin;
  /** Its draft, and then the stored document and its new version if it has those. */
  documents: Shelved;
  /** The ids, as sort keys, of the documents that must change first, and the documents that must be deleted. */
  givers: Set<string>;
  deleted: Map<string, Shelved>;
  path: string;
}

/** A write, and the documents to delete just before it. */
export interface Handover extends Write {
  frees: Buffer[];
}

/** Orders the writes to one collection so that a unique value can pass from one document to another. */
export class Handovers {
  /** The origins of the writes that must wait. All others come first. */
  readonly waiting = new Set<string>();
  private readonly rounds: Taker[][] = [];
  private readonly shelf: Shelf;

  private constructor(private readonly run: LoadRun) {
    this.shelf = new Shelf(run.blocks.scratch);
  }

  /** Rejects the documents that could only change all at once, as two that swap their values. */
  static async find(
    run: LoadRun,
    { spool, plan }: Checked,
    deletions: Deletions,
    collection: string,
  ): Promise<Handovers> {
    const handovers = new Handovers(run);
    const mayGive = spool.outcomes.get(collection)?.updated || deletions.counts.get(collection);
    const existing = mayGive && (await run.store.uniqueIndexes?.(collection));
    if (!existing) return handovers;
    const declared = plan.indexesOf(collection).filter(({ unique }) => unique);
    const indexes = [...existing, ...declared.map(({ path, sparse }) => ({ paths: [path], isSparse: sparse }))];
    if (indexes.length > 0)
      handovers.order(handovers.findTakers(indexes, spool, deletions, collection), spool, collection);
    return handovers;
  }

  /** The writes that had to wait. Those of one round do not depend on each other. */
  *inRounds(): Generator<Iterable<Handover>> {
    for (const round of this.rounds) yield this.read(round);
  }

  private *read(round: Taker[]): Generator<Handover> {
    for (const { origin, documents, deleted } of round) {
      const [bytes, stored, next] = documentsIn(this.shelf.get(documents));
      const frees = [...deleted.values()].map((shelved) => this.shelf.get(shelved));
      yield { origin, bytes, change: stored && { stored, next }, frees };
    }
  }

  private findTakers(
    indexes: UniqueIndex[],
    spool: Spool,
    deletions: Deletions,
    collection: string,
  ): Map<string, Taker> {
    const { shelf } = this;
    const valuesOf = (document: Buffer | undefined): Map<string, string> => uniqueValues(indexes, document);
    // For each value that is given up: the id of its document, or the place in `deleted` of one that is deleted.
    const freed = new Lookup(this.run.blocks.scratch);
    const deleted: Shelved[] = [];
    for (const { change } of spool.writes(collection, false)) {
      const after = valuesOf(change?.next);
      for (const value of valuesOf(change?.stored).keys())
        if (change && !after.has(value)) freed.add(asKey(value), JSON.stringify(sortKey(idIn(change.stored))));
    }
    for (const documents of deletions.documentsOf(collection))
      for (const document of documents) {
        const place = deleted.push(shelf.put(document)) - 1;
        for (const value of valuesOf(document).keys()) freed.add(asKey(value), JSON.stringify(place));
      }
    const takers = new Map<string, Taker>();
    for (const isNew of [true, false])
      for (const { origin, bytes, change } of spool.writes(collection, isNew))
        for (const [value, path] of valuesOf(change?.next ?? bytes))
          for (const giver of (freed.get(asKey(value)) ?? []).map((text): string | number => JSON.parse(text))) {
            const taker = getOrAdd(takers, sortKey(idIn(bytes)), (): Taker => {
              const documents = shelf.put(Buffer.concat(change ? [bytes, change.stored, change.next] : [bytes]));
              return { origin, documents, path, givers: new Set(), deleted: new Map() };
            });
            if (typeof giver === 'string') taker.givers.add(giver);
            else taker.deleted.set(String(giver), deleted[giver]);
          }
    return takers;
  }

  private order(takers: Map<string, Taker>, spool: Spool, collection: string): void {
    const heirs = new Map<string, string[]>();
    for (const [id, { givers, origin }] of takers) {
      this.waiting.add(originKey(origin));
      for (const giver of givers)
        if (takers.has(giver)) pushTo(heirs, giver, id);
        else givers.delete(giver);
    }
    for (let ready = [...takers].filter(([, { givers }]) => givers.size === 0); ready.length > 0;) {
      this.rounds.push(ready.map(([, taker]) => taker));
      ready = ready.flatMap(([id]) => {
        takers.delete(id);
        return (heirs.get(id) ?? []).flatMap((heir): [string, Taker][] => {
          const taker = takers.get(heir);
          return taker?.givers.delete(id) && taker.givers.size === 0 ? [[heir, taker]] : [];
        });
      });
    }
    for (const { origin, documents, path } of takers.values()) {
      const isNew = [...documentsIn(this.shelf.get(documents))].length === 1;
      spool.withdraw(collection, origin, isNew ? 'inserted' : 'updated');
      this.run.rejects.addSubject(
        origin,
        'its unique value passes between documents in a cycle, so none of them can change first. Load an edition that gives one of them a spare value, and then this one.',
        path,
      );
    }
  }
}

/** The entries that a document has in some unique indexes, each with the paths of its index. */
function uniqueValues(indexes: UniqueIndex[], document: Buffer | undefined): Map<string, string> {
  const values = new Map<string, string>();
  for (const { paths, isSparse, covers, ignoresCase } of indexes) {
    if (!document || covers?.(asDocument(document)) === false) continue;
    const textOf = (key: Value): string =>
      ignoresCase && key.type === T.string ? stringAt(key.bytes).toLowerCase() : sortKey(key);
    const keys = paths.map((path) => keysAt(document, path.split('.')).map(textOf));
    if (isSparse && keys.every(({ length }) => length === 0)) continue;
    // A document has an entry for each item of an array, and one for null where it has no value.
    const tuples = combinations(keys.map((texts) => (texts.length > 0 ? texts : [''])));
    for (const tuple of tuples) values.set(JSON.stringify([paths, tuple]), paths.join(', '));
  }
  return values;
}
