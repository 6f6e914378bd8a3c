import { errorCode } from '../../base/errors.js';
import { WorkerPool } from '../../base/workers.js';
import { Block } from '../blocks/block.js';
import type { CollectorOptions, Parsed } from '../blocks/collector.js';
import { NOT_IN_RECIPE, type Context } from '../jsonld/context.js';
import { JsonLdBatchParser, type JsonLdBatch, type ParsedBatch } from './jsonld-batch.js';
import { LineParser, type LineChunk, type ParsedLines } from './line-parser.js';
import { PieceParser, type ParsedPiece, type Piece } from './piece.js';

/** Threads take a tenth of a second to start, which a small input would not repay. */
const CHUNKS_BEFORE_THREADS = 4;

export type Chunk = LineChunk | Piece;
type Result<Of extends Chunk> = Of extends LineChunk ? ParsedLines : ParsedPiece;

export interface JsonLdTask {
  batch: JsonLdBatch;
  recipe: string;
}

/** A block crosses threads as its words. */
export type Sent = Omit<Parsed, 'block'> & { words: Int32Array };

export function createChunkParser(options: CollectorOptions): <Of extends Chunk>(chunk: Of) => Result<Of> {
  let lines: LineParser | undefined;
  let pieces: PieceParser | undefined;
  return <Of extends Chunk>(chunk: Of) =>
    ('after' in chunk
      ? (pieces ??= new PieceParser(options)).parse(chunk)
      : (lines ??= new LineParser(options)).parse(chunk)) as Result<Of>;
}

/** Parses chunks of input on this thread and on others. */
export class ParserPool {
  readonly parseHere: ReturnType<typeof createChunkParser>;
  private readonly threads: WorkerPool<Chunk | JsonLdTask, Sent>;
  readonly jsonLdHere: JsonLdBatchParser;
  private chunks = 0;

  constructor({ genid, graph, keepGraphs, lenient, marksBadTerms }: CollectorOptions, jobs: number) {
    const options = { genid, graph, keepGraphs, lenient, marksBadTerms };
    this.parseHere = createChunkParser(options);
    this.threads = new WorkerPool('parser-worker', options, jobs - 1);
    this.jsonLdHere = new JsonLdBatchParser(options);
  }

  /** The bytes of lines may be handed over to another thread. Those of a piece are copied, since it may be parsed again. */
  async parse<Of extends Chunk>(chunk: Of): Promise<Result<Of>> {
    if (++this.chunks <= CHUNKS_BEFORE_THREADS || !this.threads.hasRoom()) return this.parseHere(chunk);
    const { words, ...rest } = await this.threads.run(chunk, 'after' in chunk ? [] : [chunk.bytes.buffer]);
    return { ...rest, block: new Block(words) } as Result<Of>;
  }

  /** Starts the threads, for a caller that knows of much work to come. */
  prepare(): void {
    this.chunks += CHUNKS_BEFORE_THREADS;
    this.threads.start();
  }

  async parseJsonLd(batch: JsonLdBatch, context: Context): Promise<ParsedBatch> {
    if (++this.chunks > CHUNKS_BEFORE_THREADS && this.threads.hasRoom()) {
      try {
        const { words, ...rest } = await this.threads.run({ batch, recipe: context.recipe() }, []);
        return { ...rest, block: new Block(words) } as ParsedBatch;
      } catch (error) {
        // Only this thread loads contexts, so that each is fetched once.
        if (errorCode(error) !== NOT_IN_RECIPE) throw error;
      }
    }
    return this.jsonLdHere.parse(batch, context);
  }

  close(): Promise<void> {
    return this.threads.close();
  }
}
