import { DataError } from '../base/errors.js';
import { LIMITS, MB } from '../base/limits.js';
import { T } from '../bson/read.js';
import { isWellFormed } from '../bson/validate.js';
import type { Chunks } from '../io/input.js';

/** The documents of a `.bson` file, each checked. */
export async function* readBson(chunks: Chunks, file: string): AsyncGenerator<Buffer[]> {
  let pending: Buffer[] = [];
  let pendingBytes = 0;
  let needed = 4;
  let offset = 0;
  let count = 0;
  const fail = (problem: string): never => {
    throw new DataError(`document ${count + 1}, at byte ${offset}, ${problem}. Copy or dump the file again.`, { file });
  };
  for await (const chunk of chunks) {
    pending.push(chunk);
    if ((pendingBytes += chunk.length) < needed) continue;
    let bytes = Buffer.concat(pending);
    const documents: Buffer[] = [];
    for (; bytes.length >= (needed = bytes.length < 4 ? 4 : bytes.readInt32LE()); bytes = bytes.subarray(needed)) {
      if (!isWellFormed(bytes, T.document, 0, needed))
        fail(`is not valid BSON, or is nested over ${LIMITS.nesting} levels deep`);
      documents.push(bytes.subarray(0, needed));
      offset += needed;
      count++;
    }
    if (needed > LIMITS.documentBytes + MB) fail('is not valid BSON: it claims to be larger than 16 MB');
    pending = [bytes];
    pendingBytes = bytes.length;
    yield documents;
  }
  if (pendingBytes > 0) fail('is cut short: the file is truncated');
}
