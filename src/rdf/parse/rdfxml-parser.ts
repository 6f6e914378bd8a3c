import { BadValue, DataError, messageOf } from '../../base/errors.js';
import type { Collector } from '../blocks/collector.js';
import { XmlTokenizer } from '../xml/tokenizer.js';
import { FILE_START, type Continuation, type OnQuad, type TextParser } from './n3-parser.js';
import { RdfXmlGrammar, type RdfXmlOptions } from './rdfxml-grammar.js';

/** A piece becomes one block, so it is given up if its entities expand it more than this many times. */
const MAX_GROWTH = 4;

/** A line that starts a node, at the indent of the file's first node, is likely to be at the top level too. */
export function likelyEndOfNode(head: string): RegExp {
  const afterRoot = head.replace(/<!--[^]*?-->/g, '').replace(/^[^]*?<(?:[\w.-]+:)?RDF\s[^>]*>/, '');
  const indent = /^(?:\s*\n)?([ \t]*)</.exec(afterRoot)?.[1] ?? '';
  return new RegExp(`[\\n>](?=${indent}<[\\w.:-]+\\s+(?:[\\w.-]+:)?about=)`);
}

/** `after.declarations` is the file's start, up to the end of the tag that opens `rdf:RDF`. */
export function createRdfXmlParser(
  file: string,
  onQuad: OnQuad,
  base: RdfXmlOptions,
  after = FILE_START,
): TextParser & { endPiece(): Continuation | undefined } {
  const grammar = new RdfXmlGrammar(onQuad, base, after.piece);
  const xml = new XmlTokenizer(grammar);
  xml.write(after.declarations);
  xml.line = after.line;
  const explained = (work: () => void): void => {
    try {
      work();
    } catch (cause) {
      const detail =
        cause instanceof BadValue
          ? cause.message
          : `syntax error in RDF/XML: ${messageOf(cause)}. Mend the file there.`;
      throw new DataError(detail, { file, line: xml.line }, { cause });
    }
  };
  return {
    write: (text) => explained(() => xml.write(text)),
    end: () => explained(() => xml.end()),
    endPiece() {
      // Only one parser that reads on to the end can tell that an rdf:ID is repeated.
      if (grammar.wrapper === undefined || grammar.hasIds) return undefined;
      this.write(`</${grammar.wrapper}>`);
      const next = { declarations: xml.prolog, piece: after.piece + 1, line: xml.line };
      this.end();
      return next;
    },
  };
}

/** Parses what should be whole nodes at the top level, and says where the next piece starts if they were. */
export function parseRdfXmlPiece(
  text: string,
  collector: Collector,
  base: RdfXmlOptions,
  after: Continuation,
): Continuation | undefined {
  const onQuad: OnQuad = (subject, predicate, object) => {
    collector.quad(subject, predicate, object);
    if (collector.builder.bytes > text.length * MAX_GROWTH + 4096) throw new BadValue('the piece is too large');
  };
  const parser = createRdfXmlParser('', onQuad, base, after);
  parser.write(text);
  return parser.endPiece();
}
