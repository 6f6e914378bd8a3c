import { isValidIri } from '../../rdf/iri.js';
import { BUILT_IN_PREFIXES } from '../../rdf/vocabulary.js';
import { isPrefixedName, unknownTerm } from '../namespaces.js';

/** Spells IRIs as a model does, with the prefixes of a mapping, and remembers which of those it has used. */
export class Prefixes {
  /** What `@ns` must declare. */
  readonly used: Record<string, string> = {};
  private readonly known: [prefix: string, namespace: string][];

  constructor(declared: Record<string, string>) {
    const usable = Object.entries(declared).filter(
      ([prefix, iri]) => /^[A-Za-z][\w-]*$/.test(prefix) && /^\w+:\/\/.*[/#:]$/.test(iri) && isValidIri(iri),
    );
    const builtIn = Object.entries(BUILT_IN_PREFIXES).filter(([prefix]) => !usable.some(([own]) => own === prefix));
    this.known = [...usable, ...builtIn].sort(([, a], [, b]) => b.length - a.length);
  }

  /** `iri` may be the start of a template. A term that its vocabulary lacks stays in full, so that it gets no warning. */
  shortened(iri: string): string {
    const fits = ([, namespace]: [string, string]): boolean =>
      iri.startsWith(namespace) && !iri.startsWith('//', namespace.length);
    const [scheme] = iri.split(':');
    // A model would take a scheme such as `geo:` for a prefix, so that scheme gets a prefix of its own.
    const [prefix, namespace] =
      (!unknownTerm(iri) && this.known.find(fits)) ||
      (isPrefixedName(iri) ? [`${scheme.replace(/\W/g, '_')}_uri`, `${scheme}:`] : []);
    if (prefix === undefined || namespace === undefined) return iri;
    if (BUILT_IN_PREFIXES[prefix] !== namespace) this.used[prefix] = namespace;
    return `${prefix}:${iri.slice(namespace.length)}`;
  }
}
