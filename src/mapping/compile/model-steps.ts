import { toArray } from '../../base/collections.js';
import { quote, UsageError } from '../../base/errors.js';
import { toValue } from '../../bson/literal.js';
import { elementsOf, T, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { arrayValue, stringValue } from '../../bson/write.js';
import { holdsObjects, NO_IRI, type ClassModel, type FieldModel, type QueryModel } from '../../model/model.js';
import { plainField } from '../../model/read-field.js';
import type { Settings } from '../../model/settings.js';
import { spell } from '../../values/literals.js';
import { castText, type Template } from '../../values/template.js';
import { isScalar } from '../../values/types.js';
import { filled, keyValue } from '../reshape/keys.js';
import { linkStep, type LinkTarget } from '../reshape/link-step.js';
import { LABEL_KEY, NODE_KEY, ObjectStep, variantStep, type Member, type ObjectParts } from '../reshape/object-step.js';
import type { Scope, Step } from '../reshape/step.js';
import {
  asLinks,
  asSeveral,
  chain,
  eachEntry,
  eachItem,
  languageStep,
  namingByTable,
  namingByTemplate,
  nodeStep,
  splitStep,
  theOnly,
} from '../reshape/value-steps.js';
import { Filter } from '../rules/filter.js';
import { classKeyOf, compileTemplate, nullTest, pathOf, pathsRead, type Outline } from './model-keys.js';

/** An object of a model in its published form, with the step that makes it. Without a step, the two forms are one. */
export interface Reshaped {
  fields: FieldModel[];
  step?: ObjectStep;
}

interface Surroundings extends Outline {
  /** The keys from the document down. */
  name: string;
  /** The steps of the enclosing objects whose types hold themselves, by type. */
  recursive: Map<string, { step?: Step }>;
}

/** Turns each field of a model into one that the mapper and the assembler can run, and a step for the difference. */
export class StepCompiler {
  constructor(
    private readonly settings: Settings,
    private readonly targetOf: (className: string, foreignField: string | undefined, place: string) => LinkTarget,
  ) {}

  document({ fields, nulls, template: named, filters }: ClassModel, template: Template): Reshaped {
    const around = { fields, nulls, name: '', recursive: new Map() };
    return this.object(around, pathsRead(around, named, filters), { template, restoreOnly: true }, !template.isSimple);
  }

  private object(around: Surroundings, reads: string[][], parts: Partial<ObjectParts>, needsStep: boolean): Reshaped {
    const members: Member[] = [];
    const fields = around.fields.map((field) => {
      const name = around.name ? `${around.name}.${field.key}` : field.key;
      const path = pathOf(field);
      const below = reads
        .filter((read) => path?.length && path.every((step, index) => step === read[index]))
        .map((read) => read.slice(path!.length));
      const nulls = field.nulls ?? around.nulls;
      if (field.iri === NO_IRI) return field;
      const { published, step } = this.field(
        { ...field, nulls },
        name,
        around,
        below.filter((read) => read.length > 0),
      );
      if (!step && !field.path && !field.value && !parts.isFlat) return published;
      if (field.term['@nest'] !== undefined)
        throw new UsageError(`${field.place}: this field is reshaped, so say where it lies with @path, not @nest.`);
      if (field.key === '_id' && !around.outer)
        throw new UsageError(`${field.place}: _id stays as it is. Publish it under another key, with '@path': _id.`);
      members.push({ key: field.key, name, path, step, ...(field.value && this.maker(field, around)) });
      return { ...published, stored: field };
    });
    const read = new Set(reads.map(([key]) => key));
    const idKey = fields.find(({ iri }) => iri === '@id')?.key;
    const step =
      members.length > 0 || needsStep
        ? new ObjectStep({ name: around.name, members, read, idKey, filters: [], ...parts })
        : undefined;
    return { fields: [...fields, ...silentFields(reads, fields)], step };
  }

  private maker({ value, type, term, place }: FieldModel, around: Surroundings): Pick<Member, 'make' | 'made'> {
    const isIri = type === 'IRI' || term['@type'] === '@id';
    const template = compileTemplate(value!, around, isIri ? this.settings.api : undefined);
    const [key] = template.keys;
    const isKeyAlone = !isIri && template.keys.length === 1 && template.prefix + template.suffix === '';
    const cast = (text: string): Value | undefined => (isScalar(type) ? castText(text, type) : stringValue(text));
    if (!key) {
      const constant = cast(template.prefix);
      if (!constant) throw new UsageError(`${place}: its @value is no ${type}. Mend one of the two.`);
      return { make: () => constant, made: 'constant' };
    }
    const make = (scope: Scope): Value | undefined => {
      if (isKeyAlone && type === 'Mixed') return keyValue(key, scope);
      const text = filled(template, scope);
      return typeof text === 'string' ? (cast(text) ?? stringValue(text)) : undefined;
    };
    return { make, made: isKeyAlone && key.source === 'position' ? 'position' : undefined };
  }

  private field(
    field: FieldModel,
    name: string,
    around: Surroundings,
    reads: string[][],
  ): { published: FieldModel; step?: Step } {
    if (field.of) {
      const { published, step } = this.field({ ...field.of, nulls: field.of.nulls ?? field.nulls }, name, around, []);
      const of = step ? { ...published, stored: field.of } : published;
      return { published: { ...field, of, template: undefined }, step: step && eachItem(eachEntry(step), name) };
    }
    const { separator, language, term, depth } = field;
    const isNull = nullTest(field.nulls);
    if (field.languages && field.type === 'Mixed') field = { ...field, type: 'String' };
    const each = holdsObjects(field) ? this.embedded(field, name, around, reads) : this.plain(field, name, around);
    let { published } = each;
    let step = each.step && eachItem(each.step, name, isNull);
    if (separator !== undefined) step = chain(eachItem(splitStep(separator), name, isNull), step);
    const isMap = toArray(term['@container']).some((container) => container !== '@set' && container !== '@list');
    if (depth === 0 && (separator !== undefined || (field.ref && each.step?.joins))) {
      const joined = (values: Value[]): string => values.map((value) => spell(value).text).join(separator);
      step =
        separator === undefined && !holdsObjects(field)
          ? asLinks(name, step!)
          : chain(asSeveral(name, separator === undefined ? theOnly : joined), step);
      published = { ...published, depth: 1, term: { '@container': '@set', ...published.term } };
    }
    if (step && depth === 1 && field.foreignField !== undefined && !toArray(term['@container']).includes('@list'))
      step = withoutRepeats(step);
    if (step && isMap) step = eachEntry(step);
    if (language) {
      if (each.step || isMap)
        throw new UsageError(
          `${language.place}: a language template is for plain text, with no map, @iri or reference. Remove one.`,
        );
      const tagging = languageStep(compileTemplate(language, around), name);
      step = step ? chain(step, tagging) : tagging;
      published = { ...published, term: { ...published.term, '@container': '@language' } };
    }
    return { published, step };
  }

  /** A value that becomes a link or a node, if it does. */
  private plain(field: FieldModel, name: string, around: Surroundings): { published: FieldModel; step?: Step } {
    const { ref, refPath, foreignField, template, values, label, place, type, format } = field;
    const { '@type': datatype, '@language': tag, ...term } = field.term;
    const rules = { required: field.rules.required };
    const asIri: FieldModel = {
      ...field,
      type: 'IRI',
      term,
      rules,
      ref: undefined,
      template: undefined,
      format: undefined,
    };
    if (ref !== undefined) {
      const targets = (refPath?.classes ?? [ref]).map((className) => this.targetOf(className, foreignField, place));
      const isDirect = !refPath && !targets[0].join && targets[0].named.template.isSimple;
      return isDirect
        ? { published: field }
        : { published: asIri, step: linkStep(targets, name, refPath && classKeyOf(field, around)) };
    }
    if (!template && !values) return { published: field };
    const naming = template
      ? namingByTemplate(compileTemplate(template, around, this.settings.api, field))
      : namingByTable(values!.map(([text, iri]) => [tableValue(text, field), iri]));
    const step = nodeStep(naming, name, field);
    if (label === undefined) return { published: asIri, step };
    const labelTerm = {
      '@container': '@set',
      ...(datatype ? { '@type': datatype } : {}),
      ...(tag ? { '@language': tag } : {}),
    };
    const fields = [
      { ...plainField(NODE_KEY, place), iri: '@id' },
      { ...plainField(LABEL_KEY, place), iri: label, type, format, depth: 1, term: labelTerm },
    ];
    return { published: { ...asIri, type: 'Object', fields }, step };
  }

  private embedded(
    field: FieldModel,
    name: string,
    around: Surroundings,
    reads: string[][],
  ): { published: FieldModel; step?: Step } {
    const { where, variants, typeName, repeats, nulls } = field;
    if (repeats !== undefined)
      return {
        published: field,
        step: around.recursive.has(repeats) ? deferred(around.recursive.get(repeats)!) : undefined,
      };
    if (!field.fields && !field.template && !where) return { published: field };
    const isFlat = field.path?.length === 0;
    const compile = (
      own: FieldModel[],
      wheres: QueryModel[],
      recursive: Surroundings['recursive'],
      isForced: boolean,
    ): Reshaped => {
      const inside = {
        fields: own,
        outer: around,
        isInArray: around.isInArray || field.depth > 0,
        nulls,
        name,
        recursive,
      };
      const template = field.template && compileTemplate(field.template, inside, this.settings.api);
      const filters = wheres.map(Filter.compile);
      for (const filter of filters) filter.demandLocal('on an embedded object');
      const all = [where, ...(variants ?? []).map((variant) => variant.where)].filter((model) => model !== undefined);
      const isPlain =
        !template || (template.isSimple && !field.template!.isRelative && own.some(({ key }) => key === template.key));
      const read = isFlat ? [] : [...reads, ...pathsRead(inside, field.template, all)];
      const reshaped = this.object(
        inside,
        read,
        { template, filters, isFlat },
        isForced || isFlat || !isPlain || all.length > 0,
      );
      const needsId = reshaped.step && template && !own.some(({ iri }) => iri === '@id');
      return needsId
        ? { ...reshaped, fields: [...reshaped.fields, { ...plainField(NODE_KEY, field.place), iri: '@id' }] }
        : reshaped;
    };
    const build = (recursive: Surroundings['recursive']): { published: FieldModel; step?: Step } => {
      const base = compile(field.fields ?? [], toArray(where), recursive, variants !== undefined);
      const kinds = variants?.map((variant) => {
        const shared = field.fields!.filter(({ key }) => !variant.fields.some((own) => own.key === key));
        const { fields, step } = compile(
          [...shared, ...variant.fields],
          [...toArray(where), ...toArray(variant.where)],
          recursive,
          true,
        );
        return { variant: { ...variant, fields }, step: step!, filter: variant.where && Filter.compile(variant.where) };
      });
      const template = base.step ? undefined : field.template;
      return {
        published: {
          ...field,
          fields: base.fields,
          template,
          isOpen: !field.fields,
          variants: kinds?.map(({ variant }) => variant),
        },
        step: kinds ? variantStep(base.step!, kinds) : base.step,
      };
    };
    const plain = build(around.recursive);
    if (typeName === undefined || !plain.step) return plain;
    const own = { step: plain.step };
    const result = build(new Map([...around.recursive, [typeName, own]]));
    own.step = result.step!;
    return result;
  }
}

/** A value that found several documents links to each, and is stored once. */
function withoutRepeats(step: Step): Step {
  return {
    joins: step.joins,
    publish: (value, scope) => step.publish(value, scope),
    restore(links, spot) {
      const restored = step.restore(links, spot);
      const keys = restored === undefined ? undefined : toValue(restored);
      if (keys?.type !== T.array) return keys;
      return arrayValue([...new Map(elementsOf(keys.bytes).map((key) => [sortKey(key), key])).values()]);
    },
  };
}

/** The step of an enclosing object, which is not complete while those inside it are made. */
function deferred(outer: { step?: Step }): Step {
  return {
    joins: outer.step!.joins,
    publish: (value, scope) => outer.step!.publish(value, scope),
    restore: (value, spot) => outer.step!.restore(value, spot),
  };
}

/** Fields for the paths that something reads, so that they do not count as unmapped. */
function silentFields(reads: string[][], declared: FieldModel[]): FieldModel[] {
  const keys = new Set(reads.map(([key]) => key));
  return [...keys]

    .filter((key) => !declared.some((field) => field.key === key && field.iri !== NO_IRI))
    .map((key) => {
      const below = reads.filter(([first]) => first === key).map((read) => read.slice(1));
      const isWhole = below.some((read) => read.length === 0) || declared.some((field) => field.key === key);
      return { ...plainField(key, ''), isRead: true, fields: isWhole ? undefined : silentFields(below, []) };
    });
}

/** The stored value that a key of a `@values` table stands for. */
function tableValue(text: string, { type, place }: FieldModel): Value {
  const guess = /^(true|false)$/.test(text) ? 'Boolean' : String(Number(text)) === text ? 'Number' : 'String';
  const value = castText(text, isScalar(type) ? type : guess);
  if (!value) throw new UsageError(`${place}: ${quote(text)} in its @values is no ${type}. Mend it, or the type.`);
  return value;
}
