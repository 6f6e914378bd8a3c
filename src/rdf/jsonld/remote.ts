import { existsSync, realpathSync, statSync } from 'node:fs';
import { join, sep } from 'node:path';
import { unescape } from 'node:querystring';
import { isRecord } from '../../base/collections.js';
import { BadValue, messageOf } from '../../base/errors.js';
import { LIMITS, megabytes } from '../../base/limits.js';
import { readSettingsFile } from '../../io/decode.js';
import { parseJson, toPlain } from '../../io/json.js';
import { SCHEMA_ORG_CONTEXT, SCHEMA_ORG_URL } from './schema-org.js';

export interface RemoteContextOptions {
  /** Fetch contexts that are named by a URL. */
  allowRemoteContexts?: boolean;
  /** Files that stand in for contexts, by URL, and folders for all the URLs under a prefix. */
  contextMap?: Record<string, string>;
}

/** Contexts that are neither mapped nor allowed to be fetched. */
export class MissingContexts extends BadValue {
  constructor(readonly urls: string[]) {
    super(
      urls.length === 1
        ? `the context ${urls[0]} is remote. Pass --context-map ${urls[0]}=FILE, or --allow-remote-contexts.`
        : `the contexts ${urls.slice(0, NAMED_URLS).join(', ')}${urls.length > NAMED_URLS ? ' and others' : ''} are remote. ` +
            'Pass --context-map URL=FILE for each, --context-map PREFIX=FOLDER, or --allow-remote-contexts.',
    );
  }
}

const NAMED_URLS = 50;

/** The contexts that a run has fetched. The key is its context map, which every part of the run is given. */
const fetchedUnder = new WeakMap<object, Map<string, unknown>>();

/** A copy of a context map, under which a context that was fetched is not fetched again. */
export function rememberingMap(contextMap: Record<string, string> = {}): Record<string, string> {
  const copy = { ...contextMap };
  fetchedUnder.set(copy, new BoundedMap());
  return copy;
}

/** A cache that empties itself when it is full, because every document may bring a new context. */
export class BoundedMap<Value = unknown> extends Map<string, Value> {
  override set(key: string, value: Value): this {
    if (this.size >= 500) this.clear();
    return super.set(key, value);
  }
}

/** The file for a URL: its own, or else the one in the folder of its longest prefix. */
function mappedFile(url: string, contextMap: Record<string, string>): string | undefined {
  if (Object.hasOwn(contextMap, url)) return contextMap[url];
  const prefixes = Object.keys(contextMap).filter((prefix) => url.startsWith(prefix));
  for (const prefix of prefixes.sort((a, b) => b.length - a.length)) {
    const folder = contextMap[prefix];
    if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) continue;
    const path = unescape(url.slice(prefix.length).replace(/#.*/s, ''));
    // A URL comes from the data, which must not choose what else is read.
    const outside = new BadValue(`the context ${url} leads outside the folder ${folder}. Map that URL to a file.`);
    if (path.includes('\0') || path.split(/[/\\]/).includes('..')) throw outside;
    const file = join(folder, path);
    if (!existsSync(file)) continue;
    if (!realpathSync(file).startsWith(join(realpathSync(folder), sep))) throw outside;
    return file;
  }
  return undefined;
}

/** The URLs that some JSON-LD or a context names as contexts, at any depth. */
export function contextUrls(json: unknown, isContext = false): string[] {
  if (typeof json === 'string') return isContext ? [json] : [];
  if (Array.isArray(json)) return json.flatMap((item) => contextUrls(item, isContext));
  if (!isRecord(json)) return [];
  return Object.entries(json).flatMap(([key, value]) =>
    key === '@value' ? [] : contextUrls(value, key === '@context' || key === '@import'),
  );
}

/** The context that a URL names. Nothing is fetched unless the options allow it. */
export async function loadContext(url: string, options: RemoteContextOptions): Promise<unknown> {
  const { contextMap = {}, allowRemoteContexts } = options;
  const file = mappedFile(url, contextMap);
  if (file !== undefined) return toPlain(parseJson(await readSettingsFile(file), file));
  if (SCHEMA_ORG_URL.test(url)) return SCHEMA_ORG_CONTEXT;
  if (!allowRemoteContexts || !/^https?:/i.test(url)) throw new MissingContexts([url]);
  try {
    const fetched = fetchedUnder.get(contextMap);
    const context = fetched?.get(url) ?? (await fetchContext(url));
    fetched?.set(url, context);
    return context;
  } catch (error) {
    throw new Error(`cannot fetch the context ${url}: ${messageOf(error)}. Save it and pass --context-map.`, {
      cause: error,
    });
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
