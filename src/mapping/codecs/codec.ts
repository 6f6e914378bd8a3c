import type { BadValue } from '../../base/errors.js';
import type { BsonWriter } from '../../bson/write.js';
import type { LiteralSink, Note } from '../../values/literals.js';

export type Flaw = 'misfit' | 'ill-typed' | 'precision' | 'unmapped';

/** How the values of a field become literals, and back. */
export interface Codec {
  /** Writes a stored value as one term. Says what was amiss with it, if anything. */
  write(sink: LiteralSink, bytes: Buffer, type: number, at: number): Flaw | undefined;
  /** For a codec that makes one literal of an object: whether this object is such a one. */
  takesObject?(bytes: Buffer, at: number): boolean;
  /** Writes a literal as a stored value, and returns its BSON type. Throws BadValue. */
  read(out: BsonWriter, literal: LoadedLiteral): number;
}

/** The literal that `load` is at. Each `as` method writes it, and returns the BSON type. */
export interface LoadedLiteral {
  readonly text: string;
  /** `xsd:string` if it has a language. */
  readonly datatype: string;
  readonly language: string | undefined;
  /** Whether it is a string with no language. */
  readonly isPlain: boolean;
  readonly note: Note;
  /** Hears only of a dropped offset, for a datatype that the field sets and so will write again. */
  readonly noteOffset: Note;
  asString(): number;
  asValueObject(): number;
  /** Most numbers are a few digits, which this reads with no string and no BigInt. Any other gives 0. */
  asShortNumber(): number;
  cannotCast(type: string): BadValue;
}
