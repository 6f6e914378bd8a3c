import { getOrAdd, pushTo } from '../../base/collections.js';
import { localName } from '../../rdf/iri.js';
import { distinct, literalParts, type TermText, type Triple } from '../../rdf/triples.js';
import { BUILT_IN_PREFIXES, RDF_FIRST, RDF_NIL, RDF_REST, RDF_TYPE } from '../../rdf/vocabulary.js';
import { decodeName, encodeName } from '../../values/names.js';
import { MJLD } from '../../values/terms.js';
import type { Call } from '../call.js';
import { Describer } from '../data/describer.js';
import { isInOntology } from '../data/model-description.js';
import { labelAmong, labelRank, languagesOf } from './labels.js';
import { markup, type Markup } from './markup.js';

/** Deeper nodes get a section of their own. */
const MOST_NESTED = 6;

export function shortName(iri: string): string {
  const name = localName(iri);
  return decodeName(name) || name || iri;
}

/** Tells `foaf:Person` from `schema:Person`. */
function prefixedName(iri: string): string | undefined {
  const name = localName(iri);
  const [prefix] = Object.entries(BUILT_IN_PREFIXES).find(([, start]) => start + name === iri) ?? [];
  return prefix && `${prefix}:${name}`;
}

export function isWeb(iri: string): boolean {
  return /^https?:\/\//i.test(iri);
}

