import { getOrAdd } from '../../base/collections.js';
import { BadValue } from '../../base/errors.js';
import { storedAt } from '../../bson/paths.js';
import { elementsOf, T } from '../../bson/read.js';
import { iriFrom } from '../rules/evaluate.js';
import { fieldsInside, type DocumentClass, type Field, type Shape } from '../shape.js';

const hasRequired = new WeakMap<Shape, boolean>();

function requiresAnything(shape: Shape): boolean {
  return getOrAdd(hasRequired, shape, () => shape.declared.some(isOrHasRequired));
}

function isOrHasRequired(field: Field): boolean {
  return field.rules?.required === true || fieldsInside(field).some(isOrHasRequired);
}

/** Whether `checkRequired` has anything to check. */
export function isDemanding({ shape, template }: DocumentClass): boolean {
  return template.key !== '_id' || requiresAnything(shape);
}

/** Checks a document as it will be stored. */
export function checkRequired(documentClass: DocumentClass, document: Buffer): void {
  if (!isDemanding(documentClass)) return;
  if (documentClass.template.isComputed) iriFrom(documentClass.template, { object: document });
  for (const { name, path } of documentClass.template.storedKeys)
    if (!storedAt(document, path))
      throw new BadValue("it is missing, and the document's IRI is made from it. State it.").within(name);
  checkObject(documentClass.shape, document);
}

function checkObject(shape: Shape, document: Buffer): void {
  for (const field of shape.declared) {
    const { path } = field;
    if (!path) continue;
    const value = storedAt(document, path);
    try {
      if (field.rules?.required && (!value || value.type === T.null))
        throw new BadValue('it is required, and has no value. State one, or drop the rule.');
      if (!value || field.role !== 'value' || !requiresAnything(field.inner())) continue;
      const values = field.map && value.type === T.document ? elementsOf(value.bytes) : [value];
      for (const inner of values) {
        if (inner.type === T.document) checkObject(field.inner(), inner.bytes);
        if (inner.type === T.array) for (const item of elementsOf(inner.bytes)) values.push(item);
      }
    } catch (error) {
      throw error instanceof BadValue && path.length > 0 ? error.under(path.join('.')) : error;
    }
  }
}
