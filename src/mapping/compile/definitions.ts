import { toArray } from '../../base/collections.js';
import { BadValue, quote, UsageError } from '../../base/errors.js';
import { didYouMean } from '../../base/suggest.js';
import { toValue } from '../../bson/literal.js';
import { dotted, startsWith } from '../../bson/paths.js';
import { elementsOf, sameValue, T, type Value } from '../../bson/read.js';
import { arrayValue } from '../../bson/write.js';
import {
  holdsObjects,
  INCLUDED,
  NO_IRI,
  type FieldModel,
  type GraphsModel,
  type Scalar,
  type TemplateModel,
} from '../../model/model.js';
import type { Settings } from '../../model/settings.js';
import { KEY_FUNCTIONS, type Fn } from '../../values/functions/fn.js';
import { castTo } from '../../values/functions/operators.js';
import { SPLIT } from '../../values/functions/split.js';
import { tableOf } from '../../values/functions/table.js';
import { typedBy } from '../../values/functions/terms.js';
import { castText } from '../../values/readings.js';
import { fitTest, isScalar, type ScalarType } from '../../values/types.js';
import { tupleOf } from '../links/references.js';
import { checkRules } from '../rules/check-rules.js';
import {
  isIgnored,
  kindsOf,
  publishedWithin,
  type Conversion,
  type Definition,
  type Form,
  type Intake,
  type LinkTarget,
  type ObjectRule,
  type Variant,
} from '../rules/definition.js';
import { callExpr, FIELD_VALUE, maySpread, pathExpr, type Computation } from '../rules/expr.js';
import { compileValue, Filter } from '../rules/filter.js';
import type { GraphRules } from '../rules/graphs.js';
import { readsOfObject } from '../rules/reads.js';
import { keysReadBy, Template, type Expr } from '../rules/template.js';
import { classKeyOf, compileTemplate, leadsThroughArray, nullTest, type Outline } from './model-keys.js';
import { objectRule, publishedForm } from './published-form.js';

interface Surroundings extends Outline {
  /** The keys from the document down. */
  name: string;
  /** The enclosing objects whose types hold themselves, by type. */
  recursive: ReadonlyMap<string, ObjectRule>;
  /** Nothing here is published, so no reference is looked up. */
  isIgnored?: boolean;
}

/** Finds the class that a reference points to. With `isDirect`, it plans no lookup. */
export type TargetFinder = (className: string, reference: FieldModel, isDirect: boolean) => LinkTarget;

/** Compiles the fields of a model to definitions. This is the only code that knows what each of their keys means. */
export class DefinitionCompiler {
  constructor(
    private readonly settings: Settings,
    private readonly targetOf: TargetFinder,
  ) {}

  /** `graphs` are those of the class, whose keys count as read. */
  document(outline: Outline, template: Template, filters: readonly Filter[], graphs: GraphRules = []): ObjectRule {
    const around = { ...outline, name: '', recursive: new Map() };
    const object = objectRule({ template, isNamedByStep: !template.isSimple, filters: [...filters] });
    object.fields = this.fieldsOf(around);
    for (const field of publishedWithin(object.fields)) field.isConverted = isConverted(field);
    if (!this.settings.lossless)
      settleReads(
        object,
        [],
        graphs.flatMap((graph) => graph?.reads.map(({ path }) => path) ?? []),
      );
    return object;
  }

  graphs(graphs: GraphsModel | undefined, outline: Outline): GraphRules | undefined {
    return graphs?.map((graph) => (graph ? compileTemplate(graph, outline, this.settings.api) : undefined));
  }

  private fieldsOf(around: Surroundings): Definition[] {
    return around.fields.map((model) => this.field(model, dotted(around.name, model.key), around));
  }

