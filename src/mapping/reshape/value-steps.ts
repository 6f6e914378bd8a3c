import { toArray } from '../../base/collections.js';
import { BadValue, excerpt, quote } from '../../base/errors.js';
import { toValue } from '../../bson/literal.js';
import { elementsOf, fieldOf, holdsFields, isNumberType, numberOf, stringAt, T, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import type { FieldModel } from '../../model/model.js';
import { storedGeometry } from '../../values/geometry.js';
import { spell } from '../../values/literals.js';
import type { NullTest, Template } from '../../values/template.js';
import { fitTest } from '../../values/types.js';
import { checkRules } from '../update/validate.js';
import { filled, restoreKeys } from './keys.js';
import { LABEL_KEY, NODE_KEY } from './object-step.js';
import type { Scope, Spot, Step } from './step.js';

/** Applies a step to each value in a field's arrays. One value may give none, or several. */
export function eachItem(step: Step, name: string, isNull?: NullTest): Step {
  const publish = (value: Value, scope: Scope): unknown => {
    if (value.type === T.null) return value;
    if (value.type !== T.array)
      return isNull?.(value.bytes, value.type, 0) ? void scope.run.count('null', name) : step.publish(value, scope);
    const items = elementsOf(value.bytes).flatMap((item, index) => {
      const published = publish(item, { ...scope, position: index + 1 });
      return published === undefined ? [] : item.type === T.array ? [published] : published;
    });
    return items.length === 0 && value.bytes.length > 5 ? undefined : items;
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
    return array.length === 0 && value.bytes.length > 5 ? undefined : array;
  };
  return { publish, restore, joins: step.joins };
}

/** Applies a step to each value of an object whose keys are data. */
export function eachEntry(step: Step): Step {
  const mapped = (value: Value, change: (entry: Value) => unknown): unknown =>
    value.type === T.document ? new Map(elementsOf(value.bytes).map((entry) => [entry.key, change(entry)])) : value;
  return {
    joins: step.joins,
    publish: (value, scope) =>
      value.type === T.array ? step.publish(value, scope) : mapped(value, (entry) => step.publish(entry, scope)),
    restore: (value, spot) => mapped(value, (entry) => step.restore(entry, spot)),
  };
}

/** `inner` takes what `outer` publishes. */
export function chain(outer: Step, inner: Step | undefined): Step {
  if (!inner) return outer;
  return {
    joins: inner.joins,
    publish(value, scope) {
      const published = outer.publish(value, scope);
      return published === undefined ? undefined : inner.publish(toValue(published), scope);
    },
    restore(value, spot) {
      const restored = inner.restore(value, spot);
      return restored === undefined ? undefined : outer.restore(toValue(restored), spot);
    },
  };
}

/** For a single value that is published as several. `combine` makes one of them again. */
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

/** For a single reference, which a join may give several targets. A lone value needs no array around it first. */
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

export function theOnly(values: Value[]): Value | undefined {
  const count = new Set(values.map(sortKey)).size;
  if (count > 1) throw new BadValue(`it has ${count} values, and the field holds one. Keep one, or declare an array.`);
  return values[0];
}

export function splitStep(separator: string): Step {
  // With ", " a comma alone separates too, since the space around each value is trimmed anyway.
  const mark = separator.trim() || separator;
  return {
    publish: (value) =>
      value.type === T.string
        ? stringAt(value.bytes)
            .split(mark)
            .map((part) => part.trim())
            .filter(Boolean)
        : value,
    restore(value) {
      if (!spell(value).text.includes(mark)) return value;
      throw new BadValue(
        `${quote(spell(value).text)} holds the separator, and would come back as several values. Mend it.`,
      );
    },
  };
}

/** Strings become a language map of one entry. */
export function languageStep(template: Template, name: string): Step {
  return {
    publish(value, scope) {
      if (value.type === T.null) return value;
      if (holdsFields(value.type)) return void scope.run.count('withheld', name);
      const tag = filled(template, scope);
      return value.type === T.string || value.type === T.array
        ? new Map([[typeof tag === 'string' && tag ? tag : '@none', value]])
        : value;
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

/** How a value and the IRI of its node are made of each other. */
export interface Naming {
  iriOf(value: Value, scope: Scope): string | undefined;
  valueOf(iri: string, spot: Spot): Value | undefined;
}

export function namingByTemplate(template: Template): Naming {
  return {
    iriOf(value, scope) {
      const iri = filled(template, scope, value);
      return typeof iri === 'string' ? iri : undefined;
    },
    valueOf: (iri, spot) => restoreKeys(template, iri, spot),
  };
}

export function namingByTable(table: [Value, string][]): Naming {
  const iris = new Map(table.map(([value, iri]) => [spell(value).text, iri]));
  const values = new Map(table.toReversed().map(([value, iri]) => [iri, value]));
  return {
    iriOf: (value) => iris.get(spell(value).text),
    valueOf(iri) {
      if (values.has(iri)) return values.get(iri);
      throw new BadValue(`<${excerpt(iri, 200)}> is not among its @values. Mend the IRI, or add it.`);
    },
  };
}

/** A value becomes a node: an IRI, or with a label an object. */
export function nodeStep(naming: Naming, name: string, { label, rules, type }: FieldModel): Step {
  const fits = fitTest(type);
  return {
    publish(value, scope) {
      const isGeometry = type === 'GeoJSON' && value.type === T.document && storedGeometry(value.bytes, 0);
      const iri = holdsFields(value.type) && !isGeometry ? undefined : naming.iriOf(value, scope);
      if (iri === undefined) return void scope.run.count('withheld', name);
      if (!fits(value.bytes, value.type, 0)) scope.run.count('misfit', name);
      return label === undefined ? iri : { [NODE_KEY]: iri, [LABEL_KEY]: [value] };
    },
    restore(node, spot) {
      const id = node.type === T.document ? fieldOf(node.bytes, NODE_KEY) : node;
      if (id?.type !== T.string) throw new BadValue('a blank node stands where the field takes an IRI. Give it one.');
      const labels = node.type === T.document ? fieldOf(node.bytes, LABEL_KEY) : undefined;
      const value = naming.valueOf(stringAt(id.bytes), spot) ?? (labels && theOnly(elementsOf(labels.bytes)));
      if (value) checkRules(rules, value);
      return value;
    },
  };
}
