import type { TallyKind } from '../../base/tally.js';
import type { Entries } from '../../bson/paths.js';
import { T, type Value } from '../../bson/read.js';
import type { Join, LinkTarget } from '../rules/definition.js';
import type { Scope } from '../rules/evaluate.js';

/*
 * Some keys of a model publish a document in another form than the stored one: a nested field is lifted, or a code
 * becomes an IRI. Steps make the published form before the mapper runs, and undo it after the assembler has run.
 * They are compiled from the definitions in `rules/`, and know nothing that those do not say.
 */

/** One change of form, in both directions. Each method returns a literal for `toValue`, or undefined for no value. */
export interface Step {
  publish(value: Value, scope: PublishingScope): unknown;
  restore(value: Value, spot: Spot): unknown;
}

/** What steps need of a dump. */
export interface Publishing {
  /** The IRIs of the documents with a key. The list is empty if filters hide them, and undefined if there are none. */
  targetsOf(join: Join, key: Value): readonly string[] | undefined;
  /** The key that a stored reference holds, in whichever form. Undefined if it holds no key of that class. */
  keyIn(reference: Value, target: LinkTarget, path: string): Value | undefined;
  /** `about` is the value at fault, and `reason` says what is wrong with it. */
  count(kind: TallyKind, path: string, about?: Value, reason?: string): void;
  /** The caller only wants to hear the calls of `targetsOf`, so no published form need be made. */
  readonly onlyJoins?: boolean;
}

/** What steps need of a load. */
export interface Restoring {
  /** The value by which a join finds the document with this IRI. */
  keyOf(join: Join, iri: string): Value | undefined;
  count(kind: TallyKind, path: string): void;
  /** The targets are still being looked for, so a link that finds none is left out rather than refused. */
  readonly isSeeking?: boolean;
}

export interface PublishingScope extends Scope {
  run: Publishing;
}

/** Where a restored value will lie. */
export interface Spot {
  run: Restoring;
  object: Entries;
  outer?: Spot;
  /** All that lies in one item of an array shares this, since any part of the item may state its position. */
  item: { position?: Value };
  /** Work that needs every stated value to be in place. It is done in order, so outer objects come first. */
  later: (() => void)[];
  /** Work that needs all of `later` to be done. It is done from the inside out. */
  last: (() => void)[];
  /** Checks of the finished document, and how many values have been skipped in it. */
  document: { checks: ((encoded: Map<Entries, Buffer>) => void)[]; skipped: number };
}

/** Stands in a draft for a value that `'@misfit': skip` left out, so that an update keeps what is stored there. */
export const SKIPPED: Value = { type: T.undefined, bytes: Buffer.alloc(0) };