  private field(model: FieldModel, name: string, outer: Surroundings): Definition {
    const { encode = outer.encode, misfit = outer.misfit, nulls = outer.nulls } = model;
    const around = { ...outer, encode, misfit, isIgnored: outer.isIgnored || model.iri === NO_IRI };
    const { key, iri, aliases, annotations, place, type, rules, format, of } = model;
    const { typeName, repeats, isReverse, classes, languages, index } = model;
    const object = holdsObjects(model) && !of ? this.embedded(model, { ...around, name, nulls }, around) : undefined;
    const origin = this.originOf(model, around);
    const form = { type, rules, format, object, ...arrangementOf(model, origin) };
    const definition: Definition = {
      ...{ key, name, iri, aliases, annotations, place, typeName, repeats, isReverse, classes, languages, index },
      ...form,
      ...origin,
      published: form,
      conversions: of ? [] : this.conversionsOf(model, around),
      language: model.language && !of ? compileTemplate(model.language, around) : undefined,
      property: model.property && compileTemplate(model.property, around, this.settings.api),
      graphs: this.graphs(model.graphs, around),
      isNull: nullTest(nulls),
      each: of && this.field({ ...of, path: undefined, nulls: of.nulls ?? nulls }, name, { ...around, isFlat: false }),
      isMoved: model.path !== undefined || around.isFlat === true,
      isConverted: false,
      itemKey: itemKeyOf(model, object),
      default: defaultOf(model),
      intake: intakeOf(model, misfit),
    };
    if (!this.settings.lossless) definition.published = publishedForm(definition, model.label);
    return definition;
  }

  /** Where a field's values come from. */
  private originOf(model: FieldModel, around: Surroundings): Origin {
    const { value, localFields, path = [model.key], place } = model;
    if (localFields) {
      const keys = localFields.map(
        (field) => compileTemplate({ texts: ['', ''], keys: [field], place }, around).keys[0],
      );
      const source = keys.length > 1 ? callExpr(TUPLE, keys) : { ...keys[0], spreads: true };
      return { source, restores: localFields.includes('_id') ? undefined : keys };
    }
    if (value) {
      const source = this.computed(value, model, around);
      const keys = source.op === 'template' ? source.template.keys : [source];
      const isReadBack = around.version && !convertsValues(model) && keys.every((key) => key.op === 'path');
      return { source, restores: isReadBack ? keysReadBy(source) : undefined };
    }
    if (!holdsObjects(model) && leadsThroughArray(around, path))
      return { source: { ...pathExpr(path), spreads: true, maySpread: true } };
    return { source: pathExpr(path), path };
  }

  /** The expression of a `@value`. */
  private computed(value: TemplateModel, { type, term, place }: FieldModel, around: Surroundings): Expr {
    const isIri = type === 'IRI' || term['@type'] === '@id';
    const template = compileTemplate(value, around, isIri ? this.settings.api : undefined);
    const { keys, prefix } = template;
    if (keys.length === 0) {
      const constant = castText(prefix, isScalar(type) ? type : 'String');
      if (!constant) throw new UsageError(`${place}: its @value is no ${type}. Mend one of the two.`);
      return { op: 'constant', value: constant, text: prefix };
    }
    const isFilled = template.isBlank || (isIri && keys[0].byText);
    const alone = keys.length === 1 && value.texts.join('') === '' && !isFilled ? keys[0] : undefined;
    if (alone?.expr) return callExpr(castTo(type), [alone.expr]);
    // A key that stands alone keeps its stored type, unless the field declares one.
    if (alone && type === 'Mixed' && !isIri) return alone;
    return { op: 'template', template, type: isScalar(type) ? type : undefined };
  }

  /** In the order in which `dump` applies them: text is split, functions run, and what results becomes an IRI. */
  private conversionsOf(model: FieldModel, around: Surroundings): Conversion[] {
    const { separator, calls = [], ref, template, values } = model;
    const conversions: Conversion[] = [];
    if (separator !== undefined) conversions.push(callOf('@separator', SPLIT, separator));
    for (const [key, argument] of calls) conversions.push(callOf(key, KEY_FUNCTIONS.get(key)!, argument));
    if (ref !== undefined) conversions.push(this.link(ref, model, around));
    else if (template && !holdsObjects(model))
      conversions.push({
        op: 'template',
        key: '@iri',
        template: compileTemplate(template, around, this.settings.api, model),
      });
    else if (values)
      conversions.push(
        callOf(
          '@values',
          tableOf(
            values.map(([text, iri]) => [tableValue(text, model), iri]),
            model.valuesFile ?? '@values',
          ),
        ),
      );
    if (model.datatype) {
      const datatype = compileTemplate(model.datatype, around, this.settings.api);
      const fn = typedBy((keys) => datatype.fillAll(keys));
      conversions.push({ op: 'call', key: '@type', fn, args: [FIELD_VALUE, ...datatype.keys] });
    }
    return conversions;
  }

