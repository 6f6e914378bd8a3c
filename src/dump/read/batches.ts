import { ByteWriter } from '../../base/bytes.js';
import type { DataError } from '../../base/errors.js';
import { Documents } from '../../bson/documents.js';
import { documentsIn, fieldOf } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import type { Feed, Plan } from '../../mapping/plan.js';
import type { DocumentSource, ReadOptions, ReadPosition } from '../../mongo/read/source.js';
import type { Scratch } from '../../spill/scratch.js';
import type { Batch } from '../map/batch-mapper.js';
import type { JoinedGroup, Joins } from './joins.js';
import { findRepeatedKeys, identityOf } from './repeated-keys.js';

/** Batches are cut by the documents alone, never by how the server sent them, so that every run gives the same bytes. */
export const BATCH_BYTES = 128 * 1024;

/** How far a dump has come. */
export interface DumpPosition extends ReadPosition {
  collection: string;
  /** The collection's UUID, by which a resumed run can tell that it was not replaced. */
  uuid?: string;
}

/** A batch, and what its reading has to report. */
export interface ReadBatch {
  batch: Batch;
  /** Where a run could go on after this batch. Absent inside a view, which can only be read again, and between the parts of a batch. */
  position?: DumpPosition;
  /** Text in a file that is no document. */
  badTexts: { error: DataError; text: Buffer }[];
}

export interface BatchOptions extends Pick<ReadOptions, 'filter' | 'limit' | 'min' | 'max' | 'after'> {
  plan: Plan;
  joins: Joins;
  scratch: Scratch;
  stopsAtError: boolean;
  /** Memory that earlier batches no longer need. */
  spares: ArrayBufferLike[];
}

/** Whether the model names a feed's documents by their `_id`, which a view or a pipeline does not keep unique. */
export function isNamedById({ classes }: Feed): boolean {
  return classes.some(({ definition, template }) => definition?.mayRepeat === false && template.key === '_id');
}

/** The documents of one of a collection's feeds, in batches. An empty feed gives one empty batch. */
export async function* batchesOf(
  source: DocumentSource,
  collection: string,
  feedIndex: number,
  { plan, joins, scratch, stopsAtError, spares, ...range }: BatchOptions,
): AsyncGenerator<ReadBatch> {
  const feed = plan.feedsOf(collection)[feedIndex];
  const { pipeline } = feed;
  const namesById = isNamedById(feed);
  const whole = { filter: range.filter, limit: range.limit, pipeline, namesById };
  const out = new ByteWriter(2 * BATCH_BYTES);
  const badTexts: ReadBatch['badTexts'] = [];
  // A file's bad text comes before its first document, so a resumed run does not report it again.
  const onBadText = stopsAtError
    ? undefined
    : (error: DataError, text: Buffer) => void (range.after || badTexts.push({ error, text: Buffer.from(text) }));
  const repeatedKeys = await findRepeatedKeys(
    feed,
    (fields) => source.read(collection, { ...whole, fields, onBadText: () => undefined }),
    { plan, joins, scratch, stopsAtError },
  );
  const { kind, uuid } = source.collections.find(({ name }) => name === collection) ?? {};
  let previousId = range.after?.lastId && sortKey(range.after.lastId);
  let count = range.after?.documents ?? 0;
  let last: Buffer | undefined;
  let batch = { collection, feed: feedIndex, position: count, hasUniqueIds: true, repeated: new Map<number, string>() };
  async function* cut(): AsyncGenerator<ReadBatch> {
    const position =
      kind === 'collection' && !pipeline && last
        ? { collection, uuid, documents: count, lastId: fieldOf(last, '_id') }
        : undefined;
    const groups = await joins.findInGroups(feed, documentsIn(out.written()));
    const parts = groups ? partsOf(batch, groups, spares) : [{ ...batch, bytes: out.take(spares.pop()) }];
    let bytesLeft = out.length;
    for (const part of parts) {
      bytesLeft -= part.bytes.length;
      // A run that went on from an earlier part would cut the later batches elsewhere.
      yield { batch: part, position: bytesLeft > 0 ? undefined : position, badTexts: badTexts.splice(0) };
    }
    out.length = 0;
    batch = { ...batch, position: count, repeated: new Map() };
  }
  const runs = source.read(collection, { ...range, ...whole, onBadText });
  for await (const { documents, hasUniqueIds, mayRepeatIds } of runs) {
    if (hasUniqueIds !== batch.hasUniqueIds && out.length > 0) yield* cut();
    batch.hasUniqueIds = hasUniqueIds;
    const run = documents instanceof Documents ? documents : Documents.of([...documents]);
    for (let index = 0, next; index < run.length; index = next) {
      next = run.appendTo(out, index, BATCH_BYTES);
      for (; index < next; index++, count++) {
        const keys = repeatedKeys.size > 0 && repeatedKeys.get(identityOf(run.at(index), count, hasUniqueIds));
        if (keys) batch.repeated.set(count - batch.position, keys);
        if (mayRepeatIds && previousId === (previousId = identityOf(run.at(index), count, true)))
          batch.repeated.set(count - batch.position, '_id');
      }
      last = run.at(next - 1);
      if (out.length >= BATCH_BYTES) yield* cut();
    }
  }
  if (out.length > 0 || count === 0) yield* cut();
}

/** Makes a batch of each group of one batch's documents. */
function* partsOf(
  whole: Omit<Batch, 'bytes'>,
  groups: Iterable<JoinedGroup>,
  spares: ArrayBufferLike[],
): Generator<Batch> {
  const out = new ByteWriter();
  let first = 0;
  for (const { documents, found } of groups) {
    const repeated = new Map<number, string>();
    for (const [index, document] of documents.entries()) {
      out.copy(document, 0, document.length);
      const keys = whole.repeated?.get(first + index);
      if (keys) repeated.set(index, keys);
    }
    yield { ...whole, position: whole.position + first, repeated, found, bytes: out.take(spares.pop()) };
    first += documents.length;
  }
}
