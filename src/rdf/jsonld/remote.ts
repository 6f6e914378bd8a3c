import { messageOf } from '../../base/errors.js';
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

/** The context that a URL names. Nothing is fetched unless the options allow it. */
export async function loadContext(url: string, options: RemoteContextOptions): Promise<unknown> {
  const { contextMap = {}, allowRemoteContexts } = options;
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
