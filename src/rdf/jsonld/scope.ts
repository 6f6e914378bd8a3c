import { BadValue } from '../../base/errors.js';
import { hasScheme } from '../iri.js';
import { namedNode, type TermLike } from '../term.js';
import type { Context } from './context.js';

/** What a key means in a node. */
export interface KeyMeaning {
  key: string;
  /** A keyword, an IRI, or null if the key is dropped. */
  iri: string | null;
  predicate: TermLike;
  /** `@id`, `@vocab` or a datatype. */
  type?: string;
  language?: string | null;
  container?: '@list' | '@language';
  /** Its scoped context, as JSON. */
  scoped?: string;
  /** Whether the fast path must leave this key to the processor. */
  isUnusual: boolean;
}

/** What objects with the same keys have in common. */
export interface Layout {
  kind: 'node' | 'value' | 'list' | 'unusual';
  /** The keys that stand for these keywords. */
  id?: string;
  type?: string;
  value?: string;
  language?: string;
  list?: string;
  /** Properties and `@graph`, in the order that the processor takes them. */
  properties: KeyMeaning[];
  dropped: string[];
  size: number;
}

interface LayoutTree {
  layout?: Layout;
  next?: Map<string, LayoutTree>;
}

const LAYOUT_KEYWORDS = new Map<string | null, 'id' | 'type' | 'value' | 'language' | 'list'>([
  ['@id', 'id'],
  ['@type', 'type'],
  ['@value', 'value'],
  ['@language', 'language'],
  ['@list', 'list'],
]);
const FLAGS_OF = { node: {}, property: { propagate: true, overrideProtected: true }, type: { propagate: false } };
/** What the processor takes for an absolute IRI or a blank node. */
export const ABSOLUTE = /^([A-Za-z][A-Za-z0-9+,.-]*|_):\S*$/;
/** About the number of small objects that a family of scopes may hold. */
const CAPACITY = 200_000;
const families = new WeakMap<Context, Scope>();

/** Thrown at a context that is not processed yet. The caller awaits `process`, and then tries again. */
export class Unprocessed {
  constructor(readonly process: () => Promise<void>) {}
}

function keywordOrIri(text: string | null): string | null {
  return text !== null && (/^@[a-zA-Z]+$/.test(text) || ABSOLUTE.test(text)) ? text : null;
}

/** Whether a key or its type is no plain IRI, or the key stands for a keyword and defines more than that. */
function hasUnusualIri({ iri, type, container, scoped }: KeyMeaning): boolean {
  if (type !== undefined && type !== '@id' && type !== '@vocab' && !hasScheme(type)) return true;
  if (iri === null) return false;
  return iri[0] === '@' ? Boolean(container ?? type ?? scoped) : !hasScheme(iri) || /#.*#/.test(iri);
}

/** An active context that remembers its answers, and the contexts that were put on top of it. */
export class Scope {
  /** The scope of nested nodes, while a type's context applies. */
  readonly previous?: Scope;
  private readonly meanings = new Map<string, KeyMeaning>();
  private readonly words = new Map<string, string | null>();
  private readonly layouts: LayoutTree = {};
  private readonly children = {
    node: new Map<string, Scope>(),
    property: new Map<string, Scope>(),
    type: new Map<string, Scope>(),
  };
  private readonly prefixes = new Map<string, string>();
  private readonly stem: string;

  private constructor(
    readonly context: Context,
    private readonly family: { size: number },
  ) {
    this.previous = context.previous && new Scope(context.previous, family);
    for (const [term, { isPrefix, '@id': iri }] of context.terms) if (isPrefix && iri) this.prefixes.set(term, iri);
    this.stem = context.stem(false);
    family.size += 20 + context.terms.size;
  }

  static of(context: Context): Scope {
    let scope = families.get(context);
    if (!scope || scope.family.size > CAPACITY) families.set(context, (scope = new Scope(context, { size: 0 })));
    return scope;
  }

