import { latin1At } from '../../base/bytes.js';
import { toArray } from '../../base/collections.js';
import { BadValue, unlessBad } from '../../base/errors.js';
import { toValue, writeLiteral } from '../../bson/literal.js';
import { dotted, entriesOf, entryAt, setEntry, storedAt, type Entries } from '../../bson/paths.js';
import { afterKey, afterValue, elementsOf, fieldOf, numberOf, stringAt, T, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { arrayValue, buildValue, type BsonWriter } from '../../bson/write.js';
import type { Result } from '../../values/functions/fn.js';
import { isMissing } from '../../values/functions/operators.js';
import { spell } from '../../values/literals.js';
import { keyBytes } from '../../values/names.js';
import { readValueObject } from '../../values/value-objects.js';
import {
  isInvertible,
  isPosition,
  NODE_KEY,
  SET_KEY,
  VARIANT_KEY,
  variantOf,
  type Definition,
  type ObjectRule,
} from '../rules/definition.js';
import {
  enclosing,
  evaluate,
  fillTemplate,
  hasEmptyKey,
  hasKeys,
  iriFrom,
  spreadAt,
  type Scope,
} from '../rules/evaluate.js';
import type { TemplateKey } from '../rules/expr.js';
import { demandMatch, setEqualities, type Filter } from '../rules/filter.js';
import { readsPosition } from '../rules/reads.js';
import type { Template } from '../rules/template.js';
import { restoreKeys, scopeOf } from './restore-keys.js';
import { SKIPPED, type PublishingScope, type Restoring, type Spot, type Step } from './step.js';
import { checkKey, countDisagreements, readBack, WITHOUT_LOOKUPS } from './unstored.js';
import { countMisfit, mayHaveEmptyKey, theOnly } from './value-steps.js';

/** A field whose published form differs from the stored one. */
export interface Member {
  definition: Definition;
  /** Absent if the field is only moved or computed. */
  step?: Step;
  /** Whether it looks up the targets of references. */
  joins: boolean;
}

/** Reshapes some fields of one object, and leaves the rest of it as it is. */
export class ObjectStep implements Step {
  /**
   * The stored keys that are not copied as they are, in Latin-1 since that is quick to decode. A key with no member is
   * dropped, because the published form uses it for something else.
   */
  private readonly byBytes: Map<string, Member | undefined>;
  private readonly byKey: Map<string, Member>;
  /** One bit for each length that those keys have, modulo 32. Most other keys are passed over by this test alone. */
  private readonly keyLengths: number;
  /** The members that are not stored under their own key. */
  private readonly derived: Member[];
  /** The template that this step fills. The mapper fills that of a document. */
  private readonly template?: Template;
  /** The key of the field that holds the object's own IRI, if it has one. */
  private readonly idKey?: string;
  readonly joins: boolean;

  constructor(
    private readonly rule: ObjectRule,
    private readonly members: Member[],
    /** The keys from the document down, for messages. */
    private readonly name: string,
    isDocument: boolean,
  ) {
    this.template = isDocument ? undefined : rule.template;
    this.idKey = rule.fields.find(({ iri }) => iri === '@id')?.key;
    const isInPlace = ({ definition: { key, path } }: Member): boolean =>
      !rule.isFlat && path?.length === 1 && path[0] === key;
    const reserved = [VARIANT_KEY, ...(this.template && !this.idKey ? [NODE_KEY] : [])];
    this.byBytes = new Map(reserved.map((key) => [key, undefined]));
    for (const member of members)
      this.byBytes.set(keyBytes(member.definition.key).toString('latin1'), isInPlace(member) ? member : undefined);
    this.keyLengths = [...this.byBytes.keys()].reduce((bits, { length }) => bits | (1 << length), 0);
    this.byKey = new Map(members.map((member) => [member.definition.key, member]));
    this.derived = members.filter((member) => !isInPlace(member));
    this.joins = members.some(({ joins }) => joins);
  }

  publish(value: Value, outer: PublishingScope, variant?: number): Value | undefined {
    if (value.type !== T.document && this.rule.mayLackKeys) return void outer.run.count('withheld', this.name);
    if (value.type !== T.document || (!this.template && readValueObject(value.bytes, 0))) return value;
    if (!this.rule.filters.every((filter) => filter.matches(value.bytes)))
      return void outer.run.count('filtered', this.name);
    return this.publishIn({ run: outer.run, object: value.bytes, outer, position: outer.position }, variant);
  }

  /** The published form of `scope.object`. A node of flat fields has none if the document has none of them. */
  publishIn(scope: PublishingScope, variant?: number): Value | undefined {
    const { template, idKey } = this;
    const { isFlat } = this.rule;
    if (template && this.rule.mayLackKeys && !hasKeys(template, scope))
      return void scope.run.count('incomplete', this.name);
    if (scope.run.onlyJoins) {
      for (const member of this.members) if (member.joins) this.valueOf(member, scope);
      return undefined;
    }
    let hasContent = !isFlat || this.existsWithoutFields(scope);
    const published = buildValue((out) => {
      const start = out.open();
      if (variant !== undefined) out.element(VARIANT_KEY, toValue(variant));
      if (!isFlat) this.copyStored(out, scope);
      for (const member of this.derived) {
        const { definition } = member;
        const value = this.valueOf(member, scope);
        if (value === undefined) continue;
        hasContent ||=
          !isAlwaysThere(definition) && holdsSomething(value) && (definition.path !== undefined || !template);
        out.setType(out.key(definition.key), writeLiteral(out, value));
      }
      if (hasContent && template && !(idKey && fieldOf(scope.object, idKey)))
        out.setType(out.key(idKey ?? NODE_KEY), out.string(iriFrom(template, scope)));
      out.close(start);
      return T.document;
    });
    return hasContent ? published : undefined;
  }

  /** A flat node with only computed fields exists if the keys of its IRI do. With no IRI, it must hold only constants. */
  private existsWithoutFields(scope: Scope): boolean {
    const { members, template } = this;
    if (members.some(({ definition }) => definition.path)) return false;
    if (template) return fillTemplate(template, scope) !== undefined;
    return members.every(({ definition }) => isAlwaysThere(definition));
  }

  restore(value: Value, outer: Spot): unknown {
    const { template, idKey } = this;
    const { isFlat } = this.rule;
    if (value.type !== T.document || (!template && !isFlat && readValueObject(value.bytes, 0))) return value;
    const spot = { ...outer, object: isFlat ? outer.object : new Map(), outer };
    const id = template && fieldOf(value.bytes, idKey ?? NODE_KEY);
    const iri = id?.type === T.string ? stringAt(id.bytes) : undefined;
    const node = iri !== undefined && template?.matches(iri) ? iri : undefined;
    if (id && !idKey && node === undefined) outer.run.count('id', this.name);
    // An IRI that the template would not give again stays in the object's id field, if it has one.
    const dropsId = (node !== undefined || !idKey) && (template || isFlat);
    this.restoreIn(value.bytes, spot, node, dropsId ? (idKey ?? NODE_KEY) : undefined);
    return isFlat ? undefined : spot.object;
  }

  /** Fills `spot.object` from its published form, without the key `omitted`. `node` is an IRI of the template's form. */
  restoreIn(published: Buffer, spot: Spot, node?: string, omitted?: string): void {
    const { template, filters } = this.rule;
    if (template && node !== undefined)
      spot.later.push(() => within(this.name, () => restoreKeys(template, node, spot)));
    spot.last.push(() => within(this.name, () => satisfy(filters, spot.object, this.name)));
    // Values that are stated as they are come first, so that the templates of the other fields know them.
    const [moved, converted]: [Member, Value][][] = [[], []];
    for (const element of elementsOf(published)) {
      if (element.key === omitted || element.key === VARIANT_KEY) continue;
      const member = this.byKey.get(element.key);
      if (member) (member.step ? converted : moved).push([member, element]);
      else spot.object.set(element.key, element);
    }
    for (const [member, element] of [...moved, ...converted])
      within(member.definition.name, () => this.restoreMember(member, element, spot));
  }

  private restoreMember(member: Member, published: Value, spot: Spot): void {
    const { definition, step } = member;
    const { path, name, restores } = definition;
    if (isPosition(definition)) return void (spot.item.position = published);
    if (!isInvertible(definition)) return this.checkUnstored(member, published, spot);
    const { skipped } = spot.document;
    let value = step && published.type !== SKIPPED.type ? step.restore(published, spot) : published;
    if (value === undefined && spot.document.skipped > skipped) value = SKIPPED;
    if (!path) return value === undefined ? undefined : storeLocalFields(restores ?? [], toValue(value), spot);
    if (value === undefined) return;
    const earlier = entryAt(spot.object, path);
    if (earlier === undefined) setEntry(spot.object, path, value);
    else if (value instanceof Map || (value as Value).type === T.document) this.unite(spot, path, earlier, value);
    else if (sortKey(toValue(earlier)) !== sortKey(toValue(value))) spot.run.count('superseded', name);
  }

  /** The triples of a computed field are read backwards if they can be, and then compared with what the document gives. */
  private checkUnstored(member: Member, published: Value, spot: Spot): void {
    const { definition, joins } = member;
    // The keys of the object's own IRI are restored first.
    if (definition.restores) spot.later.push(() => readBack(definition, published, spot));
    if (joins || (readsPosition(definition) && !spot.item.position)) return;
    spot.document.checks.push((encoded) => {
      const scope = Object.assign(scopeOf(spot, encoded), { run: WITHOUT_LOOKUPS });
      countDisagreements(
        definition.name,
        published,
        unlessBad(() => this.valueOf(member, scope)),
        spot,
      );
    });
  }

  /** Stores an object at a path where another field's `@path` has stored a part of it already. */
  private unite(spot: Spot, path: string[], earlier: unknown, value: unknown): void {
    const object = value instanceof Map ? value : entriesOf((value as Value).bytes);
    if (toValue(earlier).type !== T.document) return spot.run.count('superseded', path.join('.'));
    for (const [key, part] of earlier instanceof Map ? earlier : entriesOf(toValue(earlier).bytes))
      if (!object.has(key)) object.set(key, part);
    setEntry(spot.object, path, object);
  }

  private copyStored(out: BsonWriter, scope: PublishingScope): void {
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
      if (!member) {
        this.countDropped(bytes.toString('utf8', at + 1, start - 1), scope);
        continue;
      }
      const value = this.valueOf(member, scope, { type, bytes: bytes.subarray(start, end) });
      if (value !== undefined) out.setType(out.key(member.definition.key), writeLiteral(out, value));
    }
    out.copy(bytes, copied, bytes.length - 1);
  }

  private countDropped(key: string, { run }: PublishingScope): void {
    const { name, rule } = this;
    if (!rule.reads.some(([first]) => first === key)) run.count('unmapped', dotted(name, key));
  }

  private valueOf({ definition, step }: Member, scope: PublishingScope, stored?: Value): unknown {
    const { path, name } = definition;
    try {
      const value = stored ?? (path ? storedAt(scope.object, path) : computedValue(definition, scope));
      if (value) return step ? step.publish(value, scope) : value;
      const spread = path && path.length > 1 && !definition.object ? spreadAt(scope.object, path) : undefined;
      if (!spread?.length) return undefined;
      const published = step ? step.publish(arrayValue(spread), scope) : spread;
      return published && !(published instanceof Map) ? new Map([[SET_KEY, published]]) : published;
    } catch (error) {
      throw error instanceof BadValue ? error.within(name) : error;
    }
  }
}

