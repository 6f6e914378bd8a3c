/* A mapping in RML, xR2RML or YARRRML, once it is read: plain data that `translate.ts` makes a model of. */

export interface Mapping {
  /** The file's name, for messages. */
  name: string;
  maps: TriplesMap[];
  /** The maps that cannot be translated, by name, each with all its reasons. */
  refused: Map<string, string[]>;
  prefixes: Record<string, string>;
  base?: string;
}

export interface TriplesMap {
  name: string;
  source: Source;
  subject: TermMap;
  graphs: TermMap[];
  /** The classes of the subject are statements too. */
  statements: Statement[];
  /** What its own relative IRIs start with. */
  base?: string;
}

export type Query = Record<string, unknown>;

export interface Source {
  collection: string;
  /** The filter of an xR2RML query. Only a source that is a file has none. */
  query?: Query;
  iterator: Level[];
  /** Whether it is a CSV file, whose references are the names of columns. */
  isTable?: boolean;
  /** The fields of the document that xR2RML copies into each item, by their names there. */
  pushedDown?: Record<string, string[]>;
}

/** One step of an iterator: the value at a path, or with `isEach` the items of the array there. */
export interface Level {
  path: string[];
  isEach: boolean;
  filter?: Query;
}

export interface Statement {
  predicate: TermMap;
  object: TermMap | Link;
  graphs: TermMap[];
}

export interface TermMap {
  /** It is absent for a blank node that each record gets anew. */
  value?: Expression;
  type: 'iri' | 'uri' | 'blank' | 'literal';
  datatype?: Expression;
  language?: Expression;
  /** There is a term only if this is true. */
  condition?: Expression;
  isList?: boolean;
}

/** The subjects of another map, for the records that meet all the conditions. */
export interface Link {
  parent: string;
  conditions: [child: Expression, parent: Expression][];
  isList?: boolean;
}

export type Expression = Constant | Reference | Template | Call;

export interface Constant {
  kind: 'constant';
  text: string;
}

export interface Reference {
  kind: 'reference';
  path: string[];
  /** Whether it has a wildcard, and so may give several values. */
  isMany: boolean;
  /** It reads a cell of a table, or the text inside a wrapper of Extended JSON, such as `$date`. */
  isText?: boolean;
  /** If it has a filter, the steps to the items that pass it. `path` then starts at those items. */
  levels?: Level[];
}

export interface Template {
  kind: 'template';
  parts: (Constant | Reference | Call)[];
}

export interface Call {
  kind: 'call';
  /** The function's IRI, or a bare name such as `equal`. */
  name: string;
  args: [parameter: string, value: Expression][];
}

export function constant(text: string): Constant {
  return { kind: 'constant', text };
}

export function referencesIn(expression: Expression | undefined): Reference[] {
  if (expression?.kind === 'template') return expression.parts.flatMap(referencesIn);
  if (expression?.kind === 'call') return expression.args.flatMap(([, value]) => referencesIn(value));
  return expression?.kind === 'reference' ? [expression] : [];
}

export function referencesOf({ value, datatype, language, condition }: TermMap): Reference[] {
  return [value, datatype, language, condition].flatMap(referencesIn);
}

export const MISPLACED_FILTER =
  'a reference with a filter can only give an object, and only by itself. Move the filter into the iterator of a map of its own.';

/** Thrown for a construct that is not valid, or that a model cannot say exactly. The message ends with what to do. */
export class Refusal extends Error {}

export function refuse(message: string): never {
  throw new Refusal(message);
}

/** Runs some work for a map. If the work is refused, that is recorded and undefined is returned. */
export function attempt<Result>({ refused }: Mapping, name: string, work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    refused.set(name, [...new Set([...(refused.get(name) ?? []), error.message])]);
    return undefined;
  }
}
