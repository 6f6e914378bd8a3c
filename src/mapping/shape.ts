import type { Value } from '../bson/read.js';
import type { Rules } from '../model/validation.js';
import { OWL_SAME_AS } from '../rdf/vocabulary.js';
import type { Iri } from '../rdf/write/writer.js';
import { keyBytes } from '../values/names.js';
import { fitTest, type DeclaredType } from '../values/types.js';
import type { Codec } from './codecs/codec.js';
import { DIRECT_CODEC } from './codecs/direct.js';
import type { Identity } from './links/identity.js';
import type { ObjectStep } from './reshape/object-step.js';
import type { ClassDefinition, Definition, Intake } from './rules/definition.js';
import type { NullTest } from './rules/expr.js';
import type { Filter } from './rules/filter.js';
import type { Template } from './rules/template.js';
import type { Traits } from './traits.js';

/* What a plan is made of: a class has a shape, and a shape says which field each key of a document is. */

/** The predicate that a load gives to the `owl:sameAs` statements it has merged. No input can hold it, since it is no IRI. */
export const ALIAS = '=';
export const ALIAS_KEY = '_sameAs';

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
  /** It is not published, but a template, a filter or a `@path` reads it. Its shape says which parts, if not all. */
  | 'read'
  /** A JSON-LD keyword, given by `keyword`. */
  | 'keyword'
  /** It means something that only a JSON-LD processor can work out. */
  | 'beyond';

/** Turns the strings of a document into IRIs, and back. */
export interface Resolver {
  /** The result may be relative, or null. `onDefaultBase` hears if it rests on a base that nobody chose. */
  expand(text: string, usesVocab: boolean, onDefaultBase?: () => void): string | null;
  /** The strings that stand for an IRI, best first. */
  spellings(iri: string, usesVocab: boolean): string[];
}

export const ABSOLUTE: Resolver = { expand: (text) => text, spellings: (iri) => [iri] };

/** What one key of a document means. */
export type Field = Readonly<{
  key: string;
  keyBytes: Buffer;
  role: Role;
  keyword?: string;
  traits: Traits;
  /** Turns its values into literals, and back. */
  codec: Codec;
  /** What `dump` writes: several under the view `all`. */
  predicates: readonly Iri[];
  /** What `load` takes. */
  accepts: readonly string[];
  isReverse: boolean;
  container?: 'set' | 'list';
  map?: 'language' | 'index' | 'id' | 'type';
  /** For an index map whose keys are values of a property: that property's key. */
  indexKey?: string;
  coercion?: '@id' | '@vocab' | '@json' | Iri;
  language?: string;
  type?: DeclaredType;
  /** Whether a stored value is of `type`. */
  fits: ReturnType<typeof fitTest>;
  /** Levels of array that the field holds. Absent if the count of values decides. */
  depth?: number;
  /** The class whose key the field holds. */
  ref?: ModelClass;
  /** Node types for its objects and IRIs. */
  classes: readonly Iri[];
  rules?: Rules;
  /** How it is stored and converted, if a model declares it. The other properties describe its published form. */
  definition?: Definition;
  /** The keys under which `load` nests it. */
  nest: readonly string[];
  /** Where its values are stored, from the object that has it. Absent if they are not. */
  path?: readonly string[];
  /** The languages that `load` takes, best first. `en` covers `en-GB`, `*` is any and the empty text none. */
  languages?: readonly string[];
  intake?: Intake;
  /** `load` accepts its triples whatever they are, and stores none as they stand. */
  isDiscarded?: boolean;
  /** Whether a stored value means "none". */
  isNull?: NullTest;
  /** Whether it could have written an IRI or a text. `load` chooses by this among fields that share a property. */
  claims?: (text: string) => boolean;
  /** Whether its strings are IRIs. */
  holdsIris: boolean;
  /** Whether it holds other IRIs of its node, to which a later load only adds. */
  holdsAliases: boolean;
  resolver: Resolver;
  /** The shape of its objects. With `isReference`, for one that has nothing but an id. May throw Pending. */
  inner: (isReference?: boolean) => Shape;
}>;

/** Shared by all fields, since there may be a new one for every key of every document. */
const NONE: readonly never[] = [];

export function defineField(key: string, traits: Traits, given: Partial<Field> & Pick<Field, 'inner'>): Field {
  const { type, coercion, accepts = NONE } = given;
  return {
    key,
    keyBytes: keyBytes(key),
    role: given.role ?? 'value',
    keyword: given.keyword,
    traits,
    codec: given.codec ?? DIRECT_CODEC,
    predicates: given.predicates ?? NONE,
    accepts,
    isReverse: given.isReverse ?? false,
    container: given.container,
    map: given.map,
    indexKey: given.indexKey,
    coercion,
    language: given.language,
    type,
    fits: fitTest(type),
    depth: given.depth,
    ref: given.ref,
    classes: given.classes ?? NONE,
    rules: given.rules,
    definition: given.definition,
    nest: given.nest ?? NONE,
    path: given.path,
    languages: given.languages,
    intake: given.intake,
    isDiscarded: given.isDiscarded,
    isNull: given.isNull,
    claims: given.claims,
    holdsIris: type === 'IRI' || coercion === '@id' || coercion === '@vocab',
    holdsAliases: given.holdsAliases || (!traits.keepsBytes && (key === ALIAS_KEY || accepts[0] === OWL_SAME_AS)),
    resolver: given.resolver ?? ABSOLUTE,
    inner: given.inner,
  };
}

