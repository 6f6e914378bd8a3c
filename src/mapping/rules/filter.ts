import { BadValue, DataError, excerpt, UsageError } from '../../base/errors.js';
import { toExtendedJson, writeExtendedJson } from '../../bson/ejson.js';
import { asDocument, toValue } from '../../bson/literal.js';
import { compileFilter, equalityOf, NeedsServer, withPatternOperators, type Test } from '../../bson/match.js';
import { dotted, entryAt, setEntry, type Entries } from '../../bson/paths.js';
import { elementsOf, fieldOf, T, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { buildValue } from '../../bson/write.js';
import { parseJson } from '../../io/json.js';
import type { QueryModel } from '../../model/model.js';

/** What a server has said of documents. It has the `place` of each filter that was judged, and the `verdictKey` of each match. */
export type Verdicts = ReadonlyMap<string, unknown>;

/** A compiled `@where`. */
export class Filter {
  /** What in it only a server can judge, if anything. */
  readonly needsServer?: string;
  /** The paths that it reads. */
  readonly paths: string[][];
  /** What `load` sets where it is absent. */
  readonly equalities: [path: string[], value: Value][];
  private readonly test?: Test;

  private constructor(
    readonly query: Value,
    readonly place: string,
  ) {
    try {
      this.test = compileFilter(query);
    } catch (error) {
      if (!(error instanceof NeedsServer)) throw error;
      this.needsServer = error.message;
    }
    this.paths = pathsIn(query);
    this.equalities = elementsOf(query.bytes).flatMap((entry) => {
      const value = equalityOf(entry);
      return value && value.type !== T.null ? [[entry.key.split('.'), value]] : [];
    });
  }

  static compile(model: QueryModel): Filter {
    return explained(model, () => new Filter(queryOf(model), model.place));
  }

  /** Where the server was asked too, as under a collation, a document must pass both tests. */
  matches(document: Buffer, verdicts?: Verdicts): boolean {
    if (this.test && !this.test(asDocument(document))) return false;
    return verdicts?.has(this.place) ? verdicts.has(this.verdictKey(document)) : this.test !== undefined;
  }

  /** Present among the verdicts if the document matches. */
  verdictKey(document: Buffer): string {
    return `${this.place}\0${sortKey(fieldOf(document, '_id') ?? toValue(null))}`;
  }

  /** Throws if only a server can judge it. `where` reads on from "cannot be judged". */
  demandLocal(where: string): void {
    if (this.needsServer)
      throw new UsageError(
        `${this.place}: ${this.needsServer} cannot be judged ${where}. Say the filter with plain comparisons.`,
      );
  }
}

/** Gives an object the equalities of some filters, where it has no value. */
export function setEqualities(object: Entries, filters: readonly Filter[]): void {
  for (const { equalities } of filters)
    for (const [path, value] of equalities) if (entryAt(object, path) === undefined) setEntry(object, path, value);
}

/** Throws unless an object matches some filters. `name` is the path of the object, for the message. */
export function demandMatch(filters: readonly Filter[], object: Buffer, name = ''): void {
  const failed = filters.find((filter) => !filter.matches(object));
  if (failed)
    throw new BadValue(
      `it does not match its filter ${excerpt(toExtendedJson(failed.query), 200)}. Mend the data, or @where.`,
    ).within(dotted(name, failed.paths[0]?.join('.') ?? ''));
}

/** The stages of a `@pipeline`. */
export function compilePipeline(model: QueryModel): Value[] {
  return explained(model, () => {
    const pipeline = queryOf(model);
    const stages = pipeline.type === T.array ? elementsOf(pipeline.bytes) : [pipeline];
    if (
      stages.some(
        ({ type, bytes }) =>
          type !== T.document ||
          !/^\$\w+$/.test(
            elementsOf(bytes)
              .map(({ key }) => key)
              .join(),
          ),
      )
    )
      throw new BadValue('a pipeline is a list of stages, as in [{$unwind: $tags}].');
    const writing = stages
      .map(({ bytes }) => elementsOf(bytes)[0].key)
      .find((key) => key === '$out' || key === '$merge');
    if (writing) throw new BadValue(`a pipeline may not write, and ${writing} does. Remove that stage.`);
    return stages;
  });
}

/** Reads a value of a model, and reports a fault in it or in `check` with its place. */
export function compileValue(model: QueryModel, check: (value: Value) => Value): Value {
  return explained(model, () => check(queryOf(model)));
}

function queryOf({ json }: QueryModel): Value {
  return withPatternOperators(buildValue((out) => writeExtendedJson(out, parseJson(json, ''))));
}

function explained<Result>({ place }: QueryModel, compile: () => Result): Result {
  try {
    return compile();
  } catch (error) {
    if (!(error instanceof BadValue || error instanceof DataError)) throw error;
    throw new UsageError(`${place}: ${error instanceof DataError ? error.detail : error.message}`);
  }
}

function pathsIn(filter: Value): string[][] {
  return elementsOf(filter.bytes).flatMap(({ key, type, bytes }) => {
    if (!key.startsWith('$')) return [key.split('.')];
    return type === T.array ? elementsOf(bytes).flatMap((part) => (part.type === T.document ? pathsIn(part) : [])) : [];
  });
}
