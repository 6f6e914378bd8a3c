import { standsAt } from '../../base/bytes.js';
import { UsageError } from '../../base/errors.js';
import { isSlipFor, nearest } from '../../base/suggest.js';
import { toValue } from '../../bson/literal.js';
import { dotted, startsWith } from '../../bson/paths.js';
import { T, valueAt } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { stringValue } from '../../bson/write.js';
import {
  holdsObjects,
  innerFields,
  isExpression,
  NO_IRI,
  type FieldModel,
  type Inherited,
  type Scalar,
  type TemplateModel,
} from '../../model/model.js';
import { AS_TEXT, blankLabel } from '../../values/functions/terms.js';
import { isScalar } from '../../values/types.js';
import { enclosing } from '../rules/evaluate.js';
import { callExpr, leavesOfExpr, type Computation, type NullTest, type TemplateKey } from '../rules/expr.js';
import { Template } from '../rules/template.js';
import { parseExpression, type Fail } from './expression.js';

/* What the keys of a model's templates, filters and paths refer to. */

/** An object of a model, with those around it. */
export interface Outline extends Inherited {
  /** In version 3, all that a template reads must be declared. */
  version?: 3;
  /** Its fields lie in the enclosing object. */
  isFlat?: boolean;
  fields: FieldModel[];
  outer?: Outline;
  /** Whether an array lies between it and the document. */
  isInArray?: boolean;
  nulls?: Scalar[];
  /** The IRIs of its class are no keys: they may repeat, and an object may lack what they are made from. */
  mayRepeat?: boolean;
}

export function pathOf({ key, path, value, localFields }: FieldModel): string[] | undefined {
  return value || localFields ? undefined : (path ?? [key]);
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

/** Finds what a key of a template refers to. `{.}` stands for the value of `converted`. An expression has cut a path into `steps`. */
export function resolveKey(
  text: string,
  outline: Outline,
  place: string | ((problem: string) => never),
  converted?: FieldModel,
  steps?: string[],
): TemplateKey {
  const fail = (problem: string): never => {
    if (typeof place !== 'string') return place(problem);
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
    return {
      ...common,
      op: 'value',
      type: isScalar(converted.type) ? converted.type : undefined,
      byText: converted.type === 'Plain',
    };
  }
  let holder = outline;
  for (let up = common.up; up > 0; up--)
    holder = holder.outer ?? fail(`{${text}} reaches beyond the document. Remove a "../".`);
  const path = steps ?? (declares(holder, name) ? [name] : name.split('.'));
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
    // A plain value may be an array, of which each item fills the template.
    ...(field?.type === 'Plain' && { byText: true, spreads: true }),
    rules: field?.rules,
    isPrivate: !isId && (fieldsAlong(holder.fields, path)?.some(({ iri }) => iri === NO_IRI) ?? true),
    takesAny: isId || isObject || Boolean(field?.depth),
    isObject,
    maySpread:
      !isId &&
      (fieldsAlong(holder.fields, path)?.some(({ depth, type }) => depth > 0 || type === 'Mixed' || type === 'Plain') ||
        !field),
    isNull: isId ? undefined : nullTest(field?.nulls ?? holder.nulls),
  };
}

/** Stops with a problem in one key of a template. For an expression, the message has the line and the column. */
function failIn({ place, positions }: TemplateModel, index: number): Fail {
  return (problem, offset) => {
    const position = positions?.[index];
    if (!position) throw new UsageError(`${place}: ${problem}`);
    const at = `${position.line === undefined ? '' : `, line ${position.line}`}, column ${position.column + offset}`;
    throw new UsageError(`${place.replace(/(, line \d+)?(?=, key )/, at)}: ${problem}`);
  };
}

function compileKey(model: TemplateModel, index: number, outline: Outline, converted?: FieldModel): TemplateKey {
  const [text, fail] = [model.keys[index], failIn(model, index)];
  const resolve = (name: string, offset: number, path?: string[]): TemplateKey => {
    const key = resolveKey(name, outline, (problem) => fail(problem, offset), converted, path);
    if (outline.version && key.op === 'path')
      demandDeclared(key, enclosing(outline, key.up), (problem) => fail(problem, offset));
    return key;
  };
  if (!isExpression(text)) return resolve(text, 0);
  const start = text.indexOf('=') + 1;
  const expr = parseExpression(
    text.slice(start),
    (field, offset) => ({ ...resolve(field.text, start + offset, field.path), spreads: true }),
    (problem, offset) => fail(problem, start + offset),
  );
  const leaves = leavesOfExpr(expr);
  const byText = leaves.length > 0 && leaves.every((leaf) => leaf.byText);
  return { ...computedKey(text, withTexts(expr)), keepsReserved: text.startsWith('+'), byText };
}

