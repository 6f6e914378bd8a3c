import { BadValue, UsageError } from '../../base/errors.js';
import { toArray } from '../../io/json.js';
import type { ClassModel, Described, FieldModel, Model, TemplateModel } from '../../model/model.js';
import type { Choice, Settings } from '../../model/settings.js';
import type { ActiveContext, JsonLdProcessor, TermDefinition } from '../../rdf/jsonld/context.js';
import { BUILT_IN_PREFIXES, OWL_SAME_AS, RDF, RDF_TYPE } from '../../rdf/vocabulary.js';
import { Iri } from '../../rdf/write/writer.js';
import { Template } from '../../values/ids.js';
import { encodeName } from '../../values/names.js';
import { SPARE_FIELD } from '../../values/terms.js';
import { isNumeric, type ScalarType } from '../../values/types.js';
import { ABSOLUTE, type DocumentClass, Field, type Resolver, type Shape } from '../shape.js';
import { type ContextKit, ContextShape } from './context.js';
import { ContextResolver } from './context-resolver.js';
import { ALIAS_KEY, type DirectShape } from './direct.js';
import { ModelShape } from './model-shape.js';
import { coercionOf, containerOf } from './term-definition.js';

export interface ModelClass extends DocumentClass {
  model: ClassModel;
  /** The IRIs by which `load` knows the class. */
  accepts: string[];
}

/** The IRIs that a view writes for a class or a property. */
export function viewIris(
  { iri, aliases }: Described,
  internal: string,
  view: Choice<'classIris'> = 'mapped',
): string[] {
  const mapped = iri ?? internal;
  if (view === 'all') return [...new Set([mapped, internal, ...aliases])];
  return view === 'internal' ? [internal] : view === 'same-as' && aliases.length > 0 ? aliases : [mapped];
}

function scalarType(field: FieldModel | undefined): ScalarType | undefined {
  return field && field.type !== 'Object' && field.type !== 'Mixed' && field.depth === 0 ? field.type : undefined;
}

function templateOf({ prefix, key, suffix }: TemplateModel, fields: FieldModel[]): Template {
  return new Template(prefix, key, suffix, scalarType(fields.find((field) => field.key === key)));
}

/** What a field's term definition comes to. */
interface Reading {
  definition?: TermDefinition | null;
  /** The context in which its values are read, if a scoped one applies. */
  active?: ActiveContext;
}

/** Compiles a model's classes into shapes. */
export class ModelCompiler {
  private readonly plans = new Map<string, ModelClass>();
  private root?: ActiveContext;

  constructor(
    private readonly model: Model,
    private readonly settings: Settings,
    private readonly direct: DirectShape,
    /** The JSON-LD processor is slow to load, and most models do without it. */
    private readonly kit: () => ContextKit,
  ) {}

  async compile(): Promise<ModelClass[]> {
    const { api, schema, view, lossless } = this.settings;
    for (const model of this.model.classes) {
      const internal = schema + encodeName(model.name);
      const accepts = viewIris(model, internal, 'all');
      const shape = new ModelShape(this.settings, this.direct);
      shape.types = [...new Set([...viewIris(model, internal, view.classIris), ...model.types])].map(
        (iri) => new Iri(iri),
      );
      shape.impliedTypes = new Set([...accepts, ...model.types]);
      const template = templateOf(
        model.template ?? { prefix: `${api}${encodeName(model.name.toLowerCase())}/`, key: '_id', suffix: '' },
        model.fields,
      );
      const twin = [...this.plans.values()].find(
        (other) => other.template.prefix === template.prefix && other.template.suffix === template.suffix,
      );
      if (twin)
        throw new UsageError(
          `${model.place}: its documents would get the same IRIs as those of ${twin.model.name}. Set @iri.`,
        );
      const id = model.fields.find((field) => field.key === '_id');
      this.plans.set(model.name, {
        name: model.collection ?? model.name,
        kind: 'class',
        shape,
        template,
        idType: id?.type,
        model,
        accepts,
      });
    }
    for (const plan of this.plans.values()) {
      const shape = plan.shape as ModelShape;
      await this.addFields(shape, shape, plan.model.fields, [], undefined, true);
      plan.aliasField = shape.declared.find((field) => field.accepts.includes(OWL_SAME_AS) && field.nest.length === 0);
      if (!plan.aliasField && !lossless && !shape.has(ALIAS_KEY)) {
        const properties = { predicates: [new Iri(OWL_SAME_AS)], accepts: [OWL_SAME_AS], container: 'set' as const };
        plan.aliasField = new Field(ALIAS_KEY, 'declared', {
          ...properties,
          type: 'IRI',
          depth: 1,
          inner: () => this.direct,
        });
        shape.addKey(plan.aliasField);
        shape.addTarget(plan.aliasField);
      }
      if (plan.aliasField) plan.aliasField.holdsAliases = true;
    }
    return [...this.plans.values()];
  }

