import { getOrAdd, isRecord, setOwn, toArray } from '../base/collections.js';
import type { Warn } from '../base/hooks.js';
import type { Implied } from './model.js';
import { VALIDATORS } from './validation.js';

/* Mongoose is an optional peer, so its objects are known by their form and it is never imported. */

interface SchemaType {
  instance: string;
  options: Record<string, unknown>;
  schema?: Schema;
  enumValues?: unknown[];
  getEmbeddedSchemaType?: () => SchemaType | undefined;
  caster?: SchemaType;
  /** The values of a Map. */
  $__schemaType?: SchemaType;
}

export interface Schema {
  instanceOfSchema: true;
  paths: Record<string, SchemaType>;
  options: Record<string, unknown>;
  /** The plugin leaves its options here, since a discriminator's schema keeps its own statics but not its options. */
  statics?: { jsonLdOptions?: () => Plain };
  virtuals?: Record<string, { options?: Plain }>;
  childSchemas?: { schema: Schema }[];
  discriminators?: Record<string, Schema>;
  discriminatorMapping?: { key: string; value: unknown };
}

export interface MongooseModel {
  modelName: string;
  baseModelName?: string;
  discriminators?: Record<string, MongooseModel>;
  schema: Schema;
  collection: { collectionName: string };
  db: { models: Record<string, MongooseModel> };
}

type Plain = Record<string, unknown>;

export interface Translated {
  model: Plain;
  implied?: Implied;
}

/** Why a Mongoose model is included: the caller gave it, or a reference names it. */
type Role = 'given' | keyof Implied;

const TYPES: Record<string, string> = { BigInt: 'Long', ObjectID: 'ObjectId', Map: 'Object', Union: 'Mixed' };
const MODEL_KEYS = ['@ns', '@base', '@api', '@schema', '@types', '@strict'];
const INHERITED_KEYS = ['@encode', '@misfit'];
const CLASS_KEYS = ['@iri', '@collection', '@where', '@null'];
/** Versions 1 and 2 ignore these on a path, and must go on giving the same graph. */
const VERSION_3_OPTIONS = ['@value', '@path'];
/** With any of these, a virtual holds other documents than a plain join finds. */
const NARROWING_OPTIONS = ['match', 'count', 'limit', 'skip', 'perDocumentLimit', 'refPath'];
const FIELD_OPTIONS = [
  '@context',
  '@class',
  '@iri',
  '@values',
  '@label',
  '@null',
  '@separator',
  '@format',
  '@languages',
  '@key',
  '@take',
  '@text',
  ...INHERITED_KEYS,
  'min',
  'max',
  'match',
];

export function isSchema(value: unknown): value is Schema {
  return (value as Schema | undefined)?.instanceOfSchema === true;
}

export function isModel(value: unknown): value is MongooseModel {
  return typeof value === 'function' && isSchema((value as unknown as MongooseModel).schema);
}

/** Translates a Mongoose schema, model or list of models to mjld's format. Returns undefined for any other value. */
export function modelOfSchema(source: unknown, warn: Warn): Translated | undefined {
  const models = [source].flat();
  if (isSchema(source)) return translate({}, warn, (translation) => ({ model: translation.ofSchema(source) }));
  return models.length > 0 && models.every(isModel)
    ? translate(models[0].db.models, warn, (translation) => translation.ofModels(models))
    : undefined;
}

/** Translates schemas that have no Mongoose model, each to the class of its name. */
export function modelOfSchemas(schemas: Map<string, Schema>, warn: Warn): Translated {
  return translate({}, warn, (translation) => ({ model: translation.ofSchemas(schemas) }));
}

/** Any schema that is reached may state version 3 for the whole model, which is then translated again as such. */
function translate(
  known: Record<string, MongooseModel>,
  warn: Warn,
  run: (translation: Translation) => Translated,
): Translated {
  let translation = new Translation(known, false);
  let translated = run(translation);
  if (translated.model['@version'] === 3) translated = run((translation = new Translation(known, true)));
  for (const warning of translation.warnings) warn('model', warning);
  return translated;
}

