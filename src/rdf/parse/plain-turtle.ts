import { ByteWriter, countLines, latin1At, sameBytes, standsAt } from '../../base/bytes.js';
import { DEFAULT_GRAPH } from '../blocks/collector.js';
import { isWritableIri } from '../iri.js';
import type { OnPrefix } from '../prefixes.js';
import { RDF_FIRST, RDF_NIL, RDF_REST, RDF_TYPE, XSD } from '../vocabulary.js';
import type { Continuation } from './n3-parser.js';
import { byteSet, TermScanner, UNSURE } from './term-scanner.js';

const SPACE = byteSet(/[ \t\n]/);
const DIGIT = byteSet(/\d/);
const IN_NAME = byteSet(/[\w.:%\x80-\xff-]/);
const ENDS_WORD = byteSet(/[ \t\r\n,;)\]]/);
const LETTERS = 'A-Za-z\\u00C0-\\u00D6\\u00D8-\\u00F6\\u00F8-\\u02FF\\u0370-\\u037D\\u037F-\\u1FFF\\u3001-\\uD7FF';
const LOCAL_NAME = new RegExp(`^(?![.-])(?:[${LETTERS}\\w.:-]|%[0-9A-Fa-f]{2})*$`);
const IN_PLAIN_NAME = byteSet(/[\w-]/);
const DIRECTIVE = /^(?:@prefix|(PREFIX))[ \t]+([A-Za-z][\w-]*)?:[ \t]+(?=<)/;
/** Brackets are read by recursion here, and N3.Parser needs none. */
const MOST_NESTED = 100;
const CACHED_NAMES = 1024;

const [INTEGER, DECIMAL, DOUBLE, BOOLEAN] = ['integer', 'decimal', 'double', 'boolean'].map((name) => XSD + name);
const DOT = 0x2e;
const COLON = 0x3a;
const QUOTE = 0x22;

interface Prefix {
  /** With its colon. */
  name: Buffer;
  iri: Buffer;
}

/**
 * Turtle and TriG as most files spell them. N3.Parser makes several strings and objects for each term, which is a third of
 * a load's time, so this reads bytes. It gives up on a whole piece at anything unusual, and so at every error.
 */
export class PlainTurtle extends TermScanner {
  private prefixes: Prefix[] = [];
  /** Prefixed names that were read before, by a hash of their bytes: where they stood, their length, and their term. */
  private readonly names = new Int32Array(3 * CACHED_NAMES);
  private readonly spelled = new ByteWriter();
  private graph = DEFAULT_GRAPH;
  private piece = 0;
  private anonymous = 0;
  /** The literal that `readValue` has put on the heap, or a length of -1 after a node. */
  private valueStart = 0;
  private valueLength = -1;

  /** Returns undefined if it gives up. The collector then holds a part of the piece, which must be discarded. */
  parse(bytes: Uint8Array, allowsGraphs: boolean, after: Continuation, onPrefix: OnPrefix): Continuation | undefined {
    const declared = new Map(
      Array.from(after.declarations.matchAll(/(@base|@prefix \S*) <([^>]*)> \. /g), ([, name, iri]) => [name, iri]),
    );
    if (![...declared.values()].every(isWritableIri)) return undefined;
    this.start(bytes);
    this.use(declared);
    this.graph = DEFAULT_GRAPH;
    this.piece = after.piece;
    this.anonymous = 0;
    for (let first; (first = this.skipSpace()) !== undefined;) {
      const isRead = (first === 0x40 || first === 0x50) && this.directive(declared, onPrefix);
      if (!isRead && !this.statement(allowsGraphs)) return undefined;
    }
    const declarations = [...declared].map(([directive, iri]) => `${directive} <${iri}> . `).join('');
    return { declarations, piece: after.piece + 1, line: after.line + countLines(this.bytes) };
  }

  protected endsWord(at: number): boolean {
    const { bytes } = this;
    if (bytes[at] === DOT) at++;
    return ENDS_WORD[bytes[at]] === 1 || at === bytes.length;
  }

  private use(declared: Map<string, string>): void {
    this.prefixes = [...declared].flatMap(([directive, iri]) =>
      directive === '@base' ? [] : [{ name: Buffer.from(directive.slice(8)), iri: Buffer.from(iri) }],
    );
    this.names.fill(0);
  }

  /** Reads a prefix declaration. If none comes next, it returns false and does not move. */
  private directive(declared: Map<string, string>, onPrefix: OnPrefix): boolean {
    const { at, bytes } = this;
    const [opening, isSparql, name = ''] = DIRECTIVE.exec(bytes.toString('latin1', at, at + 100)) ?? [];
    if (opening === undefined) return false;
    this.at += opening.length;
    const iri = this.skipIri() && bytes.toString('utf8', at + opening.length + 1, this.at - 1);
    if (!iri || !(isSparql || this.takeDot())) {
      this.at = at;
      return false;
    }
    onPrefix(name, iri);
    this.use(declared.set(`@prefix ${name}:`, iri));
    return true;
  }

