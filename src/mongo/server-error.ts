import { setTimeout } from 'node:timers/promises';
import { errorCode, messageOf, MjldError } from '../base/errors.js';
import { abortable, type Warn } from '../base/hooks.js';
import { maskSecrets } from './address.js';

/** Codes after which the same request may succeed: elections, shutdowns, network faults, lost cursors and sessions. */
const TRANSIENT_CODES = new Set([
  6, 7, 43, 63, 89, 91, 112, 133, 134, 150, 175, 189, 202, 206, 237, 246, 262, 384, 407, 462, 9001, 10107, 11600, 11601,
  11602, 13388, 13435, 13436, 16500,
]);
/** A server that sets one of these knows better than any list of codes. */
const TRANSIENT_LABELS = [
  'RetryableWriteError',
  'RetryableError',
  'TransientTransactionError',
  'ResumableChangeStreamError',
];
const TRANSIENT_NAMES = /^Mongo(Network|NetworkTimeout|ServerSelection|PoolCleared|ExpiredSession)Error$|^PoolCleared/;

const MAX_ATTEMPTS = 15;
const MAX_PAUSE_MS = 4_000;
const DEFAULT_RETRY_SECONDS = 30;

export function isTransient(error: unknown): boolean {
  const { errorLabels = [] } = (error ?? {}) as { errorLabels?: string[] };
  if (errorLabels.some((label) => TRANSIENT_LABELS.includes(label))) return true;
  if (TRANSIENT_CODES.has(errorCode(error) as number)) return !isCappedSnapshot(error);
  return error instanceof Error && TRANSIENT_NAMES.test(error.name);
}

/** A capped collection refuses a snapshot with the same code as a snapshot that is not ready yet. */
function isCappedSnapshot(error: unknown): boolean {
  return errorCode(error) === 246 && /capped/.test(messageOf(error));
}

/** An error that came inside a reply, as the driver would have thrown it. */
export function replyError({ errmsg, code }: { errmsg: string; code: number }, errorLabels?: string[]): Error {
  return Object.assign(new Error(errmsg), { name: 'MongoServerError', code, errorLabels });
}

export function isDriverError(error: unknown): boolean {
  return error instanceof Error && /^(Mongo|PoolCleared|BSON)/.test(error.name);
}

/** `action` reads on from "cannot", as in "read shop.orders". */
export function serverError(action: string, cause: unknown): unknown {
  if (cause instanceof MjldError || !(isDriverError(cause) || isTransient(cause))) return cause;
  return new MjldError('server', `cannot ${action}: ${explain(cause)}`, { cause });
}

function explain(error: unknown): string {
  const message = maskSecrets(messageOf(error)).split('\n')[0].slice(0, 300).replace(/\.$/, '');
  switch (errorCode(error)) {
    case 13:
      return /requires authentication/.test(message)
        ? 'the server requires authentication. Put a user and password in the connection string.'
        : 'this user is not authorized. Grant it the "read" role to dump, or "readWrite" to load.';
    case 18:
      return 'authentication failed. Check the user, the password and authSource in the connection string.';
    case 323:
      return `${message}. Connect without a strict Stable API.`;
    case 13297:
      return `${message}. MongoDB allows one spelling of a database's name: pass that to --db.`;
    case 239:
    case 286:
      return "the snapshot has expired. Raise the server's minSnapshotHistoryWindowInSeconds above the time that the dump takes.";
  }
  if (isCappedSnapshot(error)) return `${message}. Leave out --snapshot, or that collection.`;
  if (/certificate|self.signed|ssl|tls/i.test(message))
    return `${message}. Check tls and tlsCAFile in the connection string.`;
  return isTransient(error) ? `${message}. Check that the server is up, and the connection string.` : `${message}.`;
}

export interface RetryOptions {
  /** For how many seconds a failing server is tried again. Default 30. */
  retryFor?: number;
  signal?: AbortSignal;
}

/** What the faults of one kind of server mean. */
interface Faults {
  /** Whether the same request may succeed later. */
  mayPass(error: unknown): boolean;
  /** The error to give up with. */
  explained(error: unknown): unknown;
}

/** Bounded back-off for one activity. Progress starts the count again. */
export class Backoff {
  private attempts = 0;
  private since = 0;

  constructor(
    private readonly action: string,
    private readonly options: RetryOptions,
    private readonly warn: Warn,
    private readonly faults: Faults = { mayPass: isTransient, explained: (error) => serverError(action, error) },
  ) {}

  succeeded(): void {
    this.attempts = 0;
  }

  /** Waits before the next attempt, or throws if there should be none. */
  async failed(error: unknown): Promise<void> {
    const { signal, retryFor = DEFAULT_RETRY_SECONDS } = this.options;
    signal?.throwIfAborted();
    if (this.attempts === 0) this.since = Date.now();
    const attempts = Math.max(MAX_ATTEMPTS, (retryFor * 1000) / MAX_PAUSE_MS + 8);
    const isExhausted = Date.now() - this.since >= retryFor * 1000 || this.attempts >= attempts;
    if (!this.faults.mayPass(error) || isExhausted) throw this.faults.explained(error);
    if (this.attempts === 0) this.warn('retry', `trying again to ${this.action}: ${maskSecrets(messageOf(error))}`);
    await setTimeout(Math.min(MAX_PAUSE_MS, 25 * 2 ** this.attempts++), undefined, { signal });
  }

  /** Runs a request that is safe to repeat. */
  async run<T>(request: () => Promise<T>): Promise<T> {
    for (;;) {
      try {
        return await abortable(request(), this.options.signal);
      } catch (error) {
        await this.failed(error);
      }
    }
  }
}
