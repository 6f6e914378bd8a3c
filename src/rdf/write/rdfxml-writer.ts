import { ByteWriter, Encoded } from '../../base/bytes.js';
import { getOrAdd } from '../../base/collections.js';
import { BadValue } from '../../base/errors.js';
import { isValidIri } from '../iri.js';
import { RDF, RDF_NIL, XSD } from '../vocabulary.js';
import {
  escapeXmlAttribute,
  escapeXmlText,
  isNcName,
  NOT_XML,
  RDF_SYNTAX_NAMES,
  XML_NAMESPACE,
  XMLNS_NAMESPACE,
} from '../xml/syntax.js';
import { DocumentBuffer, FIRST, indent, Iri, labelText, REST, STRING } from './writer.js';
import type { LiteralKind, Names, RdfWriter } from './writer.js';

const [ABOUT, NODE_ID, RESOURCE] = [' rdf:about="', ' rdf:nodeID="', ' rdf:resource="'].map(
  (text) => new Encoded(text),
);
const OPEN_BLOCK = new Encoded('<rdf:Description');
const CLOSE_BLOCK = new Encoded('\n</rdf:Description>\n');
const OPEN_BLANK = new Encoded(' rdf:parseType="Resource">');
const CLOSE_EMPTY = new Encoded('/>');
const [INTEGER_TYPE, BOOLEAN_TYPE] = [new Iri(`${XSD}integer`), new Iri(`${XSD}boolean`)];
const UNWRITABLE = new RegExp(`[${NOT_XML}]`);
/** Bytes that may need an escape or a refusal. U+FFFE and U+FFFF start with 0xEF. */
const NEEDS_CARE = Uint8Array.from({ length: 256 }, (_, byte) =>
  Number(byte < 32 ? byte !== 9 && byte !== 10 : '&<>\xEF'.includes(String.fromCharCode(byte))),
);

interface Tags {
  /** Without its `>`. */
  open: Encoded;
  close: Encoded;
}

class Frame {
  kind: 'block' | 'blank' | 'list' = 'block';
  /** A node with an id, or a list, is built apart from the node that mentions it. */
  out!: ByteWriter;
  apartOut?: ByteWriter;
  start = 0;
  level = 0;
  predicate!: Iri;
  values = 0;
  /** A list's label. */
  label = '';
  /** The tags of the last value. */
  tags!: Tags;
}

/**
 * RDF/XML: an `rdf:Description` for each subject, with blank nodes in place. A list is written cell by cell, since
 * `rdf:parseType="Collection"` cannot hold a literal. A namespace with no prefix is declared where it is used, so that
 * no batch depends on another.
 */
export class RdfXmlWriter extends DocumentBuffer implements RdfWriter {
  readonly header: string;
  readonly footer = '</rdf:RDF>\n';
  readonly separatorLength = 0;
  /** Blocks that follow the document's own. */
  private readonly later = new ByteWriter();
  private readonly frames: Frame[] = [new Frame()];
  private frame = this.frames[0];
  private depth = 0;
  /** By namespace. */
  private readonly prefixes = new Map([[RDF, 'rdf']]);
  private readonly tags = new WeakMap<Iri, Tags>();
  private readonly datatypes = new WeakMap<Iri, Encoded>();

  constructor({ prefixes }: Names) {
    super();
    for (const [prefix, namespace] of Object.entries(prefixes)) {
      const isUsable = isNcName(prefix) && !/^(xml|rdf$)/i.test(prefix) && isValidIri(namespace);
      if (isUsable && !isReservedByXml(namespace) && !this.prefixes.has(namespace))
        this.prefixes.set(namespace, prefix);
    }
    const declarations = [...this.prefixes].map(([iri, prefix]) => `\n  xmlns:${prefix}=${inQuotes(iri)}`);
    this.header = `<?xml version="1.0" encoding="UTF-8"?>\n<rdf:RDF${declarations.join('')}>\n`;
  }

  openDocument(id: string): void {
    this.depth = this.later.length = 0;
    this.push('block', this.out, 1);
    openBlock(this.out, id);
  }

  closeDocument(): void {
    this.closeBlock();
    this.out.copyView(this.later.view, 0, this.later.length);
  }

  property(predicate: Iri): void {
    this.frame.predicate = predicate;
  }

  openNode(id: string): void {
    this.reference(id);
    this.openDetached(id);
  }

  openBlank(): void {
    this.beginValue().encoded(OPEN_BLANK);
    this.push('blank', this.frame.out, this.frame.level + 1);
  }

  openDetached(id: string): void {
    openBlock(this.pushApart('block').out, id);
  }

  closeNode(): void {
    const { kind, out, values, level } = this.frame;
    if (kind !== 'blank') {
      this.closeBlock();
      this.later.copyView(out.view, 0, out.length);
    } else if (values > 0) out.encoded(indent(level - 1));
    this.frame = this.frames[--this.depth];
    if (kind === 'blank') out.encoded(this.frame.tags.close);
  }

  /** The tag is left open: its object is the first cell or `rdf:nil`, which is not yet known. */
  openList(label: Int32Array, at: number): void {
    this.beginValue();
    this.pushApart('list').label = labelText(label, at);
  }

  closeList(): void {
    this.linkList(RDF_NIL);
    this.closeNode();
  }

  reference(id: string): void {
    endWithId(this.beginValue(), id);
  }

  term(term: Iri): void {
    this.reference(term.iri);
  }

  bytes(source: Buffer, start: number, end: number, kind: LiteralKind): void {
    const out = this.beginLiteral(kind);
    let at = start;
    while (at < end && NEEDS_CARE[source[at]] === 0) at++;
    out.copy(source, start, at);
    if (at < end) out.text(escapeXmlText(writable(source.toString('utf8', at, end))));
    out.encoded(this.frame.tags.close);
  }

