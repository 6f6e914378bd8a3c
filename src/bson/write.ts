import { ByteWriter } from '../base/bytes.js';
import { T, type Value } from './read.js';

/**
 * Builds BSON in place. The type of an element is often known only once its value is written, so `key` leaves a gap,
 * each method that writes a value returns its type, and `setType` fills the gap.
 */
export class BsonWriter extends ByteWriter {
  /** Starts a document or an array; pass the result to `close`. */
  open(): number {
    this.int32(0);
    return this.length - 4;
  }

  close(start: number): void {
    this.byte(0);
    this.view.setInt32(start, this.length - start, true);
  }

  /** Starts an element; pass the result to `setType`. */
  key(key: string | Uint8Array | number): number {
    const start = this.length;
    if (typeof key === 'object') return this.encodedKey(key);
    this.byte(0);
    if (typeof key === 'number') this.digits(key);
    else this.text(key);
    this.byte(0);
    return start;
  }

  private encodedKey(key: Uint8Array): number {
    const { length } = key;
    this.reserve(length + 2);
    const { bytes, length: start } = this;
    for (let index = 0; index < length; index++) bytes[start + 1 + index] = key[index];
    bytes[start] = bytes[start + 1 + length] = 0;
    this.length = start + length + 2;
    return start;
  }

  setType(start: number, type: number): void {
    this.bytes[start] = type;
  }

  element(key: string | number, value: Value): void {
    this.setType(this.key(key), this.value(value));
  }

  value({ type, bytes }: Value): number {
    this.copy(bytes);
    return type;
  }

  string(text: string): number {
    const start = this.open();
    this.text(text);
    this.byte(0);
    this.view.setInt32(start, this.length - start - 4, true);
    return T.string;
  }

  stringBytes(source: Uint8Array, start: number, end: number): number {
    this.int32(end - start + 1);
    this.copy(source, start, end);
    this.byte(0);
    return T.string;
  }

  integer(value: number): number {
    this.int32(value);
    return T.int32;
  }

  long(value: bigint, type: number = T.long): number {
    this.reserve(8);
    this.view.setBigInt64(this.length, value, true);
    this.length += 8;
    return type;
  }

  double(value: number): number {
    this.reserve(8);
    if (Number.isNaN(value)) return this.long(QUIET_NAN, T.double);
    this.view.setFloat64(this.length, value, true);
    this.length += 8;
    return T.double;
  }

  boolean(value: boolean): number {
    this.byte(value ? 1 : 0);
    return T.boolean;
  }

  binary(subtype: number, data: Uint8Array): number {
    this.int32(data.length);
    this.byte(subtype);
    this.copy(data);
    return T.binary;
  }

  objectId(hex: string): number {
    this.reserve(12);
    this.length += this.bytes.write(hex, this.length, 12, 'hex');
    return T.objectId;
  }

  /** A document whose values are all strings. */
  strings(entries: [string, string][]): number {
    const start = this.open();
    for (const [key, text] of entries) this.setType(this.key(key), this.string(text));
    this.close(start);
    return T.document;
  }

  /** A document of one entry. */
  wrap(key: string, write: () => number): number {
    const start = this.open();
    this.setType(this.key(key), write());
    this.close(start);
    return T.document;
  }

  array<Item>(items: Iterable<Item>, write: (item: Item) => number): number {
    const start = this.open();
    let index = 0;
    for (const item of items) this.setType(this.key(index++), write(item));
    this.close(start);
    return T.array;
  }
}

export const QUIET_NAN = 0x7ff8000000000000n;

const spare: BsonWriter[] = [];

/** Runs `write` on an empty writer, and returns what it wrote. A type of 0 means that it wrote no value. */
export function buildValue(write: (out: BsonWriter) => number): Value {
  const out = spare.pop() ?? new BsonWriter();
  out.length = 0;
  const value = { type: write(out), bytes: out.copied() };
  spare.push(out);
  return value;
}

export function stringValue(text: string): Value {
  return buildValue((out) => out.string(text));
}

export function documentValue(entries: Iterable<[string, Value]>): Value {
  return buildValue((out) => {
    const start = out.open();
    for (const [key, value] of entries) out.element(key, value);
    out.close(start);
    return T.document;
  });
}

export function arrayValue(items: Value[]): Value {
  return buildValue((out) => out.array(items, (item) => out.value(item)));
}
