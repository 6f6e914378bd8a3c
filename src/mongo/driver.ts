import type { AbstractCursor, Document, MongoClient } from 'mongodb';
import { asBuffer } from '../base/bytes.js';
import { isRecord } from '../base/collections.js';
import { UsageError } from '../base/errors.js';
import libraries from '../base/libraries.cjs';
import { Documents } from '../bson/documents.js';
import { toDriverValue } from '../bson/ejson.js';
import { toValue } from '../bson/literal.js';
import { T, type Value } from '../bson/read.js';
import { documentValue } from '../bson/write.js';

/*
 * The adapter for the driver's private parts. The driver has no public way to send or to receive BSON that stays
 * encoded, and decoding it would double the time of a run and alter values that JavaScript cannot hold. The client may
 * be the caller's, of another version or in a bundle, so each use falls back on the public API.
 */

const BSON_VERSION = Symbol.for('@@mdb.bson.version');
const BSON_TYPE = Symbol.for('@@mdb.bson.type');

/** Returns a function that prepares a command, so that the encoded values in it reach the server byte for byte. */
export function commandEncoder(client: MongoClient): (command: Document) => Document {
  const sampleId: unknown = client.options.pkFactory.createPk();
  const canEmbed = typeof (sampleId as Document | undefined)?.serializeInto === 'function';
  const version = bsonVersionOf(client);
  const encode = (field: unknown): unknown =>
    typeof field !== 'object' ? field : (canEmbed ? embedded : decoded)(toValue(field), version);
  return (command) =>
    Object.fromEntries(
      Object.entries(command).flatMap(([key, field]) => (field === undefined ? [] : [[key, encode(field)]])),
    );
}

/** A driver accepts only the classes of its own major version of bson. A session's id reveals that version. */
function bsonVersionOf(client: MongoClient): unknown {
  const session = client.startSession();
  const version = (session.id?.id as unknown as Record<symbol, unknown> | undefined)?.[BSON_VERSION];
  void session.endSession();
  return version;
}

/** The serializer lets an ObjectId write its own bytes. This stand-in writes any value, and corrects the type before it. */
function embedded({ type, bytes }: Value, version: unknown): object {
  return {
    _bsontype: 'ObjectId',
    [BSON_TYPE]: 'ObjectId',
    [BSON_VERSION]: version,
    serializeInto(command: Uint8Array, at: number): number {
      command[command.lastIndexOf(T.objectId, at - 1)] = type;
      command.set(bytes, at);
      return bytes.length;
    },
  };
}

/** The public way: JavaScript values, which are checked to encode to the same bytes. */
function decoded(value: Value, version: unknown): unknown {
  const result = toDriverValue(value);
  if (!documentValue([['value', value]]).bytes.equals(libraries.bson().serialize({ value: result })))
    throw new UsageError('this MongoClient would alter a value that JavaScript cannot hold. Pass `uri` instead.');
  return inBsonVersion(result, version);
}

/** A document of any driver's classes, encoded. */
export function serializeDocument(document: Document): Buffer {
  const { serialize, MinKey } = libraries.bson();
  const version = (new MinKey() as unknown as Record<symbol, unknown>)[BSON_VERSION];
  return asBuffer(serialize(inBsonVersion(document, version) as Document, { ignoreUndefined: true }));
}

/** Copies values so that another major version of bson accepts them. The classes of 6 and 7 have the same fields. */
function inBsonVersion(value: unknown, version: unknown): unknown {
  if (Array.isArray(value)) return value.map((item) => inBsonVersion(item, version));
  if (value instanceof Map) return new Map([...value].map(([key, item]) => [key, inBsonVersion(item, version)]));
  if (!isRecord(value)) return value;
  if (BSON_VERSION in value) {
    if (value[BSON_VERSION] === version) return value;
    return Object.create(value, { [BSON_VERSION]: { value: version }, [BSON_TYPE]: { value: value._bsontype } });
  }
  return [Object.prototype, null].includes(Object.getPrototypeOf(value)) && !value.toBSON
    ? inBsonVersion(new Map(Object.entries(value)), version)
    : value;
}

/** The part of the driver's cursor that holds the server's reply. */
interface Reply {
  batch?: { toBytes?: () => Uint8Array };
  clear(): void;
}

/** The driver makes several objects for each document, which cost a fifth of a dump. So the batch is taken whole. */
export function takeBatch(cursor: AbstractCursor, usesReply = true): Documents {
  const reply =
    usesReply && cursor.bufferedCount() > 0 ? (cursor as unknown as { documents?: Reply }).documents : undefined;
  const array = reply?.batch?.toBytes?.();
  if (!reply || !array) return Documents.of(cursor.readBufferedDocuments());
  reply.clear();
  return Documents.inArray(asBuffer(array));
}
