import { BadValue, UsageError } from '../../base/errors.js';
import { toArray } from '../../io/json.js';
import type { ClassModel, Described, FieldModel, Model, TemplateModel } from '../../model/model.js';
import type { Choice } from '../../model/settings.js';
import type { Context } from '../../rdf/jsonld/context.js';
import { OWL_SAME_AS, RDF, RDF_TYPE } from '../../rdf/vocabulary.js';
import { Iri } from '../../rdf/write/writer.js';
import { Template } from '../../values/ids.js';
import { encodeName } from '../../values/names.js';
import { SPARE_FIELD } from '../../values/terms.js';
import { isNumeric, isScalar, type DeclaredType, type ScalarType } from '../../values/types.js';
import { isOrdinaryIri } from '../../values/value-objects.js';
import { CastCodec } from '../codecs/cast.js';
import type { Codec } from '../codecs/codec.js';
import { CoercedCodec, type Coercion } from '../codecs/coerced.js';
import { DIRECT_CODEC } from '../codecs/direct.js';
import { JSON_CODEC } from '../codecs/json.js';
import { declaredIdentity } from '../identity.js';
import { ABSOLUTE, ALIAS_KEY, defineField, type DocumentClass, type Field, type Shape } from '../shape.js';
import { DECLARED, EXACT } from '../traits.js';
import { ContextResolver } from './context-resolver.js';
import { ContextShape, type ShapeKit } from './context.js';
import { ModelShape, type ShapeParts } from './model-shape.js';
import { ModelTerms } from './model-terms.js';

export interface ModelClass extends DocumentClass {
  readonly model: ClassModel;
  /** The IRIs by which `load` knows the class. */
  readonly accepts: string[];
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
  return field && isScalar(field.type) && field.depth === 0 ? field.type : undefined;
}

function templateOf({ prefix, key, suffix }: TemplateModel, fields: FieldModel[]): Template {
  return new Template(prefix, key, suffix, scalarType(fields.find((field) => field.key === key)));
}

function codecOf(type: DeclaredType | undefined, term: Coercion): Codec {
  if (term.coercion === '@json') return JSON_CODEC;
  return isScalar(type) ? new CastCodec(type, term) : new CoercedCodec(term);
}

/** Where in a class some fields lie. */
interface Surroundings {
  /** The fields so far of the node that they describe. */
  declared: Field[];
  nest: string[];
  scoped?: Context;
  isTop?: boolean;
}

/** Compiles a model's classes into shapes. */
export class ModelCompiler {
  /** Classes refer to each other, so each is here before its shape is. */
  private readonly classes = new Map<string, { -readonly [Key in keyof ModelClass]: ModelClass[Key] }>();
  private readonly terms: ModelTerms;

  constructor(
    private readonly model: Model,
    private readonly kit: ShapeKit,
  ) {
    this.terms = new ModelTerms(model, kit.settings);
  }

  async compile(): Promise<ModelClass[]> {
    for (const model of this.model.classes) this.classes.set(model.name, this.nameClass(model));
    for (const compiled of this.classes.values()) {
      compiled.shape = await this.classShape(compiled);
      compiled.idField = compiled.shape.idField;
      compiled.aliasField = compiled.shape.declared.find(isAliasField);
    }
    return [...this.classes.values()];
  }

  private nameClass(model: ClassModel): ModelClass {
    const { api, schema, lossless, genid } = this.kit.settings;
    const template = templateOf(
      model.template ?? { prefix: `${api}${encodeName(model.name.toLowerCase())}/`, key: '_id', suffix: '' },
      model.fields,
    );
    const rival = [...this.classes.values()].find(
      (other) => other.template.prefix === template.prefix && other.template.suffix === template.suffix,
    );
    if (rival)
      throw new UsageError(
        `${model.place}: its documents would get the same IRIs as those of ${rival.model.name}. Set @iri.`,
      );
    const name = model.collection ?? model.name;
    const idType = model.fields.find((field) => field.key === '_id')?.type;
    const comesBack = (iri: string): boolean =>
      isOrdinaryIri(iri, genid) && [...this.classes.values()].every((other) => !other.template.segmentOf(iri));
    return {
      name,
      model,
      template,
      identity: declaredIdentity(name, template, idType, lossless ? comesBack : undefined),
      accepts: viewIris(model, schema + encodeName(model.name), 'all'),
      shape: this.kit.direct,
      isDeclared: true,
    };
  }

