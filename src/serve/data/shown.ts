import { unlessBad } from '../../base/errors.js';
import { asDocument, toValue } from '../../bson/literal.js';
import { storedAt } from '../../bson/paths.js';
import { elementsOf, fieldOf, holdsFields, sameValue, stringAt, T, type Value } from '../../bson/read.js';
import { buildValue, stringValue } from '../../bson/write.js';
import { Links } from '../../dump/map/links.js';
import { Filter } from '../../mapping/rules/filter.js';
import { settled } from '../../base/pending.js';
import type { Plan } from '../../mapping/plan.js';
import { expectsObjects } from '../../mapping/published/published.js';
import { defineField, type Field, type Shape } from '../../mapping/shape.js';
import { resolveKey } from '../../mapping/compile/model-keys.js';
import { DECLARED } from '../../mapping/traits.js';
import { holdsObjects, type FieldModel, type QueryModel } from '../../model/model.js';
import { storedGeometry, writeGeometry } from '../../values/geometry.js';
import { spell } from '../../values/literals.js';
import type { ScalarType } from '../../values/types.js';
import { readValueObject } from '../../values/value-objects.js';
import type { Published } from './dataset.js';

/** Takes part in the walk over a document that a client sent, which no filter applies to yet. */
export interface Inspector {
  /** The value to store for a plain one. */
  cast(field: Field, value: Value, path: string): Value;
  /** Whether a value is to be checked against its field, and cast. */
  judges(value: Value, path: string): boolean;
  /** For a value that has no place in the model: it is `unknown`, or has another `form` than its field. */
  refuse(path: string, reason: 'unknown' | 'form'): undefined;
  /** Hears of the filter of the objects at a path. */
  filtered(path: string, filter: Filter): void;
}

/** Judges nothing, and passes over what has no place. */
export const LENIENT: Inspector = {
  judges: () => false,
  cast: (_, value) => value,
  refuse: () => undefined,
  filtered: () => undefined,
};

/** The published fields of a document, as they are stored. */
export function shownOf(plan: Plan, document: Published, inspector?: Inspector): Promise<Buffer> {
  return settled(() => new Marker(plan, document, inspector).shown());
}

/** What is shown of one stored document, and of each value in it. */
export interface Hiding {
  shown: Buffer;
  /** Nothing for a value that is hidden. */
  shownPart(stored: Value): Value | undefined;
  /** Whether it is shown as one value, rather than entry by entry. */
  isWhole(stored: Value): boolean;
}

export function hidingOf(plan: Plan, document: Published): Promise<Hiding> {
  return settled(() => {
    const marker = new Marker(plan, document);
    return {
      shown: marker.shown(),
      shownPart: (stored) => marker.part(stored),
      isWhole: (stored) => marker.isWhole(stored),
    };
  });
}

/** The field as the model states it, before steps gave it its published form. */
export function storedModel({ model }: Field): FieldModel | undefined {
  return model?.stored ?? model;
}

/** Whether its stored value is an object of languages, ids or other keys, each with values of the field. */
export function isStoredMap(field: Field): boolean {
  return field.map !== undefined && !storedModel(field)?.language;
}

/** Where a field's values lie in its object. Nothing if it is not published, or not stored. */
export function storedPath(field: Field): readonly string[] | undefined {
  return field.role === 'value' || field.role === 'id' ? (field.model ? field.path : [field.key]) : undefined;
}

const filters = new WeakMap<QueryModel, Filter>();

function filterOf(where: QueryModel): Filter {
  return filters.get(where) ?? filters.set(where, Filter.compile(where)).get(where)!;
}

/** An object or an array that is shown, with those of its entries that have marks of their own. */
const OPEN = Symbol('open');

/** Several fields and classes may show parts of one value. So each marks what it shows, by its place in the bytes. */
class Marker {
  private readonly marks = new Map<number, Value | typeof OPEN>();
  private readonly links: Links;

  constructor(
    private readonly plan: Plan,
    private readonly document: Published,
    private readonly inspector?: Inspector,
  ) {
    this.links = new Links(plan, () => undefined);
    if (document.found) this.links.found = document.found;
  }

  shown(): Buffer {
    const { bytes, writers } = this.document;
    const root = asDocument(bytes);
    this.marks.set(bytes.byteOffset, OPEN);
    for (const bound of writers) {
      this.object(bound.shape, [root], '');
      for (const key of bound.template.keys) this.key(root, key.path, key.type, '');
      const id = fieldOf(bytes, '_id');
      if (
        id &&
        (this.plan.settings.lossless || (bound.template.isSimple && unlessBad(() => bound.identity.nodeOf(id))))
      )
        this.show(id);
    }
    return toValue(this.copy(root, '')).bytes;
  }

