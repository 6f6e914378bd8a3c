import type { BoundClass } from '../mapping/shape.js';
import { writeTriples } from '../rdf/triples.js';
import { BUILT_IN_PREFIXES, RDFS } from '../rdf/vocabulary.js';
import { textOf } from '../rdf/write/create-writer.js';
import { Node, writeNodes } from '../rdf/write/description.js';
import type { RdfWriter } from '../rdf/write/writer.js';
import type { ModelDescription } from '../schema/schema.js';
import { encodeName } from '../values/names.js';
import type { Call } from './call.js';
import type { Dataset } from './data/dataset.js';
import { descriptionOf } from './data/model-description.js';
import { searchControls } from './fragments/fragments.js';
import { replyOf, type View } from './http/negotiate.js';
import { Problem, type Reply } from './http/problem.js';
import { frontPage } from './pages/pages.js';
import { present } from './present.js';

/* The routes that describe the model and the dataset. */

function demandDescription({ dataset }: Call): ModelDescription {
  const description = descriptionOf(dataset);
  if (description) return description;
  throw new Problem(404, 'there is no model to describe.');
}

export function getModel(call: Call, as: 'owl' | 'shacl'): Reply {
  const description = demandDescription(call);
  const write = (writer: RdfWriter): void => writeNodes(writer, description.nodes(as));
  return present(call, call.view(), {
    title: as === 'owl' ? 'Ontology' : 'Shapes',
    names: description.names(as),
    write,
  });
}

export function getContext(call: Call): Reply {
  const { context } = call.dataset.plan.settings;
  const text = context
    ? `${JSON.stringify({ '@context': context.context }, null, 2)}\n`
    : demandDescription(call).context(() => undefined);
  return replyOf(call.view(['jsonld', 'json']), text);
}

/** What the ontology says of one of its terms, by that term's IRI or at `/schema/{term}`. */
export function termReply(call: Call, view: View, iri: string): Reply | undefined {
  const { schema, base } = call.dataset.plan.settings;
  const description = descriptionOf(call.dataset);
  if (!description) return undefined;
  if (iri === schema.replace(/[/#]$/, '') || iri === schema) return getModel(call, 'owl');
  const internal = iri.startsWith(`${base}/schema/`) ? schema + iri.slice(`${base}/schema/`.length) : iri;
  if (!internal.startsWith(schema) && !internal.startsWith(`${base}/`)) return undefined;
  const nodes = description.nodes('owl').filter(({ id }) => id === internal);
  return nodes.length === 0
    ? undefined
    : present(call, view, { names: description.names('owl'), write: (writer) => writeNodes(writer, nodes) });
}

/** The dataset in VoID: its classes, their sizes, and the other routes. */
export async function getFront(call: Call): Promise<Reply> {
  const { dataset, root } = call;
  const view = call.view();
  const classes = await Promise.all(
    [...dataset.listings.values()].map(async (listing) => ({
      ...listing,
      url: `${root}/api/${encodeName(listing.name)}`,
      size: await dataset.size(listing.bound),
    })),
  );
  const { model, base } = dataset.plan.settings;
  const { title } = dataset;
  const links = ['/fragments', '/docs', '/openapi.json', ...(model ? ['/schema/', '/shapes', '/context'] : [])];
  if (call.site.sparql) links.push('/sparql');
  const roots = classes.filter(({ bound }) => dataset.plan.rootOf(bound) === bound);
  const nodes = [
    new Node(`${root}/fragments#dataset`)
      .add('rdfs:label', { text: title })
      .add('foaf:homepage', `${root}/`)
      .add('void:uriSpace', { text: `${base}/` })
      .add('void:uriLookupEndpoint', `${root}/resource?iri=`)
      .add('void:sparqlEndpoint', call.site.sparql && `${root}/sparql`)
      .add(
        'void:entities',
        roots.reduce((sum, { size }) => sum + size, 0),
      )
      .add('void:classPartition', ...classes.map(({ url }) => url))
      .add('rdfs:seeAlso', ...links.map((path) => root + path)),
    ...classes.map(({ url, title: text, size, bound }) =>
      new Node(url)
        .add('rdfs:label', { text })
        .add('void:class', bound.shape.types[0]?.iri ?? inferredClassOf(dataset, bound))
        .add('void:entities', size),
    ),
  ];
  const names = { prefixes: { void: BUILT_IN_PREFIXES.void, rdfs: RDFS, foaf: BUILT_IN_PREFIXES.foaf } };
  const write = (writer: RdfWriter): void => {
    writeNodes(writer, nodes);
    writeTriples(writer, searchControls(root));
  };
  if (view !== 'html') return present(call, view, { names, write });
  return replyOf(view, frontPage(call, { title, classes, links, jsonLd: textOf('jsonld', names, write) }));
}

function inferredClassOf({ plan }: Dataset, { collection }: BoundClass): string | undefined {
  return plan.catalog.inferred.collections.find((record) => record.collection === collection)?.class ?? undefined;
}
