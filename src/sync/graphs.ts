import { asBuffer } from '../base/bytes.js';
import type { MappedBatch } from '../dump/map/batch-mapper.js';
import type { Plan } from '../mapping/plan.js';
import { embedsNamedNodes } from '../mapping/vocabulary/vocabulary.js';
import { withInner } from '../schema/nodes.js';
import { encodeName } from '../values/names.js';
import { digestOf } from './synced-store.js';

/** A document's triples, as N-Triples. */
export interface Divided {
  graph: string;
  /** Those that no other document states. */
  own: Buffer;
  /** The others, each with the graph of its subject. */
  shared: [graph: string, line: string][];
}

const LINE = /^<([^>]*)> <[^>]*> (?:<([^>]*)>)?/;

/** Says which graph each triple goes into: that of its document, or else that of the node that it is about. */
export class Graphs {
  /** The collections whose documents may say different things of one node, so that a change can leave a stale triple. */
  readonly withNamedObjects = new Set<string>();
  private readonly withShared = new Set<string>();
  /** Tests for the IRIs of embedded objects that are named after the document that holds them. */
  private readonly ownForms: ((iri: string) => boolean)[] = [];

  constructor(
    private readonly plan: Plan,
    private readonly prefix: string,
  ) {
    for (const { collection, shape } of plan.classes) {
      for (const field of withInner(shape.declared).filter(({ role }) => role === 'value')) {
        const { template, label, type, term } = field.model!.stored ?? field.model!;
        const isObject = type === 'Object';
        if (field.claims && template?.keys.some((key) => key.includes('../'))) this.ownForms.push(field.claims);
        else if (isObject && (embedsNamedNodes(field) || term['@context'] !== undefined))
          this.withNamedObjects.add(collection);
        else if (!isObject && (label !== undefined || field.classes.length > 0)) this.withShared.add(collection);
      }
    }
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

  mayGoStale(collection: string): boolean {
    return this.plan.context !== undefined || this.withNamedObjects.has(collection);
  }

  *divide(collection: string, { marks, bytes }: Pick<MappedBatch, 'marks' | 'bytes'>): Generator<Divided> {
    const { genid } = this.plan.settings;
    const mayShare = this.withShared.has(collection) || this.mayGoStale(collection);
    const all = asBuffer(bytes);
    let start = 0;
    for (const { id, nodes, end } of marks) {
      const divided: Divided = {
        graph: this.ofDocument(collection, id),
        own: all.subarray(start, (start = end)),
        shared: [],
      };
      if (mayShare) {
        const isLocal = (iri: string): boolean => nodes.includes(iri) || iri.startsWith(genid);
        const own = divided.own
          .toString()
          .split(/(?<=\n)/)
          .filter((line) => {
            const [, subject, object = ''] = LINE.exec(line)!;
            if (isLocal(subject) || isLocal(object) || this.ownForms.some((isOwn) => isOwn(subject))) return true;
            divided.shared.push([`${this.prefix}node/${encodeName(subject)}`, line]);
            return false;
          });
        if (divided.shared.length > 0) divided.own = Buffer.from(own.join(''));
      }
      yield divided;
    }
  }
}
