import { BadValue } from '../../base/errors.js';
import { hashBuffer, hashText, mix } from '../../base/hash.js';
import { LIMITS } from '../../base/limits.js';
import type { Value } from '../../bson/read.js';
import { RDF } from '../../rdf/vocabulary.js';
import { FIRST, Iri, labelText, NIL, type RdfWriter, REST, SEQ, TYPE } from '../../rdf/write/writer.js';
import { isBlankId } from '../../values/ids.js';

/** A mode says how a value is attached to its node. This one writes it in place. */
export const NESTED = 0;
/** The value needs a label, because other predicates will link to it too. */
export const LABELLED = 1;
/** The value was written for an earlier predicate, and is only linked. */
export const LINKED = 2;
/** The value is the subject, and its node is the object. */
export const REVERSED = 3;
export type Mode = typeof NESTED | typeof LABELLED | typeof LINKED | typeof REVERSED;

/** A label is a hash of this many words. */
const LABEL_WORDS = 4;
const MEMBERS: Iri[] = [];
const MAX_KEPT_MEMBERS = 4096;

function mixWith(label: Int32Array, other: Int32Array): void {
  mix(label[0] ^ other[0], label[1] ^ other[1], label[2] ^ other[2], label[3] ^ other[3], label, 0);
}

/**
 * Stands between the mapper and a writer. It keeps the label of the current value, a hash of collection, `_id` and path,
 * and gives blank nodes an id wherever nesting cannot say what is meant.
 */
export class Emitter {
  quads = 0;
  /** The id of the open node, if it has one. */
  node?: string;
  /** The predicates of the field whose values are REVERSED. */
  reversed: readonly Iri[] = [];
  /** Whether every blank node needs a label, as it does where it is described in several graphs. */
  labelsAll = false;
  private readonly labels = new Int32Array(LABEL_WORDS * 3 * (LIMITS.nesting + 2));
  private at = 0;

  constructor(
    readonly writer: RdfWriter,
    /** With `--skolem`, the prefix that turns a label into an IRI. */
    private readonly genid: string | undefined,
  ) {}

  /** `identity` is the document's `_id`, or else its position. */
  startDocument(collection: Int32Array, identity: Value | number): void {
    const { labels } = this;
    this.at = this.quads = 0;
    this.labelsAll = false;
    if (typeof identity === 'number') hashText(String(identity), -1, labels);
    else hashBuffer(identity.bytes, identity.type, labels);
    mixWith(labels, collection);
  }

  enterKey(key: Int32Array, repeat: number): void {
    const { labels, at } = this;
    mix(
      labels[at] ^ key[0],
      labels[at + 1] ^ key[1],
      labels[at + 2] ^ key[2],
      (labels[at + 3] ^ key[3]) + repeat,
      labels,
      (this.at += LABEL_WORDS),
    );
  }

  enterIndex(index: number): void {
    const { labels, at } = this;
    mix(labels[at], labels[at + 1], labels[at + 2] + index + 1, labels[at + 3], labels, (this.at += LABEL_WORDS));
  }

  leave(): void {
    this.at -= LABEL_WORDS;
  }

  /** The id of the current value as a blank node. */
  blankId(): string {
    return (this.genid ?? '_:') + labelText(this.labels, this.at);
  }

  /** The id for a label that the data gives. It is local to its document, unless it names a document. */
  labelledId(given: string): string {
    if (isBlankId(given)) return `${this.genid ?? '_:'}n${given.slice(2)}`;
    const label = hashText(given, 1);
    mixWith(label, this.labels);
    return (this.genid ?? '_:') + labelText(label, 0);
  }

  /** Makes a node the next value. Returns true if its properties should follow, and then `writer.closeNode`. */
  openNode(id: string | undefined, mode: Mode, needsId = false): boolean {
    const { writer } = this;
    if (id === undefined && (mode !== NESTED || needsId || this.genid || this.labelsAll)) id = this.blankId();
    this.quads++;
    if (id === undefined) writer.openBlank(this.labels, this.at);
    else if (mode === LINKED) writer.reference(id);
    else if (mode !== REVERSED) writer.openNode(id);
    else {
      writer.openDetached(id);
      for (const predicate of this.reversed) {
        writer.property(predicate);
        writer.reference(this.node!);
      }
      this.quads += this.reversed.length - 1;
    }
    if (mode !== LINKED) this.node = id;
    return mode !== LINKED;
  }

  /** Writes a link to a node, and states the node's classes. */
  link(id: string, classes: readonly Iri[], mode: Mode): void {
    const outer = this.node;
    if (classes.length === 0 && mode !== REVERSED) {
      this.quads++;
      this.writer.reference(id);
    } else if (this.openNode(id, mode)) {
      this.types(classes);
      this.writer.closeNode();
    }
    this.node = outer;
  }

  types(classes: readonly Iri[]): void {
    if (classes.length === 0) return;
    this.writer.property(TYPE);
    for (const type of classes) this.writer.term(type);
    this.quads += classes.length;
  }

  /** Counts a literal that the caller is about to write. */
  literal(mode: Mode): RdfWriter {
    if (mode === REVERSED)
      throw new BadValue('a reverse property takes only IRIs and objects. Set "@type": "@id" on its term.');
    this.quads++;
    return this.writer;
  }

  /** An `rdf:List`, in which `item` writes exactly one value for each index. */
  list(count: number, mode: Mode, item: (index: number) => void): void {
    const writer = this.literal(mode);
    if (mode === NESTED && !this.genid && !this.labelsAll) {
      writer.openList(this.labels, this.at);
      for (let index = 0; index < count; index++) item(index);
      writer.closeList();
    } else if (count === 0) writer.term(NIL);
    else {
      const id = this.blankId();
      writer.reference(`${id}i0`);
      if (mode === LINKED) return;
      for (let index = 0; index < count; index++) {
        writer.openDetached(`${id}i${index}`);
        writer.property(FIRST);
        item(index);
        writer.property(REST);
        if (index + 1 < count) writer.reference(`${id}i${index + 1}`);
        else writer.term(NIL);
        writer.closeNode();
      }
    }
    this.quads += count;
  }

  /** As `list`, for an `rdf:Seq`. */
  sequence(count: number, mode: Mode, item: (index: number) => void): void {
    const outer = this.node;
    if (!this.openNode(undefined, mode)) return;
    this.types([SEQ]);
    for (let index = 0; index < count; index++) {
      const member = MEMBERS[index] ?? new Iri(`${RDF}_${index + 1}`);
      if (index < MAX_KEPT_MEMBERS) MEMBERS[index] = member;
      this.writer.property(member);
      item(index);
    }
    this.writer.closeNode();
    this.node = outer;
  }
}
