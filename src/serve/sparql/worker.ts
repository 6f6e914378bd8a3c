import { parentPort, workerData } from 'node:worker_threads';
import { DataError, messageOf, MjldError } from '../../base/errors.js';
import { startRun } from '../../base/hooks.js';
import { Documents, type DocumentParts } from '../../bson/documents.js';
import { Plan } from '../../mapping/plan.js';
import { namesOf } from '../../mapping/vocabulary/abbreviations.js';
import type { DocumentSource } from '../../mongo/read/source.js';
import { prepareQuery, type PreparedQuery } from '../../query/engine.js';
import { resultBytes } from '../../query/results.js';
import { Scratch } from '../../spill/scratch.js';
import type { BatchRequest, FromThread, Outcome, Output, Table, Task, ThreadSetup, ToThread } from './messages.js';

/* A thread that answers one query at a time. The main thread reads the database for it, and sends its result on. */

/** Nothing is sent until there is this much, so that most failures come in time to get their own status. */
const PIECE_BYTES = 64 * 1024;
/** The most that a page shows. */
const [TABLE_ROWS, TABLE_CHARACTERS] = [1000, 1_000_000];

const port = parentPort!;
const { settings, ...options } = workerData as ThreadSetup;
let plan = await Plan.compile(settings);
let lastCursor = 0;
const awaitedBatches = new Map<number, (documents?: DocumentParts) => void>();
let onRoom: (() => void) | undefined;

port.on('message', (message: ToThread) => {
  if (message.kind === 'task') void answer(message.task).catch(failureOf).then(post);
  else if (message.kind === 'batch') awaitedBatches.get(message.cursor)?.(message.documents);
  else onRoom?.();
});

function post(message: FromThread): void {
  port.postMessage(message);
}

function failureOf(error: unknown): Outcome {
  const code = error instanceof MjldError ? error.code : undefined;
  const { stack } = error as Error;
  // A fault of the data that names no document is one of the result's syntax.
  const isUnwritable = code === 'data' && !(error instanceof DataError);
  return { kind: 'failure', code: isUnwritable ? 'unwritable' : code, message: messageOf(error), stack };
}

async function answer({ text, dataset, outputs, statistics, collections, catalog }: Task): Promise<Outcome> {
  if (catalog) plan = plan.bind({ keepsGraphs: undefined, ...catalog });
  const scratch = new Scratch();
  const warnings: string[] = [];
  // A warning about the query is for its author. One about a document may quote private values, so it is only logged.
  const { warn } = startRun({
    onWarning: ({ code, message }) =>
      code === 'query' ? warnings.push(message) : post({ kind: 'warning', code, message }),
  });
  try {
    const data = { plan, statistics, source: remoteSource(collections) };
    const query = prepareQuery(text, data, { ...options, dataset, namesBlankNodes: true, scratch, warn });
    const { form } = query;
    const output = outputs[form];
    if (output === undefined) return { kind: 'unacceptable', form };
    if (output === 'html') return { kind: 'table', form, table: await tableOf(query, warnings) };
    return await sendInPieces(resultBytes(query, output, namesOf(plan)), output);
  } finally {
    awaitedBatches.clear();
    scratch.close();
  }
}

function remoteSource(collections: Task['collections']): DocumentSource {
  return {
    name: plan.catalog.database ?? '',
    collections,
    estimate: () => Promise.resolve(undefined),
    close: () => Promise.resolve(),
    async *read(collection, { filter, pipeline, fields, firstBatch } = {}) {
      const cursor = ++lastCursor;
      const next = (open?: BatchRequest['open']): Promise<DocumentParts | undefined> =>
        new Promise((resolve) => {
          awaitedBatches.set(cursor, resolve);
          post({ kind: 'read', cursor, open });
        });
      let parts = await next({ collection, options: { filter, pipeline, fields, firstBatch } });
      try {
        for (; parts; parts = await next()) yield { documents: Documents.fromParts(parts), hasUniqueIds: true };
      } finally {
        awaitedBatches.delete(cursor);
        if (parts) post({ kind: 'close', cursor });
      }
    },
  };
}

/** Each piece is made while the one before it is being sent. The outcome holds the last. */
async function sendInPieces(result: AsyncIterable<Buffer>, output: Output): Promise<Outcome> {
  let held: Buffer[] = [];
  let size = 0;
  let room: Promise<void> | undefined;
  for await (const bytes of result) {
    held.push(bytes);
    size += bytes.length;
    if (size < PIECE_BYTES) continue;
    await room;
    room = new Promise((resolve) => (onRoom = resolve));
    post({ kind: 'piece', output, bytes: Buffer.concat(held) });
    [held, size] = [[], 0];
  }
  await room;
  return { kind: 'end', output, bytes: Buffer.concat(held) };
}

async function tableOf(query: PreparedQuery, warnings: string[]): Promise<Table> {
  const variables = query.form === 'graph' ? ['subject', 'predicate', 'object'] : query.variables;
  const table: Table = { variables, rows: [], isCut: false, warnings };
  let characters = 0;
  for await (const batch of query.rows())
    for (const row of batch) {
      characters += row.reduce((sum, term) => sum + 1 + (term?.length ?? 0), 0);
      if (table.rows.length === TABLE_ROWS || characters > TABLE_CHARACTERS) return { ...table, isCut: true };
      table.rows.push(row);
    }
  return table;
}
