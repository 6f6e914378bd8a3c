import { isValidUtf8 } from '../../base/bytes.js';
import { BadValue, quote } from '../../base/errors.js';
import { int32At, T, valueAt, type Value } from '../../bson/read.js';
import type { BsonWriter } from '../../bson/write.js';
import { isValidLanguage } from '../../rdf/iri.js';
import { XSD_STRING } from '../../rdf/vocabulary.js';
import { STRING, writeText, type Iri } from '../../rdf/write/writer.js';
import { coercedText } from '../../values/coercions.js';
import { READERS, writeScalar, type LiteralSink } from '../../values/literals.js';
import type { Codec, LoadedLiteral } from './codec.js';
import { DIRECT_CODEC } from './direct.js';

/** What a term definition says of a field's bare values. */
export interface Coercion {
  coercion?: '@id' | '@vocab' | '@json' | Iri;
  language?: string;
}

/** Bare values take the datatype or the language of their term. Any other literal is stored as a value object. */
export class CoercedCodec implements Codec {
  protected readonly datatype?: Iri;
  protected readonly language?: string;
  private readonly holdsIris: boolean;
  private readonly stringKind: Iri;

  constructor(
    { coercion, language }: Coercion,
    /** Spells a value that is no string under the datatype, if that can be done. */
    private readonly spellAs: (value: Value, datatype: string) => string | undefined = coercedText,
  ) {
    this.datatype = typeof coercion === 'object' ? coercion : undefined;
    this.language = language;
    this.holdsIris = coercion === '@id' || coercion === '@vocab';
    this.stringKind = this.datatype && this.datatype.iri !== XSD_STRING ? this.datatype : STRING;
  }

  write(sink: LiteralSink, bytes: Buffer, type: number, at: number): boolean {
    const { datatype, language } = this;
    if (type === T.string) {
      const end = at + 3 + int32At(bytes, at);
      if (!isValidUtf8(bytes, at + 4, end)) return DIRECT_CODEC.write(sink, bytes, type, at);
      sink.bytes(bytes, at + 4, end, language === undefined ? this.stringKind : checkedLanguage(language));
      return true;
    }
    if (!datatype || type === T.null) return DIRECT_CODEC.write(sink, bytes, type, at);
    const text = this.spellAs(valueAt(bytes, type, at), datatype.iri);
    if (text === undefined) writeScalar(sink, bytes, type, at);
    else writeText(sink, text, this.stringKind);
    return text !== undefined;
  }

  read(out: BsonWriter, literal: LoadedLiteral): number {
    const { datatype, language } = this;
    if (literal.language !== undefined)
      return this.hasLanguageOf(literal) ? literal.asString() : literal.asValueObject();
    if (datatype) {
      if (datatype.iri !== literal.datatype) return literal.asValueObject();
      return READERS.get(datatype.iri)?.(out, literal.text, literal.noteOffset) || literal.asString();
    }
    const wouldChange = literal.isPlain && (language !== undefined || this.holdsIris);
    return wouldChange ? literal.asValueObject() : DIRECT_CODEC.read(out, literal);
  }

  protected hasLanguageOf({ language }: LoadedLiteral): boolean {
    return this.language?.toLowerCase() === language?.toLowerCase();
  }
}

export function checkedLanguage(tag: string, isLanguage = isValidLanguage): string {
  if (isLanguage(tag)) return tag;
  throw new BadValue(`${quote(tag)} is not a language tag. Use one such as en-GB.`);
}
