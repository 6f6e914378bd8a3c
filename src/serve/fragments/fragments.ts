import { FORMATS } from '../../rdf/formats.js';
import { literalParts, literalText, writeTriples, type TermText, type Triple } from '../../rdf/triples.js';
import { BUILT_IN_PREFIXES, RDF, RDF_TYPE, XSD } from '../../rdf/vocabulary.js';
import { expand } from '../../rdf/write/description.js';
import { CURSOR, type Call } from '../call.js';
import { openCursor, pagingOf, type Paging } from '../data/cursor.js';
import { Describer } from '../data/describer.js';
import { Problem, type Reply } from '../http/problem.js';
import { present } from '../present.js';
import { Matches, type Pattern } from './matches.js';

const HYDRA = 'http://www.w3.org/ns/hydra/core#';
const SECURE_SCHEMA = 'https://schema.org/';
const POSITIONS = ['subject', 'predicate', 'object'];
const PAIRS: [number, number][] = [
  [0, 1],
  [0, 2],
  [1, 2],
];

/** Triple Pattern Fragments. */
export async function getFragment(call: Call): Promise<Reply> {
  const { dataset, query, site } = call;
  const view = call.view();
  const texts = POSITIONS.map((name) => (view === 'html' ? asTyped(call, query.get(name)) : query.get(name)));
  const alike = PAIRS.filter(([a, b]) => texts[a] === texts[b] && /^\?./.test(texts[a] ?? ''));
  const matches = new Matches(
    dataset,
    POSITIONS.map((name, index) => termOf(name, texts[index])) as Pattern,
    false,
    alike,
  );
  const page = await matches.page(openCursor(dataset, dataset.collections, query.get(CURSOR)), site.pageSize);
  const paging = pagingOf(call, dataset.collections, page);
  const triples = page.items;
  const count = page.previous || page.next ? await matches.estimate(site.pageSize) : triples.length;
  const hasGraphs = view === 'json' || (view !== 'html' && FORMATS[view].namedGraphs);
  const graph = hasGraphs ? `${call.url}#metadata` : undefined;
  const controls = controlsOf(call, count, paging, graph);
  const { names } = Describer.of(dataset);
  return present(call, view, {
    title: 'Matching statements',
    names: { ...names, prefixes: { ...names.prefixes, hydra: HYDRA, void: BUILT_IN_PREFIXES.void } },
    triples,
    ...paging,
    write(writer) {
      writeTriples(writer, controls, graph);
      writeTriples(writer, triples);
    },
  });
}

/** A person may type an IRI in angle brackets or with a prefix, or paste the address of its page. */
function asTyped(call: Call, typed: string | null): string {
  const text = (typed ?? '').trim().replace(/^<(.*)>$/s, '$1');
  const prefixes: Record<string, string> = { ...BUILT_IN_PREFIXES, ...Describer.of(call.dataset).names.prefixes };
  // A loaded graph may spell schema.org with https, and the built-in prefix has http.
  const { fields } = call.dataset.plan.catalog.inferred;
  if (fields.some(({ predicate }) => predicate.startsWith(SECURE_SCHEMA))) prefixes.schema = SECURE_SCHEMA;
  const [, prefix = '', name] = /^([\w-]+):(?!\/\/)(.*)$/s.exec(text) ?? [];
  return name !== undefined && Object.hasOwn(prefixes, prefix) ? prefixes[prefix] + name : call.iriAt(text);
}

/** Nothing for a variable. */
function termOf(name: string, text: string | null): TermText | undefined {
  if (!text || text.startsWith('?') || text.startsWith('_:')) return undefined;
  if (!text.startsWith('"')) return text;
  const literal = literalParts(text);
  if (literal) return literalText(literal);
  throw Problem.ofField(400, name, 'a literal is written as "text", "text"@en or "5"^^IRI.');
}

export function searchControls(root: string): Triple[] {
  const [dataset, search] = [`${root}/fragments#dataset`, `${root}/fragments#search`];
  return [
    [dataset, RDF_TYPE, expand('void:Dataset')],
    [dataset, RDF_TYPE, `${HYDRA}Collection`],
    [dataset, `${HYDRA}search`, search],
    [search, `${HYDRA}template`, `"${root}/fragments{?${POSITIONS.join()}}"`],
    [search, `${HYDRA}variableRepresentation`, `${HYDRA}ExplicitRepresentation`],
    ...POSITIONS.flatMap((name): Triple[] => [
      [search, `${HYDRA}mapping`, `${root}/fragments#${name}`],
      [`${root}/fragments#${name}`, `${HYDRA}variable`, `"${name}"`],
      [`${root}/fragments#${name}`, `${HYDRA}property`, RDF + name],
    ]),
  ];
}

function controlsOf(call: Call, count: number, { previous, next }: Paging, graph: string | undefined): Triple[] {
  const { url: page, root, site } = call;
  const integer = (value: number): TermText => `"${value}"^^${XSD}integer`;
  const optional: (Triple | undefined)[] = [
    graph === undefined ? undefined : [graph, expand('foaf:primaryTopic'), page],
    previous === undefined ? undefined : [page, `${HYDRA}previous`, previous],
    next === undefined ? undefined : [page, `${HYDRA}next`, next],
  ];
  return [
    ...searchControls(root),
    [`${root}/fragments#dataset`, expand('void:subset'), page],
    [page, RDF_TYPE, `${HYDRA}PartialCollectionView`],
    [page, expand('void:triples'), integer(count)],
    [page, `${HYDRA}totalItems`, integer(count)],
    [page, `${HYDRA}itemsPerPage`, integer(site.pageSize)],
    [page, `${HYDRA}first`, call.urlWith(CURSOR)],
    ...optional.filter((triple) => triple !== undefined),
  ];
}
