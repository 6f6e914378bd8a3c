import { toArray } from '../base/collections.js';
import { messageOf, quote } from '../base/errors.js';
import { didYouMean } from '../base/suggest.js';
import { isValidLanguage } from '../rdf/iri.js';
import { parseDate } from '../values/dates.js';
import { KEY_FUNCTIONS } from '../values/functions/fn.js';
import { SCALAR_TYPES, type DeclaredType } from '../values/types.js';
import type { Entry } from './entry.js';
import { INCLUDED, innerFields, NO_IRI, type FieldModel, type VariantModel } from './model.js';
import type { Namespaces } from './namespaces.js';
import { mappedIriEntry, readDescription } from './read-description.js';
import {
  INHERITED_KEYS,
  readCall,
  readInherited,
  readPath,
  readQuery,
  readReshaping,
  RESHAPING_KEYS,
} from './read-reshaping.js';
import { readIriTemplate, readTemplate, readText } from './read-template.js';
import { VALIDATORS, type Rules } from './validation.js';

export const TYPE_NAMES = [...SCALAR_TYPES, 'Object', 'Mixed', 'GeoJSON', 'Plain', 'Array', 'ArrayOfStrings'];
const REFERENCE_KEYS = ['refOne', 'refMany', 'ref'];
export const FIELD_KEYS = [
  '@context',
  '@class',
  '@iri',
  'type',
  'fields',
  ...REFERENCE_KEYS,
  'required',
  'enum',
  'min',
  'max',
  'match',
  'validate',
  'index',
  'unique',
  ...RESHAPING_KEYS,
  ...INHERITED_KEYS,
  '@take',
  '@text',
];
/** These are keys only beside `type` or a reference. Elsewhere they name the fields of a nest. */
const TYPED_KEYS = ['of', 'select', 'refPath', 'foreignField', 'localField', 'default'];
const VARIANT_KEYS = ['@where', '@class', 'fields'];
const TERM_KEYS = [
  '@id',
  '@type',
  '@language',
  '@container',
  '@reverse',
  '@nest',
  '@context',
  '@index',
  '@direction',
  '@protected',
  '@class',
];
const MAP_CONTAINERS: unknown[] = ['@language', '@index', '@id', '@type'];
const ALIASED_KEYWORDS = ['@id', '@type', '@nest'];
const TYPE_KEYWORDS = ['@id', '@vocab', '@json', '@none'];

/** The custom types that are being expanded, each with the field that uses it. It reveals a type that holds itself. */
type Expanding = ReadonlyMap<string, FieldModel>;

export function plainField(key: string, place: string): FieldModel {
  return {
    key,
    type: 'Mixed',
    depth: 0,
    rules: {},
    term: {},
    isReverse: false,
    classes: [],
    aliases: [],
    annotations: [],
    place,
  };
}

function isTyped(definition: Entry): boolean {
  return ['type', ...REFERENCE_KEYS].some((key) => definition.get(key)?.isRecord === false);
}

/** Whether a key says something about the field that `owner` defines. */
function isFieldKey(key: string, owner: Entry): boolean {
  return FIELD_KEYS.includes(key) || (TYPED_KEYS.includes(key) && isTyped(owner));
}

/** A JSON-LD map has no node in the graph, so the field takes on what `of` says about the map's values. */
function flattenMap(field: FieldModel): FieldModel {
  const { of, term, classes, key, iri, isReverse, aliases, annotations, place, path } = field;
  if (!of || !toArray(term['@container']).some((container) => MAP_CONTAINERS.includes(container))) return field;
  const kept = { key, iri, isReverse, aliases, annotations, place, path };
  return { ...of, ...kept, term: { ...of.term, ...term }, classes: [...classes, ...of.classes] };
}

function readPaths(entry: Entry): string[] {
  return entry.items().map((item) => readPath(item).join('.'));
}

function checkJoinFields({ localFields, foreignField, ref, path, value }: FieldModel, entry: Entry): void {
  if (!localFields && !Array.isArray(foreignField)) return;
  if (!ref) entry.fail('localField belongs to a reference. Add refOne or refMany.');
  if (path ?? value) entry.fail('localField says where its key lies, so it has no @path or @value. Remove one.');
  if (localFields?.length === 0 || (localFields?.length ?? 1) !== Math.max(1, toArray(foreignField).length))
    entry.fail(
      'localField and foreignField must list equally many fields. Give one of each for every part of the key.',
    );
}

