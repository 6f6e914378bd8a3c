import type { Term } from '@rdfjs/types';
import { getOrAdd, pushTo } from '../../base/collections.js';
import { messageOf, quote, UsageError } from '../../base/errors.js';
import libraries from '../../base/libraries.cjs';
import { LIMITS } from '../../base/limits.js';
import { localName } from '../../rdf/iri.js';
import { RDF, RDF_TYPE, XSD_STRING } from '../../rdf/vocabulary.js';
import { columnOf, referenceOf } from './json-path.js';
import { fileSource, NO_SQL, querySource } from './sources.js';
import {
  attempt,
  constant,
  MISPLACED_FILTER,
  referencesIn,
  refuse,
  type Call,
  type Expression,
  type Link,
  type Mapping,
  type Reference,
  type Source,
  type Statement,
  type Template,
  type TermMap,
  type TriplesMap,
} from './triples-map.js';

/* Reads RML in its old and new namespaces, R2RML's terms and xR2RML. They use the same names, so the namespace is dropped. */

const VOCABULARIES =
  /^https?:\/\/(w3id\.org\/rml\/|www\.w3\.org\/ns\/r2rml#|semweb\.mmlab\.be\/ns\/(rml|fnml|ql|rml-target)#|(www\.)?i3s\.unice\.fr\/(ns\/)?xr2rml#|w3id\.org\/function\/ontology#)/;

/** These properties would change the graph, and are not translated. Any other is read, or only describes. */
const UNTRANSLATED: Record<string, string> = {
  gather: 'Declare the list in a model, with @container.',
  quotedTriplesMap: 'Quoted triples cannot be written, so remove it.',
  null: 'List the values under @null in a model.',
  viewOn: 'Make a view in MongoDB, and name that as the source.',
  logicalTarget: 'Remove it, and choose the output with -o.',
};

const TERM_TYPES: Record<string, TermMap['type']> = { IRI: 'iri', URI: 'uri', BlankNode: 'blank', Literal: 'literal' };

const STRING_TYPES = [XSD_STRING, `${RDF}langString`];

type Position = 'subject' | 'predicate' | 'object' | 'graph';

/** `base` is what the relative IRIs of the file itself resolve against. */
export function readRml(text: string, name: string, base: string): Mapping {
  const mapping: Mapping = {
    name,
    maps: [],
    refused: new Map(),
    prefixes: {},
    base: /^\s*@?base\s*<([^>]*)>/im.exec(text)?.[1],
  };
  const nodes = new Map<string, Map<string, Term[]>>();
  try {
    const parser = new (libraries.n3().Parser)({ baseIRI: base, blankNodePrefix: '' });
    const quads = parser.parse(text, null, (prefix, iri) => (mapping.prefixes[prefix] = iri.value));
    for (const { subject, predicate, object } of quads)
      pushTo(
        getOrAdd(nodes, subject.value, () => new Map()),
        predicate.value.replace(VOCABULARIES, ''),
        object,
      );
  } catch (cause) {
    throw new UsageError(`${name} is not valid Turtle: ${messageOf(cause)} Mend the mapping.`, { cause });
  }
  new RmlReader(nodes, mapping).readMaps();
  return mapping;
}

class RmlReader {
  private readonly names = new Map<string, string>();
  /** The source whose references are being read. */
  private current?: Source;

  constructor(
    private readonly nodes: Map<string, Map<string, Term[]>>,
    private readonly mapping: Mapping,
  ) {}

  readMaps(): void {
    const { nodes, names, mapping } = this;
    const calls = new Set(
      [...nodes.values()].flatMap((node) => node.get('functionValue') ?? []).map(({ value }) => value),
    );
    const isMap = ([id, node]: [string, Map<string, Term[]>]): boolean =>
      !calls.has(id) &&
      ['logicalSource', 'logicalTable', 'subjectMap', 'predicateObjectMap'].some((key) => node.has(key));
    for (const [id] of [...nodes].filter(isMap)) {
      const short = id.includes(':') ? localName(id) || id : `map ${names.size + 1}`;
      names.set(id, [...names.values()].includes(short) ? id : short);
    }
    for (const [id, name] of names) {
      const map = this.triplesMap(libraries.n3().DataFactory.namedNode(id), name);
      if (map && !mapping.refused.has(name)) mapping.maps.push(map);
    }
  }

  private all(node: Term, property: string): Term[] {
    const properties = node.termType === 'Literal' ? undefined : this.nodes.get(node.value);
    for (const key of properties?.keys() ?? [])
      if (Object.hasOwn(UNTRANSLATED, key)) refuse(`it uses rml:${key}. ${UNTRANSLATED[key]}`);
    return properties?.get(property) ?? [];
  }

  private one(node: Term, property: string): Term | undefined {
    const [first, ...others] = this.all(node, property);
    if (others.some((other) => !other.equals(first)))
      refuse(`it has ${others.length + 1} values for one ${property}. Keep one.`);
    return first;
  }

  private triplesMap(node: Term, name: string): TriplesMap | undefined {
    const tried = <Result>(work: () => Result): Result | undefined => attempt(this.mapping, name, work);
    // The references of another kind of source are no JSONPath, so nothing more can be said of such a map.
    const source = tried(() => this.source(node));
    if (!source) return undefined;
    this.current = source;
    const statements = this.all(node, 'predicateObjectMap').flatMap(
      (inner) => tried(() => this.statements(inner)) ?? [],
    );
    return tried(() => {
      const [subject, another] = this.termMaps(node, 'subject');
      if (!subject || another)
        refuse(`it has ${another ? 'several subject maps' : 'no subject map'}. Give it exactly one.`);
      const subjectMaps = this.all(node, 'subjectMap');
      const types = subjectMaps
        .flatMap((inner) => this.all(inner, 'class'))
        .map((type): Statement => ({
          predicate: { type: 'iri', value: constant(RDF_TYPE) },
          object: constantTerm(type, 'predicate'),
          graphs: [],
        }));
      const graphs = subjectMaps.flatMap((inner) => this.termMaps(inner, 'graph'));
      return {
        name,
        source,
        subject,
        graphs,
        statements: [...types, ...statements],
        base: this.one(node, 'baseIRI')?.value,
      };
    });
  }

  private source(map: Term): Source {
    if (this.one(map, 'logicalTable')) refuse(NO_SQL);
    const node = this.one(map, 'logicalSource') ?? refuse('it has no logical source. Give it one.');
    if (this.one(node, 'tableName') ?? this.one(node, 'sqlQuery') ?? this.one(node, 'sqlVersion')) refuse(NO_SQL);
    const [query, iterator, formulation, source] = ['query', 'iterator', 'referenceFormulation', 'source'].map((key) =>
      this.one(node, key),
    );
    if (query) return { ...querySource(query.value, iterator?.value), pushedDown: this.pushedDown(node) };
    const file = source?.termType === 'Literal' ? source : source && this.one(source, 'path');
    const syntax = formulation && localName(formulation.value);
    if (!file)
      refuse(
        /sql/i.test(syntax ?? '')
          ? NO_SQL
          : 'its source is no file and no MongoDB query. Name a JSON file, which stands for a collection.',
      );
    return fileSource(file.value, syntax, iterator?.value);
  }

  private pushedDown(node: Term): Record<string, string[]> {
    const entries = this.all(node, 'pushDown').map((pushed) => {
      const [reference, name] = [this.one(pushed, 'reference'), this.one(pushed, 'as')];
      if (!reference || !name) refuse('a pushDown lacks its reference or its xrr:as. Give it both.');
      const { path, levels } = referenceOf(reference.value);
      return levels ? refuse(MISPLACED_FILTER) : [name.value, path];
    });
    return Object.fromEntries(entries);
  }

  private statements(node: Term): Statement[] {
    const predicates = this.termMaps(node, 'predicate');
    const objects = [
      ...this.all(node, 'object').map((term) => constantTerm(term, 'object')),
      ...this.all(node, 'objectMap').map((inner) => this.link(inner) ?? this.termMap(inner, 'object')),
    ];
    if (predicates.length === 0 || objects.length === 0)
      refuse('a predicateObjectMap lacks its predicate or its object. Give it both.');
    const graphs = this.termMaps(node, 'graph');
    return predicates.flatMap((predicate) => objects.map((object) => ({ predicate, object, graphs })));
  }

  private link(node: Term): Link | undefined {
    const parent = this.one(node, 'parentTriplesMap');
    if (!parent) return undefined;
    const side = (condition: Term, name: string): Expression => {
      if (this.one(condition, 'functionValue'))
        refuse(
          'a join condition is a function. Compare a child with a parent, or name the YARRRML that this was made from.',
        );
      const [reference, map] = [this.one(condition, name), this.one(condition, `${name}Map`)];
      return (
        (reference ? this.reference(reference.value) : map && this.expression(map)) ??
        refuse(`a join condition has no ${name}. Give it one.`)
      );
    };
    const name =
      this.names.get(parent.value) ?? refuse(`its parent <${parent.value}> is no triples map. Mend the name.`);
    const source = attempt(this.mapping, name, () => this.source(parent));
    const parentSide = (condition: Term): Expression => {
      const own = this.current;
      this.current = source;
      try {
        return side(condition, 'parent');
      } finally {
        this.current = own;
      }
    };
    return {
      parent: name,
      conditions: this.all(node, 'joinCondition').map((condition) => [side(condition, 'child'), parentSide(condition)]),
      isList: this.termTypeOf(node) === 'RdfList',
    };
  }

  /** The term maps of a node for one position, both those in full and those that are only a constant. */
  private termMaps(node: Term, position: Position): TermMap[] {
    return [
      ...this.all(node, position).map((term) => constantTerm(term, position)),
      ...this.all(node, `${position}Map`).map((inner) => this.termMap(inner, position)),
    ];
  }

  private termTypeOf(node: Term): string | undefined {
    const name = this.one(node, 'termType')?.value.replace(VOCABULARIES, '');
    if (name === undefined || name === 'RdfList' || Object.hasOwn(TERM_TYPES, name)) return name;
    return refuse(
      `its term type ${localName(name)} cannot be written. Use ${/^Rdf/.test(name) ? 'xrr:RdfList' : 'IRI, URI, BlankNode or Literal'}.`,
    );
  }

  private termMap(outer: Term, position: Position): TermMap {
    // xR2RML describes the items of a list, or of any array, by a term map inside the one that finds them.
    const nested = this.one(outer, 'nestedTermMap');
    const node = nested ?? outer;
    const isList = this.termTypeOf(outer) === 'RdfList';
    const stated: TermMap['type'] | undefined = TERM_TYPES[this.termTypeOf(node) ?? ''];
    if (nested && (this.one(nested, 'nestedTermMap') ?? this.termTypeOf(nested) === 'RdfList'))
      refuse(
        'a nested term map has a list or another such map inside it. Describe the items with a triples map of their own.',
      );
    const given = this.one(node, 'constant');
    const term = given && constantTerm(given, position);
    if (
      term &&
      stated &&
      stated !== term.type &&
      !(stated === 'uri' && term.type === 'iri') &&
      !(stated === 'literal' && position === 'object')
    )
      return stated === 'iri' && given.termType === 'Literal' && position === 'object'
        ? { type: 'iri', value: term.value }
        : refuse(
            `the constant ${quote(given.value)} is not of its term type. Remove the term type, or use a template.`,
          );
    const own = {
      value: this.expression(node),
      datatype: this.part(node, 'datatype') ?? term?.datatype,
      language: this.language(node) ?? term?.language,
    };
    const { value, language, ...rest } = nested ? within(this.expression(outer), own, this.pushedDown(outer)) : own;
    // Mappings for xR2RML often call tagged text a string as well.
    const datatype =
      language && rest.datatype?.kind === 'constant' && STRING_TYPES.includes(rest.datatype.text)
        ? undefined
        : rest.datatype;
    const isLiteral =
      position === 'object' &&
      (value?.kind === 'reference' || value?.kind === 'call' || (datatype ?? language) !== undefined);
    const type = stated ?? term?.type ?? (isLiteral ? 'literal' : 'iri');
    if (position !== 'object' && (isList || type === 'literal' || (type === 'blank' && position !== 'subject')))
      refuse(`a ${position} cannot be a ${isList ? 'list' : type.replace('blank', 'blank node')}. Mend its term type.`);
    if (!value && type !== 'blank') refuse(`a ${position} map has no constant, reference or template. Give it one.`);
    if ((datatype && language) || ((datatype ?? language) && type !== 'literal'))
      refuse('only a literal has a datatype or a language, and never both. Remove one.');
    return { value, type, datatype, language, isList };
  }

  /** A datatype or a language, as a constant or as a map. */
  private part(node: Term, name: string): Expression | undefined {
    const [given, map] = [this.one(node, name), this.one(node, `${name}Map`)];
    return given ? constant(given.value) : map && this.expression(map);
  }

  /** In xR2RML, a constant language serves where the reference finds none. */
  private language(node: Term): Expression | undefined {
    const [fallback, reference] = [this.part(node, 'language'), this.one(node, 'languageReference')];
    if (!reference) return fallback;
    const found = referenceOf(reference.value);
    return fallback
      ? {
          kind: 'call',
          name: 'coalesce',
          args: [
            ['first', found],
            ['second', fallback],
          ],
        }
      : found;
  }

  private expression(node: Term, depth = 0): Expression | undefined {
    if (depth > LIMITS.expressionDepth / 2)
      refuse('its functions are nested too deeply, or call themselves. Simplify them.');
    const readers: Record<string, (term: Term) => Expression> = {
      constant: ({ value }) => constant(value),
      reference: ({ value }) => this.reference(value),
      column: () => refuse(NO_SQL),
      template: ({ value }) => this.template(value),
      functionValue: (term) => this.oldCall(term, depth),
      functionExecution: (term) => this.call(term, depth),
    };
    const [first, second] = Object.keys(readers).filter((key) => this.one(node, key));
    if (second) refuse(`a term map has both a ${first} and a ${second}. Keep one.`);
    const term = first === undefined ? undefined : this.one(node, first);
    return term && readers[first](term);
  }

  private reference(text: string): Reference {
    return this.current?.isTable ? columnOf(text) : referenceOf(text);
  }

  private template(text: string): Template {
    const read = (piece: string): Template => templateOf(piece, (reference) => this.reference(reference));
    // Morph-xR2RML replaces all from `sha1(` to the last closing bracket with the hash of what lies between.
    const [, before, hashed, after] = (this.current?.query && /^(.*?)sha1\((.+)\)(.*)$/s.exec(text)) ?? [];
    if (hashed === undefined) return read(text);
    const hash: Call = { kind: 'call', name: 'sha1', args: [['text', read(hashed)]] };
    return { kind: 'template', parts: [...read(before).parts, hash, ...read(after).parts] };
  }

  /** The value of a node's `name`, or of its `nameMap`. */
  private given(node: Term, name: string, depth: number): Expression {
    const [term, map] = [this.one(node, name), this.one(node, `${name}Map`)];
    return (
      (term ? constant(term.value) : map && this.expression(map, depth + 1)) ??
      refuse(`a function lacks its ${name}. Give it one.`)
    );
  }

  private nameIn(node: Term, name: string, depth: number): string {
    const given = this.given(node, name, depth);
    return given.kind === 'constant' ? given.text : refuse(`the ${name} of a function is not a constant. Make it one.`);
  }

  /** FnML describes a call as a triples map, with the function under `fno:executes`. */
  private oldCall(node: Term, depth: number): Call {
    const args: Call['args'] = this.all(node, 'predicateObjectMap').flatMap((inner) => {
      const parameter = this.nameIn(inner, 'predicate', depth);
      const values = [
        ...this.all(inner, 'object').map(({ value }) => constant(value)),
        ...this.all(inner, 'objectMap').map(
          (map) => this.expression(map, depth + 1) ?? refuse('an argument has no value. Give it one.'),
        ),
      ];
      return values.map((value): Call['args'][number] => [parameter, value]);
    });
    const [, executes] = args.find(([parameter]) => localName(parameter) === 'executes') ?? [];
    if (executes?.kind !== 'constant') refuse('a function value does not say what it executes. Add fno:executes.');
    return { kind: 'call', name: executes.text, args: args.filter(([, value]) => value !== executes) };
  }

  private call(node: Term, depth: number): Call {
    const args: Call['args'] = this.all(node, 'input').map((input) => [
      this.nameIn(input, 'parameter', depth),
      this.given(input, 'inputValue', depth),
    ]);
    return { kind: 'call', name: this.nameIn(node, 'function', depth), args };
  }
}

function constantTerm(term: Term, position: Position): TermMap {
  const value = constant(term.value);
  if (term.termType === 'NamedNode') return { type: 'iri', value };
  if (term.termType !== 'Literal' || position !== 'object')
    refuse(`the constant ${quote(term.value)} must be an IRI here. Mend it.`);
  if (term.language) return { type: 'literal', value, language: constant(term.language) };
  return {
    type: 'literal',
    value,
    datatype: term.datatype.value === XSD_STRING ? undefined : constant(term.datatype.value),
  };
}

/** An escaped character, a reference in braces, or a brace or a backslash that is out of place. */
const TEMPLATE_PART = /\\([\\{}])|\{((?:[^\\{}]|\\[\\{}])+)\}|([\\{}])|[^\\{}]+/gs;

function templateOf(text: string, read: (reference: string) => Reference): Template {
  const parts = [...text.matchAll(TEMPLATE_PART)].map(([whole, escaped, reference, stray]) => {
    if (stray)
      refuse(
        `the template ${quote(text)} has a ${stray} that is not escaped or not closed. Mend it, or fill in its placeholder.`,
      );
    return reference === undefined ? constant(escaped ?? whole) : read(reference.replace(/\\([\\{}])/g, '$1'));
  });
  return { kind: 'template', parts };
}

type Parts = Pick<TermMap, 'value' | 'datatype' | 'language'>;

/** The parts of a nested term map, with their references leading from the record instead of from the items of `outer`. */
function within(
  outer: Expression | undefined,
  { value, datatype, language }: Parts,
  pushedDown: Record<string, string[]>,
): Parts {
  const all = [value, datatype, language].flatMap(referencesIn);
  if ([...all, ...(all.length > 0 ? referencesIn(outer) : [])].some(({ levels }) => levels)) refuse(MISPLACED_FILTER);
  const inner = all.filter(({ path }) => !Object.hasOwn(pushedDown, path[0]));
  for (const pushed of all.filter((reference) => !inner.includes(reference)))
    pushed.path = [...pushedDown[pushed.path[0]], ...pushed.path.slice(1)];
  if (inner.length === 0) return { value: value ?? outer, datatype, language };
  if (outer?.kind !== 'reference' || !value || (outer.isMany && inner.length > 1))
    refuse('a nested term map reads several fields of each item. Describe the items with a triples map of their own.');
  for (const reference of inner)
    Object.assign(reference, { path: [...outer.path, ...reference.path], isMany: reference.isMany || outer.isMany });
  return { value, datatype, language };
}
