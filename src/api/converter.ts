import type { Document, MongoClient } from 'mongodb';
import { getOrAdd, toArray } from '../base/collections.js';
import { DataError, MjldError, UsageError } from '../base/errors.js';
import { startRun, type Hooks } from '../base/hooks.js';
import libraries from '../base/libraries.cjs';
import type { Counts } from '../base/tally.js';
import { fieldOf, T } from '../bson/read.js';
import { isWellFormed } from '../bson/validate.js';
import { BatchMapper } from '../dump/map/batch-mapper.js';
import type { Found } from '../mapping/links/links.js';
import { Joins } from '../dump/read/joins.js';
import { bindToStore, checkLoad, type LoadJob } from '../load/job.js';
import { runLoad } from '../load/load.js';
import type { LoadOptions } from '../load/options.js';
import { Plan } from '../mapping/plan.js';
import { readSettings, type MappingOptions, type ViewOptions } from '../model/settings.js';
import { isInternalCollection } from '../mongo/address.js';
import { serializeDocument } from '../mongo/driver.js';
import { ServerSource } from '../mongo/read/server-source.js';
import { MemoryStore } from '../mongo/write/memory-store.js';
import { rememberingMap } from '../rdf/jsonld/remote.js';
import { inputContext, type RdfInput } from '../rdf/parse/read.js';
import { Scratch } from '../spill/scratch.js';

export interface ConverterOptions
  extends
    Omit<MappingOptions, 'collections' | 'excludeCollections'>,
    ViewOptions,
    Pick<Hooks, 'onWarning'>,
    Pick<LoadOptions, 'sameAs'> {
  /** The collection that documents belong to. Default: that of the model's first class. */
  collection?: string;
  /** Is called with what a conversion did not carry over. */
  onCounts?: (counts: Counts) => void;
  /** Where `toJsonLd` finds the targets of references that must be looked up, with `db`. It is left open. */
  client?: MongoClient;
  db?: string;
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
  const { warn } = startRun(options);
  const settings = await readSettings(
    {
      ...options,
      contextMap: rememberingMap(options.contextMap),
      collections: options.collection === undefined ? undefined : [options.collection],
    },
    warn,
  );
  const plan = (await Plan.compile(settings)).bind({ collections: toArray(options.collection) });
  const mapper = new BatchMapper(plan, 'ndjsonld', true);
  const joinsFor = async (collection: string, document: Buffer): Promise<Found | undefined> => {
    const [feed] = plan.feedsOf(collection);
    plan.demandStored('by the converter', [collection]);
    if (!feed.classes.some((root) => plan.familyOf(root).some(({ reshape }) => reshape?.joins))) return undefined;
    if (options.client)
      return new Joins(plan, await ServerSource.open(options, new Scratch(), warn)).find(feed, [document], false);
    throw new UsageError(
      `${plan.joins[0].place}: a foreignField, or a reference to a class with @where, is looked up. Pass \`client\` and \`db\`.`,
    );
  };
  const chosen = (name = options.collection ?? plan.classes[0]?.collection): string => {
    if (name === undefined) throw new UsageError("a document's IRI is made from its collection. Pass `collection`.");
    const known =
      plan.classes.find(({ collection }) => collection === name) ??
      plan.classes.find(({ definition }) => definition.name === name);
    if (!known && !plan.publishes(name))
      throw new UsageError(`the model has no class for the collection ${name}. Add one.`);
    return known?.collection ?? name;
  };
  const report = (counts: Counts): void => void (Object.keys(counts).length > 0 && options.onCounts?.(counts));
  /** By the collection that a context governs, if any. */
  const jobs = new Map<string | undefined, Promise<LoadJob>>();
  const checkJob = async (input: RdfInput, collections: string[]): Promise<LoadJob> => {
    const checked = await checkLoad(
      { input, format: 'jsonld', jobs: 1, collections, sameAs: options.sameAs },
      warn,
      plan,
    );
    const reading = { ...checked.reading, activeContext: await inputContext(checked.reading) };
    const job = { ...checked, collections, contextCollection: collections[0], reading };
    // With an embedded context, each input decides the plan.
    return plan.settings.embeddedContext
      ? job
      : { ...job, placer: await bindToStore(job, new MemoryStore(), undefined) };
  };

  return {
    async toJsonLd(document, collection) {
      const bytes = document instanceof Uint8Array ? Buffer.from(document) : serializeDocument(document);
      if (document instanceof Uint8Array && !isWellFormed(bytes, T.document))
        throw new MjldError('data', 'these bytes are not one BSON document. Are they cut short?');
      const batch = {
        collection: chosen(collection),
        found: await joinsFor(chosen(collection), bytes),
        bytes,
        position: 0,
        hasUniqueIds: fieldOf(bytes, '_id') !== undefined,
      };
      const { bytes: text, rejects, counts, warnings } = await mapper.map(batch);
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
      const input = { name: 'the JSON-LD', jsonLd };
      const collections = plan.context ? [chosen(collection)] : [];
      const [key] = collections;
      const job = getOrAdd(jobs, key, () => {
        const checking = checkJob(input, collections);
        checking.catch(() => jobs.delete(key));
        return checking;
      });
      const { counts } = await runLoad(await job, [input], async () => store);
      report(counts);
      const all = [...store.written].filter(([name]) => !isInternalCollection(name));
      const isWanted = (name: string): boolean =>
        all.length === 1 ||
        name === chosen(collection) ||
        plan.classes.some(
          ({ definition, collection: bound }) => definition.name === name && bound === chosen(collection),
        );
      const documents = all.flatMap(([name, written]) => (isWanted(name) ? written : []));
      if (documents.length !== 1)
        throw new MjldError(
          'data',
          `the JSON-LD describes ${documents.length} documents, not one. Check its @id and @type, or use load.`,
        );
      return libraries.bson().deserialize(documents[0], { promoteLongs: false });
    },
  };
}
