import type * as Rdf from '@rdfjs/types';
import { getOrAdd } from '../base/collections.js';
import type { Warn } from '../base/hooks.js';
import { MB } from '../base/limits.js';
import { nearest } from '../base/suggest.js';
import type { Plan } from '../mapping/plan.js';
import { rulesOf } from '../mapping/rules/triple-rules.js';
import { holderOf } from '../mapping/search/naming.js';
import { namesOf } from '../mapping/vocabulary/abbreviations.js';
import type { TermText } from '../rdf/triples.js';
import { BUILT_IN_PREFIXES } from '../rdf/vocabulary.js';
import type { Scratch } from '../spill/scratch.js';
import { newBlankNode } from './algebra/expressions.js';
import { Functions } from './algebra/functions.js';
import { firstTimes, sliceOf } from './algebra/modifiers.js';
import { Evaluation, EVERYTHING, isSlot, type Operator, type Row, type Rows } from './algebra/operator.js';
import { Compiler, type Surroundings } from './compile.js';
import { nodesIn } from './conditions.js';
import type { Algebra } from './library.js';
import { parseQuery, type ParsedQuery } from './parse.js';
import type { QueryData } from './read/data.js';
import { Reader } from './read/reader.js';
import { candidatesOf } from './read/stars.js';
import { isBlank, isLiteral } from './terms.js';

export interface EngineOptions {
  /** What messages call the query, such as the name of its file. */
  name?: string;
  /** The IRI against which relative IRIs are resolved. Default: the model's `@api`. */
  queryBase?: string;
  /** With `plain`, the named graphs are not part of the default graph. Default `union`. */
  defaultGraph?: 'union' | 'plain';
  /** Takes the place of the query's `FROM` and `FROM NAMED`, as the SPARQL protocol's parameters do. */
  dataset?: { default: string[]; named: string[] };
  /** A blank node has the IRI that `/fragments` gives it. */
  namesBlankNodes?: boolean;
  /** The megabytes that sorting, grouping or another step may hold. */
  queryMemory?: number;
  scratch: Scratch;
  warn: Warn;
  signal?: AbortSignal;
}

export const DEFAULT_QUERY_MEMORY = 256;

/** A query that is planned and has not read any document yet. */
export interface PreparedQuery {
  /** `graph` stands for `CONSTRUCT` and `DESCRIBE`. */
  form: 'select' | 'ask' | 'graph';
  /** The names of the columns, without their `?`. */
  variables: string[];
  /** For `select`, a term for each column. For `graph`, triples. For `ask`, one empty row if the answer is yes. */
  rows(): Rows;
  explain(): string[];
}

/** Parses a query, which may use the prefixes of the plan without declaring them. */
export function parseUnder(plan: Plan, text: string, options: Pick<EngineOptions, 'name' | 'queryBase'>): ParsedQuery {
  const prefixes = { ...BUILT_IN_PREFIXES, ...namesOf(plan).prefixes, ...plan.settings.model?.prefixes };
  return parseQuery(text, options.name ?? 'the query', prefixes, options.queryBase ?? plan.settings.api);
}

/** Throws a UsageError if the query is not valid, or asks for something that is refused. */
export function prepareQuery(text: string, given: QueryData, options: EngineOptions): PreparedQuery {
  const { view, genid } = given.plan.settings;
  const { namesBlankNodes, queryMemory = DEFAULT_QUERY_MEMORY, warn } = options;
  const data = namesBlankNodes ? { ...given, plan: given.plan.with({ view: { ...view, skolem: true } }) } : given;
  const { algebra, base } = parseUnder(data.plan, text, options);
  const root = withFormOnTop(algebra.type === 'from' ? algebra.input : algebra);
  warnOfPredicates(root, data, warn);

  // Under --skolem a blank node must keep the IRI that a dump gives it, so it cannot be made to lead to its document.
  const blankPrefix = namesBlankNodes ? genid : (!view.skolem && '_:') || undefined;
  const evaluation = new Evaluation(queryMemory * MB, options.signal);
  const reader = new Reader(data, options.scratch, warn);
  const compiler = new Compiler({ evaluation, data, reader, blankPrefix }, new Functions(base));
  const around = surroundingsOf(algebra, options);
  const { operator, ...prepared } = formOf(
    root,
    text,
    compiler,
    around,
    (term) => isBlank(term) || holderOf(term, genid) !== undefined,
  );
  return {
    ...prepared,
    async *rows() {
      for await (const batch of prepared.rows())
        if (batch.length > 0) yield namesBlankNodes ? batch : batch.map((row) => row.map(asDumped));
    },
    explain: () => operator.explain([]),
  };
}

/** A blank node gets the label that a dump gives it. */
function asDumped(term: TermText | undefined): TermText | undefined {
  return term !== undefined && isBlank(term) ? `_:${term.slice(Math.max(2, term.lastIndexOf('/') + 1))}` : term;
}

/** The library puts `LIMIT` around `CONSTRUCT`, `DESCRIBE` and `ASK`, but it limits their solutions and not their result. */
function withFormOnTop(root: Algebra.Operation): Algebra.Operation {
  const form = root.type === 'slice' ? root.input : undefined;
  const isInside = form?.type === 'construct' || form?.type === 'describe' || form?.type === 'ask';
  return isInside && root.type === 'slice' ? { ...form, input: { ...root, input: form.input } } : root;
}

function surroundingsOf(algebra: Algebra.Operation, { dataset, defaultGraph }: EngineOptions): Surroundings {
  const valuesOf = (terms: Rdf.NamedNode[]): string[] => terms.map(({ value }) => value);
  const stated =
    dataset ?? (algebra.type === 'from' && { default: valuesOf(algebra.default), named: valuesOf(algebra.named) });
  if (stated)
    return {
      graphs: { includes: (name) => stated.default.includes(name) },
      isNamed: (name) => stated.named.includes(name),
    };
  return { graphs: { includes: (name) => defaultGraph !== 'plain' || name === '' }, isNamed: (name) => name !== '' };
}

