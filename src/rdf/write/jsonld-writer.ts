import { ByteWriter, Encoded } from '../../base/bytes.js';
import { BadValue, quote } from '../../base/errors.js';
import { hashText } from '../../base/hash.js';
import { RDF_TYPE, XSD } from '../vocabulary.js';
import { DocumentBuffer, Iri, putQuoted, STRING, type LiteralKind, type Names, type RdfWriter } from './writer.js';

/** ND-JSON-LD repeats its context on every line, so past this many terms full IRIs are shorter. */
const MAX_TERMS_PER_LINE = 64;
const SEEN_SLOTS = 1024;
const SAFE_NAME = /^[^@:/\s"\\][^:/"\\\x00-\x1f]*$/;
const TYPE_KEYWORD = new Iri('@type');
const [ID, VALUE, LIST, END_LIST] = ['{"@id":"', '{"@value":', '{"@list":[', ']}'].map((text) => new Encoded(text));
const [INCLUDED, TRUE, FALSE] = [',"@included":[', 'true', 'false'].map((text) => new Encoded(text));

type Spelling = NonNullable<Iri['spellings']['jsonld']>;

/** An open node or list. Each entry of a node is written as `,"key": value` or `,"key":[value,value`. */
class Frame {
  kind: 'node' | 'detached' | 'list' = 'node';
  out!: ByteWriter;
  apartOut?: ByteWriter;
  start = 0;
  hasId = false;
  predicate!: Iri;
  /** Items of a list, or entries of a node. */
  count = 0;
  readonly keys: Spelling[] = [];
  readonly starts: number[] = [];
  /** Whether the last entry has become an array, which is still open. */
  isArray = false;
  /** By a key's hash, the `serial` of the last node that had such a key. So a new node need not clear it. */
  readonly seen = new Int32Array(SEEN_SLOTS);
  serial = 0;
}

/** JSON-LD and ND-JSON-LD: one compacted, nested node for each document, on a line of its own. */
export class JsonLdWriter extends DocumentBuffer implements RdfWriter {
  readonly header: string;
  readonly footer: string;
  readonly separatorLength: number;
  private readonly lead: Encoded;
  private readonly included = new ByteWriter();
  private readonly frames: Frame[] = [new Frame()];
  private frame = this.frames[0];
  private depth = 0;
  private inGraph = false;
  private readonly vocab?: string;
  private readonly terms: Map<string, string>;
  private readonly termOf = new Map<string, string>();
  private readonly sets: Set<string>;

