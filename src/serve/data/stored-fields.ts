import type { Plan } from '../../mapping/plan.js';
import { defineField, type BoundClass, type Field, type Shape } from '../../mapping/shape.js';
import { resolveKey } from '../../mapping/compile/model-keys.js';
import { DECLARED } from '../../mapping/traits.js';
import { holdsObjects } from '../../model/model.js';
import type { DeclaredType, ScalarType } from '../../values/types.js';
import { isStoredMap, storedModel, storedPath } from './shown.js';

/** A published field that holds plain values, or any keys at all. */
export interface StoredField {
  /** From the document down. */
  path: string[];
  field: Field;
  /** Whether every path below it is published too. */
  isOpen: boolean;
}

/** The fields that a list can be filtered on. */
export function storedFields(plan: Plan, bound: BoundClass): StoredField[] {
  const inside = (shape: Shape, above: string[], seen: Shape[]): StoredField[] =>
    [shape, ...shape.variants]
      .flatMap(({ declared }) => declared)
      .flatMap((field) => {
        const own = storedPath(field);
        if (!own) return [];
        const path = [...above, ...own];
        const model = storedModel(field);
        const inner = field.inner();
        const hasFields = model !== undefined && holdsObjects(model) && !isStoredMap(field);
        const isOpen = isStoredMap(field) || (hasFields ? inner.isOpen : model?.type === 'Mixed' && !model.ref);
        const below = hasFields && !seen.includes(inner) ? inside(inner, path, [...seen, inner]) : [];
        return [...(isOpen || !hasFields ? [{ path, field, isOpen }] : []), ...below];
      });
  const plain = (path: string[], type?: ScalarType): Field =>
    defineField(path.join('.'), DECLARED, { type, inner: () => plan.direct });
  const all = plan
    .familyOf(bound)
    .flatMap(({ shape, template }) => [
      ...inside(shape, [], []),
      ...template.keys.map(({ path, type }) => ({ path, field: plain(path, type), isOpen: false })),
      ...(shape.isOpen ? [{ path: [], field: plain([]), isOpen: true }] : []),
    ]);
  return [...new Map(all.toReversed().map((stored) => [stored.path.join('.'), stored])).values()].reverse();
}

/** The type that a field's plain values are stored as. A reference has that of its target's key. */
export function storedType(plan: Plan, field: Field): DeclaredType | undefined {
  const model = storedModel(field);
  if (model?.ref === undefined || model.refPath) return model?.refPath ? undefined : (model?.type ?? field.type);
  const target = plan.classNamed(model.ref);
  return model.foreignField === undefined
    ? target.template.keyType
    : resolveKey(model.foreignField, target.model, '').type;
}
