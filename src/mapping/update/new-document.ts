import { getOrAdd, toArray } from '../../base/collections.js';
import { asDocument, toValue } from '../../bson/literal.js';
import { entriesOf, entryAt, setEntry, storedAt } from '../../bson/paths.js';
import { elementsOf, sameValue, T, type Value } from '../../bson/read.js';
import { arrayValue } from '../../bson/write.js';
import { SKIPPED } from '../reshape/step.js';
import { isJsonLdMap, kindsOf, publishedWithin, variantOf, type ObjectRule } from '../rules/definition.js';
import type { BoundClass } from '../shape.js';

const needsFinishing = new WeakMap<ObjectRule, boolean>();

/**
 * A draft as a document of its own: with its defaults, and without the marks of skipped values. If it replaces a stored
 * document, it gets only the defaults that this one holds.
 */
export function asNewDocument(writers: readonly BoundClass[], draft: Buffer, replaced?: Buffer): Buffer {
  for (const { definition } of writers) {
    const rule = definition?.object;
    if (!rule || !getOrAdd(needsFinishing, rule, () => hasDefaultsOrSkips(rule))) continue;
    draft = finished(rule, toValue(withoutSkipped(asDocument(draft))), replaced && [asDocument(replaced)]).bytes;
  }
  return draft;
}

function hasDefaultsOrSkips({ fields }: ObjectRule): boolean {
  const objects = [...publishedWithin(fields)].flatMap(({ object }) => (object ? kindsOf(object) : []));
  return [fields, ...objects.map((object) => object.fields)]
    .flat()
    .some((field) => field.default ?? field.intake?.skipsMisfits);
}

function withoutSkipped(value: Value): unknown {
  if (value.type === T.array) return elementsOf(value.bytes).map(withoutSkipped);
  if (value.type !== T.document) return value;
  const entries = elementsOf(value.bytes).filter(({ type }) => type !== SKIPPED.type);
  return new Map(entries.map((entry) => [entry.key, withoutSkipped(entry)]));
}

/** `replaced` is absent for a new document. Otherwise it holds the stored value in the same place, if there is one. */
function finished(base: ObjectRule, value: Value, replaced?: (Value | undefined)[]): Value {
  const inside = (path: string[]) => replaced?.map((old) => old && toArray(entryAt(old, path)).map(toValue)[0]);
  if (value.type === T.array)
    return arrayValue(elementsOf(value.bytes).map((item) => finished(base, item, inside([item.key]))));
  if (value.type !== T.document) return value;
  const rule = base.variants[variantOf(base, value.bytes)]?.object ?? base;
  for (const { path, object, default: fallback, term } of rule.fields) {
    if (!path) continue;
    const stated = storedAt(value.bytes, path);
    const isHeld = inside(path)?.every((old) => old && fallback && sameValue(old, fallback)) ?? true;
    const inner = object && stated && !isJsonLdMap({ term }) ? finished(object, stated, inside(path)) : undefined;
    const next = stated ? inner : isHeld && fallback;
    if (!next) continue;
    const entries = entriesOf(value.bytes);
    if (path.length > 0) setEntry(entries, path, next);
    value = path.length > 0 ? toValue(entries) : next;
  }
  return value;
}
