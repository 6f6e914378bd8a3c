import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { parentPort, Worker, workerData } from 'node:worker_threads';
import { messageOf, MjldError, UsageError } from './errors.js';

/** Each thread has its own heap, so more than this would break the memory bound for little gain. */
const DEFAULT_MAX_JOBS = 4;

/** The tasks that may wait for one thread: enough that it is not idle while the main thread does a task itself. */
const QUEUE_LENGTH = 3;
const READY = 'ready';

export function chooseJobs(jobs: number | undefined): number {
  return jobs ?? Math.min(availableParallelism(), DEFAULT_MAX_JOBS);
}

/** The file of an entry of scripts/build.js. It does not exist if an application has bundled this library. */
export function threadFile(module: string): URL | '' {
  return import.meta.url ? new URL(`../bundle/${module}.js`, import.meta.url) : '';
}

type Reply<R> = { result: R } | { failure: { code?: string; message: string; stack?: string } };

interface Thread<R> {
  worker: Worker;
  isReady: boolean;
  waiting: { resolve: (result: R) => void; reject: (error: unknown) => void }[];
}

/** Threads that run one module's `serve` function. */
export class WorkerPool<Task, Result> {
  private readonly threads: Thread<Result>[] = [];
  private failure?: Error;

  constructor(
    /** An entry of scripts/build.js. */
    private readonly module: 'dump-worker' | 'load-worker' | 'parser-worker',
    private readonly setup: unknown,
    readonly size: number,
  ) {}

  /** Whether a thread would soon take a task. The first call starts them; until they are ready, the caller works alone. */
  hasRoom(): boolean {
    if (this.failure) throw this.failure;
    // An application's bundle leaves the threads' files behind, and its caller then works alone.
    if (this.size === 0 || (this.threads.length === 0 && !existsSync(this.file))) return false;
    while (this.threads.length < this.size) this.threads.push(this.start());
    return this.threads.some(({ isReady, waiting }) => isReady && waiting.length < QUEUE_LENGTH);
  }

  /** Gives a task to the least busy thread. Call it only after `hasRoom` has returned true. */
  run(task: Task, transfer: ArrayBufferLike[]): Promise<Result> {
    const thread = this.threads
      .filter(({ isReady }) => isReady)
      .reduce((a, b) => (b.waiting.length < a.waiting.length ? b : a));
    return new Promise((resolve, reject) => {
      thread.waiting.push({ resolve, reject });
      thread.worker.postMessage(task, transfer as ArrayBuffer[]);
    });
  }

  async close(): Promise<void> {
    await Promise.all(this.threads.splice(0).map(({ worker }) => worker.terminate()));
  }

  private get file(): URL | '' {
    return threadFile(this.module);
  }

  private start(): Thread<Result> {
    const worker = new Worker(this.file, { workerData: this.setup, execArgv: [] });
    const thread: Thread<Result> = { worker, isReady: false, waiting: [] };
    worker.on('message', (reply: Reply<Result> | typeof READY) => {
      if (reply === READY) return void (thread.isReady = true);
      const { resolve, reject } = thread.waiting.shift()!;
      if ('result' in reply) return resolve(reply.result);
      const { code, message, stack } = reply.failure;
      if (code === undefined) reject(Object.assign(new Error(message), { stack }));
      else reject(code === 'usage' ? new UsageError(message) : new MjldError(code, message));
    });
    worker.on('error', (error) => {
      this.failure = error;
      for (const { reject } of thread.waiting.splice(0)) reject(error);
    });
    return thread;
  }
}

/** The body of a worker module: answers tasks one at a time, in order. */
export function serve<Setup, Task, Result>(
  prepare: (setup: Setup) => Promise<(task: Task) => Promise<Result> | Result>,
  buffersOf: (result: Result) => ArrayBufferLike[],
): void {
  const port = parentPort;
  if (!port) throw new Error('this module runs only in a worker thread');
  const handler = prepare(workerData as Setup);
  let turn: Promise<unknown> = handler.catch(() => undefined).then(() => port.postMessage(READY));
  port.on('message', (task: Task) => {
    turn = turn.then(async () => {
      try {
        const result = await (await handler)(task);
        port.postMessage({ result }, buffersOf(result) as ArrayBuffer[]);
      } catch (error) {
        const code = error instanceof MjldError ? error.code : undefined;
        port.postMessage({ failure: { code, message: messageOf(error), stack: (error as Error).stack } });
      }
    });
  });
}
