import { FORM_TYPE, QUERY_TYPE } from '../sparql/request.js';
import { problemResponses, type ApiParameter } from './operations.js';

/** The operations of `/sparql`. */
export function sparqlPath(tag: string): object {
  const text = { type: 'string', examples: ['SELECT * { ?s ?p ?o } LIMIT 10'] };
  const query: ApiParameter = {
    name: 'query',
    in: 'query',
    description: 'Without it, the answer is a description of the service.',
    schema: text,
  };
  const graphs = ['default-graph-uri', 'named-graph-uri'].map((name): ApiParameter => ({
    name,
    in: 'query',
    description: "These graphs take the place of the query's `FROM` and `FROM NAMED`.",
    schema: { type: 'array', items: { type: 'string' } },
  }));
  const result = {
    description: 'SPARQL results for `SELECT` and `ASK`, and RDF for `CONSTRUCT` and `DESCRIBE`.',
    content: { '*/*': {} },
  };
  const form = { type: 'object', properties: { query: text }, required: ['query'] };
  return {
    get: {
      tags: [tag],
      summary: 'Answer a SPARQL query',
      parameters: [query, ...graphs],
      responses: { 200: result, ...problemResponses(400, 403, 406, 503) },
    },
    post: {
      tags: [tag],
      summary: 'Answer a SPARQL query that is too long for a URL',
      parameters: graphs,
      requestBody: { required: true, content: { [QUERY_TYPE]: { schema: text }, [FORM_TYPE]: { schema: form } } },
      responses: { 200: result, ...problemResponses(400, 403, 406, 413, 415, 503) },
    },
  };
}
