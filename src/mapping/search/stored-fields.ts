import { BadValue, quote } from '../../base/errors.js';
import { T, type Value } from '../../bson/read.js';
import { castText, readingsOf } from '../../values/readings.js';
import { isScalar, type DeclaredType, type ScalarType } from '../../values/types.js';
import type { Plan } from '../plan.js';
import { linkOf } from '../rules/definition.js';
import { defineField, isStoredMap, storedPath, type BoundClass, type Field, type Shape } from '../shape.js';
import { DECLARED } from '../traits.js';
import { anyOf, at, equalTo, type Condition } from './conditions.js';
import { withHexIds } from './field-search.js';

/** A published field that holds plain values, or any keys at all. */
export interface StoredField {
  /** From the document down. */
  path: string[];
  field: Field;
  /** Whether every path below it is published too. */
  isOpen: boolean;
}

/** The fields that the documents of a class, and of those that extend it, can be filtered on. */
export function storedFields(plan: Plan, bound: BoundClass): StoredField[] {
  const undeclared = (path: string[], type?: ScalarType): Field =>
    defineField(path.join('.'), DECLARED, { type, inner: () => plan.direct });
  const all = plan
    .familyOf(bound)
    .flatMap(({ shape, template }) => [
      ...fieldsIn(shape, [], []),
      ...template.storedKeys.map(({ path, type }) => ({ path, field: undeclared(path, type), isOpen: false })),
      ...(shape.isOpen ? [{ path: [], field: undeclared([]), isOpen: true }] : []),
    ]);
  return [...new Map(all.toReversed().map((stored) => [stored.path.join('.'), stored])).values()].reverse();
}

function fieldsIn(shape: Shape, above: string[], seen: Shape[]): StoredField[] {
  return [shape, ...shape.variants]
    .flatMap(({ declared }) => declared)
    .flatMap((field) => {
      const below = storedPath(field);
      if (!below) return [];
      const path = [...above, ...below];
      const { type } = field.definition ?? {};
      if (isStoredMap(field)) return [{ path, field, isOpen: true }];
      if (type !== 'Object') return [{ path, field, isOpen: type === 'Mixed' && !linkOf(field.definition) }];
      const inner = field.inner();
      const inside = seen.includes(inner) ? [] : fieldsIn(inner, path, [...seen, inner]);
      return inner.isOpen ? [{ path, field, isOpen: true }, ...inside] : inside;
    });
}

/** The type that a field's plain values are stored as. A reference has the type of its target's key. */
export function storedType({ definition, type }: Field): DeclaredType | undefined {
  const link = linkOf(definition);
  if (link) return link.classKey ? undefined : link.targets[0].key.type;
  return definition?.type ?? type;
}

/** The stored values that a user may mean by a text, such as that of a URL's query. Throws BadValue if there are none. */
export function valuesMeantBy(text: string, field: Field | undefined): Value[] {
  const type = field && storedType(field);
  if (!isScalar(type))
    return readingsOf(text)
      .filter((value) => value.type !== T.boolean || /^(true|false)$/.test(text))
      .filter((value) => value.type !== T.date || text.includes('-'));
  const value = castText(text, type);
  if (value) return [value];
  throw new BadValue(`${quote(text)} is no ${type}.`);
}

/** Selects the documents that may have one of some values at a path. A reference may be stored as hex text or in an object. */
export function holding(path: string[], values: Value[], field: Field | undefined): Condition {
  if (!linkOf(field?.definition)) return equalTo(path, values);
  return anyOf([equalTo(path, withHexIds(values)), at(path, { $type: 'object' })]);
}
