import type { DeclaredType } from '../values/types.js';
import type { Rules } from './validation.js';

/*
 * A model once it is read and checked: plain data, with every prefix expanded. `mapping/compile` gives it its meaning.
 * Stored checkpoints hold a hash of this data, so a model that uses no new key must keep its present form.
 */

/** A statement for the ontology. */
export interface Annotation {
  property: string;
  value: { id: string } | { text: string; datatype?: string; language?: string };
}

/** A class or a property, as the ontology knows it. */
export interface Described {
  /** The mapped IRI, or for a field a keyword such as `@id`. With none, the internal IRI serves. */
  iri?: string;
  aliases: string[];
  annotations: Annotation[];
  /** Where it stands in the model, for messages. */
  place: string;
}

export interface SourcePosition {
  line?: number;
  column: number;
}

/** Text with keys in braces. There is one text more than there are keys. */
export interface TemplateModel {
  texts: string[];
  /** As they stand between the braces. That of an expression starts with `=` or `+=`. */
  keys: string[];
  /** For a template with expressions: where each key starts. */
  positions?: SourcePosition[];
  /** It makes an IRI that is relative to `@api`. */
  isRelative?: true;
  /** It started with `_:`, and the rest of it names a blank node. */
  isBlank?: true;
  place: string;
}

/** A MongoDB filter, pipeline or value, as Extended JSON. */
export interface QueryModel {
  json: string;
  place: string;
}

/** One kind of embedded object. */
export interface VariantModel {
  where?: QueryModel;
  classes: string[];
  fields: FieldModel[];
}

/** The graphs that some triples go into. Null stands for the default graph. */
export type GraphsModel = (TemplateModel | null)[];

export type Scalar = string | number | boolean;

/** The keys by which a field's published form differs from the stored one. */
export interface Reshaping {
  /** Where the value lies, from the object that declares the field. */
  path?: string[];
  /** The field is not stored, but made. */
  value?: TemplateModel;
  /** Stored values, as text, each with its IRI. */
  values?: [string, string][];
  /** The file that `values` came from. */
  valuesFile?: string;
  /** The property under which a value labels its node. */
  label?: string;
  nulls?: Scalar[];
  separator?: string;
  /** The keys of `KEY_FUNCTIONS` that it states, each with its argument. */
  calls?: [key: string, argument: Scalar][];
  /** Makes the language tag. */
  language?: TemplateModel;
  /** These make the IRI of the property and of the datatype. */
  property?: TemplateModel;
  datatype?: TemplateModel;
  graphs?: GraphsModel;
  where?: QueryModel;
  variants?: VariantModel[];
  /** The stored fields that say which item of an array is which, or `#` alone for the position. */
  itemKey?: string[];
  /** The field of the target that a reference equals, or with `localFields` one for each of those. */
  foreignField?: string | string[];
  /** The stored fields beside a reference that hold its key. The reference itself is then not stored. */
  localFields?: string[];
  /** The stored field that names the class of a reference, and the classes that it may name. */
  refPath?: { key: string; classes: string[] };
}

/** The keys that a model, a class or a field sets for all that lies inside it. */
export interface Inherited {
  encode?: 'uri' | 'iri';
  misfit?: 'skip' | 'error';
}

export interface FieldModel extends Described, Reshaping, Inherited {
  key: string;
  type: DeclaredType;
  /** Levels of array around the type. */
  depth: number;
  /** The class whose key the field holds. */
  ref?: string;
  rules: Rules;
  index?: 'plain' | 'unique';
  /** The JSON-LD term definition, but for its `@id`. */
  term: Record<string, unknown>;
  isReverse: boolean;
  /** Node types for embedded objects or IRI values. */
  classes: string[];
  fields?: FieldModel[];
  /** Names an embedded object, or the node that a value becomes. */
  template?: TemplateModel;
  /** For an object whose keys are data: what each value is. */
  of?: FieldModel;
  /** The name of its type, if that holds itself. */
  typeName?: string;
  /** It has the fields of the enclosing object with this `typeName`. */
  repeats?: string;
  /** The languages that `load` takes, best first. */
  languages?: string[];
  /** What a new document gets if it has no value, as Extended JSON. */
  default?: QueryModel;
  /** Which of several values `load` takes. */
  take?: 'min' | 'max';
  /** The properties by which `load` makes text of a node, best first. */
  text?: string[];
  /** How the text spells its datatype. */
  format?: string;
}

export interface ClassModel extends Described, Inherited {
  name: string;
  collection?: string;
  template?: TemplateModel;
  /** More classes for every document. */
  types: string[];
  /** Its own, after those of the class that it extends. */
  fields: FieldModel[];
  /** The class that it extends. */
  parent?: string;
  /** A document of the class matches all of these. */
  filters?: QueryModel[];
  pipeline?: QueryModel;
  nulls?: Scalar[];
  graphs?: GraphsModel;
  /** Absent if each document has an IRI of its own. With `load`, only `load` assumes that. */
  unique?: false | 'load';
  /** Where its documents lie in a JSON file that wraps them. */
  records?: string[];
}

export interface Implied {
  /** Those that a plain `ref` names. `dump` publishes them, since programs may rely on that. */
  published: string[];
  /** The others, which only say what the IRIs of links are. */
  linked: string[];
}

export interface Model {
  name: string;
  /** Those that the model declares or uses. */
  prefixes: Record<string, string>;
  base?: string;
  api?: string;
  schema?: string;
  strict?: boolean;
  /** Absent for versions 1 and 2, which mean the same. */
  version?: 3;
  /** The files of its `@values` tables, if it has any. */
  tables?: string[];
  /** The classes of Mongoose models that were not given, but that a reference names. */
  implied?: Implied;
  /** A collection that it names must exist, even without `strict`. */
  needsCollections?: true;
  ontology: Described;
  classes: ClassModel[];
}

export function* allFields(fields: FieldModel[]): Generator<FieldModel> {
  for (const field of fields) {
    yield field;
    yield* allFields(innerFields(field));
  }
}

/** The definitions that lie directly inside a field. */
export function innerFields({ fields = [], variants = [], of }: FieldModel): FieldModel[] {
  return [...fields, ...variants.flatMap((variant) => variant.fields), ...(of ? [of] : [])];
}

export function holdsObjects({ type }: FieldModel): boolean {
  return type === 'Object';
}

/** The IRI of a class or a field that is declared without being published. */
export const NO_IRI = '@none';

/** Stands for the property of a field whose objects are described, but not linked to. */
export const INCLUDED = '@included';

/** As an `@api`, this stands for the base itself. */
export const THE_BASE = '.';

export function isExpression(key: string): boolean {
  return /^\+?=/.test(key);
}
