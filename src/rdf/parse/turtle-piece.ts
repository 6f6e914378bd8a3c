import { DataError } from '../../base/errors.js';
import type { Collector, Parsed } from '../blocks/collector.js';
import { type Continuation, createN3Parser } from './n3-parser.js';

/** Some lines of a Turtle or TriG file that seem to be whole statements. */
export interface TurtlePiece {
  text: string;
  format: 'turtle' | 'trig';
  fileNumber: number;
  baseIri: string;
  after: Continuation;
}

export interface ParsedPiece extends Parsed {
  /** Where the next piece starts. Absent if this one has a fault, or ends inside a statement; its block is then void. */
  next?: Continuation;
  hasRelativeIri: boolean;
}

export function parsePiece(
  { text, format, fileNumber, baseIri, after }: TurtlePiece,
  collector: Collector,
): ParsedPiece {
  let hasRelativeIri = false;
  let next: Continuation | undefined;
  collector.fileNumber = fileNumber;
  try {
    const base = { baseIri, onRelativeIri: () => void (hasRelativeIri = true) };
    const parser = createN3Parser(format, '', collector.quad.bind(collector), base, after);
    parser.write(text);
    parser.end();
    next = parser.continuation();
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
  }
  return { ...collector.take(), next, hasRelativeIri };
}
