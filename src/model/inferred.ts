import libraries from '../base/libraries.cjs';
import { MjldError } from '../base/errors.js';
import { MODEL_COLLECTION } from '../mongo/address.js';

/** The version of the documents in `mjld.model`. */
const INFERRED_FORMAT = 1;
/** The version of a GraphsRecord. A database with no such record can still be used by a release that reads only 1. */
const GRAPHS_FORMAT = 2;

/** Says that a collection's documents name their graphs. Its `_id` in `mjld.model` is `{collection, keeps}`. */
export interface GraphsRecord {
  collection: string;
  keeps: 'graphs';
}

export type StoredRecord = CollectionRecord | FieldRecord | GraphsRecord;

/** A collection that the inferred model made. Its `_id` in `mjld.model` is `{collection}`. */
export interface CollectionRecord {
  collection: string;
  /** The class whose subjects it takes; null for the one that takes the rest. */
  class: string | null;
}

/** A field. Its `_id` in `mjld.model` is `{collection, within, key}`. Once stored, only `many` ever changes. */
export interface FieldRecord {
  collection: string;
  /** The predicate that leads to the embedded objects with this field; empty for the documents themselves. */
  within: string;
  key: string;
  predicate: string;
  /** What a bare value is: `@id` for an IRI, `@language` for a language map, else the datatype of most values. */
  datatype: string;
  /** Whether a bare array is an `rdf:List`; otherwise it is a set. */
  list: boolean;
  /** Whether `load` stores an array even for one value. */
  many: boolean;
}

export interface InferredModel {
  collections: CollectionRecord[];
  fields: FieldRecord[];
  /** The collections that keep graphs, whether inferred or not. Absent in version 1. */
  graphs?: string[];
}

export const NOTHING_INFERRED: InferredModel = { collections: [], fields: [] };

export function toStored(record: StoredRecord): Buffer {
  if ('keeps' in record) return Buffer.from(libraries.bson().serialize({ _id: record, format: GRAPHS_FORMAT }));
  const { collection, within, key, ...rest } = record as FieldRecord;
  const _id = 'key' in record ? { collection, within, key } : { collection };
  return Buffer.from(libraries.bson().serialize({ _id, format: INFERRED_FORMAT, ...rest }));
}

export function fromStored(documents: Buffer[]): InferredModel {
  const model: InferredModel = { collections: [], fields: [] };
  for (const document of documents) {
    const { _id, format, ...rest } = libraries.bson().deserialize(document);
    if (format !== (_id?.keeps === 'graphs' ? GRAPHS_FORMAT : INFERRED_FORMAT) || typeof _id?.collection !== 'string') {
      const remedy = format > GRAPHS_FORMAT ? 'Upgrade mjld' : 'Restore it from a backup';
      throw new MjldError(
        'stored-format',
        `${MODEL_COLLECTION} holds a record of format ${format} that this release cannot read. It knows formats ${INFERRED_FORMAT} and ${GRAPHS_FORMAT}. ${remedy}.`,
      );
    }
    if ('keeps' in _id) (model.graphs ??= []).push(_id.collection);
    else if ('key' in _id) model.fields.push({ ..._id, ...rest });
    else model.collections.push({ ..._id, ...rest });
  }
  return model;
}
