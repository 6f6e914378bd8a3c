import { toArray } from '../../base/collections.js';
import { BadValue, quote } from '../../base/errors.js';
import { hasScheme } from '../iri.js';
import { blankNode, namedNode, NIL_TERM, TYPE_TERM, type TermLike } from '../term.js';
import { RDF_FIRST, RDF_REST } from '../vocabulary.js';
import type { Expanded, OnDropped } from './context.js';

/** Receives the quads of expanded JSON-LD, and makes their literals and labels. */
export interface QuadTarget<Literal> {
  /** The term for a value object. */
  literal(value: Expanded): Literal;
  /** A label for a node that has none; it must hold a space, which no given label does. */
  newLabel(): string;
  quad(subject: TermLike, predicate: TermLike, object: TermLike | Literal, graph: TermLike | undefined): void;
  onDropped: OnDropped;
  /** The target deals with references that no base resolves. Otherwise they are an error. */
  takesRelative?: boolean;
}

/** The blank node that an id such as `_:b` names. */
export function labelled(id: string): TermLike {
  return blankNode(id.slice(2).replaceAll(' ', '\0'));
}

/**
 * The quads of expanded JSON-LD. `jsonld.toRDF` would alter numbers, restart its labels on every call, and drop in
 * silence what it cannot write.
 */
export class ExpandedWalker<Literal> {
  constructor(private readonly target: QuadTarget<Literal>) {}

  node(node: Expanded, graph?: TermLike, subject = this.idOf(node)): TermLike {
    const { target } = this;
    for (const type of toArray(node['@type'] as string[])) target.quad(subject, TYPE_TERM, this.reference(type), graph);
    for (const [key, values] of Object.entries(node) as [string, Expanded[]][]) {
      if (key === '@graph' || key === '@included') {
        for (const inner of values) this.node(inner, key === '@graph' ? subject : graph);
      } else if (key === '@reverse') {
        for (const [property, sources] of Object.entries(node[key] as Record<string, Expanded[]>)) {
          for (const source of sources) this.state(this.node(source, graph), property, subject, graph);
        }
      } else if (key === '@index') target.onDropped(key);
      else if (!key.startsWith('@')) for (const value of values) this.value(subject, key, value, graph);
    }
    return subject;
  }

  idOf(node: Expanded): TermLike {
    return node['@id'] === undefined ? blankNode(this.target.newLabel()) : this.reference(node['@id'] as string);
  }

  private value(subject: TermLike, property: string, value: Expanded, graph: TermLike | undefined): void {
    if (typeof value !== 'object')
      throw new BadValue('not valid JSON-LD: a value stands where none can. Mend the context.');
    if (!('@value' in value || '@list' in value)) {
      const object = this.idOf(value);
      this.state(subject, property, object, graph);
      this.node(value, graph, object);
      return;
    }
    if (Array.isArray(value['@type'])) throw new BadValue('not valid JSON-LD: a value has one @type. Keep one.');
    for (const key of ['@index', '@direction']) if (key in value) this.target.onDropped(key);
    if ('@value' in value) return this.state(subject, property, this.target.literal(value), graph);
    if (property.startsWith('_:')) return this.target.onDropped(property);
    for (const item of value['@list'] as Expanded[]) {
      const cell = blankNode(this.target.newLabel());
      this.state(subject, property, cell, graph);
      this.value(cell, RDF_FIRST, item, graph);
      [subject, property] = [cell, RDF_REST];
    }
    this.state(subject, property, NIL_TERM, graph);
  }

  private state(subject: TermLike, property: string, object: TermLike | Literal, graph: TermLike | undefined): void {
    if (property.startsWith('_:')) this.target.onDropped(property);
    else this.target.quad(subject, namedNode(property), object, graph);
  }

  private reference(id: string | null): TermLike {
    if (id?.startsWith('_:')) return labelled(id);
    if (id !== null && (this.target.takesRelative || hasScheme(id))) return namedNode(id);
    throw new BadValue(`${quote(String(id))} is not an absolute IRI. Spell it in full, or give the context a @base.`);
  }
}
