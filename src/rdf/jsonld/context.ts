import { createRequire } from 'node:module';
import { BadValue, messageOf, MjldError } from '../../base/errors.js';
import { LIMITS, megabytes } from '../../base/limits.js';
import { readSettingsFile } from '../../io/decode.js';
import { parseJson, toPlain } from '../../io/json.js';
import { SCHEMA_ORG_CONTEXT, SCHEMA_ORG_URL } from './schema-org.js';

export interface RemoteContextOptions {
  /** Fetch contexts that are named by a URL. */
  allowRemoteContexts?: boolean;
  /** Files that stand in for contexts, by URL. */
  contextMap?: Record<string, string>;
}

/** A processed term definition, as the jsonld package holds it. */
export interface TermDefinition {
  '@id': string | null;
  '@type'?: string;
  '@container'?: string[];
  '@language'?: string | null;
  '@direction'?: string | null;
  '@nest'?: string;
  '@index'?: string;
  '@context'?: unknown;
  reverse?: boolean;
  _prefix?: boolean;
}

export interface ActiveContext {
  mappings: Map<string, TermDefinition | null>;
  '@vocab'?: string;
  '@base'?: string | null;
  '@language'?: string;
  '@direction'?: string;
  /** Set while a context applies that does not reach nested nodes. */
  previousContext?: ActiveContext;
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
const require = createRequire(import.meta.url);

/** The jsonld package, with remote contexts under control. Its context functions are internal, so its version is pinned. */
export class JsonLdProcessor {
  private readonly contexts = require('jsonld/lib/context.js');
  private readonly resolver = new (require('jsonld/lib/ContextResolver.js'))({ sharedCache: new BoundedMap() });
  private readonly loaded = new Map<string, Promise<unknown>>();
  /** Why the last context could not be loaded; the package replaces that with a general message. */
  private loadFailure?: Error;

  constructor(
    private readonly remote: RemoteContextOptions,
    readonly base: string,
  ) {
    this.resolver.perOpCache = new BoundedMap();
  }

  initialContext(): ActiveContext {
    return this.contexts.getInitialContext(this.options());
  }

  /** Throws a BadValue if the context is not valid. */
  process(
    active: ActiveContext,
    context: unknown,
    flags: { propagate?: boolean; overrideProtected?: boolean } = {},
  ): Promise<ActiveContext> {
    const localCtx = { '@context': structuredClone(context) ?? [null] };
    return this.explained(() =>
      this.contexts.process({ activeCtx: active, localCtx, options: this.options(), ...flags }),
    );
  }

  /** Returns null for a term that is mapped to nothing; the result may be a keyword, or not absolute. */
  expandIri(active: ActiveContext, value: string, relativeTo: { vocab?: boolean; base?: boolean }): string | null {
    return this.contexts.expandIri(active, value, relativeTo, { base: this.base });
  }

  async expand(document: unknown, active: ActiveContext, onDropped: OnDropped): Promise<Expanded[]> {
    const eventHandler = ({ event: { code, details } }: Event): void => {
      if (code === 'invalid property') onDropped(String(details.property));
      else if (DROPPED_EVENTS.has(code)) onDropped(code);
    };
    const options = { ...this.options(), eventHandler: [eventHandler] };
    const { expand } = require('jsonld/lib/expand.js');
    const result = await this.explained<Expanded | Expanded[] | null>(() =>
      expand({ activeCtx: active, element: document, options }),
    );
    if (result === null || Array.isArray(result)) return result ?? [];
    return Object.keys(result).join() === '@graph' ? (result['@graph'] as Expanded[]) : [result];
  }

  private options(): object {
    const documentLoader = async (url: string): Promise<object> => {
      if (!this.loaded.has(url)) this.loaded.set(url, this.load(url));
      try {
        return { contextUrl: null, documentUrl: url, document: structuredClone(await this.loaded.get(url)) };
      } catch (error) {
        throw (this.loadFailure = error as Error);
      }
    };
    return { base: this.base, processingMode: 'json-ld-1.1', contextResolver: this.resolver, documentLoader };
  }

  private async explained<T>(work: () => Promise<T>): Promise<T> {
    this.loadFailure = undefined;
    try {
      return await work();
    } catch (cause) {
      const failure = this.loadFailure as Error | undefined;
      if (failure) throw failure instanceof MjldError ? failure : new BadValue(failure.message);
      const { code, term } = (cause as { details?: { code?: string; term?: string } }).details ?? {};
      const problem = messageOf(cause).replace(/^Invalid JSON-LD syntax; |\.$/g, '');
      const about = [code, term && `term ${term}`].filter(Boolean).join(', ');
      throw new BadValue(`not valid JSON-LD${about && ` (${about})`}: ${problem}.`, { cause });
    }
  }

  private async load(url: string): Promise<unknown> {
    const { contextMap = {}, allowRemoteContexts } = this.remote;
    if (Object.hasOwn(contextMap, url))
      return toPlain(parseJson(await readSettingsFile(contextMap[url]), contextMap[url]));
    if (SCHEMA_ORG_URL.test(url)) return SCHEMA_ORG_CONTEXT;
    if (!allowRemoteContexts || !/^https?:/i.test(url)) {
      throw new Error(`the context ${url} is remote. Pass --context-map ${url}=FILE, or --allow-remote-contexts.`);
    }
    try {
      return await fetchContext(url);
    } catch (error) {
      throw new Error(`cannot fetch the context ${url}: ${messageOf(error)}. Save it and pass --context-map.`, {
        cause: error,
      });
    }
  }
}

async function fetchContext(url: string, followsLink = true): Promise<unknown> {
  const headers = { accept: 'application/ld+json, application/json' };
  const response = await fetch(url, { headers, signal: AbortSignal.timeout(30_000) });
  if (!response.ok) throw new Error(`status ${response.status}`);
  const alternate = /<([^>]+)>[^,]*rel="?alternate"?[^,]*application\/ld\+json/.exec(
    response.headers.get('link') ?? '',
  );
  if (followsLink && alternate && !response.headers.get('content-type')?.includes('json')) {
    return fetchContext(new URL(alternate[1], response.url).href, false);
  }
  const parts: Uint8Array[] = [];
  let size = 0;
  for await (const part of response.body ?? []) {
    if ((size += part.length) > LIMITS.settingsFile)
      throw new Error(`it is larger than ${megabytes(LIMITS.settingsFile)}`);
    parts.push(part);
  }
  return toPlain(parseJson(new TextDecoder('utf-8', { fatal: true }).decode(Buffer.concat(parts)), url));
}

/** The package keeps every context that it has seen here, and documents may each bring their own. */
class BoundedMap extends Map<string, unknown> {
  override set(key: string, value: unknown): this {
    if (this.size >= 500) this.clear();
    return super.set(key, value);
  }
}
