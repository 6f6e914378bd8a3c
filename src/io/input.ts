import { open } from 'node:fs/promises';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { DataError, errorCode, fileError, messageOf } from '../base/errors.js';
import { abortable } from '../base/hooks.js';
import { MB } from '../base/limits.js';

export type Chunks = AsyncIterable<Buffer>;

export async function* readFileChunks(path: string): AsyncGenerator<Buffer> {
  try {
    const file = await open(path);
    try {
      for (;;) {
        const chunk = Buffer.allocUnsafe(MB);
        const { bytesRead } = await file.read(chunk, 0, chunk.length, null);
        if (bytesRead === 0) return;
        yield chunk.subarray(0, bytesRead);
      }
    } finally {
      await file.close();
    }
  } catch (error) {
    throw fileError(`read ${path}`, error);
  }
}

/** Reads a caller's stream, and gives up on a silent one when the signal fires. */
export async function* readStreamChunks(
  stream: AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string>,
  signal?: AbortSignal,
): AsyncGenerator<Buffer> {
  const iterator = (async function* () {
    yield* stream;
  })();
  try {
    for (let next; !(next = await abortable(iterator.next(), signal)).done;) yield Buffer.from(next.value);
  } finally {
    iterator.return().catch(() => undefined);
  }
}

/** Looks at the first `length` bytes, or all if there are fewer. `chunks` still starts at the beginning. */
export async function peek(source: Chunks, length: number): Promise<{ head: Buffer; chunks: Chunks }> {
  const iterator = source[Symbol.asyncIterator]();
  const seen: Buffer[] = [];
  let size = 0;
  for (let next; size < length && !(next = await iterator.next()).done; size += next.value.length)
    seen.push(next.value);
  const all = seen.length === 1 ? seen[0] : Buffer.concat(seen);
  async function* replay(): AsyncGenerator<Buffer> {
    try {
      if (all.length > 0) yield all;
      if (size >= length) for (let next; !(next = await iterator.next()).done;) yield next.value;
    } finally {
      await iterator.return?.();
    }
  }
  return { head: all.subarray(0, length), chunks: replay() };
}

/** Unpacks gzip, known by its first bytes rather than its name. */
export async function* gunzipIfPacked(source: Chunks, file: string): AsyncGenerator<Buffer> {
  const { head, chunks } = await peek(source, 3);
  if (head[0] !== 0x1f || head[1] !== 0x8b || head[2] !== 8) return yield* chunks;
  try {
    const packed = Readable.from(chunks, { highWaterMark: 1 });
    yield* pipeline(packed, createGunzip({ chunkSize: 256 * 1024 }), () => undefined);
  } catch (cause) {
    if (!String(errorCode(cause)).startsWith('Z_')) throw cause;
    const detail = `the gzip data is damaged or cut short (${messageOf(cause)}). Fetch or pack the file again.`;
    throw new DataError(detail, { file }, { cause });
  }
}

export async function* skipBytes(chunks: Chunks, count: number): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) {
    yield chunk.subarray(count);
    count = Math.max(0, count - chunk.length);
  }
}
