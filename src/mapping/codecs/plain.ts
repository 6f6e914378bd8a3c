import { isValidUtf8 } from '../../base/bytes.js';
import { int32At, stringAt, T, valueAt, type Value } from '../../bson/read.js';
import { buildValue, type BsonWriter } from '../../bson/write.js';
import { STRING, writeText, type Iri } from '../../rdf/write/writer.js';
import { ignoreNote, readAs, spell, withoutExponent, type LiteralSink } from '../../values/literals.js';
import { xsd } from '../../values/terms.js';
import type { Flaw, LoadedLiteral } from './codec.js';
import { checkedLanguage, CoercedCodec } from './coerced.js';

/** The datatypes that R2RML gives to values of these kinds too. Any other value, such as an ObjectId, is a string. */
const NATURAL = [xsd.integer, xsd.double, xsd.decimal, xsd.boolean, xsd.dateTime, xsd.base64Binary];

/** A `Plain` value is written as its text, with the datatype or the language of its term, or else with its natural datatype. */
export class PlainCodec extends CoercedCodec {
  override write(sink: LiteralSink, bytes: Buffer, type: number, at: number): Flaw | undefined {
    const { datatype, language, isWellTyped } = this;
    const stated = language === undefined ? datatype && this.stringKind : checkedLanguage(language);
    const end = type === T.string ? at + 3 + int32At(bytes, at) : 0;
    if (end > 0 && isValidUtf8(bytes, at + 4, end)) {
      sink.bytes(bytes, at + 4, end, stated ?? STRING);
      return isWellTyped?.(stringAt(bytes, at)) === false ? 'ill-typed' : undefined;
    }
    if (type === T.null) return super.write(sink, bytes, type, at);
    const value = valueAt(bytes, type, at);
    const spelled = spell(value);
    const text = datatype?.iri === xsd.decimal.iri ? withoutExponent(spelled.text) : spelled.text;
    writeText(sink, text, stated ?? naturalDatatype(value, text, spelled.datatype));
    return isWellTyped?.(text) === false ? 'ill-typed' : undefined;
  }

  /** Under a datatype, a literal is stored as a number or the like only if that gives the same text again. */
  override read(out: BsonWriter, literal: LoadedLiteral): number {
    const { text, datatype } = literal;
    if (datatype !== this.datatype?.iri) return super.read(out, literal);
    const value = buildValue((scratch) => readAs(datatype, scratch, text, ignoreNote));
    return value.type !== 0 && spell(value).text === text ? out.value(value) : literal.asString();
  }
}

/** JSON has one kind of number, which is an integer unless it has a fraction. */
function naturalDatatype({ type }: Value, text: string, own: Iri | undefined): Iri {
  if (type === T.long || (type === T.double && /^-?\d+$/.test(text))) return xsd.integer;
  return own && NATURAL.includes(own) ? own : STRING;
}
