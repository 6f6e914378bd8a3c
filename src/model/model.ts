import type { DeclaredType } from '../values/types.js';

/* A model once it is read and checked: plain data, with every prefix expanded. */

export const VALIDATORS = {
  URI: /^[A-Za-z][A-Za-z0-9+.-]*:[^\s<>"{}|^`\\]*$/,
  UUID: /^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$/,
  MD5: /^[0-9a-fA-F]{32}$/,
  SHA1: /^[0-9a-fA-F]{40}$/,
  JavaClass: /^([A-Za-z_$][A-Za-z0-9_$]*\.)*[A-Za-z_$][A-Za-z0-9_$]*$/,
};

export interface Rules {
  required?: boolean;
  enum?: (string | number | boolean)[];
  /** Milliseconds for a date. */
  min?: number;
  max?: number;
  match?: RegExp;
  validate?: (keyof typeof VALIDATORS)[];
}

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

export interface TemplateModel {
  prefix: string;
  key: string;
  suffix: string;
}

export interface FieldModel extends Described {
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
  template?: TemplateModel;
}

export interface ClassModel extends Described {
  name: string;
  collection?: string;
  template?: TemplateModel;
  /** More classes for every document. */
  types: string[];
  fields: FieldModel[];
}

export interface Model {
  name: string;
  /** Those that the model declares or uses. */
  prefixes: Record<string, string>;
  base?: string;
  api?: string;
  schema?: string;
  ontology: Described;
  classes: ClassModel[];
}

export function* allFields(fields: FieldModel[]): Generator<FieldModel> {
  for (const field of fields) {
    yield field;
    yield* allFields(field.fields ?? []);
  }
}
