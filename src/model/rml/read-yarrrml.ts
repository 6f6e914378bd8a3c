import { isRecord, toArray } from '../../base/collections.js';
import { quote } from '../../base/errors.js';
import { BUILT_IN_PREFIXES, RDF_TYPE } from '../../rdf/vocabulary.js';
import { isPrefixedName } from '../namespaces.js';
import { GREL, IDLAB, nameOfCall } from './functions.js';
import { columnOf, referenceOf } from './json-path.js';
import { fileSource, NO_SQL } from './sources.js';
import {
  attempt,
  constant,
  refuse,
  type Call,
  type Expression,
  type Link,
  type Mapping,
  type Source,
  type Statement,
  type TermMap,
  type TriplesMap,
} from './triples-map.js';
import { valueOf } from './yarrrml-keys.js';

/** YARRRML has these without declaring them. Its `dc` is the one that RDFa has. */
const PREDEFINED = {
  ...BUILT_IN_PREFIXES,
  dc: BUILT_IN_PREFIXES.dcterms,
  dc11: BUILT_IN_PREFIXES.dc,
  grel: GREL,
  'idlab-fn': IDLAB,
};

const NO_TARGET = 'it has a target. Remove it, and choose the output with -o.';

const REFERENCE = /\$\(((?:\\[()]|[^()]|\([^()]*\))*)\)/;

export function readYarrrml(root: Record<string, unknown>, name: string): Mapping {
  const declared = Object.entries(isRecord(root.prefixes) ? root.prefixes : {}).map(([prefix, iri]) => [
    prefix,
    String(iri),
  ]);
  const base = typeof root.base === 'string' ? root.base : undefined;
  const mapping: Mapping = { name, maps: [], refused: new Map(), prefixes: Object.fromEntries(declared), base };
  const reader = new YarrrmlReader(root, mapping);
  for (const [key, rules] of Object.entries(valueOf(root, 'mappings') ?? {})) {
    const maps = reader.triplesMaps(key, rules);
    if (!mapping.refused.has(key)) mapping.maps.push(...maps);
  }
  return mapping;
}

function listOf(value: unknown): unknown[] {
  return value === null ? [] : toArray(value);
}

function textOf(value: unknown, what: string): string {
  return value === undefined || typeof value === 'object' ? refuse(`${what} must be text. Mend it.`) : String(value);
}

class YarrrmlReader {
  /** Whether the references that are being read name the columns of a CSV file. */
  private isTable = false;

  constructor(
    private readonly root: Record<string, unknown>,
    private readonly mapping: Mapping,
  ) {}

  /** A mapping gives a triples map for each of its sources and subjects. They share its name. */
  triplesMaps(name: string, rules: unknown): TriplesMap[] {
    const sources = attempt(this.mapping, name, () => this.sources(valueOf(rules, 'sources'))) ?? [];
    return sources.flatMap((source) => this.mapsOver(source, name, rules));
  }

  private mapsOver(source: Source, name: string, rules: unknown): TriplesMap[] {
    const tried = <Result>(work: () => Result[]): Result[] => attempt(this.mapping, name, work) ?? [];
    this.isTable = source.isTable === true;
    const statements = listOf(valueOf(rules, 'predicateobjects')).flatMap((entry) =>
      tried(() => this.statements(entry)),
    );
    return tried(() => {
      if (isRecord(rules) && rules.changeDetection !== undefined)
        refuse('it detects changes between runs. Remove changeDetection, and follow the changes with mjld sync.');
      if (valueOf(rules, 'subjects') === null)
        refuse('its subject is empty. Give one, or remove the key for blank nodes.');
      const given = listOf(valueOf(rules, 'subjects'));
      const subjects = (given.length > 0 ? given : [{ type: 'blank' }]).map((subject) =>
        this.guarded(this.unguarded(subject), rules),
      );
      if (subjects.some(({ type }) => type === 'literal')) refuse('a subject cannot be a literal. Mend its type.');
      const graphs = this.graphs(rules);
      return subjects.map((subject) => ({ name, source, subject, graphs, statements }));
    });
  }

