import { on } from 'node:events';
import { existsSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { errorCode, UsageError } from '../../base/errors.js';
import { abortable } from '../../base/hooks.js';
import { threadFile } from '../../base/workers.js';
import type { Settings } from '../../model/settings.js';
import type { Dataset } from '../data/dataset.js';
import { Problem } from '../http/problem.js';
import { Queue } from '../http/queue.js';
import type { SparqlSite } from '../options.js';
import type { FromThread, Outcome, Output, Question, ThreadSetup, ToThread } from './messages.js';
import { QueryReads } from './reads.js';

/** Each has its own heap, so more would break the server's memory bound. */
const THREADS = 2;
/** The megabytes that the engine and the plan take before a query holds anything. */
const ENGINE_MEMORY = 48;
/** The megabytes for short-lived objects. Rows are such, and with less room they would be copied more often. */
const YOUNG_MEMORY = 96;

interface Thread {
  worker: Worker;
  /** The one whose catalog it has. */
  dataset?: Dataset;
}

/** Takes a piece of a result, and resolves when there is room for another. */
export type PieceWriter = (output: Output, bytes: Uint8Array) => Promise<void>;

/** The threads that run queries. A query is stopped by ending its thread, since a regular expression hears no signal. */
export class QueryThreads {
  private readonly file = threadFile('sparql-worker');
  private readonly turns = new Queue(() => THREADS);
  private readonly idle: Thread[] = [];
  private readonly closing = new AbortController();
  /** The queries that run, and the clearing up after them. */
  private readonly unfinished = new Set<Promise<unknown>>();

  constructor(
    private readonly settings: Settings,
    private readonly site: SparqlSite,
    private readonly maxWait: number,
  ) {
    if (!existsSync(this.file))
      throw new UsageError("--sparql needs mjld's own files. Leave mjld out of your application's bundle.");
    this.idle.push(this.start());
  }

  /** Runs a query in its turn. It stops if `left` is aborted, which says that the client has gone. */
  async run(question: Question, dataset: Dataset, left: AbortSignal, write: PieceWriter): Promise<Outcome> {
    if (!(await this.turns.take(1, performance.now() + this.maxWait * 1000)))
      throw new Problem(503, 'the server is busy with other queries. Try again soon.', {
        headers: { 'Retry-After': '5' },
      });
    const { queryTimeout } = this.site;
    const stop = new AbortController();
    const stopOnClose = (): void => stop.abort(new Problem(503, 'the query was stopped.'));
    const timer = setTimeout(
      () => stop.abort(new Problem(503, `the query took longer than the limit of ${queryTimeout} s. Narrow it.`)),
      queryTimeout * 1000,
    );
    const causes = [left, this.closing.signal];
    for (const signal of causes) signal.addEventListener('abort', stopOnClose);
    if (causes.some(({ aborted }) => aborted)) stopOnClose();
    try {
      return await this.track(this.runInThread(question, dataset, stop, write));
    } finally {
      clearTimeout(timer);
      for (const signal of causes) signal.removeEventListener('abort', stopOnClose);
      this.turns.release(1);
    }
  }

  async close(): Promise<void> {
    this.closing.abort();
    while (this.unfinished.size > 0) await Promise.allSettled(this.unfinished);
    await Promise.all(this.idle.splice(0).map(({ worker }) => worker.terminate()));
  }

  private async runInThread(
    question: Question,
    dataset: Dataset,
    stop: AbortController,
    write: PieceWriter,
  ): Promise<Outcome> {
    const { signal } = stop;
    signal.throwIfAborted();
    const reads = new QueryReads(dataset.source, performance.now() + this.site.queryTimeout * 1000);
    const statistics = await abortable(dataset.statistics(), signal);
    const thread = this.idle.pop() ?? this.start();
    const { worker } = thread;
    const post = (message: ToThread, transfer?: ArrayBuffer[]): void => {
      // The thread may be at another query by now.
      if (!signal.aborted) worker.postMessage(message, transfer);
    };
    const fail = (error: unknown): void => stop.abort(error);
    try {
      const collections = dataset.source.collections.map(({ name, kind, options: { collation } }) => ({
        name,
        kind,
        options: { collation },
      }));
      const catalog = thread.dataset === dataset ? undefined : dataset.plan.catalog;
      thread.dataset = dataset;
      post({ kind: 'task', task: { ...question, statistics, collections, catalog } });
      for await (const [message] of on(worker, 'message', { signal }) as AsyncIterable<[FromThread]>) {
        if (message.kind === 'read') {
          const { cursor } = message;
          reads
            .next(message)
            .then((documents) => post({ kind: 'batch', cursor, documents }, documents && [documents.bytes.buffer]))
            .catch(fail);
        } else if (message.kind === 'close') reads.close(message.cursor).catch(fail);
        else if (message.kind === 'piece')
          write(message.output, message.bytes).then(() => post({ kind: 'room' }), fail);
        else if (message.kind === 'warning') dataset.warn(message.code, message.message);
        else {
          this.idle.push(thread);
          return message;
        }
      }
      throw new Error('the thread of a query ended without an outcome');
    } catch (error) {
      await worker.terminate();
      if (!this.closing.signal.aborted && this.idle.length === 0) this.idle.push(this.start());
      if (errorCode(error) === 'ERR_WORKER_OUT_OF_MEMORY')
        throw new Problem(
          503,
          `the query needs more than the limit of ${this.site.queryMemory} MB of memory. Narrow it.`,
        );
      throw signal.aborted ? signal.reason : error;
    } finally {
      stop.abort();
      void this.track(reads.stop());
    }
  }

  private track<T>(work: Promise<T>): Promise<T> {
    const tracked = work.finally(() => this.unfinished.delete(tracked));
    this.unfinished.add(tracked);
    return tracked;
  }

  private start(): Thread {
    const { defaultGraph, queryMemory } = this.site;
    const worker = new Worker(this.file, {
      workerData: { settings: this.settings, defaultGraph, queryMemory } satisfies ThreadSetup,
      execArgv: [],
      resourceLimits: { maxOldGenerationSizeMb: queryMemory + ENGINE_MEMORY, maxYoungGenerationSizeMb: YOUNG_MEMORY },
    });
    const thread = { worker };
    // A thread that fails while it is idle is dropped. If its successor fails too, a query reports that.
    worker.on('error', () => this.idle.includes(thread) && this.idle.splice(this.idle.indexOf(thread), 1));
    worker.unref();
    return thread;
  }
}
