import type { Document, Model, Schema } from 'mongoose';
import { type Converter, type ConverterOptions, createConverter, type JsonLd } from './api/converter.js';
import type { ViewOptions } from './model/settings.js';
import { schema as describe, type SchemaOptions } from './schema/schema.js';

export type PluginOptions = Omit<ConverterOptions, 'model' | 'context' | 'embeddedContext' | 'collection'>;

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
    const known = converters.get(model) ?? converters.set(model, new Map()).get(model)!;
    const key = JSON.stringify(view);
    if (!known.has(key)) known.set(key, createConverter({ ...options, ...view, model }));
    return known.get(key)!;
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
  schema.static('fromJsonLd', async function (this: AnyModel, jsonLd: object) {
    return new this(await (await converterOf(this)).fromJsonLd(jsonLd));
  });
  schema.static('toOntology', function (this: AnyModel, chosen?: SchemaOptions) {
    return describe({ ...options, ...chosen, model: this });
  });
}

export default jsonLdPlugin;
