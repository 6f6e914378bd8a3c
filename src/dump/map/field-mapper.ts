import { BadValue } from '../../base/errors.js';
import { hashText } from '../../base/hash.js';
import type { TallyKind } from '../../base/tally.js';
import { toValue } from '../../bson/literal.js';
import { afterKey, afterValue, elementsOf, fieldOf, holdsFields, sameValue, T, valueAt } from '../../bson/read.js';
import { checkedLanguage } from '../../mapping/codecs/coerced.js';
import { arrayFormOf, expectsObjects, namedPart } from '../../mapping/published/published.js';
import { SET_KEY } from '../../mapping/rules/definition.js';
import type { Field } from '../../mapping/shape.js';
import { isWritableLanguage } from '../../rdf/iri.js';
import { writeScalar } from '../../values/literals.js';
import { readValueObject, startsWithKeyword } from '../../values/value-objects.js';
import { LINKED, NESTED, type Emitter, type Mode } from './emitter.js';
import { BEYOND, type Keywords, type NodeMapper } from './node-mapper.js';
import type { Slot } from './slots.js';
import { ValueMapper, type MapKey } from './value-mapper.js';

/** In a longer array, repeats are found with a Set. */
const MOST_SEARCHED_ITEMS = 8;

/** Writes the arrangement of a field's values: its arrays and maps. ValueMapper writes each value in them. */
export class FieldMapper {
  readonly values: ValueMapper;
  private readonly emitter: Emitter;
  private readonly arrays?: 'list' | 'set' | 'seq';
  private readonly keepsUnmapped: boolean;

  constructor(private readonly mapper: NodeMapper) {
    const { view, lossless } = mapper.plan.settings;
    this.values = new ValueMapper(mapper);
    this.emitter = mapper.emitter;
    this.keepsUnmapped = mapper.plan.settings.unmapped === 'keep';
    this.arrays = lossless && view.arrays === 'set' ? undefined : view.arrays;
  }

  field(slot: Slot, type: number, at: number, mode: Mode): void {
    const { field } = slot;
    const { traits } = field;
    if (field.coercion === '@json' && (type !== T.null || traits.objects === 'keywords'))
      return this.json(slot, type, at, mode);
    if (type === T.array) return this.array(slot, at, mode);
    const spread = type === T.document && field.definition?.isMoved && fieldOf(this.mapper.bytes, SET_KEY, at);
    if (spread && spread.type === T.array) {
      const items = this.itemsOf(spread.bytes.byteOffset - this.mapper.bytes.byteOffset);
      return field.definition?.term['@container'] === '@list'
        ? this.ordered(slot, items, mode, 'list')
        : this.set(slot, items, mode);
    }
    if (traits.keepsBytes) return this.leavesOut(slot, type, at, mode) ? undefined : this.item(slot, type, at, mode);
    if (type === T.document && field.map && !(traits.objects === 'wrappers' && this.isWrapper(at)))
      return this.map(slot, at, mode);
    this.single(slot, type, at, mode);
  }

  /** Writes a whole value as one JSON literal. */
  private json(slot: Slot, type: number, at: number, mode: Mode): void {
    const { field } = slot;
    if (field.container === 'list' || field.map) throw BEYOND;
    const whole = valueAt(this.mapper.bytes, type, at);
    const named = this.keepsUnmapped || !field.traits.casts ? whole : namedPart(field, whole);
    if (named === undefined) return this.count('withheld', slot, mode);
    if (!sameValue(toValue(named), whole)) this.count('unmapped', slot, mode);
    field.codec.write(this.emitter.literal(mode), toValue(named).bytes, type, 0);
  }

  /** Writes a value that is neither an array nor a map. In a field for lists, it becomes a list of one. */
  private single(slot: Slot, type: number, at: number, mode: Mode): void {
    const { field } = slot;
    const { traits } = field;
    if (type === T.null && field.keyword) throw BEYOND;
    if (type === T.null && !traits.keepsNull) return this.count('null', slot, mode);
    if (this.leavesOut(slot, type, at, mode)) return;
    if (traits.casts && field.depth) this.count('misfit', slot, mode);
    if (field.container !== 'list' || traits.keepsTriples) return this.item(slot, type, at, mode);
    const mayHaveKeywords = type === T.document && traits.objects === 'keywords';
    if (mayHaveKeywords && this.mapper.keywordsOf(slot, at)?.has('@value') === false) throw BEYOND;
    this.emitter.list(1, mode, () => this.itemAt(0, slot, type, at, NESTED, true));
  }

  private count(kind: TallyKind, slot: Slot, mode: Mode): void {
    if (mode !== LINKED) this.mapper.count(kind, slot);
  }

  /** Returns true, and counts the value, if it means "none" or the model does not expect it. */
  private leavesOut(slot: Slot, type: number, at: number, mode: Mode): boolean {
    const { field } = slot;
    const { bytes } = this.mapper;
    const isNull = field.isNull?.(bytes, type, at) === true;
    if (!isNull && !this.isUnexpected(slot, type, at)) return false;
    this.count(isNull ? 'null' : 'withheld', slot, mode);
    return true;
  }

