import { toArray } from '../../base/collections.js';
import { unlessBad } from '../../base/errors.js';
import { settled } from '../../base/pending.js';
import { asDocument, toValue } from '../../bson/literal.js';
import { dotted, storedAt } from '../../bson/paths.js';
import { elementsOf, fieldOf, holdsFields, stringAt, T, type Value } from '../../bson/read.js';
import { buildValue } from '../../bson/write.js';
import { storedGeometry, writeGeometry } from '../../values/geometry.js';
import { readValueObject } from '../../values/value-objects.js';
import { Links, type Found } from '../links/links.js';
import type { Plan } from '../plan.js';
import { followLink } from '../reshape/link-step.js';
import type { PublishingScope } from '../reshape/step.js';
import { convert } from '../reshape/value-steps.js';
import { linkOf, variantOf, type Definition } from '../rules/definition.js';
import { otherArgsOf } from '../rules/expr.js';
import type { Filter } from '../rules/filter.js';
import type { TemplateKey } from '../rules/template.js';
import { defineField, isStoredMap, storedPath, type BoundClass, type Field, type Shape } from '../shape.js';
import { DECLARED } from '../traits.js';
import { expectsObjects } from './published.js';

/** A stored document that some class writes. */
export interface Published {
  collection: string;
  bytes: Buffer;
  found?: Found;
  /** The classes that write it, or those of them that were asked for. */
  writers: BoundClass[];
}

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
  /** Returns undefined for a value that is hidden. */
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

/** An object or an array that is shown, with those of its entries that have marks of their own. */
const OPEN = Symbol('open');

