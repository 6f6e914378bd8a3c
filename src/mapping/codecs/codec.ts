import type { BadValue } from '../../base/errors.js';
import type { BsonWriter } from '../../bson/write.js';
import type { LiteralSink, Note } from '../../values/literals.js';

export type Flaw = 'misfit' | 'ill-typed' | 'precision' | 'unmapped';

/** How the values of a field become literals, and back. */
export interface Codec {
  /** The model's key that chose it, if it spells a value otherwise than the direct mapping does. */
  readonly respelledBy?: string;
  /** Writes a stored value as one term. Returns what was wrong with it, if anything. */
  write(sink: LiteralSink, bytes: Buffer, type: number, at: number): Flaw | undefined;
  /** Whether the codec writes this stored object as one literal, as it does a GeoJSON geometry. */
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
  /** Like `note`, but it counts only a dropped time offset. It is for a field that writes the same datatype again. */
  readonly noteOffset: Note;
  asString(): number;
  asValueObject(): number;
  /** Reads a number of a few digits without making a string or a BigInt. Returns 0 for any other literal. */
  asShortNumber(): number;
  cannotCast(type: string): BadValue;
}
