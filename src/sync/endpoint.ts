import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { excerpt, messageOf, MjldError, UsageError } from '../base/errors.js';
import { abortable, type Warn } from '../base/hooks.js';
import { Backoff } from '../mongo/server-error.js';
import { Authorization } from './authorization.js';
import type { SyncOptions } from './options.js';

/** A request that gets one of these may succeed if it is sent again. */
const PASSING_STATUSES = [408, 425, 429, 500, 502, 503, 504];
/** Neptune answers 500 when it is only busy, and names one of these errors. */
const BUSY = /\b(Throttling|ConcurrentModification)Exception\b/;
/** RDF4J and GraphDB answer queries at this path, and take updates at `statements` below it. */
const REPOSITORY = /^(.*\/repositories\/[^/]+)(\/statements)?\/?$/;
/** Without the charset, RDF4J and Blazegraph read the body as Latin-1. */
const UPDATE_TYPE = 'application/sparql-update; charset=utf-8';

/** The store answered, and would not do it. */
export class Refused extends MjldError {
  constructor(
    readonly status: number,
    message: string,
    private readonly isBusy = false,
  ) {
    super('store', message);
  }

  /** Whether the cause may be the size of the request, or something in it. */
  get mayBeForContent(): boolean {
    return [400, 413, 500].includes(this.status) && !this.isBusy;
  }
}

/** A URL at which the store may take a kind of request. */
interface Address {
  url: URL;
  authorization: Authorization;
}

type OnRow = (key: string, value: string) => void;

/** A store's SPARQL endpoints. A request that fails in a way that may pass is sent again, for `retryFor` seconds. */
export class Endpoint {
  /** The update URL as a message may show it. */
  readonly name: string;
  /** The addresses that are still to be tried. Once one has worked, it is the only one. */
  private readonly addresses: Record<'update' | 'query', Address[]>;

  constructor(
    private readonly options: Pick<SyncOptions, 'endpoint' | 'queryEndpoint' | 'auth' | 'retryFor' | 'signal'>,
    private readonly warn: Warn,
  ) {
    const endpoint = checkedUrl('--endpoint', options.endpoint);
    const { queryEndpoint } = options;
    const queryUrls =
      queryEndpoint === undefined ? queryUrlsFor(endpoint) : [checkedUrl('--query-endpoint', queryEndpoint)];
    const auth = (options.auth ?? process.env.MJLD_STORE_AUTH)?.trim() || undefined;
    const addressOf = (url: URL): Address => ({ url, authorization: new Authorization(url, auth) });
    this.addresses = { update: updateUrlsFor(endpoint).map(addressOf), query: queryUrls.map(addressOf) };
    this.name = shown(endpoint);
  }

  /** If the caller `canDivide` the update, a 500 that may be due to its size gets only two more tries. */
  update(text: string, { canDivide = false } = {}): Promise<void> {
    const request = async (address: Address): Promise<void> => {
      await (await this.post(address, { 'Content-Type': UPDATE_TYPE }, text)).arrayBuffer();
    };
    return this.atFirstAddress('update', [404, 405, 415], request, canDivide);
  }

  /**
   * Runs a query for the variables `key` and `value`, the first without spaces and the second without commas. After a
   * fault, a row may come twice, but it counts once in the number of rows that is returned. A result that the store
   * marks as partial is a fault, unless the caller `checksCount` itself.
   */
  select(query: string, onRow: OnRow, { checksCount = false } = {}): Promise<number> {
    return this.atFirstAddress('query', [200, 400, 404, 405, 415], async (address) => {
      const response = await this.post(address, { Accept: 'text/csv' }, new URLSearchParams({ query }));
      if (checksCount || !(response.status === 206 || response.headers.has('X-SQL-State')))
        return readRows(response, address.url, onRow);
      await response.body?.cancel();
      throw cutShort(shown(address.url));
    });
  }

  /** Makes a request at each address in turn, for as long as the answer is one of `wrongAddressStatuses`. */
  private async atFirstAddress<Result>(
    kind: 'update' | 'query',
    wrongAddressStatuses: number[],
    request: (address: Address) => Promise<Result>,
    canDivide = false,
  ): Promise<Result> {
    for (;;) {
      const [address, ...others] = this.addresses[kind];
      try {
        const result = await this.retried(`${kind} ${shown(address.url)}`, () => request(address), canDivide);
        this.addresses[kind] = [address];
        return result;
      } catch (error) {
        if (!(error instanceof Refused) || others.length === 0 || !wrongAddressStatuses.includes(error.status))
          throw error;
        this.addresses[kind] = others;
      }
    }
  }