  /** Adds fields whose keys lie in `holder` and whose statements are about the nodes of `owner`. */
  private async addFields(
    owner: ModelShape,
    holder: ModelShape,
    models: FieldModel[],
    nest: string[],
    scoped?: ActiveContext,
    isTop = false,
  ): Promise<void> {
    const { lossless } = this.settings;
    for (const model of models) {
      // `_id` is in the IRI, and is stated as well only if the model maps it.
      if (isTop && model.key === '_id' && (lossless || !model.iri || model.iri === '@id')) continue;
      if (model.iri === '@nest' && !lossless) {
        const inner = new ModelShape(this.settings, this.direct);
        await this.addFields(owner, inner, model.fields ?? [], [...nest, model.key], scoped);
        holder.addKey(new Field(model.key, 'declared', { role: 'nest', inner: () => (model.fields ? inner : holder) }));
        continue;
      }
      const field = await this.compileField(model, owner, scoped).catch((error) => {
        throw error instanceof BadValue ? new UsageError(`${model.place}: ${error.message}`) : error;
      });
      const under = lossless ? undefined : (model.term['@nest'] as string | undefined);
      if (under !== undefined && !models.some(({ key }) => key === under))
        holder.addKey(new Field(under, 'declared', { role: 'nest', inner: () => holder }));
      field.nest = under === undefined ? nest : [...nest, under];
      holder.addKey(field);
      owner.addTarget(field);
    }
  }

  private async compileField(model: FieldModel, owner: ModelShape, scoped: ActiveContext | undefined): Promise<Field> {
    const { schema, view, lossless } = this.settings;
    const { definition, active } = await this.read(model, scoped);
    const internal = schema + encodeName(model.key);
    const iri =
      model.iri ??
      scoped?.mappings.get(model.key)?.['@id'] ??
      (scoped?.['@vocab'] && scoped['@vocab'] + encodeName(model.key));
    const resolver: Resolver = active ? new ContextResolver(this.kit().processor, active) : ABSOLUTE;
    const ref = model.ref === undefined ? undefined : this.plans.get(model.ref);
    const classes = model.classes.map((type) => new Iri(type));
    const inner = await this.innerShape(model, classes, active);
    const coercion = definition ? coercionOf(definition, active ?? this.root!) : {};
    const common = { model, ref, classes, resolver, inner: () => inner };
    const isKeyword = iri?.startsWith('@') ?? false;

    if (lossless) {
      // Each key needs predicates of its own, and none that would make the node look like a list or give it a class.
      const usable = (candidate: string): boolean =>
        !owner.takes(candidate) && !new RegExp(`^${RDF}(type|first|rest|_\\d+)$`).test(candidate);
      const own = { ...model, iri: isKeyword || model.isReverse ? undefined : iri };
      const accepts = viewIris(own, internal, 'all').filter(usable);
      if (accepts.length === 0) accepts.push(SPARE_FIELD + encodeName(model.key));
      const written = viewIris(own, internal, view.propertyIris).filter(usable);
      const predicates = (written.length > 0 ? written : accepts.slice(0, 1)).map((predicate) => new Iri(predicate));
      const links = coercion.coercion === '@id' || coercion.coercion === '@vocab' ? coercion.coercion : undefined;
      return new Field(model.key, 'exact', {
        ...common,
        predicates,
        accepts,
        coercion: links,
        type: model.type === 'IRI' ? 'IRI' : undefined,
      });
    }
    const rules = Object.keys(model.rules).length > 0 ? model.rules : undefined;
    if (iri === '@id' || iri === '@none')
      return new Field(model.key, 'declared', { ...common, role: iri === '@id' ? 'id' : 'ignored', rules });

    const described = { ...model, iri: iri === '@type' ? RDF_TYPE : iri };
    const all = viewIris(described, internal, 'all');
    const arrangement = containerOf(definition);
    const isFree = model.type === 'Mixed' && model.depth === 0 && !ref;
    const isDirect =
      isFree &&
      Object.keys(model.term).every((key) => key === '@nest') &&
      !model.isReverse &&
      described.iri !== RDF_TYPE;
    const holdsTypes = described.iri === RDF_TYPE && model.type !== 'Object' && !ref;
    const isOrdered =
      !model.isReverse && !holdsTypes && !ref && (model.depth > 1 || (model.depth > 0 && isNumeric(model.type)));
    return new Field(model.key, isDirect ? 'exact' : 'declared', {
      ...common,
      ...arrangement,
      ...coercion,
      ...(holdsTypes && { coercion: '@vocab', resolver: active ? resolver : await this.typeScope() }),
      container:
        arrangement.container ??
        (holdsTypes || model.isReverse ? 'set' : isOrdered && !view.arrays ? 'list' : undefined),
      predicates: viewIris(described, internal, holdsTypes ? 'mapped' : view.propertyIris).map(
        (predicate) => new Iri(predicate),
      ),
      accepts: model.isReverse ? all.map((predicate) => `^${predicate}`) : all,
      isReverse: model.isReverse,
      // A map is an object, whatever it holds.
      type: arrangement.map && model.type === 'Object' && !model.fields ? undefined : model.type,
      depth:
        model.depth ||
        (arrangement.container ? 1 : isFree || (arrangement.map && model.type === 'Object') ? undefined : 0),
      rules,
    });
  }

