import { open } from 'node:fs/promises';
import { fileError } from '../base/errors.js';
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

/** Closes what `peek` has opened. A generator that has not started would skip its `finally`. */
export async function closeChunks(chunks: Chunks): Promise<void> {
  for await (const _ of chunks) break;
}

export async function* skipBytes(chunks: Chunks, count: number): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) {
    yield chunk.subarray(count);
    count = Math.max(0, count - chunk.length);
  }
}
