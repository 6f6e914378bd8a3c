import { isValidUtf8 } from '../../base/bytes.js';
import { BadValue, quote } from '../../base/errors.js';
import { hashText } from '../../base/hash.js';
import type { TallyKind } from '../../base/tally.js';
import {
  afterKey,
  afterValue,
  elementsOf,
  int32At,
  isNumberType,
  stringAt,
  T,
  type Value,
  valueAt,
} from '../../bson/read.js';
import { buildValue } from '../../bson/write.js';
import { canonicalJson } from '../../io/json.js';
import type { Field } from '../../mapping/shape.js';
import { nodeOfId } from '../../model/identity.js';
import { isValidIri, isValidLanguage, isWritableIri, isWritableLanguage } from '../../rdf/iri.js';
import { RDF_JSON, XSD_STRING } from '../../rdf/vocabulary.js';
import { Iri, type LiteralKind, STRING, writeText } from '../../rdf/write/writer.js';
import { coercedText, jsonLdText, standsFor, toJson } from '../../values/coercions.js';
import { isBlankId } from '../../values/ids.js';
import { ignoreNote, spell, writeScalar } from '../../values/literals.js';
import { CASTS, isNumeric } from '../../values/types.js';
import {
  isLanguageDatatype,
  isOrdinaryIri,
  isRebuilt,
  readValueObject,
  startsWithKeyword,
  type ValueObject,
} from '../../values/value-objects.js';
import { type Emitter, LINKED, type Mode, NESTED } from './emitter.js';
import type { Mapper } from './mapper.js';
import type { Slot } from './slots.js';

/** Thrown for a document that only the JSON-LD processor can read. */
export const BEYOND = Symbol('beyond the compiled plan');

const JSON_LITERAL = new Iri(RDF_JSON);
const KEY_TYPES: number[] = [T.string, T.objectId, T.int32, T.long, T.double, T.binary];

/** The key of a map that a value lies under. */
interface MapKey {
  language?: string | null;
  id?: string;
  type?: string;
}

/** Writes what a field holds: its arrays and maps, and each item in them. */
export class ValueMapper {
  private readonly emitter: Emitter;
  private readonly arrays?: 'list' | 'set' | 'seq';
  private readonly genid: string;
  private readonly isLossless: boolean;

  constructor(private readonly mapper: Mapper) {
    const { view, genid, lossless } = mapper.plan.settings;
    this.emitter = mapper.emitter;
    this.arrays = lossless && view.arrays === 'set' ? undefined : view.arrays;
    this.genid = genid;
    this.isLossless = lossless;
  }

  field(slot: Slot, type: number, at: number, mode: Mode): void {
    const { field } = slot;
    if (field.coercion === '@json' && (type !== T.null || field.style === 'jsonld'))
      return this.json(field, type, at, mode);
    if (type === T.array) return this.array(slot, at, mode);
    if (field.style === 'exact') return this.item(slot, type, at, mode);
    if (type === T.document && field.map && !(field.style === 'inferred' && this.isWrapper(at)))
      return this.map(slot, at, mode);
    if (type === T.null && field.keyword) throw BEYOND;
    if (type === T.null && field.style !== 'inferred') return this.count('null', slot, mode);
    if (field.style === 'declared' && field.depth) this.count('misfit', slot, mode);
    if (field.container !== 'list' || field.style === 'inferred') return this.item(slot, type, at, mode);
    if (type === T.document && field.style === 'jsonld' && this.mapper.keywordsOf(slot, at)?.has('@value') === false)
      throw BEYOND;
    this.emitter.list(1, mode, () => this.itemAt(0, slot, type, at, NESTED, true));
  }

  /** A string as the id of a node. */
  nodeId(field: Field, text: string, usesVocab: boolean): string {
    const iri = field.resolver.expand(text, usesVocab);
    if (iri !== null && isValidIri(iri)) return iri;
    if (iri?.startsWith('_:') && (field.style === 'jsonld' || isBlankId(iri))) return this.emitter.labelledId(iri);
    throw new BadValue(
      `${quote(iri ?? text)} is not a valid absolute IRI. Mend the value, or map the field as a string.`,
    );
  }

