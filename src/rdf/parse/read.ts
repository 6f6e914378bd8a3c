import { BadValue, DataError } from '../../base/errors.js';
import { breathe, type Hooks, type Warn } from '../../base/hooks.js';
import { Tally } from '../../base/tally.js';
import { checkedUtf8, openText } from '../../io/decode.js';
import type { Chunks } from '../../io/input.js';
import { unpackedName } from '../../io/packed/unpack.js';
import { Scratch } from '../../spill/scratch.js';
import { BadTerm } from '../blocks/bad-terms.js';
import type { Block } from '../blocks/block.js';
import { Collector, type Parsed } from '../blocks/collector.js';
import { formatOfPath, FORMATS, sniffFormat, type Format } from '../formats.js';
import { Context } from '../jsonld/context.js';
import type { RemoteContextOptions } from '../jsonld/remote.js';
import { InputPrefixes } from '../prefixes.js';
import type { TermLike } from '../term.js';
import { createN3Parser, type BaseOptions, type OnQuad, type TextParser } from './n3-parser.js';
import { ParserPool } from './parser-pool.js';
import type { Piece } from './piece.js';
import { RdfFiles, sizeOfPath, type FileOptions, type RdfFile } from './rdf-files.js';
import { createRdfXmlParser } from './rdfxml-parser.js';
import { readJsonLd, readJsonLdObject, type JsonLdOptions } from './read-jsonld.js';
import { readLines, type LineOptions } from './read-lines.js';
import { Pieces } from './read-pieces.js';

export interface QuadLike {
  subject: TermLike;
  predicate: TermLike;
  object: TermLike;
  graph?: TermLike;
}

/** A file's path, a stream of bytes or text, RDF/JS quads, or one JSON-LD object. */
export type RdfInput =
  | string
  | AsyncIterable<Uint8Array | string>
  | { name: string; stream: AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string> }
  | { quads: AsyncIterable<QuadLike> | Iterable<QuadLike> }
  | { name: string; jsonLd: object };

type OpenInput = RdfFile | Extract<RdfInput, { quads: unknown } | { jsonLd: unknown }>;

export interface ReadOptions
  extends LineOptions, Pick<FileOptions, 'scratch'>, RemoteContextOptions, Pick<Hooks, 'signal' | 'onProgress'> {
  format?: Format;
  encoding?: string;
  baseIri: string;
  /** Whether the user chose `baseIri` for this input; if not, its use is worth a warning. */
  isBaseChosen: boolean;
  /** Gives meaning to the keys of JSON input that has no context of its own. */
  context?: unknown;
  /** `context` already processed, from a caller that reads many small inputs. */
  activeContext?: Context;
  /** Leaves all JSON-LD to the processor, for comparison with the fast path. */
  isPlainJsonLd?: boolean;
  warn: Warn;
}

const TEXT_SLICE = 64 * 1024;

/** Reads any syntax into blocks. */
export class RdfReader {
  readonly tally = new Tally();
  readonly prefixes = new InputPrefixes();
  quads = 0;
  usesDefaultGraph = false;
  /** Whether the syntax of some input has named graphs. */
  canNameGraphs = false;
  /** The first context that JSON-LD input brought. */
  firstContext?: unknown;
  private bytesRead = 0;
  private totalBytes?: number;
  private readonly collector: Collector;
  private readonly pool: ParserPool;
  private readonly onQuad: OnQuad;

  constructor(private readonly options: ReadOptions) {
    this.collector = new Collector(options);
    this.pool = new ParserPool(options, options.jobs);
    this.onQuad = this.collector.quad.bind(this.collector);
  }

  async *read(inputs: RdfInput[]): AsyncGenerator<Block> {
    this.totalBytes = await sizeOf(inputs);
    if ((this.totalBytes ?? 0) > 8 * this.options.blockBytes) this.pool.prepare();
    try {
      let fileNumber = 0;
      for await (const input of this.opened(inputs)) {
        this.collector.fileNumber = ++fileNumber;
        for await (const parsed of inFile(nameOf(input), this.readOne(input))) {
          const { block, otherGraphs, usesDefaultGraph, marks = 0, mended = {} } = parsed;
          if (otherGraphs > 0) this.tally.add('other-graph', nameOf(input), otherGraphs);
          for (const [kind, count] of Object.entries(mended)) this.tally.add('mended', kind, count);
          this.usesDefaultGraph ||= usesDefaultGraph;
          this.quads += block.tripleCount - marks;
          if (block.tripleCount > 0) yield block;
          this.options.onProgress?.({ phase: 'reading', unit: 'bytes', done: this.bytesRead, total: this.totalBytes });
          await breathe(this.options.signal);
        }
      }
    } finally {
      await this.pool.close();
    }
  }

