import { STATUS_CODES } from 'node:http';
import type { Readable } from 'node:stream';
import { BadValue, errorCode, excerpt, messageOf, MjldError } from '../../base/errors.js';
import type { Warn } from '../../base/hooks.js';
import { Conflict } from '../../mapping/update/outcome.js';
import { maskSecrets } from '../../mongo/address.js';
import { QUERY_TIME_MS } from '../../mongo/read/live-source.js';
import { isDriverError, isTransient } from '../../mongo/server-error.js';

export interface Reply {
  status?: number;
  headers: Record<string, string>;
  body?: string | Buffer;
  /** A body that is sent while it is made. If it fails, the connection is broken. */
  stream?: Readable;
}

/** A request that is refused. Its message goes to the client. */
export class Problem extends Error {
  constructor(
    readonly status: number,
    detail: string,
    readonly about: { field?: string; headers?: Record<string, string> } = {},
  ) {
    super(detail);
  }

  static ofField(status: number, field: string, detail: string): Problem {
    return new Problem(status, `${excerpt(field, 200)}: ${detail}`, { field });
  }

  /** A hidden document gets the same answer as a missing one, so that its existence is not revealed. */
  static notFound(): Problem {
    return new Problem(404, 'there is nothing at this address.');
  }

  toReply(): Reply {
    const { status, message: detail, about } = this;
    const body = JSON.stringify({
      type: 'about:blank',
      title: STATUS_CODES[status],
      status,
      detail,
      field: about.field,
    });
    return { status, headers: { 'Content-Type': 'application/problem+json', ...about.headers }, body };
  }
}

const TIME_LIMIT_EXCEEDED = 50;

export function changedMeanwhile(): Problem {
  return new Problem(412, 'If-Match does not name the document as it is now. Read it again.');
}

/** RDF/XML cannot hold every graph. */
export function unwritable(reason: string): Problem {
  return new Problem(406, `this cannot be given in that syntax, so ask for another. ${reason}`);
}

export function tooSlow(): Problem {
  return new Problem(503, `the query took longer than the limit of ${QUERY_TIME_MS / 1000} seconds. Narrow it.`);
}

export function isServerFault(error: unknown): boolean {
  return (error instanceof MjldError && error.code === 'server') || isDriverError(error);
}

/** Turns an error into an answer. The database's messages may name hosts and hidden values, so they are only logged. */
export function problemOf(error: unknown, warn: Warn): Problem {
  if (error instanceof Problem) return error;
  if (error instanceof BadValue) {
    const status = error instanceof Conflict ? 409 : 422;
    return error.path ? Problem.ofField(status, error.path, error.message) : new Problem(status, error.message);
  }
  const isServer = isServerFault(error);
  warn(isServer ? 'server' : 'unexpected', maskSecrets(isServer ? messageOf(error) : String((error as Error).stack)));
  if (!isServer) return new Problem(500, 'something went wrong. The log of the server says what.');
  if (errorCode((error as Error).cause) === TIME_LIMIT_EXCEEDED) return tooSlow();
  const cause = (error as Error).cause ?? error;
  if ((cause as Error).name === 'MongoServerError' && !isTransient(cause))
    return new Problem(500, 'the database refused the request. The log of the server says why.');
  return new Problem(503, 'the database does not answer. Try again soon.', { headers: { 'Retry-After': '2' } });
}
