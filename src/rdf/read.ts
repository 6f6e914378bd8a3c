import { stat } from 'node:fs/promises';
import { BadValue, DataError, fileError } from '../base/errors.js';
import { abortable, breathe, type Hooks, type Warn } from '../base/hooks.js';
import { Tally } from '../base/tally.js';
import { checkedUtf8, openText } from '../io/decode.js';
import { type Chunks, readFileChunks, readStreamChunks } from '../io/input.js';
import type { Block } from './block.js';
import { Collector, type Parsed, type TermLike } from './collector.js';
import { type Format, formatOfPath, sniffFormat } from './formats.js';
import { type ActiveContext, JsonLdProcessor, type RemoteContextOptions } from './jsonld-processor.js';
import { type BaseOptions, createN3Parser, type OnQuad } from './n3-parser.js';
import { createRdfXmlParser } from './rdfxml-parser.js';
import { readJsonLd } from './read-jsonld.js';
import { type LineOptions, LineReader } from './read-lines.js';

export interface QuadLike {
  subject: TermLike;
  predicate: TermLike;
  object: TermLike;
  graph?: TermLike;
}

/** A file's path, a stream of bytes or text, or RDF/JS quads. */
export type RdfInput =
  | string
  | AsyncIterable<Uint8Array | string>
  | { name: string; stream: AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string> }
  | { quads: AsyncIterable<QuadLike> | Iterable<QuadLike> };

export interface ReadOptions extends LineOptions, RemoteContextOptions, Pick<Hooks, 'signal' | 'onProgress'> {
  format?: Format;
  encoding?: string;
  baseIri: string;
  /** Whether the user chose `baseIri` for this input; if not, its use is worth a warning. */
  isBaseChosen: boolean;
  /** Gives meaning to the keys of JSON input that has no context of its own. */
  context?: unknown;
  warn: Warn;
}

const TEXT_SLICE = 64 * 1024;

/** Reads any syntax into blocks. */
export class RdfReader {
  readonly tally = new Tally();
  quads = 0;
  usesDefaultGraph = false;
  /** The first context that JSON-LD input brought. */
  firstContext?: unknown;
  private bytesRead = 0;
  private totalBytes?: number;
  private readonly collector: Collector;
  private readonly lines: LineReader;

  constructor(private readonly options: ReadOptions) {
    this.collector = new Collector(options);
    this.lines = new LineReader(options);
  }

  async *read(inputs: RdfInput[]): AsyncGenerator<Block> {
    this.totalBytes = await sizeOf(inputs);
    try {
      for (const [index, input] of inputs.entries()) {
        this.collector.scope = index + 1;
        for await (const { block, otherGraphs, usesDefaultGraph } of this.readOne(input)) {
          if (otherGraphs > 0) this.tally.add('other-graph', nameOf(input), otherGraphs);
          this.usesDefaultGraph ||= usesDefaultGraph;
          this.quads += block.tripleCount;
          if (block.tripleCount > 0) yield block;
          this.options.onProgress?.({ phase: 'reading', unit: 'bytes', done: this.bytesRead, total: this.totalBytes });
          await breathe(this.options.signal);
        }
      }
    } finally {
      await this.lines.close();
    }
  }

  private async *readOne(input: RdfInput): AsyncGenerator<Parsed> {
    const { collector, options } = this;
    const file = nameOf(input);
    let steps: AsyncIterable<void>;
    if (typeof input === 'object' && 'quads' in input) steps = this.takeQuads(input.quads);
    else {
      const { head, chunks } = await openText(this.bytesOf(input), file, options.encoding);
      const format = options.format ?? sniffFormat(head, formatOfPath(file));
      if (format === 'nquads' || format === 'ntriples')
        return yield* this.lines.read(chunks, file, format, collector.scope);
      steps = this.parse(chunks, file, format);
    }
    for (const iterator = steps[Symbol.asyncIterator](); !(await iterator.next()).done;) {
      if (collector.builder.bytes >= options.blockBytes / 2) yield collector.take();
    }
    yield collector.take();
  }

  private async *parse(chunks: Chunks, file: string, format: Format): AsyncGenerator<void> {
    const { collector, options } = this;
    const onQuad: OnQuad = (subject, predicate, object, graph) => collector.quad(subject, predicate, object, graph);
    const base = this.baseFor(file);
    if (format === 'jsonld' || format === 'ndjsonld') {
      const processor = new JsonLdProcessor(options, options.baseIri);
      let context: ActiveContext | undefined;
      if (options.context !== undefined) context = await processor.process(processor.initialContext(), options.context);
      const onDropped = (what: string): void => this.tally.add('json-ld', what);
      const { onRelativeIri } = base;
      const onContext = (own: unknown): void => void (this.firstContext ??= own);
      return yield* readJsonLd(chunks, file, {
        processor,
        context,
        onContext,
        onQuad,
        onDropped,
        onRelativeIri,
        onBadText: options.onBadLine,
      });
    }
    const parser =
      format === 'rdfxml' ? createRdfXmlParser(file, onQuad, base) : createN3Parser(format, file, onQuad, base);
    const slice = Math.min(TEXT_SLICE, options.blockBytes);
    for await (const chunk of checkedUtf8(chunks, file)) {
      for (let start = 0, end; start < chunk.length; start = end) {
        end = Math.min(start + slice, chunk.length);
        while ((chunk[end] & 0xc0) === 0x80) end++;
        parser.write(chunk.toString('utf8', start, end));
        yield;
      }
    }
    parser.end();
  }

  private async *takeQuads(quads: AsyncIterable<QuadLike> | Iterable<QuadLike>): AsyncGenerator<void> {
    let count = 0;
    for await (const { subject, predicate, object, graph } of quads) {
      count++;
      try {
        this.collector.quad(subject, predicate, object, graph);
      } catch (error) {
        throw error instanceof BadValue ? new DataError(error.message, { file: `quad ${count}` }) : error;
      }
      if (count % 256 === 0) yield;
    }
  }

  private baseFor(file: string): BaseOptions {
    const { baseIri, isBaseChosen, warn } = this.options;
    let isKnown = isBaseChosen;
    const onRelativeIri = (): void => {
      if (!isKnown)
        warn(
          'relative-iri',
          `${file} has relative IRIs, which were resolved against ${baseIri}. Pass --input-base to choose.`,
        );
      isKnown = true;
    };
    return { baseIri, onRelativeIri };
  }

  private async *bytesOf(input: Exclude<RdfInput, { quads: unknown }>): AsyncGenerator<Buffer> {
    const { signal } = this.options;
    const chunks =
      typeof input === 'string'
        ? readFileChunks(input)
        : readStreamChunks('stream' in input ? input.stream : input, signal);
    try {
      for (let next; !(next = await abortable(chunks.next(), signal)).done;) {
        this.bytesRead += next.value.length;
        yield next.value;
      }
    } finally {
      chunks.return(undefined).catch(() => undefined);
    }
  }
}

export function nameOf(input: RdfInput): string {
  return typeof input === 'string' ? input : 'stream' in input ? input.name : 'input';
}

/** Also finds a missing file before the others are read. */
export async function sizeOf(inputs: RdfInput[]): Promise<number | undefined> {
  let total = 0;
  for (const input of inputs) {
    const info =
      typeof input === 'string' &&
      (await stat(input).catch((error) => Promise.reject(fileError(`read ${input}`, error))));
    if (info && info.isDirectory()) throw fileError(`read ${input}`, { code: 'EISDIR' });
    total += info && info.isFile() ? info.size : NaN;
  }
  return Number.isNaN(total) ? undefined : total;
}
