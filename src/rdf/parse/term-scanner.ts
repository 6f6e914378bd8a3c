import { asBuffer, skipPlainText, viewOf } from '../../base/bytes.js';
import type { BlockBuilder } from '../blocks/block-builder.js';
import type { Collector } from '../blocks/collector.js';
import { RDF, XSD_STRING } from '../vocabulary.js';

export function byteSet(pattern: RegExp): Uint8Array {
  return Uint8Array.from({ length: 256 }, (_, byte) => (pattern.test(String.fromCharCode(byte)) ? 1 : 0));
}

const IN_IRI = byteSet(/[^\x00-\x20<>"{}|^`\\]/);
const IN_SCHEME = byteSet(/[A-Za-z0-9+.-]/);
const IN_LABEL = byteSet(/[\w-]/);
const IN_STRING = byteSet(/[^"\\\n\r]/);
const LETTER = byteSet(/[A-Za-z]/);
const ALPHANUMERIC = byteSet(/[A-Za-z0-9]/);
const UNESCAPED = new Map(
  [...'tbnrf"\'\\'].map((letter, index) => [letter.charCodeAt(0), '\t\b\n\r\f"\'\\'.charCodeAt(index)]),
);
export const UNSURE = -1;

/** Reads the IRIs, labels, strings and tags of Turtle, straight from valid UTF-8. An unusual spelling gives UNSURE. */
export abstract class TermScanner {
  protected readonly builder: BlockBuilder;
  protected bytes: Buffer = Buffer.alloc(0);
  protected view = viewOf(this.bytes);
  protected at = 0;
  protected stringType = 0;
  /** Datatypes that a literal may not name, which N3.Parser refuses. */
  protected languageTypes: number[] = [];

  constructor(protected readonly collector: Collector) {
    this.builder = collector.builder;
  }

  /** Whether a label or a tag may end before this place. */
  protected abstract endsWord(at: number): boolean;

  protected start(bytes: Uint8Array): void {
    this.bytes = asBuffer(bytes);
    this.view = viewOf(bytes);
    this.at = 0;
    this.stringType = this.builder.iri(XSD_STRING);
    this.languageTypes = [this.builder.iri(`${RDF}langString`), this.builder.iri(`${RDF}dirLangString`)];
  }

  protected scanIri(): number {
    const start = this.at + 1;
    return this.skipIri() ? this.builder.iriFrom(this.view, start, this.at - 1) : UNSURE;
  }

  /** Passes over an absolute IRI and its brackets, if that is what comes. */
  protected skipIri(): boolean {
    const { bytes } = this;
    const start = this.at + 1;
    let end = start;
    while (IN_SCHEME[bytes[end]] === 1) end++;
    if (LETTER[bytes[start]] === 0 || bytes[end] !== 0x3a) return false;
    while (IN_IRI[bytes[end]] === 1) end++;
    if (bytes[end] !== 0x3e) return false;
    this.at = end + 1;
    return true;
  }

  protected readBlank(): number {
    const { bytes } = this;
    const start = this.at + 2;
    let end = start;
    if (bytes[start - 1] !== 0x3a || bytes[start] === 0x2d) return UNSURE;
    while (IN_LABEL[bytes[end]] === 1) end++;
    if (end === start || !this.endsWord(end)) return UNSURE;
    this.at = end;
    return this.builder.blankFrom(this.view, start, end, this.collector.fileNumber);
  }

  /** Copies a literal's text to the heap. If it returns false, `at` is the byte that it could not read. */
  protected readString(): boolean {
    const { bytes } = this;
    const { heap } = this.builder;
    for (let at = this.at + 1; ; at += 2) {
      const start = at;
      at = skipPlainText(this.view, at, bytes.length);
      while (IN_STRING[bytes[at]] === 1) at++;
      heap.copy(bytes, start, at);
      this.at = at;
      if (bytes[at] === 0x22) {
        this.at++;
        return true;
      }
      if (bytes[at] !== 0x5c) return false;
      const unescaped = UNESCAPED.get(bytes[at + 1]);
      if (unescaped !== undefined) {
        heap.byte(unescaped);
        continue;
      }
      const digits = bytes.toString('latin1', at + 1, at + 6);
      // Surrogates are left to N3.Parser.
      if (!/^u(?![dD][89a-fA-F])[0-9a-fA-F]{4}$/.test(digits)) return false;
      heap.text(String.fromCharCode(parseInt(digits.slice(1), 16)));
      at += 4;
    }
  }

  protected readLanguage(): number {
    const { bytes } = this;
    const start = this.at + 1;
    let end = start;
    while (LETTER[bytes[end]] === 1 && end - start < 8) end++;
    if (end === start) return UNSURE;
    while (bytes[end] === 0x2d && ALPHANUMERIC[bytes[end + 1]] === 1) {
      const subtag = ++end;
      while (ALPHANUMERIC[bytes[end]] === 1 && end - subtag < 8) end++;
    }
    if (!this.endsWord(end)) return UNSURE;
    this.at = end;
    return this.builder.languageFrom(this.view, start, end);
  }
}
