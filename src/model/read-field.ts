import { messageOf, quote } from '../base/errors.js';
import { didYouMean } from '../base/suggest.js';
import { isValidLanguage } from '../rdf/iri.js';
import { parseDate } from '../values/dates.js';
import { type DeclaredType, SCALAR_TYPES } from '../values/types.js';
import type { Entry } from './entry.js';
import { type FieldModel, type Rules, VALIDATORS } from './model.js';
import type { Namespaces } from './namespaces.js';
import { mappedIriEntry, readDescription, readTemplate } from './read-description.js';

export const TYPE_NAMES = [...SCALAR_TYPES, 'Object', 'Mixed', 'Array', 'ArrayOfStrings'];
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
];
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
const TYPE_KEYWORDS = ['@id', '@vocab', '@json', '@none'];

/** Reads the fields of one model. */
export class FieldReader {
  /** References, to be checked once every class is known. */
  readonly references: Entry[] = [];

  constructor(
    private readonly namespaces: Namespaces,
    private readonly customTypes: Entry | undefined,
  ) {}

  readAll(entries: Entry[], expanding: string[] = []): FieldModel[] {
    return entries.map((entry) => {
      if (entry.key.includes('\0')) entry.fail('a key cannot hold a NUL. Rename it.');
      const field: FieldModel = {
        key: entry.key,
        type: 'Mixed',
        depth: 0,
        rules: {},
        term: {},
        isReverse: false,
        classes: [],
        aliases: [],
        annotations: [],
        place: entry.place,
      };
      this.define(field, entry, expanding);
      if (field.fields && field.type !== 'Object')
        entry.fail(`only an Object has fields, and this is ${field.type}. Write "type: Object".`);
      if (field.template && !field.fields?.some(({ key }) => key === field.template!.key)) {
        entry
          .get('@iri')
          ?.fail(`the template's key ${field.template.key} is not one of this object's fields. Declare it.`);
      }
      return field;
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

  /** `expanding` lists the custom types that this definition came through. */
  private define(field: FieldModel, entry: Entry, expanding: string[]): void {
    if (Array.isArray(entry.value)) {
      const [item, extra] = entry.items();
      if (extra) entry.fail('an array has one type, as in [String]. Use [Mixed] for several.');
      field.depth++;
      if (item) this.define(field, item, expanding);
    } else if (entry.isRecord) this.defineInFull(field, entry, expanding);
    else if (entry.value !== null) this.defineByName(field, entry, entry.text(), expanding);
  }

  private defineByName(field: FieldModel, entry: Entry, name: string, expanding: string[]): void {
    const custom = this.customTypes?.get(name);
    if (custom && !expanding.includes(name)) return this.define(field, custom, [...expanding, name]);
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
    if (custom) entry.fail(`the type ${name} contains itself. Use Object or a reference there.`);
    const known = [...TYPE_NAMES, ...(this.customTypes?.entries().map(({ key }) => key) ?? [])];
    entry.fail(`unknown type ${quote(name)}.${didYouMean(name, known) || ` The types are ${TYPE_NAMES.join(', ')}.`}`);
  }

  private defineInFull(field: FieldModel, entry: Entry, expanding: string[]): void {
    const type = entry.get('type');
    const others = entry.entries().filter(({ key }) => !key.startsWith('@'));
    // As in Mongoose, an object with no type of its own is a nest of fields.
    const isNest =
      (!type || type.isRecord) &&
      !entry.get('fields') &&
      others.some((other) => !FIELD_KEYS.includes(other.key) && this.isDefinition(other));
    if (type && !isNest) this.define(field, type, expanding);
    const fields = isNest ? others : entry.get('fields')?.entries();
    if (fields) {
      if (field.type === 'Mixed') field.type = 'Object';
      field.fields = this.readAll(fields, expanding);
    }
    this.readContext(field, entry);
    field.classes.push(...this.namespaces.iris(entry.get('@class')));
    field.template = readTemplate(entry.get('@iri'), this.namespaces) ?? field.template;
    for (const item of entry.entries()) {
      if (isNest && !item.key.startsWith('@')) continue;
      if (!FIELD_KEYS.includes(item.key) && item.isRecord && field.type === 'Object' && !field.fields)
        item.warn(`unknown key ${quote(item.key)}. Did you mean fields? An Object without them publishes every key.`);
      else if (!FIELD_KEYS.includes(item.key)) item.warnUnknown(FIELD_KEYS);
      else if (item.key.startsWith('ref')) this.readReference(field, item);
      else readRule(field, item);
    }
  }

  private readReference(field: FieldModel, entry: Entry): void {
    field.ref = entry.text();
    if (entry.key === 'refMany') field.depth ||= 1;
    this.references.push(entry);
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
        iri.value === null
          ? '@none'
          : ['@id', '@type', '@nest'].includes(iri.text())
            ? iri.text()
            : namespaces.iri(iri);
    field.isReverse ||= reverse !== undefined;
    field.classes.push(...namespaces.iris(context.get('@class')));

    const type = context.get('@type');
    if (typeof type?.value === 'string')
      field.term['@type'] = TYPE_KEYWORDS.includes(type.value) ? type.value : namespaces.iri(type);
    else field.classes.push(...namespaces.iris(type));
    const language = context.get('@language');
    if (language && language.value !== null && !isValidLanguage(language.text()))
      language.fail('this is not a language tag. Use one such as en-GB.');
    for (const key of ['@language', '@container', '@nest', '@context', '@index', '@direction']) {
      if (context.get(key)) field.term[key] = context.get(key)!.value;
    }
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

function flag(entry: Entry): boolean {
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
