import type { TallyKind } from '../../base/tally.js';
import type { Value } from '../../bson/read.js';
import type { Plan } from '../../mapping/plan.js';
import type { Field } from '../../mapping/shape.js';
import type { Emitter, Mode } from './emitter.js';
import type { Links } from '../../mapping/links/links.js';
import type { Slot } from './slots.js';

/** Thrown for a document that only the JSON-LD processor can read. */
export const BEYOND = Symbol('beyond the compiled plan');

/** The entries of an object, by JSON-LD keyword. */
export type Keywords = Map<string, [Field, Value]>;

/** What the mappers of fields and values need of the Mapper, to which they hand embedded objects back. */
export interface NodeMapper {
  readonly plan: Plan;
  readonly emitter: Emitter;
  /** The document being mapped. */
  readonly bytes: Buffer;
  /** Warns that an IRI was resolved against a base that nobody chose. */
  readonly onDefaultBase: () => void;
  readonly links: Links;
  count(kind: TallyKind, where: Slot): void;

  /** Writes an object as a node. `givenId` and `givenType` come from the key of a map. */
  node(slot: Slot, at: number, mode: Mode, givenId?: string, givenType?: string): void;
  /** The entries of an object, if it is a value, a list or a set rather than a node. */
  keywordsOf(slot: Slot, at: number): Keywords | undefined;
}
