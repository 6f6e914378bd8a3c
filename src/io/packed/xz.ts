import { inTurn } from '../../base/async.js';
import libraries from '../../base/libraries.cjs';
import type { Chunks } from '../input.js';
import { damaged, ENDS_EARLY, PackingFault } from './faults.js';

/*
 * The library is XZ Embedded as WebAssembly. Its own stream class lets only one file be open in a process, so that one load
 * would wait for another. So this drives its exports, and its version is pinned.
 */

interface XzExports {
  memory: { buffer: ArrayBuffer };
  create_context(): number;
  supply_input(context: number, length: number): void;
  get_next_output(context: number): number;
}

interface XzClass {
  _getModuleInstance(this: void): Promise<void>;
  _moduleInstance?: { exports: XzExports };
}

/** The positions of the 32-bit fields in the library's context. */
const WORD = { capacity: 0, input: 1, inputAt: 2, output: 4, outputEnd: 5 };
const RESULT = { more: 0, streamEnd: 1, memoryLimit: 4, unknownOptions: 6 };

/** Each file gets its own instance. The library puts a new instance in one static field, so they start one by one. */
const startXz = inTurn<void, XzExports>(async () => {
  const library = (libraries.xz() as { XzReadableStream: XzClass }).XzReadableStream;
  await library._getModuleInstance();
  const { exports } = library._moduleInstance!;
  library._moduleInstance = undefined;
  return exports;
});

function xzFault(result: number): PackingFault {
  const unread = (what: string): PackingFault =>
    new PackingFault(`this xz file has ${what}, which mjld does not read. Pipe it in through xz -dc.`);
  if (result === RESULT.memoryLimit) return unread('a dictionary of over 64 MB');
  if (result === RESULT.unknownOptions) return unread('a SHA-256 check or a filter for programs');
  return damaged('xz', 'it fails its check');
}

export async function* unxz(chunks: Chunks): AsyncGenerator<Buffer> {
  const xz = await startXz();
  const context = xz.create_context();
  // The memory may grow in any call, which leaves older views empty.
  const words = (): Uint32Array => new Uint32Array(xz.memory.buffer, context, 6);
  const [capacity, input, output] = [WORD.capacity, WORD.input, WORD.output].map((word) => words()[word]);

  /** Decodes one piece. An empty one says that no stream follows. */
  function* decode(piece: Buffer): Generator<Buffer, number> {
    new Uint8Array(xz.memory.buffer).set(piece, input);
    xz.supply_input(context, piece.length);
    for (;;) {
      const result = xz.get_next_output(context);
      const made = words()[WORD.outputEnd];
      words()[WORD.outputEnd] = 0;
      if (made > 0) yield Buffer.from(new Uint8Array(xz.memory.buffer, output, made));
      const isDone = words()[WORD.inputAt] === piece.length && (piece.length > 0 || made === 0);
      if (result !== RESULT.more || isDone) return result;
    }
  }

  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length; at += capacity) {
      const result = yield* decode(chunk.subarray(at, at + capacity));
      if (result !== RESULT.more) throw xzFault(result);
    }
  }
  if ((yield* decode(Buffer.alloc(0))) !== RESULT.streamEnd) throw damaged('xz', ENDS_EARLY);
}
