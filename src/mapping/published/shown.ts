import { toArray } from '../../base/collections.js';
import { unlessBad } from '../../base/errors.js';
import { settled } from '../../base/pending.js';
import { asDocument, toValue } from '../../bson/literal.js';
import { dotted, storedAt } from '../../bson/paths.js';
import { elementsOf, fieldOf, holdsFields, sameValue, stringAt, T, type Element, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { stringValue } from '../../bson/write.js';
import type { ViewOptions } from '../../model/settings.js';
import { storedGeometry } from '../../values/geometry.js';
import { readValueObject } from '../../values/value-objects.js';
import { Links, type Found } from '../links/links.js';
import type { Plan } from '../plan.js';
import { SKIPPED, type PublishingScope } from '../reshape/step.js';
import { linkOf, variantOf, type Definition } from '../rules/definition.js';
import { enclosing, evaluate, fillTemplate, hasKeys, type Scope } from '../rules/evaluate.js';
import type { Filter } from '../rules/filter.js';
import { lacksGraph, type GraphRules } from '../rules/graphs.js';
import { readsPosition } from '../rules/reads.js';
import { isRevealed } from '../rules/results.js';
import type { Template } from '../rules/template.js';
import { defineField, isStoredMap, storedPath, type BoundClass, type Field, type Shape } from '../shape.js';
import { DECLARED } from '../traits.js';
import { fingerprintOf, isContainer, jsonOf, ROLES, type Mark, type Part } from './part.js';
import { markOfValue } from './plain-value.js';
import { arrayFormOf, expectsObjects } from './published.js';

/** A stored document that some class writes. */
export interface Published {
  collection: string;
  bytes: Buffer;
  found?: Found;
  /** The classes that write it, or those of them that were asked for. */
  writers: BoundClass[];
}

/** Takes part in the walk over plain JSON that a client sent. No filter applies to that, and any variant may. */
export interface Inspector {
  /** The value to store for a plain one. */
  cast(field: Field, value: Value, path: string, scope: Scope): Value;
  /** Whether a value is to be checked against its field. */
  judges(value: Value, path: string): boolean;
  /** Hears of a value that has another form than its field, such as an array where one value belongs. */
  refuse(path: string): void;
}

/** Takes every value as it is. */
export const LENIENT: Inspector = { judges: () => false, cast: (_, value) => value, refuse: () => undefined };

export interface Viewing {
  inspector?: Inspector;
  /** A link counts as published although its target is not found. */
  trustsLinks?: boolean;
}

/** The published fields of a document, as plain JSON shows them. */
export async function shownOf(plan: Plan, document: Published, showsKeys = false): Promise<Buffer> {
  return toValue(jsonOf(await settled(() => partsOf(plan, document)), showsKeys)).bytes;
}

/** Says of each value in a document whether it is published. May throw Pending. */
export function partsOf(plan: Plan, document: Published, viewing: Viewing = {}): Part {
  return new Marker(plan, document, viewing).parts();
}

/**
 * Walks a stored document by the definitions that the mapper's steps are compiled from. Several fields and classes may
 * publish parts of one value, so each marks what it reaches, by its offset in the document's bytes.
 */
class Marker {
  private readonly marks = new Map<number, Mark>();
  private readonly links: Links;
  private readonly inspector?: Inspector;
  /** How many values and nodes have been marked as published. */
  private published = 0;
  /** Inside a JSON literal every byte counts, and so does the order of arrays. */
  private isInJson = false;

  constructor(
    private readonly plan: Plan,
    private readonly document: Published,
    private readonly viewing: Viewing,
  ) {
    this.inspector = viewing.inspector;
    this.links = new Links(plan, () => undefined);
    if (document.found) this.links.found = document.found;
  }

  parts(): Part {
    const { bytes, writers } = this.document;
    const root = { ...asDocument(bytes), key: '', encoded: bytes };
    // Positions are left out of what is compared, since hidden items shift them. The order of an array stands for them.
    const scope = { run: this.links, object: bytes, position: 1 };
    this.mark(root, { role: 'node' });
    for (const { shape, template, identity, filters = [], definition } of writers) {
      this.object(shape, scope, '', undefined, definition?.graphs);
      const id = fieldOf(bytes, '_id');
      const isNode = id && template.isSimple && unlessBad(() => identity.nodeOf(id));
      if (id && (isNode || this.plan.settings.lossless))
        this.mark(id, { role: 'value', shown: id, terms: sortKey(id) });
      this.keys(template, shape, scope, '', !isNode);
      this.equalities(filters, bytes);
    }
    return this.partOf(root, '');
  }

  private partOf(value: Element, path: string): Part {
    const mark = this.marks.get(value.bytes.byteOffset) ?? { role: 'private' };
    const isArray = value.type === T.array;
    if ((!isArray && value.type !== T.document) || mark.role === 'value') return { ...mark, value, path, parts: [] };
    const parts = elementsOf(value.bytes).map((inner) => this.partOf(inner, isArray ? path : dotted(path, inner.key)));
    if (isContainer(mark)) return { ...mark, value, path, parts };
    if (parts.some(({ role }) => role !== 'private')) return { role: 'holder', value, path, parts };
    return { ...mark, value, path, parts: [] };
  }

  private mark({ bytes }: Value, mark: Mark): void {
    const earlier = this.marks.get(bytes.byteOffset);
    if (mark.role === 'value' || mark.role === 'node') this.published++;
    const replacesDerived = earlier?.isDerived && mark.role === 'value' && !mark.isDerived;
    if (!earlier || replacesDerived || ROLES.indexOf(mark.role) > ROLES.indexOf(earlier.role))
      this.marks.set(bytes.byteOffset, mark);
    else if (mark.role === 'value') (earlier.otherTerms ??= []).push(mark.terms);
  }

  /** The keys of an object's IRI are published, whether or not they are fields, unless it has no such IRI. */
  private keys(template: Template, { idField }: Shape, scope: Scope, above: string, isWritten = true): void {
    const isUsed = this.inspector || (isWritten && !(idField && fieldOf(scope.object, idField.key)?.type === T.string));
    for (const { op, up, path, type } of template.keys) {
      const value = op === 'path' && storedAt(enclosing<Scope>(scope, up).object, path);
      if (!value || this.marks.get(value.bytes.byteOffset)?.shown) continue;
      if (!isUsed) this.mark(value, { role: 'withheld' });
      else if (up > 0 || (path[0] !== '_id' && holdsFields(value.type))) this.mark(value, { role: 'helper' });
      else {
        const field = defineField(path.join('.'), DECLARED, { type, inner: () => this.plan.direct });
        const shown = this.inspector?.cast(field, value, above + field.key, scope) ?? value;
        this.mark(value, { role: 'value', shown, terms: sortKey(value) });
      }
    }
  }

  private equalities(filters: readonly Filter[], object: Buffer): void {
    for (const filter of filters)
      for (const value of filter.equalities.flatMap(([path]) => storedAt(object, path) ?? []))
        this.mark(value, { role: 'helper', filter });
  }

  /** Marks the stored fields that a published value needs besides itself: keys of its IRI, its class, its language. */
  private helpers({ conversions, language, path = [] }: Definition, scope: Scope): void {
    const markKeys = (template: Template | undefined, mark: Mark): void => {
      for (const { op, up, path: keyPath } of template?.keys ?? []) {
        const value = op === 'path' && storedAt(enclosing<Scope>(scope, up).object, keyPath);
        if (value) this.mark(value, mark);
      }
    };
    for (const conversion of conversions) {
      if (conversion.op === 'template') markKeys(conversion.template, { role: 'helper' });
      if (conversion.op === 'link') markKeys(conversion.classKey, { role: 'helper' });
    }
    markKeys(language, { role: 'helper', tags: path[0] });
  }

  /** `above` is the path of the object, with a dot after it. `holder` is the field that holds the object, and `graphs` are those of its class. */
  private object(shape: Shape, scope: PublishingScope, above: string, holder?: Field, graphs?: GraphRules): void {
    const bytes = scope.object;
    for (const field of shape.declared) {
      // A field stays private in a document that gives it no graph or no property.
      const { property, graphs: own = graphs ?? [] } = field.definition ?? {};
      if (!this.inspector && (lacksGraph(own, bytes) || (property && !unlessBad(() => fillTemplate(property, scope)))))
        continue;
      const path = storedPath(field);
      if (field.role === 'value' && field.definition?.restores && !this.inspector)
        this.derived(field, field.definition, scope);
      if (path?.length === 0) this.embedded(field, asDocument(bytes), scope, above);
      // A nested key is read outside its nest too.
      else
        for (const place of path ? [path, ...(field.nest.length > 0 ? [[field.key]] : [])] : []) {
          const value = storedAt(bytes, place);
          if (value) this.field(field, value, scope, above + place.join('.'));
        }
    }
    if (shape.isOpen) this.openKeys(scopedShape(shape, bytes), scope, above, holder);
  }

  /** Marks the stored fields that `load` works out from a computed one. They are private unless they give its triple. */
  private derived(field: Field, definition: Definition, scope: PublishingScope): void {
    const context = { plan: this.plan, scope, trustsLinks: this.viewing.trustsLinks ?? false };
    const results = toArray(unlessBad(() => evaluate(definition.source, scope)));
    const isGiven = results.some((result) => markOfValue(field, result, context).role === 'value');
    for (const { up, path } of definition.restores ?? []) {
      const value = storedAt(enclosing<Scope>(scope, up).object, path);
      if (value) this.mark(value, { role: isGiven ? 'value' : 'withheld', terms: sortKey(value), isDerived: true });
    }
    if (isGiven) this.helpers(definition, scope);
  }

  /** The keys that a shape publishes without declaring them. */
  private openKeys(shape: Shape, scope: PublishingScope, above: string, holder?: Field): void {
    for (const entry of elementsOf(scope.object)) {
      const field = shape.field(entry.key);
      const path = above + entry.key;
      if (holder && (field.keyword === '@list' || field.keyword === '@set'))
        this.items({ ...holder, container: field.keyword === '@list' ? 'list' : 'set' }, entry, scope, path);
      else if (field.role === 'keyword') this.mark(entry, { role: 'value', field, shown: entry });
      else if (field.role === 'nest' && !shape.declared.length && entry.type === T.document)
        this.object(field.inner(), { ...scope, object: entry.bytes }, `${path}.`);
      // The expressions of a map's values are evaluated from the object that holds the map.
      else if (shape.each) this.field(field, entry, { ...scope, ...scope.outer }, path);
      else if (storedPath(field) && !field.definition) this.field(field, entry, scope, path);
    }
  }

  private field(field: Field, value: Value, scope: PublishingScope, path: string): void {
    const { definition } = field;
    if (value.type === SKIPPED.type && definition?.intake?.skipsMisfits)
      return this.mark(value, { role: 'blank', isSkipped: true });
    if (isPublishedWhole(field) && !definition?.isNull && !definition?.isConverted)
      return this.mark(value, { role: 'value', field, shown: value });
    if (definition && !isRevealed(definition)) return this.helpers(definition, scope);
    const [before, wasInJson] = [this.published, this.isInJson];
    const lacksArray = this.checkForm(field, value, path);
    this.isInJson ||= field.coercion === '@json';
    if (value.type === T.document && isStoredMap(field)) {
      this.mark(value, { role: 'map', field });
      for (const entry of elementsOf(value.bytes)) this.items(field, entry, scope, path);
    } else this.items(field, value, scope, path);
    this.isInJson = wasInJson;
    if (definition && this.published > before) this.helpers(definition, scope);
    const mark = this.marks.get(value.bytes.byteOffset);
    if (mark && lacksArray) mark.lacksArray = true;
  }

  /** Refuses a client's value that has the wrong form. Returns true for one value where an array belongs. */
  private checkForm(field: Field, value: Value, path: string): boolean {
    const { definition, traits } = field;
    if (!definition || !traits.casts || value.type === T.null || !this.inspector?.judges(value, path)) return false;
    const isMap = isStoredMap(field);
    const depth = definition.depth || (definition.term['@container'] && !isMap ? 1 : 0);
    if (
      isMap
        ? value.type !== T.document
        : definition.type !== 'Mixed' && depthOf(value) > Math.max(depth, Number(definition.type === 'Plain'))
    )
      this.inspector.refuse(path);
    return value.type !== T.array && definition.depth > 0 && !isMap;
  }

  private items(field: Field, value: Value, scope: PublishingScope, path: string, within?: 'list' | 'set'): void {
    if (value.type === T.array) {
      const items = elementsOf(value.bytes);
      const isList = this.isInJson || within !== undefined || isWrittenAsList(field, items, this.plan.settings.view);
      const isOrdered = isList || (field.definition !== undefined && readsPosition(field.definition));
      this.mark(value, { role: 'array', field, isOrdered });
      for (const item of items) this.items(field, item, scope, path, isList ? 'list' : 'set');
    } else if (value.type === T.null) {
      const isWritten = within === 'list' || field.traits.keepsNull;
      this.mark(value, { role: isWritten ? 'value' : 'blank', field, shown: value });
    } else if (!holdsFields(value.type) || linkOf(field.definition)) this.plain(field, value, scope, path);
    else this.objectValue(field, value, scope, path);
  }

  private plain(field: Field, stored: Value, scope: PublishingScope, path: string): void {
    const { inspector, plan, viewing } = this;
    if (inspector) {
      const shown = field.traits.casts ? inspector.cast(field, stored, path, scope) : stored;
      return this.mark(stored, { role: 'value', field, shown });
    }
    const mark = markOfValue(field, stored, { plan, scope, trustsLinks: viewing.trustsLinks ?? false });
    this.mark(stored, this.isInJson && mark.role === 'value' ? { ...mark, terms: fingerprintOf(stored) } : mark);
  }

  private objectValue(field: Field, value: Value, scope: PublishingScope, path: string): void {
    const { type = 'Mixed', isConverted = false } = field.definition ?? {};
    const isDocument = value.type === T.document;
    const whole: Mark = { role: 'value', field, shown: value };
    if (isDocument && !isConverted && isTermObject(field, value)) this.mark(value, whole);
    else if (isDocument && type === 'GeoJSON' && storedGeometry(value.bytes, 0)) this.geometry(field, value);
    else if (isDocument && (type === 'Object' || (type === 'Mixed' && !isConverted)) && expectsObjects(field))
      this.embedded(field, value, scope, `${path}.`);
    else if (!isConverted && (!field.traits.casts || this.plan.settings.unmapped === 'keep')) this.mark(value, whole);
    else {
      this.inspector?.refuse(path);
      this.mark(value, { role: 'withheld', field });
    }
  }

  /** Only the keys that GeoJSON defines go into the literal. */
  private geometry(field: Field, value: Value): void {
    this.mark(value, { role: 'node', field });
    const isCollection = sameValue(fieldOf(value.bytes, 'type') ?? value, stringValue('GeometryCollection'));
    for (const entry of elementsOf(value.bytes)) {
      if (entry.key === 'type' || (entry.key === 'coordinates' && !isCollection))
        this.mark(entry, { role: 'value', shown: entry, terms: fingerprintOf(entry) });
      if (entry.key !== 'geometries' || !isCollection) continue;
      this.mark(entry, { role: 'array', isOrdered: true });
      for (const inner of elementsOf(entry.bytes)) this.geometry(field, inner);
    }
  }

  /** Under `'@path': .`, `object` is the one that declares the field. */
  private embedded(field: Field, object: Value, outer: PublishingScope, above: string): void {
    const { inspector } = this;
    const base = field.definition?.object;
    if (base && !inspector && !base.filters.every((filter) => filter.matches(object.bytes)))
      return base.isFlat ? undefined : this.mark(object, { role: 'hidden', field });
    const inner = field.inner();
    const variant = base && !inspector ? variantOf(base, object.bytes) : -1;
    const rule = base?.variants[variant]?.object ?? base;
    const scope = { ...outer, object: object.bytes, outer };
    if (rule?.mayLackKeys && rule.template && !inspector && !hasKeys(rule.template, scope))
      return rule.isFlat ? undefined : this.mark(object, { role: 'hidden', field });
    const template =
      rule?.template?.isComputed &&
      rule.template.reads.every(({ op, up }) => op === 'path' && up === 0) &&
      rule.template;
    const iri = template ? unlessBad(() => fillTemplate(template, scope)) : undefined;
    if (!base?.isFlat) this.mark(object, { role: 'node', field, variant, rule, iri });
    const before = this.published;
    for (const shape of inspector ? [inner, ...inner.variants] : [inner.variants[variant] ?? inner])
      this.object(shape, scope, above, field);
    if (!rule) return;
    // A node of flat fields is written only if the document has one of them.
    const isWritten = !rule.isFlat || this.published > before || rule.fields.every(({ path }) => !path);
    if (rule.template) this.keys(rule.template, inner, scope, above, isWritten);
    if (isWritten) this.equalities(rule.filters, object.bytes);
  }
}

/** Whether all that a field holds is published, at any depth, as under the direct mapping or an inferred model. */
export function isPublishedWhole({ traits }: Field): boolean {
  return traits.keepsBytes || traits.keepsTriples;
}

/** Whether an object is `{"@id"}` or `{"@value"}`, and not one of the objects that its field declares. */
function isTermObject({ definition }: Field, { bytes }: Value): boolean {
  const term = readValueObject(bytes, 0);
  return term !== undefined && (!definition?.object?.fields.length || 'id' in term);
}

function isWrittenAsList(field: Field, items: Value[], view: ViewOptions): boolean {
  const types = items.flatMap(({ type }) => [type, 0]);
  return arrayFormOf(field, types, view.arrays) !== 'set';
}

function depthOf({ type, bytes }: Value): number {
  return type === T.array ? 1 + elementsOf(bytes).reduce((most, item) => Math.max(most, depthOf(item)), 0) : 0;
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
