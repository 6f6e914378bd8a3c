import libraries from '../../base/libraries.cjs';
import { BadValue, messageOf, MjldError } from '../../base/errors.js';
import { loadContext, type RemoteContextOptions } from './remote.js';

/*
 * The adapter for the jsonld package. Its public API would process a context again for every document, so this file,
 * and no other, uses its internal modules. That is why its version is pinned.
 */

/** A term definition once it is processed. */
export interface TermDefinition {
  '@id': string | null;
  '@type'?: string;
  '@container'?: string[];
  '@language'?: string | null;
  '@direction'?: string | null;
  '@nest'?: string;
  '@index'?: string;
  '@context'?: unknown;
  isReverse: boolean;
  isPrefix: boolean;
}

export type Expanded = Record<string, unknown>;

/** Hears of what expansion leaves out: a key that maps to no IRI, a value that belongs to no node. */
export type OnDropped = (what: string) => void;

interface Event {
  event: { code: string; details: Record<string, unknown> };
}

const DROPPED_EVENTS = new Set([
  'free-floating scalar',
  'object with only @value',
  'object with only @list',
  'reserved @id value',
]);

/** An active context, as the package holds it. */
interface Active {
  mappings: Map<string, (TermDefinition & { reverse?: boolean; _prefix?: boolean }) | null>;
  '@vocab'?: string;
  '@base'?: string | null;
  '@language'?: string;
  '@direction'?: string;
  previousContext?: Active;
}

interface RelativeTo {
  vocab?: boolean;
  base?: boolean;
}

interface ContextModule {
  getInitialContext(options: object): Active;
  process(request: { activeCtx: Active; localCtx: unknown; options: object }): Promise<Active>;
  expandIri(active: Active, value: string, relativeTo: RelativeTo, options: object): string | null;
}

interface ExpansionModule {
  expand(request: { activeCtx: Active; element: unknown; options: object }): Promise<Expanded | Expanded[] | null>;
}

/** A JSON-LD active context. It never changes: `with` gives a new one. */
export class Context {
  readonly vocab?: string;
  readonly base?: string | null;
  readonly language?: string;
  readonly direction?: string;
  /** Set while a context applies that does not reach nested nodes: the one that does. */
  readonly previous?: Context;
  readonly #active: Active;
  readonly #processor: Processor;
  #terms?: Map<string, TermDefinition>;

  private constructor(active: Active, processor: Processor) {
    this.#active = active;
    this.#processor = processor;
    this.vocab = active['@vocab'];
    this.base = active['@base'];
    this.language = active['@language'];
    this.direction = active['@direction'];
    this.previous = active.previousContext && new Context(active.previousContext, processor);
  }

  /** The context with no terms, in which relative IRIs resolve against `base`. */
  static initial(remote: RemoteContextOptions, base: string): Context {
    const processor = new Processor(remote, base);
    return new Context(processor.contexts.getInitialContext({ processingMode: 'json-ld-1.1' }), processor);
  }

  get terms(): ReadonlyMap<string, TermDefinition> {
    return (this.#terms ??= new Map(
      [...this.#active.mappings].map(([term, held]) => [
        term,
        { '@id': null, ...held, isReverse: held?.reverse === true, isPrefix: held?._prefix === true },
      ]),
    ));
  }

  /** This context with another on top. Throws BadValue if that is not valid. */
  async with(context: unknown, flags: { propagate?: boolean; overrideProtected?: boolean } = {}): Promise<Context> {
    const processor = this.#processor;
    const request = { activeCtx: this.#active, localCtx: { '@context': structuredClone(context) ?? [null] }, ...flags };
    return new Context(
      await processor.run((options) => processor.contexts.process({ ...request, options })),
      processor,
    );
  }

  /** Returns null for a term that is mapped to nothing; the result may be a keyword, or not absolute. */
  expandIri(value: string, relativeTo: RelativeTo): string | null {
    return this.#processor.expandIri(this.#active, value, relativeTo);
  }

  /** What expansion puts before a plain word that is no term. */
  stem(usesVocab: boolean): string {
    const unmapped = { ...this.#active, mappings: new Map() };
    return this.#processor.expandIri(unmapped, 'x', { vocab: usesVocab, base: true })?.slice(0, -1) ?? '';
  }

  async expand(document: unknown, onDropped: OnDropped): Promise<Expanded[]> {
    const onEvent = ({ event: { code, details } }: Event): void => {
      if (code === 'invalid property') onDropped(String(details.property));
      else if (DROPPED_EVENTS.has(code)) onDropped(code);
    };
    const { expand } = libraries.jsonldExpansion() as ExpansionModule;
    const result = await this.#processor.run((options) =>
      expand({ activeCtx: this.#active, element: document, options: { ...options, eventHandler: [onEvent] } }),
    );
    if (result === null || Array.isArray(result)) return result ?? [];
    return Object.keys(result).join() === '@graph' ? (result['@graph'] as Expanded[]) : [result];
  }
}

/** What a family of contexts shares: the package, its caches, and the remote contexts that were loaded. */
class Processor {
  readonly contexts = libraries.jsonldContexts() as ContextModule;
  private readonly resolver: { perOpCache: Map<string, unknown> };
  private readonly loaded = new Map<string, Promise<unknown>>();

  constructor(
    private readonly remote: RemoteContextOptions,
    private readonly base: string,
  ) {
    const ContextResolver = libraries.jsonldResolver() as new (options: object) => Processor['resolver'];
    this.resolver = new ContextResolver({ sharedCache: new BoundedMap() });
    this.resolver.perOpCache = new BoundedMap();
  }

  expandIri(active: Active, value: string, relativeTo: RelativeTo): string | null {
    return this.contexts.expandIri(active, value, relativeTo, { base: this.base });
  }

  /** Calls the package, and turns what it throws into an error that says what to do. */
  async run<T>(work: (options: object) => Promise<T>): Promise<T> {
    // The package would replace this with a general message.
    let loadFailure: unknown;
    const documentLoader = async (url: string): Promise<object> => {
      if (!this.loaded.has(url)) this.loaded.set(url, loadContext(url, this.remote));
      try {
        return { contextUrl: null, documentUrl: url, document: structuredClone(await this.loaded.get(url)) };
      } catch (error) {
        throw (loadFailure = error);
      }
    };
    try {
      return await work({
        base: this.base,
        processingMode: 'json-ld-1.1',
        contextResolver: this.resolver,
        documentLoader,
      });
    } catch (cause) {
      if (loadFailure) throw loadFailure instanceof MjldError ? loadFailure : new BadValue(messageOf(loadFailure));
      const { code, term } = (cause as { details?: { code?: string; term?: string } }).details ?? {};
      const problem = messageOf(cause).replace(/^Invalid JSON-LD syntax; |\.$/g, '');
      const about = [code, term && `term ${term}`].filter(Boolean).join(', ');
      throw new BadValue(`not valid JSON-LD${about && ` (${about})`}: ${problem}.`, { cause });
    }
  }
}

/** The package keeps every context that it has seen here, and documents may each bring their own. */
class BoundedMap extends Map<string, unknown> {
  override set(key: string, value: unknown): this {
    if (this.size >= 500) this.clear();
    return super.set(key, value);
  }
}
