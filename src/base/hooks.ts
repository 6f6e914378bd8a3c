import { setMaxListeners } from 'node:events';
import { setImmediate } from 'node:timers/promises';

export interface Progress {
  /** What the run is doing, such as `reading` or `writing`. */
  phase: string;
  unit: 'documents' | 'bytes' | 'quads' | 'blocks';
  done: number;
  /** An estimate; absent when it cannot be known, as on a pipe. */
  total?: number;
}

export interface Warning {
  code: string;
  message: string;
}

/** How the library talks to its caller: it never prints. */
export interface Hooks {
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
  onWarning?: (warning: Warning) => void;
}

export type Warn = (code: string, message: string) => void;

const WARNINGS_PER_CODE = 100;

export interface Run {
  /** Passes each distinct warning on once. */
  warn: Warn;
  /** Returns the fields that every summary ends with. */
  closing(): { warnings: Warning[]; seconds: number };
}

export function startRun(hooks: Hooks): Run {
  const started = performance.now();
  const warnings: Warning[] = [];
  const warn: Warn = (code, message) => {
    const alike = warnings.filter((warning) => warning.code === code);
    if (alike.length > WARNINGS_PER_CODE || alike.some((warning) => warning.message === message)) return;
    if (alike.length === WARNINGS_PER_CODE) message = 'more warnings of this kind are not shown.';
    warnings.push({ code, message });
    hooks.onWarning?.({ code, message });
  };
  return { warn, closing: () => ({ warnings, seconds: (performance.now() - started) / 1000 }) };
}

/** The longest that synchronous work goes on without a turn of the event loop. */
const BREATH_MS = 2;
let lastBreath = 0;

/** Lets signals and timers run between stretches of synchronous work. */
export async function breathe(signal?: AbortSignal): Promise<void> {
  if (performance.now() - lastBreath > BREATH_MS) {
    await setImmediate();
    lastBreath = performance.now();
  }
  signal?.throwIfAborted();
}

/** Stops waiting when the signal fires; the work itself runs on and its outcome is ignored. */
export function abortable<T>(work: Promise<T>, signal?: AbortSignal): Promise<T> {
  if (!signal) return work;
  // Many requests wait at once, which Node would report as a leak.
  setMaxListeners(0, signal);
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort, { once: true });
    void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}
