import { combinations, toArray } from '../../base/collections.js';
import { BadValue, quote, unlessBad } from '../../base/errors.js';
import { LIMITS } from '../../base/limits.js';
import { asDocument, toValue } from '../../bson/literal.js';
import { valuesAt } from '../../bson/match.js';
import { storedAt } from '../../bson/paths.js';
import { elementAt, elementsOf, holdsFields, T, type Value } from '../../bson/read.js';
import { stringValue } from '../../bson/write.js';
import { isValidIri } from '../../rdf/iri.js';
import type { Fn, Result } from '../../values/functions/fn.js';
import { Misfit } from '../../values/functions/misfit.js';
import { isMissing } from '../../values/functions/operators.js';
import { spell } from '../../values/literals.js';
import { castText } from '../../values/readings.js';
import type { TemplateKey } from './expr.js';
import type { Expr, Template } from './template.js';

/* Runs expressions on a stored document. */

/** An object of a stored document, from which expressions are evaluated. */
export interface Scope {
  object: Buffer;
  /** The enclosing object, which `../` leads to. */
  outer?: Scope;
  /** The position in the nearest enclosing array, from 1. */
  position?: number;
}

/** What an expression gives. `{.}` stands for `fieldValue`. Throws Misfit if a value is of the wrong kind. */
export function evaluate(expr: Expr, scope: Scope, fieldValue?: Value): Result {
  switch (expr.op) {
    case 'constant':
      return expr.value.type === T.null ? undefined : expr.value;
    case 'template': {
      const { template, type } = expr;
      const fill = (values: readonly Value[]): Value => {
        const text = template.fillAll(values);
        return (type && type !== 'String' && castText(text, type)) || stringValue(text);
      };
      return applied({ name: template.key, spreads: true, apply: fill }, template.keys, scope, fieldValue);
    }
    case 'call':
      return applied(expr.fn, expr.args, scope, fieldValue);
    case 'decision':
      return expr.fn.choose((index) => expr.args[index] && evaluate(expr.args[index], scope, fieldValue));
    default:
      return valueOfKey(expr, scope, fieldValue);
  }
}

/** A function's result is missing if any of its arguments is. */
function applied(fn: Fn, exprs: readonly Expr[], scope: Scope, fieldValue?: Value): Result {
  const args: (Value | Value[])[] = [];
  let hasSeveral = false;
  for (const expr of exprs) {
    const result = evaluate(expr, scope, fieldValue);
    if (result === undefined || isMissing(result)) return undefined;
    hasSeveral ||= Array.isArray(result);
    args.push(result);
  }
  if (!hasSeveral) return fn.apply(args as Value[]);
  if (!fn.spreads)
    throw new Misfit(`${fn.name} takes single values, and is given those of an array. Use sum, first or the like.`);
  const lists = args.map((arg) => toArray(arg));
  if (lists.reduce((count, { length }) => count * length, 1) > LIMITS.expressionValues)
    throw new Misfit(`${fn.name} would give over ${LIMITS.expressionValues} values.`);
  return combinations(lists).flatMap((values) => fn.apply(values) ?? []);
}

function valueOfKey(key: TemplateKey, scope: Scope, fieldValue?: Value): Result {
  if (key.expr) return textsOf(evaluate(key.expr, scope, fieldValue));
  if (key.op === 'position') return scope.position === undefined ? undefined : toValue(scope.position);
  const { object } = key.up === 0 ? scope : enclosing(scope, key.up);
  const value = key.op === 'value' ? fieldValue : storedAt(object, key.path);
  if (key.spreads && key.op === 'path' && (value ? value.type === T.array : key.path.length > 1))
    return spreadAt(object, key.path)?.filter(
      (item) => isPresent(key, item) && !(key.byText && holdsFields(item.type)),
    );
  if (!value || !isPresent(key, value) || (key.byText && holdsFields(value.type))) return undefined;
  // An object could carry private fields into an IRI, so it is a key only if the model declares that the field holds one.
  return key.takesAny || key.spreads || !(holdsFields(value.type) || value.type === T.array) ? value : undefined;
}

