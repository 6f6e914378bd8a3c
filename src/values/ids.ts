import { hexBytes, isValidUtf8, latin1At } from '../base/bytes.js';
import { toExtendedJson, writeExtendedJson } from '../bson/ejson.js';
import { int32At, sameValue, stringAt, T, type Value } from '../bson/read.js';
import { isWellFormed } from '../bson/validate.js';
import { buildValue, stringValue, type BsonWriter } from '../bson/write.js';
import { parseJson } from '../io/json.js';
import { XSD_STRING } from '../rdf/vocabulary.js';
import { hexByte, ignoreNote, READERS, spell } from './literals.js';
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

/** `declared` is the type that needs no tag; with none, those are ObjectIds and strings that look like none. */
export function encodeKey(key: Value, declared?: ScalarType): string {
  const { type, bytes } = key;
  const isText = declared === 'String' || declared === 'IRI';
  if (type === T.objectId && (!declared || declared === 'ObjectId')) return bytes.toString('hex');
  if (type === T.int32 && (declared === 'Int32' || declared === 'Number')) return String(bytes.readInt32LE());
  const plain = type === T.string ? plainKeyAt(bytes, 0, declared) : undefined;
  if (plain !== undefined) return plain;
  if (type === T.string && isValidUtf8(bytes, 4, bytes.length)) {
    const text = stringAt(bytes);
    const isDots = text === '' || text === '.' || text === '..';
    if (isDots) return `str:${text}`;
    return isText || (!declared && !HEX_24.test(text)) ? encodeName(text) : `str:${encodeName(text)}`;
  }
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

/** As `encodeKey`, for the strings that most keys are: codes, dates and times. Nothing for any other. */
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

/** Nothing if the segment is not one, or is not of the declared type. */
export function decodeKey(segment: string, declared?: ScalarType): Value | undefined {
  if (!declared && HEX_24.test(segment)) return { type: T.objectId, bytes: hexBytes(segment) };
  const tag = /^[a-z]+(?=:)/.exec(segment)?.[0] ?? '';
  const isTagged = TAGS.has(tag) || tag === 'null' || tag === 'json' || tag === 'bson';
  const text = decodeName(isTagged ? segment.slice(tag.length + 1) : segment);
  if (segment === '' || !text?.isWellFormed()) return undefined;
  if (!isTagged && !declared) return stringValue(text);
  const key = isTagged ? decodeTagged(tag, text) : buildValue((out) => castSegment(out, text, declared!));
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
  if (tag !== 'json') return buildValue((out) => READERS.get(TAGS.get(tag)!)!(out, text, ignoreNote));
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
