import { compareText, pushTo } from '../../base/order.js';
import { hasScheme } from '../../rdf/iri.js';
import type { ActiveContext, JsonLdProcessor } from '../../rdf/jsonld/context.js';
import type { Resolver } from '../shape.js';

/** Text that expansion can only append to a base or a vocabulary. */
const SIMPLE = /^[\w-]+$/;

function byLength(a: string, b: string): number {
  return a.length - b.length || compareText(a, b);
}

/** IRIs under a JSON-LD context. Every short form is checked by expanding it again. */
export class ContextResolver implements Resolver {
  /** What stands before a simple string, without and with the vocabulary. */
  private readonly stems: string[];
  private index?: { terms: Map<string, string[]>; prefixes: [string, string][] };

  constructor(
    private readonly processor: JsonLdProcessor,
    private readonly active: ActiveContext,
    /** Hears of text that was resolved against the default base. */
    private readonly onDefaultBase?: () => void,
  ) {
    const unmapped = { ...active, mappings: new Map() };
    this.stems = [false, true].map((vocab) => processor.expandIri(unmapped, 'x', { vocab, base: true })!.slice(0, -1));
  }

  expand(text: string, usesVocab: boolean): string | null {
    const isTerm = usesVocab && this.active.mappings.has(text);
    const isSimple = !isTerm && SIMPLE.test(text);
    if (!isTerm && this.usesDefaultBase(usesVocab) && (isSimple || !text.includes(':'))) this.onDefaultBase?.();
    return isSimple
      ? this.stems[Number(usesVocab)] + text
      : this.processor.expandIri(this.active, text, { vocab: usesVocab, base: true });
  }

  spellings(iri: string, usesVocab: boolean): string[] {
    const stem = this.stems[Number(usesVocab)];
    const relative = stem !== '' && iri.length > stem.length && iri.startsWith(stem) ? [iri.slice(stem.length)] : [];
    // Against a base that nobody chose, a relative form is recognised but not written.
    const [preferred, tolerated] =
      this.onDefaultBase && this.usesDefaultBase(usesVocab) ? [[], relative] : [relative, []];
    const forms = [
      ...(usesVocab ? this.termsFor(iri) : []),
      ...preferred,
      ...this.prefixedNames(iri),
      iri,
      ...tolerated,
    ];
    const expands = (form: string): boolean =>
      form === iri && iri.includes('://') && !this.active.mappings.has(iri)
        ? true
        : this.processor.expandIri(this.active, form, { vocab: usesVocab, base: true }) === iri;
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
    return !(usesVocab && this.active['@vocab'] !== undefined) && !hasScheme(this.active['@base'] ?? '');
  }

  private indexed(): NonNullable<ContextResolver['index']> {
    if (this.index) return this.index;
    const index: ContextResolver['index'] = { terms: new Map(), prefixes: [] };
    for (const term of [...this.active.mappings.keys()].sort(byLength)) {
      const definition = this.active.mappings.get(term);
      if (!definition?.['@id']) continue;
      pushTo(index.terms, definition.reverse ? `^${definition['@id']}` : definition['@id'], term);
      if (definition._prefix) index.prefixes.push([term, definition['@id']]);
    }
    return (this.index = index);
  }
}
