import type { IncomingMessage, ServerResponse } from 'node:http';
import { attempt, excerpt } from '../base/errors.js';
import { startRun, type Warn } from '../base/hooks.js';
import { storedFields } from '../mapping/search/stored-fields.js';
import { ALIAS_KEY } from '../mapping/shape.js';
import { ServerStore } from '../mongo/write/server-store.js';
import { FORMATS, lookUpFormat } from '../rdf/formats.js';
import { localName } from '../rdf/iri.js';
import { Call } from './call.js';
import type { Dataset } from './data/dataset.js';
import { LiveDataset } from './data/live-dataset.js';
import { corsHeaders, demandWriter, isLoopback, rootUrl } from './http/guards.js';
import { tagsIn } from './http/negotiate.js';
import { changedMeanwhile, Problem, problemOf, type Reply } from './http/problem.js';
import { sendStream, Traffic } from './http/traffic.js';
import { checkSite, type HandlerOptions, type Site } from './options.js';
import { missingReply, problemReply } from './resources.js';
import { needsDatabase, routeOf, type Route } from './routes.js';
import type { SparqlEndpoint } from './sparql/endpoint.js';

/** For `node:http`, or for Express, where it calls `next` for an address that is not its own. */
export interface Handler {
  (request: IncomingMessage, response: ServerResponse, next?: () => void): void;
  /** Closes the connection to the database, unless that is the caller's `client`. */
  close(): Promise<void>;
}

export async function openHandler(options: HandlerOptions): Promise<Handler> {
  const site = checkSite(options);
  const warn = renewed(options);
  const live = await LiveDataset.open(options, warn, site.sparql && Math.ceil(site.sparql.queryTimeout * 1000));
  await warnOfUnindexed(live.latest);
  if (site.write) await warnOfMissingUnique(live.latest);
  if (site.write && !site.token && site.publicUrl && !isLoopback(new URL(site.publicUrl).hostname))
    warn('hint', 'whoever reaches the proxy can write, unless it checks them. Set MJLD_TOKEN.');
  const sparql = await openSparql(live.latest, site);
  const isQuery = ({ url = '' }: IncomingMessage): boolean =>
    sparql !== undefined && url.split('?', 1)[0] === '/sparql';

  const answer = async (request: IncomingMessage, isLast: boolean): Promise<Reply | undefined> => {
    const root = rootUrl(request, site);
    if (!request.url?.startsWith('/')) throw new Problem(400, 'the target of a request must be a path.');
    const method = request.method === 'HEAD' ? 'GET' : (request.method ?? 'GET');
    const dataset = needsDatabase(request.url.split('?', 1)[0]) ? await live.current() : live.latest;
    const call = new Call(request, root, site, dataset);
    const ask = sparql && isQuery(request) ? () => sparql.answer(call) : undefined;
    const route = ask ? { GET: ask, POST: ask } : routeOf(call);
    const respond = Object.hasOwn(route, method) ? route[method as keyof Route] : undefined;
    if (!respond) {
      const headers = { Allow: ['HEAD', 'OPTIONS', ...Object.keys(route)].sort().join(', ') };
      if (method === 'OPTIONS') return { status: 204, headers };
      throw new Problem(405, site.write || ask ? `this address takes ${headers.Allow}.` : 'this server is read-only.', {
        headers,
      });
    }
    // A query changes nothing, even if it comes by POST.
    if (ask) return ask();
    if (method !== 'GET') demandWriter(request, root, site);
    const reply = await respond(call);
    if (!reply && method === 'GET' && (isLast || call.path === '/resource')) return missingReply(call);
    return reply && method === 'GET' ? conditional(request, withFileName(call, reply)) : reply;
  };

  const traffic = new Traffic(site);
  const handle = (request: IncomingMessage, response: ServerResponse, next?: () => void): void => {
    // A client that takes this server for a proxy sends the whole URL.
    request.url = request.url?.replace(/^https?:\/\/[^/?]*\/?/i, '/');
    const send = ({ status = 200, headers, body, stream }: Reply): void => {
      response.writeHead(status, {
        Vary: [
          'Accept',
          ...(site.cors.length > 0 ? ['Origin'] : []),
          ...(headers['Content-Type']?.startsWith('text/html') ? ['Accept-Language'] : []),
        ].join(', '),
        'X-Content-Type-Options': 'nosniff',
        ...(body !== undefined && { 'Content-Length': Buffer.byteLength(body) }),
        ...corsHeaders(request, site),
        ...headers,
      });
      if (stream) sendStream(request, response, stream, (error) => problemOf(error, warn));
      else traffic.end(request, response, body);
    };
    const build = (): Promise<Reply | undefined> => answer(request, !next);
    const deliver = (reply: Reply | undefined): void =>
      !reply && next ? next() : send(reply ?? Problem.notFound().toReply());
    // Queries wait in a queue of their own, so that they keep no page waiting.
    const answered =
      takesTurns(request) && !isQuery(request) ? traffic.admit(request, build, deliver) : build().then(deliver);
    const refuse = (problem: Problem): void =>
      send(
        problemReply(
          attempt(() => new Call(request, rootUrl(request, site), site, live.latest)),
          problem,
        ),
      );
    answered.catch((error) => (response.headersSent ? response.destroy() : refuse(problemOf(error, warn))));
  };
  const close = async (): Promise<void> => {
    await sparql?.close();
    await live.latest.source.close();
  };
  return Object.assign(handle, { close });
}

