import { toArray } from '../../base/collections.js';
import { BadValue, UsageError } from '../../base/errors.js';
import type { Value } from '../../bson/read.js';
import { NO_IRI, type ClassModel, type Described, type FieldModel, type Model } from '../../model/model.js';
import type { Choice, ViewOptions } from '../../model/settings.js';
import type { Context } from '../../rdf/jsonld/context.js';
import { GEOJSON_LITERAL, OWL_SAME_AS, RDF, RDF_TYPE, WKT_LITERAL } from '../../rdf/vocabulary.js';
import { Iri } from '../../rdf/write/writer.js';
import { encodeName } from '../../values/names.js';
import { Template, type TemplateKey } from '../../values/template.js';
import { SPARE_FIELD } from '../../values/terms.js';
import { compileFormat } from '../../values/text-format.js';
import { isNumeric, isScalar, type DeclaredType } from '../../values/types.js';
import { isOrdinaryIri } from '../../values/value-objects.js';
import { CastCodec } from '../codecs/cast.js';
import type { Codec } from '../codecs/codec.js';
import { CoercedCodec, type Coercion } from '../codecs/coerced.js';
import { DIRECT_CODEC } from '../codecs/direct.js';
import { FormattedCodec } from '../codecs/formatted.js';
import { GeoJsonCodec } from '../codecs/geo-json.js';
import { JSON_CODEC } from '../codecs/json.js';
import { declaredIdentity } from '../links/identity.js';
import type { LinkTarget } from '../reshape/link-step.js';
import type { Join } from '../reshape/step.js';
import { compilePipeline, Filter } from '../rules/filter.js';
import { ABSOLUTE, ALIAS_KEY, defineField, type DocumentClass, type Field, type Shape } from '../shape.js';
import { DECLARED, EXACT } from '../traits.js';
import { ContextShape, type ShapeKit } from './context.js';
import { ContextResolver } from './context-resolver.js';
import { compileTemplate, nullTest, pathOf, resolveKey } from './model-keys.js';
import { MapShape, ModelShape, type ShapeParts } from './model-shape.js';
import { StepCompiler } from './model-steps.js';
import { ModelTerms } from './model-terms.js';

export interface ModelClass extends DocumentClass {
  readonly model: ClassModel;
  /** The IRIs by which `load` knows the class. */
  readonly accepts: string[];
  readonly filters: readonly Filter[];
  /** The stages whose results are its documents. */
  readonly pipeline?: Value[];
}

/** The IRIs that a view writes for a class or a property. */
export function viewIris(
  { iri, aliases }: Described,
  internal: string,
  view: Choice<'classIris'> = 'mapped',
): string[] {
  if (iri === NO_IRI) return [];
  const mapped = iri ?? internal;
  if (view === 'all') return [...new Set([mapped, internal, ...aliases])];
  return view === 'internal' ? [internal] : view === 'same-as' && aliases.length > 0 ? aliases : [mapped];
}

function codecOf(type: DeclaredType | undefined, term: Coercion): Codec {
  if (term.coercion === '@json') return JSON_CODEC;
  return isScalar(type) ? new CastCodec(type, term) : new CoercedCodec(term);
}

/** A geometry, or text with a `@format`, has a datatype even where its term names none. */
function spelledAs(
  { type, format, index }: FieldModel,
  { coercion }: Coercion,
): Pick<Field, 'codec' | 'coercion'> | undefined {
  const named = typeof coercion === 'object' ? coercion.iri : coercion;
  if (type === 'GeoJSON') {
    const datatype = new Iri(named ?? WKT_LITERAL);
    if (datatype.iri !== WKT_LITERAL && datatype.iri !== GEOJSON_LITERAL)
      throw new BadValue(
        'GeoJSON is written as a gsp:wktLiteral or a gsp:geoJSONLiteral. Give one of those as its @type, or none.',
      );
    return { coercion: datatype, codec: new GeoJsonCodec(datatype, index === 'plain') };
  }
  if (format === undefined) return undefined;
  const compiled = compileFormat(format, named);
  const term = { coercion: new Iri(compiled.datatype) };
  return { ...term, codec: new FormattedCodec(compiled, codecOf(type, term), type === 'Mixed') };
}

