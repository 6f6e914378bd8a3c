import { standsAt } from '../../base/bytes.js';
import { UsageError } from '../../base/errors.js';
import { isSlipFor } from '../../base/suggest.js';
import { toValue } from '../../bson/literal.js';
import { startsWith } from '../../bson/paths.js';
import { T, valueAt } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { stringValue } from '../../bson/write.js';
import { holdsObjects, type FieldModel, type Scalar, type TemplateModel } from '../../model/model.js';
import { isScalar } from '../../values/types.js';
import { Template, type NullTest, type TemplateKey } from '../rules/template.js';

/* What the keys of a model's templates, filters and paths refer to. */

/** An object of a model, with those around it. */
export interface Outline {
  fields: FieldModel[];
  outer?: Outline;
  /** Whether an array lies between it and the document. */
  isInArray?: boolean;
  nulls?: Scalar[];
}

export function pathOf({ key, path, value }: FieldModel): string[] | undefined {
  return value ? undefined : (path ?? [key]);
}

/** The field that declares a stored path. */
function fieldAt(fields: FieldModel[], path: string[]): FieldModel | undefined {
  for (const field of fields) {
    const start = pathOf(field);
    if (!start || !startsWith(path, start)) continue;
    const found = start.length === path.length ? field : fieldAt(field.fields ?? [], path.slice(start.length));
    if (found) return found;
  }
  return undefined;
}

export function nullTest(nulls: Scalar[] | undefined): NullTest | undefined {
  if (!nulls?.length) return undefined;
  const texts = nulls.filter((item) => typeof item === 'string').map(stringValue);
  const others = new Set(nulls.filter((item) => typeof item !== 'string').map((item) => sortKey(toValue(item))));
  return (bytes, type, at) => {
    if (type !== T.string) return others.size > 0 && others.has(sortKey(valueAt(bytes, type, at)));
    // A string starts with its length, so most differ at once.
    for (const text of texts) if (standsAt(bytes, at, text.bytes)) return true;
    return false;
  };
}

/** `+` keeps reserved characters, and each `../` leads one object further out. */
const KEY = /^(\+?)((?:\.\.\/)*)(.*)$/s;

/** A declared field may have any name, even `#` or one with a dot in it. */
function declares({ fields }: Outline, name: string): boolean {
  return fields.some(({ key }) => key === name);
}

/** Finds what a key of a template refers to. `{.}` stands for the value of `converted`. */
export function resolveKey(text: string, outline: Outline, place: string, converted?: FieldModel): TemplateKey {
  const fail = (problem: string): never => {
    throw new UsageError(`${place}: ${problem}`);
  };
  const [, plus = '', ups = '', name = text] = (!declares(outline, text) && KEY.exec(text)) || [];
  const common = { name: ups + name, up: ups.length / '../'.length, path: [], keepsReserved: plus !== '' };
  if (name === '#' && !declares(outline, name)) {
    if (ups || !(outline.isInArray || converted?.depth || converted?.separator))
      fail('{#} is a position, and this lies in no array. Use a field.');
    return { ...common, op: 'position', type: 'Int32' };
  }
  if (name === '.' && !declares(outline, name)) {
    if (ups || !converted) return fail("{.} is a plain field's own value, and there is none here. Name a field.");
    return { ...common, op: 'value', type: isScalar(converted.type) ? converted.type : undefined };
  }
  let holder = outline;
  for (let up = common.up; up > 0; up--)
    holder = holder.outer ?? fail(`{${text}} reaches beyond the document. Remove a "../".`);
  const path = declares(holder, name) ? [name] : name.split('.');
  if (path.includes('')) fail(`{${text}} names no field. Write a path, as in {address.city}.`);
  return { ...common, op: 'path', path, ...declaredAt(holder, path) };
}

/** What the declaration of a stored path says about its use as a key. */
function declaredAt(holder: Outline, path: string[]): Partial<TemplateKey> {
  const field = fieldAt(holder.fields, path);
  const isId = path.join('.') === '_id';
  const isObject = field !== undefined && holdsObjects(field);
  return {
    type: field && isScalar(field.type) && field.depth === 0 ? field.type : undefined,
    takesAny: isId || isObject || Boolean(field?.depth),
    isObject,
    isNull: isId ? undefined : nullTest(field?.nulls ?? holder.nulls),
  };
}

/** `api` is given for a template that makes an IRI. */
export function compileTemplate(
  model: TemplateModel,
  outline: Outline,
  api?: string,
  converted?: FieldModel,
): Template {
  const keys = model.keys.map((key) => resolveKey(key, outline, model.place, converted));
  for (const { name, path, op, up } of api === undefined ? [] : keys) {
    if (op !== 'path' || up > 0 || path.length > 1 || name === '_id' || fieldAt(outline.fields, path)) continue;
    const meant = outline.fields.find((field) => !field.path && !field.value && isSlipFor(name, field.key));
    if (meant)
      throw new UsageError(
        `${model.place}: the template's key ${name} is no field. Did you mean ${meant.key}? If not, declare it with '@context': {'@id': null}.`,
      );
  }
  const [first, ...rest] = model.texts;
  return new Template([model.isRelative ? api + first : first, ...rest], keys, api === undefined);
}

/** The field that a `refPath` names. It lies beside the reference, unless only an enclosing object declares it. */
export function classKeyOf(path: string, outline: Outline, place: string): TemplateKey {
  let up = 0;
  let holder: Outline | undefined = outline;
  for (; holder && !fieldAt(holder.fields, path.split('.')); holder = holder.outer) up++;
  return { ...resolveKey('../'.repeat(holder ? up : 0) + path, outline, place), type: 'String' };
}
