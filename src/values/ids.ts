import { hexBytes, isValidUtf8, latin1At } from '../base/bytes.js';
import { toExtendedJson, writeExtendedJson } from '../bson/ejson.js';
import { int32At, sameValue, stringAt, T, type Value } from '../bson/read.js';
import { isWellFormed } from '../bson/validate.js';
import { buildValue, stringValue, type BsonWriter } from '../bson/write.js';
import { parseJson } from '../io/json.js';
import { XSD_STRING } from '../rdf/vocabulary.js';
import { hexByte, ignoreNote, readAs, spell } from './literals.js';
import { decodeName, encodeName } from './names.js';
import { mjld, xsd } from './terms.js';
import { CASTS, type ScalarType } from './types.js';

/* A key as one segment of an IRI, and back. The segment alone restores the key and its type. */

const HEX_24 = /^[0-9a-f]{24}$/i;
const IS_PLAIN = Uint8Array.from({ length: 256 }, (_, code) => Number(/[\w.-]/.test(String.fromCharCode(code))));

/** The datatype whose spelling follows each tag. */
const TAGS = new Map([
  ['str', XSD_STRING],
  ['oid', mjld.objectId.iri],
  ['int', xsd.integer.iri],
  ['long', xsd.long.iri],
  ['double', xsd.double.iri],
  ['decimal', mjld.decimal128.iri],
  ['bool', xsd.boolean.iri],
  ['date', xsd.dateTime.iri],
  ['uuid', mjld.uuid.iri],
]);
const TAG_OF = new Map([...[...TAGS].map(([tag, datatype]) => [datatype, tag] as const), [xsd.decimal.iri, 'decimal']]);

/** Keys of the `declared` type get no tag. With no such type, ObjectIds get none, nor do strings that look unlike one. */
export function encodeKey(key: Value, declared?: ScalarType): string {
  const { type, bytes } = key;
  if (type === T.objectId && (!declared || declared === 'ObjectId')) return bytes.toString('hex');
  if (type === T.int32 && (declared === 'Int32' || declared === 'Number')) return String(bytes.readInt32LE());
  const text = type === T.string ? (plainKeyAt(bytes, 0, declared) ?? encodeString(bytes, declared)) : undefined;
  return text ?? encodeOther(key, declared);
}

/** Returns undefined if the string is not valid UTF-8. */
function encodeString(bytes: Buffer, declared?: ScalarType): string | undefined {
  if (!isValidUtf8(bytes, 4, bytes.length)) return undefined;
  const text = stringAt(bytes);
  if (text === '' || text === '.' || text === '..') return `str:${text}`;
  const needsTag = declared ? declared !== 'String' && declared !== 'IRI' : HEX_24.test(text);
  return needsTag ? `str:${encodeName(text)}` : encodeName(text);
}

/** Takes the first spelling that restores the key: its text, its text with a tag, or its bytes. */
function encodeOther(key: Value, declared?: ScalarType): string {
  const { type, bytes } = key;
  const restores = (segment: string): boolean => {
    const restored = decodeKey(segment, declared);
    return restored !== undefined && sameValue(restored, key);
  };
  if (type === T.null) return 'null:';
  const spelled = type === T.document ? undefined : spell(key);
  const tag = spelled ? TAG_OF.get(spelled.datatype?.iri ?? '') : 'json';
  const text = encodeName(spelled?.text ?? toExtendedJson(key));
  if (declared && text !== '' && restores(text)) return text;
  const tagged = `${tag}:${text.replaceAll('%3A', ':')}`;
  return tag && restores(tagged) ? tagged : `bson:${hexByte(type)}:${bytes.toString('base64url')}`;
}

/** A fast `encodeKey` for the commonest strings: codes, dates and times. Returns undefined for any other. */
export function plainKeyAt(bytes: Buffer, place: number, declared?: ScalarType): string | undefined {
  let start = place + 4;
  const end = start + int32At(bytes, place) - 1;
  if (start === end || bytes[start] === 0x2e) return undefined;
  if (declared ? declared !== 'String' : end - start === 24) return undefined;
  let text = '';
  for (let at = start; at < end; at++) {
    if (IS_PLAIN[bytes[at]]) continue;
    if (bytes[at] !== 0x3a) return undefined;
    text += `${latin1At(bytes, start, at)}%3A`;
    start = at + 1;
  }
  return text + latin1At(bytes, start, end);
}

/** Returns undefined if the segment is malformed, or is not of the declared type. */
export function decodeKey(segment: string, declared?: ScalarType): Value | undefined {
  const bytes = segment.length === 24 && (!declared || declared === 'ObjectId') ? hexBytes(segment) : undefined;
  if (bytes) return { type: T.objectId, bytes };
  const tag = /^[a-z]+(?=:)/.exec(segment)?.[0] ?? '';
  const isTagged = TAGS.has(tag) || tag === 'null' || tag === 'json' || tag === 'bson';
  const text = decodeName(isTagged ? segment.slice(tag.length + 1) : segment);
  if (segment === '' || !text?.isWellFormed()) return undefined;
  let key: Value | undefined;
  if (isTagged) key = decodeTagged(tag, text);
  else key = declared ? buildValue((out) => castSegment(out, text, declared)) : stringValue(text);
  return key?.type ? key : undefined;
}

function castSegment(out: BsonWriter, text: string, declared: ScalarType): number {
  return CASTS[declared](out, text, declared === 'Buffer' ? xsd.base64Binary.iri : XSD_STRING, ignoreNote);
}

function decodeTagged(tag: string, text: string): Value | undefined {
  if (tag === 'null') return text === '' ? { type: T.null, bytes: Buffer.alloc(0) } : undefined;
  if (tag === 'bson') {
    const value = { type: parseInt(text, 16), bytes: Buffer.from(text.slice(3), 'base64url') };
    return /^[0-9a-f]{2}:[\w-]*$/.test(text) && isWellFormed(value.bytes, value.type) ? value : undefined;
  }
  const datatype = TAGS.get(tag);
  if (datatype) return buildValue((out) => readAs(datatype, out, text, ignoreNote));
  try {
    return buildValue((out) => writeExtendedJson(out, parseJson(text, 'an id')));
  } catch {
    return undefined;
  }
}

/** The id of a document that stands for a blank node, which is also that node's label in a dump. */
export function isBlankId(text: string): boolean {
  return /^_:[0-9a-f]{24}$/.test(text);
}

/** With a model, an `_id` like this is the subject itself. */
export function looksLikeIri(text: string): boolean {
  return /^(https?:\/\/|urn:)/.test(text);
}
