import { READERS, writeScalar } from '../../values/literals.js';
import type { Codec } from './codec.js';

/** Each BSON type has its own datatype, and a literal that is no BSON value is stored as a value object. */
export const DIRECT_CODEC: Codec = {
  write(sink, bytes, type, at) {
    writeScalar(sink, bytes, type, at);
    return undefined;
  },

  read(out, literal) {
    if (literal.isPlain) return literal.asString();
    if (literal.language !== undefined) return literal.asValueObject();
    return (
      literal.asShortNumber() ||
      READERS.get(literal.datatype)?.(out, literal.text, literal.note) ||
      literal.asValueObject()
    );
  },
};
