import { toValue } from '../../bson/literal.js';
import { entriesOf, setEntry, storedAt, type Entries } from '../../bson/paths.js';
import { elementsOf, fieldOf, sameValue, T, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { documentValue } from '../../bson/write.js';
import { isOfClass, type BoundClass, type Field, type Shape } from '../shape.js';
import { isEquivalentValue, mergeDocuments } from './merge.js';

/** A stored document with the fields that its classes publish set to those of a draft. Its other fields stay. */
export function mirrorDocument(classes: readonly BoundClass[], stored: Buffer, draft: Buffer): Buffer {
  const own = classes.filter((bound) => isOfClass(bound, stored) || isOfClass(bound, draft));
  const next = mirrorObject(
    own.length > 0 ? own.map(({ shape }) => shape) : [classes[0].shape],
    stored,
    draft,
    classes[0].isInferred,
  );
  next.set('_id', fieldOf(stored, '_id'));
  // It leaves a class that the draft is not of, as when a ferry has become a plain boat.
  for (const { filters = [] } of own.filter((bound) => !isOfClass(bound, draft)))
    for (const [path] of filters.flatMap(({ equalities }) => equalities))
      if (!storedAt(draft, path)) setEntry(next, path, undefined);
  return toValue(next).bytes;
}

/** Under an inferred model, a key that follows the direct mapping was added by hand. */
function mirrorObject(shapes: readonly Shape[], stored: Buffer, draft: Buffer, isInferred = false): Entries {
  const next = entriesOf(mergeDocuments(stored, draft, shapes[0]));
  const mirror = (field: Field, path: readonly string[]): void => {
    if (field.role !== 'value' && field.role !== 'id') return;
    if (path.length === 0) return field.inner().declared.forEach((flat) => flat.path && mirror(flat, flat.path));
    const value = storedAt(draft, path);
    setEntry(next, path, value && mirrorValue(field, storedAt(stored, path), value));
    // Untagged text must not keep the language that its document named.
    for (const key of value ? (field.definition?.language?.keys ?? []) : [])
      if (key.op === 'path' && key.up === 0 && !storedAt(draft, key.path)) setEntry(next, key.path, undefined);
  };
  for (const shape of shapes) {
    for (const { key } of shape.isOpen ? elementsOf(stored) : []) {
      const field = shape.field(key);
      if (!field.definition && !(isInferred && field.traits.keepsBytes)) mirror(field, [key]);
    }
    for (const field of shape.declared) if (field.path ?? !field.definition) mirror(field, field.path ?? [field.key]);
  }
  return next;
}

function mirrorValue(field: Field, old: Value | undefined, value: Value): unknown {
  if (!old || isEquivalentValue(old, value, field)) return old ?? value;
  if (field.map === 'language' && !field.traits.keepsBytes && old.type === T.document && value.type === T.document) {
    // A language keeps the key under which it is stored.
    const stored = new Map(elementsOf(old.bytes).map(({ key }) => [key.toLowerCase(), key]));
    return documentValue(
      elementsOf(value.bytes).map((entry) => [stored.get(entry.key.toLowerCase()) ?? entry.key, entry]),
    );
  }
  const { declared, variants, isOpen } = field.inner();
  if (field.map || field.coercion === '@json' || (isOpen && declared.length === 0) || old.type !== value.type)
    return value;
  const mirrored = (from: Value, to: Value): unknown =>
    from.type === T.document && to.type === T.document
      ? mirrorObject([field.inner(), ...variants], from.bytes, to.bytes)
      : to;
  return old.type === T.array
    ? carryOver(field, elementsOf(old.bytes), elementsOf(value.bytes), mirrored)
    : mirrored(old, value);
}

/**
 * The new items of an array of objects, with the private parts of the old ones. An item is known again by its published
 * fields, else by its key, else by its place among as many others. Those that `@where` hides stay.
 */
function carryOver(
  field: Field,
  olds: Value[],
  items: Value[],
  mirrored: (old: Value, item: Value) => unknown,
): unknown[] {
  const { filters: [filter] = [], template } = field.definition?.object ?? {};
  const hidden = olds.filter((old) => old.type === T.document && filter?.matches(old.bytes) === false);
  const left = new Set(olds.filter((old) => old.type === T.document && !hidden.includes(old)));
  const partners = new Map<Value, Value>();
  const pairBy = (isSame: (old: Value, item: Value) => boolean): void => {
    for (const item of items.filter((own) => own.type === T.document && !partners.has(own))) {
      const old =
        left.size <= MOST_COMPARED ? [...left].find((candidate) => isSame(candidate, item)) : olds[items.indexOf(item)];
      if (old && isSame(old, item) && left.delete(old)) partners.set(item, old);
    }
  };
  const ownKeys = template?.keys.filter(({ op, up }) => op === 'path' && up === 0) ?? [];
  const keys = [...ownKeys.map(({ path }) => path), [field.inner().idField?.key ?? '_id']];
  const keysOf = (item: Value): string =>
    keys.map((path) => (storedAt(item.bytes, path) ? sortKey(storedAt(item.bytes, path)!) : '')).join('');
  pairBy((old, item) => sameValue(toValue(mirrored(old, item)), old));
  pairBy((old, item) => keysOf(item) !== '' && keysOf(old) === keysOf(item));
  if (left.size === items.length - partners.size) pairBy((_, item) => keysOf(item) === '');
  const next = items.map((item) => (partners.has(item) ? mirrored(partners.get(item)!, item) : item));
  for (const item of hidden) next.splice(olds.indexOf(item), 0, item);
  return next;
}

/** In a longer array, an item is compared only with the one in its place. */
const MOST_COMPARED = 200;
