import { toArray } from '../../base/collections.js';
import { UsageError } from '../../base/errors.js';
import {
  cutOf,
  givesIris,
  isJsonLdMap,
  isReshaped,
  joinsOf,
  linkOf,
  takesAnyCount,
  type Definition,
  type ObjectRule,
} from '../rules/definition.js';
import { otherArgsOf } from '../rules/expr.js';
import { linkStep } from './link-step.js';
import { ObjectStep, variantStep } from './object-step.js';
import type { Step } from './step.js';
import {
  AS_IT_IS,
  asLinks,
  asSeveral,
  chain,
  conversionStep,
  cutStep,
  eachEntry,
  eachItem,
  languageStep,
  propertyStep,
  readsPrivate,
  skippingMisfits,
  withoutRepeatedKeys,
} from './value-steps.js';

/** Compiles a class to the step that reshapes its documents. Returns undefined if they are published as they are stored. */
export function documentStep(object: ObjectRule): ObjectStep | undefined {
  if (!object.isNamedByStep && !object.fields.some(isReshaped)) return undefined;
  const id = object.fields.find(({ key }) => key === '_id');
  if (id && isReshaped(id))
    throw new UsageError(`${id.place}: _id stays as it is. Publish it under another key, with '@path': _id.`);
  // The plan has chosen the class by its filters already.
  return new StepCompiler().objectStep({ ...object, filters: [] }, '', true);
}

class StepCompiler {
  /** The steps of embedded objects, which a type that holds itself needs again. */
  private readonly embedded = new Map<ObjectRule, Step>();

  objectStep(object: ObjectRule, name: string, isDocument = false): ObjectStep {
    for (const filter of object.filters) filter.demandLocal('on an embedded object');
    const members = object.fields.filter(isReshaped).map((definition) => {
      if (definition.term['@nest'] !== undefined)
        throw new UsageError(
          `${definition.place}: this field is reshaped, so say where it lies with @path, not @nest.`,
        );
      const step =
        definition.isConverted || (definition.isNull && definition.path?.length)
          ? this.fieldStep(definition)
          : undefined;
      return { definition, step, joins: joinsOf([definition]).length > 0 };
    });
    return new ObjectStep(object, members, name, isDocument);
  }

  /** The step for all that a converted field holds: its arrays, its map, and each value in them. */
  private fieldStep(field: Definition): Step {
    const { name, each, language, place } = field;
    if (each) return eachItem(each.isConverted ? eachEntry(this.fieldStep(each)) : AS_IT_IS, name);
    const itemSteps =
      field.object && field.isConverted ? [this.embeddedStep(field, field.object)] : conversionSteps(field);
    if (itemSteps.length === 0 && field.isNull && field.path) itemSteps.push(AS_IT_IS);
    if (language && (field.conversions.some(givesIris) || field.object || isJsonLdMap(field)))
      throw new UsageError(
        `${place}: a language template is for plain text, with no map, @iri or reference. Remove one.`,
      );
    const steps = itemSteps.length === 0 ? [] : [inArrays(field, itemSteps)];
    if (language) steps.push(languageStep(language, name));
    if (field.property) steps.push(propertyStep(field.property, name));
    return isJsonLdMap(field) ? eachEntry(steps[0]) : steps.reduce(chain);
  }

  private embeddedStep({ name, repeats }: Definition, object: ObjectRule): Step {
    if (repeats !== undefined) return deferred(() => this.embedded.get(object)!);
    const base = this.objectStep(object, name);
    const variants = object.variants.map((variant) => this.objectStep(variant.object, name));
    const step = variants.length > 0 ? variantStep(object, base, variants) : base;
    this.embedded.set(object, step);
    return step;
  }
}

function conversionSteps(field: Definition): Step[] {
  const { conversions, name } = field;
  const first = conversions.find((conversion) => conversion !== cutOf(field));
  return conversions.flatMap((conversion) => {
    if (conversion.op === 'link') return conversion.isDirect ? [] : [linkStep(conversion, name, readsPrivate(field))];
    if (conversion.op === 'call' && conversion.fn.join) return [cutStep(conversion)];
    return [conversionStep(conversion, field, conversion === first)];
  });
}

/** Applies some steps to each value of a field, and gives a single value the array that its several results need. */
function inArrays(field: Definition, itemSteps: Step[]): Step {
  const { name, depth, isNull, term } = field;
  const lenient = field.intake?.skipsMisfits && !field.object;
  const step = itemSteps
    .map((itemStep) => eachItem(lenient ? skippingMisfits(itemStep, name) : itemStep, name, isNull))
    .reduce(chain);
  const [cut, link] = [cutOf(field), linkOf(field)];
  if (depth === 0 && cut)
    return chain(
      asSeveral(name, (parts) => cut.fn.join?.(parts, otherArgsOf(cut))),
      step,
    );
  if (takesAnyCount(field) && depth === 0) return link ? withoutRepeatedKeys(step) : step;
  if (depth === 0 && link?.targets.some(({ join }) => join)) return asLinks(name, step);
  const isSetOfJoins = depth === 1 && link?.foreignField && !toArray(term['@container']).includes('@list');
  return isSetOfJoins ? withoutRepeatedKeys(step) : step;
}

/** The step of an enclosing object does not exist yet while the steps inside it are made. */
function deferred(step: () => Step): Step {
  return {
    publish: (value, scope) => step().publish(value, scope),
    restore: (value, spot) => step().restore(value, spot),
  };
}
