import type { SaxesParser } from '@rubensworks/saxes';
import { BadValue } from '../../base/errors.js';
import libraries from '../../base/libraries.cjs';
import { LIMITS, megabytes } from '../../base/limits.js';
import { Entities } from './entities.js';
import { XmlScanner } from './scanner.js';
import { XmlSyntaxError, type XmlHandler } from './syntax.js';

function lineFeeds(text: string, start: number, end: number): number {
  let count = 0;
  for (let at = start; (at = text.indexOf('\n', at) + 1) > 0 && at <= end;) count++;
  return count;
}

/**
 * Checks XML, within the limits, and tells a handler of it. saxes and the scanner take turns: saxes starts, and gets
 * whatever the scanner stops at, up to the end of the next tag.
 */
export class XmlTokenizer implements XmlHandler {
  private readonly sax: SaxesParser;
  private readonly scanner: XmlScanner;
  private readonly entities = new Entities();
  private readonly openNames: string[] = [];
  /** The elements that saxes takes to be open, and how many of them still are. */
  private readonly saxNames: string[] = [];
  private stillOpen = 0;
  private isCatchingUp = false;
  /** Whether the text so far ends where the scanner can start. */
  private canScan = false;
  /** While the scanner runs: its text, and where it started. */
  private scanned?: { text: string; start: number };
  private sinceTag = 0;
  rootName?: string;

  constructor(
    private readonly handler: XmlHandler,
    usesScanner = true,
  ) {
    const sax = (this.sax = new (libraries.saxes().SaxesParser)());
    this.scanner = new XmlScanner(this, this.openNames, sax.ENTITIES);
    const afterTag = (): void => {
      this.stillOpen = this.openNames.length;
      // XML 1.1 has other line ends and other characters.
      this.canScan = usesScanner && this.stillOpen > 0 && (sax.xmlDecl.version ?? '1.0') === '1.0';
    };
    sax.on('opentag', ({ name, attributes }) => {
      this.saxNames.push(name);
      if (this.isCatchingUp) return;
      this.open(name, Object.entries(attributes as Record<string, string>).flat());
      afterTag();
    });
    sax.on('closetag', ({ name }) => {
      this.saxNames.pop();
      if (this.isCatchingUp) return;
      this.close(name);
      afterTag();
    });
    sax.on('text', (text) => this.openNames.length > 0 && this.text(text));
    sax.on('cdata', (text) => this.text(text));
    sax.on('doctype', (doctype) => this.entities.declare(doctype, sax.ENTITIES));
    sax.on('error', (error) => {
      throw new XmlSyntaxError(error.message.replace(/^\d+:\d+: |\.$/g, ''));
    });
  }

  get line(): number {
    const { scanned } = this;
    return this.sax.line + (scanned ? lineFeeds(scanned.text, scanned.start, this.scanner.at) : 0);
  }

  write(text: string): void {
    this.entities.allow(text.length);
    if ((this.sinceTag += text.length) > LIMITS.term)
      throw new BadValue(`a text here is longer than ${megabytes(LIMITS.term)}. Shorten it.`);
    for (let at = 0; at < text.length;) {
      if (this.canScan && (at = this.scan(text, at)) === text.length) return;
      if (this.canScan) this.catchUp();
      const end = text.indexOf('>', at) + 1 || text.length;
      this.sax.write(text.slice(at, end));
      at = end;
    }
  }

  end(): void {
    if (this.canScan) this.catchUp();
    // An empty file is an empty graph.
    if (this.entities.allowance > 0) this.sax.close();
  }

  open(name: string, attributes: readonly string[]): void {
    this.sinceTag = 0;
    this.rootName ??= name;
    if (this.openNames.push(name) > LIMITS.nesting)
      throw new BadValue(`XML is nested more than ${LIMITS.nesting} levels deep. Flatten it.`);
    this.handler.open(name, attributes);
  }

  text(text: string): void {
    this.handler.text(text);
  }

  close(name: string): void {
    this.openNames.pop();
    if (this.stillOpen > this.openNames.length) this.stillOpen = this.openNames.length;
    this.handler.close(name);
  }

  private scan(text: string, start: number): number {
    this.scanned = { text, start };
    this.scanner.scan(text, start);
    this.sax.line = this.line;
    this.scanned = undefined;
    return this.scanner.at;
  }

  /** Feeds saxes the end tags and start tags that bring its open elements in line with the scanner's. */
  private catchUp(): void {
    const ends = this.saxNames.slice(this.stillOpen).map((name) => `</${name}>`);
    const starts = this.openNames.slice(this.stillOpen).map((name) => `<${name}>`);
    this.isCatchingUp = true;
    this.sax.write(ends.reverse().join('') + starts.join(''));
    this.isCatchingUp = this.canScan = false;
  }
}
