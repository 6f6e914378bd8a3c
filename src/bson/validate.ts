import { LIMITS } from '../base/limits.js';
import { afterKey, afterValue, int32At, T } from './read.js';

/** Whether bytes that did not come from a server are exactly one value of a type. Text need not be valid UTF-8. */
export function isWellFormed(bytes: Buffer, type: number, start = 0, end = bytes.length, depth = 0): boolean {
  if (end > bytes.length || end < start || afterValue(bytes, type, start) !== end) return false;
  switch (type) {
    case T.string:
    case T.code:
    case T.symbol:
      return end - start >= 5 && bytes[end - 1] === 0;
    case T.dbPointer:
      return isWellFormed(bytes, T.string, start, end - 12);
    case T.boolean:
      return bytes[start] <= 1;
    case T.binary:
      // The old subtype 2 repeats its length.
      return end - start >= 5 && (bytes[start + 4] !== 2 || int32At(bytes, start + 5) === end - start - 9);
    case T.codeWithScope: {
      const scope = afterValue(bytes, T.string, start + 4);
      return isWellFormed(bytes, T.string, start + 4, scope) && isWellFormed(bytes, T.document, scope, end, depth + 1);
    }
    case T.document:
    case T.array:
      return end - start >= 5 && depth < LIMITS.nesting && hasWellFormedElements(bytes, start, end, depth);
    default:
      return true;
  }
}

function hasWellFormedElements(bytes: Buffer, start: number, end: number, depth: number): boolean {
  let at = start + 4;
  while (at < end - 1) {
    const value = afterKey(bytes, at + 1);
    const next = afterValue(bytes, bytes[at], value);
    if (!(next < end) || !isWellFormed(bytes, bytes[at], value, next, depth + 1)) return false;
    at = next;
  }
  return bytes[end - 1] === 0;
}