function computedKey(name: string, expr: Computation): TemplateKey {
  return { op: 'computed', expr, name, up: 0, path: [], type: 'String' };
}

/** These give one of their arguments as it is, or only look at whether it is there. */
const PASSING_ON = ['?:', '??', 'first', 'last', 'count', '== null'];

/** Has every other function and operator take a `Plain` value as its text. */
function withTexts(expr: Computation, wantsText = false): Computation {
  if (expr.op === 'constant') return expr;
  if (!('args' in expr)) return expr.byText && wantsText ? callExpr(AS_TEXT, [expr]) : expr;
  const passesOn = PASSING_ON.includes(expr.fn.name);
  const isCondition = (index: number): boolean => index === 0 && expr.fn.name === '?:';
  return {
    ...expr,
    args: expr.args.map((arg, index) => withTexts(arg, !isCondition(index) && (wantsText || !passesOn))),
  };
}

/** The fields on the way to a stored path, the outermost first. The last one holds it. */
function fieldsAlong(fields: FieldModel[], path: string[]): FieldModel[] | undefined {
  for (const field of fields) {
    const start = pathOf(field);
    if (!start || !startsWith(path, start)) continue;
    const rest = path.slice(start.length).filter((step, index) => index > 0 || !field.depth || !/^\d+$/.test(step));
    const isOpen = !field.fields && ['Object', 'Mixed', 'GeoJSON'].includes(field.type);
    if (rest.length === 0 || isOpen || field.repeats) return [field];
    const inside = fieldsAlong(innerFields(field), rest);
    if (inside) return [field, ...inside];
  }
  return undefined;
}

/** Whether the model declares an array before the end of a stored path, which does not name an item of it. */
export function leadsThroughArray({ fields }: Outline, path: string[]): boolean {
  return path
    .slice(0, -1)
    .some((_, index) => fieldAt(fields, path.slice(0, index + 1))?.depth && !/^\d+$/.test(path[index + 1]));
}

function demandDeclared({ name, path }: TemplateKey, holder: Outline, fail: (problem: string) => never): void {
  const fields = holder.isFlat ? [...holder.fields, ...(holder.outer?.fields ?? [])] : holder.fields;
  if (path[0] === '_id' || fieldsAlong(fields, path)) return;
  const pathsIn = (inner: FieldModel[]): string[] =>
    inner.flatMap((field) => {
      const start = pathOf(field)?.join('.');
      return start === undefined ? [] : [start, ...pathsIn(innerFields(field)).map((rest) => dotted(start, rest))];
    });
  const meant = nearest(path.join('.'), pathsIn(fields).filter(Boolean));
  fail(
    `${name} is no declared field.${meant === undefined ? '' : ` The nearest is ${meant}.`} To read a field without publishing it, declare it as {type: String, select: false} or with its own type, which takes the type's tag out of IRIs, or as {type: Mixed, select: false}, which leaves IRIs as they are.`,
  );
}

/** `api` is given for a template that makes an IRI. */
export function compileTemplate(
  model: TemplateModel,
  outline: Outline,
  api?: string,
  converted?: FieldModel,
): Template {
  const keys = model.keys.map((_, index) => compileKey(model, index, outline, converted));
  for (const { name, path, op, up } of api === undefined || outline.version ? [] : keys) {
    if (op !== 'path' || up > 0 || path.length > 1 || name === '_id' || fieldAt(outline.fields, path)) continue;
    const meant = outline.fields.find((field) => !field.path && !field.value && isSlipFor(name, field.key));
    if (meant)
      throw new UsageError(
        `${model.place}: the template's key ${name} is no field. Did you mean ${meant.key}? If not, declare it with '@context': {'@id': null}.`,
      );
  }
  const [first, ...rest] = model.texts;
  if (model.isBlank) {
    const text = new Template(model.texts, keys, true);
    const label = callExpr(
      blankLabel((values) => text.fillAll(values)),
      keys,
    );
    return new Template(['_:', ''], [computedKey(text.key, label)]);
  }
  const texts = [model.isRelative ? api + first : first, ...rest];
  const base = texts[0] === '' && keys[0]?.byText ? api : undefined;
  return new Template(texts, keys, api === undefined, outline.encode === 'iri', base);
}

/** The field that a `refPath` names. It lies beside the reference, unless only an enclosing object declares it. */
export function classKeyOf(path: string, outline: Outline, place: string): TemplateKey {
  let up = 0;
  let holder: Outline | undefined = outline;
  for (; holder && !fieldAt(holder.fields, path.split('.')); holder = holder.outer) up++;
  return { ...resolveKey('../'.repeat(holder ? up : 0) + path, outline, place), type: 'String' };
}
