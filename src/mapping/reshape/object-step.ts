import { latin1At } from '../../base/bytes.js';
import { BadValue, excerpt } from '../../base/errors.js';
import { toExtendedJson } from '../../bson/ejson.js';
import { toValue, writeLiteral } from '../../bson/literal.js';
import { entriesOf, entryAt, setEntry, storedAt, type Entries } from '../../bson/paths.js';
import { afterKey, afterValue, elementsOf, fieldOf, numberOf, stringAt, T, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { buildValue, type BsonWriter } from '../../bson/write.js';
import { keyBytes } from '../../values/names.js';
import type { Template } from '../../values/template.js';
import { readValueObject } from '../../values/value-objects.js';
import type { Filter } from '../rules/filter.js';
import { filled, iriFrom, restoreKeys } from './keys.js';
import type { Restoring, Scope, Spot, Step } from './step.js';

/** The keys that the published form of an object may have besides its fields. */
export const [NODE_KEY, LABEL_KEY, VARIANT_KEY] = ['@id', '@label', '@variant'];

/** A field whose published form differs from the stored one. */
export interface Member {
  key: string;
  /** For messages: the keys from the document down. */
  name: string;
  /** Where it is stored. A field with `@value` is not. */
  path?: string[];
  /** For a field that is not stored. */
  make?(scope: Scope): Value | undefined;
  /** Whether its value is the position of its object, or has no key at all. */
  made?: 'position' | 'constant';
  step?: Step;
}

export interface ObjectParts {
  name: string;
  members: Member[];
  /** The keys of the stored object that something reads. */
  read: ReadonlySet<string>;
  /** Names the object. A document's own template is `restoreOnly`, since the mapper fills it. */
  template?: Template;
  restoreOnly?: boolean;
  /** The key of the field that holds the object's own IRI, if it has one. */
  idKey?: string;
  filters: Filter[];
  /** Its fields lie in the object that holds it, so all of them are `members`. */
  isFlat?: boolean;
}

/** Reshapes the fields of one object, and leaves the rest of it as it is. */
export class ObjectStep implements Step {
  /** By their keys as Latin-1, which is quick to decode. Those that lie elsewhere hide a stored key of their name. */
  private readonly byBytes: Map<string, Member | undefined>;
  private readonly byKey: Map<string, Member>;
  /** Which lengths those keys have, modulo 32. Most others are passed over by this alone. */
  private readonly keyLengths: number;
  private readonly derived: Member[];
  readonly joins: boolean;

  constructor(private readonly parts: ObjectParts) {
    const { members, isFlat, template, restoreOnly, idKey } = parts;
    const isInPlace = ({ key, path }: Member): boolean => !isFlat && path?.length === 1 && path[0] === key;
    const hidden = [VARIANT_KEY, ...(template && !restoreOnly && !idKey ? [NODE_KEY] : [])];
    this.byBytes = new Map([
      ...hidden.map((key) => [key, undefined] as const),
      ...members.map(
        (member) => [keyBytes(member.key).toString('latin1'), isInPlace(member) ? member : undefined] as const,
      ),
    ]);
    this.keyLengths = [...this.byBytes.keys()].reduce((bits, { length }) => bits | (1 << length), 0);
    this.byKey = new Map(members.map((member) => [member.key, member]));
    this.derived = members.filter((member) => !isInPlace(member));
    this.joins = members.some(({ step }) => step?.joins);
  }

  publish(value: Value, outer: Scope, variant?: number): Value | undefined {
    const { name, filters, template } = this.parts;
    if (value.type !== T.document || (!template && readValueObject(value.bytes, 0))) return value;
    if (!filters.every((filter) => filter.matches(value.bytes))) return void outer.run.count('filtered', name);
    return this.publishIn({ run: outer.run, object: value.bytes, outer, position: outer.position }, variant);
  }

  /** The published form of `scope.object`. */
  publishIn(scope: Scope, variant?: number): Value | undefined {
    const { template, restoreOnly, idKey, isFlat, members } = this.parts;
    if (scope.run.onlyJoins) {
      for (const member of members) if (member.step?.joins) this.valueOf(member, scope);
      return undefined;
    }
    // A node of nothing but constants and links that its template makes is there if the template's keys are.
    let hasContent =
      !isFlat ||
      (members.every(({ path }) => !path) &&
        (template ? typeof filled(template, scope) === 'string' : members.every(({ made }) => made)));
    const published = buildValue((out) => {
      const start = out.open();
      if (variant !== undefined) out.element(VARIANT_KEY, toValue(variant));
      if (!isFlat) this.copyStored(out, scope);
      for (const member of this.derived) {
        const value = this.valueOf(member, scope);
        if (value === undefined) continue;
        hasContent ||= !member.made && holdsSomething(value) && (member.path !== undefined || !template);
        out.setType(out.key(member.key), writeLiteral(out, value));
      }
      if (hasContent && template && !restoreOnly && !(idKey && fieldOf(scope.object, idKey)))
        out.setType(out.key(idKey ?? NODE_KEY), out.string(iriFrom(template, scope)));
      out.close(start);
      return T.document;
    });
    return hasContent ? published : undefined;
  }

  restore(value: Value, outer: Spot): unknown {
    const { template, idKey, isFlat } = this.parts;
    if (value.type !== T.document || (!template && !isFlat && readValueObject(value.bytes, 0))) return value;
    const spot = { ...outer, object: isFlat ? outer.object : new Map(), outer };
    const id = template && fieldOf(value.bytes, idKey ?? NODE_KEY);
    const node = id?.type === T.string && template!.matches(stringAt(id.bytes)) ? stringAt(id.bytes) : undefined;
    if (id && !idKey && node === undefined) outer.run.count('id', this.parts.name);
    this.restoreIn(
      value.bytes,
      spot,
      node,
      (node !== undefined || !idKey) && (template || isFlat) ? (idKey ?? NODE_KEY) : undefined,
    );
    return isFlat ? undefined : spot.object;
  }

  /** Fills `spot.object` from its published form. `node` is an IRI of the template's form, and `omitted` its key. */
  restoreIn(published: Buffer, spot: Spot, node?: string, omitted?: string): void {
    const { template, filters, name } = this.parts;
    if (node !== undefined) spot.later.push(() => within(name, () => restoreKeys(template!, node, spot)));
    spot.last.push(() => within(name, () => satisfy(filters, spot.object)));
    const elements = elementsOf(published).filter(({ key }) => key !== omitted && key !== VARIANT_KEY);
    // Values that are stated as they are come first, so that the templates of the others know them.
    for (const element of elements) if (!this.byKey.has(element.key)) spot.object.set(element.key, element);
    const members = elements.flatMap((element) =>
      this.byKey.has(element.key) ? [{ element, ...this.byKey.get(element.key)! }] : [],
    );
    for (const { element, path, step, made, name: own } of members.sort(
      (a, b) => Number(Boolean(a.step)) - Number(Boolean(b.step)),
    )) {
      if (made === 'position') spot.item.position = element;
      if (!path) continue;
      within(own, () => {
        const value = step ? step.restore(element, spot) : element;
        if (value === undefined) return;
        const earlier = entryAt(spot.object, path);
        if (earlier === undefined) setEntry(spot.object, path, value);
        else if (value instanceof Map || (value as Value).type === T.document) this.unite(spot, path, earlier, value);
        else if (sortKey(toValue(earlier)) !== sortKey(toValue(value))) spot.run.count('superseded', own);
      });
    }
  }

  /** An object of which a `@path` has set a part already. */
  private unite(spot: Spot, path: string[], earlier: unknown, value: unknown): void {
    const object = value instanceof Map ? value : entriesOf((value as Value).bytes);
    if (toValue(earlier).type !== T.document) return spot.run.count('superseded', path.join('.'));
    for (const [key, part] of earlier instanceof Map ? earlier : entriesOf(toValue(earlier).bytes))
      if (!object.has(key)) object.set(key, part);
    setEntry(spot.object, path, object);
  }

  private copyStored(out: BsonWriter, scope: Scope): void {
    const { object: bytes } = scope;
    let copied = 4;
    for (let at = 4, end, type; (type = bytes[at]) !== 0; at = end) {
      const start = afterKey(bytes, at + 1);
      end = afterValue(bytes, type, start);
      if (!(this.keyLengths & (1 << (start - at - 2)))) continue;
      const key = latin1At(bytes, at + 1, start - 1);
      if (!this.byBytes.has(key)) continue;
      out.copy(bytes, copied, at);
      copied = end;
      const member = this.byBytes.get(key);
      const value = member && this.valueOf(member, scope, { type, bytes: bytes.subarray(start, end) });
      if (value !== undefined) out.setType(out.key(member!.key), writeLiteral(out, value));
      else if (!member) this.countHidden(bytes.toString('utf8', at + 1, start - 1), scope);
    }
    out.copy(bytes, copied, bytes.length - 1);
  }

  private countHidden(key: string, { run }: Scope): void {
    const { read, name } = this.parts;
    if (!read.has(key)) run.count('unmapped', name ? `${name}.${key}` : key);
  }

  private valueOf({ path, make, step, name }: Member, scope: Scope, stored?: Value): unknown {
    try {
      const value = stored ?? (path ? storedAt(scope.object, path) : make!(scope));
      return value && step ? step.publish(value, scope) : value;
    } catch (error) {
      throw error instanceof BadValue ? error.within(name) : error;
    }
  }
}

/** A `Map` is one that a step made, as of tagged text, and says no more than its values do. */
function holdsSomething(published: unknown): boolean {
  if (published instanceof Map)
    return [...published.values()].some((entry) => entry !== undefined && holdsSomething(entry));
  const { type, bytes } = toValue(published);
  return type === T.array ? elementsOf(bytes).some(holdsSomething) : type !== T.null;
}

/** An object of several kinds. The published form says which by VARIANT_KEY. */
export function variantStep(base: ObjectStep, variants: { filter?: Filter; step: ObjectStep }[]): Step {
  return {
    joins: variants.some(({ step }) => step.joins),
    publish(value, scope) {
      const index =
        value.type === T.document ? variants.findIndex(({ filter }) => filter?.matches(value.bytes) ?? true) : -1;
      return index < 0 ? base.publish(value, scope) : variants[index].step.publish(value, scope, index);
    },
    restore(value, spot) {
      const index = value.type === T.document ? fieldOf(value.bytes, VARIANT_KEY) : undefined;
      return (index ? variants[numberOf(index)].step : base).restore(value, spot);
    },
  };
}

/** Sets the equalities of some filters that an object lacks. Throws if it then fails one. */
function satisfy(filters: readonly Filter[], object: Entries): void {
  for (const { equalities } of filters)
    for (const [path, value] of equalities) if (entryAt(object, path) === undefined) setEntry(object, path, value);
  if (filters.length > 0) demandMatch(filters, toValue(object).bytes);
}

export function demandMatch(filters: readonly Filter[], object: Buffer): void {
  const failed = filters.find((filter) => !filter.matches(object));
  if (failed)
    throw new BadValue(
      `it does not match its filter ${excerpt(toExtendedJson(failed.query), 200)}. Mend the data, or @where.`,
    );
}

function within(name: string, work: () => unknown): void {
  try {
    work();
  } catch (error) {
    throw error instanceof BadValue && name ? error.within(name) : error;
  }
}

/** The stored form of a document. Its `_id` is `fallbackId` unless something in it gives another. */
export function restoreDocument(
  step: ObjectStep,
  published: Buffer,
  run: Restoring,
  node?: string,
  fallbackId?: Value,
): Buffer {
  const spot: Spot = { run, object: new Map([['_id', undefined]]), item: {}, later: [], last: [] };
  step.restoreIn(published, spot, node, fallbackId && '_id');
  for (const work of [...spot.later, ...spot.last.reverse()]) work();
  return toValue(spot.object.set('_id', spot.object.get('_id') ?? fallbackId)).bytes;
}
