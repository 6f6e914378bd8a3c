import { compareText } from '../../base/order.js';
import { toValue } from '../../bson/literal.js';
import { holdsFields, T, typeName, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { buildValue } from '../../bson/write.js';
import { XSD_STRING } from '../../rdf/vocabulary.js';
import { ignoreNote, spell } from '../literals.js';
import { CASTS, fitTest, isScalar, type DeclaredType } from '../types.js';
import { add, divide, multiply, negate, remainder, subtract } from './arithmetic.js';
import type { Control, Fn, Result } from './fn.js';
import { Misfit } from './misfit.js';

const [TRUE, FALSE] = [true, false].map(toValue);

export function booleanValue(truth: boolean): Value {
  return truth ? TRUE : FALSE;
}

function isTrue(result: Result): boolean | undefined {
  if (result === undefined) return undefined;
  if (Array.isArray(result) || result.type !== T.boolean)
    throw new Misfit('a condition must be true or false. Compare the value, as in a != null.');
  return result.bytes[0] !== 0;
}

export function isMissing(result: Result): boolean {
  return result === undefined || (Array.isArray(result) && result.length === 0);
}

/** Orders two values of one kind: text by code point, and numbers and dates by value. */
export function compareValues(a: Value, b: Value): number {
  const [left, right] = [sortKey(a), sortKey(b)];
  if (left[0] !== right[0] || holdsFields(a.type))
    throw new Misfit(`it compares a ${typeName(a.type)} with a ${typeName(b.type)}.`);
  return compareText(left, right);
}

function binary(name: string, apply: (a: Value, b: Value) => Value): [string, Fn] {
  return [name, { name, apply: ([a, b]) => apply(a, b) }];
}

function comparison(name: string, holds: (order: number) => boolean): [string, Fn] {
  return binary(name, (a, b) => booleanValue(holds(compareValues(a, b))));
}

/** `a && b` and `a || b` look at `b` only if `a` leaves the answer open. */
function logical(name: string, decisive: boolean): [string, Control] {
  const choose: Control['choose'] = (argument) => {
    const left = isTrue(argument(0));
    const truth = left === !decisive ? isTrue(argument(1)) : left;
    return truth === undefined ? undefined : booleanValue(truth);
  };
  return [name, { name, choose }];
}

/** The operators between two values, from those that bind least to those that bind most, as in JavaScript. */
export const BINARY_OPERATORS: Map<string, Fn | Control>[] = [
  new Map<string, Control>([
    logical('||', true),
    ['??', { name: '??', choose: (argument) => [argument(0)].find((left) => !isMissing(left)) ?? argument(1) }],
  ]),
  new Map([logical('&&', false)]),
  new Map([
    binary('==', (a, b) => booleanValue(sortKey(a) === sortKey(b))),
    binary('!=', (a, b) => booleanValue(sortKey(a) !== sortKey(b))),
  ]),
  new Map([
    comparison('<', (order) => order < 0),
    comparison('<=', (order) => order <= 0),
    comparison('>', (order) => order > 0),
    comparison('>=', (order) => order >= 0),
  ]),
  new Map([binary('+', add), binary('-', subtract)]),
  new Map([binary('*', multiply), binary('/', divide), binary('%', remainder)]),
];

export const NOT: Fn = { name: '!', apply: ([value]) => booleanValue(!isTrue(value)) };
export const NEGATE: Fn = { name: '-', apply: ([value]) => negate(value) };
/** `a == null`. */
export const IS_MISSING: Control = { name: '== null', choose: (argument) => booleanValue(isMissing(argument(0))) };
export const CONDITIONAL: Control = {
  name: '?:',
  choose(argument) {
    const condition = isTrue(argument(0));
    return condition === undefined ? undefined : argument(condition ? 1 : 2);
  },
};

/** Casts a value only if a type cannot hold it. One that cannot be cast stays as it is, and the mapper counts it. */
export function castTo(type: DeclaredType): Fn {
  const fits = fitTest(type);
  return {
    name: type,
    spreads: true,
    apply([value]) {
      if (holdsFields(value.type) && type !== 'GeoJSON') throw new Misfit('it gives an object, which is no value.');
      if (!isScalar(type) || fits(value.bytes, value.type, 0)) return value;
      const { text, datatype } = spell(value);
      const cast = buildValue((out) => CASTS[type](out, text, datatype?.iri ?? XSD_STRING, ignoreNote));
      return cast.type ? cast : value;
    },
  };
}
