import { toArray } from '../base/collections.js';
import { messageOf, quote } from '../base/errors.js';
import { didYouMean } from '../base/suggest.js';
import { isValidLanguage } from '../rdf/iri.js';
import { parseDate } from '../values/dates.js';
import { SCALAR_TYPES, type DeclaredType } from '../values/types.js';
import type { Entry } from './entry.js';
import { NO_IRI, VALIDATORS, type FieldModel, type Rules, type VariantModel } from './model.js';
import type { Namespaces } from './namespaces.js';
import { mappedIriEntry, readDescription } from './read-description.js';
import { readPath, readQuery, readReshaping, RESHAPING_KEYS } from './read-reshaping.js';
import { readTemplate, readText } from './read-template.js';

export const TYPE_NAMES = [...SCALAR_TYPES, 'Object', 'Mixed', 'GeoJSON', 'Array', 'ArrayOfStrings'];
export const FIELD_KEYS = [
  '@context',
  '@class',
  '@iri',
  'type',
  'fields',
  'refOne',
  'refMany',
  'ref',
  'required',
  'enum',
  'min',
  'max',
  'match',
  'validate',
  'index',
  'unique',
  ...RESHAPING_KEYS,
];
/** These are keys only beside `type` or a reference. Elsewhere they name the fields of a nest. */
const TYPED_KEYS = ['of', 'select', 'refPath', 'foreignField'];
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
const TYPE_KEYWORDS = ['@id', '@vocab', '@json', '@none'];

/** The custom types that a definition came through, each with the field that it was expanded for. */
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

