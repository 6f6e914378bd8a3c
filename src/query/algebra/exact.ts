import type { TermText } from '../../rdf/triples.js';
import { XSD } from '../../rdf/vocabulary.js';
import { booleanText } from '../terms.js';

/* The library calculates with doubles, which would spoil a sum of prices or a 64-bit id. These operators are exact. */

/** The number `digits` × 10^-`scale`. */
interface Exact {
  digits: bigint;
  scale: number;
  isInteger: boolean;
}

const EXACT = /^"([+-]?)(\d*)(?:\.(\d*))?"\^\^http:\/\/www\.w3\.org\/2001\/XMLSchema#(decimal|integer|long|int)$/;

/** A quotient is cut after this many decimal places. */
const QUOTIENT_SCALE = 18;

function exactOf(term: TermText): Exact | undefined {
  const [, sign, whole, fraction, type] = EXACT.exec(term) ?? [];
  const isInteger = type !== 'decimal';
  if (!(whole || fraction) || (isInteger && fraction !== undefined)) return undefined;
  return { digits: BigInt(sign + whole + (fraction ?? '')), scale: fraction?.length ?? 0, isInteger };
}

function textOf(digits: bigint, scale: number, isInteger: boolean): TermText {
  const padded = String(digits < 0n ? -digits : digits).padStart(scale + 1, '0');
  const point = padded.length - scale;
  const fraction = padded.slice(point).replace(/0+$/, '');
  const text = `${digits < 0n ? '-' : ''}${padded.slice(0, point)}${fraction && '.'}${fraction}`;
  return `"${text}"^^${XSD}${isInteger ? 'integer' : 'decimal'}`;
}

/** Each takes two numbers that have one scale. */
const OPERATORS: Record<string, (a: bigint, b: bigint, scale: number, isInteger: boolean) => TermText | undefined> = {
  '+': (a, b, scale, isInteger) => textOf(a + b, scale, isInteger),
  '-': (a, b, scale, isInteger) => textOf(a - b, scale, isInteger),
  '*': (a, b, scale, isInteger) => textOf(a * b, 2 * scale, isInteger),
  '/': (a, b) => (b === 0n ? undefined : textOf((a * 10n ** BigInt(QUOTIENT_SCALE)) / b, QUOTIENT_SCALE, false)),
  '=': (a, b) => booleanText(a === b),
  '<': (a, b) => booleanText(a < b),
  '>': (a, b) => booleanText(a > b),
  '<=': (a, b) => booleanText(a <= b),
  '>=': (a, b) => booleanText(a >= b),
};

const OF_ONE_NUMBER: Record<string, (number: Exact) => TermText> = {
  uminus: ({ digits, scale, isInteger }) => textOf(-digits, scale, isInteger),
  abs: ({ digits, scale, isInteger }) => textOf(digits < 0n ? -digits : digits, scale, isInteger),
  [`${XSD}integer`]: ({ digits, scale }) => textOf(digits / 10n ** BigInt(scale), 0, true),
  [`${XSD}decimal`]: ({ digits, scale }) => textOf(digits, scale, false),
};

/** Gives undefined for an error. */
export type TermFunction = (args: TermText[]) => TermText | undefined;

/** An operator that is exact for integers and decimals, and leaves other terms to `inexact`. */
export function exactly(name: string, inexact: TermFunction): TermFunction {
  if (Object.hasOwn(OF_ONE_NUMBER, name))
    return (args) => {
      const isCastOfText = name.startsWith(XSD) && args[0]?.endsWith('"');
      const number = args.length === 1 && exactOf(isCastOfText ? `${args[0]}^^${name}` : args[0]);
      return number ? OF_ONE_NUMBER[name](number) : inexact(args);
    };
  if (!Object.hasOwn(OPERATORS, name)) return inexact;
  const operate = OPERATORS[name];
  return (args) => {
    const a = exactOf(args[0]);
    const b = a && exactOf(args[1]);
    if (!a || !b) return inexact(args);
    const scale = Math.max(a.scale, b.scale);
    const scaled = (number: Exact): bigint =>
      number.scale === scale ? number.digits : number.digits * 10n ** BigInt(scale - number.scale);
    return operate(scaled(a), scaled(b), scale, a.isInteger && b.isInteger);
  };
}