/**
 * Finds what the mapper publishes of a stored document, by the same definitions and steps. Several fields and classes may
 * show parts of one value, so each marks what it shows by its offset in the document's bytes.
 */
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
      this.object(bound.shape, { run: this.links, object: bytes }, '');
      for (const key of bound.template.keys) this.key(bytes, key, '');
      const id = fieldOf(bytes, '_id');
      const isNode = id && bound.template.isSimple && unlessBad(() => bound.identity.nodeOf(id));
      if (id && (isNode || this.plan.settings.lossless)) this.show(id);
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
  private key(object: Buffer, { path, type }: TemplateKey, above: string): void {
    const value = storedAt(object, path);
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
      .map((entry) => [entry.key, this.copy(entry, value.type === T.array ? path : dotted(path, entry.key))] as const)
      .filter(([, part]) => part !== undefined);
    if (!mark && entries.length === 0) return this.inspector?.refuse(path, 'unknown');
    return value.type === T.array ? entries.map(([, part]) => part) : new Map(entries);
  }

  /** `above` is the path of the object, with a dot after it. */
  private object(shape: Shape, scope: PublishingScope, above: string): void {
    const bytes = scope.object;
    for (const field of shape.declared) {
      const path = storedPath(field);
      if (path?.length === 0) this.embedded(field, asDocument(bytes), scope, above);
      // A nested key is read outside its nest too.
      else
        for (const place of path ? [path, ...(field.nest.length > 0 ? [[field.key]] : [])] : []) {
          const value = storedAt(bytes, place);
          if (value) this.field(field, value, scope, above + place.join('.'));
        }
    }
    if (shape.isOpen) this.openKeys(scopedShape(shape, bytes), scope, above);
  }

  /** The keys that a shape publishes without declaring them. */
  private openKeys(shape: Shape, scope: PublishingScope, above: string): void {
    for (const entry of elementsOf(scope.object)) {
      const field = shape.field(entry.key);
      if (field.role === 'keyword') this.show(entry);
      else if (field.role === 'nest' && !shape.declared.length && entry.type === T.document)
        this.object(field.inner(), { ...scope, object: entry.bytes }, `${above}${entry.key}.`);
      // The expressions of a map's values are evaluated from the object that holds the map.
      else if (shape.each) this.field(field, entry, { ...scope, ...scope.outer }, above + entry.key);
      else if (storedPath(field) && !field.definition) this.field(field, entry, scope, above + entry.key);
    }
  }

  private field(field: Field, value: Value, scope: PublishingScope, path: string): void {
    const { definition } = field;
    if (value.type === T.document && isStoredMap(field)) {
      this.open(value);
      for (const entry of elementsOf(value.bytes)) this.items(field, entry, scope, path);
      return;
    }
    const isJudged = definition && field.traits.casts && value.type !== T.null && this.inspector?.judges(value, path);
    if (!isJudged) return this.items(field, value, scope, path);
    const takesArray = definition.depth > 0 || definition.type === 'Mixed' || definition.term['@container'];
    if (value.type === T.array && (isStoredMap(field) || !takesArray)) this.inspector?.refuse(path, 'form');
    this.items(field, value, scope, path);
    if (value.type !== T.array && definition.depth > 0 && !isStoredMap(field))
      this.show(value, toValue([this.copy(value, path)]));
  }

  private items(field: Field, value: Value, scope: PublishingScope, path: string): void {
    if (value.type === T.array) {
      this.open(value);
      elementsOf(value.bytes).forEach((item, index) =>
        this.items(field, item, { ...scope, position: index + 1 }, path),
      );
    } else if (value.type === T.null) this.show(value);
    else if (!holdsFields(value.type) || linkOf(field.definition)) this.plain(field, value, scope, path);
    else this.objectValue(field, value, scope, path);
  }

  private objectValue(field: Field, value: Value, scope: PublishingScope, path: string): void {
    const { type = 'Mixed', isConverted = false } = field.definition ?? {};
    const isDocument = value.type === T.document;
    if (isDocument && !isConverted && readValueObject(value.bytes, 0)) this.show(value);
    else if (type === 'GeoJSON') this.geometry(value, path);
    else if (isDocument && (type === 'Object' || (type === 'Mixed' && !isConverted)) && expectsObjects(field))
      this.embedded(field, value, scope, `${path}.`);
    else if (!isConverted && (!field.traits.casts || this.plan.settings.unmapped === 'keep')) this.show(value);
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

  private plain(field: Field, stored: Value, scope: PublishingScope, path: string): void {
    if (this.inspector) return this.show(stored, this.cast(field, stored, path));
    const { definition } = field;
    const isAsStored = !definition || this.plan.settings.lossless || definition.isNull?.(stored.bytes, stored.type, 0);
    const part = isAsStored ? stored : publishedPart(definition, stored, scope);
    if (part) this.show(stored, part);
  }

  /** Under `'@path': .`, `object` is the one that declares the field. */
  private embedded(field: Field, object: Value, outer: PublishingScope, above: string): void {
    const { inspector } = this;
    const rule = field.definition?.object;
    for (const filter of rule?.filters ?? []) {
      if (inspector) inspector.filtered(above.slice(0, -1), filter);
      else if (!filter.matches(object.bytes)) return;
    }
    const inner = field.inner();
    const scope = { ...outer, object: object.bytes, outer };
    const shapes = inspector
      ? [inner, ...inner.variants]
      : [(rule && inner.variants[variantOf(rule, object.bytes)]) ?? inner];
    this.open(object);
    for (const shape of shapes) this.object(shape, scope, above);
    for (const key of rule?.template?.keys ?? [])
      if (key.op === 'path' && key.up === 0) this.key(object.bytes, key, above);
  }
}

/** What `dump` publishes of a plain value after `done` conversions. A reference gives its key alone. */
function publishedPart(field: Definition, value: Value, scope: PublishingScope, done = 0): Value | undefined {
  const conversion = field.conversions.at(done);
  if (!conversion) return value;
  if (conversion.op === 'link') return followLink(conversion, value, scope, field.name)?.key;
  const results = toArray(convert(conversion, field, value, scope)).map(toValue);
  const kept = results.filter((result) => publishedPart(field, result, scope, done + 1));
  if (conversion.op === 'call' && conversion.fn.join)
    return kept.length === results.length ? value : conversion.fn.join(kept, otherArgsOf(conversion));
  return kept.length > 0 ? value : undefined;
}

/** Under a context, an object's own context and classes may change what its keys mean. */
function scopedShape(shape: Shape, object: Buffer): Shape {
  const context = fieldOf(object, '@context');
  const scoped = (context && shape.withContext?.(context)) ?? shape;
  if (!scoped.hasTypeScopes || !scoped.withTypes) return scoped;
  const stated = elementsOf(object).filter(({ key }) => scoped.field(key).keyword === '@type');
  const types = stated.flatMap((value): Value[] => (value.type === T.array ? elementsOf(value.bytes) : [value]));
  return scoped.withTypes(types.filter(({ type }) => type === T.string).map(({ bytes }) => stringAt(bytes)));
}