/** The URL of an IRI's page. An IRI with # or ? goes through /resource, since a browser would not send it intact. */
export function pageOf(call: Call, iri: string): string {
  return /[#?]/.test(iri) ? `${call.root}/resource?iri=${encodeURIComponent(iri)}` : call.linkTo(iri);
}

export function fragmentUrl({ root }: Call, position: 'predicate' | 'object', iri: string): string {
  return `${root}/fragments?${position}=${encodeURIComponent(iri)}`;
}

/** Some triples, as tables. An embedded node is shown inside the first that leads to it. */
export class GraphView {
  private readonly nodes = new Map<string, Map<string, string[]>>();
  private readonly shown = new Set<string>();
  private readonly languages: string[];

  constructor(
    private readonly call: Call,
    triples: Triple[],
    /** The labels of nodes that the triples do not describe. */
    private readonly labels: ReadonlyMap<string, string> = new Map(),
  ) {
    this.languages = languagesOf(call);
    for (const [subject, predicate, object] of distinct(triples)) {
      const properties = getOrAdd(this.nodes, subject, () => new Map());
      pushTo(properties, predicate, object);
    }
  }

  get subjects(): string[] {
    return [...this.nodes.keys()];
  }

  labelOf(node: string): string {
    const properties = [...(this.nodes.get(node) ?? [])];
    const triples = properties.flatMap(([predicate, objects]) =>
      objects.map((object): Triple => [node, predicate, object]),
    );
    return labelAmong(triples, this.languages) ?? this.labels.get(node) ?? shortName(node);
  }

  /** A link that stays on this server, or only text unless it is `http` or `https`. */
  link(iri: string, text = this.labelOf(iri)): Markup {
    return isWeb(iri)
      ? markup`<a href="${pageOf(this.call, iri)}" title="${iri}" dir="auto">${text}</a>`
      : markup`${iri}`;
  }

  /** Returns undefined if the node was shown already, or nothing is said of it. */
  table(node: string, depth = 0): Markup | undefined {
    const properties = this.nodes.get(node);
    if (!properties || this.shown.has(node)) return undefined;
    this.shown.add(node);
    const rows = [...properties].map(([predicate, objects]) => {
      const values = objects.map((object) =>
        predicate === RDF_TYPE && /^https?:/.test(object) && !this.nodes.has(object)
          ? this.term(object, true)
          : this.value(object, depth),
      );
      const cell =
        values.length === 1 ? values[0] : markup`<ul>${values.map((value) => markup`<li>${value}</li>`)}</ul>`;
      return markup`<tr><th scope="row">${this.term(predicate)}</th><td>${cell}</td></tr>\n`;
    });
    return markup`<table>${rows}</table>`;
  }

  /** A section for each node that is not shown yet. */
  rest(): Markup[] {
    return this.subjects.flatMap((node) => {
      const table = this.table(node);
      return table
        ? [
            markup`<h2 id="${node}">${this.link(Describer.of(this.call.dataset).holderOf(node) ?? node)}</h2>${isWeb(node) && markup`<p class="iri">${node}</p>`}${table}\n`,
          ]
        : [];
    });
  }

  /** A class leads to its list. A property leads to its document or its entry in the ontology, or else to its uses. */
  term(iri: string, isClass = false): Markup {
    const { root, dataset } = this.call;
    if (!isWeb(iri)) return markup`<span title="${iri}">${shortName(iri)}</span>`;
    const { inferred } = dataset.plan.catalog;
    const listing = [...dataset.listings.values()].find(
      ({ bound }) =>
        bound.shape.types.some((type) => type.iri === iri) ||
        inferred.collections.some((record) => record.class === iri && record.collection === bound.collection),
    );
    const uses = fragmentUrl(this.call, isClass ? 'object' : 'predicate', iri);
    const described = this.labels.has(iri) ? pageOf(this.call, iri) : uses;
    const entry = isInOntology(dataset, iri) ? `${root}/schema/#${encodeURIComponent(iri)}` : described;
    return markup`<a href="${listing ? `${root}/api/${encodeName(listing.name)}` : entry}" title="${iri}">${shortName(iri)}</a>`;
  }

  private value(term: TermText, depth: number): Markup {
    const literal = literalParts(term);
    if (literal?.language)
      return markup`<span class="text" dir="auto" lang="${literal.language}">${literal.text}</span> <small>${literal.language}</small>`;
    if (literal) return markup`<span class="text" dir="auto" title="${literal.datatype ?? ''}">${literal.text}</span>`;
    if (term === `${MJLD}null`) return markup`<small>null</small>`;
    if (term === RDF_NIL) return markup`<small>empty list</small>`;
    const isBlank = term.startsWith('_:') || Describer.of(this.call.dataset).holderOf(term) !== undefined;
    if (depth >= MOST_NESTED) return this.link(term);
    const items = isBlank ? this.itemsOf(term) : [];
    if (items.length > 0)
      return markup`<ol>${items.map((item) => markup`<li>${this.value(item, depth + 1)}</li>`)}</ol>`;
    // The link to a value's node says all that a table of its label and class would.
    const isOnlyNamed = [...(this.nodes.get(term)?.keys() ?? [])].every(
      (predicate) => predicate === RDF_TYPE || labelRank(predicate) >= 0,
    );
    if (!isBlank && isOnlyNamed) {
      if (this.call.path !== '/fragments') this.shown.add(term);
      return this.link(
        term,
        prefixedName(term) ?? (this.nodes.has(term) || this.labels.has(term) ? undefined : this.nameOfOther(term)),
      );
    }
    // A named node has a section of its own, or the ontology would be one table inside another.
    return (isBlank && this.table(term, depth + 1)) || this.link(term, prefixedName(term));
  }

  /** Names a node that this page does not describe. A bare key such as 42 says little, so more of the IRI is shown. */
  private nameOfOther(iri: string): string {
    const api = `${this.call.dataset.plan.settings.base}/api/`;
    if (iri.startsWith(api)) return decodeName(iri.slice(api.length).replace('/', ' ')) ?? iri;
    const name = shortName(iri);

    return iri.includes('#') || /^\p{L}{3,}$/u.test(name) ? name : iri.replace(/^https?:\/\//i, '');
  }

  private itemsOf(list: string): string[] {
    const items: string[] = [];
    for (let cell = list; !this.shown.has(cell);) {
      const properties = this.nodes.get(cell);
      const first = properties?.get(RDF_FIRST);
      if (!properties || !first) break;
      this.shown.add(cell);
      items.push(first[0]);
      cell = properties.get(RDF_REST)?.[0] ?? RDF_NIL;
    }
    return items;
  }
}
