/** The type byte of a BSON element. */
export const T = {
  double: 0x01,
  string: 0x02,
  document: 0x03,
  array: 0x04,
  binary: 0x05,
  undefined: 0x06,
  objectId: 0x07,
  boolean: 0x08,
  date: 0x09,
  null: 0x0a,
  regex: 0x0b,
  dbPointer: 0x0c,
  code: 0x0d,
  symbol: 0x0e,
  codeWithScope: 0x0f,
  int32: 0x10,
  timestamp: 0x11,
  long: 0x12,
  decimal: 0x13,
  maxKey: 0x7f,
  minKey: 0xff,
} as const;

export const UUID_SUBTYPE = 4;

/** A BSON value as it is encoded. Values stay in this form, because decoding them to JavaScript would alter some. */
export interface Value {
  type: number;
  bytes: Buffer;
}

export interface Element extends Value {
  key: string;
  /** The whole element: type, key and value. */
  encoded: Buffer;
}

export function typeName(type: number): string {
  return Object.entries(T).find(([, code]) => code === type)?.[0] ?? `type ${type}`;
}

export function isNumberType(type: number): boolean {
  return type === T.int32 || type === T.double || type === T.long || type === T.decimal;
}

/** Whether a value has keys of its own, which a model may not name. */
export function holdsFields(type: number): boolean {
  return type === T.document || type === T.codeWithScope;
}

export function int32At(bytes: Uint8Array, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
}

/** The place after the zero that ends a key. */
export function afterKey(bytes: Uint8Array, at: number): number {
  while (bytes[at] > 0) at++;
  return at + 1;
}

/** The place after a value, or NaN if its type is unknown. */
export function afterValue(bytes: Uint8Array, type: number, at: number): number {
  switch (type) {
    case T.string:
    case T.code:
    case T.symbol:
      return at + 4 + int32At(bytes, at);
    case T.int32:
      return at + 4;
    case T.double:
    case T.date:
    case T.timestamp:
    case T.long:
      return at + 8;
    case T.document:
    case T.array:
    case T.codeWithScope:
      return at + int32At(bytes, at);
    case T.objectId:
      return at + 12;
    case T.boolean:
      return at + 1;
    case T.null:
    case T.undefined:
    case T.minKey:
    case T.maxKey:
      return at;
    case T.binary:
      return at + 5 + int32At(bytes, at);
    case T.decimal:
      return at + 16;
    case T.regex:
      return afterKey(bytes, afterKey(bytes, at));
    case T.dbPointer:
      return at + 16 + int32At(bytes, at);
    default:
      return NaN;
  }
}

export function stringAt(bytes: Buffer, at = 0): string {
  return bytes.toString('utf8', at + 4, at + 3 + int32At(bytes, at));
}

export function valueAt(bytes: Buffer, type: number, at: number): Value {
  return { type, bytes: bytes.subarray(at, afterValue(bytes, type, at)) };
}

/** The elements of a document or an array, for code that is not hot. */
export function elementsOf(bytes: Buffer, start = 0): Element[] {
  const elements: Element[] = [];
  for (let at = start + 4, end; bytes[at] !== 0; at = end) {
    const type = bytes[at];
    const value = afterKey(bytes, at + 1);
    end = afterValue(bytes, type, value);
    const key = bytes.toString('utf8', at + 1, value - 1);
    elements.push({ key, type, bytes: bytes.subarray(value, end), encoded: bytes.subarray(at, end) });
  }
  return elements;
}

/** The first value under a key of a document. */
export function fieldOf(bytes: Buffer, key: string, start = 0): Value | undefined {
  const at = elementAt(bytes, key, start);
  return at < 0 ? undefined : valueAt(bytes, bytes[at], afterKey(bytes, at + 1));
}

/** As `fieldOf`, for a field that is always there, as in a server's reply. */
export function requiredField(bytes: Buffer, key: string): Value {
  const value = fieldOf(bytes, key);
  if (!value) throw new Error(`a document lacks the field ${key}`);
  return value;
}

/** Where the first element with a key starts, or -1. */
export function elementAt(bytes: Buffer, key: string, start = 0): number {
  const wanted = encodedKey(key);
  for (let at = start + 4; bytes[at] !== 0;) {
    let same = 0;
    while (same < wanted.length && bytes[at + 1 + same] === wanted[same]) same++;
    if (same === wanted.length) return at;
    at = afterValue(bytes, bytes[at], afterKey(bytes, at + 1 + same));
  }
  return -1;
}

const encodedKeys = new Map<string, Buffer>();

/** Keys are cached, because the same few are looked up in every document. */
function encodedKey(key: string): Buffer {
  let encoded = encodedKeys.get(key);
  if (encoded) return encoded;
  if (encodedKeys.size > 1000) encodedKeys.clear();
  encodedKeys.set(key, (encoded = Buffer.from(`${key}\0`)));
  return encoded;
}

export function keyBytesOf({ encoded, bytes }: Element): Buffer {
  return encoded.subarray(1, encoded.length - bytes.length - 1);
}

export function sameValue(a: Value, b: Value): boolean {
  return a.type === b.type && a.bytes.equals(b.bytes);
}

/** The documents of a buffer that holds them back to back. */
export function* documentsIn(bytes: Buffer): Generator<Buffer> {
  for (let at = 0; at < bytes.length;) yield bytes.subarray(at, (at += int32At(bytes, at)));
}

/** A number of any BSON type but Decimal128, rounded if it is a large int64. */
export function numberOf({ type, bytes }: Value): number {
  if (type === T.int32) return bytes.readInt32LE();
  return type === T.double ? bytes.readDoubleLE() : Number(bytes.readBigInt64LE());
}