function checkTermTemplates(field: FieldModel, entry: Entry): void {
  const { datatype, ref, template, values, language, term, format, type } = field;
  const isLiteral = type !== 'Object' && type !== 'IRI' && type !== 'GeoJSON' && !(ref ?? template ?? values);
  if (datatype && (!isLiteral || (language ?? term['@language'] ?? format)))
    entry.fail(
      'a template for the datatype is for plain values, with no language, @format, IRI or reference. Remove one.',
    );
  if (innerFields(field).some(({ graphs }) => graphs))
    entry.fail('a field inside this one has a @graph. Put it on the field of the class itself.');
}

/** Reads the fields of one model. */
export class FieldReader {
  /** References, to be checked once every class is known. */
  readonly references: Entry[] = [];

  constructor(
    private readonly namespaces: Namespaces,
    private readonly customTypes: Entry | undefined,
  ) {}

  readAll(entries: Entry[], expanding: Expanding = new Map()): FieldModel[] {
    return entries.map((entry) => {
      if (entry.key.includes('\0')) entry.fail('a key cannot hold a NUL. Rename it.');
      const field = plainField(entry.key, entry.place);
      this.define(field, entry, expanding);
      if ((field.fields ?? field.of) && field.type !== 'Object')
        entry.fail(
          `only an Object has ${field.of ? '"of"' : 'fields'}, and this is ${field.type}. Write "type: Object".`,
        );
      if (field.of && field.fields) entry.fail('an Object has "fields" or "of", not both. Remove one.');
      if (field.foreignField !== undefined && !field.ref)
        entry.fail('foreignField belongs to a reference. Add refOne or refMany.');
      checkJoinFields(field, entry);
      checkTermTemplates(field, entry);
      return flattenMap(field);
    });
  }

  /** Whether an entry reads as the definition of a field, rather than as a rule or a mistyped key. */
  isDefinition(entry: Entry): boolean {
    const [item = entry] = entry.items();
    return item.isRecord || (typeof item.value === 'string' && this.isTypeName(item.value));
  }

  private isTypeName(name: string): boolean {
    const bare = name.replace(/^\[+|\]+$/g, '');
    return TYPE_NAMES.includes(bare) || this.customTypes?.get(bare) !== undefined;
  }

  private define(field: FieldModel, entry: Entry, expanding: Expanding): void {
    if (Array.isArray(entry.value)) {
      const [item, extra] = entry.items();
      if (extra) entry.fail('an array has one type, as in [String]. Use [Mixed] for several.');
      field.depth++;
      if (item) this.define(field, item, expanding);
    } else if (entry.isRecord) this.defineInFull(field, entry, expanding);
    else if (entry.value !== null) this.defineByName(field, entry, entry.text(), expanding);
  }

  private defineByName(field: FieldModel, entry: Entry, name: string, expanding: Expanding): void {
    const custom = this.customTypes?.get(name);
    const outer = expanding.get(name);
    if (custom && !outer) return this.define(field, custom, new Map([...expanding, [name, field]]));
    if (custom && outer && outer !== field && !field.repeats && !TYPE_NAMES.includes(name)) {
      field.repeats = outer.typeName ??= name;
      return this.define(field, custom, new Map([...expanding, [name, field]]));
    }
    if (/^\[.+\]$/.test(name) || name === 'Array' || name === 'ArrayOfStrings') {
      field.depth++;
      const itemType = { Array: 'Mixed', ArrayOfStrings: 'String' }[name] ?? name.slice(1, -1);
      return this.defineByName(field, entry, itemType, expanding);
    }
    if (name === 'Plain') entry.demandVersion3('the type Plain');
    if (TYPE_NAMES.includes(name)) return void (field.type = name as DeclaredType);
    if (custom)
      entry.fail(`the type ${name} is defined as itself. Only the fields of an Object may repeat their type.`);
    const known = [...TYPE_NAMES, ...(this.customTypes?.entries().map(({ key }) => key) ?? [])];
    entry.fail(`unknown type ${quote(name)}.${didYouMean(name, known) || ` The types are ${TYPE_NAMES.join(', ')}.`}`);
  }

  private defineInFull(field: FieldModel, entry: Entry, expanding: Expanding): void {
    const isNest = this.isNest(entry);
    const type = entry.get('type');
    if (type && !isNest) this.define(field, type, expanding);
    this.readObject(
      field,
      isNest ? entry.members() : entry.get('fields')?.entries(),
      entry.get('@variants'),
      expanding,
    );
    this.readContext(field, entry);
    field.classes.push(...this.namespaces.iris(entry.get('@class')));
    field.template = readTemplate(entry.get('@iri'), this.namespaces) ?? field.template;
    for (const item of entry.entries())
      if (!isNest || item.key.startsWith('@')) this.readKey(field, item, entry, expanding);
    readReshaping(field, entry, this.namespaces);
    if (isNest || !isTyped(entry)) return;
    if (!field.ref) entry.get('refPath')?.fail('it chooses among classes. List them under refOne or refMany.');
    if (entry.get('select')?.value === false) field.iri = NO_IRI;
  }

