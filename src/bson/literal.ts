import { T, type Value } from './read.js';
import { buildValue, type BsonWriter } from './write.js';

/** Writes a JavaScript value as BSON. A Map becomes a document with its keys in order, and a Value is copied. */
export function writeLiteral(out: BsonWriter, literal: unknown): number {
  if (typeof literal === 'string') return out.string(literal);
  if (typeof literal === 'boolean') return out.boolean(literal);
  if (typeof literal === 'number') return literal === (literal | 0) ? out.integer(literal) : out.double(literal);
  if (literal === null) return T.null;
  if (Array.isArray(literal)) return out.array(literal, (item) => writeLiteral(out, item));
  if (isValue(literal)) return out.value(literal);
  const start = out.open();
  for (const [key, value] of literal instanceof Map ? literal : Object.entries(literal as object))
    if (value !== undefined) out.setType(out.key(key), writeLiteral(out, value));
  out.close(start);
  return T.document;
}

export function toValue(literal: unknown): Value {
  return isValue(literal) ? literal : buildValue((out) => writeLiteral(out, literal));
}

export function asDocument(bytes: Buffer): Value {
  return { type: T.document, bytes };
}

function isValue(literal: unknown): literal is Value {
  return Buffer.isBuffer((literal as Value | null)?.bytes);
}
