import { getOrAdd } from '../../base/collections.js';
import { BadValue, messageOf, MjldError } from '../../base/errors.js';
import libraries from '../../base/libraries.cjs';
import { hasScheme } from '../iri.js';
import { hasScopedNest, mergeNests, NEST, withNestsAsProperties } from './nests.js';
import { BoundedMap, contextUrls, loadContext, MissingContexts, type RemoteContextOptions } from './remote.js';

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

function reporting(options: object, onDropped?: OnDropped): object {
  const onEvent = ({ event: { code, details } }: Event): void => {
    if (code === 'invalid property') onDropped?.(String(details.property));
    else if (DROPPED_EVENTS.has(code)) onDropped?.(code);
  };
  return { ...options, eventHandler: [onEvent] };
}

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

export interface ContextFlags {
  propagate?: boolean;
  overrideProtected?: boolean;
}

type Step = [context: unknown, flags: ContextFlags];

/** The error code for a remote context that a thread needs, and that its recipe does not include. */
export const NOT_IN_RECIPE = 'not-in-recipe';

/** A JSON-LD active context. It never changes: `with` gives a new one. */
export class Context {
  readonly vocab?: string;
  readonly base?: string | null;
  readonly language?: string;
  readonly direction?: string;
  /** The context that nested nodes go back to, if this one does not propagate to them. */
  readonly previous?: Context;
  readonly #active: Active;
  readonly #processor: Processor;
  readonly #steps: Step[];
  #terms?: Map<string, TermDefinition>;

  private constructor(active: Active, processor: Processor, steps: Step[] = []) {
    this.#steps = steps;
    this.#active = active;
    this.#processor = processor;
    this.vocab = active['@vocab'];
    this.base = active['@base'];
    this.language = active['@language'];
    this.direction = active['@direction'];
    this.previous = active.previousContext && new Context(active.previousContext, processor, steps.slice(0, -1));
  }

  /** The context with no terms, in which relative IRIs resolve against `base`. */
  static initial(remote: RemoteContextOptions, base: string): Context {
    return Context.#first(new Processor((url) => loadContext(url, remote), base));
  }

  /** Makes a context again, on another thread. It loads nothing. */
  static async fromRecipe(recipe: string): Promise<Context> {
    const [base, steps, loaded] = JSON.parse(recipe) as [string, Step[], [string, unknown][]];
    const documents = new Map(loaded);
    const load = async (url: string): Promise<unknown> =>
      documents.get(url) ?? Promise.reject(new MjldError(NOT_IN_RECIPE, url));
    let context = Context.#first(new Processor(load, base));
    for (const step of steps) context = await context.with(...step);
    return context;
  }