  /** As in Mongoose, an object with no type is a nest of fields: `address: {city: String}`. */
  private isNest(entry: Entry): boolean {
    const type = entry.get('type');
    return (!type || type.isRecord) && !entry.get('fields') && this.holdsDefinitions(entry);
  }

  /** Whether any key of an entry defines a field inside it. */
  holdsDefinitions(entry: Entry): boolean {
    return entry.members().some((member) => !isFieldKey(member.key, entry) && this.isDefinition(member));
  }

  private readObject(
    field: FieldModel,
    fields: Entry[] | undefined,
    variants: Entry | undefined,
    expanding: Expanding,
  ): void {
    if (!fields && !variants) return;
    if (field.type === 'Mixed') field.type = 'Object';
    if (field.repeats) return void (field.fields = []);
    field.fields = fields ? this.readAll(fields, expanding) : (field.fields ?? []);
    if (variants) field.variants = variants.items().map((item) => this.readVariant(item, expanding));
  }

  private readKey(field: FieldModel, entry: Entry, owner: Entry, expanding: Expanding): void {
    const { key } = entry;
    const isIgnored = (key === 'default' || key === 'localField') && entry.version < 3;
    if (isIgnored) entry.warn(`unknown key ${key}, which is ignored. It needs '@version': 3.`);
    else if (key === 'default' || (TYPED_KEYS.includes(key) && isTyped(owner)))
      this.readTypedKey(field, entry, expanding);
    else if (REFERENCE_KEYS.includes(key)) this.readReference(field, entry, owner);
    else if (INHERITED_KEYS.includes(key)) Object.assign(field, readInherited(owner));
    else if (key === '@take' || key === '@text') this.readIntake(field, entry);
    else if (KEY_FUNCTIONS.has(key)) readCall(field, entry);
    else if (FIELD_KEYS.includes(key)) readRule(field, entry);
    else if (entry.isRecord && field.type === 'Object' && !field.fields)
      entry.warn(`unknown key ${quote(key)}. Did you mean fields? An Object without them publishes every key.`);
    else entry.warnUnknown([...FIELD_KEYS, ...TYPED_KEYS]);
  }

  private readTypedKey(field: FieldModel, entry: Entry, expanding: Expanding): void {
    if (entry.key === 'select') entry.flag();
    else if (entry.key === 'default') field.default = readQuery(entry, true);
    else if (entry.key === 'localField') field.localFields = readPaths(entry);
    else if (entry.key === 'foreignField') {
      const paths = readPaths(entry);
      if (Array.isArray(entry.value)) entry.demandVersion3('a list of fields');
      field.foreignField = paths.length === 1 ? paths[0] : paths;
    } else if (entry.key === 'of' && !field.repeats) [field.of] = this.readAll([entry], expanding);
  }

  /** Reads a key that says what `load` takes. */
  private readIntake(field: FieldModel, entry: Entry): void {
    entry.demandVersion3();
    if (entry.key === '@text') {
      if (field.type !== 'String') entry.fail('it makes text of a node. Write "type: String".');
      field.text = this.namespaces.iris(entry);
    } else {
      if (field.depth > 0 || field.type === 'Object')
        entry.fail('it chooses among plain values, for a field that holds one. Remove it, or the array.');
      field.take = entry.oneOf(['min', 'max']);
    }
  }

  private readVariant(entry: Entry, expanding: Expanding): VariantModel {
    for (const item of entry.entries()) if (!VARIANT_KEYS.includes(item.key)) item.warnUnknown(VARIANT_KEYS);
    const where = entry.get('@where');
    return {
      where: where && readQuery(where),
      classes: this.namespaces.iris(entry.get('@class')),
      fields: this.readAll(entry.get('fields')?.entries() ?? [], expanding),
    };
  }

  private readReference(field: FieldModel, entry: Entry, owner: Entry): void {
    const classes = entry.items().map((item) => item.text());
    const refPath = owner.get('refPath');
    if (classes.length !== 1 && !(refPath && classes.length > 0))
      entry.fail('a reference names one class, or several with the refPath that chooses among them.');
    if (refPath) field.refPath = { key: refPath.text(), classes };
    [field.ref] = classes;
    if (entry.key === 'refMany') field.depth ||= 1;
    this.references.push(...entry.items());
  }

