import { excerpt } from '../../base/errors.js';
import { pushTo } from '../../base/order.js';
import { localName } from '../../rdf/iri.js';
import { distinct, literalParts, type TermText, type Triple } from '../../rdf/triples.js';
import { RDF_FIRST, RDF_NIL, RDF_REST, RDF_TYPE } from '../../rdf/vocabulary.js';
import { decodeName } from '../../values/names.js';
import type { Call } from '../call.js';
import { Describer } from '../data/describer.js';
import { markup, type Markup } from './markup.js';

/** The last words of the properties that name a thing, best first. */
const LABELS = ['prefLabel', 'label', 'name', 'title', 'headline'];
/** Deeper nodes get a section of their own. */
const MOST_NESTED = 6;

export function shortName(iri: string): string {
  const name = localName(iri);
  return decodeName(name) || name || iri;
}

/** Some triples, as tables. A node that only one other leads to is shown inside it. */
export class GraphView {
  private readonly nodes = new Map<string, Map<string, string[]>>();
  private readonly shown = new Set<string>();

  constructor(
    private readonly call: Call,
    triples: Triple[],
  ) {
    for (const [subject, predicate, object] of distinct(triples)) {
      if (!this.nodes.has(subject)) this.nodes.set(subject, new Map());
      pushTo(this.nodes.get(subject)!, predicate, object);
    }
  }

  get subjects(): string[] {
    return [...this.nodes.keys()];
  }

  labelOf(node: string): string {
    const properties = [...(this.nodes.get(node) ?? [])];
    const labels = LABELS.flatMap((name) =>
      properties.flatMap(([predicate, objects]) => (localName(predicate) === name ? objects : [])),
    );
    const texts = labels.flatMap((label) => literalParts(label) ?? []);
    const best = texts.find(({ language = 'en' }) => /^en\b/.test(language)) ?? texts[0];
    return best?.text.trim() ? excerpt(best.text, 200) : shortName(node);
  }

  /** A link that stays on this server where that has something to say, and is only text unless it is `http` or `https`. */
  link(iri: string, text = this.labelOf(iri)): Markup {
    if (!/^https?:\/\//i.test(iri)) return markup`${iri}`;
    const { call } = this;
    const isOurs = this.nodes.has(iri) || call.dataset.mayDescribe(iri);
    return markup`<a href="${isOurs ? call.linkTo(iri) : iri}" title="${iri}">${text}</a>`;
  }

  /** Nothing if the node was shown already, or nothing is said of it. */
  table(node: string, depth = 0): Markup | undefined {
    if (this.shown.has(node) || !this.nodes.has(node)) return undefined;
    this.shown.add(node);
    const rows = [...this.nodes.get(node)!].map(([predicate, objects]) => {
      const values = objects.map((object) =>
        predicate === RDF_TYPE && /^https?:/.test(object) && !this.nodes.has(object)
          ? this.term(object)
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
      return table ? [markup`<h2>${this.link(node)}</h2>${table}`] : [];
    });
  }

  /** A class or a property leads to its own vocabulary. */
  private term(iri: string): Markup {
    const { call } = this;
    if (!/^https?:\/\//i.test(iri)) return markup`${shortName(iri)}`;
    const { base, schema } = call.dataset.plan.settings;
    return markup`<a href="${iri.startsWith(`${base}/`) || iri.startsWith(schema) ? call.linkTo(iri) : iri}" title="${iri}">${shortName(iri)}</a>`;
  }

  private value(term: TermText, depth: number): Markup {
    const literal = literalParts(term);
    if (literal?.language)
      return markup`<span class="text" lang="${literal.language}">${literal.text}</span> <small>${literal.language}</small>`;
    if (literal) return markup`<span class="text" title="${literal.datatype ?? ''}">${literal.text}</span>`;
    if (term === RDF_NIL) return markup`<small>empty list</small>`;
    const isBlank = term.startsWith('_:') || Describer.of(this.call.dataset).holderOf(term) !== undefined;
    if (depth >= MOST_NESTED) return this.link(term);
    const items = isBlank ? this.itemsOf(term) : [];
    if (items.length > 0)
      return markup`<ol>${items.map((item) => markup`<li>${this.value(item, depth + 1)}</li>`)}</ol>`;
    // The link to a value's node says all that a table of its label and class would.
    const isOnlyNamed = [...(this.nodes.get(term)?.keys() ?? [])].every(
      (predicate) => predicate === RDF_TYPE || LABELS.includes(localName(predicate)),
    );
    if (!isBlank && isOnlyNamed) {
      if (this.call.path !== '/fragments') this.shown.add(term);
      return this.link(term);
    }
    const table = this.table(term, depth + 1);
    return isBlank && table ? table : markup`${this.link(term)}${table}`;
  }

  private itemsOf(list: string): string[] {
    const items: string[] = [];
    for (
      let cell = list, own;
      !this.shown.has(cell) && (own = this.nodes.get(cell))?.has(RDF_FIRST);
      cell = own!.get(RDF_REST)?.[0] ?? RDF_NIL
    ) {
      this.shown.add(cell);
      items.push(own!.get(RDF_FIRST)![0]);
    }
    return items;
  }
}