  static #first(processor: Processor): Context {
    return new Context(processor.contexts.getInitialContext({ processingMode: 'json-ld-1.1' }), processor);
  }

  /** How this context was made, with the remote contexts that are loaded so far. */
  recipe(): string {
    return JSON.stringify([this.#processor.base, this.#steps, [...this.#processor.documents]]);
  }

  /** Lets remote contexts that could not be loaded be tried again. */
  forgetFailures(): void {
    this.#processor.forgetFailures();
  }

  /** Makes one error that names `known` and every other context in `json` that cannot be loaded. */
  missingFrom(json: unknown, known: string[]): Promise<MissingContexts> {
    return this.#processor.missingFrom(json, known);
  }

  get terms(): ReadonlyMap<string, TermDefinition> {
    return (this.#terms ??= new Map(
      [...this.#active.mappings].map(([term, held]) => [
        term,
        {
          '@id': null,
          ...held,
          ...(held?.['@id'] === NEST && { '@id': '@nest' }),
          isReverse: held?.reverse === true,
          isPrefix: held?._prefix === true,
        },
      ]),
    ));
  }

  /** This context with another on top. Throws BadValue if that is not valid. */
  async with(context: unknown, flags: ContextFlags = {}, onDropped?: OnDropped): Promise<Context> {
    const processor = this.#processor;
    const request = { activeCtx: this.#active, localCtx: { '@context': structuredClone(context) ?? [null] }, ...flags };
    const active = await processor.run(request.localCtx, (options) =>
      processor.contexts.process({ ...request, options: reporting(options, onDropped) }),
    );
    return new Context(active, processor, [...this.#steps, [context ?? null, flags]]);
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
    const { expand } = libraries.jsonldExpansion() as ExpansionModule;
    const result = await this.#processor.run(document, (options) =>
      expand({ activeCtx: this.#active, element: document, options: reporting(options, onDropped) }),
    );
    if (this.#processor.hasScopedNests) mergeNests(result);
    if (result === null || Array.isArray(result)) return result ?? [];
    return Object.keys(result).join() === '@graph' ? (result['@graph'] as Expanded[]) : [result];
  }
}

/** What a family of contexts shares: the package, its caches, and the remote contexts that were loaded. */
class Processor {
  readonly contexts = libraries.jsonldContexts() as ContextModule;
  readonly documents = new BoundedMap();
  hasScopedNests = false;
  private readonly resolver: {
    perOpCache: Map<string, unknown>;
    resolve(request: object): Promise<{ document: unknown }[]>;
  };
  private readonly loaded = new BoundedMap<Promise<unknown>>();

  constructor(
    private readonly loader: (url: string) => Promise<unknown>,
    readonly base: string,
  ) {
    const ContextResolver = libraries.jsonldResolver() as new (options: object) => Processor['resolver'];
    this.resolver = new ContextResolver({ sharedCache: new BoundedMap() });
    this.resolver.perOpCache = new BoundedMap();
    const resolve = this.resolver.resolve.bind(this.resolver);
    this.resolver.resolve = async (request) => {
      const contexts = await resolve(request);
      for (const resolved of contexts) {
        if (!hasScopedNest(resolved.document)) continue;
        resolved.document = withNestsAsProperties(resolved.document);
        this.hasScopedNests = true;
      }
      return contexts;
    };
  }

  forgetFailures(): void {
    for (const url of this.loaded.keys()) if (!this.documents.has(url)) this.loaded.delete(url);
  }

  /** Follows the contexts that can be loaded, since they may name others. */
  async missingFrom(json: unknown, known: string[]): Promise<MissingContexts> {
    const urlsIn = (holder: unknown, base: string): string[] =>
      contextUrls(holder).map((url) => (hasScheme(url) || !URL.canParse(url, base) ? url : new URL(url, base).href));
    const urls = new Set([...known, ...urlsIn(json, this.base)]);
    const missing: string[] = [];
    for (const url of urls) {
      try {
        for (const inner of urlsIn(await this.load(url), url)) if (urls.size < 1000) urls.add(inner);
      } catch (error) {
        if (error instanceof MissingContexts) missing.push(url);
      }
    }
    return new MissingContexts(missing);
  }

  private load(url: string): Promise<unknown> {
    return getOrAdd(this.loaded, url, async () => {
      const document = await this.loader(url);
      this.documents.set(url, document);
      return document;
    });
  }

  expandIri(active: Active, value: string, relativeTo: RelativeTo): string | null {
    const iri = this.contexts.expandIri(active, value, relativeTo, { base: this.base });
    return iri === NEST ? '@nest' : iri;
  }

  /** Calls the package, and turns what it throws into an error that says what to do. */
  async run<T>(input: unknown, work: (options: object) => Promise<T>): Promise<T> {
    // The loader's error is kept here, because the package replaces it with a general message.
    let loadFailure: unknown;
    const documentLoader = async (url: string): Promise<object> => {
      try {
        return { contextUrl: null, documentUrl: url, document: structuredClone(await this.load(url)) };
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
      if (loadFailure instanceof MissingContexts) throw await this.missingFrom(input, loadFailure.urls);
      if (loadFailure) throw loadFailure instanceof MjldError ? loadFailure : new BadValue(messageOf(loadFailure));
      const { code, term } = (cause as { details?: { code?: string; term?: string } }).details ?? {};
      const problem = messageOf(cause).replace(/^Invalid JSON-LD syntax; |\.$/g, '');
      const about = [code, term && `term ${term}`].filter(Boolean).join(', ');
      throw new BadValue(`not valid JSON-LD${about && ` (${about})`}: ${problem}.`, { cause });
    }
  }
}