function keywordsOf(options: Plain, keys: string[]): Plain {
  return Object.fromEntries(keys.filter((key) => options[key] !== undefined).map((key) => [key, options[key]]));
}

/** The `@context` of a schema. Returns undefined if the schema only inherits the context of `base`. */
function contextOf({ statics, options }: Schema, base?: Schema): unknown {
  const given =
    statics?.jsonLdOptions === base?.statics?.jsonLdOptions ? undefined : statics?.jsonLdOptions?.()['@context'];
  return given ?? (base ? undefined : options['@context']);
}

function classesOf(schema: Schema, base?: Schema): unknown[] {
  const context = contextOf(schema, base);
  if (isRecord(context)) return toArray(context['@id']);
  return schema.options['@context'] === context ? [] : toArray(context);
}

/** The filter that selects the documents of a discriminator. */
function filterOf({ discriminatorMapping: mapping }: Schema): Plain {
  return mapping ? { [mapping.key]: mapping.value } : {};
}

function baseOf({ db, baseModelName }: MongooseModel): MongooseModel | undefined {
  return db.models[baseModelName ?? ''];
}

/** The type of the items of an array, or of the values of a Map. */
function itemOf(type: SchemaType): SchemaType | undefined {
  if (type.instance !== 'Array' && type.instance !== 'Map') return undefined;
  return type.$__schemaType ?? type.getEmbeddedSchemaType?.() ?? type.caster;
}

/** A path that queries leave out, such as a password, is not published. An array or a Map may say so on its items. */
function isPrivate(type: SchemaType | undefined): boolean {
  return type !== undefined && (type.options?.select === false || isPrivate(itemOf(type)));
}

/** The options of a path that a model has too, spelled as the model spells them. */
function modelKeysOf(options: Plain): Plain {
  const keys = keywordsOf(options, FIELD_OPTIONS);
  for (const flag of ['required', 'index', 'unique']) if ([options[flag]].flat()[0] === true) keys[flag] = true;
  if (isRecord(options.enum))
    keys.enum = Array.isArray(options.enum.values) ? options.enum.values : Object.values(options.enum);
  else if (Array.isArray(options.enum)) keys.enum = options.enum.filter((value) => value !== null);
  if (Object.hasOwn(VALIDATORS, String(options['@validate']))) keys.validate = options['@validate'];
  return keys;
}

/** A path's `default`, unless it is a function or the one that Mongoose gives to a discriminator's key. */
function defaultOf({ options }: SchemaType): Plain {
  const value = options.default;
  if (value === undefined || typeof value === 'function' || options.$skipDiscriminatorCheck) return {};
  if (Buffer.isBuffer(value)) return { default: { $binary: { base64: value.toString('base64'), subType: '00' } } };
  return { default: value instanceof Map ? Object.fromEntries(value) : value };
}

/** Sets the field at a dotted path. An object on the way is private as long as all that it holds is. */
function setField(fields: Plain, path: string, field: Plain): void {
  const steps = path.split('.');
  let holder = fields;
  for (const step of steps.slice(0, -1)) {
    const object = (holder[step] ??= { type: 'Object', fields: {}, select: false }) as Plain;
    if (field.select !== false) delete object.select;
    holder = object.fields as Plain;
  }
  setOwn(holder, steps[steps.length - 1], field);
}

/** Calls an option such as `ref` on a stand-in document, to learn whether it returns a constant or one of the fields. */
function resultOf(option: unknown): { constant?: unknown; field?: string } {
  if (typeof option !== 'function' || isModel(option)) return { constant: option };
  const read: string[] = [];
  const marker = (field: string): string => {
    read.push(field);
    return `\0${field}`;
  };
  const document = new Proxy({}, { get: (_, field) => (field === 'get' ? marker : marker(String(field))) });
  try {
    const result: unknown = option.call(document, document);
    if (read.length === 0) return { constant: result };
    return read.length === 1 && result === `\0${read[0]}` ? { field: read[0] } : {};
  } catch {
    return {};
  }
}

