import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { isRecord } from '../base/collections.js';
import { messageOf, UsageError } from '../base/errors.js';
import type { Warn } from '../base/hooks.js';
import {
  isModel,
  isSchema,
  modelOfSchema,
  modelOfSchemas,
  type MongooseModel,
  type Schema,
  type Translated,
} from './mongoose-schema.js';

/** Runs a JavaScript module, and translates the Mongoose models that it exports, or else its schemas. */
export async function modelOfModule(file: string, warn: Warn): Promise<Translated> {
  const { models, schemas } = exportsOf(await importModule(file));
  const inner = new Set<Schema>();
  for (const schema of [...schemas.keys(), ...models.map((model) => model.schema)]) addInner(schema, inner);
  const loose = [...schemas].filter(([schema]) => !inner.has(schema) && !models.some((one) => one.schema === schema));
  if (models.length > 0) {
    for (const [schema, name] of loose)
      if (schema.options['@context'] !== undefined)
        warn('model', `${file}: no exported model uses the schema ${name}, so it is ignored. Export a model of it.`);
  } else if (loose.length > 1) return modelOfSchemas(classesOf(loose, file), warn);
  const translated = modelOfSchema(models.length > 0 ? models : loose[0]?.[0], warn);
  if (translated) return translated;
  throw new UsageError(`${file} exports no Mongoose model or schema. Export one, or the mongoose instance.`);
}

async function importModule(file: string): Promise<object> {
  if (!existsSync(file)) throw new UsageError(`cannot read ${file}: there is no such file. Check the path.`);
  try {
    return await import(/* webpackIgnore: true */ /* @vite-ignore */ pathToFileURL(file).href);
  } catch (cause) {
    throw new UsageError(`${file} cannot be imported: ${messageOf(cause).split('\n')[0]}`, { cause });
  }
}

/** Finds models and schemas in a module's exports, and in the arrays and plain objects among them. */
function exportsOf(namespace: object): { models: MongooseModel[]; schemas: Map<Schema, string> } {
  const [models, schemas, seen] = [new Set<MongooseModel>(), new Map<Schema, string>(), new Set<unknown>()];
  const visit = (value: unknown, name: string): void => {
    if (isModel(value)) models.add(value);
    else if (isSchema(value)) schemas.set(value, schemas.get(value) || name);
    else if (typeof value === 'object' && value !== null && !seen.has(value)) {
      seen.add(value);
      // The mongoose instance and a connection both list their models.
      if ('modelNames' in value && 'models' in value && isRecord(value.models)) visit(value.models, '');
      else if (Array.isArray(value)) for (const item of value) visit(item, '');
      else if ([null, Object.prototype].includes(Object.getPrototypeOf(value)))
        for (const [key, item] of Object.entries(value))
          visit(item, /^(default|module\.exports)$/.test(key) ? '' : key);
    }
  };
  visit(namespace, '');
  return { models: [...models], schemas };
}

/** Adds the schemas that are embedded in another, at any depth. They describe no collection. */
function addInner(root: Schema, inner: Set<Schema>, schema = root): void {
  const embedded = (schema.childSchemas ?? []).map((child) => child.schema);
  for (const child of [...embedded, ...Object.values(schema.discriminators ?? {})]) {
    if (child === root || inner.has(child)) continue;
    inner.add(child);
    addInner(root, inner, child);
  }
}

/** Names a class after each schema's export, as `Person` for `personSchema`, or else after its collection. */
function classesOf(schemas: [Schema, string][], file: string): Map<string, Schema> {
  const classes = new Map<string, Schema>();
  for (const [schema, exported] of schemas) {
    const word = exported.replace(/_?schema$/i, '') || String(schema.options.collection ?? '');
    const name = word.replace(/^./u, (letter) => letter.toUpperCase());
    if (name === '' || classes.has(name))
      throw new UsageError(`${file} exports several schemas, and each needs a name of its own. Export them by name.`);
    classes.set(name, schema);
  }
  return classes;
}
