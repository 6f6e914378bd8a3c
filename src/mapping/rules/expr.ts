import type { Value } from '../../bson/read.js';
import type { Fn } from '../../values/functions/fn.js';
import type { ScalarType } from '../../values/types.js';
import type { Template, TemplateKey } from './template.js';

/** Where a value comes from. Every command learns what a model means from these, and none from the model's keys. */
export type Expr = TemplateKey | Constant | Filled | Call;

export interface Constant {
  op: 'constant';
  value: Value;
  /** As the model spells it, which a cast may have changed: `007` for the number 7. */
  text: string;
}

/** The text of a template, cast to `type` if it can be. */
export interface Filled {
  op: 'template';
  template: Template;
  type?: ScalarType;
}

export interface Call {
  op: 'call';
  fn: Fn;
  args: Expr[];
}

/** `{.}`: the value that is being converted. */
export const FIELD_VALUE: TemplateKey = { op: 'value', name: '.', up: 0, path: [] };

export function pathExpr(path: string[]): TemplateKey {
  return { op: 'path', name: path.join('.'), up: 0, path };
}

/** The stored fields, positions and `{.}` that an expression reads. */
export function keysReadBy(expr: Expr): readonly TemplateKey[] {
  switch (expr.op) {
    case 'constant':
      return [];
    case 'template':
      return expr.template.keys;
    case 'call':
      return expr.args.flatMap(keysReadBy);
    default:
      return [expr];
  }
}

/** The arguments of a conversion after the value that it converts, which are constants. */
export function otherArgsOf({ args }: Call): Value[] {
  return args.flatMap((arg) => (arg.op === 'constant' ? [arg.value] : []));
}
