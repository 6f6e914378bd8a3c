import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { parentPort, Worker } from 'node:worker_threads';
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
  /** How many setups it has yet to confirm. */
  unconfirmed: number;
  waiting: { resolve: (result: R) => void; reject: (error: unknown) => void }[];
}

/** Threads that run one module's `serve` function. */
export class WorkerPool<Task, Result> {
  private readonly threads: Thread<Result>[] = [];
  private failure?: Error;

  constructor(
    /** An entry of scripts/build.js. */
    private readonly module: 'dump-worker' | 'load-worker' | 'parser-worker',
    /** Without one, the threads only load their code, until `use` is called. */
    private setup: unknown,
    readonly size: number,
  ) {}

  start(): void {
    // An application's bundle leaves the threads' files behind, and its caller then works alone.
    if (this.threads.length < this.size && existsSync(this.file))
      while (this.threads.length < this.size) this.threads.push(this.startThread());
  }

  /** Gives the threads another setup, for the tasks from now on. They keep the code that they have compiled. */
  use(setup: unknown): void {
    this.setup = setup;
    for (const thread of this.threads) this.sendSetup(thread);
  }

  /** Whether a thread would soon take a task. The first call starts them; until they are ready, the caller works alone. */
  hasRoom(): boolean {
    if (this.failure) throw this.failure;
    this.start();
    return this.threads.some(({ unconfirmed, waiting }) => unconfirmed === 0 && waiting.length < QUEUE_LENGTH);
  }

  /** Gives a task to the least busy thread. Call it only after `hasRoom` has returned true. */
  run(task: Task, transfer: ArrayBufferLike[]): Promise<Result> {
    const thread = this.threads
      .filter(({ unconfirmed }) => unconfirmed === 0)
      .reduce((a, b) => (b.waiting.length < a.waiting.length ? b : a));
    return new Promise((resolve, reject) => {
      thread.waiting.push({ resolve, reject });
      thread.worker.postMessage({ task }, transfer as ArrayBuffer[]);
    });
  }

  async close(): Promise<void> {
    await Promise.all(this.threads.splice(0).map(({ worker }) => worker.terminate()));
  }

  private get file(): URL | '' {
    return threadFile(this.module);
  }

  private sendSetup(thread: Thread<Result>): void {
    thread.unconfirmed++;
    thread.worker.postMessage({ setup: this.setup });
  }

  private startThread(): Thread<Result> {
    const worker = new Worker(this.file, { execArgv: [] });
    const thread: Thread<Result> = { worker, unconfirmed: 0, waiting: [] };
    if (this.setup !== undefined) this.sendSetup(thread);
    worker.on('message', (reply: Reply<Result> | typeof READY) => {
      if (reply === READY) return void thread.unconfirmed--;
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
  let handler: ReturnType<typeof prepare>;
  let turn = Promise.resolve();
  port.on('message', (message: { setup: Setup } | { task: Task }) => {
    turn = turn.then(async () => {
      if ('setup' in message) {
        // A setup that fails is reported with each task.
        await (handler = prepare(message.setup)).catch(() => undefined);
        return port.postMessage(READY);
      }
      try {
        const result = await (await handler)(message.task);
        port.postMessage({ result }, buffersOf(result) as ArrayBuffer[]);
      } catch (error) {
        const code = error instanceof MjldError ? error.code : undefined;
        port.postMessage({ failure: { code, message: messageOf(error), stack: (error as Error).stack } });
      }
    });
  });
}