  private sources(given: unknown): Source[] {
    const isOne = Array.isArray(given) && typeof given[0] === 'string' && given[0].includes('~');
    const sources = isOne ? [given] : listOf(given);
    if (sources.length === 0) refuse('it has no source. Give it one.');
    return sources.map((entry) => {
      const named = valueOf(this.root, 'sources');
      const source = typeof entry === 'string' && isRecord(named) && Object.hasOwn(named, entry) ? named[entry] : entry;
      if (isRecord(source)) {
        if (source.query ?? source.table ?? source.credentials) refuse(NO_SQL);
        const [formulation, iterator] = [source.referenceFormulation, source.iterator].map((value) =>
          value?.toString(),
        );
        return fileSource(textOf(source.access, 'the access of a source'), formulation, iterator);
      }
      const [access, iterator] = listOf(source).map((part) => textOf(part, 'a source'));
      const [, file, formulation] =
        /^(.*)~(\w+)$/s.exec(access) ??
        refuse(`there is no source ${quote(access)}. Declare it, or write [FILE~jsonpath, ITERATOR].`);
      return fileSource(file, formulation, iterator);
    });
  }

  private graphs(owner: unknown): TermMap[] {
    return listOf(valueOf(owner, 'graphs')).map((graph) => this.unguarded(graph));
  }

  /** A subject, a predicate or a graph. */
  private unguarded(given: unknown): TermMap {
    if (valueOf(given, 'conditions') !== undefined)
      refuse('a subject, a predicate or a graph has a condition of its own. Put it on the mapping or on the po.');
    return this.term(given, 'iri');
  }

  private statements(entry: unknown): Statement[] {
    const [given, objects, extra] = Array.isArray(entry)
      ? entry
      : [valueOf(entry, 'predicates'), valueOf(entry, 'objects')];
    if (valueOf(entry, 'inversepredicates') !== undefined)
      refuse('it has an inverse predicate. State that triple in the mapping of its object.');
    if (listOf(given).length === 0 || listOf(objects).length === 0)
      refuse('a po lacks its predicate or its object. Give it both.');
    const graphs = this.graphs(entry);
    return listOf(given).flatMap((predicate) =>
      listOf(objects).flatMap((object): Statement[] => {
        const common = { predicate: this.unguarded(predicate === 'a' ? RDF_TYPE : predicate), graphs };
        if (valueOf(object, 'quoted') !== undefined)
          refuse('it has a quoted triple, which cannot be written. Remove it.');
        if (isRecord(object) && object.mapping !== undefined) {
          if (valueOf(entry, 'conditions') !== undefined)
            refuse('a po has a condition beside a link. Put it on the mapping that is linked to.');
          return listOf(object.mapping).map((parent) => ({
            ...common,
            object: this.link(textOf(parent, 'a mapping'), object),
          }));
        }
        const [value, own = extra] = Array.isArray(object) ? object : [object];
        const outer = isRecord(entry) ? this.tags(entry) : this.tagOf(own);
        const term = this.term(value, predicate === 'a' ? 'iri' : 'literal');
        const tagged =
          term.type === 'literal' && !(term.datatype ?? term.language)
            ? { ...term, ...outer, ...this.tagOf(own) }
            : term;
        return [{ ...common, object: this.guarded(this.guarded(tagged, object), entry) }];
      }),
    );
  }

  /** The third item of a short entry: `en~lang`, or a datatype. */
  private tagOf(given: unknown): Partial<TermMap> {
    if (given === undefined) return {};
    const text = textOf(given, 'a datatype or a language');
    return text.endsWith('~lang')
      ? { language: this.expression(text.slice(0, -5), false) }
      : { datatype: this.expression(text, true) };
  }

  private tags({ datatype, language }: Record<string, unknown>): Partial<TermMap> {
    return {
      ...(datatype !== undefined && { datatype: this.expression(datatype, true) }),
      ...(language !== undefined && { language: this.expression(language, false) }),
    };
  }

  private term(given: unknown, usual: 'iri' | 'literal'): TermMap {
    if (valueOf(given, 'targets') !== undefined) refuse(NO_TARGET);
    const full = isRecord(given) ? given : { value: given };
    const inner = valueOf(full, 'function') === undefined ? valueOf(full, 'value') : full;
    const [, text, marked] = (typeof inner === 'string' && /^(.*)~(iri|literal|blank)$/s.exec(inner)) || [];
    const type = (['iri', 'literal', 'blank'] as const).find((known) => known === (full.type ?? marked ?? usual));
    if (!type) refuse(`${quote(String(full.type))} is no type of term. Use iri, literal or blank.`);
    const isFresh = type === 'blank' && (inner === undefined || inner === null);
    return {
      type,
      value: isFresh ? undefined : this.expression(text ?? inner, type === 'iri'),
      ...(type === 'literal' && this.tags(full)),
    };
  }

  /** A term under the conditions of the entry that it stands in. */
  private guarded(term: TermMap, owner: unknown): TermMap {
    const conditions = [
      ...toArray(term.condition),
      ...listOf(valueOf(owner, 'conditions')).map((condition) => this.call(condition)),
    ];
    if (conditions.length < 2) return { ...term, condition: conditions[0] };
    return {
      ...term,
      condition: { kind: 'call', name: 'boolean_and', args: conditions.map((condition) => ['param_rep_b', condition]) },
    };
  }

