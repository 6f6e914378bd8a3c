import { elementsOf, holdsFields, isNumberType, T, type Value } from '../../bson/read.js';
import type { ViewOptions } from '../../model/settings.js';
import type { Field } from '../shape.js';

/** Whether a field publishes the objects that it holds as nodes. Any other object is withheld. */
export function expectsObjects({ traits, type, ref }: Field): boolean {
  return !traits.casts || (!ref && (type === undefined || type === 'Object' || type === 'Mixed'));
}

/** The part of a value that its field names, as a literal for `toValue`. Returns undefined if it names none of it. */
export function namedPart(field: Field, value: Value): unknown {
  if (value.type === T.array)
    return elementsOf(value.bytes)
      .map((item) => namedPart(field, item))
      .filter((part) => part !== undefined);
  if (!holdsFields(value.type)) return value;
  const shape = field.inner();
  if (!expectsObjects(field) || (!shape.isOpen && value.type !== T.document)) return undefined;
  if (shape.isOpen && shape.declared.length === 0 && !shape.each) return value;
  const named = elementsOf(value.bytes).map((element) => [element, shape.field(element.key)] as const);
  return new Map(
    named
      .filter(([, { role }]) => ['value', 'id', 'nest'].includes(role))
      .map(([element, inner]) => [element.key, namedPart(inner, element)]),
  );
}

/** How a field's array is written. `items` holds the type and the offset of each item, and `arrays` is the view's choice. */
export function arrayFormOf(field: Field, items: number[], arrays: ViewOptions['arrays']): 'list' | 'set' | 'seq' {
  if (field.container) return field.container;
  if (field.keyword || field.isReverse) return 'set';
  if (arrays) return arrays;
  if (field.traits.keepsBytes) return 'list';
  // An array of nothing but numbers and arrays is most often a position or a shape, whose order matters.
  const isUntyped = field.traits.casts && (field.type === 'Mixed' || field.depth === 0) && !field.ref;
  const isCoordinate = (type: number, index: number): boolean =>
    index % 2 === 1 || type === T.array || isNumberType(type);
  return isUntyped && items.length > 0 && items.every(isCoordinate) ? 'list' : 'set';
}
