import { toArray } from '../../base/collections.js';
import type { Value } from '../../bson/read.js';
import { NO_IRI, type Described } from '../../model/model.js';
import type { Rules } from '../../model/validation.js';
import type { DeclaredType } from '../../values/types.js';
import type { Identity } from '../links/identity.js';
import type { Call, NullTest, TemplateKey } from './expr.js';
import type { Filter } from './filter.js';
import type { GraphRules } from './graphs.js';
import { keysReadBy, type Expr, type Filled, type Template } from './template.js';

/*
 * A model, compiled to data. A field's values come from its `source`, and each then passes through its `conversions`.
 * For example, `tags: {type: String, '@separator': ',', '@iri': 'tag/{.}'}` has the source `tags`, and two conversions:
 * `split(., ',')` and the template `tag/{.}`.
 */

/** One field of a model: how it is stored, and what becomes of its values. */
export interface Definition extends Described, Form {
  key: string;
  /** The keys from the document down, for messages. */
  name: string;
  /** Where it is stored, from the object that declares it. A computed field has no path. */
  path?: string[];
  source: Expr;
  /** For a field that is not stored: the stored fields that `load` works out from its triples. */
  restores?: readonly TemplateKey[];
  conversions: Conversion[];
  /** Makes the language tag of its text. */
  language?: Template;
  /** Makes the IRI of its property. */
  property?: Template;
  /** Present if its triples go into other graphs than those of its class. */
  graphs?: GraphRules;
  /** Whether a stored value is one of its `@null`. */
  isNull?: NullTest;
  /** For an object whose keys are data: what each value is. */
  each?: Definition;
  /** The name of its type, if that type holds itself. */
  typeName?: string;
  /** The `typeName` of an enclosing field, if this field is of that type again. The two then share one `object`. */
  repeats?: string;
  /** What the mapper and the assembler see of it, after its conversions. */
  published: Form;
  /** Whether its key differs from where it is stored: it has a `@path`, or lies in an object with `'@path': .`. */
  isMoved: boolean;
  /** Whether its values, or anything inside them, are published in another form than the stored one. */
  isConverted: boolean;

  /** What a new document gets if it has no value. */
  default?: Value;
  intake?: Intake;
  /** The stored fields that say which item of its array is which, or `#` for the position. */
  itemKey?: string[][] | '#';

  isReverse: boolean;
  /** The classes of the nodes that its values become. */
  classes: string[];
  /** The languages that `load` takes, best first. */
  languages?: string[];
  index?: 'plain' | 'unique';
}

/** What `load` does with untidy values. */
export interface Intake {
  /** It leaves out a value that it cannot cast. */
  skipsMisfits?: boolean;
  /** It takes this one of several values. */
  take?: 'min' | 'max';
  /** It takes a node by the first of these properties that the node has. */
  text?: string[];
}

/** What kind of values a field has. */
export interface Form {
  type: DeclaredType;
  /** Levels of array around the type. */
  depth: number;
  rules: Rules;
  /** The JSON-LD term definition, without its `@id`. */
  term: Record<string, unknown>;
  /** The `@format` in which its text spells a datatype. */
  format?: string;
  /** Absent for plain values, and for objects of which the model says nothing. */
  object?: ObjectRule;
}

/** A document or an embedded object. */
export interface ObjectRule {
  fields: Definition[];
  template?: Template;
  /** Whether `template` needs more than one declared field of the object, which is all that the mapper can fill in. */
  isNamedByStep: boolean;
  /** It is left out if it lacks a key of its template. Otherwise that is a data error. */
  mayLackKeys?: boolean;
  /** It is published only if it matches all of these. */
  filters: Filter[];
  /** The first that matches takes its place. */
  variants: Variant[];
  /** Its fields lie in the enclosing object, as under `'@path': .`. */
  isFlat: boolean;
  /** It declares no fields, and so publishes every key. */
  isOpen: boolean;
  /** The stored paths in it that some template, filter or `@path` reads. */
  reads: string[][];
}

export interface Variant {
  filter?: Filter;
  classes: string[];
  object: ObjectRule;
}

/** Makes something else of each value of a field. `key` is the model's key that asks for it, for messages. */
export type Conversion = (Call | Filled | Link) & { key: string };

/** Turns a reference into the IRIs of the documents that it points to. */
export interface Link {
  op: 'link';
  /** There are several only with a `classKey`, which is the stored field that names the class. */
  targets: LinkTarget[];
  classKey?: Template;
  /** The IRI is the target's template with the stored key in it. The mapper does that itself, with no step. */
  isDirect: boolean;
  /** The key is the document's own `_id`, so to find no target is no fault. */
  isOptional?: boolean;
  /** As the model states it, for messages. */
  foreignField?: string;
}

/** One class that a reference may point to, and the field of that class that it equals. */
export interface LinkTarget {
  className: string;
  key: TemplateKey;
  named: { name: string; template: Template; identity: Identity };
  /** Present if `dump` looks the target up. */
  join?: Join;
  /** Whether `load` must look it up too, because the IRI does not hold the key. */
  isKeyHidden: boolean;
}

/** A lookup of documents by one or more of their fields. References that need the same lookup share one. */
export interface Join {
  id: string;
  className: string;
  /** With several, a key is an object that has a value for each, under its index. */
  paths: string[][];
  /** Where the first reference that needs it stands in the model. */
  place: string;
  /** Present if its one field is computed. No query can then select by a key, so all of the target is read. */
  computed?: Template;
  /** Its fields are declared `Plain`, so keys are compared by their text. */
  byText?: boolean;
  /** Whether `load` needs it too. */
  isKeyHidden?: boolean;
}

