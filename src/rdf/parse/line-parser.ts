import { isUtf8 } from 'node:buffer';
import { sameBytes } from '../../base/bytes.js';
import { BadValue, DataError } from '../../base/errors.js';
import { badBytes } from '../../io/decode.js';
import { blankLabel, TERM, TEXT_LENGTH, TEXT_START } from '../blocks/block.js';
import { Collector, DEFAULT_GRAPH, type CollectorOptions, type Parsed } from '../blocks/collector.js';
import { createN3Parser, type OnQuad } from './n3-parser.js';
import { TermScanner, UNSURE } from './term-scanner.js';

/** Whole lines of one file. The last ends with a line feed. */
export interface LineChunk {
  bytes: Uint8Array;
  format: 'nquads' | 'ntriples';
  fileNumber: number;
  stopAtError: boolean;
}

const RECENT_BLANKS = 4;

export interface BadLine {
  /** Counted from 1 within the chunk. */
  line: number;
  detail: string;
  text: Uint8Array;
}

export interface ParsedLines extends Parsed {
  lines: number;
  badLines: BadLine[];
}

/**
 * N-Quads and N-Triples. N3.Parser spends most of a load's time making strings and objects, so lines in the plain
 * spelling are read here, straight from their bytes. Any other line, and so every error, is handed to N3.Parser.
 */
export class LineParser extends TermScanner {
  private allowsGraph = true;
  /** The terms of the line before, which are compared with the bytes of this line before any hashing. */
  private subjectStart = 0;
  private subjectLength = 0;
  private subject = 0;
  private predicate = 0;
  private graph = 0;
  /** Two terms for each predicate: the predicate that last followed it, and its last datatype or named object. */
  private hints = new Int32Array(1024);
  /** The latest blank objects: where each stood, its length with the byte after it, and its term. */
  private readonly blanks = new Int32Array(3 * RECENT_BLANKS);
  private blankCount = 0;

  constructor(
    options: CollectorOptions,
    private readonly usesQuickPath = true,
  ) {
    super(new Collector(options));
  }

  parse(chunk: LineChunk): ParsedLines {
    const bytes = this.begin(chunk);
    const isValid = isUtf8(bytes);
    const badLines: BadLine[] = [];
    let lines = 0;
    while (this.at < bytes.length) {
      const start = this.at;
      lines++;
      const isQuick = this.usesQuickPath && (isValid || isUtf8(bytes.subarray(start, bytes.indexOf(10, start))));
      if (isQuick && this.quickLine()) continue;
      this.at = bytes.indexOf(10, start) + 1;
      const text = bytes.subarray(start, this.at);
      const detail = this.carefulLine(text, chunk.format);
      if (detail === undefined) continue;
      badLines.push({ line: lines, detail, text: new Uint8Array(chunk.stopAtError ? text : this.markDamaged(text)) });
      if (chunk.stopAtError) break;
    }
    return { ...this.collector.take(), lines, badLines };
  }

  private begin({ bytes, format, fileNumber }: LineChunk): Buffer {
    this.start(bytes);
    this.subjectLength = this.predicate = this.graph = 0;
    this.hints.fill(0);
    this.blanks.fill(0);
    this.allowsGraph = format === 'nquads';
    this.collector.fileNumber = fileNumber;
    return this.bytes;
  }

  protected endsWord(at: number): boolean {
    return this.bytes[at] === 0x20 || this.bytes[at] === 9;
  }

  /** Returns what is wrong with the line, if anything. */
  private carefulLine(text: Buffer, format: LineChunk['format']): string | undefined {
    if (!isUtf8(text)) return badBytes('', 0).detail;
    const quads: Parameters<OnQuad>[] = [];
    try {
      const parser = createN3Parser(format, '', (...quad) => void quads.push(quad));
      parser.write(text.toString());
      parser.end();
      for (const quad of quads) this.collector.quad(...quad);
      return undefined;
    } catch (error) {
      if (error instanceof DataError) return error.detail;
      if (error instanceof BadValue) return error.message;
      throw error;
    }
  }

