import { toArray } from '../base/collections.js';
import { BadValue } from '../base/errors.js';
import { isValidLanguage } from '../rdf/iri.js';
import { compileFormat } from '../values/text-format.js';
import type { Entry } from './entry.js';
import { holdsObjects, type FieldModel, type Inherited, type QueryModel, type Scalar } from './model.js';
import type { Namespaces } from './namespaces.js';
import { readGraphs, readTemplate, readText } from './read-template.js';

export const RESHAPING_KEYS = [
  '@path',
  '@value',
  '@values',
  '@label',
  '@null',
  '@separator',
  '@format',
  '@languages',
  '@where',
  '@key',
  '@variants',
  '@graph',
];

export const INHERITED_KEYS = ['@encode', '@misfit'];

/** Reads the keys that hold for all that lies inside a model, a class or a field. */
export function readInherited(owner: Entry): Inherited {
  const [encode, misfit] = INHERITED_KEYS.map((key) => owner.get(key));
  (encode ?? misfit)?.demandVersion3();
  return {
    ...(encode && { encode: encode.oneOf(['uri', 'iri']) }),
    ...(misfit && { misfit: misfit.oneOf(['skip', 'error']) }),
  };
}

/** Reads the keys by which a field's published form differs from the stored one, and checks that they go together. */
export function readReshaping(field: FieldModel, owner: Entry, namespaces: Namespaces): void {
  const readers: Record<string, (entry: Entry) => Partial<FieldModel>> = {
    '@path': (entry) => ({ path: entry.text() === '.' ? [] : readPath(entry) }),
    '@value': (entry) => readValue(field, entry, namespaces),
    '@values': (entry) => readValues(field, entry, namespaces),
    '@label': (entry) => ({ label: namespaces.iri(entry) }),
    '@null': (entry) => ({ nulls: readNulls(entry) }),
    '@separator': (entry) => ({ separator: entry.text() || entry.fail('a separator cannot be empty. Give its text.') }),
    '@format': (entry) => ({ format: readFormat(field, entry) }),
    '@languages': (entry) => ({ languages: entry.items().map(readLanguageRange) }),
    '@where': (entry) => ({ where: readQuery(entry) }),
    '@graph': (entry) => ({ graphs: readGraphs(entry, namespaces) }),
    '@key': (entry) => ({ itemKey: readItemKey(field, entry) }),
  };
  for (const [key, read] of Object.entries(readers)) {
    const entry = owner.get(key);
    if (entry) Object.assign(field, read(entry));
  }
  checkNodeKeys(field, owner);
  checkTextKeys(field, owner);
  if (!holdsObjects(field)) owner.get('@where')?.fail('it filters a class or an embedded object. Move it there.');
  if (field.ref) owner.get('@iri')?.fail("a reference has its target's IRI. Put @iri on that class.");
}

/** Reads a key that applies one of `KEY_FUNCTIONS`. With `false`, it does not. */
export function readCall(field: FieldModel, entry: Entry): void {
  if (holdsObjects(field))
    entry.fail('it converts plain values, and this field holds objects. Move it to a field inside.');
  if (entry.value !== false) field.calls = [...(field.calls ?? []), [entry.key, entry.scalar()]];
}

/** Fails if a key that places a value, or makes a node of it, is on a field that it does not suit. */
function checkNodeKeys(field: FieldModel, owner: Entry): void {
  const isObject = holdsObjects(field);
  if (field.path?.length === 0 && (!isObject || field.depth > 0))
    owner.get('@path')?.fail('the path . makes one node of flat fields. Give it "fields".');
  if (isObject || field.path)
    owner.get('@value')?.fail('a field with @value is not stored, so it has no fields and no @path. Remove one.');
  if (isObject || field.template || field.ref)
    owner.get('@values')?.fail('a table is for plain values, with no @iri, fields or reference. Remove one.');
  if (isObject || !(field.template ?? field.values))
    owner.get('@label')?.fail('it labels the node that a value becomes. Add @iri or @values.');
}

