import { isUtf8 } from 'node:buffer';

/** The characters that `encodeURIComponent` leaves as they are. */
const UNENCODED = /^[\w!'()*.~-]*$/;

/**
 * A key as a string. Bytes that are not UTF-8 become lone surrogates, which no valid text holds, so that they still
 * come back.
 */
export function keyText(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  return bytes.toString('latin1').replace(/[\x80-\xff]/g, (c) => String.fromCharCode(0xdc00 + c.charCodeAt(0)));
}

export function keyBytes(key: string): Buffer {
  // Most keys are short and in ASCII, and a loop copies those quicker than a call into Node does.
  const bytes = Buffer.allocUnsafe(key.length);
  let at = 0;
  for (let code; at < key.length && (code = key.charCodeAt(at)) < 0x80; at++) bytes[at] = code;
  return at === key.length ? bytes : Buffer.from(key, key.isWellFormed() ? 'utf8' : 'latin1');
}

/** A name as one segment of an IRI. */
export function encodeName(name: string): string {
  // A resolver would read these two as steps along the path.
  if (name === '.' || name === '..') return '%2E'.repeat(name.length);
  if (UNENCODED.test(name)) return name;
  if (name.isWellFormed()) return encodeURIComponent(name);
  return keyBytes(name).toString('hex').toUpperCase().replace(/../g, '%$&');
}

/** What RFC 3987 does not call unreserved, and the characters that change the direction of text, which it forbids. */
const NOT_IN_IRI =
  /[^\w.~\xa0-\ud7ff\uf900-\ufdcf\ufdf0-\uffef\u{10000}-\u{dfffd}\u{e1000}-\u{efffd}-]|[\u200e\u200f\u202a-\u202e]|\p{Noncharacter_Code_Point}/gu;

/** A name as one segment of an IRI, as R2RML encodes it: the letters beyond ASCII stay. */
export function encodeIriSegment(name: string): string {
  if (name === '.' || name === '..') return encodeName(name);
  return name.replace(NOT_IN_IRI, (character) =>
    keyBytes(character).toString('hex').toUpperCase().replace(/../g, '%$&'),
  );
}

/** As `encodeIriSegment`, but the letters beyond ASCII are encoded too. */
export function encodeUriSegment(name: string): string {
  return encodeIriSegment(name).replace(/[^\0-\x7f]+/g, encodeURIComponent);
}

/** The name in one segment of an IRI, or undefined if the text is not one segment. */
export function decodeName(segment: string): string | undefined {
  if (UNENCODED.test(segment)) return segment;
  if (/[/?#]|%(?![0-9a-f]{2})/i.test(segment)) return undefined;
  const bytes = Buffer.from(segment)
    .toString('latin1')
    .replace(/%(..)/g, (_, hex) => String.fromCharCode(parseInt(hex, 16)));
  return keyText(Buffer.from(bytes, 'latin1'));
}