/** The value of a field that is not stored, or its values as an array. */
function computedValue({ source, name, depth }: Definition, scope: PublishingScope): Value | undefined {
  let result: Result;
  try {
    result = evaluate(source, scope);
  } catch (error) {
    return countMisfit(error, name, scope);
  }
  if (result === undefined || isMissing(result)) {
    const isPlain = source.op === 'template' ? !source.template.isComputed : source.op === 'path' && !source.spreads;
    return isPlain ? void scope.run.count('incomplete', name) : undefined;
  }
  if (source.op === 'template' && !source.template.isText && !Array.isArray(result)) {
    const { template } = source;
    if (mayHaveEmptyKey(template, spell(result).text) && hasEmptyKey(template, scope))
      return void scope.run.count('null', name);
  }
  const isSet = depth > 0 && (source.op === 'template' ? source.template.isComputed : source.op !== 'constant');
  return Array.isArray(result) || (isSet && result.type !== T.array) ? arrayValue(toArray(result)) : result;
}

/** Stores the key of a link in the fields of its `localField`. */
function storeLocalFields(keys: readonly TemplateKey[], stated: Value, spot: Spot): void {
  const isTuple = keys.length > 1 && stated.type !== SKIPPED.type;
  keys.forEach((key, index) => {
    const { name, up, path, maySpread, takesAny } = key;
    let value = isTuple ? elementsOf(stated.bytes)[index] : stated;
    if (value.type === T.array && (!maySpread || (elementsOf(value.bytes).length === 1 && !takesAny)))
      value = theOnly(elementsOf(value.bytes)) ?? value;
    const { object } = enclosing(spot, up);
    const earlier = entryAt(object, path);
    if (value.type !== SKIPPED.type) checkKey(key, value);
    if (earlier === undefined) setEntry(object, path, value);
    else if (value.type !== T.array && value.type !== SKIPPED.type && sortKey(toValue(earlier)) !== sortKey(value))
      throw new BadValue(`its target has another ${name} than the one that is stated. Make them agree.`);
  });
}

