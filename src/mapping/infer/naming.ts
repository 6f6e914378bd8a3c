import { toArray } from '../../base/collections.js';
import { UsageError } from '../../base/errors.js';
import { didYouMean } from '../../base/suggest.js';
import { isPrefixedName } from '../../model/namespaces.js';
import type { Choice } from '../../model/settings.js';
import { isWritableIri, localName } from '../../rdf/iri.js';
import type { InputPrefixes } from '../../rdf/prefixes.js';
import { BUILT_IN_PREFIXES, RDF_TYPE } from '../../rdf/vocabulary.js';
import { decodeName } from '../../values/names.js';

const MAX_NAME_LENGTH = 60;

/** The options that steer inference. */
export interface NamingOptions {
  /** The classes that get a collection, as IRIs or prefixed names. The first that fits a subject wins. */
  collect?: string[];
  /** `prefixed` names new fields with the input's own prefixes, as in `wdt_P31`. Default `local`. */
  fieldNames?: Choice<'fieldNames'>;
}

export interface NamingRules {
  /** Classes that come before all others, best first. */
  first: string[];
  /** Whether no other class gets a new collection. */
  isClosed: boolean;
  /** Which fields are named with their prefix. */
  prefixed?: 'all' | 'clashing';
  prefixes: InputPrefixes;
}

export function namingOf({ collect = [], fieldNames }: NamingOptions, prefixes: InputPrefixes): NamingRules {
  const first = [...new Set(toArray(collect).map((name) => classIri(name, prefixes)))];
  return { first, isClosed: first.length > 0, prefixed: fieldNames === 'prefixed' ? 'all' : undefined, prefixes };
}

function classIri(name: string, prefixes: InputPrefixes): string {
  const [, prefix, rest] = /^([^:/]*):(?!\/\/)(.*)$/.exec(name) ?? [];
  const namespace = prefix === undefined ? undefined : prefixes.namespaceOf(prefix);
  if (namespace !== undefined) return namespace + rest;
  const iri = name.replace(/^<(.*)>$/, '$1');
  if (isWritableIri(iri) && (iri !== name || !isPrefixedName(iri))) return iri;
  const problem =
    prefix === undefined
      ? 'is neither an IRI nor a prefixed name.'
      : `has a prefix that the input does not declare.${didYouMean(prefix, prefixes.declared)}`;
  throw new UsageError(`--collect ${name} ${problem} Give the IRI of the class in full.`);
}

function asKey(text: string): string {
  return (
    [...(decodeName(text) ?? text).replace(/[^\p{L}\p{N}_-]/gu, '_')].slice(0, MAX_NAME_LENGTH).join('') || 'value'
  );
}

/**
 * A short name for an IRI that nothing has taken: its local name, then with its prefix, then with a number.
 * `numbers` remembers where the search for one left off.
 */
export function freeName(iri: string, isTaken: (name: string) => boolean, numbers?: Map<string, number>): string {
  const local = localName(iri);
  const name = asKey(local);
  const prefix = Object.keys(BUILT_IN_PREFIXES).find((known) => iri === BUILT_IN_PREFIXES[known] + local);
  // A key of digits would be read as an index in a query's path.
  const plain = /^\d+$/.test(name) || name === '__proto__' ? `n${name}` : name;
  if (!isTaken(plain)) return plain;
  if (prefix && !isTaken(`${prefix}_${name}`)) return `${prefix}_${name}`;
  let number = numbers?.get(plain) ?? 2;
  while (isTaken(`${plain}_${number}`)) number++;
  numbers?.set(plain, number);
  return `${plain}_${number}`;
}

/** Names the fields of one kind of object, which has these predicates. */
export function fieldNamer(
  { prefixed, prefixes }: NamingRules,
  predicates: Iterable<string>,
  isTaken: (name: string) => boolean,
): (predicate: string) => string {
  const [uses, numbers] = [new Map<string, number>(), new Map<string, number>()];
  const plain = (predicate: string): string => asKey(localName(predicate));
  for (const predicate of prefixed === 'clashing' ? predicates : [])
    if (predicate !== RDF_TYPE) uses.set(plain(predicate), (uses.get(plain(predicate)) ?? 0) + 1);
  return (predicate) => {
    const clashes = (uses.get(plain(predicate)) ?? 0) > 1;
    const parts = prefixed === 'all' || clashes ? prefixes.split(predicate) : undefined;
    return freeName(parts ? parts.map(asKey).join('_') : predicate, isTaken, numbers);
  };
}