  private async innerShape(model: FieldModel, classes: Iri[], active: ActiveContext | undefined): Promise<Shape> {
    if (!model.fields) {
      const definesTerms =
        active &&
        toArray(model.term['@context']).some((part) => Object.keys(part ?? {}).some((key) => key !== '@base'));
      return definesTerms && !this.settings.lossless ? new ContextShape(this.kit(), active) : this.direct;
    }
    const shape = new ModelShape(this.settings, this.direct);
    shape.impliedTypes = new Set(classes.map(({ iri }) => iri));
    if (model.template && !this.settings.lossless) shape.template = templateOf(model.template, model.fields);
    await this.addFields(shape, shape, model.fields, [], active);
    return shape;
  }

  /** Has the JSON-LD processor check a term definition, under a name that is sure to be a valid term. */
  private async read(model: FieldModel, scoped: ActiveContext | undefined): Promise<Reading> {
    const inherited = scoped?.mappings.get(model.key);
    if (Object.keys(model.term).length === 0 && !scoped) return {};
    const { processor } = this.kit();
    const outer = scoped ?? (await this.rootContext(processor));
    const term = { [model.isReverse ? '@reverse' : '@id']: 'urn:mjld:term', ...model.term };
    const own = (await processor.process(outer, { term })).mappings.get('term')!;
    if (own['@container']?.includes('@graph'))
      throw new BadValue('a model has no @graph containers. Use --context for these documents.');
    const definition = { ...inherited, ...own };
    if (definition['@index'] !== undefined)
      throw new BadValue('a model has no maps that are indexed by a property. Use --context for these documents.');
    const context = definition['@context'];
    return {
      definition,
      active: context === undefined ? scoped : await processor.process(outer, context, { overrideProtected: true }),
    };
  }

  /** The model's prefixes, for scoped contexts to use. */
  private async rootContext(processor: JsonLdProcessor): Promise<ActiveContext> {
    const prefixes = Object.entries({ ...BUILT_IN_PREFIXES, ...this.model.prefixes });
    const context = Object.fromEntries(prefixes.map(([prefix, iri]) => [prefix, { '@id': iri, '@prefix': true }]));
    return (this.root ??= await processor.process(processor.initialContext(), { ...context, '@base': null }));
  }

  /** Classes in the data are written with the model's prefixes, or by name under its own namespace. */
  private async typeScope(): Promise<Resolver> {
    const { processor } = this.kit();
    return new ContextResolver(
      processor,
      await processor.process(await this.rootContext(processor), { '@vocab': this.settings.schema }),
    );
  }
}
