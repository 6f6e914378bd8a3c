import { getOrAdd, pushTo, toArray } from '../../base/collections.js';
import {
  isIgnored,
  kindsOf,
  publishedWithin,
  type ClassDefinition,
  type Definition,
  type ObjectRule,
  type Variant,
} from './definition.js';
import type { TemplateKey } from './expr.js';
import type { Filter } from './filter.js';
import { graphsWithin } from './graphs.js';
import { keysReadBy, type Template } from './template.js';

/* Which stored paths a field or an object reads. */

/** A stored path, from the object that lies `up` objects further out. */
export interface Read {
  up: number;
  path: string[];
}

/** The keys of a field's own expressions, without those of the fields inside it. */
function keysOfField({
  source,
  conversions,
  language,
  property,
  graphs = [],
  path,
  isMoved,
}: Definition): TemplateKey[] {
  return [
    ...(path && !isMoved ? [] : keysReadBy(source)),
    ...conversions.flatMap((step) => (step.op === 'link' ? (step.classKey?.keys ?? []) : keysReadBy(step))),
    ...[language, property, ...graphs].flatMap((template) => template?.reads ?? []),
  ];
}

/** What a field reads besides the value under its own key, from the object that declares it. */
export function readsOfField(field: Definition): Read[] {
  const { object, each, repeats } = field;
  const inside = object && !repeats ? kindsOf(object).flatMap((kind) => readsOfObject(kind, object.variants)) : [];
  const outward = inside.flatMap(({ up, path }) => {
    if (up > 0) return [{ up: up - 1, path }];
    return object?.isFlat ? [{ up, path }] : [];
  });
  return [...keysOfField(field).filter(({ op }) => op === 'path'), ...(each ? readsOfField(each) : []), ...outward];
}

/** What an object's template, filters and fields read. `variants` are those that it is chosen among. */
export function readsOfObject({ template, filters, fields }: ObjectRule, variants: Variant[]): Read[] {
  const deciding = [...filters, ...variants.flatMap(({ filter }) => toArray(filter))];
  return [
    ...(template?.reads.filter(({ op }) => op === 'path') ?? []),
    ...deciding.flatMap(({ paths }) => paths.map((path) => ({ up: 0, path }))),
    ...fields.flatMap(readsOfField),
  ];
}

/** Whether a field, or one inside it, publishes the position of an item. */
export function readsPosition(field: Definition): boolean {
  return getOrAdd(positionReaders, field, () =>
    [...publishedWithin([field])]
      .flatMap((inner) => [...keysOfField(inner), ...(inner.object?.template?.reads ?? [])])
      .some(({ op }) => op === 'position'),
  );
}

const positionReaders = new WeakMap<Definition, boolean>();

/** Whether what a field publishes depends on nothing but its own stored value. */
export function standsAlone(field: Definition): boolean {
  const isOwnValue = ({ up, path }: Read): boolean => up === 0 && path.join() === field.path?.join();
  return readsOfField(field).every(isOwnValue) && !readsPosition(field);
}

/** The top-level fields that decide which of some classes writes a document, and under which IRI. */
export function namingFields(
  classes: readonly {
    template: Template;
    filters?: readonly Filter[];
    idField?: { key: string };
    definition?: ClassDefinition;
  }[],
): string[] {
  return classes.flatMap(({ template, filters = [], idField, definition }) => [
    ...[template, ...graphsWithin(definition)].flatMap((own) => own?.reads.map(({ path }) => path[0]) ?? []),
    ...filters.flatMap(({ paths }) => paths.map(([first]) => first)),
    ...toArray(idField?.key),
  ]);
}

/** The stored objects and arrays that several fields publish parts of. The mapper cannot tell alone what is left out there. */
export function overlapsIn({ fields }: ObjectRule, above: string[] = []): ClassDefinition['overlaps'] {
  const byPath = new Map<string, string[]>();
  const inner = fields.flatMap((field) => {
    const { object, path, name, repeats } = field;
    if (!object || !path || repeats !== undefined || isIgnored(field)) return [];
    if (path.length > 0) pushTo(byPath, [...above, ...path].join('.'), name);
    return kindsOf(object).flatMap((kind) => overlapsIn(kind, [...above, ...path]));
  });
  return [...[...byPath].flatMap(([path, names]) => (names.length > 1 ? [{ path, names }] : [])), ...inner];
}
