import { BadValue, DataError, messageOf } from '../../base/errors.js';
import { XmlTokenizer } from '../xml/tokenizer.js';
import type { OnQuad, TextParser } from './n3-parser.js';
import { RdfXmlGrammar, type RdfXmlOptions } from './rdfxml-grammar.js';

export function createRdfXmlParser(file: string, onQuad: OnQuad, base: RdfXmlOptions): TextParser {
  const xml = new XmlTokenizer(new RdfXmlGrammar(onQuad, base));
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
  return { write: (text) => explained(() => xml.write(text)), end: () => explained(() => xml.end()) };
}
