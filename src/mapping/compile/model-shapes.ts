import { toArray } from '../../base/collections.js';
import { BadValue, UsageError } from '../../base/errors.js';
import { NO_IRI, type ClassModel } from '../../model/model.js';
import type { ViewOptions } from '../../model/settings.js';
import type { Context } from '../../rdf/jsonld/context.js';
import { OWL_SAME_AS, RDF_TYPE } from '../../rdf/vocabulary.js';
import { Iri } from '../../rdf/write/writer.js';
import { encodeName } from '../../values/names.js';
import { isIgnored, isReshaped, linkOf, type Definition, type Form, type ObjectRule } from '../rules/definition.js';
import { viewIris } from '../rules/results.js';
import { ABSOLUTE, ALIAS_KEY, defineField, type Field, type ModelClass, type Shape } from '../shape.js';
import { DECLARED } from '../traits.js';
import { ContextShape, type ShapeKit } from './context.js';
import { ContextResolver } from './context-resolver.js';
import { MapShape, ModelShape, type ShapeParts } from './declared-shape.js';
import { holdsClasses, losslessField, valueField, type FieldParts } from './model-field.js';
import { ModelTerms } from './model-terms.js';
import { idDefinition } from './published-form.js';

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

/** Compiles the published form of definitions to the shapes and fields that the mapper and the assembler run. */
export class ShapeCompiler {
  private readonly terms: ModelTerms;

  constructor(
    prefixes: Record<string, string>,
    private readonly kit: ShapeKit,
    private readonly classNamed: (name: string) => ModelClass,
  ) {
    this.terms = new ModelTerms(prefixes, kit.settings);
  }

  /** `line` is the class, and then those that it extends. */
  async classShape(object: ObjectRule, line: ClassModel[]): Promise<Shape> {
    const { settings, direct } = this.kit;
    const declared: Field[] = [];
    const keyed = await this.fieldsOf(object, { declared, nest: [], isTop: true }, () => shape);
    if (!settings.lossless && !declared.some(isAliasField) && !keyed.some(({ key }) => key === ALIAS_KEY)) {
      const aliases: Field = { ...direct.aliasField, container: 'set' };
      keyed.push(aliases);
      declared.push(aliases);
    }
    const irisIn = (view: ViewOptions['classIris']): Set<string> =>
      new Set(
        line.flatMap((each) => [...viewIris(each, settings.schema + encodeName(each.name), view), ...each.types]),
      );
    const types = [...irisIn(settings.view.classIris)].map((iri) => new Iri(iri));
    const shape: Shape = this.shapeOf({ keyed, declared, types, impliedTypes: irisIn('all') });
    return shape;
  }

  private shapeOf(parts: ShapeParts): Shape {
    return new ModelShape(parts, this.kit.settings, this.kit.direct);
  }

  /** Returns the fields whose keys lie in `holder`. Those that describe the node are also added to `declared`. */
  private async fieldsOf(object: ObjectRule, around: Surroundings, holder: () => Shape): Promise<Field[]> {
    const { lossless } = this.kit.settings;
    const keyed: Field[] = [];
    for (const definition of object.fields) {
      const { key, iri, term, place } = definition;
      // `_id` is in the IRI, and is stated as well only if the model maps it.
      if (around.isTop && key === '_id' && (lossless || !iri || iri === '@id')) continue;
      if (iri === '@nest' && !lossless) {
        keyed.push(await this.nestField(definition, around, holder));
        continue;
      }
      const under = lossless || typeof term['@nest'] !== 'string' ? undefined : term['@nest'];
      if (under !== undefined && !object.fields.some((other) => other.key === under))
        keyed.push(defineField(under, DECLARED, { role: 'nest', inner: holder }));
      const nest = under === undefined ? around.nest : [...around.nest, under];
      const compiled = await this.field(definition, { ...around, nest }).catch((error) => {
        throw error instanceof BadValue ? new UsageError(`${place}: ${error.message}`) : error;
      });
      const field = around.isTop && isAliasField(compiled) ? { ...compiled, holdsAliases: true } : compiled;
      keyed.push(field);
      around.declared.push(field);
    }
    if (object.isOpen) return keyed;
    const reads = object.reads.filter(([key]) => !(around.isTop && key === '_id'));
    // Under `--unmapped keep`, an object of which only a part is read is published whole.
    const isHidden = (field: Field): boolean =>
      field.inner() === this.kit.direct || this.kit.settings.unmapped !== 'keep';
    return [...keyed, ...this.readFields(reads, object.fields).filter(isHidden)];
  }