/**
 * Keys may be data, and differ in every document. A cache of their fields is emptied at this size, while they are still
 * young and cheap to collect. `width` is the number of keys in one object.
 */
export function keysWorthKeeping(width: number): number {
  return 2000 + 3 * width;
}

/** What the keys of one kind of object mean. */
export abstract class Shape {
  /** The order in which `load` stores keys. */
  readonly keyOrder: 'input' | 'model' | 'alphabet' = 'input';
  /** Whether `load` chooses a key for each value, as JSON-LD's compaction does, and not one for each predicate. */
  readonly choosesByValue: boolean = false;
  /** The classes that `dump` gives every node. */
  readonly types: readonly Iri[] = [];
  /** Classes that the model implies, and `load` therefore does not store. */
  readonly impliedTypes: ReadonlySet<string> = new Set();
  /** Makes the IRI of an embedded object. */
  readonly template?: Template;
  /** The field that `load` puts a node's IRI in. */
  readonly idField?: Field;
  /** The fields that are known in advance, in the model's order. */
  readonly declared: readonly Field[] = [];
  /** Whether some field makes the node an object, for which it needs a label. */
  readonly hasReverse: boolean = false;
  /** Whether a node's classes may change what its keys mean. */
  readonly hasTypeScopes: boolean = false;
  /** Whether the model itself maps `_id`, which otherwise only makes a document's IRI. */
  readonly mapsId: boolean = false;

  /** For an object of several kinds: their shapes, of which VARIANT_KEY chooses one. */
  readonly variants: readonly Shape[] = NONE;
  /** For an object whose keys are data: the field that each is like. */
  readonly each?: Field;
  /** Whether it publishes keys that it does not declare. */
  readonly isOpen: boolean = true;

  /** What a key means. May throw Pending. */
  abstract field(key: string): Field;

  /** The fields that take a predicate; `^` before it stands for its inverse. May throw Pending. */
  abstract fieldsFor(predicate: string): readonly Field[];

  /** The shape of a node whose type keys hold these strings. May throw Pending. */
  withTypes?(types: string[]): Shape;

  /** The shape of a node that brings a context of its own. May throw Pending. */
  withContext?(context: Value): Shape;
}

/** The fields that a model declares directly inside a field. A type that holds itself gives them only once. */
export function fieldsInside(field: Field): Field[] {
  if (field.role !== 'value' || field.definition?.repeats !== undefined) return [];
  const { declared, variants, each } = field.inner();
  return [...declared, ...variants.flatMap((variant) => variant.declared), ...(each ? [each] : [])];
}

/** A field that a model declares. */
export type DeclaredField = Field & { definition: Definition };

export function isDeclaredField(field: Field): field is DeclaredField {
  return field.definition !== undefined;
}

/** The declared ones of some fields, and all that lie inside them. */
export function withInner(fields: readonly Field[]): DeclaredField[] {
  return fields.filter(isDeclaredField).flatMap((field) => [field, ...withInner(fieldsInside(field))]);
}

/** Whether a field's stored value is an object of languages, ids or other keys, each with values of the field. */
export function isStoredMap({ map, definition }: Field): boolean {
  return map !== undefined && !definition?.language;
}

/** Where a field's values lie in its object. Returns undefined if it is not published, or not stored. */
export function storedPath({ role, definition, path, key }: Field): readonly string[] | undefined {
  if (role !== 'value' && role !== 'id') return undefined;
  return definition ? path : [key];
}

/** What the documents of one class mean, and how they are named. */
export interface DocumentClass {
  /** For messages. */
  readonly name: string;
  readonly shape: Shape;
  /** Makes a document's IRI from its key. */
  readonly template: Template;
  /** Names the documents that `template` does not. */
  readonly identity: Identity;
  /** The field in which `load` stores an IRI that `template` does not give. */
  readonly idField?: Field;
  /** The field that holds a document's other IRIs. */
  readonly aliasField?: Field;
  /** Its documents match all of these. */
  readonly filters?: readonly Filter[];
  /** Changes its documents between their stored and their published form, if the two differ. */
  readonly reshape?: ObjectStep;
  /** Keeps its blank nodes apart from those that another class makes of the same document. */
  readonly labelSpace?: string;
  /** Present if a model declares it. Every IRI of its template's form is then its own, and its rules are checked. */
  readonly definition?: ClassDefinition;
  /** Its fields are not known until the whole input has been surveyed. */
  readonly isInferred?: boolean;
  /** Its documents are JSON-LD, whose `@context` is `given` from outside or `carried` by each. */
  readonly context?: 'given' | 'carried';
}

export interface ModelClass extends DocumentClass {
  readonly definition: ClassDefinition;
  /** The IRIs by which `load` knows the class. */
  readonly accepts: string[];
  readonly filters: readonly Filter[];
}

/** Whether a class leaves out the documents that lack a key of their IRI. One that has no `_id` is a blank node instead. */
export function needsKeys({ definition, template }: DocumentClass): boolean {
  return definition !== undefined && definition.mayRepeat && definition.hasOwnTemplate && !isAnonymous(template);
}

/** Whether a template, such as `_:{_id}`, only asks for a blank node for each document. */
export function isAnonymous({ isBlank, key }: Template): boolean {
  return isBlank && key === '_id';
}

export function isOfClass({ filters = [] }: DocumentClass, document: Buffer): boolean {
  return filters.every((filter) => filter.matches(document));
}

/** A class, and where its documents lie in one database. */
export interface BoundClass extends DocumentClass {
  readonly collection: string;
  /** Its documents name their graphs: see update/named-graphs.ts. */
  readonly keepsGraphs?: boolean;
}
