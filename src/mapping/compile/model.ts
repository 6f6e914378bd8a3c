import { toArray } from '../../base/collections.js';
import { UsageError } from '../../base/errors.js';
import {
  INCLUDED,
  innerFields,
  isExpression,
  type ClassModel,
  type FieldModel,
  type Model,
} from '../../model/model.js';
import { encodeName } from '../../values/names.js';
import { isOrdinaryIri } from '../../values/value-objects.js';
import { BY_TEMPLATE, declaredIdentity } from '../links/identity.js';
import { documentStep } from '../reshape/compile-steps.js';
import {
  publishedWithin,
  templateOf,
  type ClassDefinition,
  type DeclaredIndex,
  type Join,
  type LinkTarget,
  type ObjectRule,
} from '../rules/definition.js';
import { pathExpr, type TemplateKey } from '../rules/expr.js';
import { compilePipeline, Filter } from '../rules/filter.js';
import type { GraphRules } from '../rules/graphs.js';
import { overlapsIn } from '../rules/reads.js';
import { viewIris } from '../rules/results.js';
import type { Template } from '../rules/template.js';
import type { ModelClass } from '../shape.js';
import type { ShapeKit } from './context.js';
import { DefinitionCompiler } from './definitions.js';
import { compileTemplate, pathOf, resolveKey, type Outline } from './model-keys.js';
import { isAliasField, ShapeCompiler } from './model-shapes.js';
import { objectRule } from './published-form.js';

type Mutable<Type> = { -readonly [Key in keyof Type]: Type[Key] };

/** Compiles the classes of a model: first to definitions, and those to the shapes and steps that run them. */
export class ModelCompiler {
  /** Classes refer to each other, so each is named here before its fields are compiled. */
  private readonly classes = new Map<string, { model: ClassModel; compiled: Mutable<ModelClass> }>();
  /** The lookups that the classes need. */
  readonly joins: Join[] = [];

  constructor(
    private readonly model: Model,
    private readonly kit: ShapeKit,
  ) {}

  async compile(): Promise<ModelClass[]> {
    const { settings } = this.kit;
    for (const stated of this.model.classes) {
      const model = settings.lossless ? withoutReshaping(stated) : stated;
      this.classes.set(model.name, { model, compiled: this.nameClass(model) });
    }
    const definitions = new DefinitionCompiler(settings, (...reference) => this.targetOf(...reference));
    const shapes = new ShapeCompiler(this.model.prefixes, this.kit, (name) => this.classNamed(name).compiled);
    for (const { model, compiled } of this.classes.values()) {
      const graphs = definitions.graphs(model.graphs, this.outlineOf(model));
      const object = definitions.document(this.outlineOf(model), compiled.template, compiled.filters, graphs);
      compiled.definition.graphs = graphs ?? (object.fields.some((field) => field.graphs) ? [undefined] : undefined);
      compiled.definition.oneWay = oneWayKeyOf(model, object, compiled.template, graphs);
      compiled.definition.object = object;
      compiled.definition.overlaps = overlapsIn(object);
      compiled.reshape = settings.lossless ? undefined : documentStep(object);
      compiled.shape = await shapes.classShape(object, this.lineOf(model));
      compiled.idField = compiled.shape.idField;
      compiled.aliasField = compiled.shape.declared.find(isAliasField);
    }
    return [...this.classes.values()].map(({ compiled }) => compiled);
  }

  /** The reader has checked that every name of a class is one of the model. */
  private classNamed(name: string): { model: ClassModel; compiled: ModelClass } {
    return this.classes.get(name)!;
  }

