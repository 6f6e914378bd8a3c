import { pushTo } from '../../base/collections.js';
import { dotted, entriesOf, entryAt, setEntry, type Entries } from '../../bson/paths.js';
import { elementsOf, fieldOf, holdsFields, sameValue, T, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import type { Hiding } from '../../mapping/published/shown.js';
import type { Filter } from '../../mapping/rules/filter.js';
import { Problem } from '../http/problem.js';

/* A client sees a part of a document and sends that part back, changed. This puts it over the whole. */

/** The equalities of the filters on embedded objects, by their path, which a new object there must have. */
export type Completions = Map<string, Filter['equalities']>;

export class Overlay {
  constructor(
    private readonly hiding: Hiding,
    private readonly completions: Completions,
  ) {}

  /** What is to be stored where `stored` is, and the client gives `given`. */
  apply(stored: Value | undefined, given: Value | undefined, path: string): unknown {
    const shown = stored && this.hiding.shownPart(stored);
    if (shown && given ? fingerprintOf(shown) === fingerprintOf(given) : shown === given) return stored;
    const isOpen = stored && shown && !this.hiding.isWhole(stored);
    if (given?.type === T.array)
      return this.array(
        isOpen && stored.type === T.array ? elementsOf(stored.bytes) : this.replaced(stored, path),
        elementsOf(given.bytes),
        path,
      );
    if (isOpen && stored.type === T.document && (!given || given.type === T.document || given.type === T.null)) {
      const object = this.object(stored, given?.type === T.document ? given : undefined, path);
      return object.size > 0 || given?.type === T.document ? object : given;
    }
    if (isOpen && stored.type === T.array && (!given || given.type === T.null)) {
      const hidden = this.array(elementsOf(stored.bytes), [], path);
      return hidden.length > 0 ? hidden : given;
    }
    this.replaced(stored, path);
    return given?.type === T.document ? this.object(undefined, given, path) : given;
  }

  /** An object that the model withholds cannot give way to a value without being lost. */
  private replaced(stored: Value | undefined, path: string): [] {
    if (stored && holdsFields(stored.type) && !this.hiding.shownPart(stored))
      throw Problem.ofField(409, path, 'it cannot be set here. Mend this document in the database.');
    return [];
  }

  private object(stored: Value | undefined, given: Value | undefined, path: string): Entries {
    const [olds, news] = [stored, given].map((side) =>
      side ? (entriesOf(side.bytes) as Map<string, Value>) : new Map<string, Value>(),
    );
    const entries: Entries = new Map();
    for (const key of new Set([...olds.keys(), ...news.keys()])) {
      const value = this.apply(olds.get(key), news.get(key), path ? `${path}.${key}` : key);
      if (value !== undefined) entries.set(key, value);
    }
    for (const [key, value] of (!stored && this.completions.get(path)) || [])
      if (entryAt(entries, key) === undefined) setEntry(entries, key, value);
    return entries;
  }

  /** An item is known again by what it shows, else by its key, else by its place among as many others. Hidden ones stay. */
  private array(olds: Value[], items: Value[], path: string): unknown[] {
    const shown = new Map(olds.map((old) => [old, this.hiding.shownPart(old)]));
    const left = new Set(olds.filter((old) => shown.get(old)));
    const partners = new Map<Value, Value>();
    const pairBy = (nameOf: (value: Value) => string | undefined): void => {
      const named = new Map<string | undefined, Value[]>();
      for (const old of [...left].reverse()) pushTo(named, nameOf(shown.get(old)!), old);
      for (const item of items.filter((own) => !partners.has(own))) {
        const name = nameOf(item);
        const old = name === undefined ? undefined : named.get(name)?.pop();
        if (old && left.delete(old)) partners.set(item, old);
      }
    };
    const keyOf = ({ type, bytes }: Value): string | undefined => {
      const key = type === T.document ? (fieldOf(bytes, '_id') ?? fieldOf(bytes, '@id')) : undefined;
      return key && fingerprintOf(key);
    };
    pairBy(fingerprintOf);
    pairBy(keyOf);
    if (left.size === items.length - partners.size)
      pairBy((value) => (keyOf(value) === undefined ? String(value.type) : undefined));
    const next = items.map((item) => this.apply(partners.get(item), item, path));
    olds.forEach((old, index) => shown.get(old) || next.splice(index, 0, old));
    return next;
  }
}

/** Equal for values that differ only in the order of keys and the types of numbers, which JSON does not keep. */
export function fingerprintOf(value: Value): string {
  if (value.type !== T.document && value.type !== T.array) return JSON.stringify(sortKey(value));
  const entries = elementsOf(value.bytes).map((entry) => `${JSON.stringify(entry.key)}:${fingerprintOf(entry)}`);
  return value.type === T.array ? `[${entries.join()}]` : `{${entries.sort().join()}}`;
}

/** The path at which `a` says something that `b` does not. */
export function firstDifference(a: Value, b: Value | undefined, path: string): string | undefined {
  if (b && sameValue(a, b)) return undefined;
  if (!b || a.type !== b.type || (a.type !== T.document && a.type !== T.array))
    return b && sortKey(a) === sortKey(b) ? undefined : path;
  const [ours, theirs] = [elementsOf(a.bytes), entriesOf(b.bytes) as Map<string, Value>];
  for (const entry of ours) {
    const below = a.type === T.array ? path : dotted(path, entry.key);
    const difference = firstDifference(entry, theirs.get(entry.key), below);
    if (difference !== undefined) return difference;
  }
  return undefined;
}

/** RFC 7396. */
export function mergePatch(target: Value | undefined, patch: Value): unknown {
  if (patch.type !== T.document) return patch;
  const entries = target?.type === T.document ? entriesOf(target.bytes) : new Map();
  for (const entry of elementsOf(patch.bytes)) {
    if (entry.type === T.null) entries.delete(entry.key);
    else entries.set(entry.key, mergePatch(entries.get(entry.key), entry));
  }
  return entries;
}