/** Where in a class some fields lie. */
interface Surroundings {
  /** The fields so far of the node that they describe. */
  declared: Field[];
  nest: string[];
  scoped?: Context;
  isTop?: boolean;
  /** The shapes of the enclosing objects whose types hold themselves, by type. */
  recursive?: Map<string, () => Shape>;
}

/** Compiles a model's classes into shapes. */
export class ModelCompiler {
  /** Classes refer to each other, so each is here before its shape is. */
  private readonly classes = new Map<string, { -readonly [Key in keyof ModelClass]: ModelClass[Key] }>();
  private readonly terms: ModelTerms;
  private readonly steps: StepCompiler;
  /** The lookups that the classes need. */
  readonly joins: Join[] = [];

  constructor(
    private readonly model: Model,
    private readonly kit: ShapeKit,
  ) {
    this.terms = new ModelTerms(model, kit.settings);
    this.steps = new StepCompiler(kit.settings, (...reference) => this.targetOf(...reference));
  }

  async compile(): Promise<ModelClass[]> {
    const { lossless } = this.kit.settings;
    for (const model of this.model.classes)
      this.classes.set(model.name, this.nameClass(lossless ? withoutReshaping(model) : model));
    for (const compiled of this.classes.values()) {
      const { fields, step } = lossless
        ? { fields: compiled.model.fields, step: undefined }
        : this.steps.document(compiled.model, compiled.template);
      compiled.reshape = step;
      compiled.shape = await this.classShape(compiled, fields);
      compiled.idField = compiled.shape.idField;
      compiled.aliasField = compiled.shape.declared.find(isAliasField);
    }
    return [...this.classes.values()];
  }

  private nameClass(model: ClassModel): ModelClass {
    const { api, schema, lossless, genid } = this.kit.settings;
    const root = this.lineOf(model).at(-1)!;
    const byId = { texts: [`${api}${encodeName(root.name.toLowerCase())}/`, ''], keys: ['_id'], place: model.place };
    const template = compileTemplate(model.template ?? byId, model, api);
    const name = model.collection ?? model.name;
    const idType = model.fields.find((field) => field.key === '_id')?.type;
    const comesBack = (iri: string): boolean =>
      isOrdinaryIri(iri, genid) && [...this.classes.values()].every((other) => !other.template.matches(iri));
    return {
      name,
      model,
      template,
      identity: declaredIdentity(name, template, idType, lossless ? comesBack : undefined),
      accepts: viewIris(model, schema + encodeName(model.name), 'all'),
      shape: this.kit.direct,
      isDeclared: true,
      filters: (model.filters ?? []).map(Filter.compile),
      pipeline: model.pipeline && compilePipeline(model.pipeline),
    };
  }

  /** A class, and then those that it extends. */
  private lineOf(model: ClassModel): ClassModel[] {
    const parent = this.model.classes.find(({ name }) => name === model.parent);
    return parent ? [model, ...this.lineOf(parent)] : [model];
  }

  private targetOf(className: string, foreignField: string | undefined, place: string): LinkTarget {
    const named = this.classes.get(className)!;
    const { model, template, filters } = named;
    if (foreignField === undefined && template.keys.length > 1)
      throw new UsageError(
        `${place}: the IRI of ${className} has several keys. Say with foreignField which of its fields this one equals.`,
      );
    const key = foreignField === undefined ? template.keys[0] : resolveKey(foreignField, model, place);
    const isNamedOtherwise = (other: ClassModel): boolean =>
      other.template !== model.template && this.lineOf(other).includes(model);
    const isKeyHidden = foreignField !== undefined || this.model.classes.some(isNamedOtherwise);
    if (!isKeyHidden && filters.length === 0 && !this.kit.settings.checkLinks)
      return { className, key, named, isKeyHidden };
    let join = this.joins.find((known) => known.className === className && known.path.join() === key.path.join());
    if (!join) this.joins.push((join = { id: `${this.joins.length} `, className, path: key.path, place }));
    join.isKeyHidden ||= isKeyHidden;
    return { className, key, named, join, isKeyHidden };
  }