  part(value: Value): Value | undefined {
    const part = this.copy(value, '');
    return part === undefined ? undefined : toValue(part);
  }

  isWhole({ bytes }: Value): boolean {
    return typeof this.marks.get(bytes.byteOffset) === 'object';
  }

  private show(value: Value, shown = value): void {
    this.marks.set(value.bytes.byteOffset, shown);
  }

  private open({ bytes }: Value): void {
    if (!this.marks.has(bytes.byteOffset)) this.marks.set(bytes.byteOffset, OPEN);
  }

  /** A key of a template stands in the IRI, whether or not it is a field. */
  private key(object: Value, path: readonly string[], type: ScalarType | undefined, above: string): void {
    const value = storedAt(object.bytes, path);
    if (!value || this.marks.has(value.bytes.byteOffset) || (path[0] !== '_id' && holdsFields(value.type))) return;
    const field = defineField(path.join('.'), DECLARED, { type, inner: () => this.plan.direct });
    this.show(value, this.cast(field, value, above + field.key));
  }

  private cast(field: Field, value: Value, path: string): Value {
    return field.traits.casts && this.inspector?.judges(value, path) ? this.inspector.cast(field, value, path) : value;
  }

  private copy(value: Value, path: string): unknown {
    const mark = this.marks.get(value.bytes.byteOffset);
    if (mark && mark !== OPEN) return mark;
    const isHolder = value.type === T.document || value.type === T.array;
    const entries = (isHolder ? elementsOf(value.bytes) : [])
      .map(
        (entry) =>
          [
            entry.key,
            this.copy(entry, value.type === T.array ? path : path ? `${path}.${entry.key}` : entry.key),
          ] as const,
      )
      .filter(([, part]) => part !== undefined);
    if (!mark && entries.length === 0) return this.inspector?.refuse(path, 'unknown');
    return value.type === T.array ? entries.map(([, part]) => part) : new Map(entries);
  }

  /** `objects` are the object and those around it, the innermost first. `above` is its path, with a dot. */
  private object(shape: Shape, objects: Value[], above: string): void {
    const { bytes } = objects[0];
    for (const field of shape.declared) {
      const path = storedPath(field);
      if (path?.length === 0) this.embedded(field, objects, above);
      // A nested key is read outside its nest too.
      else
        for (const own of path ? [path, ...(field.nest.length > 0 ? [[field.key]] : [])] : []) {
          const value = storedAt(bytes, own);
          if (value) this.field(field, value, objects, above + own.join('.'));
        }
    }
    if (!shape.isOpen) return;
    shape = scopedShape(shape, bytes);
    for (const entry of elementsOf(bytes)) {
      const field = shape.field(entry.key);
      if (field.role === 'keyword') this.show(entry);
      else if (field.role === 'nest' && !shape.declared.length && entry.type === T.document)
        this.object(field.inner(), [entry, ...objects], `${above}${entry.key}.`);
      else if (storedPath(field) && (!field.model || shape.each)) this.field(field, entry, objects, above + entry.key);
    }
  }

  private field(field: Field, value: Value, objects: Value[], path: string): void {
    const model = storedModel(field);
    if (value.type === T.document && isStoredMap(field)) {
      this.open(value);
      for (const entry of elementsOf(value.bytes)) this.items(field, entry, objects, path);
      return;
    }
    const hasDepth = model && field.traits.casts && value.type !== T.null && this.inspector?.judges(value, path);
    if (
      hasDepth &&
      value.type === T.array &&
      (isStoredMap(field) || (model.depth === 0 && model.type !== 'Mixed' && !model.term['@container']))
    )
      this.inspector!.refuse(path, 'form');
    this.items(field, value, objects, path);
    if (hasDepth && value.type !== T.array && model.depth > 0 && !isStoredMap(field))
      this.show(value, toValue([this.copy(value, path)]));
  }

