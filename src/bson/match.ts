import { BadValue, quote } from '../base/errors.js';
import { didYouMean } from '../base/suggest.js';
import { toExtendedJson } from './ejson.js';
import { limited } from './limited-search.js';
import { asDocument, toValue } from './literal.js';
import { translatePattern } from './pcre.js';
import { elementsOf, fieldOf, isNumberType, numberOf, stringAt, T, type Element, type Value } from './read.js';
import { sortKey } from './sort-key.js';
import { documentValue, stringValue } from './write.js';

/*
 * MongoDB's filters, judged on encoded BSON. Libraries judge JavaScript values, and so go wrong on an int64, a
 * Decimal128 and the order of types. Text compares by its bytes, as under no collation.
 */

export type Test = (value: Value) => boolean;
/** What a path leads to. An array that `isWhole` compares only as itself, and not as any of its items. */
type Found = Value & { isWhole?: boolean };
/** Judges all that a path leads to. A missing field is `undefined`. */
type Condition = (found: (Found | undefined)[]) => boolean;

/** Thrown for a filter that only a server can judge. */
export class NeedsServer extends Error {}

/** What a missing field compares as. */
const MISSING: Found = { type: T.null, bytes: Buffer.alloc(0) };
const ORDERS: Record<string, (a: string, b: string) => boolean> = {
  $gt: (a, b) => a > b,
  $gte: (a, b) => a >= b,
  $lt: (a, b) => a < b,
  $lte: (a, b) => a <= b,
};
const SERVER_OPERATORS = /^\$(expr|jsonSchema|where|text|mod|bits\w+|geo\w+|near\w*|m(ax|in)Distance|sampleRate)$/;
const OPERATORS =
  '$and $or $nor $not $eq $ne $gt $gte $lt $lte $in $nin $exists $type $regex $size $all $elemMatch $expr';
const TYPE_ALIASES: Record<string, string> = {
  object: 'document',
  binData: 'binary',
  bool: 'boolean',
  int: 'int32',
  javascript: 'code',
};

/** Throws BadValue if the filter is not valid, or NeedsServer. */
export function compileFilter(filter: Value): Test {
  if (filter.type !== T.document) throw new BadValue('a filter is an object, as in {status: open}.');
  const tests = elementsOf(filter.bytes).map((entry): Test => {
    const { key } = entry;
    if (key === '$comment') return () => true;
    if (!key.startsWith('$')) {
      const [path, condition] = [key.split('.'), conditionOf(entry)];
      return (document) => condition(valuesAt(document, path));
    }
    if (!['$and', '$or', '$nor'].includes(key)) refuse(key);
    const parts = itemsOf(entry).map(compileFilter);
    if (parts.length === 0) throw new BadValue(`${key} takes one filter or more.`);
    if (key === '$and') return (document) => parts.every((part) => part(document));
    return (document) => parts.some((part) => part(document)) === (key === '$or');
  });
  return (document) => tests.every((test) => test(document));
}

/** What a dotted path leads to, through the objects of any arrays on the way. */
export function valuesAt(value: Found | undefined, path: readonly string[], step = 0): (Found | undefined)[] {
  if (step === path.length) return [value];
  if (value?.type === T.document) return valuesAt(fieldOf(value.bytes, path[step]), path, step + 1);
  if (value?.type !== T.array) return [undefined];
  return elementsOf(value.bytes).flatMap((item) => [
    // The step may be an index. If `tags.0` is itself an array, it compares as a whole.
    ...(item.key === path[step] && (step + 1 === path.length || item.type === T.document || item.type === T.array)
      ? valuesAt({ ...item, isWhole: true }, path, step + 1)
      : []),
    ...(item.type === T.document ? valuesAt(item, path, step) : []),
  ]);
}

/** The value that an entry of a filter demands, if it is an equality. */
export function equalityOf(entry: Element): Value | undefined {
  if (entry.key.startsWith('$') || entry.type === T.regex) return undefined;
  return hasOperators(entry) ? fieldOf(entry.bytes, '$eq') : entry;
}

function hasOperators({ type, bytes }: Value): boolean {
  return type === T.document && /^\$(?!ref$)/.test(elementsOf(bytes)[0]?.key ?? '');
}

function conditionOf(value: Value): Condition {
  if (!hasOperators(value)) return anyOf(isLike(value));
  const conditions = elementsOf(value.bytes).map((operator) => operatorOf(operator, value));
  return (found) => conditions.every((condition) => condition(found));
}