  private async classShape({ model }: ModelClass, fields: FieldModel[]): Promise<Shape> {
    const { settings, direct } = this.kit;
    const declared: Field[] = [];
    const keyed = await this.compileFields(fields, { declared, nest: [], isTop: true }, () => shape);
    if (!settings.lossless && !declared.some(isAliasField) && !keyed.some(({ key }) => key === ALIAS_KEY)) {
      const aliases: Field = { ...direct.aliasField, container: 'set' };
      keyed.push(aliases);
      declared.push(aliases);
    }
    const irisIn = (view: ViewOptions['classIris']): Set<string> =>
      new Set(
        this.lineOf(model).flatMap((own) => [
          ...viewIris(own, settings.schema + encodeName(own.name), view),
          ...own.types,
        ]),
      );
    const types = [...irisIn(settings.view.classIris)].map((iri) => new Iri(iri));
    const shape: Shape = this.shapeOf({ keyed, declared, types, impliedTypes: irisIn('all') });
    return shape;
  }

  private shapeOf(parts: ShapeParts): Shape {
    return new ModelShape(parts, this.kit.settings, this.kit.direct);
  }

  /** Returns the fields whose keys lie in `holder`. Those that describe the node are also added to `declared`. */
  private async compileFields(models: FieldModel[], around: Surroundings, holder: () => Shape): Promise<Field[]> {
    const { lossless } = this.kit.settings;
    const keyed: Field[] = [];
    for (const model of models) {
      // `_id` is in the IRI, and is stated as well only if the model maps it.
      if (around.isTop && model.key === '_id' && (lossless || !model.iri || model.iri === '@id')) continue;
      if (model.isRead) {
        // Where unmapped fields are kept, one that is read only in part is among them.
        if (!model.fields || this.kit.settings.unmapped !== 'keep') keyed.push(this.readField(model));
        continue;
      }
      if (model.iri === '@nest' && !lossless) {
        const inside = { ...around, nest: [...around.nest, model.key], isTop: false };
        const nested = await this.compileFields(model.fields ?? [], inside, () => inner);
        const inner: Shape = this.shapeOf({ keyed: nested, declared: [] });
        keyed.push(defineField(model.key, DECLARED, { role: 'nest', inner: model.fields ? () => inner : holder }));
        continue;
      }
      const under = lossless || typeof model.term['@nest'] !== 'string' ? undefined : model.term['@nest'];
      if (under !== undefined && !models.some(({ key }) => key === under))
        keyed.push(defineField(under, DECLARED, { role: 'nest', inner: holder }));
      const nest = under === undefined ? around.nest : [...around.nest, under];
      const field = await this.compileField(model, { ...around, nest }).catch((error) => {
        throw error instanceof BadValue ? new UsageError(`${model.place}: ${error.message}`) : error;
      });
      keyed.push(around.isTop && isAliasField(field) ? { ...field, holdsAliases: true } : field);
      around.declared.push(keyed[keyed.length - 1]);
    }
    return keyed;
  }

  private readField({ key, fields }: FieldModel): Field {
    const inner = fields
      ? this.shapeOf({ keyed: fields.map((field) => this.readField(field)), declared: [] })
      : this.kit.direct;
    return defineField(key, DECLARED, { role: 'read', inner: () => inner });
  }

