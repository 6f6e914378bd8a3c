import { stringAt, T } from '../../bson/read.js';
import type { BsonWriter } from '../../bson/write.js';
import { Iri, writeText } from '../../rdf/write/writer.js';
import { writeScalar, type LiteralSink } from '../../values/literals.js';
import type { TextFormat } from '../../values/text-format.js';
import type { Codec, Flaw, LoadedLiteral } from './codec.js';
import { DIRECT_CODEC } from './direct.js';

/** For a field with `@format`: the stored text 31/12/2020 is written as 2020-12-31, and read back as it was. */
export class FormattedCodec implements Codec {
  readonly respelledBy = '@format';
  private readonly datatype: Iri;

  constructor(
    private readonly format: TextFormat,
    /** For what is not text, and for the literals of a Mixed field that the format cannot spell. */
    private readonly others: Codec,
    private readonly isMixed: boolean,
  ) {
    this.datatype = new Iri(format.datatype);
  }

  write(sink: LiteralSink, bytes: Buffer, type: number, at: number): Flaw | undefined {
    if (type !== T.string) return this.others.write(sink, bytes, type, at);
    const text = this.format.toXsd(stringAt(bytes, at));
    if (text === undefined) writeScalar(sink, bytes, type, at);
    else writeText(sink, text, this.datatype);
    return text === undefined ? 'ill-typed' : undefined;
  }

  read(out: BsonWriter, literal: LoadedLiteral): number {
    // This is how `write` leaves text that does not fit.
    if (literal.isPlain) return literal.asString();
    const text = this.format.fromXsd(literal.text, literal.datatype, literal.note);
    if (text !== undefined) return out.string(text);
    if (this.isMixed) return DIRECT_CODEC.read(out, literal);
    throw literal.cannotCast("text in the field's @format");
  }
}
