import { WorkerPool } from '../../base/workers.js';
import { Block } from '../blocks/block.js';
import { Collector, type CollectorOptions, type Parsed } from '../blocks/collector.js';
import { type LineChunk, LineParser, type ParsedLines } from './line-parser.js';
import { type ParsedPiece, parsePiece, type TurtlePiece } from './turtle-piece.js';

/** Threads take a tenth of a second to start, which a small input would not repay. */
const CHUNKS_BEFORE_THREADS = 4;

export type Chunk = LineChunk | TurtlePiece;
type Result<Of extends Chunk> = Of extends LineChunk ? ParsedLines : ParsedPiece;

/** A block crosses threads as its words. */
export type Sent = Omit<Parsed, 'block'> & { words: Int32Array };

export function createChunkParser(options: CollectorOptions): <Of extends Chunk>(chunk: Of) => Result<Of> {
  let lines: LineParser | undefined;
  let collector: Collector | undefined;
  return <Of extends Chunk>(chunk: Of) =>
    ('bytes' in chunk
      ? (lines ??= new LineParser(options)).parse(chunk)
      : parsePiece(chunk, (collector ??= new Collector(options)))) as Result<Of>;
}

/** Parses chunks of input on this thread and on others. */
export class ParserPool {
  readonly parseHere: ReturnType<typeof createChunkParser>;
  private readonly threads: WorkerPool<Chunk, Sent>;
  private chunks = 0;

  constructor({ genid, graph, keepGraphs, lenient, marksBadTerms }: CollectorOptions, jobs: number) {
    const options = { genid, graph, keepGraphs, lenient, marksBadTerms };
    this.parseHere = createChunkParser(options);
    this.threads = new WorkerPool('parser-worker', options, jobs - 1);
  }

  /** The chunk's bytes may be handed over to another thread. */
  async parse<Of extends Chunk>(chunk: Of): Promise<Result<Of>> {
    if (++this.chunks <= CHUNKS_BEFORE_THREADS || !this.threads.hasRoom()) return this.parseHere(chunk);
    const { words, ...rest } = await this.threads.run(chunk, 'bytes' in chunk ? [chunk.bytes.buffer] : []);
    return { ...rest, block: new Block(words) } as Result<Of>;
  }

  close(): Promise<void> {
    return this.threads.close();
  }
}
