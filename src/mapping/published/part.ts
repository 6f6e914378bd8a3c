import { elementsOf, keyBytesOf, sameValue, T, type Element, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import type { ObjectRule } from '../rules/definition.js';
import type { Filter } from '../rules/filter.js';
import type { Field } from '../shape.js';
import { canonical } from '../update/merge.js';

/** What becomes of one stored value. If several fields reach a value, the role that comes last here is its own. */
export const ROLES = [
  /** No field publishes it. */
  'private',
  /** A `@where` hides it, or hides the document that it links to. */
  'hidden',
  /** It lies in a published field, but `dump` leaves it out, as it does a dangling link. */
  'withheld',
  /** It is null, or one of the field's `@null`. It gives no triple, but plain JSON shows it. */
  'blank',
  /** It is not published, but `load` sets it: an equality of a `@where`, a key of an IRI, a class name or a language. */
  'helper',
  /** An object that is no node, but has published values inside, as one that a `@path` leads through has. */
  'holder',
  /** An object of languages, ids or indexes. */
  'map',
  'array',
  'node',
  /** It is published as a whole. */
  'value',
] as const;

export type PartRole = (typeof ROLES)[number];

/** What a plan says of one stored value. */
export interface Mark {
  role: PartRole;
  field?: Field;
  /** For a value: text that is equal for values that give the same terms, such as two times of one day. */
  terms?: string;
  /** The same for each further field that publishes the value. */
  otherTerms?: (string | undefined)[];
  /** For a value: what plain JSON shows. */
  shown?: Value;
  /** For a link that is shown as an IRI, because its key is private: that key. */
  key?: Value;
  /** For text that is split: the parts that `dump` leaves out, joined again. */
  rest?: Value;
  /** For a helper: the filter that asks for it. */
  filter?: Filter;
  /** For a helper that names a language: the key of the text that it tags. */
  tags?: string;
  /** For an array: whether its order is published. */
  isOrdered?: boolean;
  /** For a value that is published only through a computed field, from which `load` works it out again. */
  isDerived?: boolean;
  /** For the mark that stands in a draft where a value was skipped. */
  isSkipped?: boolean;
  /** For a client's single value in a field of arrays. */
  lacksArray?: boolean;
  /** For a node: the index of its variant, or -1. */
  variant?: number;
  /** For a node whose IRI is computed from its own fields: that IRI. */
  iri?: string;
  /** For a node: the rule that it follows, which is that of its variant if it has one. */
  rule?: ObjectRule;
}

/** A stored value with its mark, and the values inside it. */
export interface Part extends Mark {
  /** With its key in the object or the array that holds it. */
  value: Element;
  /** The keys from the document down, without the indexes of arrays. */
  path: string;
  /** Empty unless it is a holder, a map, an array or a node. */
  parts: Part[];
}

export function isContainer({ role }: Mark): boolean {
  return role === 'holder' || role === 'map' || role === 'array' || role === 'node';
}

/** Whether a part gives any triple. */
export function givesTriples(part: Part): boolean {
  return part.role === 'value' || part.role === 'node' || part.parts.some(givesTriples);
}

/** The parts inside one, or that one itself, that would be lost with it though no input can state them. */
export function privateParts(part: Part): Part[] {
  if (part.role === 'private' || part.role === 'hidden' || part.role === 'withheld') return [part];
  return part.parts.flatMap(privateParts);
}

export function partAt(part: Part | undefined, path: readonly string[]): Part | undefined {
  for (const key of path) part = part?.parts.find(({ value }) => value.key === key);
  return part;
}

/** What plain JSON shows of a part, as a literal for `toValue`. With `showsKeys`, every link is shown as its key. */
export function jsonOf(part: Part, showsKeys = false): unknown {
  if (part.role === 'value' || part.role === 'blank') return (showsKeys && part.key) || part.shown;
  if (!isContainer(part)) return undefined;
  const entries = part.parts
    .map((inner) => [inner.value.key, jsonOf(inner, showsKeys)] as const)
    .filter(([, json]) => json !== undefined);
  if (part.role === 'holder' && entries.length === 0) return undefined;
  return part.value.type === T.array ? entries.map(([, json]) => json) : new Map(entries);
}

/** Equal for values that differ only in the order of keys and the types of numbers, which JSON does not keep. */
export function fingerprintOf(value: Value): string {
  if (value.type !== T.document && value.type !== T.array) return JSON.stringify(sortKey(value));
  const entries = elementsOf(value.bytes).map((entry) => `${JSON.stringify(entry.key)}:${fingerprintOf(entry)}`);
  return value.type === T.array ? `[${entries.join()}]` : `{${entries.sort().join()}}`;
}

/** Text that is equal for parts that give the same triples. */
export function triplesOf(part: Part): string {
  if (part.role === 'value') return JSON.stringify(part.terms ?? (part.field && canonical(part.value, part.field)));
  const published = part.parts.filter(givesTriples);
  if (part.role === 'array') {
    const items = published.map(triplesOf);
    // A set holds a term once, but two blank nodes that look alike are still two.
    const distinct = published.every(({ role }) => role === 'value') ? [...new Set(items)] : items;
    return `[${(part.isOrdered ? items : distinct.sort()).join()}]`;
  }
  const entries = published
    .filter((inner) => !holdsDefault(inner))
    .map((inner) => `${JSON.stringify(nameIn(part, inner))}:${triplesOf(inner)}`);
  return `${part.variant ?? ''}{${entries.sort().join()}}`;
}

/** Whether a stored value is its field's `default`, which an input need not state. */
export function holdsDefault({ field, value }: Part): boolean {
  const fallback = field?.definition?.default;
  return fallback !== undefined && sameValue(fallback, value);
}

/** The key by which a part is known in its object. Language tags are equal whatever their case. */
export function nameIn({ role, field }: Part, { value }: Part): string {
  // A key need not be valid UTF-8, so its bytes stand for it.
  const key = keyBytesOf(value).toString('latin1');
  return role === 'map' && field?.map === 'language' ? key.toLowerCase() : key;
}