  private count(kind: TallyKind, slot: Slot, mode: Mode): void {
    if (mode !== LINKED) this.mapper.count(kind, slot);
  }

  private json(field: Field, type: number, at: number, mode: Mode): void {
    if (field.container === 'list' || field.map) throw BEYOND;
    writeText(this.emitter.literal(mode), canonicalJson(toJson(valueAt(this.mapper.bytes, type, at))), JSON_LITERAL);
  }

  /** The types and places of an array's items, in pairs. Nothing if its keys are not 0, 1, 2 and so on. */
  private itemsOf(at: number, checksKeys: boolean): number[] | undefined {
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
    const items = this.itemsOf(at, field.style === 'exact');
    if (!items) return writeScalar(this.emitter.literal(mode), this.mapper.bytes, T.array, at);
    if (field.style === 'declared' && (field.depth === 0 || field.map)) this.count('misfit', slot, mode);
    const container =
      field.container ?? (field.keyword || field.isReverse ? 'set' : (this.arrays ?? defaultContainer(field, items)));
    if (container === 'set') this.set(slot, items, mode);
    else this.ordered(slot, items, mode, container);
  }

  private ordered(slot: Slot, items: number[], mode: Mode, container: 'list' | 'seq'): void {
    const item = (index: number): void =>
      this.itemAt(index, slot, items[index * 2], items[index * 2 + 1], NESTED, true);
    if (container === 'seq') this.emitter.sequence(items.length >> 1, mode, item);
    else this.emitter.list(items.length >> 1, mode, item);
  }

  private set(slot: Slot, items: number[], mode: Mode, key?: MapKey): void {
    const { bytes } = this.mapper;
    const { style, keyword } = slot.field;
    if (items.length === 0) return this.count('empty-array', slot, mode);
    const seen = items.length > 16 ? new Set<string>() : undefined;
    for (let index = 0; index < items.length; index += 2) {
      const type = items[index];
      const at = items[index + 1];
      const end = afterValue(bytes, type, at);
      const isTerm = type !== T.array && (type !== T.document || readValueObject(bytes, at) !== undefined);
      if (keyword && type !== T.string) throw BEYOND;
      if (type === T.null && (style === 'declared' || style === 'jsonld')) this.count('null', slot, mode);
      else if (
        isTerm &&
        (seen
          ? seen.size === seen.add(`${type} ${bytes.toString('latin1', at, end)}`).size
          : cameBefore(bytes, items, index, end))
      ) {
        this.count('repeat', slot, mode);
      } else this.itemAt(index >> 1, slot, type, at, mode, false, key);
    }
  }

  /** An item of an array, with a label of its own. */
  private itemAt(index: number, slot: Slot, type: number, at: number, mode: Mode, inList: boolean, key?: MapKey): void {
    if (type !== T.document && type !== T.array) return this.item(slot, type, at, mode, inList, key);
    this.emitter.enterIndex(index);
    const items = type === T.array ? this.itemsOf(at, slot.field.style === 'exact') : undefined;
    if (!items) this.item(slot, type, at, mode, inList, key);
    // JSON-LD flattens the arrays inside a set.
    else if (slot.field.style === 'jsonld' && !inList) this.set(slot, items, mode, key);
    else this.ordered(slot, items, mode, this.arrays === 'seq' && !slot.field.container ? 'seq' : 'list');
    this.emitter.leave();
  }