  private readContext(field: FieldModel, owner: Entry): void {
    const { namespaces } = this;
    const context = owner.get('@context');
    if (!context) return;
    const { aliases, annotations } = readDescription(owner, TERM_KEYS, namespaces);
    field.aliases.push(...aliases);
    field.annotations.push(...annotations);
    field.place = context.place;
    const reverse = context.get('@reverse');
    if (reverse && context.get('@id')) reverse.fail('a term has @id or @reverse, not both. Remove one.');
    const iri = reverse ?? mappedIriEntry(owner);
    if (iri?.value === null) field.iri = NO_IRI;
    else if (iri?.value === INCLUDED) this.readIncluded(field, iri);
    else if (iri?.text().includes('{') && !reverse) field.property = readIriTemplate(iri, namespaces);
    else if (iri) field.iri = ALIASED_KEYWORDS.includes(iri.text()) ? iri.text() : namespaces.iri(iri);
    field.isReverse ||= reverse !== undefined;
    field.classes.push(...namespaces.iris(context.get('@class')));

    this.readTerm(field, context);
  }

  /** Objects that nothing links to are written as the values of a reverse property are, but with no property. */
  private readIncluded(field: FieldModel, entry: Entry): void {
    entry.demandVersion3(INCLUDED);
    if (!field.fields) entry.fail('it describes objects without linking to them. Give it "fields".');
    field.iri = INCLUDED;
    field.isReverse = true;
  }

  /** Reads the keys that go into the field's JSON-LD term definition. */
  private readTerm(field: FieldModel, context: Entry): void {
    const { namespaces } = this;
    const type = context.get('@type');
    if (typeof type?.value === 'string' && type.value.includes('{')) field.datatype = readIriTemplate(type, namespaces);
    else if (typeof type?.value === 'string')
      field.term['@type'] = TYPE_KEYWORDS.includes(type.value) ? type.value : namespaces.iri(type);
    else field.classes.push(...namespaces.iris(type));
    const language = context.get('@language');
    if (language && String(language.value).includes('{')) field.language = readText(language);
    else if (language && language.value !== null && !isValidLanguage(language.text()))
      language.fail('this is not a language tag. Use one such as en-GB.');
    for (const key of ['@language', '@container', '@nest', '@context', '@index', '@direction']) {
      const entry = context.get(key);
      if (entry) field.term[key] = entry.value;
    }
    if (field.language) delete field.term['@language'];
  }
}

function readRule(field: FieldModel, entry: Entry): void {
  const { rules } = field;
  // Mongoose allows [value, message].
  const [first] = entry.items();
  switch (entry.key) {
    case 'required':
      rules.required = first.flag();
      break;
    case 'index':
    case 'unique':
      if (first.flag() && field.index !== 'unique') field.index = entry.key === 'unique' ? 'unique' : 'plain';
      break;
    case 'enum':
      rules.enum = (entry.get('values') ?? entry).items().map((item) => item.scalar());
      break;
    case 'min':
    case 'max':
      rules[entry.key] = bound(first);
      break;
    case 'match':
      rules.match = pattern(first);
      break;
    case 'validate':
      rules.validate = entry.items().map(validator);
  }
}

function bound(entry: Entry): number {
  const { value } = entry;
  if (typeof value === 'number' || value instanceof Date) return Number(value);
  const date = typeof value === 'string' ? parseDate(value) : undefined;
  return date ? Number(date.time) : entry.fail('expected a number or a date here.');
}

function pattern(entry: Entry): RegExp {
  const text = entry.value instanceof RegExp ? String(entry.value) : entry.text();
  const [, source = text, flags = ''] = /^\/(.+)\/([gimsuy]*)$/s.exec(text) ?? [];
  const needsUnicode = /\\[pP]\{/.test(source) && !flags.includes('u');
  try {
    return new RegExp(source, flags.replace(/[gy]/g, '') + (needsUnicode ? 'u' : ''));
  } catch (error) {
    return entry.fail(`${messageOf(error)}. Mend the pattern.`);
  }
}

function validator(entry: Entry): NonNullable<Rules['validate']>[number] {
  const names = Object.keys(VALIDATORS) as (keyof typeof VALIDATORS)[];
  return (
    names.find((name) => name === entry.text()) ??
    entry.fail(`unknown validator ${quote(entry.text())}. Use one of ${names.join(', ')}.`)
  );
}
