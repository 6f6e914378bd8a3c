import { toValue } from '../../bson/literal.js';
import { elementsOf, sameValue, stringAt, T, type Value } from '../../bson/read.js';
import type { NullTest } from '../../mapping/rules/expr.js';
import { spell } from '../../values/literals.js';
import { isNumeric } from '../../values/types.js';
import { allOf, checkedPath, Unsayable, type Stored } from './terms.js';

/*
 * Filters as JSONPath tests. MongoDB looks into arrays and JSONPath does not, so where the two could differ, a test
 * passes fewer records than its filter, and never more.
 */

const COMPARISONS: Record<string, string> = { $gt: '>', $gte: '>=', $lt: '<', $lte: '<=' };
const NUMBERS: number[] = [T.int32, T.long, T.double];
const [ANY_TEXT, ANY_NUMBER] = ['>=""', '>=-1e308'];
const PLAIN_VALUES = ['==null', '==true', '==false', ANY_TEXT, ANY_NUMBER];
const NO_ARRAY = toValue({ $type: 'array' });

type Locate = (path: string[]) => Stored;

function anyOf(tests: string[]): string {
  return tests.length < 2 ? allOf(tests) : `(${tests.join(' || ')})`;
}

/** The test for a MongoDB filter, or with `isNegated` for the records that fail it. */
export function testOf(query: Value, locate: Locate, isNegated = false): string {
  const tests = elementsOf(query.bytes).map((entry) => {
    const { key, bytes } = entry;
    if (!key.startsWith('$')) return testOfField(locate(key.split('.')), entry, isNegated);
    if (!['$and', '$or', '$nor'].includes(key)) throw new Unsayable(`${key} in a @where`);
    const negatesParts = isNegated !== (key === '$nor');
    const parts = elementsOf(bytes).map((part) => testOf(part, locate, negatesParts));
    return (key === '$and') === negatesParts ? anyOf(parts) : allOf(parts);
  });
  return isNegated ? anyOf(tests) : allOf(tests);
}

function testOfField(stored: Stored, condition: Value, isNegated: boolean): string {
  const operators = condition.type === T.document ? elementsOf(condition.bytes) : [];
  if (!operators[0]?.key.startsWith('$')) return equals(stored, condition, isNegated);
  const [first, second] = operators;
  // An imported JSONPath comparison excludes arrays itself, so it needs no further test for them.
  if (operators.length === 2 && sameValue(second, NO_ARRAY) && second.key === '$not') {
    const mayDiffer = stored.path.length > 1 || NUMBERS.includes(first.type);
    const plain: Stored = isNegated && mayDiffer ? stored : { ...stored, count: 'one' };
    if (first.key === '$type' && sameValue(first, toValue('null')))
      return at(plain) + (isNegated ? '!=null' : '==null');
    if (first.key === '$eq' ? first.type !== T.null : Object.hasOwn(COMPARISONS, first.key))
      return testOfOperators(plain, [first], isNegated);
  }
  return testOfOperators(stored, operators, isNegated);
}

function testOfOperators(stored: Stored, operators: (Value & { key: string })[], isNegated: boolean): string {
  const tests = operators.map((operand) => {
    const { key, type, bytes } = operand;
    if (key === '$eq' || key === '$ne') return equals(stored, operand, isNegated !== (key === '$ne'));
    if (key === '$not' && type === T.document) return testOfField(stored, operand, !isNegated);
    if (key === '$exists' && type === T.boolean)
      return Boolean(bytes[0]) === isNegated ? `!${reachable(stored)}` : at(stored);
    if (key === '$in' || key === '$nin') {
      const excludes = isNegated !== (key === '$nin');
      const items = elementsOf(bytes).map((item) => equals(stored, item, excludes));
      return excludes ? allOf(items) : anyOf(items);
    }
    if (!Object.hasOwn(COMPARISONS, key) || type === T.null || type === T.boolean)
      throw new Unsayable(`this use of ${key} in a @where`);
    const test = at(stored) + COMPARISONS[key] + literal(stored, operand);
    return isNegated ? outsideArrays(stored, `!(${test})`) : test;
  });
  return isNegated ? anyOf(tests) : allOf(tests);
}

