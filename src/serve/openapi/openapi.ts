import { pushTo } from '../../base/collections.js';
import libraries from '../../base/libraries.cjs';
import { storedFields, storedType } from '../../mapping/search/stored-fields.js';
import { encodeName } from '../../values/names.js';
import type { Call } from '../call.js';
import type { Dataset, Listing } from '../data/dataset.js';
import { replyOf } from '../http/negotiate.js';
import type { Reply } from '../http/problem.js';
import { LIST_PARAMETERS } from '../lists.js';
import { MAX_LIMIT, type Site } from '../options.js';
import { commentOn, DocumentSchemas } from './document-schemas.js';
import { exampleOf, type Example } from './examples.js';
import {
  bodyOf,
  contentOf,
  IF_MATCH,
  PROBLEM_SCHEMA,
  problemResponses,
  readOperation,
  successResponse,
  writeOperation,
  type ApiParameter,
} from './operations.js';
import { sparqlPath } from './sparql-path.js';
import { eitherOf, parameterSchema, type JsonSchema } from './value-schemas.js';

const INTRODUCTION = `Plain JSON is the published fields as they are stored, in relaxed Extended JSON. The schemas are the \
model's: a stored value that does not fit its field is given as it is, and one in a body is cast where it can be.`;

/** Each class that can be written has an example. */
type Examples = Map<Listing, Example>;

/** `/openapi.json`. */
export async function getOpenApi(call: Call): Promise<Reply> {
  const { dataset, site, root } = call;
  const { model } = dataset.plan.settings;
  const schemas = new DocumentSchemas(dataset.plan);
  const listings = [...dataset.listings.values()];
  const examples: Examples = new Map();
  for (const listing of listings)
    if (isWritable(dataset, site, listing)) examples.set(listing, await exampleOf(call, listing.bound));
  const paths = {
    ...Object.fromEntries(
      listings.map((listing) => [
        `/api/${encodeName(listing.name)}`,
        listPath(dataset, site, schemas, listing, examples.get(listing)),
      ]),
    ),
    ...documentPaths(dataset, site, schemas, examples),
    ...datasetPaths(dataset),
    ...(site.sparql && { '/sparql': sparqlPath(GENERAL) }),
  };
  const document = {
    openapi: '3.1.0',
    info: {
      title: dataset.title,
      version: libraries.manifest().version,
      description: [commentOn(model?.ontology), INTRODUCTION].filter(Boolean).join('\n\n'),
    },
    servers: [{ url: root }],
    tags: listings.map(({ title, bound }) => ({ name: title, description: commentOn(bound.definition) })),
    paths,
    components: {
      schemas: { ...Object.fromEntries(schemas.components), ...PROBLEM_SCHEMA },
      ...(site.write && site.token !== undefined && { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } }),
    },
  };
  return replyOf('json', JSON.stringify(document));
}

/** The tag of the routes that belong to no class. */
const GENERAL = 'The dataset';

function isWritable({ source }: Dataset, { write }: Site, { bound }: Listing): boolean {
  return write && !source.collections.some(({ name, kind }) => name === bound.collection && kind === 'view');
}

/** Whether the `_id` of each document is its IRI, so that the class's template does not lead to it. */
function isNamedById({ bound: { isInferred, template } }: Listing): boolean {
  return isInferred === true || (template.key === '_id' && template.keyType === 'IRI');
}

function listPath(dataset: Dataset, site: Site, schemas: DocumentSchemas, listing: Listing, example?: Example): object {
  const { plan } = dataset;
  const tag = listing.title;
  const fields = storedFields(plan, listing.bound);
  const filters = fields
    .filter(({ path }) => path.length > 0 && !LIST_PARAMETERS.includes(path.join('.')))
    .map(({ path, field }): ApiParameter => ({
      name: path.join('.'),
      in: 'query',
      description: commentOn(field.definition),
      schema: { type: 'array', items: parameterSchema(storedType(field)) },
    }));
  const limit: ApiParameter = {
    name: 'limit',
    in: 'query',
    description: 'Documents in a page.',
    schema: { type: 'integer', minimum: 1, maximum: Math.max(MAX_LIMIT, site.pageSize), default: site.pageSize },
  };
  const open = fields.filter(({ isOpen }) => isOpen).map(({ path }) => `\`${[...path, 'KEY'].join('.')}=value\``);
  const shown = schemas.of(listing, 'shown');
  const notes = [
    'A document must have one of the values of each filter.',
    open.length > 0 && `Any key may be filtered on, as ${open.join(' or ')}.`,
    isNamedById(listing) && 'The `_id` of a document is its IRI, and its address is `/resource?iri=`.',
  ];
  return {
    get: readOperation({
      tag,
      summary: `List the documents of ${tag}`,
      description: notes.filter(Boolean).join(' '),
      parameters: [...filters, limit],
      json: { type: 'array', items: shown },
      isPaged: true,
    }),
    ...(example && {
      post: writeOperation(site, {
        tag,
        summary: `Add a document to ${tag}`,
        body: bodyOf(schemas.of(listing, 'new'), example.whole, example.rdf),
        responses: { 201: successResponse('The new document', contentOf(shown), 'Location') },
      }),
    }),
  };
}