  /** A class without its fields: how its documents are chosen and named. */
  private nameClass(model: ClassModel): ModelClass {
    const { api, schema, lossless, genid } = this.kit.settings;
    const { name, iri, aliases, annotations, place, parent, collection, types, pipeline } = model;
    const [root] = this.lineOf(model).slice(-1);
    const byId = { texts: [`${api}${encodeName(root.name.toLowerCase())}/`, ''], keys: ['_id'], place };
    // A class encodes an inherited template as the class that it comes from does.
    const { encode } = this.outlineOf(
      this.lineOf(model).findLast((other) => other.template === model.template) ?? model,
    );
    const template = compileTemplate(model.template ?? byId, { ...this.outlineOf(model), encode }, api);
    const idType = model.fields.find((field) => field.key === '_id')?.type;
    const comesBack = (node: string): boolean =>
      isOrdinaryIri(node, genid) &&
      [...this.classes.values()].every(({ compiled }) => !compiled.template.matches(node));
    return {
      name: collection ?? name,
      definition: {
        ...{ name, iri, aliases, annotations, place, parent, collection, types },
        hasOwnTemplate: model.template !== undefined,
        mayRepeat: model.unique !== undefined,
        records: model.records,
        object: objectRule({}),
        pipeline: pipeline && { stages: compilePipeline(pipeline), place: pipeline.place },
        indexes: indexesOf(model.fields, []),
        overlaps: [],
      },
      template,
      identity:
        idType === 'Plain' || (model.template && model.unique !== undefined)
          ? BY_TEMPLATE
          : declaredIdentity(collection ?? name, template, idType, lossless ? comesBack : undefined),
      accepts: viewIris(model, schema + encodeName(name), 'all'),
      shape: this.kit.direct,
      filters: (model.filters ?? []).map(Filter.compile),
    };
  }

  /** `--lossless` needs the type tags that `@encode` would drop, and leaves out fields that templates may read. */
  private outlineOf({ fields, nulls, encode, misfit, unique }: ClassModel): Outline {
    return this.kit.settings.lossless
      ? { fields, nulls }
      : { fields, nulls, encode, misfit, version: this.model.version, mayRepeat: unique !== undefined };
  }

  /** A class, and then those that it extends. */
  private lineOf(model: ClassModel): ClassModel[] {
    const parent = this.model.classes.find(({ name }) => name === model.parent);
    return parent ? [model, ...this.lineOf(parent)] : [model];
  }

  private targetOf(className: string, { foreignField, place }: FieldModel, isDirect: boolean): LinkTarget {
    const { model, compiled: named } = this.classNamed(className);
    const { template, filters } = named;
    if (isDirect) return { className, key: template.keys[0], named, isKeyHidden: false };
    // An IRI with an expression in it cannot be made from a key, so a reference to it holds the `_id`.
    const fields = toArray(foreignField ?? (template.isComputed ? '_id' : undefined));
    if (fields.length === 0 && template.keys.length > 1)
      throw new UsageError(
        `${place}: the IRI of ${className} has several keys. Say with foreignField which of its fields this one equals.`,
      );
    const { value } =
      (this.model.version && fields.length === 1 && model.fields.find(({ key }) => key === fields[0])) || {};
    const computed = value ? compileTemplate(value, this.outlineOf(model)) : undefined;
    const keyOf = (field: string): TemplateKey => ({
      ...resolveKey(field, model, place),
      ...(computed && { byText: true }),
    });
    const keys = fields.length === 0 ? template.keys : fields.map(keyOf);
    const key = keys.length === 1 ? keys[0] : { ...pathExpr([]), name: fields.join(' and '), isObject: true };
    const isNamedOtherwise = (other: ClassModel): boolean =>
      other.template !== model.template && this.lineOf(other).includes(model);
    // An IRI that several documents may share is a name for its key, so `load` need not find one of them.
    const isKeyInIri = model.unique !== undefined && template.keys.length === 1 && template.keys[0].name === key.name;
    const isKeyHidden = (fields.length > 0 && !isKeyInIri) || this.model.classes.some(isNamedOtherwise);
    // A link to a document that a filter hides would reveal that it exists, so such a target is looked up too.
    if (!isKeyHidden && fields.length + filters.length === 0 && !this.kit.settings.checkLinks)
      return { className, key, named, isKeyHidden };
    const paths = keys.map(({ path }) => path);
    let join = this.joins.find((known) => known.className === className && known.paths.join(' ') === paths.join(' '));
    if (!join)
      this.joins.push(
        (join = {
          id: `${this.joins.length} `,
          className,
          paths,
          place,
          computed,
          byText: keys.every(({ byText }) => byText),
        }),
      );
    join.isKeyHidden ||= isKeyHidden;
    return { className, key, named, join, isKeyHidden };
  }
}

