import { pipeline, Readable, type Transform } from 'node:stream';
import { createGunzip, createInflateRaw } from 'node:zlib';
import { errorCode, messageOf } from '../../base/errors.js';
import type { Chunks } from '../input.js';
import { damaged } from './faults.js';

const ZLIB_OPTIONS = { chunkSize: 256 * 1024 };

async function* through(zlib: Transform, chunks: Chunks, packing: string): AsyncGenerator<Buffer> {
  try {
    yield* pipeline(Readable.from(chunks, { highWaterMark: 1 }), zlib, () => undefined);
  } catch (error) {
    throw String(errorCode(error)).startsWith('Z_') ? damaged(packing, messageOf(error)) : error;
  }
}

export function inflate(chunks: Chunks): Chunks {
  return through(createInflateRaw(ZLIB_OPTIONS), chunks, 'zip');
}

/** Node takes a zero after a member for the start of padding, and stops in silence. So the rest is checked here. */
export async function* gunzip(chunks: Chunks): AsyncGenerator<Buffer> {
  const zlib = createGunzip(ZLIB_OPTIONS);
  let dataEnd = 0;
  const source = (async function* () {
    let offset = 0;
    for await (const chunk of chunks) {
      const last = chunk.findLastIndex((byte) => byte !== 0);
      if (last >= 0) dataEnd = offset + last + 1;
      offset += chunk.length;
      yield chunk;
    }
  })();
  try {
    // With no `return`, the pipeline cannot close the source.
    yield* through(zlib, { [Symbol.asyncIterator]: () => ({ next: () => source.next() }) }, 'gzip');
    while (dataEnd <= zlib.bytesWritten && !(await source.next()).done);
    if (dataEnd > zlib.bytesWritten) throw damaged('gzip', 'other bytes follow its end');
  } finally {
    source.return().catch(() => undefined);
  }
}
