import { asBuffer } from '../../base/bytes.js';
import { DataError } from '../../base/errors.js';
import { Collector, type CollectorOptions, type Parsed } from '../blocks/collector.js';
import type { OnPrefix } from '../prefixes.js';
import { createN3Parser, type Continuation } from './n3-parser.js';
import { PlainTurtle } from './plain-turtle.js';
import { createRdfXmlParser } from './rdfxml-parser.js';

/** Some lines of a Turtle, TriG or RDF/XML file that seem to be whole statements. */
export interface Piece {
  bytes: Uint8Array;
  format: 'turtle' | 'trig' | 'rdfxml';
  isLast?: boolean;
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

/** An `rdf:ID` must be unique in its file, which only one parser can check. */
const MAY_HAVE_ID = /ID\s*=(?<!nodeID\s*=)/;

export class PieceParser {
  private readonly collector: Collector;
  private readonly plain?: PlainTurtle;

  constructor(options: CollectorOptions, usesQuickPath = true) {
    this.collector = new Collector(options);
    this.plain = usesQuickPath ? new PlainTurtle(this.collector) : undefined;
  }

  parse(piece: Piece): ParsedPiece {
    const { collector, plain } = this;
    const { bytes, format, fileNumber, after } = piece;
    const prefixes: ParsedPiece['prefixes'] = [];
    collector.fileNumber = fileNumber;
    if (!plain || format === 'rdfxml') return parseText(piece, collector);
    const next = plain.parse(bytes, format === 'trig', after, (...declared) => void prefixes.push(declared));
    const parsed = collector.take();
    return next ? { ...parsed, next, hasRelativeIri: false, prefixes } : parseText(piece, collector);
  }
}

function parseText({ bytes, format, baseIri, after, isLast }: Piece, collector: Collector): ParsedPiece {
  const text = asBuffer(bytes).toString();
  let hasRelativeIri = false;
  const prefixes: ParsedPiece['prefixes'] = [];
  const onPrefix: OnPrefix = (...declared) => void prefixes.push(declared);
  let next: Continuation | undefined;
  try {
    const base = { baseIri, onPrefix, onRelativeIri: () => void (hasRelativeIri = true) };
    const onQuad = collector.quad.bind(collector);
    if (format !== 'rdfxml') {
      const parser = createN3Parser(format, '', onQuad, base, after);
      parser.write(text);
      parser.end();
      next = parser.continuation();
    } else if (!MAY_HAVE_ID.test(text)) {
      const parser = createRdfXmlParser('', onQuad, base, after);
      parser.write(text);
      if (isLast) parser.end();
      next = isLast ? after : parser.pause();
    }
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
  }
  return { ...collector.take(), next, hasRelativeIri, prefixes };
}