  lexical(text: string, datatype: Iri): void {
    this.beginLiteral(datatype).text(escapeXmlText(writable(text)));
    this.frame.out.encoded(this.frame.tags.close);
  }

  integer(value: number): void {
    this.beginLiteral(INTEGER_TYPE).digits(value);
    this.frame.out.encoded(this.frame.tags.close);
  }

  boolean(value: boolean): void {
    this.lexical(String(value), BOOLEAN_TYPE);
  }

  private beginLiteral(kind: LiteralKind): ByteWriter {
    const out = this.beginValue();
    if (typeof kind === 'string') out.text(` xml:lang="${kind}"`);
    else if (kind !== STRING) out.encoded(this.datatypes.get(kind) ?? this.spellDatatype(kind));
    out.byte(0x3e);
    return out;
  }

  private beginValue(): ByteWriter {
    const { frame } = this;
    if (frame.kind === 'list') {
      const cell = `_:${frame.label}i${frame.values}`;
      this.linkList(cell);
      if (frame.values > 0) frame.out.encoded(CLOSE_BLOCK);
      openBlock(frame.out, cell);
    }
    frame.values++;
    return this.beginTag(frame.kind === 'list' ? FIRST : frame.predicate);
  }

  private beginTag(predicate: Iri): ByteWriter {
    const { frame } = this;
    frame.tags = this.tags.get(predicate) ?? this.spell(predicate);
    frame.out.encoded(indent(frame.level));
    frame.out.encoded(frame.tags.open);
    return frame.out;
  }

  /** Links the open list to its next cell, or to `rdf:nil`. */
  private linkList(id: string): void {
    endWithId(this.frame.values > 0 ? this.beginTag(REST) : this.frames[this.depth - 1].out, id);
  }

  private spellDatatype(datatype: Iri): Encoded {
    return getOrAdd(this.datatypes, datatype, () => new Encoded(` rdf:datatype=${inQuotes(datatype.iri)}`));
  }

  private spell(predicate: Iri): Tags {
    const [namespace, local] = splitPredicate(predicate.iri);
    const prefix = this.prefixes.get(namespace);
    const name = prefix ? `${prefix}:${local}` : local;
    const open = prefix ? `<${name}` : `<${name} xmlns=${inQuotes(namespace)}`;
    const tags = { open: new Encoded(open), close: new Encoded(`</${name}>`) };
    this.tags.set(predicate, tags);
    return tags;
  }

  /** Removes the block if its subject got no property. */
  private closeBlock(): void {
    const { out, values, start } = this.frame;
    if (values > 0) out.encoded(CLOSE_BLOCK);
    else out.length = start;
  }

  private pushApart(kind: Frame['kind']): Frame {
    const out = ((this.frames[this.depth + 1] ??= new Frame()).apartOut ??= new ByteWriter());
    out.length = 0;
    return this.push(kind, out, 1);
  }

  private push(kind: Frame['kind'], out: ByteWriter, level: number): Frame {
    const frame = (this.frame = this.frames[++this.depth] ??= new Frame());
    frame.kind = kind;
    frame.out = out;
    frame.start = out.length;
    frame.level = level;
    frame.values = 0;
    return frame;
  }
}

function openBlock(out: ByteWriter, id: string): void {
  out.encoded(OPEN_BLOCK);
  putNodeId(out, ABOUT, id);
  out.byte(0x3e);
}

function endWithId(out: ByteWriter, id: string): void {
  putNodeId(out, RESOURCE, id);
  out.encoded(CLOSE_EMPTY);
}

/** A label that is no XML name is written in hexadecimal after `_`, and so is one that could be taken for that. */
function putNodeId(out: ByteWriter, iriAttribute: Encoded, id: string): void {
  const label = id.startsWith('_:') ? id.slice(2) : undefined;
  out.encoded(label === undefined ? iriAttribute : NODE_ID);
  if (label === undefined) out.text(escapeXmlAttribute(writable(id)));
  else out.text(isNcName(label) && label[0] !== '_' ? label : `_${Buffer.from(label).toString('hex')}`);
  out.byte(0x22);
}

function inQuotes(iri: string): string {
  return `"${escapeXmlAttribute(writable(iri))}"`;
}

function writable(text: string): string {
  const character = UNWRITABLE.exec(text)?.[0];
  if (character === undefined) return text;
  const code = character.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
  throw new BadValue(`XML cannot hold the character U+${code}. Remove it, or choose another --format.`);
}

function isReservedByXml(namespace: string): boolean {
  return namespace === XML_NAMESPACE || namespace === XMLNS_NAMESPACE;
}

/** A namespace and the longest name that ends the IRI. A cut inside a percent escape would leave no valid namespace. */
function splitPredicate(iri: string): [string, string] {
  const characters = [...iri];
  let start = characters.length;
  while (start > 0 && isNcName(`_${characters[start - 1]}`)) start--;
  if (characters[start - 1] === '%') start += 2;
  while (start < characters.length && !isNcName(characters[start])) start++;
  const [namespace, local] = [characters.slice(0, start).join(''), characters.slice(start).join('')];
  if (local && !isReservedByXml(namespace) && !(namespace === RDF && RDF_SYNTAX_NAMES.has(local)))
    return [namespace, local];
  const reason = local ? 'its name is reserved' : 'it does not end in an XML name';
  throw new BadValue(
    `RDF/XML cannot write the predicate <${iri}>, since ${reason}. Map the field to another, or choose another --format.`,
  );
}
