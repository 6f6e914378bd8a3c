import type { AbstractCursor, Document, MongoClient } from 'mongodb';
import { asBuffer } from '../base/bytes.js';
import { UsageError } from '../base/errors.js';
import libraries from '../base/libraries.cjs';
import { Documents } from '../bson/documents.js';
import { toDriverValue } from '../bson/ejson.js';
import { toValue } from '../bson/literal.js';
import { T, type Value } from '../bson/read.js';
import { documentValue } from '../bson/write.js';
import { isRecord } from '../io/json.js';

/*
 * The adapter for the driver's private parts. The driver has no public way to send or to receive BSON that stays
 * encoded, and decoding it would double the time of a run and alter values that JavaScript cannot hold. The client may
 * be the caller's, of another version or in a bundle, so each use falls back on the public API.
 */

const BSON_VERSION = Symbol.for('@@mdb.bson.version');
const BSON_TYPE = Symbol.for('@@mdb.bson.type');

/** Returns what turns a command into one that the client sends exactly. A command may hold encoded values at any depth. */
export function commandEncoder(client: MongoClient): (command: Document) => Document {
  const ownId: unknown = client.options.pkFactory.createPk();
  const canEmbed = typeof (ownId as Document | undefined)?.serializeInto === 'function';
  const version = bsonVersionOf(client);
  const encode = (field: unknown): unknown =>
    typeof field !== 'object' ? field : (canEmbed ? embedded : decoded)(toValue(field), version);
  return (command) =>
    Object.fromEntries(
      Object.entries(command).flatMap(([key, field]) => (field === undefined ? [] : [[key, encode(field)]])),
    );
}

/** A driver takes only the classes of its own major version of bson, and a session's id is of one. */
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
  const relabel = (item: unknown): void => {
    if (Array.isArray(item) || item instanceof Map) item.forEach(relabel);
    else if (isRecord(item) && BSON_VERSION in item) Object.defineProperty(item, BSON_VERSION, { value: version });
  };
  relabel(result);
  return result;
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
  if (!array) return Documents.of(cursor.readBufferedDocuments());
  reply!.clear();
  return Documents.inArray(asBuffer(array));
}