  private link(ref: string, model: FieldModel, around: Surroundings): Conversion {
    const { refPath, foreignField, localFields } = model;
    const mustBeDirect = this.settings.lossless || around.isIgnored || holdsObjects(model);
    const targets = (refPath?.classes ?? [ref]).map((name) => this.targetOf(name, model, mustBeDirect));
    const [{ join, named }] = targets;
    return {
      op: 'link',
      key:
        Object.entries({ localField: localFields, foreignField, refPath }).find(([, stated]) => stated)?.[0] ??
        'lookup',
      isOptional: localFields?.includes('_id'),
      targets,
      foreignField: foreignField && toArray(foreignField).join(', '),
      classKey: refPath && new Template(['', ''], [classKeyOf(refPath.key, around, model.place)], true),
      isDirect: mustBeDirect || (!refPath && !localFields && !join && named.template.isSimple),
    };
  }

  /** `inside` has the field's name and nulls, and `outer` is the object that declares it. */
  private embedded(model: FieldModel, inside: Surroundings, outer: Surroundings): ObjectRule | undefined {
    const { fields = [], where, variants = [], typeName, repeats } = model;
    if (repeats !== undefined) {
      const repeated = outer.recursive.get(repeats);
      if (where && !repeated?.filters.some(({ query }) => sameValue(query, Filter.compile(where).query)))
        throw new UsageError(
          `${where.place}: the objects of ${repeats} have one filter at every depth, and this is another. State it once, on the type under @types.`,
        );
      return repeated;
    }
    if (!model.fields && !model.template && !where) return undefined;
    const common = { isFlat: model.path?.length === 0, isOpen: !model.fields, mayLackKeys: outer.mayRepeat };
    const base = objectRule({ ...common, filters: toArray(where).map(Filter.compile) });
    const recursive = typeName === undefined ? outer.recursive : new Map([...outer.recursive, [typeName, base]]);
    const complete = (object: ObjectRule, models: FieldModel[]): ObjectRule => {
      const isInArray = outer.isInArray || model.depth > 0;
      const around = { ...inside, fields: models, outer, recursive, isInArray, isFlat: common.isFlat };
      if (model.template) {
        const template = (object.template = compileTemplate(model.template, around, this.settings.api));
        const isDeclaredKey = template.isSimple && models.some(({ key }) => key === template.key);
        object.isNamedByStep = !isDeclaredKey || Boolean(model.template.isRelative ?? outer.mayRepeat);
      }
      object.fields = this.fieldsOf(around);
      return object;
    };
    complete(base, fields);
    base.variants = variants.map((variant) => {
      const filter = variant.where && Filter.compile(variant.where);
      const shared = fields.filter(({ key }) => !variant.fields.some((field) => field.key === key));
      const object = objectRule({ ...common, filters: [...base.filters, ...toArray(filter)] });
      return { filter, classes: variant.classes, object: complete(object, [...shared, ...variant.fields]) };
    });
    return base;
  }
}

/** No input can state a private field, so one of those could never say which item is which. */
function itemKeyOf({ itemKey, place, repeats }: FieldModel, object: ObjectRule | undefined): Definition['itemKey'] {
  if (itemKey === undefined || itemKey[0] === '#') return itemKey && '#';
  const paths = itemKey.map((key) => (object?.fields.some((field) => field.key === key) ? [key] : key.split('.')));
  if (!object || object.isOpen || repeats !== undefined) return paths;
  const stated = kindsOf(object).flatMap(statedPaths);
  const unknown = paths.find((path) => !stated.some((start) => startsWith(path, start)))?.join('.');
  if (unknown === undefined) return paths;
  const names = stated.map((path) => path.join('.'));
  throw new UsageError(
    `${place}: its @key ${unknown} is no published field of its items, so no input can state it.${didYouMean(unknown, names) || ' Name one that is.'}`,
  );
}

/** The stored paths of an object that an input can state. */
function statedPaths({ fields, template }: ObjectRule): string[][] {
  const ofFields = fields.flatMap((field) => {
    const { path, object, repeats } = field;
    if (!path || isIgnored(field)) return [];
    return object && !object.isOpen && !repeats ? statedPaths(object).map((inner) => [...path, ...inner]) : [path];
  });
  return [
    ...ofFields,
    ...(template?.keys.flatMap(({ op, up, path }) => (op === 'path' && up === 0 ? [path] : [])) ?? []),
  ];
}

type Origin = Pick<Definition, 'source' | 'path' | 'restores'>;

/** Makes the key of a join on several fields. */
const TUPLE: Fn = { name: 'localField', apply: (values) => tupleOf(values) };

function convertsValues({ template, values, ref, separator, calls }: FieldModel): boolean {
  return (template ?? values ?? ref ?? separator ?? calls) !== undefined;
}

