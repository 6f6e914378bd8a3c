import { BadValue } from '../base/errors.js';
import { asDocument, toValue } from './literal.js';
import { elementsOf, fieldOf, T, type Value } from './read.js';

/** An object that is being put together. Its entries are encoded values, arrays and further such objects. */
export type Entries = Map<string, unknown>;

/** What stands at a path of an object, encoded or not. */
export function entryAt(object: unknown, path: readonly string[]): unknown {
  for (const step of path) {
    if (object instanceof Map) object = object.get(step);
    else if (Array.isArray(object)) object = object[Number(step)];
    else object = object === undefined ? undefined : childOf(toValue(object), step);
  }
  return object;
}

export function storedAt(object: Buffer, path: readonly string[]): Value | undefined {
  let value = path.length === 0 ? asDocument(object) : fieldOf(object, path[0]);
  for (let step = 1; value && step < path.length; step++) value = childOf(value, path[step]);
  return value;
}

function childOf({ type, bytes }: Value, key: string): Value | undefined {
  return type === T.document || type === T.array ? fieldOf(bytes, key) : undefined;
}

/** Sets the value at a path, or removes it if `value` is undefined. Objects on the way are created or decoded. */
export function setEntry(object: Entries, [key, ...rest]: readonly string[], value: unknown): void {
  if (rest.length === 0) return void (value === undefined ? object.delete(key) : object.set(key, value));
  let inner = object.get(key);
  if (!(inner instanceof Map)) {
    const known = inner === undefined ? undefined : toValue(inner);
    if (value === undefined && known?.type !== T.document) return;
    if (known && known.type !== T.document && known.type !== T.null)
      throw new BadValue(`it is no object, so it cannot hold ${rest.join('.')}. Mend the value, or the path.`).within(
        key,
      );
    object.set(key, (inner = known?.type === T.document ? entriesOf(known.bytes) : new Map()));
  }
  setEntry(inner as Entries, rest, value);
}

export function entriesOf(document: Buffer): Entries {
  return new Map(elementsOf(document).map((element) => [element.key, element]));
}

/** Whether a path is `start`, or lies below it. */
export function startsWith(path: readonly string[], start: readonly string[]): boolean {
  return start.every((key, index) => key === path[index]);
}

/** A path in dotted form, with one more key. */
export function dotted(path: string, key: string): string {
  return path ? `${path}.${key}` : key;
}
