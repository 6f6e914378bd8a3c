import { elementsOf, holdsFields, T, type Value } from '../../bson/read.js';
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