/** Where a schema lies in a document. */
interface Nesting {
  /** The schemas around it, outermost first. */
  schemas: Schema[];
  /** The path from the document, with a dot after each step. */
  prefix: string;
}

class Translation {
  readonly warnings = new Set<string>();
  private readonly top: Plain = {};
  private readonly types: Plain = {};
  private readonly typeNames = new Map<Schema, string>();
  /** A model is added when a reference names it, because its class says which IRI a key stands for. */
  private readonly roles = new Map<MongooseModel, Role>();
  private current?: MongooseModel;

  constructor(
    private readonly known: Record<string, MongooseModel>,
    private readonly isVersion3: boolean,
  ) {}

  ofSchema(schema: Schema): Plain {
    const body = this.classOf(schema);
    return { ...this.finish(), ...body };
  }

  ofSchemas(schemas: Map<string, Schema>): Plain {
    const classes = [...schemas].map(([name, schema]) => [
      name,
      { '@collection': schema.options.collection ?? name, ...this.classOf(schema) },
    ]);
    return { ...this.finish(), ...Object.fromEntries(classes) };
  }

  ofModels(given: MongooseModel[]): { model: Plain; implied: Implied } {
    const { roles } = this;
    for (const model of given) this.include(model, 'given');
    const classes: Plain = {};

    for (const model of roles.keys()) {
      this.current = model;
      const base = baseOf(model);
      const source = base
        ? { '@extends': base.modelName, '@where': filterOf(model.schema) }
        : { '@collection': model.collection.collectionName };
      setOwn(classes, model.modelName, { ...source, ...this.classOf(model.schema, base?.schema) });
    }
    // If only some discriminators of a base model are included, its class takes only their documents.
    for (const base of new Set([...roles.keys()].flatMap((model) => baseOf(model) ?? []))) {
      if (roles.has(base)) continue;
      const kinds = [...roles.keys()].filter((model) => baseOf(model) === base).map(({ schema }) => filterOf(schema));
      setOwn(classes, base.modelName, {
        '@collection': base.collection.collectionName,
        ...this.classOf(base.schema),
        '@where': { $or: kinds },
      });
    }
    const named = (kind: keyof Implied): string[] =>
      [...roles].flatMap(([model, role]) => (role === kind ? [model.modelName] : []));
    return {
      model: { ...this.finish(), ...classes },
      implied: { published: named('published'), linked: named('linked') },
    };
  }

  private finish(): Plain {
    const { top, types } = this;
    return this.typeNames.size > 0 ? { ...top, '@types': { ...(top['@types'] as Plain), ...types } } : top;
  }

  private include(model: MongooseModel, wanted: Role): void {
    const { roles } = this;
    if (!roles.has(model) || (roles.get(model) === 'linked' && wanted === 'published')) roles.set(model, wanted);
    for (const discriminator of Object.values(model.discriminators ?? {})) this.include(discriminator, wanted);
  }

  private classOf(schema: Schema, base?: Schema): Plain {
    const { top } = this;
    const { base: pluginBase, strict, '@version': pluginVersion } = schema.statics?.jsonLdOptions?.() ?? {};
    const version = pluginVersion ?? schema.options['@version'];
    if (version !== undefined && version !== 1 && version !== 2) top['@version'] ??= version;
    const options = { ...schema.options, ...keywordsOf({ '@base': pluginBase, '@strict': strict }, MODEL_KEYS) };
    for (const [key, value] of Object.entries(keywordsOf(options, MODEL_KEYS)))
      top[key] = isRecord(value) ? { ...value, ...(top[key] as Plain) } : (top[key] ?? value);
    const fields = this.fieldsOf(schema, { schemas: [], prefix: '' });
    return {
      '@context': contextOf(schema, base),
      ...(!base && keywordsOf(schema.options, [...CLASS_KEYS, ...INHERITED_KEYS])),
      ...fields,
    };
  }