function operatorOf(operand: Element, operators: Value): Condition {
  const { key } = operand;
  if (Object.hasOwn(ORDERS, key)) {
    if (([T.array, T.minKey, T.maxKey] as number[]).includes(operand.type))
      throw new NeedsServer(`${key} with such a value`);
    const [bound, notANumber] = [sortKey(operand), sortKey(toValue(NaN))];
    const isComparable = (other: string): boolean =>
      other[0] === bound[0] && (other === notANumber) === (bound === notANumber);
    return anyOf((value) => isComparable(sortKey(value)) && ORDERS[key](sortKey(value), bound));
  }
  switch (key) {
    case '$eq':
      return anyOf(equals(operand));
    case '$ne':
      return not(anyOf(equals(operand)));
    case '$in':
    case '$nin': {
      const tests = itemsOf(operand).map(isLike);
      const isIn = anyOf((value) => tests.some((test) => test(value)));
      return key === '$in' ? isIn : not(isIn);
    }
    case '$not':
      if (!hasOperators(operand) && operand.type !== T.regex)
        throw new BadValue('$not takes an operator, as in {$not: {$eq: 1}}.');
      return not(conditionOf(operand));
    case '$exists': {
      const isWanted = ![false, 0, null].some((falsy) => equals(toValue(falsy))(operand));
      return (found) => found.some(Boolean) === isWanted;
    }
    case '$type': {
      const types = (operand.type === T.array ? itemsOf(operand) : [operand]).flatMap(typesNamed);
      return anyOf((value) => value !== MISSING && types.includes(value.type));
    }
    case '$regex': {
      const [pattern, flags = ''] = operand.type === T.regex ? operand.bytes.toString().split('\0') : [textOf(operand)];
      return anyOf(matches(pattern, flags + textOf(fieldOf(operators.bytes, '$options') ?? stringValue(''))));
    }
    case '$options':
      return () => true;
    case '$size': {
      const size = wholeNumberOf(operand);
      if (size === undefined || size < 0) throw new BadValue('$size takes a whole number.');
      return anyArray((items) => items.length === size);
    }
    case '$all': {
      const conditions = itemsOf(operand).map(conditionOf);
      return (found) => conditions.length > 0 && conditions.every((condition) => condition(found));
    }
    case '$elemMatch': {
      if (hasOperators(operand) && !/^\$(and|or|nor)$/.test(elementsOf(operand.bytes)[0].key)) {
        const condition = conditionOf(operand);
        // An array inside the array is one value here, so its own items are hidden.
        return anyArray((items) => items.some((item) => condition([{ ...item, isWhole: true }])));
      }
      const test = compileFilter(operand);
      return anyArray((items) =>
        items.some((item) => (item.type === T.document || item.type === T.array) && test(asDocument(item.bytes))),
      );
    }
    default:
      return refuse(key);
  }
}

function refuse(operator: string): never {
  if (SERVER_OPERATORS.test(operator)) throw new NeedsServer(operator);
  throw new BadValue(
    `${quote(operator)} is no operator here.${didYouMean(operator, OPERATORS.split(' ')) || ' Mend the filter.'}`,
  );
}

/** A missing field compares as null, and an array as itself or as any of its items. */
function anyOf(test: Test): Condition {
  return (found) =>
    found.some(
      (value = MISSING) =>
        test(value) || (value.type === T.array && !value.isWhole && elementsOf(value.bytes).some(test)),
    );
}

function anyArray(test: (items: Value[]) => boolean): Condition {
  return (found) => found.some((value) => value?.type === T.array && test(elementsOf(value.bytes)));
}

function not(condition: Condition): Condition {
  return (found) => !condition(found);
}

function equals(wanted: Value): Test {
  const key = sortKey(wanted);
  return (value) =>
    value.type === T.string && wanted.type === T.string ? value.bytes.equals(wanted.bytes) : sortKey(value) === key;
}

function isLike(wanted: Value): Test {
  if (wanted.type !== T.regex) return equals(wanted);
  const [pattern, flags] = wanted.bytes.toString().split('\0');
  return matches(pattern, flags);
}

/** A pattern that cannot be translated needs a server. */
function matches(pattern: string, flags: string): Test {
  const expression = translatePattern(pattern, flags);
  if (!expression) throw new NeedsServer(`the pattern /${pattern}/${flags}`);
  const search = limited(expression);
  // A stored pattern matches one that is spelled the same.
  const spelled = Buffer.from(`${pattern}\0${flags}\0`);
  return ({ type, bytes }) =>
    type === T.string || type === T.symbol
      ? search(stringAt(bytes)) !== null
      : type === T.regex && bytes.equals(spelled);
}

function wholeNumberOf(value: Value): number | undefined {
  const number = isNumberType(value.type) && value.type !== T.decimal ? numberOf(value) : NaN;
  return Number.isInteger(number) ? number : undefined;
}

function itemsOf({ key, type, bytes }: Element): Element[] {
  if (type !== T.array) throw new BadValue(`${key} takes a list.`);
  return elementsOf(bytes);
}

function textOf({ type, bytes }: Value): string {
  if (type !== T.string) throw new BadValue('$regex and $options take text.');
  return stringAt(bytes);
}

function typesNamed(name: Value): number[] {
  const code = wholeNumberOf(name);
  if (code !== undefined) return [code & 0xff];
  const word = name.type === T.string ? stringAt(name.bytes) : '';
  const types = Object.entries(T).filter(([known, type]) =>
    word === 'number' ? isNumberType(type) : known === (TYPE_ALIASES[word] ?? word),
  );
  if (types.length === 0) throw new BadValue(`$type does not know ${toExtendedJson(name)}. Use a name such as string.`);
  return types.map(([, type]) => type);
}

/** Extended JSON reads `{$regex, $options}` as a pattern, but `$elemMatch` takes only operators. This turns it back. */
export function withPatternOperators(query: Value): Value {
  if (query.type !== T.document && query.type !== T.array) return query;
  const entries = elementsOf(query.bytes).map((entry): [string, Value] => [
    entry.key,
    entry.key === '$elemMatch' && entry.type === T.regex
      ? documentValue([['$regex', entry]])
      : withPatternOperators(entry),
  ]);
  return { type: query.type, bytes: documentValue(entries).bytes };
}