  private map(slot: Slot, at: number, mode: Mode): void {
    const { bytes } = this.mapper;
    const { field } = slot;
    if (field.indexKey !== undefined || (field.style === 'jsonld' && field.container === 'list')) throw BEYOND;
    const entries = elementsOf(bytes, at);
    if (entries.length === 0) this.count('empty-array', slot, mode);
    for (const entry of entries) {
      const place = entry.bytes.byteOffset - bytes.byteOffset;
      const isNone =
        entry.key === '@none' || (field.style === 'jsonld' && field.resolver.expand(entry.key, true) === '@none');
      const key = isNone ? (field.map === 'language' ? { language: null } : {}) : this.mapKey(slot, entry.key, mode);
      this.emitter.enterKey(hashText(entry.key), 0);
      this.set(slot, entry.type === T.array ? this.itemsOf(place, false)! : [entry.type, place], mode, key);
      this.emitter.leave();
    }
  }

  private mapKey(slot: Slot, key: string, mode: Mode): MapKey {
    const { field } = slot;
    if (field.map === 'id') return { id: this.nodeId(field, key, false) };
    if (field.map === 'type') {
      if (field.style === 'jsonld' && field.inner().withTypes!([key]) !== field.inner()) throw BEYOND;
      const type = this.nodeId(field, key, true);
      if (type.startsWith('_:')) throw BEYOND;
      return { type };
    }
    if (field.map === 'language') return { language: checkedLanguage(key, field) };
    this.count('index', slot, mode);
    return {};
  }

  /** One value that is not an array. */
  private item(slot: Slot, type: number, at: number, mode: Mode, inList = false, key?: MapKey): void {
    const { field } = slot;
    const { bytes } = this.mapper;
    if (field.keyword && type !== T.string) throw BEYOND;
    if (field.style === 'declared' && type !== T.null && !field.ref && !field.fits(bytes, type, at))
      this.count('misfit', slot, mode);
    if (type !== T.string && field.map === 'language' && key && field.style !== 'inferred') {
      throw new BadValue('a language map holds only strings. Mend the value, or map the field without @container.');
    }
    if (type === T.document) return this.object(slot, at, mode, inList, key);
    if (field.ref && KEY_TYPES.includes(type)) return this.reference(slot, valueAt(bytes, type, at), mode);
    if (type === T.string && (field.style !== 'exact' || field.holdsIris)) return this.string(slot, at, mode, key);
    if (key?.id !== undefined || key?.type !== undefined)
      throw new BadValue('this map holds only objects and IRIs. Mend the value.');
    const isLink = field.style === 'jsonld' ? field.holdsIris : field.ref && field.style === 'declared';
    if (isLink && type !== T.null) this.count('misfit', slot, mode);
    if (typeof field.coercion === 'object' && this.coerced(slot, field.coercion, valueAt(bytes, type, at), mode))
      return;
    writeScalar(this.emitter.literal(mode), bytes, type, at);
  }

  private coerced(slot: Slot, datatype: Iri, value: Value, mode: Mode): boolean {
    const { style } = slot.field;
    if (value.type === T.null || (style === 'inferred' && !standsFor(value.type, datatype.iri))) return false;
    const text = style === 'jsonld' ? jsonLdText(value, datatype.iri) : coercedText(value, datatype.iri);
    if (text === undefined) this.count('misfit', slot, mode);
    else writeText(this.emitter.literal(mode), text, datatype.iri === XSD_STRING ? STRING : datatype);
    return text !== undefined;
  }

  private string(slot: Slot, at: number, mode: Mode, key?: MapKey): void {
    const { field } = slot;
    const { bytes } = this.mapper;
    const end = at + 3 + int32At(bytes, at);
    if (!isValidUtf8(bytes, at + 4, end)) return writeScalar(this.emitter.literal(mode), bytes, T.string, at);
    if (key?.id !== undefined) throw BEYOND;
    const id =
      field.holdsIris && key?.language === undefined ? this.linkedId(slot, stringAt(bytes, at), mode) : undefined;
    if (id !== undefined)
      return this.emitter.link(
        id,
        key?.type === undefined ? field.classes : [new Iri(key.type), ...field.classes],
        mode,
      );
    let kind: LiteralKind = STRING;
    if (key?.language !== undefined) kind = key.language ?? STRING;
    else if (field.language !== undefined) kind = checkedLanguage(field.language, field);
    else if (typeof field.coercion === 'object' && field.style !== 'inferred' && field.coercion.iri !== XSD_STRING)
      kind = field.coercion;
    this.emitter.literal(mode).bytes(bytes, at + 4, end, kind);
  }

