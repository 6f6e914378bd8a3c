import { pushTo } from '../../base/collections.js';
import { compareText } from '../../base/order.js';
import { hasScheme } from '../../rdf/iri.js';
import type { Context } from '../../rdf/jsonld/context.js';
import type { Resolver } from '../shape.js';

/** Text that expansion can only append to a base or a vocabulary. */
const SIMPLE = /^[\w-]+$/;

interface TermIndex {
  /** By IRI. */
  terms: Map<string, string[]>;
  prefixes: [prefix: string, namespace: string][];
}

function byLength(a: string, b: string): number {
  return a.length - b.length || compareText(a, b);
}

/** IRIs under a JSON-LD context. Every short form is checked by expanding it again. */
export class ContextResolver implements Resolver {
  /** What stands before a simple string, without and with the vocabulary. */
  private readonly stems: string[];
  #index?: TermIndex;

  constructor(
    private readonly active: Context,
    /** Whether the user chose what relative IRIs resolve against, should the context have no `@base`. */
    private readonly isBaseChosen = true,
  ) {
    this.stems = [active.stem(false), active.stem(true)];
  }

  expand(text: string, usesVocab: boolean, onDefaultBase?: () => void): string | null {
    const isTerm = usesVocab && this.active.terms.has(text);
    const isSimple = !isTerm && SIMPLE.test(text);
    if (!isTerm && this.usesDefaultBase(usesVocab) && (isSimple || !text.includes(':'))) onDefaultBase?.();
    return isSimple
      ? this.stems[Number(usesVocab)] + text
      : this.active.expandIri(text, { vocab: usesVocab, base: true });
  }

  spellings(iri: string, usesVocab: boolean): string[] {
    const stem = this.stems[Number(usesVocab)];
    const relative = stem !== '' && iri.length > stem.length && iri.startsWith(stem) ? [iri.slice(stem.length)] : [];
    // Against a base that nobody chose, a relative form is recognised but not written.
    const [preferred, tolerated] = this.usesDefaultBase(usesVocab) ? [[], relative] : [relative, []];
    const forms = [
      ...(usesVocab ? this.termsFor(iri) : []),
      ...preferred,
      ...this.prefixedNames(iri),
      iri,
      ...tolerated,
    ];
    const isUnambiguous = iri.includes('://') && !this.active.terms.has(iri);
    const expands = (form: string): boolean =>
      (form === iri && isUnambiguous) || this.active.expandIri(form, { vocab: usesVocab, base: true }) === iri;
    const valid = forms.filter(expands);
    return valid.length > 0 ? valid : [iri];
  }

  /** The terms that are defined as an IRI or a keyword, shortest first. */
  termsFor(iri: string): string[] {
    return this.indexed().terms.get(iri) ?? [];
  }

  prefixedNames(iri: string): string[] {
    const matching = this.prefixes.filter(
      ([, namespace]) => iri.length > namespace.length && iri.startsWith(namespace),
    );
    return matching.map(([prefix, namespace]) => `${prefix}:${iri.slice(namespace.length)}`).sort(byLength);
  }

  get prefixes(): [string, string][] {
    return this.indexed().prefixes;
  }

  private usesDefaultBase(usesVocab: boolean): boolean {
    const { vocab, base } = this.active;
    return !this.isBaseChosen && !(usesVocab && vocab !== undefined) && !hasScheme(base ?? '');
  }

  private indexed(): TermIndex {
    if (this.#index) return this.#index;
    const index: TermIndex = { terms: new Map(), prefixes: [] };
    const terms = [...this.active.terms].sort(([a], [b]) => byLength(a, b));
    for (const [term, { '@id': iri, isReverse, isPrefix }] of terms) {
      if (!iri) continue;
      pushTo(index.terms, isReverse ? `^${iri}` : iri, term);
      if (isPrefix) index.prefixes.push([term, iri]);
    }
    return (this.#index = index);
  }
}
