import { asBuffer } from '../base/bytes.js';
import { getOrAdd } from '../base/collections.js';
import type { MappedBatch } from '../dump/map/batch-mapper.js';
import type { Plan } from '../mapping/plan.js';
import { Ownership } from '../mapping/rules/ownership.js';
import { encodeName } from '../values/names.js';
import { digestOf } from './synced-store.js';

/** A document's triples, as N-Triples. */
export interface Divided {
  graph: string;
  /** Those that no other document states. */
  unshared: Buffer;
  /** The others, each with the graph of its subject. */
  shared: [graph: string, line: string][];
}

const LINE = /^<([^>]*)> <([^>]*)> (?:<([^>]*)>)?/;

/** Says which graph each triple goes into: that of its document, or else that of the node that it is about. */
export class Graphs {
  private readonly ownerships = new Map<string, Ownership>();

  constructor(
    private readonly plan: Plan,
    private readonly prefix: string,
  ) {}

  private ownershipOf(collection: string): Ownership {
    return getOrAdd(this.ownerships, collection, () => new Ownership(this.plan, this.plan.classesOf(collection)));
  }

  /** What the names of a collection's graphs start with. */
  folderOf(collection: string): string {
    return `${this.prefix}document/${encodeName(collection)}/`;
  }

  /** An `_id` may be long, or not for publishing, so its hash stands in the name. */
  ofDocument(collection: string, id: string): string {
    return this.folderOf(collection) + digestOf(id);
  }

  isOfDocument(graph: string): boolean {
    return graph.startsWith(`${this.prefix}document/`);
  }

  /** Whether a change to a document can leave behind a triple about a node that other documents share. */
  mayGoStale(collection: string): boolean {
    return this.ownershipOf(collection).mayDisagree;
  }

  *divide(collection: string, { marks, bytes }: Pick<MappedBatch, 'marks' | 'bytes'>): Generator<Divided> {
    const { genid } = this.plan.settings;
    const ownership = this.ownershipOf(collection);
    const isBlank = (term: string): boolean => term.startsWith(genid);
    const all = asBuffer(bytes);
    let start = 0;
    for (const { id, nodes, end } of marks) {
      const lines = all.subarray(start, (start = end));
      const kept: string[] = [];
      const shared: Divided['shared'] = [];
      for (const line of ownership.mayShare && lines.length > 0 ? lines.toString().split(/(?<=\n)/) : []) {
        const [, subject, predicate, object = ''] = LINE.exec(line)!;
        if (ownership.isOwn([subject, predicate, object], nodes, isBlank)) kept.push(line);
        else shared.push([`${this.prefix}node/${encodeName(subject)}`, line]);
      }
      yield {
        graph: this.ofDocument(collection, id),
        unshared: shared.length > 0 ? Buffer.from(kept.join('')) : lines,
        shared,
      };
    }
  }
}
