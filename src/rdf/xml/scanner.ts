import { NOT_XML, detachedCopy, type XmlHandler } from './syntax.js';

const TAG_NAME = /[A-Za-z_][\w.:-]*/y;
const PLAIN_TEXT = new RegExp(`[^<&\\]\\r${NOT_XML}]*`, 'y');
const PLAIN_VALUE = new RegExp(`[^<&"'\\t\\n\\r${NOT_XML}]*`, 'y');
const UNUSUAL = new RegExp(`[<${NOT_XML}]|\\]\\]>|\\r(?!\\n)|&(?!(?:[A-Za-z_][\\w.-]*|#\\d+|#x[\\dA-Fa-f]+);)`);
const NOT_XML_CHARACTER = new RegExp(`[${NOT_XML}\\p{Surrogate}]`, 'u');
const NO_ATTRIBUTES: readonly string[] = [];
/** The search for a repeated attribute is quadratic. */
const MAX_ATTRIBUTES = 32;
const [LESS, GREATER, SLASH, EQUALS, QUOTE, APOSTROPHE] = Buffer.from('<>/="\'');

function endOf(pattern: RegExp, text: string, at: number): number {
  pattern.lastIndex = at;
  return pattern.test(text) ? pattern.lastIndex : at;
}

const recentNames = new Array<string>(4096).fill('');

/** Returns the same string object for a repeated name, so that a Map need not hash it again. */
function nameAt(text: string, start: number, end: number): string {
  const name = text.slice(start, end);
  if (name.length > 100) return name;
  const ends = (text.charCodeAt(end - 1) << 24) | (text.charCodeAt(end - 2) << 16) | text.charCodeAt(start);
  const slot = Math.imul(ends + (text.charCodeAt((start + end) >> 1) << 8) + name.length * 7919, 0x9e3779b1) >>> 20;
  return recentNames[slot] === name ? recentNames[slot] : (recentNames[slot] = detachedCopy(name));
}

function afterSpace(text: string, at: number): number {
  for (; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === 13 && text.charCodeAt(at + 1) === 10) at++;
    else if (code !== 32 && code !== 10 && code !== 9) break;
  }
  return at;
}

/**
 * Reads the plain tags and text inside the root element, which saxes would read a character at a time. It reports no
 * fault: it stops before whatever is unusual, wrong or cut short, and leaves that to saxes.
 */
export class XmlScanner {
  /** How far the text is read. */
  at = 0;

  /** The handler keeps `openNames`, the names of the open elements, up to date. */
  constructor(
    private readonly handler: XmlHandler,
    private readonly openNames: readonly string[],
    private readonly entities: Record<string, string | undefined>,
  ) {}

  scan(text: string, start: number): void {
    this.at = start;
    while (this.at < text.length - 1) {
      if (text.charCodeAt(this.at) !== LESS) {
        if (!this.characters(text)) return;
      } else if (!(text.charCodeAt(this.at + 1) === SLASH ? this.endTag(text) : this.startTag(text))) return;
    }
  }

  private characters(text: string): boolean {
    const { at } = this;
    const plainEnd = endOf(PLAIN_TEXT, text, at);
    const end = plainEnd < text.length && text.charCodeAt(plainEnd) === LESS ? plainEnd : text.indexOf('<', plainEnd);
    if (end < 0) return false;
    const value = end === plainEnd ? text.slice(at, end) : this.expanded(text.slice(at, end), false);
    if (value === undefined) return false;
    this.at = end;
    this.handler.text(value);
    return true;
  }

  private startTag(text: string): boolean {
    const nameStart = this.at + 1;
    const nameEnd = endOf(TAG_NAME, text, nameStart);
    if (nameEnd === nameStart) return false;
    let attributes: string[] | undefined;
    for (let end = nameEnd; ;) {
      const at = afterSpace(text, end);
      if (at + 1 >= text.length) return false;
      const code = text.charCodeAt(at);
      if (code === GREATER || (code === SLASH && text.charCodeAt(at + 1) === GREATER)) {
        const name = nameAt(text, nameStart, nameEnd);
        this.at = at + (code === SLASH ? 2 : 1);
        this.handler.open(name, attributes ?? NO_ATTRIBUTES);
        if (code === SLASH) this.handler.close(name);
        return true;
      }
      if (at === end || (end = this.attribute(text, at, (attributes ??= []))) < 0) return false;
    }
  }

  /** Where the attribute ends, or -1. */
  private attribute(text: string, at: number, attributes: string[]): number {
    const nameEnd = endOf(TAG_NAME, text, at);
    if (nameEnd === at || nameEnd + 2 >= text.length || text.charCodeAt(nameEnd) !== EQUALS) return -1;
    const mark = text.charCodeAt(nameEnd + 1);
    if ((mark !== QUOTE && mark !== APOSTROPHE) || attributes.length === 2 * MAX_ATTRIBUTES) return -1;
    const name = nameAt(text, at, nameEnd);
    for (let index = 0; index < attributes.length; index += 2) if (attributes[index] === name) return -1;
    const start = nameEnd + 2;
    const plainEnd = endOf(PLAIN_VALUE, text, start);
    const isPlain = plainEnd < text.length && text.charCodeAt(plainEnd) === mark;
    const end = isPlain ? plainEnd : text.indexOf(text[nameEnd + 1], plainEnd);
    if (end < 0) return -1;
    const value = isPlain ? text.slice(start, end) : this.expanded(text.slice(start, end), true);
    if (value === undefined) return -1;
    attributes.push(name, value);
    return end + 1;
  }

  private endTag(text: string): boolean {
    const { openNames } = this;
    const name = openNames[openNames.length - 1];
    const end = this.at + 2 + name.length;
    if (openNames.length === 1 || end >= text.length || text.charCodeAt(end) !== GREATER) return false;
    if (text.slice(this.at + 2, end) !== name) return false;
    this.at = end + 1;
    this.handler.close(name);
    return true;
  }

  private expanded(raw: string, isAttribute: boolean): string | undefined {
    if (UNUSUAL.test(raw)) return undefined;
    const text = isAttribute ? raw.replace(/\r\n|[\t\n]/g, ' ') : raw.replaceAll('\r\n', '\n');
    let result = '';
    let from = 0;
    for (let at; (at = text.indexOf('&', from)) >= 0;) {
      const end = text.indexOf(';', at);
      const value = this.referent(text.slice(at + 1, end));
      if (value === undefined) return undefined;
      result += text.slice(from, at) + value;
      from = end + 1;
    }
    return result + text.slice(from);
  }

  private referent(name: string): string | undefined {
    if (name[0] === '#') {
      const code = Number(name.replace('#', '0'));
      const character = String.fromCodePoint(code > 0x10ffff ? 0 : code);
      return NOT_XML_CHARACTER.test(character) ? undefined : character;
    }
    try {
      return this.entities[name];
    } catch {
      // saxes meets the same refusal, and knows its line.
      return undefined;
    }
  }
}
