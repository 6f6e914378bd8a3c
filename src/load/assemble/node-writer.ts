import type { BadValue } from '../../base/errors.js';
import type { TallyKind } from '../../base/tally.js';
import type { Value } from '../../bson/read.js';
import type { BsonWriter } from '../../bson/write.js';
import type { Subjects } from '../../graph/subjects.js';
import type { Field } from '../../mapping/shape.js';

/** The part of a node that the key of a map already gives. The embedded object leaves it out. */
export interface Omitted {
  id?: boolean;
  type?: string;
  triple?: number;
}

/** What the writers of fields and values need of the Assembler, to which they hand embedded nodes back. */
export interface NodeWriter {
  readonly subjects: Subjects;
  readonly out: BsonWriter;
  readonly textOf: (term: number) => string;
  /** The key of a language in a map. */
  readonly languageKey: (tag: string) => string;
  /** An IRI, or the name of a blank node that is not embedded. */
  nodeText(term: number): string;
  /** Whether a named node is also loaded as a document of its own. */
  isDocument(term: number): boolean;
  count(kind: TallyKind, field: Field): void;
  /** Counts triples of a property that the model does not name, or throws under `--unmapped error`. */
  unmapped(predicate: string, count: number): void;
  /** Runs a write and takes it back, counting nothing. Returns what it wrote, or its fault. */
  tryOut(write: () => number): Value | BadValue;
  /** Writes a node as an embedded object. */
  node(term: number, field: Field, omitted?: Omitted): number;
  /** Starts a document or an array, within MongoDB's limit on nesting. */
  open(): number;
  close(start: number, type: number): number;
  /** Throws if there is no room for one more level. */
  checkDepth(): void;
  /** Throws if graphs are kept, and a node that the document would embed has statements in another. */
  checkGraph(node: number): void;
}
