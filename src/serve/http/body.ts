import type { IncomingMessage } from 'node:http';
import { MB, megabytes } from '../../base/limits.js';
import { formatNames, FORMATS, type Format } from '../../rdf/formats.js';
import { Problem } from './problem.js';

export interface Body {
  syntax: Format | 'json';
  bytes: Buffer;
}

/** As large as a document can be. */
const BODY_BYTES = 16 * MB;

export async function readBody(request: IncomingMessage): Promise<Body> {
  const { 'content-type': header = '' } = request.headers;
  const type = header.split(';')[0].trim().toLowerCase();
  const isPatch = request.method === 'PATCH';
  const syntaxes = new Map<string, Body['syntax']>([
    ['application/json', 'json'],
    ...(isPatch
      ? [['application/merge-patch+json', 'json'] as const]
      : formatNames().map((name) => [FORMATS[name].mediaType, name] as const)),
  ]);
  const syntax = syntaxes.get(type);
  if (!syntax) throw new Problem(415, `Content-Type must be one of ${[...syntaxes.keys()].join(', ')}.`);
  return { syntax, bytes: await bytesOf(request, BODY_BYTES) };
}

/** The body of a request, unless it has more than `limit` bytes. */
export async function bytesOf(request: IncomingMessage, limit: number): Promise<Buffer> {
  const { 'content-length': length, 'content-encoding': encoding = 'identity' } = request.headers;
  if (encoding !== 'identity') throw new Problem(415, 'a body takes no Content-Encoding. Send it unpacked.');
  if (Number(length) > limit) throw tooLong(limit);
  return request.readableEnded ? parsedAlready(request) : collect(request, limit);
}

/** The body of a request that a middleware such as `express.json` has read already. */
function parsedAlready(request: object): Buffer {
  const { body = '' } = request as { body?: unknown };
  return Buffer.isBuffer(body) ? body : Buffer.from(typeof body === 'string' ? body : JSON.stringify(body));
}

function collect(request: IncomingMessage, limit: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  return new Promise((resolve, reject) => {
    request
      .on('data', (chunk: Buffer) => ((size += chunk.length) > limit ? reject(tooLong(limit)) : chunks.push(chunk)))
      .on('end', () => resolve(Buffer.concat(chunks)))
      .on('error', () => reject(new Problem(400, 'the body was cut short.')));
  });
}

function tooLong(limit: number): Problem {
  return new Problem(413, `the body is larger than the limit of ${megabytes(limit)}.`, {
    headers: { Connection: 'close' },
  });
}
