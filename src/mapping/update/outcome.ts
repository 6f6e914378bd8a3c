import { BadValue } from '../../base/errors.js';
import { keyBytesOf, T, type Element, type Value } from '../../bson/read.js';
import type { BsonWriter } from '../../bson/write.js';
import { givesTriples, jsonOf, privateParts, type Part } from '../published/part.js';

/** One value of an updated document, with the parts of the stored document and of the input that it comes from. */
export interface Outcome {
  old?: Part;
  stated?: Part;
  /** Absent for an object or an array that is put together from `inner`. */
  value?: Value;
  inner?: Outcome[];
  isArray?: boolean;
  /** For an entry of an object: an element that has its key. */
  named?: Element;
}

export function kept(old: Part): Outcome {
  return { old, value: old.value };
}

export function writeOutcome(out: BsonWriter, { value, inner = [], isArray }: Outcome): number {
  if (value) return out.value(value);
  if (isArray) return out.array(inner, (item) => writeOutcome(out, item));
  const start = out.open();
  for (const entry of inner) out.setType(out.key(entry.named ? keyBytesOf(entry.named) : ''), writeOutcome(out, entry));
  out.close(start);
  return T.document;
}

/** No result keeps the laws of an update. */
export class Conflict extends BadValue {}

interface Laws {
  form: 'rdf' | 'json';
  mode: 'merge' | 'mirror';
}

/** Checks an outcome against what the finished document publishes in its place. */
export function checkLaws({ old, stated, value, inner }: Outcome, result: Part, laws: Laws): void {
  if (inner) {
    if (stated && givesTriples(stated)) demandSameKind(stated, result, laws);
    inner.forEach((entry, index) => {
      const part = result.role === 'value' ? result : result.parts.at(index);
      if (part) checkLaws(entry, part, laws);
    });
  } else if (stated?.role === 'value') demandValue(stated, result, laws.form, value === old?.value);
  else if (old && value === old.value) demandNothingNew(old, result);
}

/** The second law, for an object: it must be published, and as the variant that the input gives it. */
function demandSameKind(stated: Part, result: Part, { form, mode }: Laws): void {
  if (!givesTriples(result) || (stated.role === 'node' && result.role === 'holder')) throw notPublished(stated, form);
  const { variant = -1, rule, field } = stated;
  const namesVariant = rule?.filters.length !== field?.definition?.object?.filters.length;
  if (form === 'rdf' && (mode === 'mirror' || namesVariant) && variant !== (result.variant ?? -1))
    throw new Conflict(
      'a private field of the stored object makes it of another kind than the input says. Change that in the database.',
    ).within(stated.path);
}

/** The third law: what the input does not state must not become public. */
function demandNothingNew(old: Part, result: Part): void {
  // A model that computes a value from a private field says itself when that is published.
  if (!givesTriples(result) || result.isDerived) return;
  if (!givesTriples(old) && old.role !== 'helper')
    throw new Conflict(
      'it is private in the stored document, and this change would publish it. Remove it in the database first.',
    ).within(old.path);
  if (result.role === 'value') for (const part of privateParts(old)) demandNothingNew(part, result);
  const olds = new Map(old.parts.map((part) => [part.value.key, part]));
  for (const part of result.parts) {
    const before = olds.get(part.value.key);
    if (before) demandNothingNew(before, part);
  }
}

/** The second law: what the input states must be published. A link of RDF may lead to a document that comes later. */
function demandValue(stated: Part, result: Part, form: Laws['form'], isKept: boolean): void {
  const isThere =
    form === 'json'
      ? jsonOf(result) !== undefined && (isKept || !result.rest)
      : result.role !== 'private' && [result.terms, ...(result.otherTerms ?? [])].includes(stated.terms);
  if (!isThere) throw notPublished(stated, form);
}

function notPublished({ path }: Part, form: 'rdf' | 'json'): BadValue {
  if (form === 'json')
    return new BadValue(
      'it refers to no document, or the model does not publish such a value in this kind of object.',
    ).within(path);
  return new Conflict(
    'beside the fields that are stored, it would not be published as it is stated. Change those in the database, or use --mode replace.',
  ).within(path);
}
