import { getOrAdd } from '../../base/collections.js';
import { BadValue, excerpt } from '../../base/errors.js';
import { decimalToText } from '../../bson/decimal.js';
import { describeId } from '../../bson/ejson.js';
import { storedAt } from '../../bson/paths.js';
import { limited } from '../../bson/pattern.js';
import { elementsOf, isNumberType, numberOf, T, type Value } from '../../bson/read.js';
import { VALIDATORS, type Rules } from '../../model/validation.js';
import { formatDateTime } from '../../values/dates.js';
import { spell } from '../../values/literals.js';
import { iriFrom } from '../rules/evaluate.js';
import { fieldsInside, type DocumentClass, type Field, type Shape } from '../shape.js';

function magnitudeOf(value: Value): number | undefined {
  if (value.type === T.decimal) return Number(decimalToText(value.bytes));
  return isNumberType(value.type) || value.type === T.date ? numberOf(value) : undefined;
}

const searches = new WeakMap<RegExp, ReturnType<typeof limited>>();

/** Checks one value against the rules of its field, but for `required`, which concerns the whole document. */
export function checkRules(rules: Rules, value: Value): void {
  if (value.type === T.null || value.type === T.document) return;
  const { text } = spell(value);
  const { match } = rules;
  const number = magnitudeOf(value);
  const fail = (problem: string): never => {
    throw new BadValue(
      `${excerpt(value.type === T.date ? text : describeId(value))} ${problem}. Mend the value, or the rule.`,
    );
  };
  const shown = (bound: number): string => (value.type === T.date ? formatDateTime(bound) : String(bound));
  if (rules.enum?.some((allowed) => allowed === number || String(allowed) === text) === false)
    fail(`is not in the enum ${excerpt(rules.enum.join(', '), 200)}`);
  if (number !== undefined && rules.min !== undefined && !(number >= rules.min))
    fail(`is below the min of ${shown(rules.min)}`);
  if (number !== undefined && rules.max !== undefined && !(number <= rules.max))
    fail(`is above the max of ${shown(rules.max)}`);
  if (match && !getOrAdd(searches, match, () => limited(match))(text)) fail(`does not match ${rules.match}`);
  for (const name of rules.validate ?? []) if (!VALIDATORS[name].test(text)) fail(`is not a valid ${name}`);
}

const hasRequired = new WeakMap<Shape, boolean>();

function requiresAnything(shape: Shape): boolean {
  return getOrAdd(hasRequired, shape, () => shape.declared.some(isOrHasRequired));
}

function isOrHasRequired(field: Field): boolean {
  return field.rules?.required === true || fieldsInside(field).some(isOrHasRequired);
}

/** Whether `checkRequired` has anything to check. */
export function isDemanding({ shape, template }: DocumentClass): boolean {
  return template.key !== '_id' || requiresAnything(shape);
}

/** Checks a document as it will be stored. */
export function checkRequired(documentClass: DocumentClass, document: Buffer): void {
  if (!isDemanding(documentClass)) return;
  if (documentClass.template.isComputed) iriFrom(documentClass.template, { object: document });
  for (const { name, path } of documentClass.template.storedKeys)
    if (!storedAt(document, path))
      throw new BadValue("it is missing, and the document's IRI is made from it. State it.").within(name);
  checkObject(documentClass.shape, document);
}

function checkObject(shape: Shape, document: Buffer): void {
  for (const field of shape.declared) {
    const { path } = field;
    if (!path) continue;
    const value = storedAt(document, path);
    try {
      if (field.rules?.required && (!value || value.type === T.null))
        throw new BadValue('it is required, and has no value. State one, or drop the rule.');
      if (!value || field.role !== 'value' || !requiresAnything(field.inner())) continue;
      const values = field.map && value.type === T.document ? elementsOf(value.bytes) : [value];
      for (const inner of values) {
        if (inner.type === T.document) checkObject(field.inner(), inner.bytes);
        if (inner.type === T.array) for (const item of elementsOf(inner.bytes)) values.push(item);
      }
    } catch (error) {
      throw error instanceof BadValue && path.length > 0 ? error.under(path.join('.')) : error;
    }
  }
}
