import { BadValue, DataError } from '../../base/errors.js';
import { writeExtendedJson } from '../../bson/ejson.js';
import { valueAt } from '../../bson/read.js';
import { canonicalJson, parseJson } from '../../io/json.js';
import { RDF_JSON } from '../../rdf/vocabulary.js';
import { Iri, writeText } from '../../rdf/write/writer.js';
import { toJson } from '../../values/coercions.js';
import type { Codec } from './codec.js';

const JSON_LITERAL = new Iri(RDF_JSON);

/** A whole value, arrays and objects included, is one `rdf:JSON` literal. */
export const JSON_CODEC: Codec = {
  write(sink, bytes, type, at) {
    writeText(sink, canonicalJson(toJson(valueAt(bytes, type, at))), JSON_LITERAL);
    return undefined;
  },

  read(out, literal) {
    if (literal.datatype !== RDF_JSON) throw literal.cannotCast('JSON');
    try {
      return writeExtendedJson(out, parseJson(literal.text, ''), true);
    } catch (error) {
      throw error instanceof DataError ? new BadValue(error.detail) : error;
    }
  },
};
