import { DataError } from '../../base/errors.js';
import type { Collector, Parsed } from '../blocks/collector.js';
import type { OnPrefix } from '../prefixes.js';
import { createN3Parser, type Continuation } from './n3-parser.js';
import { parseRdfXmlPiece } from './rdfxml-parser.js';

/** Some lines of a Turtle, TriG or RDF/XML file that seem to be whole statements. */
export interface TurtlePiece {
  text: string;
  format: 'turtle' | 'trig' | 'rdfxml';
  fileNumber: number;
  baseIri: string;
  after: Continuation;
}

export interface ParsedPiece extends Parsed {
  /** Where the next piece starts. Absent if this one has a fault, or ends inside a statement; its block is then void. */
  next?: Continuation;
  hasRelativeIri: boolean;
  prefixes: Parameters<OnPrefix>[];
}

export function parsePiece(
  { text, format, fileNumber, baseIri, after }: TurtlePiece,
  collector: Collector,
): ParsedPiece {
  let hasRelativeIri = false;
  const prefixes: ParsedPiece['prefixes'] = [];
  const onPrefix: OnPrefix = (...declared) => void prefixes.push(declared);
  let next: Continuation | undefined;
  collector.fileNumber = fileNumber;
  try {
    const base = { baseIri, onPrefix, onRelativeIri: () => void (hasRelativeIri = true) };
    if (format === 'rdfxml') next = parseRdfXmlPiece(text, collector, base, after);
    else {
      const parser = createN3Parser(format, '', collector.quad.bind(collector), base, after);
      parser.write(text);
      parser.end();
      next = parser.continuation();
    }
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
  }
  return { ...collector.take(), next, hasRelativeIri, prefixes };
}
