import { T, valueAt } from '../../bson/read.js';
import type { BsonWriter } from '../../bson/write.js';
import { XSD } from '../../rdf/vocabulary.js';
import { Iri, writeText } from '../../rdf/write/writer.js';
import { coercedText, needsRecord, readRecorded, standsFor } from '../../values/coercions.js';
import { READERS, spell, writeScalar, type LiteralSink } from '../../values/literals.js';
import { mjld, xsd } from '../../values/terms.js';
import type { Codec, Flaw, LoadedLiteral } from './codec.js';
import { DIRECT_CODEC } from './direct.js';

/** For an inferred model: a literal becomes a native value only where `dump` will give the same literal back. */
export class RecordedCodec implements Codec {
  private readonly kind: Iri;

  constructor(
    /** What the inferred model has recorded for the field: a datatype, `@id` or `@language`. */
    private readonly recorded: string,
  ) {
    this.kind = new Iri(recorded);
  }

  write(sink: LiteralSink, bytes: Buffer, type: number, at: number): Flaw | undefined {
    if (type === T.string || !standsFor(type, this.recorded)) return DIRECT_CODEC.write(sink, bytes, type, at);
    const text = coercedText(valueAt(bytes, type, at), this.recorded);
    if (text === undefined) writeScalar(sink, bytes, type, at);
    else writeText(sink, text, this.kind);
    return text === undefined ? 'misfit' : undefined;
  }

  read(out: BsonWriter, literal: LoadedLiteral): number {
    const { recorded } = this;
    if (literal.isPlain) return recorded === '@id' ? literal.asValueObject() : literal.asString();
    const { datatype } = literal;
    if (literal.language !== undefined || datatype === mjld.bson.iri) return literal.asValueObject();
    const number = datatype === recorded ? literal.asShortNumber() : 0;
    if (number !== 0) return number;
    const { text } = literal;
    if (datatype === recorded && needsRecord(datatype))
      return readRecorded(out, text, datatype, literal.note) || literal.asValueObject();
    const start = out.length;
    const type = READERS.get(datatype)?.(out, text, literal.noteOffset);
    if (type && !standsFor(type, recorded)) {
      if (datatype === xsd.double.iri || datatype === xsd.dateTime.iri) return type;
      const back = spell({ type, bytes: out.written(start) });
      if (back.datatype?.iri === datatype && (datatype.startsWith(XSD) || back.text === text)) return type;
    }
    out.length = start;
    return literal.asValueObject();
  }
}
