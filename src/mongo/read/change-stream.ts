import type { ClientSession } from 'mongodb';
import { asBuffer } from '../../base/bytes.js';
import { errorCode } from '../../base/errors.js';
import { abortable } from '../../base/hooks.js';
import { storedAt } from '../../bson/paths.js';
import { elementsOf, fieldOf, numberOf, requiredField, stringAt, T, type Value } from '../../bson/read.js';
import type { Connection } from '../connection.js';
import { isTransient } from '../server-error.js';

/** How long the server waits for a change before it answers that there is none. */
const WAIT_MS = 500;
const EVENTS_PER_BATCH = 2000;
const FREE_REOPENINGS = 10;
/**
 * The stream cannot go on from a position. The oplog no longer has it (286), has no such event (280), or the server
 * cannot use or read the token (260, 9, 50811).
 */
const LOST_CODES: unknown[] = [286, 280, 260, 9, 50811];
/** The user may not log in (18), or may not watch the database (13). That says nothing about a position. */
const ACCESS_CODES: unknown[] = [13, 18];
/**
 * A position is a resume token as text: its `_data`, and then a dot and its `_typeBits` in hex if it has any. The server
 * needs those bits to read a token whose `_id` is a double or a long.
 */
const POSITION = /^[\dA-F]+(\.([\dA-F]{2})+)?$/i;
/** A binary value starts with its length and its subtype. */
const BINARY_HEADER_BYTES = 5;

/** A whole event can pass 16 MB, which would end the stream. So only keys come, and the names of the fields that changed. */
const KEYS_ONLY = {
  $project: {
    operationType: 1,
    ns: 1,
    to: 1,
    id: '$documentKey._id',
    fields: {
      $concatArrays: [
        { $map: { input: { $objectToArray: { $ifNull: ['$updateDescription.updatedFields', {}] } }, in: '$$this.k' } },
        { $ifNull: ['$updateDescription.removedFields', []] },
        { $ifNull: ['$updateDescription.truncatedArrays.field', []] },
      ],
    },
  },
};

export interface ChangeEvent {
  /** Undefined if the event concerns the whole database. */
  collection?: string;
  /** Undefined if the event concerns the whole collection, as a drop or a rename does. */
  id?: Value;
  /** For an update: the paths that it changed. */
  fields?: string[];
  isInsert?: boolean;
}

export class HistoryLost extends Error {}

/** The changes of one database. It reopens its cursor after a fault or an invalidation. */
export class ChangeStream {
  /** The server's time at its last answer. A read after this time sees all that lies before the position. */
  time?: Value;
  private cursor?: { id: Value; session: ClientSession };
  /** Whether the server has answered once, and so has accepted the position that the stream was given. */
  private hasAnswered = false;

  constructor(
    private readonly connection: Connection,
    private readonly signal: AbortSignal | undefined,
    /** The resume token after the last change that was returned. Without one, the stream starts now. */
    public position?: string,
  ) {}

  /** The next changes, or none if there are none for a moment. Throws HistoryLost. */
  async next(): Promise<ChangeEvent[]> {
    const backoff = this.connection.backoff(`follow ${this.connection.db.databaseName}`);
    for (let failures = 0; ;) {
      this.signal?.throwIfAborted();
      const isOpening = this.cursor === undefined;
      const isFirst = this.position === undefined;
      try {
        const events = await abortable(this.read(), this.signal);
        // The first batch of a cursor does not wait, so an empty one tells nothing.
        if (events.length > 0 || !isOpening || isFirst) return events;
      } catch (error) {
        await this.close();
        if (!isFirst && this.isPositionRefused(error)) throw new HistoryLost();
        // A cursor that fails is reopened at once, whatever the error. Only repeated failures count as a fault.
        if (isOpening || ++failures > FREE_REOPENINGS) await backoff.failed(error);
      }
    }
  }