  /** The node that a string of an IRI field names. Nothing if it is to be written as text. */
  private linkedId(slot: Slot, text: string, mode: Mode): string | undefined {
    const { field } = slot;
    const usesVocab = field.coercion === '@vocab';
    if (field.style === 'exact') {
      const iri = field.resolver.expand(text, usesVocab);
      return iri !== null && isOrdinaryIri(iri, this.genid) && field.resolver.spellings(iri, usesVocab)[0] === text
        ? iri
        : undefined;
    }
    if (field.style !== 'inferred') return this.nodeId(field, text, usesVocab);
    if (isBlankId(text)) return this.emitter.labelledId(text);
    if (!isWritableIri(text)) this.count('misfit', slot, mode);
    return isWritableIri(text) ? text : undefined;
  }

  private reference(slot: Slot, key: Value, mode: Mode): void {
    const { ref, classes } = slot.field;
    const { template } = ref!;
    const own = template.key === '_id' ? nodeOfId(this.mapper.plan, ref!, key) : undefined;
    if (own !== undefined)
      return this.emitter.link(own.startsWith('_:') ? this.emitter.labelledId(own) : own, classes, mode);
    if (template.keyType && !this.isLossless && !template.fits(key.bytes, key.type, 0)) {
      // MongoDB would match 2.0 with 2, so the link does too.
      const cast =
        isNumeric(template.keyType) && isNumberType(key.type)
          ? buildValue((out) => CASTS[template.keyType!](out, spell(key).text, '', ignoreNote))
          : undefined;
      if (cast?.type) key = cast;
      else this.count('misfit', slot, mode);
    }
    this.emitter.link(template.fill(key), classes, mode);
  }

  private object(slot: Slot, at: number, mode: Mode, inList: boolean, key?: MapKey): void {
    const { field } = slot;
    const { mapper } = this;
    if (field.style === 'jsonld') {
      const keywords = mapper.keywordsOf(slot, at);
      if (keywords) return this.keywordObject(slot, keywords, mode, inList, key);
    } else if (startsWithKeyword(mapper.bytes, at)) {
      if (field.style === 'inferred' ? this.inferredObject(slot, at, mode, inList) : this.storedTerm(slot, at, mode))
        return;
    }
    if (field.ref && field.style === 'declared') this.count('misfit', slot, mode);
    mapper.node(slot, at, mode, key?.id, key?.type);
  }

  private storedTerm(slot: Slot, at: number, mode: Mode): boolean {
    const { field } = slot;
    const term = readValueObject(this.mapper.bytes, at);
    // In a field of links, an IRI would come back as a string or a key.
    if (!term || ('id' in term && (field.ref || field.holdsIris))) return false;
    // Among declared objects, only a bare reference is not one of them.
    if (field.type === 'Object' && field.inner().declared.length > 0 && (!('id' in term) || field.inner().idField))
      return false;
    if (!isRebuilt(term, this.genid) && !(field.style === 'declared' && 'id' in term && isBlankId(term.id)))
      return false;
    this.writeTerm(term, mode);
    return true;
  }

  private writeTerm(term: ValueObject, mode: Mode): void {
    if ('id' in term)
      return this.emitter.link(isBlankId(term.id) ? this.emitter.labelledId(term.id) : term.id, [], mode);
    const { text, language, datatype = XSD_STRING } = term;
    writeText(this.emitter.literal(mode), text, language ?? (datatype === XSD_STRING ? STRING : new Iri(datatype)));
  }

  private isWrapper(at: number): boolean {
    return startsWithKeyword(this.mapper.bytes, at) && elementsOf(this.mapper.bytes, at)[0].key !== '@none';
  }