/** The endpoint's modules are loaded only if it is asked for. */
async function openSparql(dataset: Dataset, { sparql, maxWait }: Site): Promise<SparqlEndpoint | undefined> {
  try {
    return sparql && new (await import('./sparql/endpoint.js')).SparqlEndpoint(dataset, sparql, maxWait);
  } catch (error) {
    await dataset.source.close();
    throw error;
  }
}

/** A write cannot be repeated, and a check of health must not fail because the server is busy. */
function takesTurns({ method, url = '' }: IncomingMessage): boolean {
  return (method === 'GET' || method === 'HEAD') && url.split('?', 1)[0] !== '/health';
}

/** What is asked for by `?format=` is likely to be saved, so it gets a name with the extension of its syntax. */
function withFileName({ path, query }: Call, reply: Reply): Reply {
  const format = query.get('format') ?? '';
  const known = lookUpFormat(format);
  const extension = format === 'json' ? 'json' : known && FORMATS[known].extensions[0].replace(/^\./, '');
  if (!extension) return reply;
  const name =
    (path === '/resource' ? localName(query.get('iri') ?? '') : path)
      .replace(/^\/(api\/)?|\/$/g, '')
      .replace(/[^\w-]+/g, '-')
      .slice(0, 100) || 'dataset';
  return { ...reply, headers: { ...reply.headers, 'Content-Disposition': `inline; filename="${name}.${extension}"` } };
}

function conditional({ headers }: IncomingMessage, reply: Reply): Reply {
  const { 'if-match': match, 'if-none-match': noneMatch } = headers;
  const { ETag } = reply.headers;
  if (match !== undefined && !tagsIn(match).some((tag) => tag === '*' || tag === ETag)) throw changedMeanwhile();
  const isKnown =
    ETag && noneMatch !== undefined && tagsIn(noneMatch).some((tag) => tag === '*' || tag.replace('W/', '') === ETag);
  return isKnown ? { status: 304, headers: { ETag } } : reply;
}

/** A run gives each warning once. A server lives long, so it may repeat a warning after a minute. */
function renewed({ onWarning }: HandlerOptions): Warn {
  let [run, since] = [startRun({ onWarning }), performance.now()];
  return (code, message) => {
    if (performance.now() - since > 60_000) [run, since] = [startRun({ onWarning }), performance.now()];
    run.warn(code, message);
  };
}

async function warnOfUnindexed(dataset: Dataset): Promise<void> {
  const { plan, warn } = dataset;
  for (const { template, definition } of dataset.classes)
    if (template.isComputed && template.storedKeys.length === 0)
      warn(
        'hint',
        `the IRIs of ${definition?.name} are computed, so each request for one has to search its whole collection. Put {_id} in its @iri to avoid that.`,
      );
  for (const [name, indexed] of await dataset.indexes()) {
    const fields = plan
      .classesOf(name)
      .flatMap((bound) => storedFields(plan, bound))
      .filter(({ isOpen, field }) => !isOpen && field.key !== ALIAS_KEY);
    const missing = [...new Set(fields.map(({ path }) => path.join('.')))].filter(
      (path) => path !== '_id' && !indexed.has(path),
    );
    if (missing.length > 0 && !indexed.has('$**'))
      warn(
        'hint',
        `${name} has no index on ${excerpt(missing.join(', '), 300)}, so a search by one reads every document.`,
      );
  }
}

/** Only an index keeps a value unique, and `serve` builds none on a collection that exists, since that can take hours. */
async function warnOfMissingUnique({ plan, source, collections, warn }: Dataset): Promise<void> {
  const existing = new Map(source.collections.map((info) => [info.name, info]));
  const store = new ServerStore(source.connection, existing);
  for (const name of collections.filter((collection) => existing.get(collection)?.kind === 'collection')) {
    const declared = plan.indexesOf(name).filter(({ unique }) => unique);
    const enforced = declared.length > 0 ? await store.uniqueIndexes(name) : [];
    for (const { path, ...options } of declared.filter(
      (spec) => !enforced.some(({ paths }) => paths.join() === spec.path),
    )) {
      const command = `db.getCollection(${JSON.stringify(name)}).createIndex(${JSON.stringify({ [path]: 1 })}, ${JSON.stringify(options)})`;
      warn(
        'hint',
        `${name}.${path} is declared unique, but has no unique index, so a write can repeat a value. Run ${command}.`,
      );
    }
  }
}