  private isUnexpected(slot: Slot, type: number, at: number): boolean {
    const { field } = slot;
    const isReference = field.ref !== undefined && field.traits.casts;
    if (!holdsFields(type)) return isReference && type === T.objectId && !this.values.keyIn(slot, type, at);
    if (this.keepsUnmapped || (expectsObjects(field) && (type === T.document || field.inner().isOpen))) return false;
    if (type !== T.document) return true;
    const isLiteral = field.codec.takesObject?.(this.mapper.bytes, at) === true;
    return !isLiteral && !this.values.termAt(field, at) && !(isReference && this.values.keyIn(slot, type, at));
  }

  /** Returns the type and the place of each item, in pairs. With `checksKeys`, returns undefined unless the keys are 0, 1, 2… */
  private itemsOf(at: number): number[];
  private itemsOf(at: number, checksKeys: boolean): number[] | undefined;
  private itemsOf(at: number, checksKeys = false): number[] | undefined {
    const { bytes } = this.mapper;
    const items: number[] = [];
    for (let place = at + 4, type; (type = bytes[place++]) !== 0; place = afterValue(bytes, type, place)) {
      const end = afterKey(bytes, place);
      if (checksKeys && !isIndex(bytes, place, end - 1, items.length >> 1)) return undefined;
      items.push(type, (place = end));
    }
    return items;
  }

  private array(slot: Slot, at: number, mode: Mode): void {
    const { field } = slot;
    const items = this.itemsOf(at, field.traits.keepsBytes);
    if (!items) return writeScalar(this.emitter.literal(mode), this.mapper.bytes, T.array, at);
    if (field.traits.casts && (field.depth === 0 || field.map)) this.count('misfit', slot, mode);
    const container = arrayFormOf(field, items, this.arrays);
    if (container === 'set') this.set(slot, items, mode);
    else this.ordered(slot, items, mode, container);
  }

  private ordered(slot: Slot, items: number[], mode: Mode, container: 'list' | 'seq'): void {
    let kept = 0;
    for (let index = 0; index < items.length; index += 2) {
      if (this.leavesOut(slot, items[index], items[index + 1], mode)) continue;
      items[kept++] = items[index];
      items[kept++] = items[index + 1];
    }
    const item = (index: number): void =>
      this.itemAt(index, slot, items[index * 2], items[index * 2 + 1], NESTED, true);
    if (container === 'seq') this.emitter.sequence(kept >> 1, mode, item);
    else this.emitter.list(kept >> 1, mode, item);
  }

  private set(slot: Slot, items: number[], mode: Mode, key?: MapKey): void {
    const { bytes } = this.mapper;
    const { traits, keyword } = slot.field;
    if (items.length === 0) return this.count('empty-array', slot, mode);
    const seen = items.length > 2 * MOST_SEARCHED_ITEMS ? new Set<string>() : undefined;
    for (let index = 0; index < items.length; index += 2) {
      const type = items[index];
      const at = items[index + 1];
      const end = afterValue(bytes, type, at);
      const isTerm = type !== T.array && (type !== T.document || readValueObject(bytes, at) !== undefined);
      if (keyword && type !== T.string) throw BEYOND;
      if (this.leavesOut(slot, type, at, mode)) continue;
      if (type === T.null && !traits.keepsNull) this.count('null', slot, mode);
      else if (isTerm && isRepeat(bytes, items, index, end, seen)) this.count('repeat', slot, mode);
      else this.itemAt(index >> 1, slot, type, at, mode, false, key);
    }
  }

  /** An item of an array, with a label of its own. */
  private itemAt(index: number, slot: Slot, type: number, at: number, mode: Mode, inList: boolean, key?: MapKey): void {
    if (type !== T.document && type !== T.array) return this.item(slot, type, at, mode, inList, key);
    this.emitter.enterIndex(index);
    const items = type === T.array ? this.itemsOf(at, slot.field.traits.keepsBytes) : undefined;
    if (!items) this.item(slot, type, at, mode, inList, key);
    // JSON-LD flattens the arrays inside a set.
    else if (slot.field.traits.objects === 'keywords' && !inList) this.set(slot, items, mode, key);
    else this.ordered(slot, items, mode, this.arrays === 'seq' && !slot.field.container ? 'seq' : 'list');
    this.emitter.leave();
  }

  private map(slot: Slot, at: number, mode: Mode): void {
    const { bytes } = this.mapper;
    const { field } = slot;
    if (field.indexKey !== undefined || (field.traits.objects === 'keywords' && field.container === 'list'))
      throw BEYOND;
    const entries = elementsOf(bytes, at);
    if (entries.length === 0) this.count('empty-array', slot, mode);
    for (const entry of entries) {
      const place = entry.bytes.byteOffset - bytes.byteOffset;
      const isNone =
        entry.key === '@none' ||
        (field.traits.objects === 'keywords' && field.resolver.expand(entry.key, true) === '@none');
      const key = isNone ? noKeyOf(field) : this.mapKey(slot, entry.key, mode);
      this.emitter.enterKey(hashText(entry.key), 0);
      this.set(slot, entry.type === T.array ? this.itemsOf(place) : [entry.type, place], mode, key);
      this.emitter.leave();
    }
  }

