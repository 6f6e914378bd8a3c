import { BadValue, quote } from '../../base/errors.js';
import { T } from '../../bson/read.js';
import type { BsonWriter } from '../../bson/write.js';
import { GEOJSON_LITERAL, RDF_JSON, WKT_LITERAL, XSD_STRING } from '../../rdf/vocabulary.js';
import { writeText, type Iri } from '../../rdf/write/writer.js';
import { checkedGeometry, demandIndexable, storedGeometry, writeGeometry } from '../../values/geometry.js';
import type { LiteralSink } from '../../values/literals.js';
import { formatWkt, parseWkt } from '../../values/wkt.js';
import type { Codec, Flaw, LoadedLiteral } from './codec.js';
import { DIRECT_CODEC } from './direct.js';

/** A GeoJSON geometry is one GeoSPARQL literal. Any other key of the stored object is left out. */
export class GeoJsonCodec implements Codec {
  readonly respelledBy = 'type GeoJSON';

  constructor(
    private readonly datatype: Iri,
    private readonly isIndexed: boolean,
  ) {}

  takesObject(bytes: Buffer, at: number): boolean {
    return storedGeometry(bytes, at) !== undefined;
  }

  write(sink: LiteralSink, bytes: Buffer, type: number, at: number): Flaw | undefined {
    const stored = type === T.document ? storedGeometry(bytes, at) : undefined;
    if (!stored) return DIRECT_CODEC.write(sink, bytes, type, at);
    const { geometry, isWhole } = stored;
    writeText(sink, this.datatype.iri === WKT_LITERAL ? formatWkt(geometry) : JSON.stringify(geometry), this.datatype);
    return isWhole ? undefined : 'unmapped';
  }

  /** Reads both WKT and GeoJSON, whichever of them the field writes, even from a plain string. */
  read(out: BsonWriter, literal: LoadedLiteral): number {
    const { text, datatype } = literal;
    if (![WKT_LITERAL, GEOJSON_LITERAL, RDF_JSON, XSD_STRING].includes(datatype)) throw literal.cannotCast('GeoJSON');
    const isJson = datatype !== WKT_LITERAL && text.trimStart().startsWith('{');
    const geometry = checkedGeometry(isJson ? jsonIn(text) : parseWkt(text));
    if (this.isIndexed) demandIndexable(geometry);
    return writeGeometry(out, geometry);
  }
}

function jsonIn(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new BadValue(`${quote(text)} is not JSON. Mend the geometry.`);
  }
}