  private async classShape({ model, accepts }: ModelClass): Promise<Shape> {
    const { settings, direct } = this.kit;
    const declared: Field[] = [];
    const keyed = await this.compileFields(model.fields, { declared, nest: [], isTop: true }, () => shape);
    if (!settings.lossless && !declared.some(isAliasField) && !keyed.some(({ key }) => key === ALIAS_KEY)) {
      const aliases: Field = { ...direct.aliasField, container: 'set' };
      keyed.push(aliases);
      declared.push(aliases);
    }
    const own = viewIris(model, settings.schema + encodeName(model.name), settings.view.classIris);
    const types = [...new Set([...own, ...model.types])].map((iri) => new Iri(iri));
    const shape: Shape = this.shapeOf({ keyed, declared, types, impliedTypes: new Set([...accepts, ...model.types]) });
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

  private async compileField(model: FieldModel, { declared, nest, scoped }: Surroundings): Promise<Field> {
    const { schema, view, lossless } = this.kit.settings;
    const { context, ...term } = await this.terms.read(model, scoped);
    const internal = schema + encodeName(model.key);
    const iri =
      model.iri ?? scoped?.terms.get(model.key)?.['@id'] ?? (scoped?.vocab && scoped.vocab + encodeName(model.key));
    const resolver = context ? new ContextResolver(context) : ABSOLUTE;
    const ref = model.ref === undefined ? undefined : this.classes.get(model.ref);
    const classes = model.classes.map((type) => new Iri(type));
    const inner = await this.innerShape(model, context);
    const common = { model, ref, classes, resolver, nest, inner: () => inner };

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
    if (iri === '@id' || iri === '@none')
      return defineField(model.key, DECLARED, { ...common, role: iri === '@id' ? 'id' : 'ignored', rules });

    const described = { ...model, iri: iri === '@type' ? RDF_TYPE : iri };
    const all = viewIris(described, internal, 'all');
    const isFree = model.type === 'Mixed' && model.depth === 0 && !ref;
    const isDirect =
      isFree &&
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
      resolver: holdsTypes && !context ? await this.terms.typeResolver() : resolver,
      container:
        term.container ?? (holdsTypes || model.isReverse ? 'set' : isOrdered && !view.arrays ? 'list' : undefined),
      predicates: viewIris(described, internal, holdsTypes ? 'mapped' : view.propertyIris).map(
        (predicate) => new Iri(predicate),
      ),
      accepts: model.isReverse ? all.map((predicate) => `^${predicate}`) : all,
      isReverse: model.isReverse,
      type,
      depth: model.depth || (term.container ? 1 : isFree || (term.map && model.type === 'Object') ? undefined : 0),
      rules,
    });
  }

  private async innerShape(model: FieldModel, scoped: Context | undefined): Promise<Shape> {
    const { settings, direct } = this.kit;
    if (!model.fields) {
      const definesTerms =
        scoped &&
        toArray(model.term['@context']).some((part) => Object.keys(part ?? {}).some((key) => key !== '@base'));
      return definesTerms && !settings.lossless ? new ContextShape(this.kit, scoped) : direct;
    }
    const declared: Field[] = [];
    const keyed = await this.compileFields(model.fields, { declared, nest: [], scoped }, () => shape);
    const template = model.template && !settings.lossless ? templateOf(model.template, model.fields) : undefined;
    const shape: Shape = this.shapeOf({ keyed, declared, template, impliedTypes: new Set(model.classes) });
    return shape;
  }
}

function isAliasField({ accepts, nest }: Field): boolean {
  return accepts.includes(OWL_SAME_AS) && nest.length === 0;
}
