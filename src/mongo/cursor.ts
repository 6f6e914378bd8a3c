import type { AbstractCursor, Document, ReadPreferenceLike } from 'mongodb';
import { asBuffer } from '../base/bytes.js';
import { abortable } from '../base/hooks.js';
import { MB } from '../base/limits.js';
import { Documents } from '../bson/documents.js';
import type { Connection } from './connection.js';

/** Large enough that round trips cost little, small enough that the next batch arrives while this one is mapped. */
const BATCH_BYTES = 2 * MB;

/** The raw documents of a `find` or an `aggregate`, batch by batch. The next batch is fetched while one is in use. */
export async function* readCursor(
  connection: Connection,
  command: Document,
  readPreference: ReadPreferenceLike,
  signal?: AbortSignal,
): AsyncGenerator<Documents> {
  const cursor = connection.db.runCursorCommand(command, { readPreference, raw: true });
  const fetch = (): Promise<Documents> => {
    const batch = cursor.hasNext().then(() => takeBatch(cursor));
    batch.catch(() => undefined);
    return batch;
  };
  let next = fetch();
  try {
    for (let documents; (documents = await abortable(next, signal)).length > 0;) {
      cursor.setBatchSize(Math.ceil((BATCH_BYTES * documents.length) / documents.size));
      next = fetch();
      yield documents;
    }
  } finally {
    const close = (): Promise<void> => cursor.close().catch(() => undefined);
    void next.then(close, close);
  }
}

/** The part of the driver's cursor that holds the server's reply. */
interface Reply {
  batch?: { toBytes?: () => Uint8Array };
  clear(): void;
}

/**
 * The driver makes several objects for each document that it hands out, and collecting those took a fifth of a dump.
 * So the batch is taken whole from the reply, wherever the driver, which may be the caller's, keeps it as expected.
 */
export function takeBatch(cursor: AbstractCursor, usesReply = true): Documents {
  const reply =
    usesReply && cursor.bufferedCount() > 0 ? (cursor as unknown as { documents?: Reply }).documents : undefined;
  const array = reply?.batch?.toBytes?.();
  if (!array) return Documents.of(cursor.readBufferedDocuments());
  reply!.clear();
  return Documents.inArray(asBuffer(array));
}
