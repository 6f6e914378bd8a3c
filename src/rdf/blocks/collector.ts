import { BadValue } from '../../base/errors.js';
import type { TermLike } from '../term.js';
import { XSD_STRING } from '../vocabulary.js';
import {
  BadTerm,
  bracketed,
  literalText,
  mendedTerm,
  wellFormed,
  writableIri,
  writableLanguage,
  type Damage,
} from './bad-terms.js';
import { blankLabel, DAMAGED, GRAPH_NAME, type Block } from './block.js';
import { BlockBuilder } from './block-builder.js';

export interface CollectorOptions {
  /** IRIs under this prefix are blank nodes. */
  genid?: string;
  /** Take only this graph. */
  graph?: string;
  /** Mend the bad terms that have only one possible remedy. */
  lenient?: boolean;
  /** A bad term marks its subject as DAMAGED. Otherwise it is an error. */
  marksBadTerms?: boolean;
  /** Appends the graph to each predicate, as `predicate graph`. Only `labelled` tells blank graph names apart. */
  keepGraphs?: boolean | 'labelled';
}

/** A block of input, and what was left out of it. */
export interface Parsed {
  block: Block;
  otherGraphs: number;
  usesDefaultGraph: boolean;
  /** Triples of the block that only mark a node as DAMAGED. */
  marks?: number;
  /** How many terms were mended, by their kind. */
  mended?: Record<string, number>;
}

type Terms = [subject: TermLike, predicate: TermLike, object: TermLike, graph?: TermLike];

export const DEFAULT_GRAPH = -1;

export function tripleTerms(): BadValue {
  return new BadValue('triple terms belong to RDF 1.2, which is not read. Use standard reification.');
}

/** Where every parser puts its quads. */
export class Collector {
  readonly builder: BlockBuilder;
  /** The file being read, counted from 1. */
  fileNumber = 1;
  private otherGraphs = 0;
  private marks = 0;
  private mended: Record<string, number> = {};
  private usesDefaultGraph = false;
  private wanted = DEFAULT_GRAPH;
  /** Predicates and datatypes by their text. */
  private readonly frequent = new Map<string, number>();
  private readonly inGraph = new Map<number, number>();
  private lastSubject?: TermLike;
  private lastSubjectTerm = 0;

  constructor(private readonly options: CollectorOptions) {
    this.builder = new BlockBuilder(options.genid);
  }

  /** Adds a quad whose terms the builder has; see `BlockBuilder.add`. */
  state(
    subject: number,
    predicate: number,
    object: number,
    valueStart: number,
    valueLength: number,
    graph: number,
  ): void {
    const { builder, options } = this;
    if (options.graph !== undefined) {
      if (this.wanted === DEFAULT_GRAPH) this.wanted = builder.iri(options.graph);
      if (graph !== this.wanted) return void this.otherGraphs++;
    }
    if (graph === DEFAULT_GRAPH) this.usesDefaultGraph = true;
    else if (options.keepGraphs) predicate = this.predicateIn(predicate, graph);
    else builder.mark(graph, GRAPH_NAME);
    builder.add(subject, predicate, object, valueStart, valueLength);
  }

  /** Adds a quad, or throws a BadValue if RDF 1.1 cannot hold it. */
  quad(subject: TermLike, predicate: TermLike, object: TermLike, graph?: TermLike): void {
    try {
      this.checkedQuad(subject, predicate, object, graph);
    } catch (error) {
      if (!(error instanceof BadTerm)) throw error;
      if (this.options.lenient) this.mendQuad([subject, predicate, object, graph]);
      else this.refuse(error, [subject, predicate, object, graph]);
    }
  }

  /** Marks a node of which a line could not be read. */
  markDamaged(node: number, object = this.builder.iri(DAMAGED)): void {
    this.builder.add(node, this.builder.iri(DAMAGED), object);
    this.marks++;
  }

  private mendQuad(terms: Terms): void {
    const kinds: string[] = [];
    const mended = terms.map((term) => term && mendedTerm(term, (kind) => kinds.push(kind))) as Terms;
    try {
      this.checkedQuad(...mended);
      for (const kind of kinds) this.mended[kind] = (this.mended[kind] ?? 0) + 1;
    } catch (error) {
      if (!(error instanceof BadTerm)) throw error;
      this.refuse(error, mended);
    }
  }

