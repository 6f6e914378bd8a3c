import { ByteWriter } from '../../base/bytes.js';
import { DataError } from '../../base/errors.js';
import type { Warn } from '../../base/hooks.js';
import { Documents } from '../../bson/documents.js';
import { toValue } from '../../bson/literal.js';
import { storedAt } from '../../bson/paths.js';
import { documentsIn } from '../../bson/read.js';
import { BatchMapper, markId, type Batch } from '../../dump/map/batch-mapper.js';
import { BATCH_BYTES, isNamedById } from '../../dump/read/batches.js';
import { Joins } from '../../dump/read/joins.js';
import type { Feed } from '../../mapping/plan.js';
import { joinsOf } from '../../mapping/rules/definition.js';
import { ANY } from '../../mapping/search/conditions.js';
import type { DocumentRun } from '../../mongo/read/source.js';
import type { Scratch } from '../../spill/scratch.js';
import type { QuadCollector } from './collector.js';
import type { QueryData } from './data.js';
import type { Selection } from './selection.js';

const [FEW_DOCUMENTS, MANY_DOCUMENTS] = [32, 2000];
/** Links are looked up by key until the documents read are this share of their targets. Then the targets are read whole. */
const LOOKUP_SHARE = 0.1;
const MOST_REMEMBERED = 100_000;

/** Runs the mapper of `dump` on the documents that a query selects. */
export class Reader {
  private readonly byKey: Joins;
  private readonly whole: Joins;
  private documentsRead = 0;

  constructor(
    private readonly data: QueryData,
    scratch: Scratch,
    private readonly warn: Warn,
  ) {
    this.byKey = new Joins(data.plan, data.source);
    this.whole = new Joins(data.plan, data.source, scratch);
  }

  /** Gives the documents' quads to a collector, and yields after each batch of them. */
  async *read(selection: Selection, collector: QuadCollector, wantsFew = false): AsyncGenerator<void> {
    const { plan } = this.data;
    const { collection } = selection;
    const mapper = new BatchMapper(plan, 'nquads', false, collector);
    const out = new ByteWriter();
    const isNew = selection.sameBy && firstWithValue(selection.sameBy);
    for (const [index, feed] of plan.feedsOf(collection).entries()) {
      let position = 0;
      for await (const { documents, hasUniqueIds } of this.runsOf(selection, feed, wantsFew)) {
        const run =
          documents instanceof Documents && !isNew ? documents : Documents.of([...documents].filter(isNew ?? Boolean));
        for (let first = 0; first < run.length;) {
          const count = run.appendTo(out, first, BATCH_BYTES) - first;
          const batch = { collection, feed: index, position, hasUniqueIds };
          const groups = await this.joinsFor(feed, count).findInGroups(feed, documentsIn(out.written()));
          for (const { documents: own, found } of groups ?? []) {
            yield await this.map(mapper, { ...batch, found, bytes: Buffer.concat(own) });
            batch.position += own.length;
          }
          if (!groups) yield await this.map(mapper, { ...batch, bytes: out.written() });
          out.length = 0;
          first += count;
          position += count;
        }
      }
    }
  }

  /** Without a unique `_id`, a document is named by its position, so then all are read as `dump` reads them. */
  private runsOf(
    { collection, filter, fields }: Selection,
    feed: Feed,
    wantsFew: boolean,
  ): AsyncIterable<DocumentRun> | [] {
    const { source, statistics } = this.data;
    const kind = source.collections.find(({ name }) => name === collection)?.kind;
    if (kind === undefined) return [];
    const [{ pipeline }, namesById] = [feed, isNamedById(feed)];
    if (pipeline || (kind !== 'collection' && !namesById)) return source.read(collection, { pipeline, namesById });
    if (!statistics.get(collection)?.indexed) return source.read(collection);
    const firstBatch = wantsFew ? FEW_DOCUMENTS : MANY_DOCUMENTS;
    return source.read(collection, {
      filter: filter === ANY ? undefined : toValue(filter),
      fields,
      namesById,
      firstBatch,
    });
  }

  private joinsFor({ classes }: Feed, count: number): Joins {
    const { plan, statistics } = this.data;
    const isFirst = this.documentsRead === 0;
    this.documentsRead += count;
    const joins = classes
      .flatMap((root) => plan.familyOf(root))
      .flatMap(({ definition }) => joinsOf(definition?.object.fields ?? []));
    const isCheapByKey = joins.every(({ className, paths }) => {
      const { documents = Infinity, indexed } = statistics.get(plan.classNamed(className).collection) ?? {};
      if (isFirst && count <= FEW_DOCUMENTS) return true;
      return (
        indexed?.has(paths[0].join('.')) && this.documentsRead < Math.max(MANY_DOCUMENTS, documents * LOOKUP_SHARE)
      );
    });
    return isCheapByKey ? this.byKey : this.whole;
  }

  private async map(mapper: BatchMapper, batch: Batch): Promise<void> {
    for (const { detail, at } of (await mapper.map(batch)).rejects)
      this.warn('rejected', `left out of the answer: ${new DataError(detail, at).message}`);
  }
}

/** Returns a test that passes over most documents whose value at a path an earlier one had. */
function firstWithValue(path: string[]): (document: Buffer) => boolean {
  const seen = new Set<string>();
  return (document) => {
    const value = storedAt(document, path);
    if (seen.size > MOST_REMEMBERED) seen.clear();
    return !value || seen.size < seen.add(markId(value)).size;
  };
}
