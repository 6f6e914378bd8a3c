import { isUtf8 } from 'node:buffer';
import { MB } from '../../base/limits.js';
import type { Call } from '../call.js';
import { bytesOf } from '../http/body.js';
import { Problem } from '../http/problem.js';
import type { Question } from './messages.js';

export const [FORM_TYPE, QUERY_TYPE] = ['application/x-www-form-urlencoded', 'application/sparql-query'];
const BODY_BYTES = MB;

/** The parameters of a request by the SPARQL 1.1 Protocol, whether they are in its URL or in its body. */
export async function parametersOf({ request, query }: Call): Promise<URLSearchParams> {
  if (request.method !== 'POST') return query;
  const header = request.headers['content-type']?.toLowerCase() ?? '';
  const type = header.split(';')[0].trim();
  if (type === 'application/sparql-update') throw updateRefused();
  if (type !== FORM_TYPE && type !== QUERY_TYPE)
    throw new Problem(415, `Content-Type must be ${QUERY_TYPE} or ${FORM_TYPE}.`);
  if (/;\s*charset=(?!"?utf-?8\b)/.test(header)) throw new Problem(415, 'a query must be in UTF-8.');
  // A middleware such as `express.urlencoded` may have read the form already.
  const { body } = request as { body?: Record<string, string | string[]> };
  if (type === FORM_TYPE && request.readableEnded && typeof body === 'object' && !Buffer.isBuffer(body)) {
    const fields = Object.entries(body).flatMap(([name, values]) => [values].flat().map((value) => [name, value]));
    return new URLSearchParams([...query, ...(fields as [string, string][])]);
  }
  const bytes = await bytesOf(request, BODY_BYTES);
  if (!isUtf8(bytes)) throw new Problem(400, 'the body is not valid UTF-8.');
  const text = bytes.toString();
  return new URLSearchParams([...query, ...new URLSearchParams(type === FORM_TYPE ? text : { query: text })]);
}

/** Returns undefined if there is no query. */
export function questionIn(parameters: URLSearchParams): Omit<Question, 'outputs'> | undefined {
  if (parameters.has('update')) throw updateRefused();
  const texts = parameters.getAll('query');
  if (texts.length === 0) return undefined;
  if (texts.length > 1) throw Problem.ofField(400, 'query', 'it is given more than once. Send one query.');
  // Some forms send these with no value.
  const [merged, named] = ['default-graph-uri', 'named-graph-uri'].map((name) =>
    parameters.getAll(name).filter(Boolean),
  );
  return { text: texts[0], dataset: merged.length + named.length > 0 ? { default: merged, named } : undefined };
}

function updateRefused(): Problem {
  return new Problem(400, 'this is a SPARQL update, and only queries are answered.');
}
