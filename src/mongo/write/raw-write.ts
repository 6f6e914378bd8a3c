import { createRequire } from 'node:module';
import type { Document, MongoClient } from 'mongodb';
import { UsageError } from '../../base/errors.js';
import type { Connection } from '../connection.js';
import { isTransient } from '../server-error.js';

/*
 * The driver has no public way to write BSON that is already encoded. Decoding it for the driver to encode again would
 * double the time of a load, and would alter values that JavaScript cannot hold. Its wire layer does take encoded
 * documents, as a "document sequence", and this file is the only one that reaches in for that.
 */

type SequenceClass = new (field: string) => { push(document: Document, bytes: Uint8Array): number };

const require = createRequire(import.meta.url);
const sequenceClasses = new WeakMap<MongoClient, SequenceClass>();

/** A caller's client may come from another copy of the driver, which knows only its own class. */
function sequenceClassOf(client: MongoClient): SequenceClass {
  let found = sequenceClasses.get(client);
  if (found) return found;
  for (const [path, module] of Object.entries(require.cache)) {
    if (!/[\\/]lib[\\/]mongo_client\.js$/.test(path) || !(client instanceof module!.exports.MongoClient)) continue;
    found = createRequire(path)('./cmap/commands.js').DocumentSequence;
  }
  if (!found)
    throw new UsageError('this MongoClient is bundled, or older than version 6.10 of the driver. Pass `uri` instead.');
  sequenceClasses.set(client, found);
  return found;
}

export interface WriteReply {
  n: number;
  writeErrors: { index: number; code: number; errmsg: string; errInfo?: Document }[];
}

/** Sends an unordered `insert` or `update`, under the connection's write concern, until no fault is transient. */
export function writeRaw(
  connection: Connection,
  verb: 'insert' | 'update',
  collection: string,
  bytes: Buffer,
): Promise<WriteReply> {
  const { client, db } = connection;
  const field = verb === 'insert' ? 'documents' : 'updates';
  const { w, journal, wtimeoutMS } = client.writeConcern ?? {};
  // An unacknowledged write could fail in silence.
  const concern = Object.entries({ w: w === 0 ? 1 : w, j: journal, wtimeout: wtimeoutMS }).filter(
    ([, value]) => value !== undefined,
  );
  return connection.retry(`write to ${db.databaseName}.${collection}`, async () => {
    const sequence = new (sequenceClassOf(client))(field);
    sequence.push({}, bytes);
    const command: Document = { [verb]: collection, ordered: false, [field]: sequence };
    if (concern.length > 0) command.writeConcern = Object.fromEntries(concern);
    const { n, writeErrors = [], writeConcernError } = await db.command(command, { readPreference: 'primary' });
    const fault = writeConcernError ?? writeErrors.find(isTransient);
    if (fault) throw Object.assign(new Error(fault.errmsg), { name: 'MongoServerError', code: fault.code });
    return { n, writeErrors };
  });
}
