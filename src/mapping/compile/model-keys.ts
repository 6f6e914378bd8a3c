import { standsAt } from '../../base/bytes.js';
import { UsageError } from '../../base/errors.js';
import { isSlipFor } from '../../base/suggest.js';
import { toValue } from '../../bson/literal.js';
import { T, valueAt } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { stringValue } from '../../bson/write.js';
import {
  holdsObjects,
  innerFields,
  type FieldModel,
  type QueryModel,
  type Scalar,
  type TemplateModel,
} from '../../model/model.js';
import { Template, type NullTest, type TemplateKey } from '../../values/template.js';
import { isScalar } from '../../values/types.js';
import { Filter } from '../rules/filter.js';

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
export function fieldAt(fields: FieldModel[], path: string[]): FieldModel | undefined {
  for (const field of fields) {
    const own = pathOf(field);
    if (!own || own.some((step, index) => step !== path[index])) continue;
    const found = own.length === path.length ? field : fieldAt(field.fields ?? [], path.slice(own.length));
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

/** `own` is the field whose value `{.}` stands for. */
export function resolveKey(text: string, outline: Outline, place: string, own?: FieldModel): TemplateKey {
  const fail = (problem: string): never => {
    throw new UsageError(`${place}: ${problem}`);
  };
  const isDeclared = (name: string, { fields }: Outline): boolean => fields.some(({ key }) => key === name);
  const [, plus = '', ups = '', name = text] = isDeclared(text, outline) ? [] : /^(\+?)((?:\.\.\/)*)(.*)$/s.exec(text)!;
  const common = { name: ups + name, up: ups.length / 3, path: [], keepsReserved: plus !== '' };
  if (name === '#' && !isDeclared(name, outline)) {
    if (ups || !(outline.isInArray || own?.depth || own?.separator))
      fail('{#} is a position, and this lies in no array. Use a field.');
    return { ...common, source: 'position', type: 'Int32' };
  }
  if (name === '.' && !isDeclared(name, outline)) {
    if (ups || !own) fail("{.} is a plain field's own value, and there is none here. Name a field.");
    return { ...common, source: 'value', type: isScalar(own!.type) ? own!.type : undefined };
  }
  let holder = outline;
  for (let up = common.up; up > 0; up--)
    holder = holder.outer ?? fail(`{${text}} reaches beyond the document. Remove a "../".`);
  const path = isDeclared(name, holder) ? [name] : name.split('.');
  if (path.includes('')) fail(`{${text}} names no field. Write a path, as in {address.city}.`);
  const field = fieldAt(holder.fields, path);
  const isObject = field !== undefined && holdsObjects(field);
  return {
    ...common,
    source: 'field',
    path,
    type: field && isScalar(field.type) && field.depth === 0 ? field.type : undefined,
    takesAny: name === '_id' || isObject || Boolean(field?.depth),
    isObject,
    isNull: name === '_id' ? undefined : nullTest(field?.nulls ?? holder.nulls),
  };
}

/** `api` is given for a template that makes an IRI. */
export function compileTemplate(model: TemplateModel, outline: Outline, api?: string, own?: FieldModel): Template {
  const keys = model.keys.map((key) => resolveKey(key, outline, model.place, own));
  for (const { name, path, source, up } of api === undefined ? [] : keys) {
    if (source !== 'field' || up > 0 || path.length > 1 || name === '_id' || fieldAt(outline.fields, path)) continue;
    const meant = outline.fields.find((field) => !field.path && !field.value && isSlipFor(name, field.key));
    if (meant)
      throw new UsageError(
        `${model.place}: the template's key ${name} is no field. Did you mean ${meant.key}? If not, declare it with '@context': {'@id': null}.`,
      );
  }
  const [first, ...rest] = model.texts;
  return new Template([model.isRelative ? api + first : first, ...rest], keys, api === undefined);
}

/** The stored paths that templates, filters and `@path` read, from an object that has these fields. */
export function pathsRead(outline: Outline, template?: TemplateModel, filters: QueryModel[] = []): string[][] {
  return readsOf(outline, template, filters).flatMap(({ up, path }) => (up === 0 && path.length > 0 ? [path] : []));
}

function readsOf(
  outline: Outline,
  template: TemplateModel | undefined,
  filters: QueryModel[],
): { up: number; path: string[] }[] {
  const keysOf = (model: TemplateModel | undefined, own?: FieldModel): TemplateKey[] =>
    model?.keys.map((key) => resolveKey(key, outline, model.place, own)) ?? [];
  const here = (path: string[]): { up: number; path: string[] } => ({ up: 0, path });
  return [
    ...keysOf(template),
    ...filters.flatMap((filter) => Filter.compile(filter).paths.map(here)),
    ...outline.fields.flatMap((field) => {
      const isFlat = field.path?.length === 0;
      const inside = {
        ...outline,
        fields: innerFields(field),
        outer: outline,
        isInArray: outline.isInArray || field.depth > 0,
      };
      const wheres = [field.where, ...(field.variants ?? []).map(({ where }) => where)].filter(
        (where) => where !== undefined,
      );
      const inner =
        !holdsObjects(field) || field.repeats
          ? []
          : field.of
            ? readsOf({ ...inside, outer: outline.outer }, undefined, [])
            : readsOf(inside, field.template, wheres);
      return [
        ...(holdsObjects(field) ? [] : keysOf(field.template, field)),
        ...keysOf(field.value),
        ...keysOf(field.language),
        ...(field.refPath ? [classKeyOf(field, outline)] : []),
        ...(field.path ? [here(field.path)] : []),
        ...(isFlat ? inside.fields.flatMap((flat) => (pathOf(flat) ? [here(pathOf(flat)!)] : [])) : []),
        ...inner.flatMap(({ up, path }) =>
          up > 0 && !field.of ? [{ up: up - 1, path }] : isFlat || field.of ? [{ up, path }] : [],
        ),
      ];
    }),
  ];
}

/** The field that a `refPath` names: a sibling, unless only an enclosing object declares it. */
export function classKeyOf({ refPath, place }: FieldModel, outline: Outline): TemplateKey {
  let up = 0;
  let holder: Outline | undefined = outline;
  for (; holder && !fieldAt(holder.fields, refPath!.key.split('.')); holder = holder.outer) up++;
  return { ...resolveKey('../'.repeat(holder ? up : 0) + refPath!.key, outline, place), type: 'String' };
}
