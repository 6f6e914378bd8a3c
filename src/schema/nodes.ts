import { patternOfText } from '../base/patterns.js';
import type { Template } from '../mapping/rules/template.js';
import type { DocumentClass, Field } from '../mapping/shape.js';
import type { Literal } from '../rdf/write/description.js';

/* What is known of the nodes that `dump` writes: their classes, and the form of their IRIs. */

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

/** The part of such an expression for one template. A key of an IRI fills one segment, unless it keeps its `/`. */
export function formOf({ texts, keys, isText }: Template): string {
  const escaped = texts.map(patternOfText);
  const parts = keys.map(
    ({ keepsReserved }, index) => (isText || keepsReserved ? '[\\s\\S]*' : '[^/?#]*') + escaped[index + 1],
  );
  return escaped[0] + parts.join('');
}

export function formOfDocuments({ template }: DocumentClass): string {
  return formOf(template);
}

/** Whether a class's template names all its documents. An `_id` that is text may be an IRI, and name one itself. */
export function isNamedByTemplate({ template, idField }: DocumentClass): boolean {
  return (
    !idField &&
    !template.isBlank &&
    (template.key !== '_id' || ![undefined, 'String', 'IRI'].includes(template.keyType))
  );
}
