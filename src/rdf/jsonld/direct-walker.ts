import { isRecord, toArray } from '../../base/collections.js';
import { hasScheme } from '../iri.js';
import { blankNode, FIRST_TERM, namedNode, NIL_TERM, REST_TERM, TYPE_TERM, type TermLike } from '../term.js';
import { scalarLiteral } from './literals.js';
import { labelled } from './quads.js';
import { ABSOLUTE, type KeyMeaning, type Layout, type Scope } from './scope.js';

/** The quads of one top-level value. They are held back, so that the value is taken whole or not at all. */
export class Statements {
  /** Four terms for each quad: subject, predicate, object and graph. */
  terms: (TermLike | undefined)[] = [];
  dropped: string[] = [];
  private name = '';
  private labels = 0;

  /** `name` is unique in the file and goes into each new label, so labels do not depend on which thread reads it. */
  start(name: string): void {
    this.terms = [];
    if (this.dropped.length > 0) this.dropped = [];
    this.name = name;
    this.labels = 0;
  }

  newLabel(): string {
    return ` ${this.name} ${this.labels++}`;
  }
}

/** Thrown at what only the processor may judge: rare forms, and everything that may be an error. */
export const UNSURE = Symbol('unsure');

type JsonRecord = Record<string, unknown>;
type Graph = TermLike | undefined;

/**
 * The fast path from the common forms of JSON-LD to quads. The processor looks each key up afresh, waits on a promise for
 * each value and builds an expanded copy, which took most of a load. This gives the same quads in the same order.
 */
export class DirectWalker {
  constructor(private readonly out: Statements) {}

  /** A value at the top of a file or, with `isItem`, in a `@graph`. */
  top(json: unknown, outer: Scope, graph: Graph, isItem: boolean): void {
    if (!isRecord(json)) throw UNSURE;
    const typing = this.withLocalContext(json, this.nested(json, outer));
    const scope = this.withTypes(json, typing);
    const layout = scope.layout(json);
    if (layout.kind !== 'node') throw UNSURE;
    const { id, type, properties } = layout;
    if (!isItem && id === undefined && type === undefined && properties.some(({ iri }) => iri === '@graph')) {
      // Whether the graph has a name depends on what is left of the other entries.
      if (properties.length > 1) throw UNSURE;
      this.out.dropped.push(...layout.dropped);
      return this.graph(json[properties[0].key], scope, graph);
    }
    this.node(json, layout, typing, scope, this.subject(json, layout, scope), graph);
  }

  private graph(nodes: unknown, scope: Scope, name: Graph): void {
    for (const node of toArray(nodes)) this.top(node, scope, name, true);
  }

  /** A type's context reaches values and bare references, but not nested nodes. */
  private nested(json: JsonRecord, scope: Scope): Scope {
    if (!scope.previous) return scope;
    const keys = Object.keys(json);
    if (keys.length > 2 || '@context' in json) return scope.previous;
    const stays =
      keys.some((key) => scope.meaning(key).iri === '@value') ||
      (keys.length === 1 && scope.meaning(keys[0]).iri === '@id');
    return stays ? scope : scope.previous;
  }

  private withLocalContext(json: JsonRecord, scope: Scope): Scope {
    const context = json['@context'];
    return context === undefined ? scope : scope.under(JSON.stringify(context), 'node');
  }

  private withTypes(json: JsonRecord, typing: Scope): Scope {
    const { type: key, kind } = typing.layout(json);
    if (kind === 'unusual') throw UNSURE;
    if (key === undefined) return typing;
    const types = toArray(json[key]);
    let scope = typing;
    for (const type of types.length > 1 ? types.toSorted() : types) {
      if (typeof type !== 'string') throw UNSURE;
      const { scoped } = typing.meaning(type);
      if (scoped !== undefined) scope = scope.under(scoped, 'type');
    }
    if (scope !== typing && scope.layout(json).type !== key) throw UNSURE;
    return scope;
  }

  private subject(json: JsonRecord, { id }: Layout, scope: Scope): TermLike {
    if (id === undefined) return blankNode(this.out.newLabel());
    const text = json[id];
    if (typeof text !== 'string') throw UNSURE;
    return this.reference(scope.id(text));
  }