  async close(): Promise<void> {
    const { cursor } = this;
    this.cursor = undefined;
    if (!cursor) return;
    const kill = this.connection.send(
      { killCursors: '$cmd.aggregate', cursors: [cursor.id] },
      { session: cursor.session },
    );
    await abortable(kill, AbortSignal.timeout(1000)).catch(() => undefined);
    await cursor.session.endSession();
  }

  /** A server has many codes for a token that it cannot read, so any lasting refusal of a saved position counts. */
  private isPositionRefused(error: unknown): boolean {
    const code = errorCode(error);
    if (LOST_CODES.includes(code)) return true;
    const isFromServer = error instanceof Error && error.name === 'MongoServerError';
    return !this.hasAnswered && isFromServer && !isTransient(error) && !ACCESS_CODES.includes(code);
  }

  private async read(): Promise<ChangeEvent[]> {
    const { connection, cursor, position } = this;
    const session = cursor?.session ?? connection.client.startSession({ causalConsistency: false });
    const command = cursor
      ? { getMore: cursor.id, collection: '$cmd.aggregate', batchSize: EVENTS_PER_BATCH, maxTimeMS: WAIT_MS }
      : {
          aggregate: 1,
          pipeline: [{ $changeStream: { startAfter: position && tokenOf(position) } }, KEYS_ONLY],
          cursor: { batchSize: EVENTS_PER_BATCH },
        };
    const reply = await connection.send(command, { session, raw: true }).catch(async (error) => {
      if (!cursor) await session.endSession();
      throw error;
    });
    this.hasAnswered = true;
    const bytes = asBuffer(reply.cursor);
    this.time = fieldOf(asBuffer(reply.$clusterTime), 'clusterTime');
    const batch = elementsOf(requiredField(bytes, cursor ? 'nextBatch' : 'firstBatch').bytes).map(
      (event) => event.bytes,
    );
    this.cursor = { id: requiredField(bytes, 'id'), session };
    this.position = positionAt(bytes, 'postBatchResumeToken') ?? position;
    // An invalidation closes the cursor, and only its own token leads past it.
    if (numberOf(this.cursor.id) === 0) {
      const last = batch.at(-1);
      if (last) this.position = positionAt(last, '_id');
      await this.close();
    }
    return batch.flatMap((event) => eventsOf(event, connection.db.databaseName));
  }
}

export function isPosition(text: string): boolean {
  return POSITION.test(text);
}

/** The position of the resume token that a document holds under `key`. */
function positionAt(document: Buffer, key: string): string | undefined {
  const data = textAt(document, key, '_data');
  const typeBits = storedAt(document, [key, '_typeBits']);
  return typeBits ? `${data}.${typeBits.bytes.toString('hex', BINARY_HEADER_BYTES)}` : data;
}

function tokenOf(position: string): object {
  const [data, typeBits] = position.split('.');
  if (typeBits === undefined) return { _data: data };
  const bytes = Buffer.concat([Buffer.alloc(BINARY_HEADER_BYTES), Buffer.from(typeBits, 'hex')]);
  bytes.writeInt32LE(bytes.length - BINARY_HEADER_BYTES);
  return { _data: data, _typeBits: { type: T.binary, bytes } };
}

function textAt(document: Buffer, ...path: string[]): string | undefined {
  const value = storedAt(document, path);
  return value && stringAt(value.bytes);
}

function eventsOf(event: Buffer, database: string): ChangeEvent[] {
  const kind = textAt(event, 'operationType');
  if (kind === 'rename')
    return ['ns', 'to'].flatMap((side) =>
      textAt(event, side, 'db') === database ? [{ collection: textAt(event, side, 'coll') }] : [],
    );
  const fields =
    kind === 'update'
      ? elementsOf(requiredField(event, 'fields').bytes).map(({ bytes }) => stringAt(bytes))
      : undefined;
  return [{ collection: textAt(event, 'ns', 'coll'), id: fieldOf(event, 'id'), fields, isInsert: kind === 'insert' }];
}