  /** Marks the subject as DAMAGED. The statement is kept as text, so that no later stage meets its bad terms. */
  private refuse(error: BadTerm, [subject, predicate, object, graph]: Terms): void {
    const { builder, options } = this;
    if (!options.marksBadTerms) throw error;
    if (options.graph !== undefined && graph?.value !== options.graph) return void this.otherGraphs++;
    const nodeOf = (term: TermLike): number =>
      term.termType === 'NamedNode' ? builder.iri(term.value) : this.node(term);
    const textOf = (term: TermLike): string => {
      if (term.termType === 'Literal') return literalText(term);
      return builder.isBlank(nodeOf(term)) ? blankLabel(builder.terms, nodeOf(term)) : bracketed(term.value);
    };
    const terms = graph && graph.termType !== 'DefaultGraph' ? [predicate, object, graph] : [predicate, object];
    const damage: Damage = { reason: error.message, rest: terms.map(textOf).join(' ') };
    const [node, damaged] = [nodeOf(subject), builder.iri(DAMAGED)];
    // A blank object still lies inside its subject, and is rejected with it.
    if (object.termType !== 'Literal' && builder.isBlank(nodeOf(object))) this.markDamaged(node, nodeOf(object));
    const start = builder.heap.length;
    builder.heap.text(JSON.stringify(damage));
    builder.add(node, damaged, damaged, start, builder.heap.length - start);
  }

  private checkedQuad(subject: TermLike, predicate: TermLike, object: TermLike, graph?: TermLike): void {
    if (subject !== this.lastSubject) this.lastSubjectTerm = this.node(subject);
    this.lastSubject = subject;
    if (predicate.termType !== 'NamedNode') throw new BadValue('a predicate must be an IRI. Mend the statement.');
    const property = this.frequentIri(predicate.value);
    const name = !graph || graph.termType === 'DefaultGraph' ? DEFAULT_GRAPH : this.node(graph);
    if (object.termType !== 'Literal')
      return this.state(this.lastSubjectTerm, property, this.node(object), 0, -1, name);
    const kind = object.language
      ? this.language(object.language, object.direction)
      : this.frequentIri(object.datatype?.value ?? XSD_STRING);
    const { heap } = this.builder;
    const start = heap.length;
    heap.text(wellFormed(object.value));
    this.state(this.lastSubjectTerm, property, kind, start, heap.length - start, name);
  }

  take(): Parsed {
    const parsed = {
      block: this.builder.finish(),
      otherGraphs: this.otherGraphs,
      usesDefaultGraph: this.usesDefaultGraph,
      marks: this.marks,
      mended: this.mended,
    };
    this.otherGraphs = this.marks = 0;
    this.mended = {};
    this.usesDefaultGraph = false;
    this.wanted = DEFAULT_GRAPH;
    this.lastSubject = undefined;
    this.frequent.clear();
    this.inGraph.clear();
    return parsed;
  }

  private node({ termType, value }: TermLike): number {
    if (termType === 'NamedNode') return this.builder.iri(writableIri(value));
    if (termType === 'BlankNode') return this.builder.blank(value, this.fileNumber);
    if (termType === 'Quad') throw tripleTerms();
    throw new BadValue(`a ${termType.toLowerCase()} cannot stand here. Use an IRI or a blank node.`);
  }

  /** Returns the term of a predicate or a datatype. These repeat, so they are cached. */
  frequentIri(iri: string): number {
    let term = this.frequent.get(iri);
    if (term === undefined) this.frequent.set(iri, (term = this.builder.iri(writableIri(iri))));
    return term;
  }

  private language(tag: string, direction: TermLike['direction']): number {
    if (direction) throw new BadValue('text directions belong to RDF 1.2, which is not read. Remove the direction.');
    return this.builder.language(writableLanguage(tag));
  }

  private predicateIn(predicate: number, graph: number): number {
    const { builder } = this;
    // Small numbers make quicker keys, and the predicates of a block mostly come first.
    const pair = predicate < 2 ** 12 ? graph * 2 ** 12 + predicate : -(predicate * 2 ** 26 + graph);
    let term = this.inGraph.get(pair);
    if (term !== undefined) return term;
    // Unless it is labelled, a blank graph name has no text, which leaves a space at the end of the predicate.
    const isLabelled = this.options.keepGraphs === 'labelled' && builder.isBlank(graph);
    term = isLabelled
      ? builder.iri(`${builder.text(predicate)} ${blankLabel(builder.terms, graph)}`)
      : builder.pair(predicate, graph);
    builder.mark(graph, GRAPH_NAME);
    this.inGraph.set(pair, term);
    return term;
  }
}
