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

interface Schema {
  instanceOfSchema: true;
  paths: Record<string, SchemaType>;
  options: Record<string, unknown>;
  /** The plugin leaves its options here, since a discriminator's schema keeps its own statics but not its options. */
  statics?: { jsonLdOptions?: () => Plain };
  discriminators?: Record<string, Schema>;
  discriminatorMapping?: { key: string; value: unknown };
}

interface MongooseModel {
  modelName: string;
  baseModelName?: string;
  discriminators?: Record<string, MongooseModel>;
  schema: Schema;
  collection: { collectionName: string };
  db: { models: Record<string, MongooseModel> };
}

type Plain = Record<string, unknown>;

/** Why a Mongoose model is included: the caller gave it, or a reference names it. */
type Role = 'given' | keyof Implied;

const TYPES: Record<string, string> = { BigInt: 'Long', ObjectID: 'ObjectId', Map: 'Object', Union: 'Mixed' };
const MODEL_KEYS = ['@ns', '@base', '@api', '@schema', '@types', '@strict'];
const CLASS_KEYS = ['@iri', '@collection', '@where', '@null'];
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
  'min',
  'max',
  'match',
];

function isSchema(value: unknown): value is Schema {
  return (value as Schema | undefined)?.instanceOfSchema === true;
}

function isModel(value: unknown): value is MongooseModel {
  return typeof value === 'function' && isSchema((value as unknown as MongooseModel).schema);
}

/** Translates a Mongoose schema, model or list of models to mjld's format. Returns undefined for any other value. */
export function modelOfSchema(source: unknown, warn: Warn): { model: Plain; implied?: Implied } | undefined {
  const models = [source].flat();
  if (isSchema(source)) return { model: new Translation({}, warn).ofSchema(source) };
  return models.length > 0 && models.every(isModel)
    ? new Translation(models[0].db.models, warn).ofModels(models)
    : undefined;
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
  private readonly top: Plain = {};
  private readonly types: Plain = {};
  private readonly typeNames = new Map<Schema, string>();
  /** A model is added when a reference names it, because its class says which IRI a key stands for. */
  private readonly roles = new Map<MongooseModel, Role>();
  private current?: MongooseModel;

  constructor(
    private readonly known: Record<string, MongooseModel>,
    private readonly warn: Warn,
  ) {}

  ofSchema(schema: Schema): Plain {
    const body = this.classOf(schema);
    return { ...this.finish(), ...body };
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
    const { base: pluginBase, strict } = schema.statics?.jsonLdOptions?.() ?? {};
    const options = { ...schema.options, ...keywordsOf({ '@base': pluginBase, '@strict': strict }, MODEL_KEYS) };
    for (const [key, value] of Object.entries(keywordsOf(options, MODEL_KEYS)))
      top[key] = isRecord(value) ? { ...value, ...(top[key] as Plain) } : (top[key] ?? value);
    const fields = this.fieldsOf(schema, { schemas: [], prefix: '' });
    return { '@context': contextOf(schema, base), ...(!base && keywordsOf(schema.options, CLASS_KEYS)), ...fields };
  }

  private fieldsOf(schema: Schema, { schemas, prefix }: Nesting): Plain {
    const fields: Plain = {};
    for (const [path, type] of Object.entries(schema.paths)) {
      if (path === schema.options.versionKey || path.includes('$*') || isPrivate(type)) continue;
      let holder = fields;
      const steps = path.split('.');
      for (const step of steps.slice(0, -1))
        holder = ((holder[step] ??= { type: 'Object', fields: {} }) as { fields: Plain }).fields;
      setOwn(holder, steps[steps.length - 1], this.fieldOf(type, path, { schemas: [...schemas, schema], prefix }));
    }
    return fields;
  }

  private objectOf(schema: Schema, nesting: Nesting): Plain {
    const variants = Object.values(schema.discriminators ?? {}).map((variant) => ({
      '@where': filterOf(variant),
      '@class': classesOf(variant, schema),
      fields: this.fieldsOf(variant, { ...nesting, schemas: [...nesting.schemas, schema] }),
    }));
    const keywords = { ...keywordsOf(schema.options, ['@iri']), '@class': classesOf(schema) };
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
      this.warn(
        'model',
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