  private fieldsOf(schema: Schema, { schemas, prefix }: Nesting): Plain {
    const fields: Plain = {};
    const nesting = { schemas: [...schemas, schema], prefix };
    for (const [path, type] of Object.entries(schema.paths)) {
      if (path === schema.options.versionKey || path.includes('$*')) continue;
      if (isPrivate(type) && !this.isVersion3) continue;
      // As Mixed, a private path keeps the IRIs that it gave undeclared, and brings no rule or reference with it.
      const field = isPrivate(type) ? { type: 'Mixed', select: false } : this.fieldOf(type, path, nesting);
      setField(fields, path, { ...field, ...(this.isVersion3 && defaultOf(type)) });
    }
    for (const [path, { options }] of Object.entries(schema.virtuals ?? {})) {
      if (options?.['@context'] === undefined) continue;
      const join = this.isVersion3 ? this.joinOf(schema, path, options, nesting) : undefined;
      if (join) setField(fields, path, join);
      else
        this.warnings.add(
          `the virtual ${prefix}${path} has a @context, but is not published. That needs '@version': 3 and a virtual that ` +
            'populates: a registered model as ref, a localField beside it and a foreignField, with no match, count, limit or function.',
        );
    }
    return fields;
  }

  /** The join that a virtual stands for, or undefined if it is anything more or less than a join. */
  private joinOf(schema: Schema, path: string, options: Plain, nesting: Nesting): Plain | undefined {
    const { ref, localField, foreignField, justOne } = options;
    const isNarrowed = NARROWING_OPTIONS.some((key) => options[key] || (options.options as Plain | undefined)?.[key]);
    const isFunction = typeof justOne === 'function' || (typeof ref === 'function' && !isModel(ref));
    const [locals, foreigns] = [toArray(localField), toArray(foreignField)];
    // Mongoose spells a local field from the schema, while a model spells it from the object that holds the join.
    const parent = path.slice(0, path.lastIndexOf('.') + 1);
    const isBeside = (local: unknown): boolean => typeof local === 'string' && local.startsWith(parent);
    const isInsidePath = Object.keys(schema.paths).some((other) => path.startsWith(`${other}.`));
    const hasKeys = locals.length > 0 && locals.length === foreigns.length && locals.every(isBeside);
    if (isNarrowed || isFunction || isInsidePath || !hasKeys || foreigns.some((key) => typeof key !== 'string'))
      return undefined;
    const target = this.referenceOf({ ref }, path, nesting).ref;
    if (target === undefined) return undefined;
    const relative = locals.map((local) => String(local).slice(parent.length));
    return {
      [justOne ? 'refOne' : 'refMany']: target,
      localField: Array.isArray(localField) ? relative : relative[0],
      foreignField,
      '@context': options['@context'],
    };
  }

  private objectOf(schema: Schema, nesting: Nesting): Plain {
    const variants = Object.values(schema.discriminators ?? {}).map((variant) => ({
      '@where': filterOf(variant),
      '@class': classesOf(variant, schema),
      fields: this.fieldsOf(variant, { ...nesting, schemas: [...nesting.schemas, schema] }),
    }));
    const keywords = { ...keywordsOf(schema.options, ['@iri', ...INHERITED_KEYS]), '@class': classesOf(schema) };
    return {
      ...keywords,
      type: 'Object',
      fields: this.fieldsOf(schema, nesting),
      '@variants': variants.length > 0 ? variants : undefined,
    };
  }

  /** A schema that holds itself becomes a named type. */
  private typeNameOf(schema: Schema, nesting: Nesting): string {
    return getOrAdd(this.typeNames, schema, () => {
      const name = `Recursive${this.typeNames.size + 1}`;
      // The name is set first, because objectOf meets this schema again.
      this.typeNames.set(schema, name);
      this.types[name] = this.objectOf(schema, nesting);
      return name;
    });
  }

