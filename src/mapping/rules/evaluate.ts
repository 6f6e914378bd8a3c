import { BadValue, quote } from '../../base/errors.js';
import { toValue } from '../../bson/literal.js';
import { storedAt } from '../../bson/paths.js';
import { holdsFields, T, type Value } from '../../bson/read.js';
import { stringValue } from '../../bson/write.js';
import { isValidIri } from '../../rdf/iri.js';
import { castText } from '../../values/readings.js';
import type { Expr } from './expr.js';
import type { Template, TemplateKey } from './template.js';

/* Runs expressions on a stored document. */

/** An object of a stored document, from which expressions are evaluated. */
export interface Scope {
  object: Buffer;
  /** The enclosing object, which `../` leads to. */
  outer?: Scope;
  /** The position in the nearest enclosing array, from 1. */
  position?: number;
}

/** The value of an expression, or undefined if something that it needs is missing. `{.}` stands for `fieldValue`. */
export function evaluate(expr: Expr, scope: Scope, fieldValue?: Value): Value | Value[] | undefined {
  switch (expr.op) {
    case 'constant':
      return expr.value;
    case 'template': {
      const text = fillTemplate(expr.template, scope, fieldValue);
      return text === undefined ? undefined : (expr.type && castText(text, expr.type)) || stringValue(text);
    }
    case 'call': {
      const args: Value[] = [];
      for (const arg of expr.args) {
        const value = evaluate(arg, scope, fieldValue);
        if (!value) return undefined;
        args.push(toValue(value));
      }
      return expr.fn.apply(args);
    }
    default:
      return valueOfKey(expr, scope, fieldValue);
  }
}

function valueOfKey(key: TemplateKey, scope: Scope, fieldValue?: Value): Value | undefined {
  if (key.op === 'position') return scope.position === undefined ? undefined : toValue(scope.position);
  const value = key.op === 'value' ? fieldValue : storedAt(enclosing(scope, key.up).object, key.path);
  if (!value || value.type === T.null || value.type === T.undefined || key.isNull?.(value.bytes, value.type, 0))
    return undefined;
  // An object could carry private fields into an IRI, so it is a key only if the model declares that the field holds one.
  return key.takesAny || !(holdsFields(value.type) || value.type === T.array) ? value : undefined;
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
    if (!value) return undefined;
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
    const [{ name }] = template.keys.filter((key) => !valueOfKey(key, scope));
    if (isEmbedded) throw new BadValue(`this object has no ${name}, which its IRI is made from. Set it.`);
    throw new BadValue("it is missing, and the document's IRI is made from it. Set it.").within(name);
  }
  if (!template.keys.some(({ keepsReserved }) => keepsReserved) || isValidIri(iri)) return iri;
  throw new BadValue(`${quote(iri)} is not a valid absolute IRI. Mend the value.`).within(template.key);
}
