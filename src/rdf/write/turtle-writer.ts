import { ByteWriter, Encoded } from '../../base/bytes.js';
import { RDF_TYPE } from '../vocabulary.js';
import { inBrackets } from './nquads-writer.js';
import { indent, putQuoted, STRING, type Iri, type LiteralKind, type Names, type RdfWriter } from './writer.js';

const LOCAL_NAME = /^(?:\w|%[0-9A-F]{2})(?:[\w-]|%[0-9A-F]{2})*$/;
const [A, SEMICOLON, COMMA, STOP] = ['a', ' ;', ',', ' .\n\n'].map((text) => new Encoded(text));
const [TRUE, FALSE, CLOSE_LIST] = ['true', 'false', ' )'].map((text) => new Encoded(text));

class Frame {
  kind: 'block' | 'blank' | 'list' = 'block';
  /** A node with an id is a block of its own, built apart from the one that mentions it. */
  out!: ByteWriter;
  apartOut?: ByteWriter;
  start = 0;
  level = 0;
  predicate?: Iri;
  /** The predicate of the last value written. */
  written?: Iri;
}

/** Turtle and TriG: prefixes, a block for each subject, blank nodes and lists in place. */
export class TurtleWriter implements RdfWriter {
  readonly out = new ByteWriter();
  readonly header: string;
  readonly footer = '';
  readonly separatorLength = 0;
  /** Blocks that follow the document's own. */
  private readonly later = new ByteWriter();
  private readonly frames: Frame[] = [new Frame()];
  private frame = this.frames[0];
  private depth = 0;
  private readonly prefixes: [string, string][];
  private graph?: string;
  private before = { length: 0, graph: undefined as string | undefined };

  constructor({ prefixes }: Names) {
    this.prefixes = Object.entries(prefixes).filter(([name]) => /^([A-Za-z][\w-]*)?$/.test(name));
    this.header = `${this.prefixes.map(([name, iri]) => `@prefix ${name}: <${iri}> .\n`).join('')}\n`;
  }

  openDocument(id: string, graph: string | undefined): void {
    if (graph !== this.graph) {
      this.closeGraph();
      if (graph !== undefined) this.out.text(`${inBrackets(graph)} {\n\n`);
      this.graph = graph;
    }
    this.depth = this.later.length = 0;
    this.openBlock(id, this.out);
  }

  closeDocument(): void {
    this.closeBlock();
    this.out.copyView(this.later.view, 0, this.later.length);
  }

  abandonDocument(): void {
    this.out.length = this.before.length;
    this.graph = this.before.graph;
  }

  endBatch(): void {
    this.closeGraph();
    this.before = { length: 0, graph: undefined };
  }

  property(predicate: Iri): void {
    this.frame.predicate = predicate;
  }

  openNode(id: string): void {
    this.reference(id);
    this.openDetached(id);
  }

  openBlank(): void {
    this.beginValue().byte(0x5b);
    this.push('blank', this.frame.out, this.frame.level + 1);
  }

  openDetached(id: string): void {
    const out = ((this.frames[this.depth + 1] ??= new Frame()).apartOut ??= new ByteWriter());
    out.length = 0;
    this.openBlock(id, out);
  }

  closeNode(): void {
    const { kind, out, written, level } = this.frame;
    if (kind === 'block') {
      this.closeBlock();
      this.later.copyView(out.view, 0, out.length);
    } else {
      if (written) out.encoded(indent(level - 1));
      out.byte(0x5d);
    }
    this.frame = this.frames[--this.depth];
  }

  openList(): void {
    this.beginValue().byte(0x28);
    this.push('list', this.frame.out, this.frame.level);
  }

  closeList(): void {
    this.frame.out.encoded(CLOSE_LIST);
    this.frame = this.frames[--this.depth];
  }

  reference(id: string): void {
    this.beginValue().text(this.abbreviated(id));
  }

  term(term: Iri): void {
    this.beginValue().encoded(this.spell(term).name);
  }

  bytes(source: Buffer, start: number, end: number, kind: LiteralKind): void {
    const out = this.beginValue();
    putQuoted(out, source, start, end);
    if (typeof kind === 'string') out.text(`@${kind}`);
    else if (kind !== STRING) out.encoded(this.spell(kind).suffix);
  }

  lexical(text: string, datatype: Iri): void {
    const out = this.beginValue();
    out.byte(0x22);
    out.text(text);
    out.byte(0x22);
    if (datatype !== STRING) out.encoded(this.spell(datatype).suffix);
  }

  integer(value: number): void {
    this.beginValue().digits(value);
  }

  boolean(value: boolean): void {
    this.beginValue().encoded(value ? TRUE : FALSE);
  }

  private beginValue(): ByteWriter {
    const { frame } = this;
    const { out, predicate } = frame;
    // The items of a list need only the space.
    if (predicate && frame.kind !== 'list') {
      if (predicate === frame.written) out.encoded(COMMA);
      else {
        if (frame.written) out.encoded(SEMICOLON);
        out.encoded(indent(frame.level));
        out.encoded(predicate.iri === RDF_TYPE ? A : this.spell(predicate).name);
        frame.written = predicate;
      }
    }
    out.byte(0x20);
    return out;
  }

  private spell(term: Iri): NonNullable<Iri['spellings']['turtle']> {
    if (term.spellings.turtle?.owner === this) return term.spellings.turtle;
    const name = this.abbreviated(term.iri);
    return (term.spellings.turtle = { owner: this, name: new Encoded(name), suffix: new Encoded(`^^${name}`) });
  }

  private abbreviated(id: string): string {
    const prefix = this.prefixes.find(([, space]) => id.startsWith(space) && LOCAL_NAME.test(id.slice(space.length)));
    return prefix ? `${prefix[0]}:${id.slice(prefix[1].length)}` : inBrackets(id);
  }

  private openBlock(id: string, out: ByteWriter): void {
    this.push('block', out, 1);
    out.text(this.abbreviated(id));
  }

  /** Removes the block if its subject got no property. */
  private closeBlock(): void {
    const { out, written, start } = this.frame;
    if (written) out.encoded(STOP);
    else out.length = start;
  }

  private closeGraph(): void {
    if (this.graph !== undefined) this.out.text('}\n\n');
    this.graph = undefined;
  }

  mark(): void {
    this.before.length = this.out.length;
    this.before.graph = this.graph;
  }

  private push(kind: Frame['kind'], out: ByteWriter, level: number): void {
    const frame = (this.frame = this.frames[++this.depth] ??= new Frame());
    frame.kind = kind;
    frame.out = out;
    frame.start = out.length;
    frame.level = level;
    frame.predicate = frame.written = undefined;
  }
}
