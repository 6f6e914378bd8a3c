import type { Document } from 'mongodb';
import { DataError, MjldError, UsageError } from '../base/errors.js';
import { collectWarnings, type Hooks } from '../base/hooks.js';
import type { Counts } from '../base/tally.js';
import { bsonLibrary } from '../bson/decimal.js';
import { fieldOf } from '../bson/read.js';
import { BatchMapper } from '../dump/map/batch-mapper.js';
import { loadInto } from '../load/load.js';
import type { LoadOptions } from '../load/options.js';
import { Plan } from '../mapping/plan.js';
import { type MappingOptions, readSettings, type ViewOptions } from '../model/settings.js';
import { isInternalCollection } from '../mongo/address.js';
import { MemoryStore } from '../mongo/write/memory-store.js';

export interface ConverterOptions
  extends
    Omit<MappingOptions, 'collections' | 'excludeCollections'>,
    ViewOptions,
    Pick<Hooks, 'onWarning'>,
    Pick<LoadOptions, 'sameAs'> {
  /** The collection that documents belong to. Default: that of the model's first class. */
  collection?: string;
  /** Hears of what a conversion did not carry over. */
  onCounts?: (counts: Counts) => void;
}

export type JsonLd = Record<string, unknown>;

/** Converts single documents, with no server. The model is read once. */
export interface Converter {
  /** One compacted, nested node with its `@context`. The document may also be raw BSON. */
  toJsonLd(document: Document | Uint8Array, collection?: string): Promise<JsonLd>;
  /** The one document that some JSON-LD describes; if it describes several, the one in `collection`. */
  fromJsonLd(jsonLd: object, collection?: string): Promise<Document>;
}

export async function createConverter(options: ConverterOptions = {}): Promise<Converter> {
  const { warn } = collectWarnings(options);
  const settings = await readSettings(
    { ...options, collections: options.collection === undefined ? undefined : [options.collection] },
    warn,
  );
  const plan = await Plan.compile(settings, warn);
  plan.bind(options.collection === undefined ? [] : [options.collection]);
  const mapper = new BatchMapper(plan, 'ndjsonld', true);
  const chosen = (name = options.collection ?? plan.classes[0]?.name): string => {
    if (name === undefined) throw new UsageError("a document's IRI is made from its collection. Pass `collection`.");
    const known =
      plan.classes.find((described) => described.name === name) ??
      plan.classes.find(({ model }) => model.name === name);
    if (!known && plan.classes.length > 0 && settings.unmapped !== 'keep')
      throw new UsageError(`the model has no class for the collection ${name}. Add one.`);
    return known?.name ?? name;
  };
  const report = (counts: Counts): void => void (Object.keys(counts).length > 0 && options.onCounts?.(counts));
  let turn: Promise<unknown> = Promise.resolve();

  return {
    async toJsonLd(document, collection) {
      const bytes = Buffer.from(
        document instanceof Uint8Array ? document : bsonLibrary().serialize(document, { ignoreUndefined: true }),
      );
      const batch = {
        collection: chosen(collection),
        bytes,
        position: 0,
        hasUniqueIds: fieldOf(bytes, '_id') !== undefined,
        repeated: [],
      };
      // The mapper may wait for a context, and must not start another document meanwhile.
      const mapping = turn.then(() => mapper.map(batch));
      turn = mapping.catch(() => undefined);
      const { bytes: text, rejects, counts, warnings } = await mapping;
      for (const { code, message } of warnings) warn(code, message);
      if (rejects.length > 0) throw new DataError(rejects[0].detail, rejects[0].at);
      report(counts);
      const nodes = Buffer.from(text)
        .toString()
        .split('\n')
        .filter(Boolean)
        .map((line): JsonLd => JSON.parse(line));
      return nodes.length === 1 ? nodes[0] : { '@graph': nodes };
    },

    async fromJsonLd(jsonLd, collection) {
      const store = new MemoryStore();
      const input = { name: 'the JSON-LD', stream: [JSON.stringify(jsonLd)] };
      const collections = plan.context ? [chosen(collection)] : undefined;
      const { counts } = await loadInto(
        { input, format: 'jsonld', jobs: 1, collections, sameAs: options.sameAs, onWarning: options.onWarning },
        { store, settings },
      );
      report(counts);
      const all = [...store.written].filter(([name]) => !isInternalCollection(name));
      const isWanted = (name: string): boolean =>
        all.length === 1 ||
        name === chosen(collection) ||
        plan.classes.some(({ model, name: own }) => model.name === name && own === chosen(collection));
      const documents = all.flatMap(([name, written]) => (isWanted(name) ? written : []));
      if (documents.length !== 1)
        throw new MjldError(
          'data',
          `the JSON-LD describes ${documents.length} documents, not one. Check its @id and @type, or use load.`,
        );
      return bsonLibrary().deserialize(documents[0], { promoteLongs: false });
    },
  };
}