  constructor(
    names: Names,
    private readonly isLineBased: boolean,
  ) {
    super();
    this.vocab = names.vocab;
    const usable = [...(names.terms ?? [])].filter(
      ([name, iri]) => SAFE_NAME.test(name) && name !== 'xsd' && iri !== RDF_TYPE,
    );
    this.terms = new Map(isLineBased && usable.length > MAX_TERMS_PER_LINE ? [] : usable);
    for (const [name, iri] of this.terms) if (!this.termOf.has(iri)) this.termOf.set(iri, name);
    // A term that is defined by an object is never a prefix, so it cannot change what an IRI in the data means.
    const terms = [...this.terms].map<[string, unknown]>(([name, iri]) => [
      name,
      /[:/?#[\]@]$/.test(iri) ? { '@id': iri } : iri,
    ]);
    this.sets = new Set([...(names.sets ?? [])].map((iri) => (iri === RDF_TYPE ? '@type' : iri)));
    for (const iri of this.sets) {
      const name = this.compact(iri);
      if (name !== iri || iri === '@type')
        terms.push([name, { ...(iri !== '@type' && { '@id': iri }), '@container': '@set' }]);
    }
    const context = { '@version': 1.1, '@vocab': this.vocab, xsd: XSD, ...Object.fromEntries(terms) };
    this.header = isLineBased ? '' : `{"@context": ${JSON.stringify(context, null, 2)},\n"@graph": [`;
    this.footer = isLineBased ? '' : '\n]}\n';
    this.separatorLength = isLineBased ? 0 : 1;
    this.lead = new Encoded(isLineBased ? `{"@context":${JSON.stringify(context)},"@id":"` : ',\n{"@id":"');
  }

  openDocument(id: string, graph: string | undefined): void {
    const { out } = this;
    this.depth = this.included.length = 0;
    out.encoded(this.lead);
    this.inGraph = graph !== undefined;
    if (graph !== undefined) out.text(`${checked(graph)}","@graph":[{"@id":"`);
    out.text(checked(id));
    out.byte(0x22);
    this.push('node', out, true);
  }

  closeDocument(): void {
    const { out, included } = this;
    this.closeEntry(this.frame);
    if (included.length > 0) {
      out.encoded(INCLUDED);
      out.copyView(included.view, 1, included.length);
      out.byte(0x5d);
    }
    out.byte(0x7d);
    if (this.inGraph) out.encoded(END_LIST);
    if (this.isLineBased) out.byte(10);
  }

  property(predicate: Iri): void {
    this.frame.predicate = predicate;
  }

  openNode(id: string): void {
    this.push('node', putId(this.beginValue(), id), true);
  }

  openBlank(): void {
    this.push('node', this.beginValue(), false);
  }

  openDetached(id: string): void {
    const out = ((this.frames[this.depth + 1] ??= new Frame()).apartOut ??= new ByteWriter());
    out.length = 0;
    out.byte(0x2c);
    this.push('detached', putId(out, id), true);
  }

  closeNode(): void {
    const { frame } = this;
    const { out } = frame;
    this.closeEntry(frame);
    // A node without an id opens where the comma of its first entry stands.
    if (!frame.hasId && frame.count > 0) out.bytes[frame.start] = 0x7b;
    else if (!frame.hasId) out.byte(0x7b);
    out.byte(0x7d);
    if (frame.kind === 'detached' && frame.count > 0) this.included.copyView(out.view, 0, out.length);
    this.frame = this.frames[--this.depth];
  }

  openList(): void {
    const out = this.beginValue();
    out.encoded(LIST);
    this.push('list', out, false);
  }

  closeList(): void {
    this.frame.out.encoded(END_LIST);
    this.frame = this.frames[--this.depth];
  }

  reference(id: string): void {
    if (this.isType()) this.beginValue(TYPE_KEYWORD).text(`"${checked(id)}"`);
    else putId(this.beginValue(), id).byte(0x7d);
  }

  term(term: Iri): void {
    if (this.isType()) this.beginValue(TYPE_KEYWORD).text(this.spell(term).name);
    else this.reference(term.iri);
  }

  bytes(source: Buffer, start: number, end: number, kind: LiteralKind): void {
    const out = this.beginValue();
    if (kind !== STRING) out.encoded(VALUE);
    putQuoted(out, source, start, end);
    if (typeof kind === 'string') out.text(`,"@language":"${kind}"}`);
    else if (kind !== STRING) out.encoded(this.spell(kind).suffix);
  }

  lexical(text: string, datatype: Iri): void {
    const out = this.beginValue();
    if (datatype !== STRING) out.encoded(VALUE);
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

  private isType(): boolean {
    return this.frame.kind !== 'list' && this.frame.predicate.iri === RDF_TYPE;
  }

  private beginValue(predicate = this.frame.predicate): ByteWriter {
    const { frame } = this;
    const { out } = frame;
    if (frame.kind === 'list') {
      if (frame.count++ > 0) out.byte(0x2c);
      return out;
    }
    const key = this.spell(predicate);
    if (frame.count === 0 || frame.keys[frame.count - 1] !== key) {
      this.closeEntry(frame);
      if (!this.reopenEntry(frame, key)) {
        frame.keys[frame.count] = key;
        frame.starts[frame.count++] = out.length;
        out.encoded(key.key);
        frame.isArray = key.isSet;
        return out;
      }
    }
    out.bytes[frame.starts[frame.count - 1] + key.key.length - 1] = 0x5b;
    frame.isArray = true;
    out.byte(0x2c);
    return out;
  }

  private closeEntry(frame: Frame): void {
    if (frame.isArray) frame.out.byte(0x5d);
    frame.isArray = false;
  }

  /** JSON allows a key once. If the node has this one already, its entry moves to the end, to take more values. */
  private reopenEntry(frame: Frame, key: Spelling): boolean {
    const slot = key.hash & (SEEN_SLOTS - 1);
    const mayRepeat = frame.seen[slot] === frame.serial;
    frame.seen[slot] = frame.serial;
    if (!mayRepeat) return false;
    const { out, keys, starts, count } = frame;
    let entry = 0;
    while (entry < count && (keys[entry].hash !== key.hash || keys[entry].name !== key.name)) entry++;
    if (entry === count) return false;
    const start = starts[entry];
    const moved = Buffer.from(out.bytes.subarray(start, entry + 1 < count ? starts[entry + 1] : out.length));
    out.bytes.copyWithin(start, start + moved.length, out.length);
    for (; entry + 1 < count; entry++)
      [keys[entry], starts[entry]] = [keys[entry + 1], starts[entry + 1] - moved.length];
    [keys[entry], starts[entry]] = [key, out.length - moved.length];
    moved.copy(out.bytes, starts[entry]);
    if (moved[key.key.length - 1] === 0x5b) out.length--;
    return true;
  }

  private spell(term: Iri): Spelling {
    if (term.spellings.jsonld?.owner === this) return term.spellings.jsonld;
    const name = JSON.stringify(this.compact(term.iri));
    const isSet = this.sets.has(term.iri);
    const [key, suffix] = [new Encoded(`,${name}:${isSet ? '[' : ' '}`), new Encoded(`,"@type":${name}}`)];
    return (term.spellings.jsonld = { owner: this, name, key, suffix, hash: hashText(name)[0], isSet });
  }

  private compact(iri: string): string {
    const local = this.vocab && iri.startsWith(this.vocab) ? iri.slice(this.vocab.length) : '';
    const term = this.termOf.get(iri);
    if (term !== undefined) return term;
    if (SAFE_NAME.test(local) && local !== 'xsd' && !this.terms.has(local)) return local;
    return iri.startsWith(XSD) && /^\w+$/.test(iri.slice(XSD.length)) ? `xsd:${iri.slice(XSD.length)}` : checked(iri);
  }

  private push(kind: Frame['kind'], out: ByteWriter, hasId: boolean): void {
    const frame = (this.frame = this.frames[++this.depth] ??= new Frame());
    frame.kind = kind;
    frame.out = out;
    frame.start = out.length;
    frame.hasId = hasId;
    frame.count = 0;
    frame.isArray = false;
    frame.serial = (frame.serial + 1) | 0;
  }
}

function checked(iri: string): string {
  if (!iri.startsWith('xsd:')) return iri;
  throw new BadValue(
    `JSON-LD would read the IRI ${quote(iri)} as a prefixed name. Spell it in full, or use another format.`,
  );
}

function putId(out: ByteWriter, id: string): ByteWriter {
  out.encoded(ID);
  out.text(checked(id));
  out.byte(0x22);
  return out;
}
