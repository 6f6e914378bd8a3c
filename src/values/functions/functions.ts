import { createHash } from 'node:crypto';
import { toArray } from '../../base/collections.js';
import { BadValue } from '../../base/errors.js';
import { LIMITS, megabytes } from '../../base/limits.js';
import { limited } from '../../bson/limited-search.js';
import { toValue } from '../../bson/literal.js';
import { translatePattern } from '../../bson/pcre.js';
import { holdsFields, isNumberType, stringAt, T, typeName, type Value } from '../../bson/read.js';
import { stringValue } from '../../bson/write.js';
import { spell } from '../literals.js';
import { castText } from '../readings.js';
import { dateWriter } from '../text-format.js';
import { abs, round, sum } from './arithmetic.js';
import type { Control, Fn, Result } from './fn.js';
import { Misfit } from './misfit.js';
import { booleanValue, compareValues } from './operators.js';
import { SPLIT } from './split.js';

/** A function that an expression can call. */
export interface Callable {
  /** As the manual shows it. A parameter with `?` may be left out, and one with `…` repeated. */
  signature: string;
  /** `constants` are the arguments that are constant text. Throws BadValue if one that must be is not. */
  make(constants: (string | undefined)[]): Fn | Control;
}

function textOf({ type, bytes }: Value): string {
  if (type === T.string) return stringAt(bytes);
  if (type === T.objectId) return bytes.toString('hex');
  throw new Misfit(`it takes text, and is given a ${typeName(type)}.`);
}

/** Numbers, dates and booleans count as text too where values are strung together. */
function spelled(value: Value): string {
  if (holdsFields(value.type)) throw new Misfit('it takes plain values, and is given an object.');
  return spell(value).text;
}

function wholeOf(value: Value): number {
  const number = isNumberType(value.type) ? Number(spell(value).text) : NaN;
  if (Number.isInteger(number) && number >= 0) return number;
  throw new Misfit('a start or a length must be a whole number, 0 or more.');
}

function textValue(text: string | undefined): Value | undefined {
  return text === undefined ? undefined : stringValue(text);
}

/** Nested calls could otherwise double a text until the memory is full. */
function demandLength(length: number): void {
  if (length > LIMITS.documentBytes)
    throw new Misfit(`its text would be longer than ${megabytes(LIMITS.documentBytes)}.`);
}

function joined(parts: string[], separator: string): Value {
  demandLength(parts.reduce((length, part) => length + part.length + separator.length, 0));
  return stringValue(parts.join(separator));
}

const ASCII = /^[\0-\x7f]*$/;

/** Slugs become IRIs, so this rule must never change. */
function slugOf(text: string): string | undefined {
  const dashed = ASCII.test(text)
    ? text.toLowerCase().replace(/[^a-z0-9]+/g, '-')
    : text
        .normalize('NFD')
        .replace(/(\p{Script=Latin})\p{M}+/gu, '$1')
        .toLowerCase()
        .normalize('NFC')
        .replace(/[^\p{L}\p{M}\p{N}]+/gu, '-');
  return dashed.replace(/^-|-$/g, '') || undefined;
}

function numberOfText(value: Value): Value {
  if (isNumberType(value.type)) return value;
  const number = castText(textOf(value), 'Number');
  if (number) return number;
  throw new Misfit('it takes the text of a number.');
}

function extracting([, pattern]: (string | undefined)[]): Fn {
  const expression = pattern === undefined ? undefined : translatePattern(pattern, '');
  if (!expression)
    throw new BadValue(
      'extract takes a valid pattern in quotes, with no back reference or inline option, as in extract(code, "^[A-Z]+").',
    );
  const search = limited(expression);
  return eachText('extract', (text) => {
    const match = search(text);
    return match?.[match.length > 1 ? 1 : 0];
  });
}

function formatting([, pattern]: (string | undefined)[]): Fn {
  if (pattern === undefined) throw new BadValue('format takes a pattern in quotes, as in format(placed, "yyyy-MM").');
  const write = dateWriter(pattern);
  return {
    name: 'format',
    spreads: true,
    apply([date]) {
      const text = date.type === T.date ? write(spell(date).text) : undefined;
      if (text === undefined) throw new Misfit('it takes a date, of a year from 0 to 9999.');
      return stringValue(text);
    },
  };
}

