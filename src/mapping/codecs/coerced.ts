import { isValidUtf8 } from '../../base/bytes.js';
import { BadValue, quote } from '../../base/errors.js';
import { int32At, stringAt, T, valueAt } from '../../bson/read.js';
import type { BsonWriter } from '../../bson/write.js';
import { isValidLanguage } from '../../rdf/iri.js';
import { XSD_STRING } from '../../rdf/vocabulary.js';
import { STRING, writeText, type Iri } from '../../rdf/write/writer.js';
import { coercedText, jsonLdText, truncatedDate } from '../../values/coercions.js';
import { lexicalCheck } from '../../values/lexical.js';
import { READERS, writeScalar, type LiteralSink } from '../../values/literals.js';
import type { Codec, Flaw, LoadedLiteral } from './codec.js';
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
  protected readonly stringKind: Iri;
  protected readonly isWellTyped?: (text: string) => boolean;

  constructor(
    { coercion, language }: Coercion,
    /** Under a plain context, a value takes its term's datatype even if that makes an ill-typed literal. */
    private readonly followsJsonLd = false,
  ) {
    this.datatype = typeof coercion === 'object' ? coercion : undefined;
    this.language = language;
    this.isWellTyped = this.datatype && lexicalCheck(this.datatype.iri);
    this.holdsIris = coercion === '@id' || coercion === '@vocab';
    this.stringKind = this.datatype && this.datatype.iri !== XSD_STRING ? this.datatype : STRING;
  }

  write(sink: LiteralSink, bytes: Buffer, type: number, at: number): Flaw | undefined {
    const { datatype, language } = this;
    if (type === T.string) {
      const end = at + 3 + int32At(bytes, at);
      if (!isValidUtf8(bytes, at + 4, end)) return DIRECT_CODEC.write(sink, bytes, type, at);
      const isIllTyped = this.isWellTyped?.(stringAt(bytes, at)) === false;
      const kind = isIllTyped && !this.followsJsonLd ? STRING : this.stringKind;
      sink.bytes(bytes, at + 4, end, language === undefined ? kind : checkedLanguage(language));
      return isIllTyped ? 'ill-typed' : undefined;
    }
    if (!datatype || type === T.null) return DIRECT_CODEC.write(sink, bytes, type, at);
    return this.writeUnderDatatype(sink, bytes, type, at, datatype.iri);
  }

  /** Writes a value that is not a string, such as a date under `xsd:gYear`. */
  private writeUnderDatatype(
    sink: LiteralSink,
    bytes: Buffer,
    type: number,
    at: number,
    datatype: string,
  ): Flaw | undefined {
    const value = valueAt(bytes, type, at);
    const exact = (this.followsJsonLd ? jsonLdText : coercedText)(value, datatype);
    const text = exact ?? (this.followsJsonLd ? undefined : truncatedDate(value, datatype));
    const isIllTyped = text !== undefined && this.isWellTyped?.(text) === false;
    if (text === undefined || (isIllTyped && !this.followsJsonLd)) writeScalar(sink, bytes, type, at);
    else writeText(sink, text, this.stringKind);
    if (text === undefined) return 'misfit';
    if (isIllTyped) return 'ill-typed';
    return exact === undefined ? 'precision' : undefined;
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