  private async compileField(model: FieldModel, { declared, nest, scoped, recursive }: Surroundings): Promise<Field> {
    const { schema, view, lossless } = this.kit.settings;
    const { context, ...term } = await this.terms.read(model, scoped);
    const internal = schema + encodeName(model.key);
    const iri =
      model.iri ?? scoped?.terms.get(model.key)?.['@id'] ?? (scoped?.vocab && scoped.vocab + encodeName(model.key));
    const resolver = context ? new ContextResolver(context) : ABSOLUTE;
    const ref = model.ref === undefined ? undefined : this.classes.get(model.ref);
    const classes = model.classes.map((type) => new Iri(type));
    const inner = recursive?.get(model.repeats ?? '') ?? (await this.innerShape(model, context, recursive));
    const path = model.stored ? pathOf(model.stored) : [...nest, model.key];
    const common = { model, ref, classes, resolver, nest, inner, path };

    if (lossless) {
      // Each key needs predicates of its own, and none that would make the node look like a list or give it a class.
      const usable = (candidate: string): boolean =>
        !declared.some(({ accepts }) => accepts.includes(candidate)) &&
        !new RegExp(`^${RDF}(type|first|rest|_\\d+)$`).test(candidate);
      const own = { ...model, iri: iri?.startsWith('@') || model.isReverse ? undefined : iri };
      const accepts = viewIris(own, internal, 'all').filter(usable);
      if (accepts.length === 0) accepts.push(SPARE_FIELD + encodeName(model.key));
      const written = viewIris(own, internal, view.propertyIris).filter(usable);
      return defineField(model.key, EXACT, {
        ...common,
        predicates: (written.length > 0 ? written : accepts.slice(0, 1)).map((predicate) => new Iri(predicate)),
        accepts,
        coercion: term.coercion === '@id' || term.coercion === '@vocab' ? term.coercion : undefined,
        type: model.type === 'IRI' ? 'IRI' : undefined,
      });
    }
    const rules = Object.keys(model.rules).length > 0 ? model.rules : undefined;
    if (iri === '@id' || iri === NO_IRI)
      return defineField(model.key, DECLARED, { ...common, role: iri === '@id' ? 'id' : 'ignored', rules });

    const described = { ...model, iri: iri === '@type' ? RDF_TYPE : iri };
    const all = viewIris(described, internal, 'all');
    const isFree = model.type === 'Mixed' && model.depth === 0 && !ref;
    const isDirect =
      isFree &&
      model.format === undefined &&
      Object.keys(model.term).every((key) => key === '@nest') &&
      !model.isReverse &&
      described.iri !== RDF_TYPE;
    const holdsTypes = described.iri === RDF_TYPE && model.type !== 'Object' && !ref;
    const isOrdered =
      !model.isReverse && !holdsTypes && !ref && (model.depth > 1 || (model.depth > 0 && isNumeric(model.type)));
    const coercion = holdsTypes ? '@vocab' : term.coercion;
    // A map is an object, whatever it holds.
    const type = term.map && model.type === 'Object' && !model.fields ? undefined : model.type;
    return defineField(model.key, isDirect ? EXACT : DECLARED, {
      ...common,
      ...term,
      coercion,
      codec:
        isDirect && coercion !== '@json'
          ? DIRECT_CODEC
          : codecOf(ref ? ref.template.keyType : type, { ...term, coercion }),
      ...spelledAs(model, { coercion }),
      resolver: holdsTypes && !context ? await this.terms.typeResolver() : resolver,
      container:
        term.container ?? (holdsTypes || model.isReverse ? 'set' : isOrdered && !view.arrays ? 'list' : undefined),
      predicates: viewIris(described, internal, holdsTypes ? 'mapped' : view.propertyIris).map(
        (predicate) => new Iri(predicate),
      ),
      accepts: model.isReverse ? all.map((predicate) => `^${predicate}`) : all,
      isReverse: model.isReverse,
      type,
      languages:
        model.languages ??
        (model.type === 'String' && term.language !== undefined && !term.map ? [term.language, ''] : undefined),
      isNull: model.stored ? undefined : nullTest(model.nulls),
      isDiscarded: model.stored?.value !== undefined && model.stored.value.keys.join() !== '#',
      claims: model.stored && this.claimsOf(model.stored),
      depth: model.depth || (term.container ? 1 : isFree || (term.map && model.type === 'Object') ? undefined : 0),
      rules,
    });
  }