  private statement(allowsGraphs: boolean): boolean {
    const first = this.skipSpace();
    const before = this.builder.tripleCount;
    const subject = first === 0x5b ? this.readBrackets(0) : this.readNode();
    if (subject === UNSURE) return false;
    const next = this.skipSpace();
    if (next === 0x7b && allowsGraphs && first !== 0x5b) return this.graphOf(subject);
    const standsAlone = first === 0x5b && next === DOT && this.builder.tripleCount > before;
    if (!standsAlone && !this.readProperties(subject, 0)) return false;
    return this.takeDot() || (this.graph !== DEFAULT_GRAPH && this.skipSpace() === 0x7d);
  }

  private graphOf(name: number): boolean {
    this.graph = name;
    for (this.at++; this.skipSpace() !== 0x7d;) if (!this.statement(false)) return false;
    this.at++;
    this.graph = DEFAULT_GRAPH;
    return true;
  }

  private takeDot(): boolean {
    if (this.skipSpace() !== DOT || !this.endsWord(this.at)) return false;
    this.at++;
    return true;
  }

  /** The next byte that is no space or comment. A carriage return on its own is left for the caller to give up at. */
  private skipSpace(): number | undefined {
    const { bytes } = this;
    for (let { at } = this; ; at++) {
      while (SPACE[bytes[at]] === 1) at++;
      if (bytes[at] === 0x23) while (at < bytes.length && bytes[at] !== 10 && bytes[at] !== 13) at++;
      if (bytes[at] === 10 || (bytes[at] === 13 && bytes[at + 1] === 10)) continue;
      this.at = at;
      return bytes[at];
    }
  }

  private readProperties(subject: number, depth: number): boolean {
    for (let next = this.skipSpace(); ;) {
      const isType = next === 0x61 && SPACE[this.bytes[this.at + 1]] === 1;
      if (isType) this.at++;
      const predicate = isType ? this.collector.frequentIri(RDF_TYPE) : this.readIri();
      if (predicate === UNSURE) return false;
      do {
        const object = this.readValue(depth);
        if (object === UNSURE) return false;
        this.collector.state(subject, predicate, object, this.valueStart, this.valueLength, this.graph);
      } while ((next = this.skipSpace()) === 0x2c && ++this.at);
      if (next !== 0x3b) return true;
      this.at++;
      next = this.skipSpace();
      if (next === DOT || next === 0x5d) return true;
    }
  }

  private readValue(depth: number): number {
    const first = this.skipSpace();
    if (first === undefined) return UNSURE;
    if (first === QUOTE) return this.readLiteral();
    if (DIGIT[first] === 1 || first === 0x2d || first === 0x2b) return this.readNumber();
    if (first === 0x74 && this.isWord('true')) return this.literalTo(this.at + 4, BOOLEAN);
    if (first === 0x66 && this.isWord('false')) return this.literalTo(this.at + 5, BOOLEAN);
    let node: number;
    if (first === 0x5b) node = this.readBrackets(depth);
    else node = first === 0x28 ? this.readList(depth) : this.readNode();
    this.valueStart = 0;
    this.valueLength = -1;
    return node;
  }

  private isWord(word: string): boolean {
    const end = this.at + word.length;
    return latin1At(this.bytes, this.at, end) === word && this.endsWord(end);
  }

  private readNode(): number {
    return this.bytes[this.at] === 0x5f ? this.readBlank() : this.readIri();
  }

  private readIri(): number {
    return this.bytes[this.at] === 0x3c ? this.scanIri() : this.readName();
  }

  private readName(): number {
    const { bytes, names, at: start } = this;
    let end = start;
    let hash = 0;
    for (let byte; IN_NAME[(byte = bytes[end])] === 1; end++) hash = Math.imul(hash ^ byte, 0x9e3779b1);
    if (bytes[end - 1] === DOT) end--;
    if (end <= start || bytes[end - 1] === DOT || !this.endsWord(end)) return UNSURE;
    this.at = end;
    const slot = (hash >>> 22) * 3;
    if (names[slot + 1] === end - start && sameBytes(this.view, start, this.view, names[slot], end - start))
      return names[slot + 2];
    const term = this.expand(start, end);
    names[slot] = start;
    names[slot + 1] = end - start;
    return (names[slot + 2] = term);
  }