/** One class of a model. */
export interface ClassDefinition extends Described {
  name: string;
  /** The class that it extends. */
  parent?: string;
  /** As the model states it. The plan chooses one if it states none. */
  collection?: string;
  /** More classes that each of its documents has. */
  types: string[];
  hasOwnTemplate: boolean;
  /** Several of its documents may have one IRI. */
  mayRepeat: boolean;
  /** The key of the model that keeps `load` from making its documents, if there is one. */
  oneWay?: { key: string; place: string };
  /** Present if it or one of its fields has a `@graph`. */
  graphs?: GraphRules;
  /** Where its documents lie in a JSON file that wraps them. */
  records?: string[];
  object: ObjectRule;
  pipeline?: { stages: Value[]; place: string };
  indexes: DeclaredIndex[];
  /** The stored objects and arrays that several of its fields publish parts of. */
  overlaps: { path: string; names: string[] }[];
}

export interface DeclaredIndex {
  path: string;
  kind: 'plain' | 'unique' | 'spatial';
  /** Whether every document of the class has the field. */
  isRequired: boolean;
}

export function isIgnored({ iri }: Definition): boolean {
  return iri === NO_IRI;
}

/** Whether a step stands between the stored field and the mapper. */
export function isReshaped(definition: Definition): boolean {
  return !isIgnored(definition) && (definition.isConverted || definition.isMoved || !definition.path);
}

/** Whether the data decides if a field has one value or several, as it does for `Plain` values. */
export function takesAnyCount({ type, source }: Definition): boolean {
  return type === 'Plain' || keysReadBy(source).some(({ byText }) => byText);
}

export function linkOf(definition: Definition | undefined): Link | undefined {
  const last = definition?.conversions.at(-1);
  return last?.op === 'link' ? last : undefined;
}

/** The conversion that cuts a value into parts, if the field has one. */
export function cutOf(definition: Definition | undefined): Call | undefined {
  const first = definition?.conversions.at(0);
  return first?.op === 'call' && first.fn.join ? first : undefined;
}

/** The expression that gives a field's published values. */
export function resultOf({ conversions, source }: Definition): Expr | Link {
  return conversions.at(-1) ?? source;
}

/** The template of the IRIs that a field's values or objects get. */
export function templateOf({ object, conversions }: Definition): Template | undefined {
  const last = conversions.at(-1);
  return last?.op === 'template' ? last.template : object?.template;
}

export function givesIris(conversion: Conversion): boolean {
  return conversion.op !== 'call' || conversion.fn.gives === 'IRI';
}

/** Whether a field holds objects whose keys are languages, ids, classes or indexes. */
export function isJsonLdMap({ term }: Pick<Form, 'term'>): boolean {
  return toArray(term['@container']).some((container) => container !== '@set' && container !== '@list');
}

/** Whether a field is exactly `'@value': '{#}'`. `dump` then writes each item's position, and `load` sorts by it. */
export function isPosition({ source }: Definition): boolean {
  const [key, another] = source.op === 'template' ? source.template.keys : [source];
  return key?.op === 'position' && !another && (source.op !== 'template' || source.template.texts.join('') === '');
}

/** Whether `load` can work out stored values from a field's triples. */
export function isInvertible({ path, restores, conversions, published }: Definition): boolean {
  const isUndone = (conversion: Conversion): boolean => {
    if (conversion.op === 'link' || (givesIris(conversion) && published.object)) return true;
    return conversion.op === 'call'
      ? Boolean(conversion.fn.invert)
      : conversion.template.keys.some(({ expr }) => !expr);
  };
  return (path !== undefined || (restores !== undefined && conversions.length > 0)) && conversions.every(isUndone);
}

/** An object and its variants. */
export function kindsOf(object: ObjectRule): ObjectRule[] {
  return [object, ...object.variants.map((variant) => variant.object)];
}

/** Some fields, and all that are published inside them. A type that holds itself is walked once. */
export function* publishedWithin(fields: Definition[], seen = new Set<ObjectRule>()): Generator<Definition> {
  for (const field of fields.filter((candidate) => !isIgnored(candidate))) {
    yield field;
    yield* publishedWithin(toArray(field.each), seen);
    if (!field.object || seen.has(field.object)) continue;
    seen.add(field.object);
    for (const kind of kindsOf(field.object)) yield* publishedWithin(kind.fields, seen);
  }
}

/** The lookups that `dump` makes for some fields. */
export function joinsOf(fields: Definition[]): Join[] {
  return [...publishedWithin(fields)].flatMap(
    (field) => linkOf(field)?.targets.flatMap(({ join }) => join ?? []) ?? [],
  );
}

/** The keys that the published form of an object may have besides its fields. */
export const [NODE_KEY, LABEL_KEY, VARIANT_KEY] = ['@id', '@label', '@variant'];

/** A step puts the values that a `@path` finds in an array of objects under this key, to have them written as a set. */
export const SET_KEY = '@set';

/** The index of the variant that a stored object is of, or -1 if it is of none. */
export function variantOf({ variants }: ObjectRule, object: Buffer): number {
  return variants.findIndex(({ filter }) => filter?.matches(object) ?? true);
}
