import { decodeName } from '../values/names.js';
import type { Call } from './call.js';
import { getContext, getFront, getModel } from './descriptions.js';
import { getFragment } from './fragments/fragments.js';
import type { Reply } from './http/problem.js';
import { getList } from './lists.js';
import { getOpenApi } from './openapi/openapi.js';
import { DOCS_ROUTES } from './openapi/swagger-ui.js';
import { getResource } from './resources.js';
import { getSearch } from './search.js';
import { change, post, remove } from './write/writes.js';

type Answer = (call: Call) => Promise<Reply | undefined> | Reply;

/** What each method does at one address. */
export type Route = { GET: Answer } & Partial<Record<'POST' | 'PUT' | 'PATCH' | 'DELETE', Answer>>;

/** These need no database. */
const STATIC: Record<string, Answer> = {
  '/schema/': (call) => getModel(call, 'owl'),
  '/shapes': (call) => getModel(call, 'shacl'),
  '/context': getContext,
  ...DOCS_ROUTES,
};

const LIVE: Record<string, Answer> = {
  '/': getFront,
  '/.well-known/void': getFront,
  '/fragments': getFragment,
  '/openapi.json': getOpenApi,
  async '/health'({ dataset }) {
    await dataset.source.ping();
    return { headers: { 'Content-Type': 'application/json', 'Cache-Control': 'no-store' }, body: '{"status":"ok"}' };
  },
};

export function needsDatabase(path: string): boolean {
  return !Object.hasOwn(STATIC, path);
}

export function routeOf({ path, query, dataset, site }: Call): Route {
  // Without its parameter, this address may still be that of a document.
  if (path === '/search' && query.has('q')) return { GET: getSearch };
  const fixed = [STATIC, LIVE].find((routes) => Object.hasOwn(routes, path));
  if (fixed) return { GET: fixed[path] };
  const name = /^\/api\/([^/]+)\/?$/.exec(path)?.[1];
  const listing = name === undefined ? undefined : dataset.listings.get(decodeName(name) ?? '');
  if (listing)
    return { GET: (call) => getList(call, listing), ...(site.write && { POST: (call) => post(call, listing) }) };
  return { GET: getResource, ...(site.write && { PUT: change, PATCH: change, DELETE: remove }) };
}