  /** Puts the files that a folder or a zip holds in its place. */
  private async *opened(inputs: RdfInput[]): AsyncGenerator<OpenInput> {
    const files = new RdfFiles(this.options, (count) => (this.bytesRead += count));
    for (const input of inputs) {
      if (typeof input === 'string') yield* files.ofPath(input);
      else if ('quads' in input || 'jsonLd' in input) yield input;
      else yield* files.ofStream('stream' in input ? input.stream : input, nameOf(input));
    }
  }

  private async *readOne(input: OpenInput): AsyncGenerator<Parsed> {
    const { options } = this;
    if ('quads' in input) return yield* this.inBlocks(this.takeQuads(input.quads));
    const file = nameOf(input);
    if ('jsonLd' in input) {
      return yield await readJsonLdObject(input.jsonLd, this.pool, await this.jsonLdOptions(file));
    }
    const { head, chunks } = await openText(input.stream, file, options.encoding);
    const format =
      options.format ?? sniffFormat(head, formatOfPath(unpackedName(file)), options.onBadLine !== undefined);
    const { fileNumber } = this.collector;
    this.canNameGraphs ||= FORMATS[options.format ?? formatOfPath(unpackedName(file)) ?? format].namedGraphs;
    if (format === 'nquads' || format === 'ntriples')
      yield* readLines(chunks, this.pool, { file, format, fileNumber }, options);
    else if (format === 'jsonld' || format === 'ndjsonld')
      yield* readJsonLd(chunks, this.pool, await this.jsonLdOptions(file));
    else yield* this.readPieces(chunks, file, format);
  }

  /** Takes a block from the collector whenever some steps have filled one. */
  private async *inBlocks(steps: AsyncIterable<unknown>): AsyncGenerator<Parsed> {
    const { collector, options } = this;
    for await (const _ of steps) if (collector.builder.bytes >= options.blockBytes / 2) yield collector.take();
    yield collector.take();
  }

  private async *readPieces(chunks: Chunks, file: string, format: Piece['format']): AsyncGenerator<Parsed> {
    const { blockBytes, jobs } = this.options;
    const base = this.baseFor(file);
    const pieces = new Pieces(checkedUtf8(chunks, file), Math.ceil(blockBytes / 2));
    try {
      yield* pieces.read(this.pool, jobs, { format, fileNumber: this.collector.fileNumber }, base);
      if (!pieces.hasRest) return;
      const parser =
        format === 'rdfxml'
          ? createRdfXmlParser(file, this.onQuad, base, pieces.position)
          : createN3Parser(format, file, this.onQuad, base, pieces.position);
      yield* this.inBlocks(this.feed(parser, pieces.rest()));
    } finally {
      await pieces.close();
    }
  }

  private async jsonLdOptions(file: string): Promise<JsonLdOptions> {
    const { options } = this;
    let hasPrefixes = false;
    options.activeContext?.forgetFailures();
    return {
      context: options.activeContext ?? (await inputContext(options)),
      baseIri: options.baseIri,
      onContext: (context) => {
        // Each line of ND-JSON-LD may bring a context, so only a file's first is searched.
        if (!hasPrefixes) this.prefixes.addContext(context);
        hasPrefixes = true;
        this.firstContext ??= context;
      },
      file,
      fileNumber: this.collector.fileNumber,
      blockBytes: options.blockBytes,
      jobs: options.jobs,
      scratch: options.scratch ?? new Scratch(),
      isPlain: options.isPlainJsonLd,
      onDropped: (what, count) => this.tally.add('json-ld', what, count),
      onRelativeIri: this.baseFor(file).onRelativeIri,
      onBadText: options.onBadLine,
    };
  }

  /** Writes valid UTF-8 to a parser, a slice in each step. */
  private async *feed(parser: TextParser, chunks: Chunks): AsyncGenerator<void> {
    const slice = Math.min(TEXT_SLICE, this.options.blockBytes);
    for await (const chunk of chunks) {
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
    return { baseIri, onRelativeIri, onPrefix: this.prefixes.add };
  }
}

/** Names the file of a bad term, where its parser has not named the line. */
async function* inFile(file: string, blocks: AsyncGenerator<Parsed>): AsyncGenerator<Parsed> {
  try {
    yield* blocks;
  } catch (error) {
    throw error instanceof BadTerm ? new DataError(error.message, { file }) : error;
  }
}

/** The context in which JSON-LD input is read. */
export async function inputContext(
  options: RemoteContextOptions & Pick<ReadOptions, 'baseIri' | 'context'>,
): Promise<Context> {
  const initial = Context.initial(options, options.baseIri);
  return options.context === undefined ? initial : initial.with(options.context);
}

export function nameOf(input: RdfInput): string {
  if (typeof input === 'string') return input;
  return 'name' in input ? input.name : 'input';
}

/** Returns the bytes of all inputs, if that is known. It throws at a missing file, before any other is read. */
export async function sizeOf(inputs: RdfInput[]): Promise<number | undefined> {
  let total = 0;
  for (const input of inputs) total += typeof input === 'string' ? await sizeOfPath(input) : NaN;
  return Number.isNaN(total) ? undefined : total;
}