/** Whether a key says something about the field that `owner` defines. */
export function isFieldKey(key: string, owner: Entry): boolean {
  const isTyped = ['type', 'ref', 'refOne', 'refMany'].some((name) => owner.get(name)?.isRecord === false);
  return FIELD_KEYS.includes(key) || (isTyped && TYPED_KEYS.includes(key));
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
      // A JSON-LD map has no node of its own, so what is said of its values is said of the field.
      if (!field.of || !toArray(field.term['@container']).some((container) => MAP_CONTAINERS.includes(container)))
        return field;
      const { of, term, classes } = field;
      const { key, iri, isReverse, aliases, annotations, place, path } = field;
      return {
        ...of,
        key,
        iri,
        isReverse,
        aliases,
        annotations,
        place,
        path,
        term: { ...of.term, ...term },
        classes: [...classes, ...of.classes],
      };
    });
  }

  /** Whether an entry reads as the definition of a field, rather than as a rule or a slip. */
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
    if (custom && outer !== field && !field.repeats && !TYPE_NAMES.includes(name)) {
      field.repeats = outer!.typeName ??= name;
      return this.define(field, custom, new Map([...expanding, [name, field]]));
    }
    if (/^\[.+\]$/.test(name) || name === 'Array' || name === 'ArrayOfStrings') {
      field.depth++;
      return this.defineByName(
        field,
        entry,
        { Array: 'Mixed', ArrayOfStrings: 'String' }[name] ?? name.slice(1, -1),
        expanding,
      );
    }
    if (TYPE_NAMES.includes(name)) return void (field.type = name as DeclaredType);
    if (custom)
      entry.fail(`the type ${name} is defined as itself. Only the fields of an Object may repeat their type.`);
    const known = [...TYPE_NAMES, ...(this.customTypes?.entries().map(({ key }) => key) ?? [])];
    entry.fail(`unknown type ${quote(name)}.${didYouMean(name, known) || ` The types are ${TYPE_NAMES.join(', ')}.`}`);
  }

  private defineInFull(field: FieldModel, entry: Entry, expanding: Expanding): void {
    const type = entry.get('type');
    const others = entry.entries().filter(({ key }) => !key.startsWith('@'));
    // As in Mongoose, an object with no type of its own is a nest of fields.
    const isNest =
      (!type || type.isRecord) &&
      !entry.get('fields') &&
      others.some((other) => !isFieldKey(other.key, entry) && this.isDefinition(other));
    if (type && !isNest) this.define(field, type, expanding);
    const fields = isNest ? others : entry.get('fields')?.entries();
    if (fields || entry.get('@variants')) {
      if (field.type === 'Mixed') field.type = 'Object';
      field.fields = field.repeats ? [] : fields ? this.readAll(fields, expanding) : (field.fields ?? []);
    }
    if (entry.get('@variants') && !field.repeats)
      field.variants = entry
        .get('@variants')!
        .items()
        .map((item) => this.readVariant(item, expanding));
    this.readContext(field, entry);
    field.classes.push(...this.namespaces.iris(entry.get('@class')));
    field.template = readTemplate(entry.get('@iri'), this.namespaces) ?? field.template;
    for (const item of entry.entries()) {
      if (isNest && !item.key.startsWith('@')) continue;
      if (TYPED_KEYS.includes(item.key) && isFieldKey(item.key, entry)) this.readTypedKey(field, item, expanding);
      else if (!FIELD_KEYS.includes(item.key) && item.isRecord && field.type === 'Object' && !field.fields)
        item.warn(`unknown key ${quote(item.key)}. Did you mean fields? An Object without them publishes every key.`);
      else if (!FIELD_KEYS.includes(item.key)) item.warnUnknown([...FIELD_KEYS, ...TYPED_KEYS]);
      else if (item.key.startsWith('ref')) this.readReference(field, item, entry);
      else readRule(field, item);
    }
    readReshaping(field, entry, this.namespaces);
    if (!isNest && !field.ref && isFieldKey('refPath', entry))
      entry.get('refPath')?.fail('it chooses among classes. List them under refOne or refMany.');
    if (!isNest && isFieldKey('select', entry) && entry.get('select')?.value === false) field.iri = NO_IRI;
  }

  private readTypedKey(field: FieldModel, entry: Entry, expanding: Expanding): void {
    if (entry.key === 'select') flag(entry);
    else if (entry.key === 'foreignField') field.foreignField = readPath(entry).join('.');
    else if (entry.key === 'of' && !field.repeats) [field.of] = this.readAll([entry], expanding);
  }

  private readVariant(entry: Entry, expanding: Expanding): VariantModel {
    for (const item of entry.entries()) if (!VARIANT_KEYS.includes(item.key)) item.warnUnknown(VARIANT_KEYS);
    return {
      where: entry.get('@where') && readQuery(entry.get('@where')!),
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
    if (iri)
      field.iri =
        iri.value === null ? NO_IRI : ['@id', '@type', '@nest'].includes(iri.text()) ? iri.text() : namespaces.iri(iri);
    field.isReverse ||= reverse !== undefined;
    field.classes.push(...namespaces.iris(context.get('@class')));

    const type = context.get('@type');
    if (typeof type?.value === 'string')
      field.term['@type'] = TYPE_KEYWORDS.includes(type.value) ? type.value : namespaces.iri(type);
    else field.classes.push(...namespaces.iris(type));
    const language = context.get('@language');
    if (String(language?.value).includes('{')) field.language = readText(language!);
    else if (language && language.value !== null && !isValidLanguage(language.text()))
      language.fail('this is not a language tag. Use one such as en-GB.');
    for (const key of ['@language', '@container', '@nest', '@context', '@index', '@direction']) {
      if (context.get(key)) field.term[key] = context.get(key)!.value;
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
      rules.required = flag(first);
      break;
    case 'index':
    case 'unique':
      if (flag(first) && field.index !== 'unique') field.index = entry.key === 'unique' ? 'unique' : 'plain';
      break;
    case 'enum':
      rules.enum = (entry.get('values') ?? entry)
        .items()
        .map((item) =>
          typeof item.value === 'object' ? item.fail('expected text or a number here.') : (item.value as string),
        );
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

export function flag(entry: Entry): boolean {
  return typeof entry.value === 'boolean' ? entry.value : entry.fail('expected true or false here.');
}

function bound(entry: Entry): number {
  const { value } = entry;
  const number =
    typeof value === 'string'
      ? parseDate(value)?.time
      : typeof value === 'number' || value instanceof Date
        ? value
        : undefined;
  return number === undefined ? entry.fail('expected a number or a date here.') : Number(number);
}

function pattern(entry: Entry): RegExp {
  const text = entry.value instanceof RegExp ? String(entry.value) : entry.text();
  const [, source = text, flags = ''] = /^\/(.+)\/([gimsuy]*)$/s.exec(text) ?? [];
  try {
    return new RegExp(
      source,
      flags.replace(/[gy]/g, '') + (/\\[pP]\{/.test(source) && !flags.includes('u') ? 'u' : ''),
    );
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
