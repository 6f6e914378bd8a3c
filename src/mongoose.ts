import type { MongoClient } from 'mongodb';
import type { Document, Model, Schema } from 'mongoose';
import { createConverter, type Converter, type ConverterOptions, type JsonLd } from './api/converter.js';
import { getOrAdd } from './base/collections.js';
import libraries from './base/libraries.cjs';
import type { ViewOptions } from './model/settings.js';
import { schema as describe, type SchemaOptions } from './schema/schema.js';

export type PluginOptions = Omit<
  ConverterOptions,
  'model' | 'context' | 'embeddedContext' | 'collection' | 'client' | 'db'
> & {
  /** The schema's `@context`, for a discriminator, whose schema may not have that option. */
  '@context'?: string | object;
  /** The version of the model, which may also stand in the schema's options. */
  '@version'?: 1 | 2 | 3;
};

/** What the plugin adds to documents. */
export interface JsonLdMethods {
  toJsonLd(view?: ViewOptions): Promise<JsonLd>;
}

/** What the plugin adds to models. */
export interface JsonLdStatics<HydratedDocument = Document & JsonLdMethods> {
  /** A new document, not yet saved. */
  fromJsonLd(jsonLd: object): Promise<HydratedDocument>;
  /** The ontology, or with `as` the shapes or the context. */
  toOntology(options?: Pick<SchemaOptions, 'as' | 'format' | keyof ViewOptions>): Promise<string>;
}

type AnyModel = Model<unknown>;

/** A Mongoose plugin: `schema.plugin(jsonLdPlugin, {base})`. The schema's `@context` options are the model. */
export function jsonLdPlugin(schema: Schema, options: PluginOptions = {}): void {
  const converters = new WeakMap<AnyModel, Map<string, Promise<Converter>>>();
  const converterOf = (model: AnyModel, view: ViewOptions = {}): Promise<Converter> => {
    const known = getOrAdd(converters, model, () => new Map());
    // References that must be looked up need the model's connection.
    const server =
      model.db.readyState === 1 ? { client: model.db.getClient() as unknown as MongoClient, db: model.db.name } : {};
    const key = JSON.stringify([view, server.db]);
    return getOrAdd(known, key, () => createConverter({ ...options, ...view, ...server, model }));
  };

  schema.method('toJsonLd', async function (this: Document, view?: ViewOptions) {
    const stored = this.toObject({
      depopulate: true,
      flattenMaps: true,
      transform: false,
      virtuals: false,
      getters: false,
    });
    return (await converterOf(this.constructor as AnyModel, view)).toJsonLd(stored);
  });
  schema.static('jsonLdOptions', () => options);

  schema.static('fromJsonLd', async function (this: AnyModel, jsonLd: object) {
    const document = await (await converterOf(this)).fromJsonLd(jsonLd);
    // Mongoose knows only the classes of its own version of bson.
    return new this(this.base.mongo.BSON.deserialize(libraries.bson().serialize(document), { promoteLongs: false }));
  });
  schema.static('toOntology', function (this: AnyModel, chosen?: SchemaOptions) {
    return describe({ ...options, ...chosen, model: this });
  });
}

export default jsonLdPlugin;
