/*
 * Processing a JSON-LD context is asynchronous, and mapping is not. So a shape that needs a new context throws Pending,
 * and the caller waits and maps the record again.
 */

export class Pending {
  constructor(
    readonly ready: Promise<void>,
    /** The cache entry. Holding it keeps the value from being collected. */
    readonly awaited: object,
  ) {}
}

/** Runs `work` until it no longer throws Pending. */
export async function settled<T>(work: () => T): Promise<T> {
  // One record may need more values than the cache keeps, and would otherwise start again for ever.
  const held: Pending[] = [];
  for (;;) {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof Pending)) throw error;
      held.push(error);
      await error.ready;
    }
  }
}

/** Caches asynchronous results. It keeps the latest `size` of them, and any other that a caller is waiting for. */
export class PendingCache<T> {
  readonly #entries = new Map<string, WeakRef<() => T>>();
  readonly #latest: object[] = [];
  #added = 0;
  readonly #collected = new FinalizationRegistry<string>((key) => {
    if (!this.#entries.get(key)?.deref()) this.#entries.delete(key);
  });

  constructor(private readonly size: number) {}

  /** Throws Pending until the value is there. */
  get(key: string, compute: () => Promise<T>): T {
    let entry = this.#entries.get(key)?.deref();
    if (!entry) {
      entry = this.#latest[this.#added++ % this.size] = start(compute);
      this.#entries.set(key, new WeakRef(entry));
      this.#collected.register(entry, key);
    }
    return entry();
  }
}

function start<T>(compute: () => Promise<T>): () => T {
  let outcome: { value: T } | { error: unknown } | undefined;
  const ready = compute().then(
    (value) => void (outcome = { value }),
    (error) => void (outcome = { error }),
  );
  return function entry(): T {
    if (!outcome) throw new Pending(ready, entry);
    if ('error' in outcome) throw outcome.error;
    return outcome.value;
  };
}