export function equals(stored: Stored, value: Value, isNegated = false): string {
  if (value.type === T.null) return isNegated ? outsideArrays(stored, isPresent(stored)) : isAbsent(stored);
  const test = at(stored) + (isNegated ? '!=' : '==') + literal(stored, value);
  return isNegated ? outsideArrays(stored, test) : test;
}

export function isPresent(stored: Stored): string {
  return allOf([at(stored), `${at(stored)}!=null`]);
}

function isAbsent(stored: Stored): string {
  return `(!${reachable(stored)} || ${at(stored)}==null)`;
}

/** A test that any text or number passes. Morph-KGC reads this, but no test of existence. */
export function hasValue(stored: Stored): string | undefined {
  if (stored.count !== 'one') return undefined;
  if (stored.type === 'String' || stored.type === 'IRI') return at(stored) + ANY_TEXT;
  return isJsonNumber(stored) ? at(stored) + ANY_NUMBER : undefined;
}

/** An array could hold the value that a negative test excludes, so a field that may be one must be absent or plain. */
function outsideArrays(stored: Stored, test: string): string {
  if (stored.count === 'one') return test;
  const path = reachable(stored);
  return allOf([test, anyOf([`!${path}`, ...PLAIN_VALUES.map((comparison) => path + comparison)])]);
}

/** Whether a test has the part that `outsideArrays` adds. */
export function excludesArrays(test: string): boolean {
  return test.includes(`${PLAIN_VALUES[0]} || `) && test.includes(`${ANY_NUMBER})`);
}

/** JSONPath finds nothing at `a.b` if `a` is an array, so it would take a value there for absent. */
function reachable(stored: Stored): string {
  if (stored.count || stored.path.length === 1) return at(stored);
  throw new Unsayable('a negative test of an inner field that has no declared type');
}

function at({ path, count }: Stored): string {
  if (count === 'many') throw new Unsayable('a @where, @null or @values on the items of an array');
  return ['@', ...checkedPath(path)].join('.');
}

function isJsonNumber({ type }: Stored): boolean {
  return isNumeric(type) && type !== 'Decimal128';
}

function literal(stored: Stored, value: Value): string {
  if (value.type === T.string)
    // Morph-KGC would take these characters for parts of the path, even between quotes.
    return JSON.stringify(stringAt(value.bytes)).replace(
      /['`;[\]@#]/g,
      (character) => `\\u00${character.charCodeAt(0).toString(16)}`,
    );
  const { text } = spell(value);
  if (value.type === T.boolean) return text;
  if (!NUMBERS.includes(value.type) || !(value.type === T.long ? Number.isSafeInteger : Number.isFinite)(Number(text)))
    throw new Unsayable('a comparison with anything but a text, a number, a boolean or null');
  // A decimal is exported as an object, which differs from every number.
  if (stored.type === 'Decimal128') throw new Unsayable('a comparison with a Decimal128');
  return String(Number(text));
}

/** Lists the values that a compiled `@null` holds for, by asking it about every plain value in the model. */
export function nullLister(model: unknown): (isNull: NullTest | undefined) => Value[] {
  const scalars = new Set<string | number | boolean>();
  const collect = (part: unknown): void => {
    if (typeof part === 'string' || typeof part === 'number' || typeof part === 'boolean') scalars.add(part);
    else if (part) Object.values(part).forEach(collect);
  };
  collect(model);
  const values = [...scalars].map((scalar) => toValue(scalar));
  return (isNull) => (isNull ? values.filter(({ bytes, type }) => isNull(bytes, type, 0)) : []);
}
