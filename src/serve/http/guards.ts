import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { AddressInfo, Server } from 'node:net';
import type { Site } from '../options.js';
import { Problem } from './problem.js';

const HOST = /^([\w.-]+|\[[\da-f:.]+\])(:\d+)?$/i;

export function isLoopback(name: string): boolean {
  return /^(localhost|[\w.-]+\.localhost|(::ffff:)?127(\.\d+){3}|\[?::1\]?)$/i.test(name);
}

/** The public URL of the root, with no slash at its end. Throws for a Host that is not this server's. */
export function rootUrl(request: IncomingMessage, { publicUrl }: Site): string {
  const { socket, headers } = request;
  const host = headers.host ?? `localhost:${socket.localPort}`;
  const name = HOST.exec(host)?.[1];
  if (name === undefined) throw new Problem(400, 'the Host header is not a host name.');
  // Otherwise any web page could read the data, by pointing a name of its own at this machine.
  if (
    !isLoopback(name) &&
    listensOnLoopback(request) &&
    !(publicUrl && new URL(publicUrl).hostname === name.toLowerCase())
  )
    throw new Problem(403, 'this server does not answer for that Host. Behind a proxy, start it with --public-url.');
  // Express says in baseUrl where a handler is mounted.
  const { baseUrl = '', protocol = 'encrypted' in socket ? 'https' : 'http' } = request as {
    baseUrl?: string;
    protocol?: string;
  };
  return publicUrl ?? `${protocol}://${host}${baseUrl}`;
}

function listensOnLoopback({ socket }: IncomingMessage): boolean {
  return isLoopback(((socket as { server?: Server }).server?.address() as AddressInfo | null)?.address ?? '');
}

export function demandWriter({ headers, socket }: IncomingMessage, root: string, { token, cors }: Site): void {
  const { origin, authorization = '' } = headers;
  // Without a token, "*" would let every page that the user visits write.
  if (
    origin !== undefined &&
    origin !== root.split('/', 3).join('/') &&
    !cors.includes(origin) &&
    !(token && cors.includes('*'))
  )
    throw new Problem(403, 'a page of another origin may not write. Name that origin with --cors.');
  const given = /^Bearer +(.*)$/i.exec(authorization)?.[1] ?? '';
  if (token === undefined ? isLoopback(socket.remoteAddress ?? '') : timingSafeEqual(digestOf(given), digestOf(token)))
    return;
  throw new Problem(401, 'a write needs the token, in "Authorization: Bearer TOKEN".', {
    headers: { 'WWW-Authenticate': 'Bearer' },
  });
}

function digestOf(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}

export function corsHeaders(
  { headers: { origin }, method }: IncomingMessage,
  { cors, write, sparql }: Site,
): Record<string, string> {
  const allowed = cors.includes('*') ? '*' : cors.find((known) => known === origin);
  if (allowed === undefined) return {};
  return {
    'Access-Control-Allow-Origin': allowed,
    'Access-Control-Expose-Headers': 'ETag, Link, Location',
    ...(method === 'OPTIONS' && {
      'Access-Control-Allow-Methods': write
        ? 'GET, HEAD, POST, PUT, PATCH, DELETE'
        : `GET, HEAD${sparql ? ', POST' : ''}`,
      'Access-Control-Allow-Headers': 'Accept, Authorization, Cache-Control, Content-Type, If-Match, If-None-Match',
      'Access-Control-Max-Age': '600',
    }),
  };
}