  private items(field: Field, value: Value, objects: Value[], path: string): void {
    const model = storedModel(field);
    if (value.type === T.array) {
      this.open(value);
      for (const item of elementsOf(value.bytes)) this.items(field, item, objects, path);
    } else if (value.type === T.null) this.show(value);
    else if (!holdsFields(value.type) || (model?.ref && !this.plan.settings.lossless) || field.ref)
      this.plain(field, value, objects, path);
    else if (value.type === T.document && readValueObject(value.bytes, 0) && !field.model?.stored) this.show(value);
    else if (model?.type === 'GeoJSON') this.geometry(value, path);
    else if (
      value.type === T.document &&
      (model ? holdsObjects(model) || (model.type === 'Mixed' && !field.model?.stored) : true) &&
      expectsObjects(field)
    )
      this.embedded(field, [value, ...objects], `${path}.`);
    else if (!field.traits.casts || this.plan.settings.unmapped === 'keep') this.show(value);
    else this.inspector?.refuse(path, 'form');
  }

  private geometry(value: Value, path: string): void {
    const { geometry } = (value.type === T.document && storedGeometry(value.bytes, 0)) || {};
    if (geometry)
      this.show(
        value,
        buildValue((out) => writeGeometry(out, geometry)),
      );
    else this.inspector?.refuse(path, 'form');
  }

  private plain(field: Field, stored: Value, objects: Value[], path: string): void {
    if (this.inspector) return this.show(stored, this.cast(field, stored, path));
    const { separator } = storedModel(field) ?? {};
    if (separator === undefined || stored.type !== T.string) {
      const value = this.publishedPart(field, stored, objects);
      return value && this.show(stored, value);
    }
    const parts = stringAt(stored.bytes)
      .split(separator.trim() || separator)
      .map((part) => part.trim())
      .filter(Boolean);
    const kept = parts.filter((part) => this.publishedPart(field, stringValue(part), objects));
    this.show(stored, kept.length === parts.length ? stored : stringValue(kept.join(separator)));
  }

  /** A reference shows its key alone, and only where `dump` writes the link. */
  private publishedPart(field: Field, value: Value, objects: Value[]): Value | undefined {
    const { ref, refPath, foreignField, values } = storedModel(field) ?? {};
    if (this.plan.settings.lossless) return value;
    if (values) return values.some(([text]) => text === spell(value).text) ? value : undefined;
    if (ref === undefined) return value;
    const named = refPath && objects.map(({ bytes }) => storedAt(bytes, refPath.key.split('.'))).find(Boolean);
    const className = refPath ? refPath.classes.find((name) => named && sameValue(named, stringValue(name))) : ref;
    if (className === undefined) return undefined;
    const target = this.plan.classNamed(className);
    const key = foreignField === undefined ? target.template.keys[0] : resolveKey(foreignField, target.model, '');
    const held = this.links.find(value, { className, key }, '');
    const isLookedUp = foreignField !== undefined || target.filters.length > 0 || this.plan.settings.checkLinks;
    const join =
      isLookedUp && this.plan.joins.find((own) => own.className === className && own.path.join() === key.path.join());
    return held && join && !this.links.targetsOf(join, held)?.length ? undefined : held;
  }

  /** `objects` starts with the object that holds the fields, which for `'@path': .` is not the field's own. */
  private embedded(field: Field, objects: Value[], above: string): void {
    const { inspector } = this;
    const [object] = objects;
    const { where, variants = [], template } = (!this.plan.settings.lossless && storedModel(field)) || {};
    if (where && inspector) inspector.filtered(above.slice(0, -1), filterOf(where));
    else if (where && !filterOf(where).matches(object.bytes)) return;
    const inner = field.inner();
    const kind = variants.findIndex((variant) => !variant.where || filterOf(variant.where).matches(object.bytes));
    this.open(object);
    for (const shape of inspector ? [inner, ...inner.variants] : [inner.variants[kind] ?? inner])
      this.object(shape, objects, above);
    for (const key of template?.keys ?? [])
      if (/^\+?[^.#+]/.test(key)) this.key(object, key.replace('+', '').split('.'), undefined, above);
  }
}

/** Under a context, an object's own context and classes may change what its keys mean. */
function scopedShape(shape: Shape, object: Buffer): Shape {
  const context = shape.withContext && fieldOf(object, '@context');
  const own = context ? shape.withContext!(context) : shape;
  if (!own.hasTypeScopes) return own;
  const stated = elementsOf(object).filter(({ key }) => own.field(key).keyword === '@type');
  const types = stated.flatMap((value): Value[] => (value.type === T.array ? elementsOf(value.bytes) : [value]));
  return own.withTypes!(types.filter(({ type }) => type === T.string).map(({ bytes }) => stringAt(bytes)));
}