  private inferredObject(slot: Slot, at: number, mode: Mode, inList: boolean): boolean {
    const { bytes } = this.mapper;
    const term = readValueObject(bytes, at);
    if (term) {
      const isWritable =
        'id' in term
          ? isBlankId(term.id) || isWritableIri(term.id)
          : isWritableIri(term.datatype ?? XSD_STRING) && isWritableLanguage(term.language ?? 'en');
      if (isWritable) this.writeTerm(term, mode);
      return isWritable;
    }
    const [{ key, type, bytes: array }, other] = elementsOf(bytes, at);
    if (other || type !== T.array || (key !== '@list' && (key !== '@set' || inList))) return false;
    const items = this.itemsOf(array.byteOffset - bytes.byteOffset, false)!;
    if (key === '@list') this.ordered(slot, items, mode, 'list');
    else this.set(slot, items, mode);
    return true;
  }

  /** The common forms of `@value`, `@list` and `@set`. The processor reads the rest, and reports their faults. */
  private keywordObject(
    slot: Slot,
    entries: Map<string, [Field, Value]>,
    mode: Mode,
    inList: boolean,
    key?: MapKey,
  ): void {
    const form = [...entries.keys()].sort().join(' ');
    const values = [...entries.values()].map(([, value]) => value);
    if (key?.id !== undefined || key?.type !== undefined) throw BEYOND;
    if ((form === '@list' || (form === '@set' && !inList)) && values[0].type === T.array) {
      // A type-scoped context does not reach into these.
      if (slot.field.inner() !== slot.field.inner(true)) throw BEYOND;
      const items = this.itemsOf(values[0].bytes.byteOffset - this.mapper.bytes.byteOffset, false)!;
      return form === '@list' ? this.ordered(slot, items, mode, 'list') : this.set(slot, items, mode);
    }
    if (!/^(@language |@type )?@value$/.test(form) || values.some(({ type }) => type !== T.string)) throw BEYOND;
    const [text, language, type] = ['@value', '@language', '@type'].map(
      (keyword) => entries.get(keyword) && stringAt(entries.get(keyword)![1].bytes),
    );
    const datatype = type === undefined ? undefined : entries.get('@type')![0].resolver.expand(type, true);
    if (datatype === null || (datatype !== undefined && (!isValidIri(datatype) || isLanguageDatatype(datatype))))
      throw BEYOND;
    this.writeTerm(
      { text: text!, datatype, language: language === undefined ? undefined : checkedLanguage(language, slot.field) },
      mode,
    );
  }
}

function checkedLanguage(tag: string, field: Field): string {
  if (field.style === 'inferred' ? isWritableLanguage(tag) : isValidLanguage(tag)) return tag;
  throw new BadValue(`${quote(tag)} is not a language tag. Use one such as en-GB.`);
}

function defaultContainer(field: Field, items: number[]): 'list' | 'set' {
  if (field.style === 'exact') return 'list';
  const isUntyped = field.style === 'declared' && (field.type === 'Mixed' || field.depth === 0) && !field.ref;
  const isCoordinate = (type: number, index: number): boolean =>
    index % 2 === 1 || type === T.array || isNumberType(type);
  return isUntyped && items.length > 0 && items.every(isCoordinate) ? 'list' : 'set';
}

function isIndex(bytes: Buffer, start: number, end: number, index: number): boolean {
  do {
    if (bytes[--end] !== 0x30 + (index % 10)) return false;
    index = (index / 10) | 0;
  } while (index > 0);
  return end === start;
}

function cameBefore(bytes: Buffer, items: number[], index: number, end: number): boolean {
  const at = items[index + 1];
  for (let earlier = 0; earlier < index; earlier += 2) {
    if (items[earlier] !== items[index]) continue;
    let same = 0;
    while (at + same < end && bytes[items[earlier + 1] + same] === bytes[at + same]) same++;
    if (at + same === end) return true;
  }
  return false;
}
