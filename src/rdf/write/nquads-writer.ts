import { ByteWriter, Encoded } from '../../base/bytes.js';
import { XSD } from '../vocabulary.js';
import { DocumentBuffer, FIRST, LABEL_LENGTH, NIL, putLabel, putQuoted, REST, STRING } from './writer.js';
import type { Iri, LiteralKind, RdfWriter } from './writer.js';

const INTEGER_SUFFIX = new Encoded(`"^^<${XSD}integer> `);
const TRUE = new Encoded(`"true"^^<${XSD}boolean> `);
const FALSE = new Encoded(`"false"^^<${XSD}boolean> `);
const END = new Encoded('.\n');

function spell(term: Iri): Encoded {
  return (term.spellings.nquads ??= new Encoded(`<${term.iri}> `));
}

/** An open node or list. */
class Frame {
  /** Its id with a space after it, and where that starts in the writer's `ids`. */
  readonly id = new Encoded('');
  start = 0;
  predicate = END;
  /** How many items a list has so far; -1 for a node. */
  items = -1;
}

/** N-Quads and N-Triples. It makes no string or object for a quad: each line is copied together from bytes. */
export class NQuadsWriter extends DocumentBuffer implements RdfWriter {
  readonly header = '';
  readonly footer = '';
  readonly separatorLength = 0;
  private readonly ids = new ByteWriter();
  private readonly frames: Frame[] = [new Frame()];
  private frame = this.frames[0];
  private depth = 0;
  private graph?: string;
  private lineEnd = END;

  openDocument(id: string, graph: string | undefined): void {
    if (graph !== this.graph) this.lineEnd = graph === undefined ? END : new Encoded(`${inBrackets(graph)} .\n`);
    this.graph = graph;
    this.depth = this.ids.length = 0;
    this.openDetached(id);
  }

  closeDocument(): void {}

  property(predicate: Iri): void {
    this.frame.predicate = spell(predicate);
  }

  openNode(id: string): void {
    this.reference(id);
    this.openDetached(id);
  }

  openBlank(label: Int32Array, at: number): void {
    this.beginLine();
    this.pushBlank(label, at, -1);
    this.endWithId(this.frame);
  }

  openDetached(id: string): void {
    const start = this.ids.length;
    putId(this.ids, id);
    this.push(start, -1);
  }

  closeNode(): void {
    this.ids.length = this.frame.start;
    this.frame = this.frames[--this.depth];
  }

  /** The line is left open: its object is the first cell or `rdf:nil`, which is not yet known. */
  openList(label: Int32Array, at: number): void {
    this.beginLine();
    this.pushBlank(label, at, 0);
  }

  closeList(): void {
    if (this.frame.items > 0) this.beginRest(this.frame);
    this.out.encoded(spell(NIL));
    this.out.encoded(this.lineEnd);
    this.closeNode();
  }

  reference(id: string): void {
    this.beginLine();
    putId(this.out, id);
    this.out.encoded(this.lineEnd);
  }

  term(term: Iri): void {
    this.beginLine();
    this.out.encoded(spell(term));
    this.out.encoded(this.lineEnd);
  }

  bytes(source: Buffer, start: number, end: number, kind: LiteralKind): void {
    this.beginLine();
    putQuoted(this.out, source, start, end);
    this.endLiteral(kind);
  }

  lexical(text: string, datatype: Iri): void {
    this.beginLine();
    this.out.byte(0x22);
    this.out.text(text);
    this.out.byte(0x22);
    this.endLiteral(datatype);
  }

  integer(value: number): void {
    this.beginLine();
    this.out.byte(0x22);
    this.out.digits(value);
    this.out.encoded(INTEGER_SUFFIX);
    this.out.encoded(this.lineEnd);
  }

  boolean(value: boolean): void {
    this.beginLine();
    this.out.encoded(value ? TRUE : FALSE);
    this.out.encoded(this.lineEnd);
  }

  private beginLine(): void {
    const { frame } = this;
    if (frame.items >= 0) this.nextCell(frame);
    this.out.encoded(frame.id);
    this.out.encoded(frame.predicate);
  }

  /** A cell's label is that of its list, then `i` and its index. */
  private nextCell(list: Frame): void {
    const { ids } = this;
    if (list.items > 0) this.beginRest(list);
    ids.length = list.start + 2 + LABEL_LENGTH;
    ids.byte(0x69);
    ids.digits(list.items++);
    ids.byte(0x20);
    list.id.become(ids, list.start);
    list.predicate = spell(FIRST);
    this.endWithId(list);
  }

  private beginRest(list: Frame): void {
    this.out.encoded(list.id);
    this.out.encoded(spell(REST));
  }

  private endWithId(frame: Frame): void {
    this.out.encoded(frame.id);
    this.out.encoded(this.lineEnd);
  }

  private endLiteral(kind: LiteralKind): void {
    const { out } = this;
    if (kind === STRING) out.byte(0x20);
    else if (typeof kind === 'string') out.text(`@${kind} `);
    else {
      out.byte(0x5e);
      out.byte(0x5e);
      out.encoded(spell(kind));
    }
    out.encoded(this.lineEnd);
  }

  private pushBlank(label: Int32Array, at: number, items: number): void {
    const { ids } = this;
    const start = ids.length;
    ids.reserve(LABEL_LENGTH + 3);
    ids.bytes[start] = 0x5f;
    ids.bytes[start + 1] = 0x3a;
    putLabel(ids.bytes, start + 2, label, at);
    ids.bytes[start + 2 + LABEL_LENGTH] = 0x20;
    ids.length += LABEL_LENGTH + 3;
    this.push(start, items);
  }

  private push(start: number, items: number): void {
    const frame = (this.frame = this.frames[++this.depth] ??= new Frame());
    frame.start = start;
    frame.id.become(this.ids, start);
    frame.items = items;
  }
}

export function inBrackets(id: string): string {
  return id.startsWith('_:') ? id : `<${id}>`;
}

function putId(out: ByteWriter, id: string): void {
  const isIri = id.charCodeAt(0) !== 0x5f;
  if (isIri) out.byte(0x3c);
  out.text(id);
  if (isIri) out.byte(0x3e);
  out.byte(0x20);
}
