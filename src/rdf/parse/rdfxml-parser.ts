import type { Quad } from '@rdfjs/types';
import libraries from '../../base/libraries.cjs';
import { BadValue, DataError, messageOf, quote } from '../../base/errors.js';
import { LIMITS, megabytes } from '../../base/limits.js';
import { hasScheme } from '../iri.js';
import type { BaseOptions, OnQuad, TextParser } from './n3-parser.js';

interface Tag {
  baseIRI?: string;
  predicate?: unknown;
  text?: string;
  childrenStringTags?: string[];
}

interface XmlTag {
  name: string;
  prefix: string;
  uri: string;
  attributes: Record<string, { value: string; prefix: string; uri: string }>;
}

/** The parts of rdfxml-streaming-parser that are adapted here. The version is pinned, and tests cover each use. */
interface Parser {
  saxParser: {
    ENTITIES: Record<string, string>;
    line: number;
    write(text: string): void;
    close(): void;
    on(event: string, handler: (value: never) => void): void;
  };
  activeTagStack: Tag[];
  push(quad: Quad): void;
  onTag(tag: XmlTag): void;
  valueToUri(value: string, tag: Tag): unknown;
}

const PREDEFINED: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

function escapeXml(text: string, pattern: RegExp): string {
  return text.replace(pattern, (c) => ({ '&': '&amp;', '<': '&lt;', '>': '&gt;' })[c] ?? '&quot;');
}

/**
 * Left alone, the library keeps only the last piece of a text that holds CDATA or a comment, unescapes XML literals,
 * leaves entities inside entities unexpanded, and takes a file that is cut short for a whole one.
 */
export function createRdfXmlParser(file: string, onQuad: OnQuad, base: BaseOptions): TextParser {
  const { RdfXmlParser } = libraries.rdfXml() as { RdfXmlParser: new (options: object) => Parser };
  const parser: Parser = new RdfXmlParser({
    baseIRI: base.baseIri,
    validateUri: false,
    trackPosition: true,
    allowDuplicateRdfIds: true,
  });
  const sax = parser.saxParser;
  const entities = new Entities();
  let sinceTag = 0;

  parser.push = (quad) => onQuad(quad.subject, quad.predicate, quad.object);
  const resolve = parser.valueToUri;
  parser.valueToUri = (value, tag) => {
    if (tag.baseIRI === base.baseIri && !hasScheme(value)) base.onRelativeIri?.();
    return resolve.call(parser, value, tag);
  };
  const onText = (text: string): void => {
    const tag = parser.activeTagStack.at(-1);
    if (tag?.childrenStringTags) tag.childrenStringTags.push(escapeXml(text, /[&<>]/g));
    else if (tag?.predicate) tag.text = (tag.text ?? '') + text;
  };
  sax.on('text', onText);
  sax.on('cdata', onText);
  sax.on('doctype', (doctype: string) => entities.declare(doctype, sax.ENTITIES));
  sax.on('error', (error: Error) => {
    throw error;
  });
  sax.on('opentag', (tag: XmlTag) => {
    sinceTag = 0;
    if (parser.activeTagStack.length >= LIMITS.nesting) {
      throw new BadValue(`XML is nested more than ${LIMITS.nesting} levels deep. Flatten it.`);
    }
    if (parser.activeTagStack.at(-1)?.childrenStringTags) {
      for (const attribute of Object.values(tag.attributes)) attribute.value = escapeXml(attribute.value, /[&<"]/g);
    }
    parser.onTag(tag);
  });

  const explained = (work: () => void): void => {
    try {
      work();
    } catch (cause) {
      const problem = messageOf(cause).replace(/^(\d+:\d+|Line \d+ column \d+): |\.$/g, '');
      const detail =
        cause instanceof BadValue ? cause.message : `syntax error in RDF/XML: ${problem}. Mend the file there.`;
      throw new DataError(detail, { file, line: sax.line }, { cause });
    }
  };
  return {
    write: (text) =>
      explained(() => {
        entities.allow(text.length);
        if ((sinceTag += text.length) > LIMITS.term)
          throw new BadValue(`a text here is longer than ${megabytes(LIMITS.term)}. Shorten it.`);
        sax.write(text);
      }),
    end: () => explained(() => entities.allowance > 0 && sax.close()),
  };
}

/** Internal entities, expanded within limits. External ones are never read. */
class Entities {
  /** How much more text entities may produce. */
  allowance = 0;
  private readonly declared = new Map<string, string | undefined>();
  private readonly expanded = new Map<string, string>();

  allow(inputLength: number): void {
    if (inputLength > 0)
      this.allowance += inputLength * LIMITS.xmlAmplification + (this.allowance === 0 ? LIMITS.xmlEntity : 0);
  }

  declare(doctype: string, table: Record<string, string>): void {
    const declarations = doctype
      .replace(/<!--[^]*?-->/g, '')
      .matchAll(/<!ENTITY\s+([^\s%]+)\s+(?:"([^"]*)"|'([^']*)')?/g);
    for (const [, name, double, single] of declarations) {
      if (this.declared.has(name) || Object.hasOwn(PREDEFINED, name)) continue;
      this.declared.set(name, double ?? single);
      Object.defineProperty(table, name, { get: () => this.spend(this.expand(name, 0)) });
    }
  }

  private spend(text: string): string {
    if ((this.allowance -= text.length) > 0) return text;
    throw new BadValue(`XML entities expand the file over ${LIMITS.xmlAmplification} times. Write their text out.`);
  }

  private expand(name: string, depth: number): string {
    if (Object.hasOwn(PREDEFINED, name)) return PREDEFINED[name];
    if (name.startsWith('#')) return String.fromCodePoint(Number(name.replace('#', '0')));
    if (this.expanded.has(name)) return this.expanded.get(name)!;
    const value = this.declared.get(name);
    if (value === undefined)
      throw new BadValue(`the entity ${quote(name)} is external or undeclared, and is not read. Write its text out.`);
    if (value.includes('<'))
      throw new BadValue(`the entity ${quote(name)} holds markup. Write it out where it is used.`);
    let length = value.length;
    const text = value.replace(/&([^;\s]+);/g, (_, inner: string) => {
      const part = depth < 20 ? this.expand(inner, depth + 1) : undefined;
      if (part !== undefined && (length += part.length) <= LIMITS.xmlEntity) return part;
      throw new BadValue(
        `the entity ${quote(name)} expands past ${megabytes(LIMITS.xmlEntity)} or 20 levels. Write its text out.`,
      );
    });
    this.expanded.set(name, text);
    return text;
  }
}