  private expand(start: number, end: number): number {
    const { bytes, prefixes, spelled } = this;
    let local = start;
    while (local < end && bytes[local++] !== COLON);
    let index = 0;
    while (
      index < prefixes.length &&
      !(prefixes[index].name.length === local - start && standsAt(bytes, start, prefixes[index].name))
    )
      index++;
    let plain = local;
    while (IN_PLAIN_NAME[bytes[plain]] === 1) plain++;
    if (
      index === prefixes.length ||
      ((plain < end || bytes[local] === 0x2d) && !LOCAL_NAME.test(bytes.toString('utf8', local, end)))
    )
      return UNSURE;
    spelled.length = 0;
    spelled.copy(prefixes[index].iri);
    spelled.copy(bytes, local, end);
    return this.builder.iriFrom(spelled.view, 0, spelled.length);
  }

  private newBlank(): number {
    const { spelled } = this;
    // No label in a file has a space.
    spelled.length = 0;
    spelled.digits(this.piece);
    spelled.byte(0x20);
    spelled.digits(this.anonymous++);
    return this.builder.blankFrom(spelled.view, 0, spelled.length, this.collector.fileNumber);
  }

  private readBrackets(depth: number): number {
    const node = this.newBlank();
    this.at++;
    if (
      this.skipSpace() !== 0x5d &&
      (depth >= MOST_NESTED || !this.readProperties(node, depth + 1) || this.skipSpace() !== 0x5d)
    )
      return UNSURE;
    this.at++;
    return node;
  }

  private readList(depth: number): number {
    const { collector, graph } = this;
    const [first, rest, nil] = [RDF_FIRST, RDF_REST, RDF_NIL].map((iri) => collector.frequentIri(iri));
    let [head, last] = [nil, UNSURE];
    for (this.at++; this.skipSpace() !== 0x29;) {
      const cell = this.newBlank();
      if (last === UNSURE) head = cell;
      else collector.state(last, rest, cell, 0, -1, graph);
      const item = depth < MOST_NESTED ? this.readValue(depth + 1) : UNSURE;
      if (item === UNSURE) return UNSURE;
      collector.state((last = cell), first, item, this.valueStart, this.valueLength, graph);
    }
    if (last !== UNSURE) collector.state(last, rest, nil, 0, -1, graph);
    this.at++;
    return head;
  }

  /** Puts a literal's text on the heap, and returns the term of its datatype or language. */
  private readLiteral(): number {
    const { bytes, builder } = this;
    this.valueStart = builder.heap.length;
    const isLong = bytes[this.at + 1] === QUOTE && bytes[this.at + 2] === QUOTE;
    if (!(isLong ? this.readLongString() : this.readString())) return UNSURE;
    this.valueLength = builder.heap.length - this.valueStart;
    if (bytes[this.at] === 0x40) return this.readLanguage();
    if (bytes[this.at] !== 0x5e) return this.endsWord(this.at) ? this.stringType : UNSURE;
    if (bytes[this.at + 1] !== 0x5e) return UNSURE;
    this.at += 2;
    const datatype = this.readIri();
    return this.languageTypes.includes(datatype) ? UNSURE : datatype;
  }

  /** `readString` stops at each quote and line end, which here are text unless they are the last three. */
  private readLongString(): boolean {
    const { bytes } = this;
    for (this.at += 2; ;) {
      if (this.readString()) this.at--;
      const byte = bytes[this.at];
      if (byte === QUOTE && bytes[this.at + 1] === QUOTE && bytes[this.at + 2] === QUOTE) break;
      if (byte !== QUOTE && byte !== 10 && !(byte === 13 && bytes[this.at + 1] === 10)) return false;
      this.builder.heap.byte(byte);
    }
    this.at += 3;
    return true;
  }

  private readNumber(): number {
    const { bytes } = this;
    let end = this.afterDigits(this.at, true);
    let datatype = INTEGER;
    if (bytes[end] === DOT && DIGIT[bytes[end + 1]] === 1)
      [end, datatype] = [this.afterDigits(end + 1, false), DECIMAL];
    if ((bytes[end] | 0x20) === 0x65) [end, datatype] = [this.afterDigits(end + 1, true), DOUBLE];
    return end !== UNSURE && this.endsWord(end) ? this.literalTo(end, datatype) : UNSURE;
  }

  private afterDigits(at: number, maySign: boolean): number {
    const { bytes } = this;
    if (maySign && (bytes[at] === 0x2d || bytes[at] === 0x2b)) at++;
    if (DIGIT[bytes[at]] !== 1) return UNSURE;
    while (DIGIT[bytes[at]] === 1) at++;
    return at;
  }

  /** A literal with no quotes around it. */
  private literalTo(end: number, datatype: string): number {
    const { heap } = this.builder;
    this.valueStart = heap.length;
    this.valueLength = end - this.at;
    heap.copy(this.bytes, this.at, end);
    this.at = end;
    return this.collector.frequentIri(datatype);
  }
}
