import { isValidUtf8 } from '../../base/bytes.js';
import { BadValue, quote } from '../../base/errors.js';
import { int32At, isNumberType, stringAt, T, valueAt, type Value } from '../../bson/read.js';
import { buildValue } from '../../bson/write.js';
import { checkedLanguage } from '../../mapping/codecs/coerced.js';
import { linkOf } from '../../mapping/rules/definition.js';
import type { DocumentClass, Field } from '../../mapping/shape.js';
import { isValidIri, isWritableIri, isWritableLanguage } from '../../rdf/iri.js';
import { XSD_STRING } from '../../rdf/vocabulary.js';
import { Iri, STRING, writeText } from '../../rdf/write/writer.js';
import { isBlankId } from '../../values/ids.js';
import { ignoreNote, spell } from '../../values/literals.js';
import { CASTS, isNumeric } from '../../values/types.js';
import {
  isLanguageDatatype,
  isOrdinaryIri,
  isRebuilt,
  readValueObject,
  type ValueObject,
} from '../../values/value-objects.js';
import { LINKED, type Emitter, type Mode } from './emitter.js';
import { BEYOND, type Keywords, type NodeMapper } from './node-mapper.js';
import type { Slot } from './slots.js';

const KEY_TYPES: number[] = [T.string, T.objectId, T.int32, T.long, T.double, T.binary, T.document];

/** The key of a map that a value lies under. */
export interface MapKey {
  language?: string | null;
  id?: string;
  type?: string;
}

/** Writes one stored value as one term: a link, or a literal by the field's codec. */
export class ValueMapper {
  private readonly emitter: Emitter;
  private readonly genid: string;

  constructor(private readonly mapper: NodeMapper) {
    this.emitter = mapper.emitter;
    this.genid = mapper.plan.settings.genid;
  }

  /** Writes a value that is not a node: a scalar, or an object that a codec or a reference takes whole. */
  scalar(slot: Slot, type: number, at: number, mode: Mode, key?: MapKey): void {
    const { field } = slot;
    const { bytes } = this.mapper;
    if (field.ref && KEY_TYPES.includes(type))
      return this.reference(
        slot,
        field.ref,
        (field.traits.casts && this.keyIn(slot, type, at)) || valueAt(bytes, type, at),
        mode,
      );
    if (type === T.string) {
      if ((key || field.holdsIris) && this.string(slot, at, mode, key)) return;
    } else {
      if (key?.id !== undefined || key?.type !== undefined)
        throw new BadValue('this map holds only objects and IRIs. Mend the value.');
      const isLink = field.traits.objects === 'keywords' ? field.holdsIris : field.ref && field.traits.casts;
      if (isLink && type !== T.null) this.misfit(slot, mode);
    }
    const flaw = field.codec.write(this.emitter.literal(mode), bytes, type, at);
    if (flaw && mode !== LINKED) this.mapper.count(flaw, slot);
  }

  /** Returns the target's key that a value of a reference field holds, if any. */
  keyIn(slot: Slot, type: number, at: number): Value | undefined {
    const link = linkOf(slot.field.definition);
    return link && this.mapper.links.keyIn(valueAt(this.mapper.bytes, type, at), link.targets[0], slot.field.key);
  }

  /** Expands a string to the IRI or the label of a node. */
  nodeId(field: Field, text: string, usesVocab: boolean): string {
    const iri = field.resolver.expand(text, usesVocab, this.mapper.onDefaultBase);
    if (iri !== null && isValidIri(iri)) return iri;
    if (iri?.startsWith('_:') && (field.traits.objects === 'keywords' || isBlankId(iri)))
      return this.emitter.labelledId(iri);
    throw new BadValue(
      `${quote(iri ?? text)} is not a valid absolute IRI. Mend the value, or map the field as a string.`,
    );
  }

  /** The term that an object stands for, if it is `{"@id"}` or `{"@value"}`. */
  termAt(field: Field, at: number): ValueObject | undefined {
    const term = readValueObject(this.mapper.bytes, at);
    return term && (field.traits.objects === 'wrappers' ? isWritableTerm(term) : this.comesBack(field, term))
      ? term
      : undefined;
  }

