import { combinations, toArray } from '../../base/collections.js';
import { unlessBad } from '../../base/errors.js';
import type { Value } from '../../bson/read.js';
import { stringValue } from '../../bson/write.js';
import { spell } from '../../values/literals.js';
import { readingsOf } from '../../values/readings.js';
import type { Template } from '../rules/template.js';
import type { DocumentClass } from '../shape.js';
import { allOf, ANY, anyOf, equalTo, type Condition } from './conditions.js';

/* From an IRI to the documents that it may name. */

/** An IRI such as `a-b-c` reads as the keys of several documents under `{x}-{y}`. This many of them are looked for. */
export const MOST_READINGS = 32;

/** The values of a template's keys that may have given an IRI. */
export function keysNamedBy(template: Template, iri: string): Value[][] {
  if (template.keepsLetters || template.keys.some(({ byText }) => byText)) {
    // With no type tag, a key may be stored as any type that is spelled so.
    const readings = template.spellingsOf(iri).flatMap((text) => template.readings(text, [], MOST_READINGS));
    return readings.flatMap((values) => combinations(values.map((value) => readingsOf(spell(value).text))));
  }
  if (template.keys.length === 1) return toArray(template.keyOf(iri)).map((key) => [key]);
  return template.readings(iri, [], MOST_READINGS);
}

/** Selects the documents to which a class's template gives an IRI. */
export function namedByTemplate({ template }: DocumentClass, iri: string, genid: string): Condition {
  const hasKeys = (values: Value[]): Condition =>
    allOf(...template.keys.map(({ op, path }, index) => (op === 'path' ? equalTo(path, [values[index]]) : ANY)));
  return anyOf(keysNamedBy(template, template.isBlank ? storedNode(iri, genid) : iri).map(hasKeys));
}

/** Selects the documents that store an IRI as their `_id`, or in their id field. */
export function namedByStoredId({ template, identity, shape }: DocumentClass, iri: string, genid: string): Condition {
  const { idField } = shape;
  const id = stringValue(storedNode(iri, genid));
  return anyOf([
    template.isSimple && unlessBad(() => identity.nodeOf(id)) ? equalTo(['_id'], [id]) : undefined,
    idField && equalTo([idField.key], [iri, ...idField.resolver.spellings(iri, false)].map(stringValue)),
  ]);
}

/** Selects the documents of a class that an IRI may name. */
export function namedBy(bound: DocumentClass, iri: string, genid: string): Condition {
  return anyOf([namedByTemplate(bound, iri, genid), namedByStoredId(bound, iri, genid)]);
}

/** A node as documents store it. The skolem IRI of a document that is a blank node goes back to its label. */
export function storedNode(iri: string, genid: string): string {
  return iri.startsWith(`${genid}n`) ? `_:${iri.slice(genid.length + 1)}` : iri;
}

/**
 * Renames a blank node that lies inside a document, so that `holderOf` can find that document. Any other term stays.
 * `prefix` is what the mapper starts such nodes with: `_:`, or `genid` under `--skolem`.
 */
export function innerNodeOf(term: string, prefix: string, holder: string, genid: string): string {
  if (term[prefix.length] !== 'b' || !term.startsWith(prefix) || term.includes('/', prefix.length)) return term;
  const folder = Buffer.from(holder.replace(/^_:/, () => genid)).toString('base64url');
  return `${prefix}${folder}/${term.slice(prefix.length)}`;
}

/** The IRI of the document that a renamed inner node lies in. */
export function holderOf(term: string, genid: string): string | undefined {
  const prefix = [genid, '_:'].find((start) => term.startsWith(start));
  const folder = prefix && /^([\w-]+)\/\w+$/.exec(term.slice(prefix.length))?.[1];
  return folder && Buffer.from(folder, 'base64url').toString();
}
