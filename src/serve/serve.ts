import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { errorCode, messageOf, MjldError, UsageError } from '../base/errors.js';
import { QUERY_TIME_MS } from '../mongo/read/live-source.js';
import { openHandler } from './handler.js';
import { isLoopback } from './http/guards.js';
import { checkSite, type HandlerOptions } from './options.js';

export interface ServeOptions extends HandlerOptions {
  port?: number;
  host?: string;
  /** Ends it, once the requests under way are answered. */
  signal: AbortSignal;
  onReady(url: string): void;
}

/** A client that sends its request slowly does not hold a connection for longer. */
const REQUEST_MS = 60_000;

export async function serve({
  port = 3000,
  host = '127.0.0.1',
  signal,
  onReady,
  ...options
}: ServeOptions): Promise<void> {
  if (!Number.isInteger(port) || port < 0 || port > 65_535)
    throw new UsageError('--port takes a whole number from 0 to 65535.');
  if (options.write && !isLoopback(host) && !checkSite(options).token)
    throw new UsageError(
      `--write on ${host} would let anyone write. Set MJLD_TOKEN to a secret that writers must send.`,
    );
  const handler = await openHandler(options);
  const server = createServer({ requestTimeout: REQUEST_MS }, (request, response) => {
    response.once('finish', () => signal.aborted && server.closeIdleConnections());
    handler(request, response);
  });
  try {
    await once(server.listen(port, host), 'listening').catch((cause) => {
      const remedy =
        errorCode(cause) === 'EADDRINUSE'
          ? 'it is in use. Choose another --port'
          : `${messageOf(cause)}. Check --host and --port`;
      throw new MjldError('io', `cannot listen on port ${port} of ${host}: ${remedy}.`, { cause });
    });
    onReady(`http://${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`);
    if (!signal.aborted) await once(signal, 'abort');
    const closed = once(server.close(), 'close');
    // Node no longer applies its own time limits once the server is closing.
    setTimeout(() => server.closeAllConnections(), 2 * QUERY_TIME_MS).unref();
    await closed;
  } finally {
    await handler.close();
  }
}
