import type { Chunks } from '../input.js';
import { damaged, ENDS_EARLY, PackingFault } from './faults.js';

/*
 * The library is libzstd as WebAssembly. Its own loop cannot wait for input, and takes no notice of errors. So this
 * drives its exports, and its version is pinned.
 */

interface ZstdExports {
  memory: { buffer: ArrayBuffer };
  malloc(bytes: number): number;
  free(pointer: number): void;
  ZSTD_createDCtx(): number;
  ZSTD_freeDCtx(context: number): void;
  /** Zero at the end of a frame, and negative for an error. */
  ZSTD_decompressStream(context: number, output: number, input: number): number;
}

const ROOM = 512 * 1024;
/** Each of libzstd's two buffers is described by three words: where it is, its size, and how much of it is used. */
const BUFFER_BYTES = 12;
const UNSUPPORTED: Record<number, string> = {
  [-16]: 'a window of over 128 MB, which mjld does not read. Pipe it in through zstd -dc --long=31',
  [-32]: 'been packed with a dictionary. Pipe it in through zstd -dc -D DICTIONARY',
};

let loading: Promise<ZstdExports> | undefined;

async function loadZstd(): Promise<ZstdExports> {
  const { ZSTDDecoder } = await import('zstddec/stream');
  const decoder = new ZSTDDecoder();
  const keep = decoder._init.bind(decoder) as (started: unknown) => void;
  let exports: ZstdExports | undefined;
  decoder._init = (started: unknown) => {
    keep(started);
    ({ exports } = (started as { instance: { exports: ZstdExports } }).instance);
  };
  await decoder.init();
  if (exports) return exports;
  throw new PackingFault('this program started zstddec/stream before mjld could. Unpack the file first.');
}

export async function* unzstd(chunks: Chunks): AsyncGenerator<Buffer> {
  const zstd = await (loading ??= loadZstd());
  const context = zstd.ZSTD_createDCtx();
  const buffers = zstd.malloc(2 * BUFFER_BYTES + 2 * ROOM);
  const input = buffers + 2 * BUFFER_BYTES;
  const output = input + ROOM;
  // The memory may grow in any call, which leaves older views empty.
  const words = (): Uint32Array => new Uint32Array(zstd.memory.buffer, buffers, 6);
  let result = 0;
  try {
    for await (const chunk of chunks) {
      for (let start = 0; start < chunk.length; start += ROOM) {
        const piece = chunk.subarray(start, start + ROOM);
        new Uint8Array(zstd.memory.buffer).set(piece, input);
        for (let used = 0, made = 0; used < piece.length || (made === ROOM && result !== 0);) {
          words().set([input, piece.length, used, output, ROOM, 0]);
          result = zstd.ZSTD_decompressStream(context, buffers + BUFFER_BYTES, buffers);
          if (result in UNSUPPORTED)
            throw new PackingFault(`this zstd file is damaged, or has ${UNSUPPORTED[result]}.`);
          if (result < 0) throw damaged('zstd', 'it fails its check');
          [, , used, , , made] = words();
          if (made > 0) yield Buffer.from(new Uint8Array(zstd.memory.buffer, output, made));
        }
      }
    }
    if (result !== 0) throw damaged('zstd', ENDS_EARLY);
  } finally {
    zstd.free(buffers);
    zstd.ZSTD_freeDCtx(context);
  }
}
