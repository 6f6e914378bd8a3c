import type { TallyKind } from '../../base/tally.js';
import type { Entries } from '../../bson/paths.js';
import type { Value } from '../../bson/read.js';
import type { TemplateKey } from '../../values/template.js';

/*
 * Some keys of a model give a document another form than the stored one: a nested field is lifted, a code becomes an
 * IRI. Steps make that published form before the mapper runs, and undo it after the assembler, so neither knows of them.
 */

/** One change of form, in both directions. Results are literals, as `toValue` takes them, or nothing. */
export interface Step {
  publish(value: Value, scope: Scope): unknown;
  restore(value: Value, spot: Spot): unknown;
  /** Whether it looks anything up. */
  readonly joins?: boolean;
}

/** A lookup of documents by one of their fields. */
export interface Join {
  /** Equal for equal joins. */
  id: string;
  className: string;
  path: string[];
  /** Of the first reference that needs it. */
  place: string;
  /** Whether `load` needs it too. */
  isKeyHidden?: boolean;
}

/** What steps need of a dump. */
export interface Publishing {
  /** The IRIs of a key's documents: none if they are filtered out, and nothing if there is no such document. */
  targetsOf(join: Join, key: Value): readonly string[] | undefined;
  /** The key that a stored reference holds, in whichever form. Nothing if it holds none of that class. */
  keyIn(reference: Value, target: Target, path: string): Value | undefined;
  count(kind: TallyKind, path: string, about?: Value): void;
  /** The result is not needed, only the calls of `targetsOf`. */
  readonly onlyJoins?: boolean;
}

/** What a reference points to: the field of a class that it equals. */
export interface Target {
  className: string;
  key: TemplateKey;
}

/** What steps need of a load. */
export interface Restoring {
  /** The value by which a join finds the document with this IRI. */
  keyOf(join: Join, iri: string): Value | undefined;
  count(kind: TallyKind, path: string): void;
  /** The targets are still being found, so a link that finds none is only left out. */
  readonly isSeeking?: boolean;
}

/** Where a stored value lies. */
export interface Scope {
  run: Publishing;
  /** The object that holds it. */
  object: Buffer;
  outer?: Scope;
  /** In the nearest enclosing array, from 1. */
  position?: number;
}

/** Where a restored value will lie. */
export interface Spot {
  run: Restoring;
  object: Entries;
  outer?: Spot;
  /** Shared by all that lies in one item of an array, any part of which may tell its position. */
  item: { position?: Value };
  /** Work that needs every stated value to be in place. It is done in order, so outer objects come first. */
  later: (() => void)[];
  /** Work that needs all of that to be done. */
  last: (() => void)[];
}
