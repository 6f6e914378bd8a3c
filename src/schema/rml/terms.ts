import { startsWith } from '../../bson/paths.js';
import { linkOf, takesAnyCount, type ObjectRule } from '../../mapping/rules/definition.js';
import type { DeclaredType } from '../../values/types.js';

/** Thrown for a rule that RML cannot say. The message reads on from "RML cannot say". */
export class Unsayable extends Error {}

/** A value in an exported file. The path starts at the record: the document or array item that the iterator gives. */
export interface Stored {
  path: string[];
  type?: DeclaredType;
  /** How many values the model lets it have. Absent if the model does not say. */
  count?: 'one' | 'many';
}

export interface TermMap {
  kind: 'IRI' | 'BlankNode' | 'Literal';
  /** Fixed texts, and the values between them. */
  parts: (string | Stored)[];
  /** Its one value is the term as it stands, with no encoding. */
  isReference?: boolean;
  datatype?: TermMap;
  language?: TermMap;
}

/** Some records of a collection's file. */
export interface Records {
  collection: string;
  /** Present if they are not documents, but the items of the array at `path` in other records. */
  within?: { records: Records; path: string[] };
  /** JSONPath tests, all of which a record must pass. */
  conditions: string[];
}

export interface Join {
  className: string;
  on: [child: Stored, parent: Stored][];
  /** More tests for the parent. */
  conditions: string[];
}

/** One kind of triple. With no predicate, it only says how the documents of a class are named. */
export interface Statement {
  /** The class or field that it comes from, for messages. */
  name: string;
  records: Records;
  subject: TermMap;
  predicate?: TermMap;
  object?: TermMap | Join;
  graphs?: TermMap[];
}

/** The keys under which `mongoexport` writes the text of these types. */
const WRAPPERS: Partial<Record<DeclaredType, string>> = {
  ObjectId: '$oid',
  Date: '$date',
  Decimal128: '$numberDecimal',
};

export function constant(text: string, kind: TermMap['kind'] = 'IRI'): TermMap {
  return { kind, parts: [text] };
}

export function reference(kind: TermMap['kind'], value: Stored): TermMap {
  return { kind, parts: [value], isReference: true };
}

export function valuesIn(term: TermMap | Join | undefined): Stored[] {
  if (!term) return [];
  if ('on' in term) return term.on.map(([child]) => child);
  return [
    ...term.parts.filter((part) => typeof part !== 'string'),
    ...[term.datatype, term.language].flatMap(valuesIn),
  ];
}

/** Throws unless every key can follow a dot, which is the only spelling that all processors read. */
export function checkedPath(path: string[]): string[] {
  if (path.every((key) => /^[\p{L}_][\p{L}\p{N}_]*$/u.test(key))) return path;
  throw new Unsayable('a key with other characters than letters, digits and _ in a way that all processors read');
}

export function referenceTo({ path, type }: Stored): string {
  const wrapper = type && WRAPPERS[type];
  return [...path, ...(wrapper ? [wrapper] : [])].join('.');
}

/** Each pair has parentheses of its own, since the parser of jsonpath-rfc9535 reads `a && b && c` as `a && (b || c)`. */
export function allOf(tests: string[]): string {
  if (tests.length === 0) throw new Unsayable('an empty filter');
  return tests.reduce((left, right) => `(${left} && ${right})`);
}

export function iteratorOf({ within, conditions }: Records): string {
  const array = within ? [iteratorOf(within.records), ...within.path].join('.') : '$';
  return conditions.length === 0 ? `${array}[*]` : `${array}[?(${allOf([...new Set(conditions)])})]`;
}

/** Narrows some records to those that lie in documents which pass more tests. */
export function inDocuments(records: Records, tests: string[]): Records {
  const { within, conditions } = records;
  return within
    ? { ...records, within: { ...within, records: inDocuments(within.records, tests) } }
    : { ...records, conditions: [...tests, ...conditions] };
}

/** What the model declares of a stored path in an object. */
export function declaredAt(object: ObjectRule | undefined, path: string[]): Omit<Stored, 'path'> {
  const field = object?.fields.find((candidate) => candidate.path?.length && startsWith(path, candidate.path));
  if (!field?.path) return {};
  const rest = path.slice(field.path.length);
  const isOne = linkOf(field) || (field.type !== 'Mixed' && !takesAnyCount(field));
  const own = { type: field.type, count: isOne ? ('one' as const) : undefined };
  const declared = rest.length > 0 ? declaredAt(field.object, rest) : own;
  return field.depth > 0 ? { ...declared, count: 'many' } : declared;
}
