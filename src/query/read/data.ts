import { stringAt, fieldOf, T } from '../../bson/read.js';
import { toValue } from '../../bson/literal.js';
import type { Plan } from '../../mapping/plan.js';
import type { DocumentSource } from '../../mongo/read/source.js';
import { isBlankId, looksLikeIri } from '../../values/ids.js';

/** What the planner knows of a collection. It decides how a query is run, and never what the answer is. */
export interface Statistics {
  documents: number;
  /** The paths that an index starts with. Absent for files, which cannot be searched. */
  indexed?: ReadonlySet<string>;
  /** Whether a document may have an IRI that is stored as its `_id`, and so one of any form. */
  storesIris: boolean;
}

/** The documents that a query is about. */
export interface QueryData {
  plan: Plan;
  source: DocumentSource;
  statistics: ReadonlyMap<string, Statistics>;
}

const UNKNOWN_SIZE = 10_000;
/** The texts that start as `looksLikeIri` or `isBlankId` demand. As ranges, they are found by the index of `_id` at once. */
const IRI_RANGES = ['http:', 'https:', 'urn:', '_:'].map((start) => ({
  _id: { $gte: start, $lt: start.replace(':', ';') },
}));

/** `indexesOf` is absent for files. Those are not read to find out more, so the worst is assumed. */
export async function statisticsOf(
  plan: Plan,
  source: DocumentSource,
  collections: string[],
  indexesOf?: (collection: string) => Promise<string[]>,
): Promise<Map<string, Statistics>> {
  const gather = async (collection: string): Promise<[string, Statistics]> => {
    const info = source.collections.find(({ name }) => name === collection);
    const isSearchable = indexesOf && info?.kind === 'collection';
    const mayStoreIris = plan.classesOf(collection).some(({ definition, template }) => definition && template.isSimple);
    const [documents = UNKNOWN_SIZE, indexed, storesIris] = await Promise.all([
      isSearchable ? source.estimate(collection) : undefined,
      isSearchable ? indexesOf(collection) : indexesOf && [],
      mayStoreIris && (!isSearchable || Boolean(info.options.collation) || hasIriAsId(source, collection)),
    ]);
    return [collection, { documents, indexed: indexed && new Set(indexed), storesIris }];
  };
  return new Map(await Promise.all(collections.map(gather)));
}

async function hasIriAsId(source: DocumentSource, collection: string): Promise<boolean> {
  const options = { filter: toValue({ $or: IRI_RANGES }), fields: ['_id'], firstBatch: 10 };
  for await (const { documents } of source.read(collection, options))
    for (const document of documents) {
      const id = fieldOf(document, '_id');
      const text = id?.type === T.string ? stringAt(id.bytes) : '';
      if (looksLikeIri(text) || isBlankId(text)) return true;
    }
  return false;
}
