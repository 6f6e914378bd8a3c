import { ByteWriter, Encoded, skipPlainText, viewOf } from '../../base/bytes.js';
import { RDF, RDF_FIRST, RDF_NIL, RDF_REST, RDF_TYPE, XSD_STRING } from '../vocabulary.js';

/** `owner` is the writer that made a spelling. Another writer may have other prefixes, and must spell it again. */
interface Spellings {
  nquads?: Encoded;
  turtle?: { owner: object; name: Encoded; suffix: Encoded };
  jsonld?: { owner: object; name: string; key: Encoded; suffix: Encoded; hash: number; isSet: boolean };
}

/** An IRI that is written often: a predicate, a class or a datatype. Each syntax keeps its own spelling of it here. */
export class Iri {
  readonly #spellings: Spellings = { nquads: undefined, turtle: undefined, jsonld: undefined };

  constructor(readonly iri: string) {}

  /** A cache that only writers read. */
  get spellings(): Spellings {
    return this.#spellings;
  }
}

/** A datatype, or a language tag. */
export type LiteralKind = Iri | string;

export const TYPE = new Iri(RDF_TYPE);
export const FIRST = new Iri(RDF_FIRST);
export const REST = new Iri(RDF_REST);
export const NIL = new Iri(RDF_NIL);
export const SEQ = new Iri(`${RDF}Seq`);
export const STRING = new Iri(XSD_STRING);

/** What the syntaxes with abbreviations may use. */
export interface Names {
  prefixes: Record<string, string>;
  /** JSON-LD's default vocabulary and terms. */
  vocab?: string;
  terms?: Map<string, string>;
  /** Properties that JSON-LD writes as an array, even for one value. */
  sets?: Set<string>;
}

/**
 * Writes descriptions of nodes, one nested call at a time, into a buffer. A node id is an IRI or `_:label`, and the
 * caller has checked it. Every value belongs to the innermost open list, or else to the latest `property`.
 */
export interface RdfWriter {
  readonly out: ByteWriter;
  /** The text before and after all batches. */
  readonly header: string;
  readonly footer: string;
  /** How many bytes each batch starts with to separate it from the one before. They are cut from the first batch. */
  readonly separatorLength: number;

  /** Starts the description of one document. */
  openDocument(id: string, graph: string | undefined): void;
  closeDocument(): void;
  /** Sets the place that `abandonDocument` goes back to. One document may be described several times. */
  mark(): void;
  /** Discards what was written since `mark`. */
  abandonDocument(): void;
  endBatch(): void;

  property(predicate: Iri): void;
  /** A value with an id, whose properties follow. */
  openNode(id: string): void;
  /** A blank value that nothing else refers to. Its label is four words of `label`, for syntaxes that need one. */
  openBlank(label: Int32Array, at: number): void;
  /** Properties of a node, without making it a value. */
  openDetached(id: string): void;
  closeNode(): void;
  openList(label: Int32Array, at: number): void;
  closeList(): void;

  reference(id: string): void;
  term(term: Iri): void;
  /** A literal whose text is valid UTF-8. */
  bytes(source: Buffer, start: number, end: number, kind: LiteralKind): void;
  /** A literal whose text needs no escape. */
  lexical(text: string, datatype: Iri): void;
  integer(value: number): void;
  boolean(value: boolean): void;
}

/** The part of a writer that takes a document back, for syntaxes that keep no state between documents. */
export abstract class DocumentBuffer {
  readonly out = new ByteWriter();
  private documentStart = 0;

  mark(): void {
    this.documentStart = this.out.length;
  }

  abandonDocument(): void {
    this.out.length = this.documentStart;
  }

  endBatch(): void {
    this.documentStart = 0;
  }
}

const MAX_INDENT = 20;
const INDENTS = Array.from({ length: MAX_INDENT + 1 }, (_, level) => new Encoded(`\n${'  '.repeat(level)}`));

/** A line feed and the spaces after it. */
export function indent(level: number): Encoded {
  return INDENTS[Math.min(level, MAX_INDENT)];
}

export function writeText(writer: Pick<RdfWriter, 'bytes'>, text: string, kind: LiteralKind = STRING): void {
  const bytes = Buffer.from(text);
  writer.bytes(bytes, 0, bytes.length, kind);
}

const LABEL_DIGITS = Buffer.from('abcdefghijklmnopqrstuvwxyz234567');
export const LABEL_LENGTH = 21;

/** A hundred bits of a hash, as a blank node's label. */
export function putLabel(target: Uint8Array, at: number, label: Int32Array, from: number): void {
  target[at++] = 0x62;
  for (let word = from; word < from + 4; word++) {
    for (let bits = label[word], digit = 0; digit < 5; digit++, bits >>>= 5) target[at++] = LABEL_DIGITS[bits & 31];
  }
}

const labelBytes = Buffer.alloc(LABEL_LENGTH);

export function labelText(label: Int32Array, from: number): string {
  putLabel(labelBytes, 0, label, from);
  return labelBytes.toString('latin1');
}

const SHORT_ESCAPES: Record<number, string> = {
  8: '\\b',
  9: '\\t',
  10: '\\n',
  12: '\\f',
  13: '\\r',
  34: '\\"',
  92: '\\\\',
};
const ESCAPES: (Encoded | undefined)[] = Array.from({ length: 256 }, (_, byte) => {
  if (SHORT_ESCAPES[byte]) return new Encoded(SHORT_ESCAPES[byte]);
  return byte < 32 || byte === 127 ? new Encoded(`\\u${byte.toString(16).toUpperCase().padStart(4, '0')}`) : undefined;
});
const NEEDS_ESCAPE = Uint8Array.from(ESCAPES, (escape) => (escape ? 1 : 0));

/** From this length on, reading four bytes at a time saves more than making a DataView costs. */
const LONG_TEXT = 128;

/** A string in double quotes, escaped so that N-Quads, Turtle and JSON all read it. */
export function putQuoted(out: ByteWriter, source: Buffer, start: number, end: number): void {
  if (end - start > LONG_TEXT) {
    out.byte(0x22);
    return putRest(out, source, start, end, viewOf(source));
  }
  // Most strings are short and need no escape, so they are checked as they are copied.
  out.reserve(end - start + 2);
  const { bytes } = out;
  let at = out.length;
  bytes[at++] = 0x22;
  for (let byte; start < end && NEEDS_ESCAPE[(byte = source[start])] === 0; start++) bytes[at++] = byte;
  bytes[at] = 0x22;
  out.length = start < end ? at : at + 1;
  if (start < end) putRest(out, source, start, end);
}

/** The rest of a string and its closing quote. `view` is of `source`. */
function putRest(out: ByteWriter, source: Buffer, start: number, end: number, view?: DataView): void {
  while (start < end) {
    let stop = view ? skipPlainText(view, start, end) : start;
    while (stop < end && NEEDS_ESCAPE[source[stop]] === 0) stop++;
    out.copy(source, start, stop);
    if (stop < end) out.encoded(ESCAPES[source[stop]]!);
    start = stop + 1;
  }
  out.byte(0x22);
}
