import { toArray } from '../../base/collections.js';
import { BadValue, excerpt, quote, unlessBad } from '../../base/errors.js';
import { compareText } from '../../base/order.js';
import { toValue } from '../../bson/literal.js';
import { elementsOf, fieldOf, holdsFields, isNumberType, numberOf, stringAt, T, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { arrayValue } from '../../bson/write.js';
import { isValidIri } from '../../rdf/iri.js';
import { Misfit } from '../../values/functions/misfit.js';
import { storedGeometry } from '../../values/geometry.js';
import { fitTest } from '../../values/types.js';
import { checkRules } from '../rules/check-rules.js';
import { givesIris, LABEL_KEY, NODE_KEY, type Conversion, type Definition } from '../rules/definition.js';
import { evaluate, fillTemplate, hasEmptyKey, type Scope } from '../rules/evaluate.js';
import { otherArgsOf, type Call, type NullTest } from '../rules/expr.js';
import { keysReadBy, type Filled, type Template } from '../rules/template.js';
import { restoreKeys } from './restore-keys.js';
import type { PublishingScope, Spot, Step } from './step.js';

function isEmpty({ bytes }: Value): boolean {
  return bytes.length === 5;
}

/** Applies a step to each value in a field's arrays. One value may give none, or several. */
export function eachItem(step: Step, name: string, isNull?: NullTest): Step {
  const publish = (value: Value, scope: PublishingScope): unknown => {
    if (value.type === T.null) return value;
    if (value.type !== T.array)
      return isNull?.(value.bytes, value.type, 0) ? void scope.run.count('null', name) : step.publish(value, scope);
    const items = elementsOf(value.bytes).flatMap((item, index) => {
      const published = publish(item, { ...scope, position: index + 1 });
      if (published === undefined) return [];
      return item.type === T.array ? [published] : published;
    });
    return items.length === 0 && !isEmpty(value) ? undefined : items;
  };
  const restore = (value: Value, spot: Spot): unknown => {
    if (value.type !== T.array) return value.type === T.null ? value : step.restore(value, spot);
    const items = elementsOf(value.bytes)
      .map((element) => {
        const item: Spot['item'] = {};
        return { item, value: restore(element, { ...spot, item }) };
      })
      .filter((restored) => restored.value !== undefined);
    const array = items.map((restored) => restored.value);
    const placeOf = ({ item: { position } }: (typeof items)[number]): number =>
      position && isNumberType(position.type) ? numberOf(position) : Infinity;
    spot.last.push(() =>
      items.sort((a, b) => placeOf(a) - placeOf(b) || 0).forEach((restored, index) => (array[index] = restored.value)),
    );
    return array.length === 0 && !isEmpty(value) ? undefined : array;
  };
  return { publish, restore };
}

/** Applies a step to each value of an object whose keys are data. */
export function eachEntry(step: Step): Step {
  const mapped = (value: Value, change: (entry: Value) => unknown): unknown =>
    value.type === T.document ? new Map(elementsOf(value.bytes).map((entry) => [entry.key, change(entry)])) : value;
  return {
    publish: (value, scope) =>
      value.type === T.array ? step.publish(value, scope) : mapped(value, (entry) => step.publish(entry, scope)),
    restore: (value, spot) => mapped(value, (entry) => step.restore(entry, spot)),
  };
}

/** Two steps in a row: `second` takes what `first` publishes. */
export function chain(first: Step, second: Step): Step {
  return {
    publish(value, scope) {
      const published = first.publish(value, scope);
      return published === undefined ? undefined : second.publish(toValue(published), scope);
    },
    restore(value, spot) {
      const restored = second.restore(value, spot);
      return restored === undefined ? undefined : first.restore(toValue(restored), spot);
    },
  };
}

/** Puts an array around a single value that is published as several. `combine` makes one value of them again. */
export function asSeveral(name: string, combine: (values: Value[]) => unknown): Step {
  return {
    publish(value, { run }) {
      if (value.type !== T.array) return value.type === T.null ? value : [value];
      run.count('misfit', name);
      return value;
    },
    restore: (value) => (value.type === T.array ? combine(elementsOf(value.bytes)) : value),
  };
}

/** A single reference is published as an array of links, because a join may find several targets. */
export function asLinks(name: string, link: Step): Step {
  const several = chain(asSeveral(name, theOnly), link);
  return {
    ...several,
    publish(value, scope) {
      if (value.type === T.array || value.type === T.null) return several.publish(value, scope);
      const iris = link.publish(value, scope);
      return iris === undefined ? undefined : toArray(iris);
    },
  };
}

/** A key that found several documents links to each of them, and is stored once. */
export function withoutRepeatedKeys(step: Step): Step {
  return {
    publish: (value, scope) => step.publish(value, scope),
    restore(links, spot) {
      const restored = step.restore(links, spot);
      const keys = restored === undefined ? undefined : toValue(restored);
      if (keys?.type !== T.array) return keys;
      return arrayValue([...new Map(elementsOf(keys.bytes).map((key) => [sortKey(key), key])).values()]);
    },
  };
}

export function theOnly(values: Value[]): Value | undefined {
  const count = new Set(values.map(sortKey)).size;
  if (count > 1) throw new BadValue(`it has ${count} values, and the field holds one. Keep one, or declare an array.`);
  return values[0];
}

/** A value becomes its parts. `asSeveral` joins them again. */
export function cutStep(call: Call): Step {
  const otherArgs = otherArgsOf(call);
  return {
    publish: (value) => call.fn.apply([value, ...otherArgs]),
    restore: (part) => call.fn.invert?.(part, otherArgs),
  };
}

/** Strings become a language map of one entry. */
export function languageStep(template: Template, name: string): Step {
  return {
    publish(value, scope) {
      if (value.type === T.null) return value;
      if (holdsFields(value.type)) return void scope.run.count('withheld', name);
      let tag: string | undefined;
      try {
        tag = fillTemplate(template, scope);
      } catch (error) {
        countMisfit(error, name, scope);
      }
      return value.type === T.string || value.type === T.array ? new Map([[tag || '@none', value]]) : value;
    },
    restore(value, spot) {
      const [first, second] = elementsOf(value.bytes);
      if (second)
        throw new BadValue(
          `it has text in ${first.key} and ${second.key}, and the document names one language. Keep one.`,
        );
      if (first.key !== '@none') restoreKeys(template, first.key, spot);
      return first;
    },
  };
}

/** Puts a field's values under the IRI that a template makes for their property. */
export function propertyStep(template: Template, name: string): Step {
  return {
    publish(value, scope) {
      let iri: string | undefined;
      try {
        iri = fillTemplate(template, scope);
      } catch (error) {
        return countMisfit(error, name, scope);
      }
      if (iri === undefined) return void scope.run.count('incomplete', name);
      if (isValidIri(iri)) return new Map([[iri, value]]);
      throw new BadValue(`${quote(iri)} cannot be a property, as it is not a valid IRI. Mend the value.`);
    },
    // `load` refuses such a field.
    restore: () => undefined,
  };
}

/** A quick test that spares most IRIs the search for an empty key. */
export function mayHaveEmptyKey({ keepsLetters }: Template, iri: string): boolean {
  return keepsLetters || iri.includes('str:');
}

/** The result of a template or a function for one value of a field. An object has none, unless it is a geometry. Empty text names no node, and gives null. */
export function convert(conversion: Call | Filled, { type }: Definition, value: Value, scope: Scope): unknown {
  if (holdsFields(value.type) && !(type === 'GeoJSON' && value.type === T.document && storedGeometry(value.bytes, 0)))
    return undefined;
  if (conversion.op === 'call') return evaluate(conversion, scope, value);
  const { template } = conversion;
  const iri = fillTemplate(template, scope, value);
  // An expression may mean to give nothing, as `slug` does for "?!".
  if (iri === undefined) return template.isComputed ? null : undefined;
  return mayHaveEmptyKey(template, iri) && hasEmptyKey(template, scope, value) ? null : iri;
}

/**
 * A value becomes the result of a template or a function. With a `@label`, it becomes an object of that IRI and the value.
 * `takesStored` says that no other conversion has changed the value, so that the field's type and rules apply to it.
 */
export function conversionStep(
  conversion: Conversion & (Call | Filled),
  field: Definition,
  takesStored: boolean,
): Step {
  const { name, type, rules, published } = field;
  const fits = fitTest(takesStored ? type : undefined);
  const isNode = givesIris(conversion);
  const isPrivate = readsPrivate(field);
  const hasLabel = isNode && published.object !== undefined;
  const invert = (result: Value, spot: Spot): Value | undefined =>
    conversion.op === 'template'
      ? restoreKeys(conversion.template, stringAt(result.bytes), spot)
      : conversion.fn.invert?.(result, otherArgsOf(conversion));
  const valueOfNode = (node: Value, spot: Spot): Value | undefined => {
    const id = node.type === T.document ? fieldOf(node.bytes, NODE_KEY) : node;
    if (id?.type !== T.string) throw new Misfit('a blank node stands where the field takes an IRI. Give it one.');
    const labels = node.type === T.document ? fieldOf(node.bytes, LABEL_KEY) : undefined;
    return invert(id, spot) ?? (labels && labelOf(id, elementsOf(labels.bytes), spot));
  };
  /** Several texts may have one slug, so their node has several labels. The first that gives the IRI again is taken. */
  const labelOf = (id: Value, labels: Value[], spot: Spot): Value | undefined => {
    if (conversion.op !== 'template' || !conversion.template.isComputed) return theOnly(labels);
    const { template } = conversion;
    const iri = stringAt(id.bytes);
    const isChecked = template.reads.every(({ op }) => op === 'value');
    const [label] = labels
      .filter((value) => !isChecked || unlessBad(() => fillTemplate(template, { object: id.bytes }, value)) === iri)
      .sort((a, b) => compareText(sortKey(a), sortKey(b)));
    if (!label && labels.length > 0)
      throw new Misfit(`no label of <${excerpt(iri, 200)}> gives that IRI by ${template.form}. Make them agree.`);
    for (let count = 1; count < labels.length; count++) spot.run.count('superseded', name);
    return label;
  };
  return {
    publish(value, scope) {
      let result: unknown;
      try {
        result = convert(conversion, field, value, scope);
      } catch (error) {
        return countMisfit(error, name, scope);
      }
      if (result === null) return void scope.run.count('null', name);
      if (result === undefined && conversion.op === 'call' && conversion.fn.rows && !holdsFields(value.type))
        return void scope.run.count('not-in-table', name, isPrivate ? undefined : value, conversion.fn.name);
      if (result === undefined) return void scope.run.count('withheld', name);
      // The mapper checks the type of a literal, but cannot see the value behind an IRI.
      if (isNode && !fits(value.bytes, value.type, 0)) scope.run.count('misfit', name);
      return hasLabel ? { [NODE_KEY]: result, [LABEL_KEY]: [value] } : result;
    },
    restore(result, spot) {
      const value = isNode ? valueOfNode(result, spot) : invert(result, spot);
      if (!value && conversion.op === 'template' && conversion.template.isComputed) spot.run.count('unstored', name);
      if (value && takesStored) checkRules(rules, value);
      return value;
    },
  };
}

/** Whether a field is computed from a private one, so that its value must stay out of messages. */
export function readsPrivate({ path, source }: Definition): boolean {
  return !path && keysReadBy(source).some(({ isPrivate }) => isPrivate);
}

/** Counts a value that an expression cannot take, and passes on any other error. */
export function countMisfit(error: unknown, name: string, { run }: PublishingScope): undefined {
  if (!(error instanceof Misfit)) throw error;
  run.count('misfit', name, undefined, error.message);
}

/** Under `'@misfit': skip`, a value that a step cannot restore is left out and counted. */
export function skippingMisfits(step: Step, name: string): Step {
  return {
    publish: (value, scope) => step.publish(value, scope),
    restore(value, spot) {
      try {
        return step.restore(value, spot);
      } catch (error) {
        if (!(error instanceof Misfit)) throw error;
        spot.document.skipped++;
        return void spot.run.count('skipped', name);
      }
    },
  };
}

/** Changes nothing. Inside `eachItem`, it leaves out a field's `@null`. */
export const AS_IT_IS: Step = { publish: (value) => value, restore: (value) => value };
