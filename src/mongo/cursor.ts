import type { Document, ReadPreferenceLike } from 'mongodb';
import { abortable } from '../base/hooks.js';
import { MB } from '../base/limits.js';
import type { Connection } from './connection.js';

/** Large enough that round trips cost little, small enough that the next batch arrives while this one is mapped. */
const BATCH_BYTES = 2 * MB;

/** The raw documents of a `find` or an `aggregate`, batch by batch. The next batch is fetched while one is in use. */
export async function* readCursor(
  connection: Connection,
  command: Document,
  readPreference: ReadPreferenceLike,
  signal?: AbortSignal,
): AsyncGenerator<Buffer[]> {
  const cursor = connection.db.runCursorCommand(command, { readPreference, raw: true });
  const fetch = (): Promise<Buffer[]> => {
    const batch = cursor.hasNext().then(() => cursor.readBufferedDocuments() as Buffer[]);
    batch.catch(() => undefined);
    return batch;
  };
  let next = fetch();
  try {
    for (let documents; (documents = await abortable(next, signal)).length > 0;) {
      const bytes = documents.reduce((sum, document) => sum + document.length, 0);
      cursor.setBatchSize(Math.ceil((BATCH_BYTES * documents.length) / bytes));
      next = fetch();
      yield documents;
    }
  } finally {
    const close = (): Promise<void> => cursor.close().catch(() => undefined);
    void next.then(close, close);
  }
}