function formOf(
  root: Algebra.Operation,
  text: string,
  compiler: Compiler,
  around: Surroundings,
  isInner: (term: TermText) => boolean,
): Omit<PreparedQuery, 'explain'> & { operator: Operator } {
  if (root.type === 'construct' || root.type === 'describe') {
    const operator = compiler.operator(root.input, around);
    const rows = (): Rows =>
      root.type === 'construct'
        ? constructed(compiler, operator, root.template)
        : described(compiler, operator, root.terms, around, isInner);
    return { form: 'graph', variables: [], operator, rows };
  }
  const isAsk = root.type === 'ask';
  const operator = isAsk ? sliceOf(compiler.operator(root.input, around), 0, 1) : compiler.operator(root, around);
  const variables = isAsk ? [] : columnsOf(root, text);
  const slots = variables.map((variable) => compiler.evaluation.slotOf(variable));
  return {
    form: isAsk ? 'ask' : 'select',
    variables,
    operator,
    async *rows() {
      for await (const batch of operator.rows(EVERYTHING)) yield batch.map((row) => slots.map((slot) => row[slot]));
    },
  };
}

/** The library sorts the variables of `SELECT *` by name, and they are put back in the order of the text. */
function columnsOf(node: Algebra.Operation, text: string): string[] {
  if (node.type !== 'project') return 'input' in node ? columnsOf([node.input].flat()[0], text) : [];
  const names = node.variables.map(({ value }) => value);
  if (!/select\s*(distinct|reduced)?\s*(\*|[?$(])/i.exec(text)?.[0].endsWith('*')) return names;
  const mentions: string[] = text.match(/(?<=[?$])[\p{L}\p{N}_]+/gu) ?? [];
  return names.sort((a, b) => mentions.indexOf(a) - mentions.indexOf(b));
}

async function* constructed(compiler: Compiler, operator: Operator, template: Algebra.Pattern[]): Rows {
  const isNew = firstTimes(compiler.evaluation, 'CONSTRUCT');
  const patterns = template.map(({ subject, predicate, object }) =>
    [subject, predicate, object].map((term) => compiler.positionOf(term)),
  );
  const triplesOf = (row: Row): Row[] => {
    const blanks = new Map<TermText, TermText>();
    const constant = (term: TermText): TermText => (isBlank(term) ? getOrAdd(blanks, term, newBlankNode) : term);
    return patterns.map((pattern) =>
      pattern.map((position) => (isSlot(position) ? row[position] : constant(position))),
    );
  };
  const isTriple = ([subject, predicate, object]: Row): boolean =>
    Boolean(subject && predicate && object && !isLiteral(subject) && !isLiteral(predicate) && !isBlank(predicate));
  for await (const batch of operator.rows(EVERYTHING))
    yield batch.flatMap(triplesOf).filter((triple) => isTriple(triple) && isNew(triple.join(' ')));
}

/** The triples about each node, and about the blank nodes that they lead to. */
async function* described(
  compiler: Compiler,
  operator: Operator,
  terms: Rdf.Term[],
  { graphs }: Surroundings,
  isInner: (term: TermText) => boolean,
): Rows {
  const { evaluation } = compiler;
  const positions = terms.map((term) => compiler.positionOf(term));
  const slots: [number, number, number] = [evaluation.hiddenSlot(), evaluation.hiddenSlot(), evaluation.hiddenSlot()];
  const [everything] = compiler.scans([slots], graphs);
  const isNew = firstTimes(evaluation, 'DESCRIBE');
  let nodes = positions.filter((position): position is TermText => !isSlot(position) && isNew(position));
  for await (const batch of operator.rows(EVERYTHING))
    for (const row of batch)
      for (const term of positions.filter(isSlot).map((slot) => row[slot]))
        if (term && !isLiteral(term) && isNew(term)) nodes.push(term);
  while (nodes.length > 0) {
    const keys = new Map([[slots[0], new Set(nodes)]]);
    nodes = [];
    for await (const batch of everything.rows({ keys })) {
      for (const { [slots[2]]: object = '' } of batch) if (isInner(object) && isNew(object)) nodes.push(object);
      yield batch.map((row) => slots.map((slot) => row[slot]));
    }
  }
}

/** An empty result is a puzzle, so a predicate that no rule can give is named, with the nearest that one can. */
function warnOfPredicates(root: Algebra.Operation, data: QueryData, warn: Warn): void {
  const { plan, statistics } = data;
  const predicates = nodesIn(root).flatMap((node) => {
    if (node.type === 'link') return [node.iri];
    return node.type === 'bgp' ? node.patterns.map(({ predicate }) => predicate) : [];
  });
  for (const iri of new Set(predicates.filter(({ termType }) => termType === 'NamedNode').map(({ value }) => value))) {
    if (candidatesOf(data, [0, iri, 1]).length > 0) continue;
    const rules = [...statistics.keys()]
      .flatMap((name) => plan.classesOf(name))
      .flatMap((bound) => rulesOf(plan, bound).rules);
    const known = rules.flatMap(({ predicate }) => (predicate.kind === 'constant' ? predicate.iris : []));
    const localName = (own: string): string => own.replace(/^.*[/#]/, '');
    const name = nearest(localName(iri), known.map(localName));
    const near = known.find((own) => localName(own) === name);
    warn('query', `no document can have the predicate <${iri}>.${near ? ` The nearest is <${near}>.` : ''}`);
  }
}
