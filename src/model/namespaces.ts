import { quote } from '../base/errors.js';
import libraries from '../base/libraries.cjs';
import { didYouMean, isSlipFor, nearest } from '../base/suggest.js';
import { isValidIri } from '../rdf/iri.js';
import { BUILT_IN_PREFIXES } from '../rdf/vocabulary.js';
import type { Entry } from './entry.js';

/** Schemes without `//`. Any other word before a colon is taken for a prefix, so that a mistyped one is noticed. */
const SCHEMES = ['urn', 'mailto', 'tag', 'did', 'tel', 'doi', 'info', 'data', 'ark'];

export function isPrefixedName(text: string): boolean {
  const prefix = /^([^:/]*):(?!\/\/)/.exec(text)?.[1];
  return prefix !== undefined && prefix !== '_' && !SCHEMES.includes(prefix.toLowerCase());
}

/** The prefixes of one model. */
export class Namespaces {
  /** Those declared, and the built-in ones that were used. */
  readonly prefixes: Record<string, string> = {};

  constructor(declarations: Entry | undefined) {
    for (const entry of declarations?.entries() ?? []) {
      let namespace = entry.text();
      if (!/^[A-Za-z][\w.-]*$/.test(entry.key)) entry.fail('a prefix is a letter, then letters and digits. Rename it.');
      if (!isValidIri(namespace)) entry.fail(`${quote(namespace)} is not an absolute IRI. Spell it in full.`);
      if (!/[/#:]$/.test(namespace)) {
        const builtIn = Object.values(BUILT_IN_PREFIXES).find((known) => known.slice(0, -1) === namespace);
        entry.warn(
          `the namespace ${namespace} ends in none of / # :. ${builtIn ? `${builtIn} is used instead.` : 'Is a character missing?'}`,
        );
        namespace = builtIn ?? namespace;
      }
      this.prefixes[entry.key] = namespace;
    }
  }

  /** Expands a prefix; other text comes back as it is. */
  expand(text: string, entry: Entry): string {
    const colon = text.indexOf(':');
    const prefix = text.slice(0, colon);
    if (colon < 0 || text.startsWith('//', colon + 1)) return text;
    if (!Object.hasOwn(this.prefixes, prefix) && Object.hasOwn(BUILT_IN_PREFIXES, prefix))
      this.prefixes[prefix] = BUILT_IN_PREFIXES[prefix];
    if (Object.hasOwn(this.prefixes, prefix)) return this.prefixes[prefix] + text.slice(colon + 1);
    if (!isPrefixedName(text)) return text;
    return entry.fail(
      `unknown prefix ${quote(prefix)}.${didYouMean(prefix, Object.keys({ ...BUILT_IN_PREFIXES, ...this.prefixes }))} Declare it under @ns.`,
    );
  }

  iri(entry: Entry, text = entry.text()): string {
    const iri = this.expand(text, entry);
    if (!isValidIri(iri)) entry.fail(`${quote(text)} is not an absolute IRI. Spell it in full, or with a prefix.`);
    checkTerm(iri, text, entry);
    return iri;
  }

  /** One or more IRIs, each as text or as `{'@id': …}`. */
  iris(entry: Entry | undefined): string[] {
    return entry?.items().map((item) => this.iri(item.get('@id') ?? item)) ?? [];
  }
}

/** Detects an IRI that its built-in vocabulary does not define. `names` has the terms that it does, between spaces. */
export function unknownTerm(iri: string): { prefix: string; name: string; names: string } | undefined {
  const spelled = iri.replace('https://schema.org/', BUILT_IN_PREFIXES.schema);
  const vocabulary = Object.entries(BUILT_IN_PREFIXES).find(([, known]) => spelled.startsWith(known));
  if (!vocabulary) return undefined;
  const [prefix, namespace] = vocabulary;
  const name = spelled.slice(namespace.length);
  const names = /^[A-Za-z][\w-]*$/.test(name) ? libraries.knownTerms()[namespace] : undefined;
  return names === undefined || ` ${names} `.includes(` ${name} `) ? undefined : { prefix, name, names };
}

/** Warns of a name that its built-in vocabulary lacks. One that is spelled in full may be newer than the list. */
function checkTerm(iri: string, text: string, entry: Entry): void {
  // Real graphs hold misspelled terms, and a strict model of such a graph needs a way to name them.
  if (text === iri && entry.version >= 3) return;
  const unknown = unknownTerm(iri);
  if (!unknown) return;
  const { prefix, name, names } = unknown;
  // Terms with the same first letter come first, since a typing error seldom turns a class into a property.
  const alike = names.split(' ').sort((a, b) => Number(b[0] === name[0]) - Number(a[0] === name[0]));
  const meant =
    alike.find((known) => known.toLowerCase() === name.toLowerCase()) ?? alike.find((known) => isSlipFor(name, known));
  if (text === iri && meant === undefined) return;
  const remedy = meant === undefined || entry.version >= 3 ? ' If it is a newer term, spell its IRI in full.' : '';
  entry.warn(
    `${text} is not in its vocabulary. The nearest known term is ${prefix}:${meant ?? nearest(name, alike)}.${remedy}`,
  );
}
