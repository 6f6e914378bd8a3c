import type { Value } from '../bson/read.js';
import type { FieldModel, Rules } from '../model/model.js';
import type { Iri } from '../rdf/write/writer.js';
import type { Template } from '../values/ids.js';
import { keyBytes } from '../values/names.js';
import { type DeclaredType, fitTest } from '../values/types.js';

/* The plan that both directions run: shapes, which say what each key of a document means. */

export type Role =
  /** Its values are objects of the field's predicates. */
  | 'value'
  /** It holds the node's IRI. */
  | 'id'
  /** Its entries belong to the node that holds it. */
  | 'nest'
  /** The model does not name it. */
  | 'unmapped'
  /** The model names it in order to leave it out. */
  | 'ignored'
  /** A JSON-LD keyword, given by `keyword`. */
  | 'keyword'
  /** It means something that only a JSON-LD processor can work out. */
  | 'beyond';

export type Style =
  /** By the direct mapping: every byte comes back. */
  | 'exact'
  /** By a model's types. */
  | 'declared'
  /** By a JSON-LD context. */
  | 'jsonld'
  /** By an inferred model: every triple comes back. */
  | 'inferred';

/** Turns the strings of a document into IRIs, and back. */
export interface Resolver {
  /** The result may be relative, or null. */
  expand(text: string, usesVocab: boolean): string | null;
  /** The strings that stand for an IRI, best first. */
  spellings(iri: string, usesVocab: boolean): string[];
}

export const ABSOLUTE: Resolver = { expand: (text) => text, spellings: (iri) => [iri] };

/** Shared by all fields, since there may be a new one for every key of every document. */
const NONE: never[] = [];

export class Field {
  role: Role = 'value';
  keyword?: string;
  /** What `dump` writes: several under the view `all`. */
  predicates: Iri[] = NONE;
  /** What `load` takes. */
  accepts: string[] = NONE;
  isReverse = false;
  container?: 'set' | 'list';
  map?: 'language' | 'index' | 'id' | 'type';
  /** For an index map whose keys are values of a property: that property's key. */
  indexKey?: string;
  coercion?: '@id' | '@vocab' | '@json' | Iri;
  language?: string;
  type?: DeclaredType;
  /** Levels of array that the field holds. Absent if the count of values decides. */
  depth?: number;
  /** The class whose key the field holds. */
  ref?: DocumentClass;
  /** Node types for its objects and IRIs. */
  classes: Iri[] = NONE;
  rules?: Rules;
  /** The part of a model that it was compiled from. */
  model?: FieldModel;
  /** The keys under which `load` nests it. */
  nest: string[] = NONE;
  /** Whether it holds the document's other IRIs. */
  holdsAliases = false;
  resolver: Resolver = ABSOLUTE;
  /** The shape of its objects. With `isReference`, for one that has nothing but an id. May throw Pending. */
  inner!: (isReference?: boolean) => Shape;
  readonly keyBytes: Buffer;
  readonly fits: ReturnType<typeof fitTest>;

  constructor(
    readonly key: string,
    readonly style: Style,
    properties: Partial<Field> & Pick<Field, 'inner'>,
  ) {
    Object.assign(this, properties);
    this.keyBytes = keyBytes(key);
    this.fits = fitTest(this.type);
  }

  /** Whether its strings are IRIs. */
  get holdsIris(): boolean {
    return this.type === 'IRI' || this.coercion === '@id' || this.coercion === '@vocab';
  }
}

/**
 * Keys may be data, and differ in every document. A cache of their fields is emptied at this size, while they are still
 * young and cheap to collect. `width` is the number of keys in one object.
 */
export function keysWorthKeeping(width: number): number {
  return 2000 + 3 * width;
}

export abstract class Shape {
  abstract readonly style: Style;
  /** The classes that `dump` gives every node. */
  types: Iri[] = [];
  /** Classes that the model implies, and `load` therefore does not store. */
  impliedTypes = new Set<string>();
  /** Makes the IRI of an embedded object. */
  template?: Template;
  /** The field that `load` puts a node's IRI in. */
  idField?: Field;
  /** The fields that are known in advance, in the model's order. */
  declared: Field[] = [];
  /** Whether some field makes the node an object, for which it needs a label. */
  hasReverse = false;
  /** Whether a node's classes may change what its keys mean. */
  hasTypeScopes = false;

  /** What a key means. May throw Pending. */
  abstract field(key: string): Field;

  /** Whether the model itself maps `_id`, which otherwise only makes a document's IRI. */
  get mapsId(): boolean {
    return false;
  }

  /** The fields that take a predicate; `^` before it stands for its inverse. May throw Pending. */
  abstract fieldsFor(predicate: string): Field[];

  /** The shape of a node whose type keys hold these strings. May throw Pending. */
  withTypes?(types: string[]): Shape;

  /** The shape of a node that brings a context of its own. May throw Pending. */
  withContext?(context: Value): Shape;
}

export interface DocumentClass {
  name: string;
  kind: 'direct' | 'class' | 'context' | 'inferred';
  shape: Shape;
  /** Makes the IRI of a document. */
  template: Template;
  /** Whether each document brings its own `@context`. */
  carriesContext?: boolean;
  /** The declared type of `_id`. */
  idType?: DeclaredType;
  /** The field that holds a document's other IRIs. */
  aliasField?: Field;
}

/**
 * Thrown when a shape needs a context that is not processed yet. That is asynchronous and mapping is not, so the caller
 * waits for `ready` and maps the record again.
 */
export class Pending {
  constructor(readonly ready: Promise<void>) {}
}

/** A value that is computed when first asked for, and throws Pending until it is there. */
export function lazily<T>(compute: () => Promise<T>): () => T {
  let result: (() => T) | undefined;
  let ready: Promise<void> | undefined;
  return () => {
    if (result) return result();
    ready ??= compute().then(
      (value) => void (result = () => value),
      (error) => {
        result = () => {
          throw error;
        };
      },
    );
    throw new Pending(ready);
  };
}

/** Runs `work` until it no longer throws Pending. */
export async function settled<T>(work: () => T): Promise<T> {
  for (;;) {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof Pending)) throw error;
      await error.ready;
    }
  }
}
