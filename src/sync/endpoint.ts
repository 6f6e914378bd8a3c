import { unescape } from 'node:querystring';
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { excerpt, messageOf, MjldError, UsageError } from '../base/errors.js';
import { abortable, type Warn } from '../base/hooks.js';
import { Backoff } from '../mongo/server-error.js';
import type { SyncOptions } from './options.js';

/** A request that gets one of these may succeed if it is sent again. */
const PASSING_STATUSES = [408, 425, 429, 502, 503, 504];

/** The store answered, and would not do it. */
export class Refused extends MjldError {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super('store', message);
  }
}

/** A store's SPARQL endpoints. A request that fails in a way that may pass is sent again, for `retryFor` seconds. */
export class Endpoint {
  /** The update URL as a message may show it. */
  readonly name: string;
  private readonly updateUrl: URL;
  private queryUrls: URL[];
  private readonly auth?: string;

  constructor(
    private readonly options: Pick<SyncOptions, 'endpoint' | 'queryEndpoint' | 'auth' | 'retryFor' | 'signal'>,
    private readonly warn: Warn,
  ) {
    const update = checkedUrl('--endpoint', options.endpoint);
    const beside = (name: string): URL =>
      Object.assign(new URL(update), { pathname: update.pathname.replace(/update\/?$/, name) });
    const guesses = /\/update\/?$/.test(update.pathname) ? [beside('query'), beside('sparql'), update] : [update];
    this.updateUrl = update;
    this.queryUrls =
      options.queryEndpoint === undefined ? guesses : [checkedUrl('--query-endpoint', options.queryEndpoint)];
    this.name = shown(update);
    this.auth = (options.auth ?? process.env.MJLD_STORE_AUTH)?.trim() || undefined;
    if (this.auth && !/^[\x20-\x7e]+$/.test(this.auth))
      throw new UsageError('MJLD_STORE_AUTH must be one line of ASCII, such as "Bearer TOKEN".');
  }

  update(text: string): Promise<void> {
    return this.retried(`update ${this.name}`, async () => {
      const response = await this.post(this.updateUrl, { 'Content-Type': 'application/sparql-update' }, text);
      await response.arrayBuffer();
    });
  }

  /** Runs a query for the variables `key` and `value`, the second without commas. After a fault, a row may come twice. */
  async select(query: string, onRow: (key: string, value: string) => void): Promise<void> {
    for (;;) {
      const [url, ...others] = this.queryUrls;
      try {
        await this.retried(`query ${shown(url)}`, () => this.rows(url, query, onRow));
        this.queryUrls = [url];
        return;
      } catch (error) {
        if (!(error instanceof Refused) || others.length === 0 || ![200, 400, 404, 405, 415].includes(error.status))
          throw error;
        this.queryUrls = others;
      }
    }
  }

  private async rows(url: URL, query: string, onRow: (key: string, value: string) => void): Promise<void> {
    const response = await this.post(url, { Accept: 'text/csv' }, new URLSearchParams({ query }));
    const input = Readable.fromWeb(response.body as never);
    let isFirst = true;
    try {
      for await (const line of createInterface({ input, crlfDelay: Infinity })) {
        const comma = line.lastIndexOf(',');
        const [key, value] = [line.slice(0, comma), line.slice(comma + 1)].map((cell) =>
          cell[0] === '"' ? cell.slice(1, -1) : cell,
        );
        if (isFirst && `${key} ${value}` !== 'key value') break;
        if (!isFirst && comma > 0) onRow(key, value);
        isFirst = false;
      }
    } finally {
      input.destroy();
    }
    if (isFirst)
      throw new Refused(
        200,
        `${shown(url)} does not answer SPARQL queries. Check --endpoint, or pass --query-endpoint.`,
      );
  }

  private async post(url: URL, headers: Record<string, string>, body: string | URLSearchParams): Promise<Response> {
    const auth = this.auth ?? basicAuth(url);
    const target = Object.assign(new URL(url), { username: '', password: '' });
    const response = await fetch(target, {
      method: 'POST',
      headers: { ...headers, ...(auth && { Authorization: auth }) },
      body,
      redirect: 'manual',
    });
    if (response.ok) return response;
    const { status } = response;
    // A store may quote the request in its answer, so the secrets are masked.
    let said = (await response.text()).replace(/\s+/g, ' ').trim();
    for (const secret of [auth?.replace(/^\S+ +/, ''), url.password, ...url.searchParams.values()])
      if (secret) said = said.replaceAll(secret, '***');
    throw new Refused(status, `${shown(url)} answered ${status}. ${remedyFor(status, said)}`.trim());
  }

  private retried<Result>(action: string, request: () => Promise<Result>): Promise<Result> {
    let failures = 0;
    // Some stores answer 500 to faults that no retry mends, so that gets only two more tries.
    const mayPass = (error: unknown): boolean =>
      error instanceof Refused
        ? PASSING_STATUSES.includes(error.status) || (error.status === 500 && ++failures < 3)
        : !(error instanceof MjldError);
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

function remedyFor(status: number, said: string): string {
  if (status === 401 || status === 403) return 'Put the Authorization header that it wants in MJLD_STORE_AUTH.';
  if (status < 400) return 'That is a redirect, which is not followed. Give the URL that it leads to.';
  if (status === 404 || status === 405) return 'Check --endpoint and --query-endpoint.';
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

function basicAuth({ username, password }: URL): string | undefined {
  return username
    ? `Basic ${Buffer.from(`${unescape(username)}:${unescape(password)}`).toString('base64')}`
    : undefined;
}
