import type { Rules } from '../../model/validation.js';
import type { Value } from '../../bson/read.js';
import type { Control, Fn } from '../../values/functions/fn.js';
import type { ScalarType } from '../../values/types.js';

/** An expression that has no template in it. */
export type Computation = TemplateKey | Constant | Call | Decision;

/** Whether the value that starts at `at` is one of those that `@null` lists. */
export type NullTest = (bytes: Buffer, type: number, at: number) => boolean;

/** What stands between a template's braces. */
export interface TemplateKey {
  /** As it was written, for messages. */
  name: string;
  /** A stored field, the field's own value (`{.}`), its position (`{#}`), or an expression. */
  op: 'path' | 'value' | 'position' | 'computed';
  expr?: Computation;
  /** Inside an expression, a path leads through arrays and gives each of their values. */
  spreads?: boolean;
  /** Whether the model lets it give several values. */
  maySpread?: boolean;
  /** How many objects further out the field lies. */
  up: number;
  path: string[];
  /** It is written `{+key}`, so that `/` and other reserved characters are not encoded. */
  keepsReserved?: boolean;
  /** The declared type. In an IRI, a value of another type gets a tag, as in `int:7`. */
  type?: ScalarType;
  /** It is declared `Plain`, and so known by its text alone: it gets no type tag, and may be empty. */
  byText?: boolean;
  /** The declared rules, which hold when `load` stores the key for another field. */
  rules?: Rules;
  /** The model does not publish the field, so no message may show its value. */
  isPrivate?: boolean;
  /** Whether an object or an array may be the key. */
  takesAny?: boolean;
  /** Whether it is declared as an object. */
  isObject?: boolean;
  /** Whether a stored value means "none". */
  isNull?: NullTest;
}

export interface Constant {
  op: 'constant';
  value: Value;
  /** As the model spells it, which a cast may have changed: `007` for the number 7. */
  text: string;
}

export interface Call {
  op: 'call';
  fn: Fn;
  args: Computation[];
}

/** The call of a function that may leave some arguments alone, as `a ?? b` and `count(a)` do. */
export interface Decision {
  op: 'decision';
  fn: Control;
  args: Computation[];
}

export function callExpr(fn: Fn | Control, args: Computation[]): Call | Decision {
  return 'choose' in fn ? { op: 'decision', fn, args } : { op: 'call', fn, args };
}

/** `{.}`: the value that is being converted. */
export const FIELD_VALUE: TemplateKey = { op: 'value', name: '.', up: 0, path: [] };

export function pathExpr(path: string[]): TemplateKey {
  return { op: 'path', name: path.join('.'), up: 0, path };
}

/** The stored fields, positions and `{.}` that an expression reads. */
export function leavesOfExpr(expr: Computation): TemplateKey[] {
  if (expr.op === 'constant') return [];
  if (expr.op === 'call' || expr.op === 'decision') return expr.args.flatMap(leavesOfExpr);
  return expr.expr ? leavesOfExpr(expr.expr) : [expr];
}

/** Whether an expression may give several values, as far as the model says. */
export function maySpread(expr: Computation): boolean {
  if (expr.op === 'constant' || (expr.op === 'decision' && expr.fn.gathers)) return false;
  if (expr.op === 'decision') return ['??', '?:'].includes(expr.fn.name) && expr.args.some(maySpread);
  if (expr.op === 'call')
    return ['split', 'cut'].includes(expr.fn.name) || (expr.fn.spreads === true && expr.args.some(maySpread));
  return expr.expr ? maySpread(expr.expr) : expr.maySpread === true;
}

/** The arguments of a conversion after the value that it converts, which are constants. */
export function otherArgsOf({ args }: Call): Value[] {
  return args.flatMap((arg) => (arg.op === 'constant' ? [arg.value] : []));
}
