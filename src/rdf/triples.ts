import { ByteWriter } from '../base/bytes.js';
import { getOrAdd, pushTo } from '../base/collections.js';
import { RDF_FIRST, RDF_NIL, RDF_REST, RDF_TYPE, XSD, XSD_STRING } from './vocabulary.js';
import { Iri, labelText, STRING, TYPE, writeText, type LiteralKind, type RdfWriter } from './write/writer.js';

/* Triples as text, for the few at a time that a request is about. */

/** An IRI, `_:label`, or a literal with nothing escaped: `"text"`, `"text"@en` or `"5"^^IRI`. */
export type TermText = string;
export type Triple = [subject: TermText, predicate: TermText, object: TermText];

export interface LiteralParts {
  text: string;
  language?: string;
  datatype?: string;
}

/** Tags are in lower case and plain strings have no datatype, so that equal literals are equal text. */
export function literalText({ text, language, datatype = XSD_STRING }: LiteralParts): TermText {
  if (language) return `"${text}"@${language.toLowerCase()}`;
  return datatype === XSD_STRING ? `"${text}"` : `"${text}"^^${datatype}`;
}

export function literalParts(term: TermText): LiteralParts | undefined {
  const end = term[0] === '"' ? term.lastIndexOf('"') : 0;
  const [match, language, datatype] = (end > 0 && /^(?:@(.+)|\^\^<?([^<>]+)>?)?$/.exec(term.slice(end + 1))) || [];
  return match === undefined ? undefined : { text: term.slice(1, end), language, datatype };
}

export function distinct(triples: Triple[]): Triple[] {
  return [...new Map(triples.map((triple) => [triple.join(' '), triple])).values()];
}

/** Describes each subject once. */
export function writeTriples(writer: RdfWriter, triples: Triple[], graph?: string): void {
  const bySubject = new Map<string, Triple[]>();
  const terms = new Map<string, Iri>();
  const termOf = (iri: string): Iri => getOrAdd(terms, iri, () => new Iri(iri));
  for (const triple of triples) pushTo(bySubject, triple[0], triple);
  for (const [subject, description] of bySubject) {
    writer.openDocument(subject, graph);
    const byPredicate = new Map<string, string[]>();
    for (const [, predicate, object] of description) pushTo(byPredicate, predicate, object);
    for (const [predicate, objects] of byPredicate) {
      writer.property(predicate === RDF_TYPE ? TYPE : termOf(predicate));
      for (const object of objects) {
        const literal = literalParts(object);
        if (literal)
          writeText(writer, literal.text, literal.language ?? (literal.datatype ? termOf(literal.datatype) : STRING));
        else if (predicate === RDF_TYPE && !object.startsWith('_:')) writer.term(termOf(object));
        else writer.reference(object);
      }
    }
    writer.closeDocument();
  }
}

interface OpenNode {
  subject: string;
  predicate: string;
  /** For a list: its label, and its items so far. */
  list?: { label: string; items: string[] };
  parent?: OpenNode;
}

/** A writer that keeps triples instead of bytes, whatever their graph. */
export class TripleCollector implements RdfWriter {
  readonly out = new ByteWriter(16);
  readonly header = '';
  readonly footer = '';
  readonly separatorLength = 0;
  readonly triples: Triple[] = [];
  private node: OpenNode = { subject: '', predicate: '' };
  private marked = 0;

  openDocument(subject: string): void {
    this.node = { subject, predicate: '' };
  }

  closeDocument(): void {}

  mark(): void {
    this.marked = this.triples.length;
  }

  abandonDocument(): void {
    this.triples.length = this.marked;
  }

  endBatch(): void {}

  property({ iri }: Iri): void {
    this.node.predicate = iri;
  }

  openNode(id: string): void {
    this.reference(id);
    this.openDetached(id);
  }

  openBlank(label: Int32Array, at: number): void {
    this.openNode(`_:${labelText(label, at)}`);
  }

  openDetached(subject: string): void {
    this.node = { subject, predicate: '', parent: this.node };
  }

  closeNode(): void {
    this.node = this.node.parent ?? this.node;
  }

  openList(label: Int32Array, at: number): void {
    this.node = { subject: '', predicate: '', list: { label: labelText(label, at), items: [] }, parent: this.node };
  }

  closeList(): void {
    if (!this.node.list) throw new Error('no list is open');
    const { label, items } = this.node.list;
    this.closeNode();
    const cell = (index: number): string => (index < items.length ? `_:${label}i${index}` : RDF_NIL);
    this.reference(cell(0));
    items.forEach((item, index) => {
      this.add(cell(index), RDF_FIRST, item);
      this.add(cell(index), RDF_REST, cell(index + 1));
    });
  }

  reference(object: string): void {
    const { subject, predicate, list } = this.node;
    if (list) list.items.push(object);
    else this.add(subject, predicate, object);
  }

  protected add(subject: TermText, predicate: TermText, object: TermText): void {
    this.triples.push([subject, predicate, object]);
  }

  term({ iri }: Iri): void {
    this.reference(iri);
  }

  bytes(source: Buffer, start: number, end: number, kind: LiteralKind): void {
    const text = source.toString('utf8', start, end);
    this.reference(literalText(typeof kind === 'string' ? { text, language: kind } : { text, datatype: kind.iri }));
  }

  lexical(text: string, { iri: datatype }: Iri): void {
    this.reference(literalText({ text, datatype }));
  }

  integer(value: number): void {
    this.reference(`"${value}"^^${XSD}integer`);
  }

  boolean(value: boolean): void {
    this.reference(`"${value}"^^${XSD}boolean`);
  }
}
