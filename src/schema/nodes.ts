import { toArray } from '../base/collections.js';
import type { BoundModelClass, Plan } from '../mapping/plan.js';
import { fieldsInside, type DocumentClass, type Field } from '../mapping/shape.js';
import type { TemplateModel } from '../model/model.js';
import type { Literal } from './description.js';

/* What is known of the nodes that `dump` writes: their classes, and the form of their IRIs. */

/** The classes whose documents a field links to. */
export function targetsOf({ model }: Field, plan: Plan): BoundModelClass[] {
  const { ref, refPath } = model!.stored ?? model!;
  return (refPath?.classes ?? toArray(ref)).map((name) => plan.classNamed(name));
}

/** Some fields, and all that lie inside them. */
export function withInner(fields: readonly Field[]): Field[] {
  return fields.flatMap((field) => (field.model ? [field, ...withInner(fieldsInside(field))] : []));
}

/** The classes that a field gives to some or all of its values. */
export function classesGiven(field: Field): string[] {
  const variants = field.role === 'value' ? field.inner().variants : [];
  return [...field.classes, ...variants.flatMap(({ types }) => types)].map(({ iri }) => iri);
}

/** A regular expression, in the syntax that XPath and JavaScript share, for all that some templates make. */
export function patternOf(forms: string[]): Literal {
  const distinct = [...new Set(forms)];
  return { text: distinct.length === 1 ? `^${distinct[0]}$` : `^(${distinct.join('|')})$` };
}

function formOf(texts: readonly string[], isSegment: (index: number) => boolean): string {
  const escaped = texts.map((text) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
  return escaped.reduce((form, text, index) => form + (isSegment(index - 1) ? '[^/?#]*' : '[\\s\\S]*') + text);
}

/** `api` is given for a template that makes an IRI. */
export function formOfValues({ texts: [first, ...rest], keys, isRelative }: TemplateModel, api?: string): string {
  return formOf(
    [isRelative ? api + first : first, ...rest],
    (index) => api !== undefined && !keys[index].startsWith('+'),
  );
}

export function formOfDocuments({ template: { texts, keys } }: DocumentClass): string {
  return formOf(texts, (index) => !keys[index].keepsReserved);
}

/** Whether a class's template names all its documents. An `_id` that is text may be an IRI, and name one itself. */
export function isNamedByTemplate({ template, idField }: DocumentClass): boolean {
  return !idField && (template.key !== '_id' || ![undefined, 'String', 'IRI'].includes(template.keyType));
}