  /** A JSON-LD value object of strings. */
  valueObject(entries: Keywords, mode: Mode): void {
    const form = [...entries.keys()].sort().join(' ');
    if (!/^(@language |@type )?@value$/.test(form)) throw BEYOND;
    const term = { text: '', datatype: undefined as string | undefined, language: undefined as string | undefined };
    for (const [, value] of entries.values()) if (value.type !== T.string) throw BEYOND;
    for (const [keyword, [{ resolver }, value]] of entries) {
      const text = stringAt(value.bytes);
      if (keyword === '@value') term.text = text;
      else if (keyword === '@language') term.language = checkedLanguage(text);
      else {
        term.datatype = resolver.expand(text, true, this.mapper.onDefaultBase) ?? '';
        if (!isValidIri(term.datatype) || isLanguageDatatype(term.datatype)) throw BEYOND;
      }
    }
    this.writeTerm(term, mode);
  }

  private misfit(slot: Slot, mode: Mode): void {
    if (mode !== LINKED) this.mapper.count('misfit', slot);
  }

  /** Writes a string that is a link, or that has its language from a map. Says whether it is either. */
  private string(slot: Slot, at: number, mode: Mode, key?: MapKey): boolean {
    const { classes, holdsIris } = slot.field;
    const { bytes } = this.mapper;
    const end = at + 3 + int32At(bytes, at);
    if (!isValidUtf8(bytes, at + 4, end)) return false;
    if (key?.id !== undefined) throw BEYOND;
    if (key?.language !== undefined) {
      this.emitter.literal(mode).bytes(bytes, at + 4, end, key.language ?? STRING);
      return true;
    }
    const id = holdsIris ? this.linkedId(slot, stringAt(bytes, at), mode) : undefined;
    if (id !== undefined)
      this.emitter.link(id, key?.type === undefined ? classes : [new Iri(key.type), ...classes], mode);
    return id !== undefined;
  }

  /** Returns the node that a string of an IRI field names, or undefined if the string is to be written as text. */
  private linkedId(slot: Slot, text: string, mode: Mode): string | undefined {
    const { field } = slot;
    const usesVocab = field.coercion === '@vocab';
    if (field.traits.names === 'reversible') {
      const iri = field.resolver.expand(text, usesVocab, this.mapper.onDefaultBase);
      return iri !== null && isOrdinaryIri(iri, this.genid) && field.resolver.spellings(iri, usesVocab)[0] === text
        ? iri
        : undefined;
    }
    if (field.traits.names === 'valid') return this.nodeId(field, text, usesVocab);
    if (isBlankId(text)) return this.emitter.labelledId(text);
    return isWritableIri(text) ? text : void this.misfit(slot, mode);
  }

  private reference(slot: Slot, { template, identity }: DocumentClass, key: Value, mode: Mode): void {
    const { classes, traits } = slot.field;
    const { keyType } = template;
    const node = template.key === '_id' ? identity.nodeOf(key) : undefined;
    if (node !== undefined)
      return this.emitter.link(node.startsWith('_:') ? this.emitter.labelledId(node) : node, classes, mode);
    if (keyType && traits.casts && !template.fits(key.bytes, key.type, 0)) {
      // MongoDB would match 2.0 with 2, so the link does too.
      const cast =
        isNumeric(keyType) && isNumberType(key.type)
          ? buildValue((out) => CASTS[keyType](out, spell(key).text, '', ignoreNote))
          : undefined;
      if (cast?.type) key = cast;
      else this.misfit(slot, mode);
    }
    this.emitter.link(template.fill(key), classes, mode);
  }

  /** Whether `load` would store the same object for the term. */
  private comesBack(field: Field, term: ValueObject): boolean {
    // In a field of links, an IRI would come back as a string or a key.
    if ('id' in term && (field.ref || field.holdsIris) && !field.traits.casts) return false;
    // Among declared objects, only a bare reference is not one of them.
    if (field.type === 'Object' && field.inner().declared.length > 0 && (!('id' in term) || field.inner().idField))
      return false;
    return isRebuilt(term, this.genid) || (field.traits.casts && 'id' in term && isBlankId(term.id));
  }

  writeTerm(term: ValueObject, mode: Mode): void {
    if ('id' in term)
      return this.emitter.link(isBlankId(term.id) ? this.emitter.labelledId(term.id) : term.id, [], mode);
    const { text, language, datatype = XSD_STRING } = term;
    writeText(this.emitter.literal(mode), text, language ?? (datatype === XSD_STRING ? STRING : new Iri(datatype)));
  }
}

function isWritableTerm(term: ValueObject): boolean {
  if ('id' in term) return isBlankId(term.id) || isWritableIri(term.id);
  return isWritableIri(term.datatype ?? XSD_STRING) && isWritableLanguage(term.language ?? 'en');
}
