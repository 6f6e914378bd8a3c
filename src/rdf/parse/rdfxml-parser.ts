import { BadValue, DataError, messageOf } from '../../base/errors.js';
import { XmlTokenizer } from '../xml/tokenizer.js';
import { FILE_START, type Continuation, type OnQuad, type TextParser } from './n3-parser.js';
import { RdfXmlGrammar, type RdfXmlOptions } from './rdfxml-grammar.js';

export interface RdfXmlParser extends TextParser {
  /**
   * Ends a text that stops between two nodes of `rdf:RDF`, and returns where another parser can take up. Its
   * declarations are the file up to the end of that element's start tag. Returns undefined if the text stops elsewhere.
   */
  pause(): Continuation | undefined;
}

export function createRdfXmlParser(
  file: string,
  onQuad: OnQuad,
  base: RdfXmlOptions,
  after = FILE_START,
): RdfXmlParser {
  const grammar = new RdfXmlGrammar(onQuad, base, after.piece);
  const xml = new XmlTokenizer(grammar);
  let { declarations } = after;
  xml.write(declarations);
  const linesBefore = after.line - xml.line;
  const explained = (work: () => void): void => {
    try {
      work();
    } catch (cause) {
      const detail =
        cause instanceof BadValue
          ? cause.message
          : `syntax error in RDF/XML: ${messageOf(cause)}. Mend the file there.`;
      throw new DataError(detail, { file, line: linesBefore + xml.line }, { cause });
    }
  };
  const write = (text: string): void => {
    let at = 0;
    while (xml.rootName === undefined && at < text.length) {
      const part = text.slice(at, (at = text.indexOf('>', at) + 1 || text.length));
      declarations += part;
      xml.write(part);
    }
    xml.write(text.slice(at));
  };
  const end = (): void => explained(() => xml.end());
  return {
    write: (text) => explained(() => write(text)),
    end,
    pause() {
      if (!grammar.isBetweenNodes) return undefined;
      const next = { declarations, piece: after.piece + 1, line: linesBefore + xml.line };
      // This fails if the text stops inside a tag, a comment or the like.
      explained(() => xml.write(`</${xml.rootName}>`));
      end();
      return next;
    },
  };
}
