import { setImmediate } from 'node:timers/promises';

/** Makes each call of `work` wait until the one before has ended. */
export function inTurn<T, R>(work: (input: T) => Promise<R>): (input: T) => Promise<R> {
  let turn: Promise<unknown> = Promise.resolve();
  return (input) => {
    const result = turn.then(() => work(input));
    turn = result.catch(() => undefined);
    return result;
  };
}

/** Runs up to `width` jobs at once, and yields their results in the order of their inputs. */
export async function* mapInOrder<T, R>(
  inputs: AsyncIterable<T> | Iterable<T>,
  width: number,
  job: (input: T) => Promise<R>,
): AsyncGenerator<R> {
  const running: Promise<R>[] = [];
  try {
    for await (const input of inputs) {
      const result = job(input);
      // The failure is raised when its turn comes; until then it must not count as unhandled.
      result.catch(() => undefined);
      running.push(result);
      if (running.length >= width) yield await running.shift()!;
    }
    for (let result; (result = running.shift());) yield await result;
  } finally {
    await Promise.allSettled(running);
  }
}

/** Prepares the next item while the caller waits for something else, such as the write of the previous item. */
export async function* readAhead<T>(items: AsyncGenerator<T>): AsyncGenerator<T> {
  let next = items.next();
  try {
    for (let current; !(current = await next).done;) {
      // The delay lets the caller start its write before the work on the next item takes the thread.
      next = setImmediate().then(() => items.next());
      next.catch(() => undefined);
      yield current.value;
    }
  } finally {
    await next.catch(() => undefined);
    await items.return(undefined);
  }
}