/** Each template that names documents under the base has a path, and `/resource` serves every document. */
function documentPaths(dataset: Dataset, site: Site, schemas: DocumentSchemas, examples: Examples): object {
  const { base } = dataset.plan.settings;
  const listings = [...dataset.listings.values()];
  // Paths that differ only in the names of their keys are one path to OpenAPI.
  const byForm = new Map<string, Listing[]>();
  for (const listing of listings.filter((own) => !isNamedById(own))) {
    const form = listing.bound.template.texts.join('{}').replace(/#[^{]*$/, '');
    if (form.startsWith(`${base}/`) && !/[?#]/.test(form)) pushTo(byForm, form.slice(base.length), listing);
  }
  const paths = [...byForm].map(([form, sharing]) => {
    const [{ bound, title }] = sharing;
    const parameters = bound.template.keys.map(({ path, type }, index, keys): ApiParameter => ({
      name:
        (path.join('.') || 'computed') +
        (keys.findIndex((key) => key.path.join() === path.join()) < index ? index : ''),
      in: 'path',
      required: true,
      description: 'As it stands in the IRI.',
      example: firstExample(sharing)?.keys[index],
      schema: eitherOf(sharing.map((other) => parameterSchema(other.bound.template.keys[index].type ?? type))),
    }));
    const names = parameters.map(({ name }) => name);
    const shown = eitherOf(sharing.map((listing) => schemas.of(listing, 'shown')));
    const path = form.replace(/[^\x21-\x7e]+/g, encodeURIComponent).replaceAll('{}', () => `{${names.shift()}}`);
    const get = readOperation({ tag: title, summary: `Read a document of ${title}`, json: shown });
    return [path, { parameters, get, ...changes(title, sharing, shown) }];
  });
  const iri: ApiParameter = {
    name: 'iri',
    in: 'query',
    required: true,
    schema: { type: 'string', minLength: 1 },
    example: firstExample(listings)?.iri,
  };
  const get = readOperation({ tag: GENERAL, summary: 'Describe any IRI, under the base or not' });
  return { ...Object.fromEntries(paths), '/resource': { parameters: [iri], get, ...changes(GENERAL, listings, {}) } };

  function firstExample(sharing: Listing[]): Example | undefined {
    return sharing.map((listing) => examples.get(listing)).find(Boolean);
  }

  function changes(tag: string, sharing: Listing[], shown: JsonSchema): object {
    const writable = sharing.filter((listing) => examples.has(listing));
    const example = firstExample(sharing);
    if (!example) return {};
    const [whole, patch] = (['replacement', 'patch'] as const).map((use) =>
      eitherOf(writable.map((listing) => schemas.of(listing, use))),
    );
    const responses = { 200: successResponse('The document as it is now', contentOf(shown)) };
    const patchBody = { schema: patch, example: example.keyless };
    const common = { tag, parameters: [IF_MATCH], responses };
    return {
      put: writeOperation(site, {
        ...common,
        summary: 'Replace its fields',
        body: bodyOf(whole, example.keyless, example.rdf),
      }),
      patch: writeOperation(site, {
        ...common,
        summary: 'Change some fields. Null removes one',
        body: { 'application/merge-patch+json': patchBody, 'application/json': patchBody },
      }),
      delete: writeOperation(site, {
        ...common,
        summary: 'Delete it',
        responses: { 204: { description: 'It is gone.' } },
      }),
    };
  }
}

function datasetPaths({ plan, collections }: Dataset): object {
  const tag = GENERAL;
  const hasModel = plan.settings.model !== undefined && collections.length > 0;
  const parameters = ['subject', 'predicate', 'object'].map((name): ApiParameter => ({
    name,
    in: 'query',
    description: 'An IRI, or a literal as `"text"`, `"text"@en` or `"5"^^IRI`. Leave it out for a variable.',
    schema: { type: 'string', pattern: '^([^"]|$|"[\\s\\S]*"(@[a-zA-Z]+(-[a-zA-Z0-9]+)*|\\^\\^[^"\\s]+)?$)' },
  }));
  const health = { type: 'object', properties: { status: { const: 'ok' } }, required: ['status'] };
  const words: ApiParameter = {
    name: 'q',
    in: 'query',
    required: true,
    description: 'Words, in any letter case.',
    schema: { type: 'string' },
    example: 'example',
  };
  const hit = {
    type: 'object',
    properties: { iri: { type: 'string' }, label: { type: 'string' } },
    required: ['iri', 'label'],
  };
  return {
    '/search': {
      get: readOperation({
        tag,
        summary: 'The documents whose label has all of some words',
        parameters: [words],
        json: { type: 'array', items: hit },
        views: ['json', 'html'],
        isPaged: true,
      }),
    },
    '/': { get: readOperation({ tag, summary: 'The classes and their sizes, in VoID' }) },
    '/fragments': {
      get: readOperation({ tag, summary: 'The triples that match a pattern', parameters, isPaged: true }),
    },
    ...(hasModel && {
      '/schema/': { get: readOperation({ tag, summary: 'The ontology' }) },
      '/shapes': { get: readOperation({ tag, summary: 'The SHACL shapes' }) },
    }),
    ...((hasModel || plan.settings.context) && {
      '/context': { get: readOperation({ tag, summary: 'The JSON-LD context', views: ['jsonld', 'json'] }) },
    }),
    '/health': {
      get: {
        tags: [tag],
        summary: 'Whether the database answers',
        responses: { 200: { description: 'It does.', content: contentOf(health, []) }, ...problemResponses(403, 503) },
      },
    },
  };
}