function eachText(name: string, change: (text: string, others: readonly Value[]) => string | undefined): Fn {
  return { name, spreads: true, apply: (args) => textValue(change(textOf(args[0]), args)) };
}

/** An entry for a function of one text, and perhaps further values. Given several texts, it gives several results. */
function ofText(signature: string, change: Parameters<typeof eachText>[1]): Callable {
  return { signature, make: () => eachText(nameOf(signature), change) };
}

/** An entry for a function of single values. */
function ofValues(signature: string, apply: Fn['apply'], spreads = true): Callable {
  return { signature, make: () => ({ name: nameOf(signature), apply, spreads }) };
}

/** An entry for a function that makes one value of all that its first argument gives. */
function ofAll(signature: string, gather: (values: Value[], other: Result) => Value | undefined): Callable {
  const choose: Control['choose'] = (argument) => gather(toArray(argument(0)), argument(1));
  return { signature, make: () => ({ name: nameOf(signature), choose, gathers: true }) };
}

function nameOf(signature: string): string {
  return signature.split('(')[0];
}

function extreme(values: Value[], sign: number): Value | undefined {
  return values.length === 0
    ? undefined
    : values.reduce((best, value) => (sign * compareValues(value, best) > 0 ? value : best));
}

const CALLABLES: Callable[] = [
  ofText('lower(text)', (text) => text.toLowerCase()),
  ofText('upper(text)', (text) => text.toUpperCase()),
  ofText('trim(text)', (text) => text.trim()),
  ofText('slug(text)', slugOf),
  ofValues('replace(text, old, new)', ([text, old, replacement]) =>
    textOf(old) === '' ? text : joined(textOf(text).split(textOf(old)), textOf(replacement)),
  ),
  { signature: 'extract(text, pattern)', make: extracting },
  ofText('substring(text, start, length?)', (text, [, start, length]) =>
    [...text].slice(wholeOf(start), length && wholeOf(start) + wholeOf(length)).join(''),
  ),
  ofValues('contains(text, part)', ([text, part]) => booleanValue(textOf(text).includes(textOf(part)))),
  ofValues('concat(value…)', (values) => joined(values.map(spelled), '')),
  ofText('sha1(text)', (text) => createHash('sha1').update(text).digest('hex')),
  ofText('sha256(text)', (text) => createHash('sha256').update(text).digest('hex')),
  ofAll('count(values)', (values) => toValue(values.length)),
  ofAll('first(values)', (values) => values.at(0)),
  ofAll('last(values)', (values) => values.at(-1)),
  ofAll('sum(values)', (values) => sum(values)),
  ofAll('min(values)', (values) => extreme(values, -1)),
  ofAll('max(values)', (values) => extreme(values, 1)),
  ofAll('join(values, separator)', (values, separator) => {
    if (Array.isArray(separator)) throw new Misfit('it takes one separator.');
    return separator && values.length > 0 ? joined(values.map(spelled), textOf(separator)) : undefined;
  }),
  ofValues('split(text, separator)', ([text, separator]) => {
    if (textOf(separator) === '') throw new Misfit('a separator cannot be empty.');
    return SPLIT.apply([stringValue(textOf(text)), separator]);
  }),
  ofValues('cut(text, separator)', ([text, separator]) => {
    if (textOf(separator) === '') throw new Misfit('a separator cannot be empty.');
    return textOf(text).split(textOf(separator)).map(stringValue);
  }),
  ofValues('number(text)', ([text]) => numberOfText(text)),
  ofValues('round(number, places?)', ([number, places]) => round(number, places), false),
  ofValues('abs(number)', ([number]) => abs(number), false),
  { signature: 'format(date, pattern)', make: formatting },
];

/** The functions of expressions, by name. The manual's list and the suggestions in messages come from here. */
export const FUNCTIONS = new Map(CALLABLES.map((callable) => [nameOf(callable.signature), callable]));
