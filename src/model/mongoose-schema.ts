import { isRecord, setOwn } from '../io/json.js';
import { VALIDATORS } from './model.js';

/* Mongoose is an optional peer, so its objects are known by their form and it is never imported. */

interface SchemaType {
  instance: string;
  options: Record<string, unknown>;
  schema?: Schema;
  getEmbeddedSchemaType?: () => SchemaType | undefined;
  caster?: SchemaType;
}

interface Schema {
  instanceOfSchema: true;
  paths: Record<string, SchemaType>;
  options: Record<string, unknown>;
}

interface MongooseModel {
  modelName: string;
  schema: Schema;
  collection: { collectionName: string };
  db: { models: Record<string, MongooseModel> };
}

type Plain = Record<string, unknown>;

const TYPES: Record<string, string> = { BigInt: 'Long', ObjectID: 'ObjectId', Map: 'Object', Union: 'Mixed' };
const MODEL_KEYS = ['@ns', '@base', '@api', '@schema', '@types'];

function isSchema(value: unknown): value is Schema {
  return (value as Schema | undefined)?.instanceOfSchema === true;
}

function isModel(value: unknown): value is MongooseModel {
  return typeof value === 'function' && isSchema((value as unknown as MongooseModel).schema);
}

/** A Mongoose schema, a model or a list of models as a model in mjld's format; nothing for any other value. */
export function modelOfSchema(source: unknown): Plain | undefined {
  if (isSchema(source)) return { ...keywordsOf(source.options, MODEL_KEYS), ...classOf(source, () => false) };
  const models = [source].flat();
  if (models.length === 0 || !models.every(isModel)) return undefined;
  const result: Plain = {};
  // Grows as references are met: their classes say what the keys' IRIs are.
  for (const { modelName, schema, collection, db } of models) {
    const include = (name: string): boolean => {
      if (db.models[name] && !models.includes(db.models[name])) models.push(db.models[name]);
      return db.models[name] !== undefined;
    };
    for (const [key, value] of Object.entries(keywordsOf(schema.options, MODEL_KEYS))) {
      result[key] = isRecord(value) ? { ...value, ...(result[key] as Plain) } : (result[key] ?? value);
    }
    setOwn(result, modelName, { '@collection': collection.collectionName, ...classOf(schema, include) });
  }
  return result;
}

function keywordsOf(options: Plain, keys: string[]): Plain {
  return Object.fromEntries(keys.filter((key) => options[key] !== undefined).map((key) => [key, options[key]]));
}

function classOf(schema: Schema, include: (model: string) => boolean): Plain {
  return { ...keywordsOf(schema.options, ['@context', '@iri', '@collection']), ...fieldsOf(schema, include, []) };
}

function itemOf(type: SchemaType): SchemaType | undefined {
  return type.getEmbeddedSchemaType?.() ?? type.caster;
}

/** A path that queries leave out, such as a password, is not published. An array may say so on its items. */
function isPrivate(type: SchemaType | undefined): boolean {
  return (
    type !== undefined && (type.options?.select === false || (type.instance === 'Array' && isPrivate(itemOf(type))))
  );
}

function fieldsOf(schema: Schema, include: (model: string) => boolean, above: Schema[]): Plain {
  const fields: Plain = {};
  for (const [path, type] of Object.entries(schema.paths)) {
    if (path === schema.options.versionKey || path.includes('$*') || isPrivate(type)) continue;
    let holder = fields;
    const steps = path.split('.');
    for (const step of steps.slice(0, -1))
      holder = ((holder[step] ??= { type: 'Object', fields: {} }) as { fields: Plain }).fields;
    setOwn(holder, steps.at(-1)!, fieldOf(type, include, [...above, schema]));
  }
  return fields;
}

function fieldOf(type: SchemaType, include: (model: string) => boolean, above: Schema[]): Plain {
  const { options, schema, instance } = type;
  let field: Plain;
  if (schema) {
    const fields = above.includes(schema) ? undefined : fieldsOf(schema, include, above);
    const classes = [(schema.options['@context'] as Plain | undefined)?.['@id'] ?? []].flat();
    field = {
      ...keywordsOf(schema.options, ['@iri']),
      '@class': classes,
      type: instance === 'Embedded' ? 'Object' : ['Object'],
      fields,
    };
  } else if (instance === 'Array') {
    const item = itemOf(type);
    field = item?.instance ? fieldOf(item, include, above) : { type: 'Mixed' };
    field.type = [field.type];
  } else field = { type: TYPES[instance] ?? instance };

  Object.assign(field, keywordsOf(options, ['@context', '@class', '@iri', 'min', 'max', 'match']));
  for (const flag of ['required', 'index', 'unique']) if ([options[flag]].flat()[0] === true) field[flag] = true;
  if (isRecord(options.enum))
    field.enum = Array.isArray(options.enum.values) ? options.enum.values : Object.values(options.enum);
  else if (Array.isArray(options.enum)) field.enum = options.enum.filter((value) => value !== null);
  if (Object.hasOwn(VALIDATORS, String(options['@validate']))) field.validate = options['@validate'];
  const ref = isModel(options.ref) ? options.ref.modelName : options.ref;
  if (typeof ref === 'string' && include(ref)) field.ref = ref;
  return field;
}