  private async post(
    { url, authorization }: Address,
    headers: Record<string, string>,
    body: string | URLSearchParams,
  ): Promise<Response> {
    const target = Object.assign(new URL(url), { username: '', password: '' });
    const send = (auth = authorization.next()): Promise<Response> =>
      fetch(target, {
        method: 'POST',
        headers: { ...headers, ...(auth && { Authorization: auth }) },
        body,
        redirect: 'manual',
      });
    let response = await send();
    if (response.status === 401 && authorization.takeChallenge(response.headers.get('WWW-Authenticate'))) {
      await response.arrayBuffer();
      response = await send();
    }
    if (response.ok) return response;
    const { status } = response;
    // A store may quote the request in its answer, so the secrets are masked.
    let said = (await response.text()).replace(/\s+/g, ' ').trim();
    const isBusy = status === 500 && BUSY.test(said);
    for (const secret of [...authorization.secrets, ...url.searchParams.values()])
      if (secret) said = said.replaceAll(secret, '***');
    throw new Refused(status, `${shown(url)} answered ${status}. ${remedyFor(response, said)}`.trim(), isBusy);
  }

  private retried<Result>(action: string, request: () => Promise<Result>, canDivide: boolean): Promise<Result> {
    let refusals = 0;
    const mayPass = (error: unknown): boolean => {
      if (!(error instanceof Refused)) return !(error instanceof MjldError);
      if (canDivide && error.mayBeForContent && ++refusals > 2) return false;
      return error.status === 206 || PASSING_STATUSES.includes(error.status);
    };
    const explained = (error: unknown): unknown =>
      error instanceof MjldError
        ? error
        : new MjldError(
            'store',
            `cannot ${action}: ${messageOf((error as Error).cause ?? error)}. Check that the store is up, and its URL.`,
          );
    return new Backoff(action, this.options, this.warn, { mayPass, explained }).run(() => {
      this.options.signal?.throwIfAborted();
      return abortable(request(), this.options.signal);
    });
  }
}

export function cutShort(store: string): Refused {
  return new Refused(
    206,
    `${store} cut the result of a query short. Raise its limits on the time and the rows of a query.`,
  );
}

async function readRows(response: Response, url: URL, onRow: OnRow): Promise<number> {
  const input = Readable.fromWeb(response.body as never);
  let hasHeader = false;
  let rows = 0;
  try {
    for await (const line of createInterface({ input, crlfDelay: Infinity })) {
      const comma = line.lastIndexOf(',');
      const [key, value] = [line.slice(0, comma), line.slice(comma + 1)].map((cell) =>
        cell[0] === '"' ? cell.slice(1, -1) : cell,
      );
      if (!hasHeader) {
        hasHeader = key === 'key' && value === 'value';
        if (!hasHeader) break;
      } else if (comma > 0 && !key.includes(' ')) {
        // The test of the key keeps an error message at the end of a result from counting as a row.
        onRow(key, value);
        rows++;
      }
    }
  } finally {
    input.destroy();
  }
  if (hasHeader) return rows;
  throw new Refused(200, `${shown(url)} does not answer SPARQL queries. Check --endpoint, or pass --query-endpoint.`);
}

function updateUrlsFor(endpoint: URL): URL[] {
  const [, repository, statements] = REPOSITORY.exec(endpoint.pathname) ?? [];
  return repository && !statements ? [endpoint, withPath(endpoint, `${repository}/statements`)] : [endpoint];
}

function queryUrlsFor(endpoint: URL): URL[] {
  const { pathname } = endpoint;
  const [, repository, statements] = REPOSITORY.exec(pathname) ?? [];
  if (statements) return [withPath(endpoint, repository), endpoint];
  const siblings = /\/update\/?$/.test(pathname) ? ['query', 'sparql'] : [];
  return [...siblings.map((name) => withPath(endpoint, pathname.replace(/update\/?$/, name))), endpoint];
}

function withPath(url: URL, pathname: string): URL {
  return Object.assign(new URL(url), { pathname });
}

function remedyFor({ status, headers }: Response, said: string): string {
  if (status === 401 && /\bDigest\b/i.test(headers.get('WWW-Authenticate') ?? ''))
    return 'Set MJLD_STORE_AUTH to "Digest USER:PASSWORD", with a user and a password that it knows.';
  if (status === 401 || status === 403) return 'Put the Authorization header that it wants in MJLD_STORE_AUTH.';
  if (status < 400) return 'That is a redirect, which is not followed. Give the URL that it leads to.';
  if ([404, 405, 415].includes(status)) return 'Check --endpoint and --query-endpoint.';
  const isMarkup = said.startsWith('<');
  return isMarkup ? '' : excerpt(said, 300);
}

function checkedUrl(flag: string, text: string): URL {
  if (/^https?:\/\//i.test(text) && URL.canParse(text)) return new URL(text);
  throw new UsageError(`${flag} is not an http or https URL. Give one such as http://127.0.0.1:7878/update.`);
}

function shown({ origin, pathname }: URL): string {
  return origin + pathname;
}