  /** This scope under a context, given as JSON, that a node, a property or a type brings. */
  under(json: string, source: keyof typeof FLAGS_OF): Scope {
    const known = this.children[source].get(json);
    if (known) return known;
    throw new Unprocessed(async () => {
      let lost: string | undefined;
      const context = await this.context.with(JSON.parse(json), FLAGS_OF[source], (what) => (lost = what));
      if (lost !== undefined) throw new BadValue(`the context has a ${lost}, which only the processor counts.`);
      this.children[source].set(json, new Scope(context, this.family));
      this.family.size += json.length >> 6;
    });
  }

  /** Expands the value of an `@id`. These seldom repeat, so the usual forms are worked out here. Null if unsure. */
  id(text: string): string | null {
    const colon = text.indexOf(':');
    if (colon > 0) {
      if (text.startsWith('//', colon + 1) || (colon === 1 && text[0] === '_')) return text;
      const prefix = this.prefixes.get(text.slice(0, colon));
      if (prefix !== undefined) return prefix + text.slice(colon + 1);
    } else if (/^[\w-]+(?:\/[\w-]+)*$/.test(text)) return this.stem + text;
    return text.includes(' ') ? null : this.context.expandIri(text, { base: true });
  }

  /** Expands a type, or a value that is read as a word of the vocabulary. */
  word(text: string): string | null {
    let iri = this.words.get(text);
    if (iri === undefined) {
      iri = text.includes(' ') ? null : this.context.expandIri(text, { vocab: true, base: true });
      this.words.set(text, iri);
      this.family.size++;
    }
    return iri;
  }

  meaning(key: string): KeyMeaning {
    let meaning = this.meanings.get(key);
    if (!meaning) this.meanings.set(key, (meaning = this.findMeaning(key)));
    return meaning;
  }

  layout(object: object): Layout {
    let tree = this.layouts;
    for (const key in object) {
      let next = (tree.next ??= new Map()).get(key);
      if (!next) {
        tree.next.set(key, (next = { layout: undefined, next: undefined }));
        this.family.size += 2;
      }
      tree = next;
    }
    return (tree.layout ??= this.findLayout(Object.keys(object).sort()));
  }

  private findMeaning(key: string): KeyMeaning {
    const { context } = this;
    this.family.size += 2;
    const term = context.terms.get(key);
    const iri = keywordOrIri(context.expandIri(key, { vocab: true }));
    const containers = (term?.['@container'] ?? []).filter((name) => name !== '@set');
    const type = term?.['@type'] === '@none' ? undefined : term?.['@type'];
    const scoped = term?.['@context'] === undefined ? undefined : JSON.stringify(term['@context']);
    const meaning: KeyMeaning = {
      key,
      iri,
      predicate: namedNode(iri ?? ''),
      type,
      language: term?.['@language'] === undefined ? context.language : term['@language'],
      container: containers.find((name) => name === '@list' || name === '@language'),
      scoped,
      isUnusual: Boolean(term?.isReverse || term?.['@direction'] || context.direction),
    };
    meaning.isUnusual ||= containers.length > (meaning.container ? 1 : 0) || hasUnusualIri(meaning);
    return meaning;
  }

  private findLayout(keys: string[]): Layout {
    const layout: Layout = {
      kind: 'unusual',
      id: undefined,
      type: undefined,
      value: undefined,
      language: undefined,
      list: undefined,
      properties: [],
      dropped: [],
      size: keys.length,
    };
    const seen = new Set<string | null>();
    for (const key of keys) {
      if (key === '@context') continue;
      const meaning = this.meaning(key);
      const { iri } = meaning;
      const keyword = LAYOUT_KEYWORDS.get(iri);
      if (iri === null) layout.dropped.push(key);
      else if (meaning.isUnusual || seen.has(iri)) return layout;
      else if (keyword) layout[keyword] = key;
      else if (iri[0] === '@' && iri !== '@graph') return layout;
      else layout.properties.push(meaning);
      seen.add(iri);
    }
    const { type, value, language, list, size } = layout;
    if (value !== undefined) {
      if (size === 1 || (size === 2 && (type ?? language) !== undefined)) layout.kind = 'value';
    } else if (list !== undefined) {
      if (size === 1) layout.kind = 'list';
    } else if (language === undefined) layout.kind = 'node';
    return layout;
  }
}