  private node(json: JsonRecord, layout: Layout, typing: Scope, scope: Scope, subject: TermLike, graph: Graph): void {
    if (layout.type !== undefined) {
      for (const type of toArray(json[layout.type] as string[]))
        this.out.terms.push(subject, TYPE_TERM, this.reference(typing.word(type)), graph);
    }
    for (const key of layout.dropped) this.out.dropped.push(key);
    for (const meaning of layout.properties) {
      const { key, predicate, container, scoped } = meaning;
      const value = json[key];
      if (meaning.iri === '@graph') {
        this.graph(value, scope, subject);
        continue;
      }
      const inner = scoped === undefined ? scope : scope.under(scoped, 'property');
      const inside = scoped === undefined ? meaning : inner.meaning(key);
      if (inside.isUnusual || inside.container !== container || inside.iri?.[0] === '@') throw UNSURE;
      if (value === null) continue;
      if (container === '@list') this.list(subject, predicate, value, inside, inner, graph);
      else if (container === '@language' && isRecord(value)) this.languages(subject, predicate, value, inner, graph);
      else if (!Array.isArray(value)) this.value(subject, predicate, value, inside, inner, graph);
      else for (const item of value) if (item !== null) this.value(subject, predicate, item, inside, inner, graph);
    }
  }

  private value(
    subject: TermLike,
    predicate: TermLike,
    json: unknown,
    meaning: KeyMeaning,
    outer: Scope,
    graph: Graph,
  ): void {
    const { terms } = this.out;
    if (typeof json !== 'object') return void terms.push(subject, predicate, this.scalar(json, meaning, outer), graph);
    if (!isRecord(json)) throw UNSURE;
    let typing = this.nested(json, outer);
    if (meaning.scoped !== undefined) typing = typing.under(meaning.scoped, 'property');
    typing = this.withLocalContext(json, typing);
    const scope = this.withTypes(json, typing);
    const layout = scope.layout(json);
    if (layout.kind === 'node') {
      const object = this.subject(json, layout, scope);
      terms.push(subject, predicate, object, graph);
      this.node(json, layout, typing, scope, object, graph);
    } else if (layout.kind === 'value') terms.push(subject, predicate, this.valueObject(json, layout, typing), graph);
    else if (layout.kind === 'list' && scope === outer && meaning.container !== '@list')
      this.list(subject, predicate, json[layout.list!], meaning, scope, graph);
    else throw UNSURE;
  }

  private scalar(json: unknown, { type, language }: KeyMeaning, scope: Scope): TermLike {
    if (type !== '@id' && type !== '@vocab')
      return scalarLiteral(json, type, type === undefined ? language : undefined);
    if (typeof json !== 'string') return scalarLiteral(json, undefined);
    return this.reference(type === '@id' ? scope.id(json) : scope.word(json));
  }

  private valueObject(json: JsonRecord, layout: Layout, scope: Scope): TermLike {
    const value = json[layout.value!];
    if (typeof value === 'object') throw UNSURE;
    if (layout.language !== undefined) {
      const language = json[layout.language];
      if (typeof language !== 'string' || typeof value !== 'string') throw UNSURE;
      return scalarLiteral(value, undefined, language.toLowerCase());
    }
    if (layout.type === undefined) return scalarLiteral(value, undefined);
    const type = json[layout.type];
    const datatype = typeof type === 'string' ? scope.word(type) : null;
    if (datatype === null || datatype[0] === '_' || !ABSOLUTE.test(datatype)) throw UNSURE;
    return scalarLiteral(value, datatype);
  }

  private list(
    subject: TermLike,
    predicate: TermLike,
    items: unknown,
    meaning: KeyMeaning,
    scope: Scope,
    graph: Graph,
  ): void {
    if (items === null) throw UNSURE;
    for (const item of toArray(items)) {
      if (item === null) continue;
      const cell = blankNode(this.out.newLabel());
      this.out.terms.push(subject, predicate, cell, graph);
      this.value(cell, FIRST_TERM, item, meaning, scope, graph);
      subject = cell;
      predicate = REST_TERM;
    }
    this.out.terms.push(subject, predicate, NIL_TERM, graph);
  }

  private languages(subject: TermLike, predicate: TermLike, map: JsonRecord, scope: Scope, graph: Graph): void {
    for (const key of Object.keys(map).sort()) {
      const language = scope.meaning(key).iri === '@none' ? undefined : key.toLowerCase();
      for (const text of toArray(map[key])) {
        if (typeof text === 'string')
          this.out.terms.push(subject, predicate, scalarLiteral(text, undefined, language), graph);
        else if (text !== null) throw UNSURE;
      }
    }
  }

  private reference(id: string | null): TermLike {
    if (id?.startsWith('_:')) return labelled(id);
    if (id === null || !hasScheme(id)) throw UNSURE;
    return namedNode(id);
  }
}
