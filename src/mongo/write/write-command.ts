import type { Document } from 'mongodb';
import { toValue } from '../../bson/literal.js';
import type { Connection } from '../connection.js';
import { isTransient } from '../server-error.js';

export interface WriteReply {
  n: number;
  writeErrors: { index: number; code: number; errmsg: string; errInfo?: Document }[];
}

const STATEMENTS = { insert: 'documents', update: 'updates' };

/** Sends an unordered write, under the connection's write concern, until no fault is transient. */
export function sendWrite(
  connection: Connection,
  verb: keyof typeof STATEMENTS,
  collection: string,
  statements: unknown[],
): Promise<WriteReply> {
  const { w, journal, wtimeoutMS } = connection.client.writeConcern ?? {};
  // An unacknowledged write could fail in silence.
  const writeConcern = connection.client.writeConcern && { w: w === 0 ? 1 : w, j: journal, wtimeout: wtimeoutMS };
  const command = { [verb]: collection, ordered: false, [STATEMENTS[verb]]: toValue(statements), writeConcern };
  return connection.retry(`write to ${connection.db.databaseName}.${collection}`, async () => {
    const { n, writeErrors = [], writeConcernError } = await connection.send(command);
    const fault = writeConcernError ?? writeErrors.find(isTransient);
    if (fault) throw Object.assign(new Error(fault.errmsg), { name: 'MongoServerError', code: fault.code });
    return { n, writeErrors };
  });
}