/** A class that has no published field is only a name for nodes, and `load` can take those as they come. */
function oneWayKeyOf(
  { unique, place }: ClassModel,
  { fields }: ObjectRule,
  template: Template,
  graphs: GraphRules = [],
): ClassDefinition['oneWay'] {
  const published = [...publishedWithin(fields)];
  if (unique === false && published.length > 0) return { key: "'@unique': false", place };
  const blank = 'an @iri that starts with _:';
  if (template.isBlank && published.length > 0) return { key: blank, place };
  // A new document would lack such a key, and so be in no graph.
  const isLost = ({ isPrivate, name }: TemplateKey): boolean =>
    isPrivate === true && !template.storedKeys.some((key) => key.name === name);
  if (graphs.length > 0 && graphs.every((graph) => graph?.reads.some(isLost)))
    return { key: 'a @graph that is made from a private field', place };
  for (const field of published) {
    const { iri, property, conversions, place: own } = field;
    if (templateOf(field)?.isBlank) return { key: blank, place: own };
    if (iri === INCLUDED) return { key: INCLUDED, place: own };
    if (property) return { key: 'a template for the property', place: own };
    if (conversions.at(-1)?.key === '@type') return { key: 'a template for the datatype', place: own };
  }
  return undefined;
}

function indexesOf(fields: FieldModel[], above: string[]): DeclaredIndex[] {
  return fields.flatMap((field) => {
    const { index, rules, term, type, of } = field;
    const below = pathOf(field);
    if (!below || of) return [];
    const steps = [...above, ...toArray(term['@nest'] as string | undefined), ...below];
    const path = steps.join('.');
    const inner = indexesOf(innerFields(field), steps);
    if (!index || path === '_id') return inner;
    const kind = index === 'plain' && type === 'GeoJSON' ? 'spatial' : index;
    return [{ path, kind, isRequired: rules.required === true && above.length === 0 }, ...inner];
  });
}

/** Under `--lossless` a document is published as it is stored, so the keys that would change its form do not apply. */
function withoutReshaping(model: ClassModel): ClassModel {
  const [key, ...more] = model.template?.keys ?? ['_id'];
  const isSimple =
    more.length === 0 &&
    !isExpression(key) &&
    (/^[^+.#]+$/.test(key) || model.fields.some((field) => field.key === key));
  const refused = Object.entries({
    '@pipeline': model.pipeline,
    '@where': model.filters?.length && !model.parent,
    'such an @iri': !isSimple || model.template?.isBlank,
    '@unique': model.unique !== undefined,
  }).find(([, isUsed]) => isUsed);
  if (refused)
    throw new UsageError(
      `${model.place}: --lossless keeps every document as it is, which ${refused[0]} does not. Leave one out.`,
    );
  return { ...model, graphs: undefined, fields: asStored(model.fields) };
}

/** Keeps what describes a stored value. Any other key, a future one too, is left out. */
function asStored(fields: FieldModel[]): FieldModel[] {
  return fields
    .filter(({ path, value, localFields, iri }) => !path && !value && !localFields && iri !== INCLUDED)
    .map((field) => {
      const { key, iri, aliases, annotations, place, type, depth, rules, index, term, format, isReverse } = field;
      const { classes, typeName, repeats, nulls } = field;
      return {
        ...{ key, iri, aliases, annotations, place, type, depth, rules, index, term, format, isReverse },
        ...{ classes, typeName, repeats, nulls },
        ref: field.refPath || field.foreignField ? undefined : field.ref,
        fields: field.fields && asStored(field.fields),
      };
    });
}