/** Whether a field has a value in every object, whatever is stored there. */
function isAlwaysThere(definition: Definition): boolean {
  return definition.source.op === 'constant' || isPosition(definition);
}

/** Whether a published value gives a triple. A `Map` was made by a step, as for tagged text, and is no node itself. */
function holdsSomething(published: unknown): boolean {
  if (published instanceof Map)
    return [...published.values()].some((entry) => entry !== undefined && holdsSomething(entry));
  const { type, bytes } = toValue(published);
  return type === T.array ? elementsOf(bytes).some(holdsSomething) : type !== T.null;
}

/** An object of several kinds. Its published form says under VARIANT_KEY which kind it is. */
export function variantStep(rule: ObjectRule, base: ObjectStep, variants: ObjectStep[]): Step {
  return {
    publish(value, scope) {
      const index = value.type === T.document ? variantOf(rule, value.bytes) : -1;
      return index < 0 ? base.publish(value, scope) : variants[index].publish(value, scope, index);
    },
    restore(value, spot) {
      const index = value.type === T.document ? fieldOf(value.bytes, VARIANT_KEY) : undefined;
      return (index ? variants[numberOf(index)] : base).restore(value, spot);
    },
  };
}

/** Sets the equalities of some filters that an object lacks. Throws if it then fails one. */
function satisfy(filters: readonly Filter[], object: Entries, name: string): void {
  setEqualities(object, filters);
  if (filters.length > 0) demandMatch(filters, toValue(object).bytes, name);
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
  const spot: Spot = {
    run,
    object: new Map([['_id', undefined]]),
    item: {},
    later: [],
    last: [],
    document: { checks: [], skipped: 0 },
  };
  step.restoreIn(published, spot, node, fallbackId && '_id');
  for (const work of [...spot.later, ...spot.last.reverse()]) work();
  const { bytes } = toValue(spot.object.set('_id', spot.object.get('_id') ?? fallbackId));
  const encoded = new Map([[spot.object, bytes]]);
  for (const check of spot.document.checks) check(encoded);
  return bytes;
}