function isPresent({ isNull }: TemplateKey, { type, bytes }: Value): boolean {
  return type !== T.null && type !== T.undefined && !isNull?.(bytes, type, 0);
}

/** An expression's values as the text that stands for them in a template. It has no type tag. */
function textsOf(result: Result): Result {
  if (Array.isArray(result)) return result.flatMap((value) => textsOf(value) ?? []);
  if (result && holdsFields(result.type)) throw new Misfit('it gives an object, which has no text.');
  return !result || result.type === T.string ? result : stringValue(spell(result).text);
}

/** The values at a path that leads into or through arrays. Returns undefined if it meets no array. */
export function spreadAt(object: Buffer, path: readonly string[]): Value[] | undefined {
  if (!path.some((_, index) => storedAt(object, path.slice(0, index + 1))?.type === T.array)) return undefined;
  const flat = (value: Value | undefined): Value[] =>
    value?.type === T.array ? elementsOf(value.bytes).flatMap(flat) : toArray(value);
  return valuesAt(asDocument(object), path).flatMap(flat);
}

/** The scope that lies some objects further out. The compiler has checked that there are so many. */
export function enclosing<Inner extends { outer?: Inner }>(scope: Inner, up: number): Inner {
  for (; up > 0; up--) scope = scope.outer!;
  return scope;
}

/** The text of a template, or undefined if one of its keys is missing. */
export function fillTemplate(template: Template, scope: Scope, fieldValue?: Value): string | undefined {
  const values: Value[] = [];
  for (const key of template.keys) {
    const value = valueOfKey(key, scope, fieldValue);
    if (value === undefined || isMissing(value)) return undefined;
    if (Array.isArray(value))
      throw new Misfit(`{${key.name}} gives the values of an array, where one belongs. Use first or join.`);
    values.push(value);
  }
  return template.fillAll(values);
}

/** The IRI of a document or an embedded object. Throws BadValue if a key is missing. */
export function iriFrom(template: Template, scope: Scope, isEmbedded = scope.outer !== undefined): string {
  const plain = template.fillPlain(scope.object);
  if (plain !== undefined) return plain;
  const iri = fillTemplate(template, scope);
  if (iri === undefined) {
    // For an expression, the field that it lacks is the better name.
    const [{ name }] = [...template.reads, ...template.keys].filter((key) => isMissing(valueOfKey(key, scope)));
    if (isEmbedded) throw new BadValue(`this object has no ${name}, which its IRI is made from. Set it.`);
    throw new BadValue("it is missing, and the document's IRI is made from it. Set it.").within(name);
  }
  if (!template.keys.some(({ keepsReserved }) => keepsReserved) || isValidIri(iri)) return iri;
  throw new BadValue(`${quote(iri)} is not a valid absolute IRI. Mend the value.`).within(template.key);
}

/** Whether a template lacks none of its keys. A key of the wrong kind counts as there, so that filling it in reports it. */
export function hasKeys({ keys }: Template, scope: Scope): boolean {
  for (const key of keys) {
    const element =
      key.op === 'path' && key.up === 0 && key.path.length === 1 && !key.isNull
        ? elementAt(scope.object, key.path[0])
        : -1;
    if (element >= 0 && scope.object[element] === T.string) continue;
    if (unlessBad(() => isMissing(valueOfKey(key, scope)))) return false;
  }
  return true;
}

/** Whether some key of a template is the empty text, which names nothing. */
export function hasEmptyKey({ keys }: Template, scope: Scope, fieldValue?: Value): boolean {
  return keys.some((key) => !key.byText && toArray(valueOfKey(key, scope, fieldValue)).some(isEmptyText));
}

function isEmptyText({ type, bytes }: Value): boolean {
  return type === T.string && bytes.length === 5;
}