  private claimsOf(stored: FieldModel): Field['claims'] {
    const { ref, refPath, values, template, value } = stored;
    const { api } = this.kit.settings;
    if (values) return (iri) => values.some(([, own]) => own === iri);
    const templates = (refPath?.classes ?? toArray(ref)).map((name) => this.classes.get(name)!.template);
    const { texts, keys, isRelative } = template ?? value ?? {};
    if (texts) {
      const anyText = keys!.map((name): TemplateKey => ({ name, source: 'value', up: 0, path: [] }));
      templates.push(new Template([(isRelative ? api : '') + texts[0], ...texts.slice(1)], anyText, true));
    }
    return templates.length > 0 ? (text) => templates.some((own) => own.matches(text)) : undefined;
  }

  private async innerShape(
    model: FieldModel,
    scoped: Context | undefined,
    outer: Surroundings['recursive'],
  ): Promise<() => Shape> {
    const { settings, direct } = this.kit;
    const inner = (): Shape => shape;
    const recursive = model.typeName === undefined ? outer : new Map([...(outer ?? []), [model.typeName, inner]]);
    const objectShape = async (models: FieldModel[], parts: Partial<ShapeParts>): Promise<Shape> => {
      const declared: Field[] = [];
      const named = model.isOpen ? models.filter(({ isRead }) => !isRead) : models;
      const keyed = await this.compileFields(named, { declared, nest: [], scoped, recursive }, () => own);
      const own: Shape = this.shapeOf({
        keyed,
        declared,
        isOpen: model.isOpen,
        impliedTypes: new Set(model.classes),
        ...parts,
      });
      return own;
    };
    let shape: Shape = direct;
    if (model.of)
      shape = new MapShape(await this.compileField(model.of, { declared: [], nest: [], scoped, recursive }), direct);
    else if (model.fields) {
      const variants: Shape[] = [];
      for (const { fields, classes } of model.variants ?? []) {
        const types = classes.map((iri) => new Iri(iri));
        variants.push(await objectShape(fields, { types, impliedTypes: new Set([...model.classes, ...classes]) }));
      }
      const template = model.template && compileTemplate(model.template, { fields: model.fields }, settings.api);
      shape = await objectShape(model.fields, { template, variants });
    } else if (scoped && !settings.lossless && definesTerms(model)) shape = new ContextShape(this.kit, scoped);
    return inner;
  }
}

function definesTerms({ term }: FieldModel): boolean {
  return toArray(term['@context']).some((part) => Object.keys(part ?? {}).some((key) => key !== '@base'));
}

/** Under `--lossless` a document is published as it is stored, so what would change its form does not apply. */
function withoutReshaping(model: ClassModel): ClassModel {
  const [key, ...more] = model.template?.keys ?? ['_id'];
  const isSimple = more.length === 0 && (/^[^+.#]+$/.test(key) || model.fields.some((field) => field.key === key));
  const refused = model.pipeline
    ? '@pipeline'
    : model.filters?.length && !model.parent
      ? '@where'
      : !isSimple && 'such an @iri';
  if (refused)
    throw new UsageError(
      `${model.place}: --lossless keeps every document as it is, which ${refused} does not. Leave one out.`,
    );
  const plain = (fields: FieldModel[]): FieldModel[] =>
    fields
      .filter(({ path, value }) => !path && !value)
      .map((field) => ({
        ...field,
        ...{ template: undefined, of: undefined, variants: undefined },
        ref: field.refPath || field.foreignField ? undefined : field.ref,
        fields: field.fields && plain(field.fields),
      }));
  return { ...model, fields: plain(model.fields) };
}

function isAliasField({ accepts, nest }: Field): boolean {
  return accepts.includes(OWL_SAME_AS) && nest.length === 0;
}
