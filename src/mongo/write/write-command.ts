import type { ClientSession, Document } from 'mongodb';
import type { Value } from '../../bson/read.js';
import type { Connection } from '../connection.js';
import { replyError } from '../server-error.js';

export interface WriteError {
  index: number;
  code: number;
  errmsg: string;
  errInfo?: Document;
}

export interface WriteReply {
  n: number;
  /** Only errors about single documents. A fault of the server is thrown. */
  writeErrors: WriteError[];
}

const STATEMENTS = { insert: 'documents', update: 'updates', delete: 'deletes' };
type Verb = keyof typeof STATEMENTS;

/** Some documents can fail a whole batch: by a reply that is too large (10334), or by BSON that the server refuses. */
const BATCH_CODES = [10334, 15, 22, 378];

/**
 * The codes that are about one document: its keys, its size or depth, a validator, an index that cannot hold it, or its
 * shard key. Any other is a fault of the server, and must not pass for bad data.
 */
const DOCUMENT_CODES = new Set([
  2, 15, 22, 52, 53, 55, 56, 57, 61, 66, 121, 171, 201, 10003, 10334, 11000, 13026, 13027, 13067, 13068, 16746, 16755,
  16756, 16766, 16804, 17261, 17262, 17280, 17419, 17420,
]);

/** Whether an update was refused only because it would move its document to another shard. */
export function changesShardKey({ code, errmsg }: WriteError): boolean {
  return [20, 66, 72, 31025].includes(code) && /shard key/i.test(errmsg);
}

/** Sends unordered writes with the connection's write concern and retries. A batch that fails whole is halved. */
export async function sendWrite(
  connection: Connection,
  verb: Verb,
  collection: string,
  statements: unknown[],
): Promise<WriteReply> {
  if (statements.length <= (await connection.traits()).maxWriteBatchSize) {
    const reply = await connection.retry(`write to ${connection.db.databaseName}.${collection}`, () =>
      sendOnce(connection, verb, collection, statements).catch((error) => {
        if (!BATCH_CODES.includes(error.code)) throw error;
        if (statements.length === 1)
          return { n: 0, writeErrors: [{ index: 0, code: error.code, errmsg: error.message }] };
      }),
    );
    if (reply) return reply;
  }
  const half = statements.length >> 1;
  const first = await sendWrite(connection, verb, collection, statements.slice(0, half));
  const second = await sendWrite(connection, verb, collection, statements.slice(half));
  const later = second.writeErrors.map((error) => ({ ...error, index: error.index + half }));
  return { n: first.n + second.n, writeErrors: [...first.writeErrors, ...later] };
}

/** With a `session`, the write is part of its transaction. */
export async function sendOnce(
  connection: Connection,
  verb: Verb,
  collection: string,
  statements: unknown[] | Value,
  session?: ClientSession,
): Promise<WriteReply> {
  const writeConcern = session ? undefined : connection.writeConcern;
  const command = { [verb]: collection, ordered: false, [STATEMENTS[verb]]: statements, writeConcern };
  const { n, writeErrors = [], writeConcernError, errorLabels } = await connection.send(command, { session });
  const isFault = (error: WriteError): boolean => !DOCUMENT_CODES.has(error.code) && !changesShardKey(error);
  const fault = writeConcernError ?? writeErrors.find(isFault);
  if (fault) throw replyError(fault, errorLabels);
  return { n, writeErrors };
}
