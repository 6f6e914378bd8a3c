import { toArray } from '../base/collections.js';
import { quote, UsageError } from '../base/errors.js';
import type { Hooks } from '../base/hooks.js';
import type { MappingOptions, ViewOptions } from '../model/settings.js';
import type { ServerSourceOptions } from '../mongo/read/server-source.js';

export interface HandlerOptions
  extends Omit<ServerSourceOptions, 'retryFor' | 'signal'>, MappingOptions, ViewOptions, Pick<Hooks, 'onWarning'> {
  /** Where clients reach it, behind a proxy. Default: from each request. */
  publicUrl?: string;
  /** Allow POST, PUT, PATCH and DELETE. */
  write?: boolean;
  /** The bearer token that writes need. Default: `MJLD_TOKEN`. With none, only loopback may write. */
  token?: string;
  /** The origins whose pages may make requests, or `*`. */
  cors?: string[];
  /** Documents in a page of a list, and triples in one of a fragment. Default 100. */
  pageSize?: number;
  /** Seconds that a request waits at a busy server before it gets 503. Default 10. */
  maxWait?: number;
  /** Seconds after which a client that reads nothing of its answer is dropped. Default 30. */
  sendTimeout?: number;
  /** Answer SPARQL queries at `/sparql`. */
  sparql?: boolean;
  /** Seconds after which a SPARQL query is stopped. Default 30. */
  queryTimeout?: number;
  /** Megabytes that a SPARQL query may hold. Default 192. */
  queryMemory?: number;
  /** With `plain`, the named graphs are not part of a SPARQL query's default graph. Default `union`. */
  defaultGraph?: 'union' | 'plain';
}

export type SparqlSite = Required<Pick<HandlerOptions, 'queryTimeout' | 'queryMemory' | 'defaultGraph'>>;

/** The options about HTTP rather than about data, checked and with their defaults. */
export interface Site {
  /** With no slash at its end. */
  publicUrl?: string;
  write: boolean;
  token?: string;
  cors: string[];
  pageSize: number;
  maxWait: number;
  sendTimeout: number;
  /** Absent if there is no `/sparql`. */
  sparql?: SparqlSite;
}

/** The most that `?limit=` may ask for, unless the page size is larger. */
export const MAX_LIMIT = 1000;

export function checkSite({
  publicUrl,
  write = false,
  token,
  cors = [],
  pageSize = 100,
  maxWait = 10,
  sendTimeout = 30,
  ...rest
}: HandlerOptions): Site {
  if (!Number.isSafeInteger(pageSize) || pageSize < 1)
    throw new UsageError('--page-size takes a whole number, 1 or more.');
  const url = publicUrl === undefined ? undefined : webUrl('--public-url', publicUrl);
  return {
    publicUrl: url && url.origin + url.pathname.replace(/\/+$/, ''),
    write,
    token: (token ?? process.env.MJLD_TOKEN) || undefined,
    cors: toArray(cors).map((origin) => (origin === '*' ? origin : webUrl('--cors', origin).origin)),
    pageSize,
    maxWait: checkSeconds('maxWait', maxWait),
    sendTimeout: checkSeconds('sendTimeout', sendTimeout),
    sparql: checkSparql(rest),
  };
}

function checkSparql(options: HandlerOptions): SparqlSite | undefined {
  if (!options.sparql) {
    if ((options.queryTimeout ?? options.queryMemory ?? options.defaultGraph) === undefined) return undefined;
    throw new UsageError('--query-timeout, --query-memory and --default-graph apply only to /sparql. Add --sparql.');
  }
  const { queryTimeout = 30, queryMemory = 192, defaultGraph = 'union' } = options;
  if (!Number.isSafeInteger(queryMemory) || queryMemory < 1)
    throw new UsageError('--query-memory takes a whole number of megabytes, 1 or more.');
  if (!['union', 'plain'].includes(defaultGraph)) throw new UsageError('--default-graph takes union or plain.');
  return { queryTimeout: checkSeconds('--query-timeout', queryTimeout), queryMemory, defaultGraph };
}

function checkSeconds(option: string, seconds: number): number {
  if (seconds > 0 && seconds <= 86_400) return seconds;
  throw new UsageError(`${option} takes a number of seconds, above 0 and at most 86400.`);
}

function webUrl(flag: string, text: string): URL {
  if (/^https?:\/\/[^?#]+$/i.test(text) && URL.canParse(text)) return new URL(text);
  throw new UsageError(
    `${flag} ${quote(text)} is not an http or https URL without a query. Give one such as https://data.example.com.`,
  );
}
