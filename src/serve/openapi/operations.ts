import { formatNames } from '../../rdf/formats.js';
import { mediaTypeOf, VIEWS, type View } from '../http/negotiate.js';
import type { Site } from '../options.js';
import type { JsonSchema } from './value-schemas.js';

/* The parts of which OpenAPI operations are made. */

export interface ApiParameter {
  name: string;
  in: 'path' | 'query' | 'header';
  required?: boolean;
  description?: string;
  schema: JsonSchema;
  example?: unknown;
}

const PROBLEMS = {
  400: 'A parameter or the body is malformed, or names a field that does not exist.',
  401: 'The token is missing or wrong.',
  403: 'The request is for another host, or is a write from another origin.',
  404: 'There is nothing at this address.',
  405: 'These documents cannot be written.',
  406: 'None of the accepted formats can be given.',
  409: 'A key or a unique value is taken, or the document kept changing.',
  412: 'If-Match or If-None-Match does not hold.',
  413: 'The body or the document is too large.',
  415: 'The body is of a type that is not read.',
  422: 'A value cannot be cast, or breaks a rule.',
  503: 'The database does not answer, the query took too long, or the server is busy.',
};
type Refused = keyof typeof PROBLEMS;

const STRING = { type: 'string' };

/** RFC 9457. Its name has a dot, which that of no class has. */
export const PROBLEM_SCHEMA = {
  'http.problem': {
    type: 'object',
    properties: {
      type: STRING,
      title: STRING,
      status: { type: 'integer' },
      detail: STRING,
      field: { ...STRING, description: 'The field or parameter at fault.' },
    },
    required: ['type', 'title', 'status', 'detail'],
  },
};

export function problemResponses(...statuses: Refused[]): object {
  const content = { 'application/problem+json': { schema: { $ref: '#/components/schemas/http.problem' } } };
  return Object.fromEntries(statuses.map((status) => [status, { description: PROBLEMS[status], content }]));
}

const HEADERS = {
  ETag: 'For If-Match and If-None-Match.',
  Link: 'The next page, with `rel="next"`. The last page has none.',
  Location: 'The address of the new document.',
};

/** Plain JSON comes first, since Swagger UI offers the first. */
export function contentOf(json: JsonSchema, views: View[] = VIEWS): object {
  return {
    'application/json': { schema: json },
    ...Object.fromEntries(views.filter((view) => view !== 'json').map((view) => [mediaTypeOf(view), {}])),
  };
}

/** The body of a POST or a PUT. `rdf` has the examples of the other syntaxes, by media type. */
export function bodyOf(schema: JsonSchema, example: unknown, rdf: Record<string, unknown>): object {
  const others = formatNames()
    .map(mediaTypeOf)
    .map((type) => [type, { example: rdf[type] }]);
  return { 'application/json': { schema, example }, ...Object.fromEntries(others) };
}

export function successResponse(description: string, content: object, ...more: (keyof typeof HEADERS)[]): object {
  const headers = ['ETag' as const, ...more].map((name) => [name, { description: HEADERS[name], schema: STRING }]);
  return { description, headers: Object.fromEntries(headers), content };
}

export const IF_MATCH: ApiParameter = {
  name: 'If-Match',
  in: 'header',
  description: 'The ETag that was read. The write fails if the document has changed since.',
  schema: STRING,
};

interface Reading {
  tag: string;
  summary: string;
  description?: string;
  parameters?: ApiParameter[];
  json?: JsonSchema;
  views?: View[];
  isPaged?: boolean;
}

export function readOperation({
  tag,
  summary,
  description,
  parameters = [],
  json = {},
  views = VIEWS,
  isPaged,
}: Reading): object {
  const format = { name: 'format', in: 'query', description: 'Wins over Accept.', schema: { ...STRING, enum: views } };
  return {
    tags: [tag],
    summary,
    description,
    parameters: [...parameters, format],
    responses: {
      200: successResponse(summary, contentOf(json, views), ...(isPaged ? ['Link' as const] : [])),
      304: { description: 'If-None-Match names it as it is.' },
      ...problemResponses(400, 403, 404, 406, 412, 503),
    },
  };
}

interface Writing {
  tag: string;
  summary: string;
  parameters?: ApiParameter[];
  /** By media type. */
  body?: object;
  responses: object;
}

export function writeOperation({ token }: Site, { tag, summary, parameters, body, responses }: Writing): object {
  return {
    tags: [tag],
    summary,
    parameters,
    security: token === undefined ? undefined : [{ token: [] }],
    requestBody: body && { required: true, content: body },
    responses: {
      ...responses,
      ...problemResponses(400, 401, 403, 404, 405, 409, 412, 503),
      ...(body && problemResponses(406, 413, 415, 422)),
    },
  };
}
