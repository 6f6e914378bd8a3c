import { randomUUID } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { asBuffer } from '../../base/bytes.js';
import { Documents, type DocumentParts } from '../../bson/documents.js';
import type { Value } from '../../bson/read.js';
import type { LiveSource } from '../../mongo/read/live-source.js';
import type { DocumentRun } from '../../mongo/read/source.js';
import type { BatchRequest } from './messages.js';

/** A command that is still on its way cannot be killed, so it is looked for again after this long. */
const KILL_AGAIN_MS = 200;
const MOST_KILLS = 3;
/** MongoDB's own limit comes a little after the query's, so that the client hears of the latter. */
const GRACE_MS = 500;

/** The cursors that the main thread holds for one query. */
export class QueryReads {
  private readonly comment = `mjld sparql ${randomUUID()}`;
  private readonly cursors = new Map<number, AsyncGenerator<DocumentRun>>();
  /** Whether a cursor was left before its end, when MongoDB may have been working on its next batch. */
  private hasAbandoned = false;

  constructor(
    private readonly source: LiveSource,
    /** In `performance.now()`. */
    private readonly deadline: number,
  ) {}

  async next({ cursor, open }: BatchRequest): Promise<DocumentParts | undefined> {
    if (open) {
      const { filter, pipeline, ...rest } = open.options;
      const options = { ...rest, filter: filter && withBuffer(filter), pipeline: pipeline?.map(withBuffer) };
      const maxTimeMS = Math.ceil(Math.max(0, this.deadline - performance.now())) + GRACE_MS;
      this.cursors.set(cursor, this.source.read(open.collection, options, { comment: this.comment, maxTimeMS }));
    }
    const step = await this.cursors.get(cursor)?.next();
    if (!step || step.done) return void this.cursors.delete(cursor);
    const { documents } = step.value;
    return (documents instanceof Documents ? documents : Documents.of([...documents])).toParts();
  }

  async close(cursor: number): Promise<void> {
    const runs = this.cursors.get(cursor);
    this.cursors.delete(cursor);
    this.hasAbandoned ||= runs !== undefined;
    await runs?.return(undefined);
  }

  /** Closes every cursor, and kills what MongoDB is still doing for them. If that fails, their time limit ends it. */
  async stop(): Promise<void> {
    const closed = Promise.all([...this.cursors.keys()].map((cursor) => this.close(cursor))).then(() => true);
    for (let kills = 0; this.hasAbandoned && kills < MOST_KILLS; kills++) {
      await this.source.kill(this.comment).catch(() => undefined);
      if (await Promise.race([closed, setTimeout(KILL_AGAIN_MS, false, { ref: false })])) return;
    }
  }
}

/** A Buffer arrives from another thread as a plain Uint8Array. */
function withBuffer({ type, bytes }: Value): Value {
  return { type, bytes: asBuffer(bytes) };
}