  private mapKey(slot: Slot, key: string, mode: Mode): MapKey {
    const { field } = slot;
    if (field.map === 'id') return { id: this.values.nodeId(field, key, false) };
    if (field.map === 'type') {
      if (field.traits.objects === 'keywords' && field.inner().withTypes!([key]) !== field.inner()) throw BEYOND;
      const type = this.values.nodeId(field, key, true);
      if (type.startsWith('_:')) throw BEYOND;
      return { type };
    }
    if (field.map === 'language')
      return { language: checkedLanguage(key, field.traits.names === 'writable' ? isWritableLanguage : undefined) };
    this.count('index', slot, mode);
    return {};
  }

  private isWrapper(at: number): boolean {
    return startsWithKeyword(this.mapper.bytes, at) && elementsOf(this.mapper.bytes, at)[0].key !== '@none';
  }

  /** One value that is not an array. */
  private item(slot: Slot, type: number, at: number, mode: Mode, inList = false, key?: MapKey): void {
    const { field } = slot;
    if (field.keyword && type !== T.string) throw BEYOND;
    if (field.traits.casts && type !== T.null && !field.ref && !field.fits(this.mapper.bytes, type, at))
      this.count('misfit', slot, mode);
    if (type !== T.string && field.map === 'language' && key && !field.traits.keepsTriples) {
      throw new BadValue('a language map holds only strings. Mend the value, or map the field without @container.');
    }
    if (type === T.document) this.object(slot, at, mode, inList, key);
    else this.values.scalar(slot, type, at, mode, key);
  }

  private object(slot: Slot, at: number, mode: Mode, inList: boolean, key?: MapKey): void {
    const { field } = slot;
    const { mapper, values } = this;
    const { objects, casts } = field.traits;
    if (objects === 'keywords') {
      const keywords = mapper.keywordsOf(slot, at);
      if (keywords) return this.keywordObject(slot, keywords, mode, inList, key);
    } else if (startsWithKeyword(mapper.bytes, at)) {
      const term = values.termAt(field, at);
      if (term) return values.writeTerm(term, mode);
      if (objects === 'wrappers' && this.wrappedArray(slot, at, mode, inList)) return;
    }
    if (field.codec.takesObject?.(mapper.bytes, at) || (field.ref && casts && values.keyIn(slot, T.document, at)))
      return values.scalar(slot, T.document, at, mode, key);
    if (field.ref && casts) this.count('misfit', slot, mode);
    mapper.node(slot, at, mode, key?.id, key?.type);
  }

  /** Writes `{"@list": […]}` or `{"@set": […]}`, and says whether the object is one. */
  private wrappedArray(slot: Slot, at: number, mode: Mode, inList: boolean): boolean {
    const { bytes } = this.mapper;
    const [{ key, type, bytes: array }, other] = elementsOf(bytes, at);
    if (other || type !== T.array || (key !== '@list' && (key !== '@set' || inList))) return false;
    const items = this.itemsOf(array.byteOffset - bytes.byteOffset);
    if (key === '@list') this.ordered(slot, items, mode, 'list');
    else this.set(slot, items, mode);
    return true;
  }

  /** Writes the common forms of `@value`, `@list` and `@set`. The JSON-LD processor gets the others. */
  private keywordObject(slot: Slot, entries: Keywords, mode: Mode, inList: boolean, key?: MapKey): void {
    if (key?.id !== undefined || key?.type !== undefined) throw BEYOND;
    const array = entries.size === 1 ? (entries.get('@list') ?? (inList ? undefined : entries.get('@set'))) : undefined;
    if (array?.[1].type !== T.array) return this.values.valueObject(entries, mode);
    // A type-scoped context does not reach into a list or a set object.
    if (slot.field.inner() !== slot.field.inner(true)) throw BEYOND;
    const items = this.itemsOf(array[1].bytes.byteOffset - this.mapper.bytes.byteOffset);
    return entries.has('@list') ? this.ordered(slot, items, mode, 'list') : this.set(slot, items, mode);
  }
}

/** What the key `@none` says of its values. */
function noKeyOf({ map }: Field): MapKey {
  return map === 'language' ? { language: null } : {};
}

function isIndex(bytes: Buffer, start: number, end: number, index: number): boolean {
  do {
    if (bytes[--end] !== 0x30 + (index % 10)) return false;
    index = (index / 10) | 0;
  } while (index > 0);
  return end === start;
}

/** Whether an earlier item has the same type and bytes. `seen`, if given, holds the earlier ones. */
function isRepeat(bytes: Buffer, items: number[], index: number, end: number, seen?: Set<string>): boolean {
  const at = items[index + 1];
  if (seen) return seen.size === seen.add(`${items[index]} ${bytes.toString('latin1', at, end)}`).size;
  for (let earlier = 0; earlier < index; earlier += 2) {
    if (items[earlier] !== items[index]) continue;
    let same = 0;
    while (at + same < end && bytes[items[earlier + 1] + same] === bytes[at + same]) same++;
    if (at + same === end) return true;
  }
  return false;
}