  private async nestField({ key, object }: Definition, around: Surroundings, holder: () => Shape): Promise<Field> {
    const inside = { ...around, nest: [...around.nest, key], isTop: false };
    const inner: Shape | undefined =
      object && this.shapeOf({ keyed: await this.fieldsOf(object, inside, () => inner!), declared: [] });
    return defineField(key, DECLARED, { role: 'nest', inner: inner ? () => inner : holder });
  }

  /** Fields for the paths that are read but not published, so that they do not count as unmapped. */
  private readFields(reads: string[][], declared: Definition[]): Field[] {
    return [...new Set(reads.map(([key]) => key))].flatMap((key) => {
      const definition = declared.find((field) => field.key === key);
      if (definition && !isIgnored(definition)) return [];
      const below = reads.filter(([first]) => first === key).map((read) => read.slice(1));
      const isWhole = definition !== undefined || below.some((read) => read.length === 0);
      const inner = isWhole ? this.kit.direct : this.shapeOf({ keyed: this.readFields(below, []), declared: [] });
      return defineField(key, DECLARED, { role: 'read', inner: () => inner });
    });
  }

  private async field(definition: Definition, around: Surroundings): Promise<Field> {
    const { key, published, repeats = '' } = definition;
    const { nest, scoped, recursive } = around;
    const { lossless } = this.kit.settings;
    const { context, ...term } = await this.terms.read(definition, scoped);
    const iri = definition.iri ?? scoped?.terms.get(key)?.['@id'] ?? (scoped?.vocab && scoped.vocab + encodeName(key));
    const link = linkOf(definition);
    const parts: FieldParts = {
      definition,
      ref: link?.isDirect ? this.classNamed(link.targets[0].className) : undefined,
      classes: definition.classes.map((type) => new Iri(type)),
      resolver: context ? new ContextResolver(context) : ABSOLUTE,
      nest,
      rules: Object.keys(published.rules).length > 0 && !lossless ? published.rules : undefined,
      inner: recursive?.get(repeats) ?? (await this.innerShape(definition, context, recursive)),
      path: isReshaped(definition) && !lossless ? definition.path : [...nest, key],
    };
    if (lossless) return losslessField(parts, iri, term, around.declared, this.kit.settings);
    if (iri === '@id' || iri === NO_IRI)
      return defineField(key, DECLARED, { ...parts, role: iri === '@id' ? 'id' : 'ignored' });
    const field = valueField(parts, iri === '@type' ? RDF_TYPE : iri, term, this.kit.settings);
    // The values of a field of classes are read with the model's prefixes, unless it has a context of its own.
    return holdsClasses(parts, field.accepts[0]) && !context
      ? { ...field, resolver: await this.terms.typeResolver() }
      : field;
  }

  private async innerShape(
    definition: Definition,
    scoped: Context | undefined,
    outer: Surroundings['recursive'],
  ): Promise<() => Shape> {
    const { settings, direct } = this.kit;
    const { typeName, each, published, classes, isConverted, place } = definition;
    const { object } = published;
    const inner = (): Shape => shape;
    const recursive = typeName === undefined ? outer : new Map([...(outer ?? []), [typeName, inner]]);
    const objectShape = async (rule: ObjectRule, parts: Partial<ShapeParts>): Promise<Shape> => {
      // A step puts the IRI that it has made into the object.
      const needsId = isConverted && rule.template && !rule.fields.some(({ iri }) => iri === '@id');
      const fields = needsId ? [...rule.fields, idDefinition(place)] : rule.fields;
      const declared: Field[] = [];
      const keyed = await this.fieldsOf({ ...rule, fields }, { declared, nest: [], scoped, recursive }, () => made);
      const made: Shape = this.shapeOf({ keyed, declared, isOpen: rule.isOpen, ...parts });
      return made;
    };
    let shape: Shape = direct;
    if (each) shape = new MapShape(await this.field(each, { declared: [], nest: [], scoped, recursive }), direct);
    else if (object) {
      const variants: Shape[] = [];
      for (const variant of object.variants) {
        const types = variant.classes.map((iri) => new Iri(iri));
        const impliedTypes = new Set([...classes, ...variant.classes]);
        variants.push(await objectShape(variant.object, { types, impliedTypes }));
      }
      const template = isConverted ? undefined : object.template;
      shape = await objectShape(object, { template, variants, impliedTypes: new Set(classes) });
    } else if (scoped && !settings.lossless && definesTerms(published)) shape = new ContextShape(this.kit, scoped);
    return inner;
  }
}

function definesTerms({ term }: Form): boolean {
  return toArray(term['@context']).some((part) => Object.keys(part ?? {}).some((key) => key !== '@base'));
}

export function isAliasField({ accepts, nest }: Field): boolean {
  return accepts.includes(OWL_SAME_AS) && nest.length === 0;
}
