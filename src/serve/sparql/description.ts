import { Node, writeNodes } from '../../rdf/write/description.js';
import type { Call } from '../call.js';
import type { View } from '../http/negotiate.js';
import type { Reply } from '../http/problem.js';
import { present } from '../present.js';

const SD = 'http://www.w3.org/ns/sparql-service-description#';
const W3C_FORMATS = 'http://www.w3.org/ns/formats/';
const RESULT_FORMAT_NAMES = [
  ...['JSON', 'XML', 'CSV', 'TSV'].map((name) => `SPARQL_Results_${name}`),
  ...['Turtle', 'N-Triples', 'N-Quads', 'TriG', 'JSON-LD', 'RDF_XML'],
];

/** What the endpoint can do, by SPARQL 1.1 Service Description. */
export function serviceDescription(call: Call, view: View): Reply {
  const url = `${call.root}/sparql`;
  const service = new Node(url)
    .add('rdf:type', `${SD}Service`)
    .add('rdfs:label', { text: call.dataset.title })
    .add(`${SD}endpoint`, url)
    .add(`${SD}supportedLanguage`, `${SD}SPARQL11Query`)
    .add(`${SD}resultFormat`, ...RESULT_FORMAT_NAMES.map((name) => W3C_FORMATS + name))
    .add(`${SD}feature`, call.site.sparql?.defaultGraph === 'union' ? `${SD}UnionDefaultGraph` : undefined)
    .add('rdfs:seeAlso', `${call.root}/.well-known/void`);
  const names = { prefixes: { sd: SD, formats: W3C_FORMATS } };
  return present(call, view, { names, write: (writer) => writeNodes(writer, [service]) });
}
