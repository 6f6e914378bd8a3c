import { isUtf8 } from 'node:buffer';
import { asBuffer, countLines } from '../../base/bytes.js';
import { BadValue, DataError } from '../../base/errors.js';
import { badBytes } from '../../io/decode.js';
import { blankLabel, GRAPH_NAME, type Block } from '../blocks/block.js';
import { Collector, DEFAULT_GRAPH, type CollectorOptions, type Parsed } from '../blocks/collector.js';
import { EMPTY_LINE, readPlainLines, UNSURE_LINE, type PlainLines } from './line-kernel.js';
import { createN3Parser, type OnQuad } from './n3-parser.js';

/** Whole lines of one file. The last ends with a line feed. */
export interface LineChunk {
  bytes: Uint8Array;
  format: 'nquads' | 'ntriples';
  fileNumber: number;
  stopAtError: boolean;
}

export interface BadLine {
  /** Counted from 1 within the chunk. */
  line: number;
  detail: string;
  text: Uint8Array;
}

export interface ParsedLines extends Parsed {
  lines: number;
  badLines: BadLine[];
}

/**
 * N-Quads and N-Triples. N3.Parser spends most of a load's time making strings and objects, so a kernel reads the lines
 * in the plain spelling straight from their bytes. Any other line, and so every error, is handed to N3.Parser.
 */
export class LineParser {
  private readonly collector: Collector;

  constructor(
    private readonly options: CollectorOptions,
    private readonly usesKernel = true,
  ) {
    this.collector = new Collector(options);
  }

  parse(chunk: LineChunk): ParsedLines {
    const { graph, keepGraphs, genid } = this.options;
    const bytes = asBuffer(chunk.bytes);
    const plain = this.usesKernel
      ? readPlainLines(bytes, chunk.fileNumber, chunk.format === 'nquads', genid)
      : undefined;
    const needsCollector = !plain || graph !== undefined || keepGraphs || plain.notes.includes(UNSURE_LINE);
    return needsCollector ? this.collect(chunk, plain) : asParsed(plain);
  }

  /** Passes the kernel's triples to the collector, with those of the other lines in their places between them. */
  private collect({ bytes: given, format, fileNumber, stopAtError }: LineChunk, plain?: PlainLines): ParsedLines {
    const { collector } = this;
    const bytes = asBuffer(given);
    const stateNext = plain && this.tripleStater(plain.block);
    const badLines: BadLine[] = [];
    collector.fileNumber = fileNumber;
    // The start of a line is sought only when its text is needed.
    let [lines, passed, start] = [0, 0, 0];
    for (const count = plain?.notes.length ?? countLines(bytes); lines < count;) {
      const note = plain?.notes[lines] ?? UNSURE_LINE;
      lines++;
      if (note !== UNSURE_LINE) {
        if (note !== EMPTY_LINE) stateNext?.(note);
        continue;
      }
      for (; passed < lines - 1; passed++) start = bytes.indexOf(10, start) + 1;
      const text = bytes.subarray(start, bytes.indexOf(10, start) + 1);
      const detail = this.carefulLine(text, format);
      if (detail === undefined) continue;
      badLines.push({ line: lines, detail, text: new Uint8Array(stopAtError ? text : this.markDamaged(text)) });
      if (stopAtError) break;
    }
    return { ...collector.take(), lines, badLines };
  }

  /** Returns a function that states the next triple of a block, in the graph that it is given. */
  private tripleStater(block: Block): (graph: number) => void {
    const { collector } = this;
    const { heap } = collector.builder;
    const adopt = collector.builder.adopter(block);
    let next = 0;
    return (graph) => {
      const triple = next++;
      const subject = adopt(block.subject(triple));
      const predicate = adopt(block.predicate(triple));
      const object = adopt(block.object(triple));
      const start = heap.length;
      if (block.isLiteral(triple)) heap.copyView(block.view, block.valueStart(triple), block.valueEnd(triple));
      const length = block.isLiteral(triple) ? heap.length - start : -1;
      collector.state(subject, predicate, object, start, length, graph === DEFAULT_GRAPH ? graph : adopt(graph));
    };
  }

  /** Returns what is wrong with the line, if anything. */
  private carefulLine(text: Buffer, format: LineChunk['format']): string | undefined {
    if (!isUtf8(text)) return badBytes('', 0).detail;
    const quads: Parameters<OnQuad>[] = [];
    try {
      const parser = createN3Parser(format, '', (...quad) => void quads.push(quad));
      parser.write(text.toString());
      parser.end();
      for (const quad of quads) this.collector.quad(...quad);
      return undefined;
    } catch (error) {
      if (error instanceof DataError) return error.detail;
      if (error instanceof BadValue) return error.message;
      throw error;
    }
  }

  /**
   * A blank node that lost a line would be stored broken, and the mended line could never find it again. So it is marked,
   * for its whole document to be rejected, and the line is given the label under which that will be written.
   */
  private markDamaged(line: Buffer): Buffer {
    const { builder } = this.collector;
    const text = line.toString('latin1').replace(/^[^"]*/, (nodes) =>
      nodes.replace(/<[^<>\s]*>|(?<!\S)_:[\w\x80-\xff-]+(\.+[\w\x80-\xff-]+)*/g, (spelled) => {
        const name = Buffer.from(spelled, 'latin1').toString();
        const node =
          name[0] === '<' ? builder.iri(name.slice(1, -1)) : builder.blank(name.slice(2), this.collector.fileNumber);
        if (!builder.isBlank(node)) return spelled;
        this.collector.markDamaged(node);
        return blankLabel(builder.terms, node);
      }),
    );
    return Buffer.from(text, 'latin1');
  }
}

/** A block that the kernel has read whole needs only its graphs to be noted. */
function asParsed({ block, notes }: PlainLines): ParsedLines {
  for (let line = 0; line < notes.length; line++) if (notes[line] >= 0) block.mark(notes[line], GRAPH_NAME);
  return { block, otherGraphs: 0, usesDefaultGraph: notes.includes(DEFAULT_GRAPH), lines: notes.length, badLines: [] };
}
