import { pushTo } from '../../base/collections.js';
import { elementsOf, fieldOf, keyBytesOf, sameValue, T, type Element, type Value } from '../../bson/read.js';
import { arrayValue, buildValue } from '../../bson/write.js';
import type { Field, Shape } from '../shape.js';

/* Merging and comparing values of which nothing is private. `update.ts` is for documents that may have private parts. */

/** Objects that stand for one value, and so are replaced whole. */
const WRAPPER_KEYS = ['@value', '@list', '@set'];

/** Sets what `stated` holds, down through embedded objects, and leaves the rest of `stored`. May throw Pending. */
export function mergeDocuments(stored: Buffer, stated: Buffer, shape: Shape): Buffer {
  return mergeEntries(stored, stated, (key, old, value) => mergeValues(old, value, shape.field(key))).bytes;
}

/** Whether two documents differ in nothing but the order of keys, and of the values of sets. */
export function isEquivalent(a: Buffer, b: Buffer, shape: Shape): boolean {
  return a.equals(b) || canonicalDocument(a, shape) === canonicalDocument(b, shape);
}

function mergeEntries(
  stored: Buffer,
  stated: Buffer,
  merge: (key: string, old: Value, value: Value) => Value,
  ignoresCase = false,
): Value {
  // By their bytes, since a key need not be valid text; a repeated key is matched occurrence by occurrence.
  const keyOf = (element: Element): string => keyBytesOf(element).toString('latin1');
  const nameOf = ignoresCase ? (element: Element): string => keyOf(element).toLowerCase() : keyOf;
  const additions = new Set(elementsOf(stated));
  const byKey = new Map<string, Element[]>();
  for (const element of additions) pushTo(byKey, nameOf(element), element);
  const merged = elementsOf(stored).map((old): [Element, Value] => {
    const value = byKey.get(nameOf(old))?.shift();
    if (value) additions.delete(value);
    return [old, !value || sameValue(old, value) ? old : merge(old.key, old, value)];
  });
  return buildValue((out) => {
    const start = out.open();
    for (const [old, value] of merged) out.setType(out.key(keyBytesOf(old)), out.value(value));
    for (const { encoded } of additions) out.copy(encoded);
    out.close(start);
    return T.document;
  });
}

export function mergeValues(old: Value, value: Value, field: Field, isInMap = false): Value {
  if (onlyGrows(old, value, field, isInMap)) return unite(old, value, field);
  // The same graph in another order must change nothing, though the sets inside a list then come in another order.
  const mayBeSame = field.traits.keepsTriples && old.type === value.type;
  if (mayBeSame && canonical(old, field, isInMap) === canonical(value, field, isInMap)) return old;
  if (old.type !== T.document || value.type !== T.document || field.coercion === '@json') return value;
  if ([old, value].some(({ bytes }) => WRAPPER_KEYS.some((key) => fieldOf(bytes, key)))) return value;
  if (!field.map || isInMap) return mergeNodes(old, value, field);
  // RDF does not hold the keys of a plain index map, so its values are stated as one set.
  if (field.map === 'index' && field.indexKey === undefined)
    return indexedValues(old, field) === indexedValues(value, field) ? old : value;
  return mergeEntries(old.bytes, value.bytes, (_, a, b) => mergeValues(a, b, field, true), field.map === 'language');
}

/** A merge adds to the sets of an inferred model, and to a document's aliases. */
function onlyGrows(old: Value, value: Value, field: Field, isInMap: boolean): boolean {
  if (field.traits.keepsTriples)
    return (isInMap || field.container === 'set') && (old.type === T.array || value.type === T.array);
  return field.holdsAliases && field.depth !== 0 && field.container !== 'list' && old.type !== T.null;
}

/** An object with another IRI is another node, and replaces the stored one. */
function mergeNodes(old: Value, value: Value, field: Field): Value {
  const inner = field.inner();
  const [before, after] = [old, value].map(({ bytes }) =>
    fieldOf(bytes, inner.idField?.key ?? inner.template?.key ?? '@id'),
  );
  const isSameNode = before && after ? sameValue(before, after) : !after && !(before && field.traits.keepsTriples);
  return isSameNode ? { type: T.document, bytes: mergeDocuments(old.bytes, value.bytes, inner) } : value;
}

function indexedValues(map: Value, field: Field): string {
  const values = elementsOf(map.bytes).flatMap((entry) => (entry.type === T.array ? elementsOf(entry.bytes) : [entry]));
  return values
    .map((item) => canonical(item, field, true))
    .sort()
    .join();
}

/** Adds the items that are not there yet. Blank nodes that look alike are still several, so they are counted. */
function unite(old: Value, value: Value, field: Field): Value {
  const [items, stated] = [old, value].map((side): Value[] =>
    side.type === T.array ? elementsOf(side.bytes) : [side],
  );
  const counts = new Map<string, number>();
  for (const form of items.map((item) => canonical(item, field, true))) counts.set(form, (counts.get(form) ?? 0) + 1);
  const missing = stated.filter((item) => {
    const form = canonical(item, field, true);
    const left = counts.get(form) ?? 0;
    counts.set(form, left - 1);
    return left <= 0;
  });
  return missing.length === 0 && (old.type === T.array || value.type !== T.array)
    ? old
    : arrayValue([...items, ...missing]);
}

function canonicalDocument(bytes: Buffer, shape: Shape): string {
  return sortedEntries(bytes, (element) => canonical(element, shape.field(element.key), false));
}

function sortedEntries(bytes: Buffer, form: (element: Element) => string, ignoresCase = false): string {
  return `{${elementsOf(bytes)
    .map((element) => `${ignoresCase ? element.key.toLowerCase() : element.key}\0${form(element)}`)
    .sort()
    .join()}}`;
}

/** Text that is equal for values that say the same. `isItem` is true inside the field's own array or map. */
export function canonical(
  { type, bytes }: Value,
  field: Field,
  isItem = false,
  isSet = !isItem && isUnordered(field),
): string {
  if (type === T.array) {
    const items = elementsOf(bytes).map((item) => canonical(item, field, true));
    // A later load may have turned a field of single values into one of arrays.
    if (isSet && items.length === 1 && field.traits.keepsTriples) return items[0];
    return `[${(isSet ? items.sort() : items).join()}]`;
  }
  if (type !== T.document) return `${type}:${bytes.length}:${bytes.toString('latin1')}`;
  if ((field.map && !isItem) || WRAPPER_KEYS.some((key) => fieldOf(bytes, key))) {
    return sortedEntries(
      bytes,
      (element) => canonical(element, field, true, !field.traits.keepsBytes && element.key !== '@list'),
      field.map === 'language' && !field.traits.keepsBytes,
    );
  }
  return canonicalDocument(bytes, field.inner());
}

function isUnordered({ traits, container, coercion, role }: Field): boolean {
  return !traits.keepsBytes && role === 'value' && container !== 'list' && coercion !== '@json';
}