/** What may give several values is a set, unless the model says otherwise. */
function arrangementOf(
  { depth, term, localFields }: FieldModel,
  { source, path }: Origin,
): Pick<Form, 'depth' | 'term'> {
  const parts = source.op === 'template' ? source.template.keys.filter(({ expr }) => expr) : [source];
  const isComputed = parts.some((part) => part.op === 'call' || ('path' in part && (part.expr ?? part.spreads)));
  if (path || !isComputed) return { depth, term };
  const givesSeveral = parts.some(maySpread) || (depth > 0 && !localFields);
  return givesSeveral ? { depth: 1, term: { '@container': '@set', ...term } } : { depth: 0, term };
}

function intakeOf({ take, text, rules }: FieldModel, misfit: FieldModel['misfit']): Intake | undefined {
  const skipsMisfits = misfit === 'skip' && !rules.required;
  return skipsMisfits || take || text ? { skipsMisfits, take, text } : undefined;
}

/** A field's `default`, cast as Mongoose would cast it. */
function defaultOf({ default: stated, type, depth, rules, value, localFields }: FieldModel): Value | undefined {
  if (!stated) return undefined;
  if (value ?? localFields)
    throw new UsageError(`${stated.place}: this field is not stored, so it has no default. Remove it.`);
  const cast = (given: Value): Value => {
    if (given.type === T.array && (depth > 0 || type === 'Mixed')) return arrayValue(elementsOf(given.bytes).map(cast));
    if (given.type === T.null) return given;
    const typed = isScalar(type) && given.type !== T.array ? toValue(castTo(type).apply([given])) : given;
    if (!fitTest(type)(typed.bytes, typed.type, 0)) throw new BadValue(`it is no ${type}. Mend it, or the type.`);
    checkRules(rules, typed);
    return typed;
  };
  return compileValue(stated, (given) =>
    depth > 0 && given.type !== T.array && given.type !== T.null ? arrayValue([cast(given)]) : cast(given),
  );
}

function callOf(key: string, fn: Fn, argument: Scalar = true): Conversion {
  const others: Computation[] =
    argument === true ? [] : [{ op: 'constant', value: toValue(argument), text: String(argument) }];
  return { op: 'call', key, fn, args: [FIELD_VALUE, ...others] };
}

/** The stored value that a key of a `@values` table stands for. */
function tableValue(text: string, { type, place }: FieldModel): Value {
  const value = castText(text, isScalar(type) ? type : typeOfText(text));
  if (!value) throw new UsageError(`${place}: ${quote(text)} in its @values is no ${type}. Mend it, or the type.`);
  return value;
}

function typeOfText(text: string): ScalarType {
  if (text === 'true' || text === 'false') return 'Boolean';
  return String(Number(text)) === text ? 'Number' : 'String';
}

function isConverted(field: Definition): boolean {
  const convertsItself = ({ language, property, iri, conversions, object }: Definition): boolean =>
    (language ?? property) !== undefined ||
    iri === INCLUDED ||
    conversions.some((conversion) => conversion.op !== 'link' || !conversion.isDirect) ||
    (object !== undefined && isRebuilt(object));
  const isRebuilt = ({ isFlat, isNamedByStep, filters, variants, fields }: ObjectRule): boolean =>
    isFlat ||
    isNamedByStep ||
    filters.length + variants.length > 0 ||
    fields.some((inner) => !isIgnored(inner) && (inner.isMoved || !inner.path));
  return [...publishedWithin([field])].some(convertsItself);
}

/** Tells each object which of its paths are read. `fromOutside` are those that an enclosing object reads. */
function settleReads(object: ObjectRule, variants: Variant[], fromOutside: string[][]): void {
  const inside = readsOfObject(object, variants).flatMap(({ up, path }) => (up === 0 && path.length > 0 ? [path] : []));
  object.reads = object.isFlat ? [] : [...fromOutside, ...inside];
  for (const field of object.fields) {
    const { path = [] } = field;
    const isBelow = (read: string[]): boolean => read.length > path.length && startsWith(read, path);
    const below = path.length > 0 && !field.each ? object.reads.filter(isBelow) : [];
    let holder = field;
    while (holder.each) holder = holder.each;
    if (!holder.object || holder.repeats) continue;
    const relative = below.map((read) => read.slice(path.length));
    for (const kind of kindsOf(holder.object)) settleReads(kind, holder.object.variants, relative);
  }
}