/** Fails if a key about text is on a field that it does not suit. */
function checkTextKeys(field: FieldModel, owner: Entry): void {
  const isText = field.type === 'String' || field.type === 'Mixed';
  const hasLanguage = field.language || field.term['@language'];
  if (!isText) {
    owner.get('@separator')?.fail('only a String is split. Write "type: String".');
    owner.get('@format')?.fail('it says how text is spelled. Write "type: String".');
  }
  if (field.ref || hasLanguage || toArray(field.term['@container']).includes('@language'))
    owner
      .get('@format')
      ?.fail('it gives the text a datatype, which a reference or text with a language cannot have. Remove one.');
  if (!isText || hasLanguage)
    owner.get('@languages')?.fail('it is for a String with no @language of its own. Remove one.');
}

/** A table that lies in a file is only named here. `readTables` reads it once the field's type is settled. */
function readValues(field: FieldModel, entry: Entry, namespaces: Namespaces): Partial<FieldModel> {
  if (typeof entry.value === 'string') {
    entry.demandVersion3('a table in a file');
    return { values: [], valuesFile: entry.value };
  }
  // The field's own table replaces that of its named type.
  delete field.valuesFile;
  return { values: entry.entriesInOrder().map((item) => [item.key, namespaces.iri(item)]) };
}

function readItemKey(field: FieldModel, entry: Entry): string[] {
  const keys = entry.items().map((item) => item.text());
  if (!holdsObjects(field)) entry.fail('it says which embedded object is which, and this field holds none. Remove it.');
  if (keys.length === 0 || (keys.length > 1 && keys.includes('#')))
    entry.fail("expected a field here, or a list of fields, or '#' alone for the position.");
  return keys;
}

function readFormat({ term }: FieldModel, entry: Entry): string {
  try {
    compileFormat(entry.text(), term['@type'] as string | undefined);
  } catch (error) {
    if (error instanceof BadValue) entry.fail(error.message);
    throw error;
  }
  return entry.text();
}

function readLanguageRange(entry: Entry): string {
  const range = entry.text();
  return range === '' || range === '*' || isValidLanguage(range)
    ? range
    : entry.fail("expected a language tag here, or '*' for any, or '' for none.");
}

export function readPath(entry: Entry): string[] {
  const path = entry.text().split('.');
  return path.some((step) => step === '' || step.includes('\0'))
    ? entry.fail('expected a path here, as in address.city.')
    : path;
}

function readValue(field: FieldModel, entry: Entry, namespaces: Namespaces): Partial<FieldModel> {
  const { value } = entry;
  if (typeof value === 'object') entry.fail('expected text or a number here. Put a template in quotes.');
  if (typeof value === 'string')
    return {
      value: field.type === 'IRI' || field.term['@type'] === '@id' ? readTemplate(entry, namespaces) : readText(entry),
    };
  const impliedType = typeof value === 'boolean' ? 'Boolean' : 'Number';
  return { value: readText(entry, String(value)), type: field.type === 'Mixed' ? impliedType : field.type };
}

export function readNulls(entry: Entry | undefined): Scalar[] | undefined {
  return entry
    ?.items()
    .filter(({ value }) => value !== null)
    .map((item) => item.scalar());
}

/** A filter or a pipeline, from YAML, from JSON text, or from a program's own values. */
export function readQuery(entry: Entry, isValue = false): QueryModel {
  const toExtendedJson = function (this: Record<string, unknown>, key: string, json: unknown): unknown {
    const value = this[key] as { toExtendedJSON?: (options: object) => unknown } | undefined;
    if (value instanceof RegExp)
      return { $regularExpression: { pattern: value.source, options: value.flags.replace(/[^ims]/g, '') } };
    if (value instanceof Date) return { $date: json };
    return typeof value === 'bigint' ? { $numberLong: String(value) } : (value?.toExtendedJSON?.({}) ?? json);
  };
  try {
    return {
      json: typeof entry.value === 'string' && !isValue ? entry.value : JSON.stringify(entry.value, toExtendedJson),
      place: entry.place,
    };
  } catch {
    return entry.fail('it holds itself. Remove the alias.');
  }
}