  /**
   * A blank node that lost a line would be stored broken, and the mended line could never find it again. So it is marked,
   * for its whole document to be rejected, and the line is given the label under which that will be written.
   */
  private markDamaged(line: Buffer): Buffer {
    const { builder } = this;
    const text = line.toString('latin1').replace(/^[^"]*/, (nodes) =>
      nodes.replace(/<[^<>\s]*>|(?<!\S)_:[\w\x80-\xff-]+(\.+[\w\x80-\xff-]+)*/g, (spelled) => {
        const name = Buffer.from(spelled, 'latin1').toString();
        const node =
          name[0] === '<' ? builder.iri(name.slice(1, -1)) : builder.blank(name.slice(2), this.collector.fileNumber);
        if (!builder.isBlank(node)) return spelled;
        this.collector.markDamaged(node);
        return blankLabel(builder.terms, node);
      }),
    );
    return Buffer.from(text, 'latin1');
  }

  private quickLine(): boolean {
    const { bytes } = this;
    const first = this.skipSpace();
    if (first !== 0x3c && first !== 0x5f) return this.endLine();
    const subject = this.readSubject();
    if (subject === UNSURE || this.skipSpace() !== 0x3c) return false;
    const predicate = this.readIri(this.hints[this.predicate * 2]);
    if (predicate === UNSURE) return false;
    while (predicate * 2 >= this.hints.length) this.hints = new Int32Array(this.hints.length * 2);
    this.hints[this.predicate * 2] = predicate;
    this.predicate = predicate;

    const valueStart = this.builder.heap.length;
    let valueLength = -1;
    let object: number;
    if (this.skipSpace() === 0x22) {
      if (!this.readString()) return false;
      valueLength = this.builder.heap.length - valueStart;
      object = this.readLiteralKind(predicate);
    } else object = this.readNode(predicate);
    if (object === UNSURE) return false;

    let graph = DEFAULT_GRAPH;
    if (this.skipSpace() !== 0x2e) {
      graph = this.allowsGraph && bytes[this.at] === 0x3c ? this.readIri(this.graph) : UNSURE;
      if (graph === UNSURE || this.skipSpace() !== 0x2e) return false;
      this.graph = graph;
    }
    this.at++;
    if (!this.endLine()) return false;
    this.collector.state(subject, predicate, object, valueStart, valueLength, graph);
    return true;
  }

  private skipSpace(): number {
    let byte = this.bytes[this.at];
    while (byte === 0x20 || byte === 9) byte = this.bytes[++this.at];
    return byte;
  }

  private endLine(): boolean {
    const { bytes } = this;
    if (this.skipSpace() === 0x23) while (bytes[this.at] !== 10 && bytes[this.at] !== 13) this.at++;
    if (bytes[this.at] === 13) this.at++;
    return bytes[this.at++] === 10;
  }

  private readSubject(): number {
    const { at, subjectLength, view } = this;
    // The length includes the byte after the term, so a longer label cannot match.
    if (
      subjectLength > 0 &&
      at + subjectLength <= this.bytes.length &&
      sameBytes(view, at, view, this.subjectStart, subjectLength)
    ) {
      this.at += subjectLength - 1;
      return this.subject;
    }
    this.subject = this.bytes[at] === 0x3c ? this.scanIri() : this.readKnownBlank();
    this.subjectStart = at;
    this.subjectLength = this.subject === UNSURE ? 0 : this.at - at + 1;
    return this.subject;
  }

  private readNewBlank(): number {
    const { at, blanks } = this;
    const blank = this.readBlank();
    const slot = 3 * (this.blankCount++ % RECENT_BLANKS);
    blanks[slot] = at;
    blanks[slot + 1] = blank === UNSURE ? 0 : this.at - at + 1;
    blanks[slot + 2] = blank;
    return blank;
  }

  /** A blank subject was most often an object a few lines before. */
  private readKnownBlank(): number {
    const { at, blanks, view } = this;
    for (let slot = 0; slot < 3 * RECENT_BLANKS; slot += 3) {
      const length = blanks[slot + 1];
      if (length === 0 || at + length > this.bytes.length || !sameBytes(view, at, view, blanks[slot], length)) continue;
      this.at += length - 1;
      return blanks[slot + 2];
    }
    return this.readBlank();
  }

  private readNode(predicate: number): number {
    const first = this.bytes[this.at];
    if (first !== 0x3c) return first === 0x5f ? this.readNewBlank() : UNSURE;
    const iri = this.readIri(this.hints[predicate * 2 + 1]);
    if (iri !== UNSURE) this.hints[predicate * 2 + 1] = iri;
    return iri;
  }

  /** `expected` is an IRI that was accepted before. */
  private readIri(expected: number): number {
    const { terms, heap } = this.builder;
    const start = this.at + 1;
    const length = terms[expected * TERM + TEXT_LENGTH];
    if (
      this.bytes[start + length] !== 0x3e ||
      !sameBytes(this.view, start, heap.view, terms[expected * TERM + TEXT_START], length)
    ) {
      return this.scanIri();
    }
    this.at = start + length + 1;
    return expected;
  }

  private readLiteralKind(predicate: number): number {
    const { bytes } = this;
    if (bytes[this.at] === 0x40) return this.readLanguage();
    if (bytes[this.at] !== 0x5e) return this.stringType;
    if (bytes[this.at + 1] !== 0x5e || bytes[this.at + 2] !== 0x3c) return UNSURE;
    this.at += 2;
    const datatype = this.readNode(predicate);
    return this.languageTypes.includes(datatype) ? UNSURE : datatype;
  }
}
