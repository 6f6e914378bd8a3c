import type { BsonWriter } from '../../bson/write.js';
import { isValidIri } from '../../rdf/iri.js';
import { XSD_STRING } from '../../rdf/vocabulary.js';
import { CASTS, type ScalarType } from '../../values/types.js';
import type { LoadedLiteral } from './codec.js';
import { CoercedCodec, type Coercion } from './coerced.js';

/** Every literal is cast to the type that the model declares. */
export class CastCodec extends CoercedCodec {
  constructor(
    private readonly type: ScalarType,
    coercion: Coercion = {},
  ) {
    super(coercion);
  }

  override read(out: BsonWriter, literal: LoadedLiteral): number {
    const { type } = this;
    const { datatype } = literal;
    if (literal.language !== undefined && !this.hasLanguageOf(literal)) literal.note('language');
    if (type === 'String' && datatype === XSD_STRING) return literal.asString();
    const { text } = literal;
    if (type === 'IRI' && !isValidIri(text)) throw literal.cannotCast('an absolute IRI');
    const keepsDatatype = type === 'String' && this.datatype?.iri === datatype;
    const written = CASTS[type](out, text, datatype, keepsDatatype ? literal.noteOffset : literal.note);
    if (written === 0) throw literal.cannotCast(type);
    return written;
  }
}
