import { isRecord, setOwn, toArray } from '../base/collections.js';
import type { Warn } from '../base/hooks.js';
import { VALIDATORS, type Implied } from './model.js';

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

/** A Mongoose schema, a model or a list of models as a model in mjld's format; nothing for any other value. */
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

/** The `@context` of a schema, unless it only has that of the one that it extends. */
function contextOf({ statics, options }: Schema, base?: Schema): unknown {
  const given =
    statics?.jsonLdOptions === base?.statics?.jsonLdOptions ? undefined : statics?.jsonLdOptions?.()['@context'];
  return given ?? (base ? undefined : options['@context']);
}

function classesOf(schema: Schema, base?: Schema): unknown[] {
  const context = contextOf(schema, base);
  return toArray(isRecord(context) ? context['@id'] : schema.options['@context'] === context ? undefined : context);
}

function filterOf({ discriminatorMapping }: Schema): Plain {
  return { [discriminatorMapping!.key]: discriminatorMapping!.value };
}

function itemOf(type: SchemaType): SchemaType | undefined {
  return type.$__schemaType ?? type.getEmbeddedSchemaType?.() ?? type.caster;
}

/** A path that queries leave out, such as a password, is not published. An array or a Map may say so on its items. */
function isPrivate(type: SchemaType | undefined): boolean {
  return (
    type !== undefined &&
    (type.options?.select === false || (/^(Array|Map)$/.test(type.instance) && isPrivate(itemOf(type))))
  );
}

/** What a function that Mongoose calls on a document returns: the same for all, or one of the document's fields. */
function resultOf(option: unknown): { constant?: unknown; field?: string } {
  if (typeof option !== 'function' || isModel(option)) return { constant: option };
  const read: string[] = [];
  const marker = (field: string): string => `\0${read[read.push(field) - 1]}`;
  const document = new Proxy({}, { get: (_, field) => (field === 'get' ? marker : marker(String(field))) });
  try {
    const result: unknown = option.call(document, document);
    return read.length === 0
      ? { constant: result }
      : read.length === 1 && result === `\0${read[0]}`
        ? { field: read[0] }
        : {};
  } catch {
    return {};
  }
}

/** A schema with those around it. */
interface Nesting {
  schemas: Schema[];
  /** The path from the document to its paths, with a dot after each step. */
  prefix: string;
}

