import { hasScheme, localName } from './iri.js';
import { BUILT_IN_PREFIXES } from './vocabulary.js';

/** Bounds the memory, should a file declare a prefix for each statement. */
const MOST_PREFIXES = 10_000;

export type OnPrefix = (prefix: string, namespace: string) => void;

/** The prefixes that the input declares, with the built-in ones as a fallback. A prefix's first declaration wins. */
export class InputPrefixes {
  private readonly namespaces = new Map<string, string>();
  private readonly prefixes = new Map<string, string>();

  readonly add: OnPrefix = (prefix, namespace) => {
    if (this.namespaces.size + this.prefixes.size >= 2 * MOST_PREFIXES) return;
    if (!this.namespaces.has(prefix)) this.namespaces.set(prefix, namespace);
    if (prefix !== '' && !this.prefixes.has(namespace)) this.prefixes.set(namespace, prefix);
  };

  /** Takes the terms of an inline JSON-LD context that can serve as prefixes. */
  addContext(context: unknown): void {
    for (const part of [context].flat()) {
      for (const [term, definition] of typeof part === 'object' && part ? Object.entries(part) : []) {
        const iri: unknown = definition?.['@prefix'] === true ? definition['@id'] : definition;
        if (typeof iri !== 'string' || /[@:/]/.test(term) || !hasScheme(iri)) continue;
        if (iri !== definition || /[:/?#[\]@]$/.test(iri)) this.add(term, iri);
      }
    }
  }

  get declared(): string[] {
    return [...this.namespaces.keys()];
  }

  namespaceOf(prefix: string): string | undefined {
    return (
      this.namespaces.get(prefix) ?? (Object.hasOwn(BUILT_IN_PREFIXES, prefix) ? BUILT_IN_PREFIXES[prefix] : undefined)
    );
  }

  prefixOf(namespace: string): string | undefined {
    return (
      this.prefixes.get(namespace) ??
      Object.keys(BUILT_IN_PREFIXES).find((prefix) => BUILT_IN_PREFIXES[prefix] === namespace)
    );
  }

  /** An IRI as a prefix and the rest. A namespace may end inside the local name, as OBO's do. */
  split(iri: string): [prefix: string, rest: string] | undefined {
    const start = iri.replace(/[/#:]$/, '').length - localName(iri).length;
    for (let end = Math.min(iri.length - 1, start + 100); end >= start; end--) {
      const prefix = end === start ? this.prefixOf(iri.slice(0, end)) : this.prefixes.get(iri.slice(0, end));
      if (prefix !== undefined) return [prefix, iri.slice(end)];
    }
    return undefined;
  }
}