  private link(parent: string, owner: Record<string, unknown>): Link {
    const conditions = listOf(valueOf(owner, 'conditions')).map((condition): Link['conditions'][number] => {
      const sides = listOf(valueOf(condition, 'parameters')).map((given) => {
        const [name, , from] = Array.isArray(given)
          ? given
          : [valueOf(given, 'parameter'), undefined, valueOf(given, 'from')];
        return /^o/.test(String(from ?? (name === 'str2' ? 'o' : 's')));
      });
      const call = this.call(condition, (index, read) => (sides[index] ? this.inParent(parent, read) : read()));
      if (call.args.length !== 2 || nameOfCall(call) !== 'equal' || sides.length !== 2 || sides[0] === sides[1])
        refuse(
          `its link to ${parent} has another condition than that a value of each side is equal. Move that condition to one of the two mappings.`,
        );
      const [first, second] = call.args.map(([, value]) => value);
      return sides[0] ? [second, first] : [first, second];
    });
    return { parent, conditions };
  }

  /** Reads references as the sources of another mapping spell them. */
  private inParent(parent: string, read: () => Expression): Expression {
    const mappings = valueOf(this.root, 'mappings');
    const rules = isRecord(mappings) && Object.hasOwn(mappings, parent) ? mappings[parent] : undefined;
    const sources = rules ? attempt(this.mapping, parent, () => this.sources(valueOf(rules, 'sources'))) : undefined;
    const own = this.isTable;
    this.isTable = sources?.every(({ isTable }) => isTable) ?? own;
    try {
      return read();
    } finally {
      this.isTable = own;
    }
  }

  /** `around` may read an argument in another setting. */
  private call(given: unknown, around = (_: number, read: () => Expression) => read()): Call {
    const text = textOf(valueOf(given, 'function'), 'the name of a function');
    const [, name = text, inline] = /^([^()]+)\((.*)\)$/s.exec(text) ?? [];
    const written = [...(inline ?? '').matchAll(/([\w:-]+)\s*=\s*(?:"([^"]*)"|([^,]*))/g)].map(
      ([, key, quoted, bare]) => [key, quoted ?? bare.trim()],
    );
    const args = [...written, ...listOf(valueOf(given, 'parameters'))].map((entry, index): Call['args'][number] => {
      const [parameter, value] = Array.isArray(entry)
        ? entry
        : [valueOf(entry, 'parameter'), valueOf(entry, 'value') ?? entry];
      const isIri = typeof value === 'string' && value.endsWith('~iri');
      return [
        textOf(parameter, 'a parameter'),
        around(index, () => this.expression(isIri ? value.slice(0, -4) : value, isIri)),
      ];
    });
    return { kind: 'call', name: this.expanded(name.trim(), true), args };
  }

  private expression(given: unknown, isIri: boolean): Expression {
    if (valueOf(given, 'targets') !== undefined) refuse(NO_TARGET);
    if (isRecord(given))
      return valueOf(given, 'function') === undefined
        ? this.expression(valueOf(given, 'value'), isIri)
        : this.call(given);
    const pieces = this.expanded(textOf(given, 'a value'), isIri).split(REFERENCE);
    const parts = pieces.flatMap((piece, index) => {
      const text = piece.replace(/\\([()_$:])/g, '$1');
      if (index % 2 === 0) return text === '' ? [] : [constant(text)];
      const { external } = this.root;
      const isExternal = piece.startsWith('_') && isRecord(external) && Object.hasOwn(external, piece.slice(1));
      return [isExternal ? constant(String(external[piece.slice(1)])) : (this.isTable ? columnOf : referenceOf)(text)];
    });
    if (parts.every((part) => part.kind === 'constant')) return constant(parts.map(({ text }) => text).join(''));
    return parts.length === 1 ? parts[0] : { kind: 'template', parts };
  }

  /** Text that is no IRI may start with a word and a colon by chance, so only a declared prefix is expanded there. */
  private expanded(text: string, isIri: boolean): string {
    const [start, prefix] = /^([\w.-]*):(?!\/\/)/.exec(text) ?? [];
    if (start === undefined || prefix === undefined) return text;
    const known: Record<string, string> = { ...(isIri && PREDEFINED), ...this.mapping.prefixes };
    if (Object.hasOwn(known, prefix)) return known[prefix] + text.slice(start.length);
    return isIri && isPrefixedName(text)
      ? refuse(`the prefix ${quote(prefix)} is not declared. Add it under prefixes.`)
      : text;
  }
}