  private fieldOf(type: SchemaType, path: string, nesting: Nesting): Plain {
    const field = { ...this.typeOf(type, path, nesting), ...modelKeysOf(type.options) };
    for (const [key, value] of Object.entries(keywordsOf(type.options, VERSION_3_OPTIONS))) {
      if (this.isVersion3) field[key] = value;
      else
        this.warnings.add(
          `${key} on ${nesting.prefix}${path} is ignored. It needs '@version': 3 in the schema's options.`,
        );
    }
    const reference = this.referenceOf(type.options, path, nesting);
    if (field.of) return field;
    const mapValue = type.instance === 'Map' ? itemOf(type) : undefined;
    if (mapValue && reference.ref) return { ...field, of: { ...this.fieldOf(mapValue, path, nesting), ...reference } };
    return { ...field, ...reference };
  }

  /** The `type` of a field, with the keys that describe what lies inside it. */
  private typeOf(type: SchemaType, path: string, nesting: Nesting): Plain {
    const { schema, instance } = type;
    const item = itemOf(type);
    const plain = { type: TYPES[instance] ?? instance };
    if (instance === 'Map') {
      const of = item && this.fieldOf(item, path, nesting);
      // A Map of plain values keeps the direct mapping.
      return of && (of.ref || of.fields || /^Recursive/.test(String(of.type))) ? { ...plain, of } : plain;
    }
    if (schema) {
      const inside = { ...nesting, prefix: `${nesting.prefix}${path}.` };
      const isRecursive = nesting.schemas.includes(schema);
      const object = isRecursive ? { type: this.typeNameOf(schema, inside) } : this.objectOf(schema, inside);
      return instance === 'Embedded' ? object : { ...object, type: [object.type] };
    }
    if (instance !== 'Array') return plain;
    const itemField = item?.instance ? this.fieldOf(item, path, nesting) : { type: 'Mixed' };
    return { ...itemField, type: [itemField.type] };
  }

  private modelNamed(name: unknown): MongooseModel | undefined {
    return isModel(name) ? name : (this.current?.db.models ?? this.known)[String(name)];
  }

  private referenceOf({ ref, refPath, foreignField }: Plain, path: string, nesting: Nesting): Plain {
    if (ref === undefined && refPath === undefined) return {};
    const { constant, field } = resultOf(refPath ?? ref);
    if (refPath !== undefined) return this.dynamicReference(constant, path, nesting);
    if (constant === undefined) return this.dynamicReference(field, path, nesting);
    const target = this.modelNamed(constant);
    if (!target) return {};
    const isInMap = nesting.schemas.at(-1)?.paths[path]?.instance === 'Map';
    const isFromLinked = this.current && this.roles.get(this.current) === 'linked';
    this.include(target, constant === ref && !isInMap && !isFromLinked ? 'published' : 'linked');
    return { ref: target.modelName, foreignField };
  }

  /** A reference whose model is named in each document, by the field at `refPath`. */
  private dynamicReference(refPath: unknown, path: string, { schemas, prefix }: Nesting): Plain {
    if (typeof refPath !== 'string') {
      this.warnings.add(
        `the function that chooses the model for ${prefix}${path} cannot be followed, so its keys are no links. Use refPath.`,
      );
      return {};
    }
    // Mongoose spells the path from the document, while a model spells it from the object that holds the field.
    const local = refPath.startsWith(prefix) ? refPath.slice(prefix.length) : refPath;
    const listed = schemas.findLast(({ paths }) => paths[local])?.paths[local].enumValues ?? [];
    const names = listed.length > 0 ? listed : Object.keys(this.known);
    const targets = names.flatMap((name) => this.modelNamed(name) ?? []);
    if (targets.length === 0) return {};
    for (const target of targets) this.include(target, 'linked');
    const parent = path.slice(0, path.lastIndexOf('.') + 1);
    return {
      ref: targets.map(({ modelName }) => modelName),
      refPath: local.startsWith(parent) ? local.slice(parent.length) : local,
    };
  }
}