class Translation {
  private readonly top: Plain = {};
  private readonly types: Plain = {};
  private readonly typeNames = new Map<Schema, string>();
  /** Grows as references are met: their classes say what the keys' IRIs are. */
  private readonly standing = new Map<MongooseModel, 'given' | keyof Implied>();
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
    const { standing } = this;
    for (const model of given) this.include(model, 'given');
    const classes: Plain = {};
    const baseOf = ({ db, baseModelName }: MongooseModel): MongooseModel | undefined => db.models[baseModelName ?? ''];
    for (const model of standing.keys()) {
      this.current = model;
      const base = baseOf(model);
      const own = base
        ? { '@extends': base.modelName, '@where': filterOf(model.schema) }
        : { '@collection': model.collection.collectionName };
      setOwn(classes, model.modelName, { ...own, ...this.classOf(model.schema, base?.schema) });
    }
    // A base that is there only for some of its discriminators takes only their documents.
    for (const base of new Set([...standing.keys()].flatMap((model) => baseOf(model) ?? []))) {
      if (standing.has(base)) continue;
      const kinds = [...standing.keys()]
        .filter((model) => baseOf(model) === base)
        .map(({ schema }) => filterOf(schema));
      setOwn(classes, base.modelName, {
        '@collection': base.collection.collectionName,
        ...this.classOf(base.schema),
        '@where': { $or: kinds },
      });
    }
    const named = (kind: keyof Implied): string[] =>
      [...standing].flatMap(([model, own]) => (own === kind ? [model.modelName] : []));
    return {
      model: { ...this.finish(), ...classes },
      implied: { published: named('published'), linked: named('linked') },
    };
  }

  private finish(): Plain {
    const { top, types } = this;
    return this.typeNames.size > 0 ? { ...top, '@types': { ...(top['@types'] as Plain), ...types } } : top;
  }

  private include(model: MongooseModel, wanted: 'given' | keyof Implied): void {
    const { standing } = this;
    if (!standing.has(model) || (standing.get(model) === 'linked' && wanted === 'published'))
      standing.set(model, wanted);
    for (const discriminator of Object.values(model.discriminators ?? {})) this.include(discriminator, wanted);
  }

  private classOf(schema: Schema, base?: Schema): Plain {
    const { top } = this;
    const { base: pluginBase, strict } = schema.statics?.jsonLdOptions?.() ?? {};
    for (const [key, value] of Object.entries(
      keywordsOf(
        { ...schema.options, ...keywordsOf({ '@base': pluginBase, '@strict': strict }, MODEL_KEYS) },
        MODEL_KEYS,
      ),
    ))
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
      setOwn(holder, steps.at(-1)!, this.fieldOf(type, path, { schemas: [...schemas, schema], prefix }));
    }
    return fields;
  }

  private objectOf(schema: Schema, nesting: Nesting): Plain {
    const variants = Object.values(schema.discriminators ?? {}).map((own) => ({
      '@where': filterOf(own),
      '@class': classesOf(own, schema),
      fields: this.fieldsOf(own, { ...nesting, schemas: [...nesting.schemas, schema] }),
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
    if (!this.typeNames.has(schema)) {
      this.typeNames.set(schema, `Recursive${this.typeNames.size + 1}`);
      this.types[this.typeNames.get(schema)!] = this.objectOf(schema, nesting);
    }
    return this.typeNames.get(schema)!;
  }

  private fieldOf(type: SchemaType, path: string, nesting: Nesting): Plain {
    const { options, schema, instance } = type;
    const inside = { ...nesting, prefix: `${nesting.prefix}${path}.` };
    const item = /^(Array|Map)$/.test(instance) ? itemOf(type) : undefined;
    let field: Plain = { type: TYPES[instance] ?? instance };
    if (instance === 'Map') {
      const of = item && this.fieldOf(item, path, nesting);
      // Plain values keep the direct mapping.
      if (of && (of.ref || of.fields || /^Recursive/.test(String(of.type)))) field.of = of;
    } else if (schema) {
      field = nesting.schemas.includes(schema)
        ? { type: this.typeNameOf(schema, inside) }
        : this.objectOf(schema, inside);
      if (instance !== 'Embedded') field.type = [field.type];
    } else if (instance === 'Array') {
      field = item?.instance ? this.fieldOf(item, path, nesting) : { type: 'Mixed' };
      field.type = [field.type];
    }
    Object.assign(field, keywordsOf(options, FIELD_OPTIONS));
    for (const flag of ['required', 'index', 'unique']) if ([options[flag]].flat()[0] === true) field[flag] = true;
    if (isRecord(options.enum))
      field.enum = Array.isArray(options.enum.values) ? options.enum.values : Object.values(options.enum);
    else if (Array.isArray(options.enum)) field.enum = options.enum.filter((value) => value !== null);
    if (Object.hasOwn(VALIDATORS, String(options['@validate']))) field.validate = options['@validate'];
    const reference = this.referenceOf(options, path, nesting);
    return field.of
      ? field
      : instance === 'Map' && reference.ref
        ? { ...field, of: { ...this.fieldOf(item!, path, nesting), ...reference } }
        : { ...field, ...reference };
  }

  private referenceOf({ ref, refPath, foreignField }: Plain, path: string, { schemas, prefix }: Nesting): Plain {
    if (ref === undefined && refPath === undefined) return {};
    const { constant, field } = resultOf(refPath ?? ref);
    const modelNamed = (name: unknown): MongooseModel | undefined =>
      isModel(name) ? name : (this.current?.db.models ?? this.known)[String(name)];
    if (refPath === undefined && field === undefined && constant !== undefined) {
      const target = modelNamed(constant);
      const isPlain =
        constant === ref && !this.isInMap(schemas.at(-1)!, path) && this.standing.get(this.current!) !== 'linked';
      if (target) this.include(target, isPlain ? 'published' : 'linked');
      return target ? { ref: target.modelName, foreignField } : {};
    }
    const stated = refPath === undefined ? field : constant;
    if (typeof stated !== 'string') {
      this.warn(
        'model',
        `the function that chooses the model for ${prefix}${path} cannot be followed, so its keys are no links. Use refPath.`,
      );
      return {};
    }
    // Mongoose spells the path from the document, and a model from the field's own object.
    const own = stated.startsWith(prefix) ? stated.slice(prefix.length) : stated;
    const listed = schemas.findLast(({ paths }) => paths[own])?.paths[own].enumValues ?? [];
    const targets = (listed.length > 0 ? listed : Object.keys(this.known)).flatMap((name) => modelNamed(name) ?? []);
    for (const target of targets) this.include(target, 'linked');
    const parent = path.slice(0, path.lastIndexOf('.') + 1);
    return targets.length === 0
      ? {}
      : {
          ref: targets.map(({ modelName }) => modelName),
          refPath: own.startsWith(parent) ? own.slice(parent.length) : own,
        };
  }

  private isInMap({ paths }: Schema, path: string): boolean {
    return paths[path]?.instance === 'Map';
  }
}
