import type * as Rdf from '@rdfjs/types';
import { DataFactory } from 'n3';
import { getOrAdd } from '../../base/collections.js';
import { attempt } from '../../base/errors.js';
import { compareText } from '../../base/order.js';
import type { TermText } from '../../rdf/triples.js';
import { XSD } from '../../rdf/vocabulary.js';
import {
  ActionContext,
  Bus,
  FUNCTION_FACTORIES,
  KeysExpressionEvaluator,
  KeysInitQuery,
  prepareEvaluatorActionContext,
  TermTransformer,
  toUTCDate,
} from '../library.js';
import { booleanText, FALSE, isBlank, isLiteral, partsOfLiteral, textOfTerm, TRUE } from '../terms.js';
import { equalityOf } from './equality.js';
import { exactly, type TermFunction } from './exact.js';

/** A term as the library holds it, with its value parsed. */
type Parsed = ReturnType<TermTransformer['transformRDFTermUnsafe']>;

interface LibraryFunction {
  applyOnTerms(args: Parsed[], evaluator: object): Parsed;
}

interface Factory {
  functionNames: string[];
  run(action: object): Promise<LibraryFunction>;
}

/** Terms sort by their rank first, and then by their value. */
export type SortKey = [rank: number, value: number | bigint | string];

const UTC = { zoneHours: 0, zoneMinutes: 0 };
const MOST_PARSED = 10_000;

/** The library makes each function through a factory, which asks a mediator for the functions that it builds on. */
const mediatorFunctionFactory = { mediate: ({ functionName }: { functionName: string }) => made(functionName) };
const factories = FUNCTION_FACTORIES.map(
  (Actor) =>
    new Actor({
      name: Actor.name,
      bus: new Bus({ name: 'functions' }),
      mediatorFunctionFactory,
    } as never) as unknown as Factory,
);

function made(name: string): Promise<LibraryFunction> | undefined {
  return factories.find(({ functionNames }) => functionNames.includes(name))?.run({});
}

const LIBRARY = new Map<string, LibraryFunction | undefined>();
for (const name of factories.flatMap(({ functionNames }) => functionNames)) LIBRARY.set(name, await made(name));

/** Plain texts compare by their code points, where the library would follow the machine's locale. */
const TEXT_ORDERS: Record<string, (order: number) => boolean> = {
  '<': (order) => order < 0,
  '>': (order) => order > 0,
  '<=': (order) => order <= 0,
  '>=': (order) => order >= 0,
};

/** SPARQL's functions and operators, for one query. */
export class Functions {
  private readonly evaluator: object;
  private readonly transformer: TermTransformer;
  private parsed = new Map<TermText, Parsed>();

  constructor(base: string) {
    const context = prepareEvaluatorActionContext(
      new ActionContext({
        [KeysInitQuery.dataFactory.name]: DataFactory,
        [KeysInitQuery.queryTimestamp.name]: new Date(),
        [KeysInitQuery.baseIRI.name]: base,
        [KeysInitQuery.functionArgumentsCache.name]: {},
        [KeysExpressionEvaluator.defaultTimeZone.name]: UTC,
      }),
    );
    this.evaluator = { context };
    this.transformer = new TermTransformer(context.getSafe(KeysExpressionEvaluator.superTypeProvider));
  }

  /** A function by its name in lower case, or a cast by its IRI. Returns undefined if there is none. */
  named(name: string): TermFunction | undefined {
    const isEquality = name === '=' || name === '!=';
    const libraryName = isEquality ? '=' : name;
    const implementation = LIBRARY.get(libraryName);
    if (!implementation) return undefined;
    const apply = exactly(libraryName, (args) =>
      quietly(() => {
        const parsed = args.map((term) => this.parse(term));
        return textOfTerm(implementation.applyOnTerms(parsed, this.evaluator).toRDF(DataFactory as never));
      }),
    );
    if (isEquality) return equalityOf(apply, name === '!=');
    if (!Object.hasOwn(TEXT_ORDERS, name)) return apply;
    return (args) => {
      if (!args.every((term) => term.endsWith('"'))) return apply(args);
      return booleanText(TEXT_ORDERS[name](compareCodePoints(args[0].slice(1, -1), args[1].slice(1, -1))));
    };
  }

  /** The effective boolean value. Undefined stands for an error. */
  truthOf(term: TermText | undefined): boolean | undefined {
    if (term === TRUE || term === FALSE) return term === TRUE;
    return term === undefined ? undefined : attempt(() => this.parse(term).coerceEBV());
  }

  sortKeyOf(term: TermText | undefined): SortKey {
    if (term === undefined) return [0, 0];
    if (!isLiteral(term)) return [isBlank(term) ? 1 : 2, term];
    const { text, datatype } = partsOfLiteral(term);
    const value = term.includes('^^') ? (this.parse(term) as { typedValue?: unknown }).typedValue : text;
    if (typeof value === 'number' && !Number.isNaN(value)) return [3, isRounded(value, text) ? BigInt(text) : value];
    if (typeof value === 'boolean') return [4, Number(value)];
    const isDate = datatype === `${XSD}dateTime` || datatype === `${XSD}date`;
    const time = isDate ? attempt(() => toUTCDate(value as never, UTC).getTime()) : undefined;
    return time === undefined || Number.isNaN(time) ? [6, text] : [5, time];
  }

  private parse(term: TermText): Parsed {
    if (this.parsed.size > MOST_PARSED) this.parsed = new Map();
    return getOrAdd(this.parsed, term, () => this.transformer.transformRDFTermUnsafe(rdfTermOf(term)));
  }
}

/** The library throws for every row of the wrong type, and most of what that costs is the stack trace. */
function quietly<Result>(work: () => Result): Result | undefined {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  const result = attempt(work);
  Error.stackTraceLimit = stackTraceLimit;
  return result;
}

export function compareSortKeys([rank, value]: SortKey, [otherRank, other]: SortKey): number {
  if (rank !== otherRank || value === other) return rank - otherRank;
  if (typeof value === 'string' || typeof other === 'string') return compareCodePoints(String(value), String(other));
  return Number(value > other) - Number(value < other);
}

/** Whether a text is a whole number with more digits than a double holds, such as a 64-bit id. */
function isRounded(value: number, text: string): boolean {
  return Math.abs(value) > Number.MAX_SAFE_INTEGER && /^[+-]?\d+$/.test(text);
}

const SURROGATE = /[\ud800-\udfff]/;

function compareCodePoints(a: string, b: string): number {
  return SURROGATE.test(a) || SURROGATE.test(b) ? Buffer.compare(Buffer.from(a), Buffer.from(b)) : compareText(a, b);
}

export function rdfTermOf(term: TermText): Rdf.NamedNode | Rdf.BlankNode | Rdf.Literal {
  if (!isLiteral(term)) return isBlank(term) ? DataFactory.blankNode(term.slice(2)) : DataFactory.namedNode(term);
  const { text, language, datatype } = partsOfLiteral(term);
  return DataFactory.literal(text, language || DataFactory.namedNode(datatype));
}
