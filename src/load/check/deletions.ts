import { toArray } from '../../base/collections.js';
import { MjldError } from '../../base/errors.js';
import { compareText } from '../../base/order.js';
import { settled } from '../../base/pending.js';
import { Tally } from '../../base/tally.js';
import { documentsIn, elementsOf, fieldOf, type Value } from '../../bson/read.js';
import { hashValue } from '../../bson/sort-key.js';
import { arrayValue } from '../../bson/write.js';
import { Joins } from '../../dump/read/joins.js';
import type { Plan } from '../../mapping/plan.js';
import { privateParts } from '../../mapping/published/part.js';
import { partsOf } from '../../mapping/published/shown.js';
import { namingFields } from '../../mapping/rules/reads.js';
import { isGraphKey } from '../../mapping/update/named-graphs.js';
import { textAt } from '../../spill/buckets.js';
import { KEY, KeyIndex, type Table } from '../../spill/keys.js';
import { Shelf, type Shelved } from '../../spill/scratch.js';
import { startsOf, TEXT, TextRecords } from '../../spill/text-records.js';
import type { LoadRun } from '../job.js';
import { writersOf } from './reconcile.js';
import type { Checked, Spool } from './spool.js';

/** Up to this many deletions are allowed, whatever `--max-deletes` says. */
const FEW = 100;
const IDS_PER_BATCH = 500;

/** Throws if a run would delete so much that its source is more likely wrong than changed. */
export function checkDeletions(count: number, total: number, maxDeletes: number, suspicion: string): void {
  if (count <= FEW || count * 100 <= total * maxDeletes) return;
  throw new MjldError(
    'too-many-deletes',
    `this would delete ${count} of ${total} documents, more than ${maxDeletes}%, so nothing was written. ${suspicion} If it is meant, pass --max-deletes 100.`,
  );
}

/** The stored documents that a mirror covers, and that its input lacks. */
export class Deletions {
  readonly counts = new Map<string, number>();
  private readonly batches: [collection: string, documents: Shelved][] = [];
  private readonly shelf: Shelf;
  /** The private values of all the documents. They count as removed only once the documents are deleted. */
  private readonly privateValues = new Tally();

  private constructor(
    private readonly run: LoadRun,
    private readonly plan: Plan,
  ) {
    this.shelf = new Shelf(run.blocks.scratch);
  }

  static async find(run: LoadRun, { spool, plan }: Checked): Promise<Deletions> {
    const { job, store, rejects, placer } = run;
    const deletions = new Deletions(run, plan);
    if (job.mode !== 'mirror') return deletions;
    if (rejects.isCutShort || rejects.hasUnnamed) {
      const reason = rejects.isCutShort
        ? 'the input ends inside a statement. Fetch all of it'
        : 'a rejected record does not say which subject it is about. Mend it';
      job.warn('mirror', `nothing is deleted, since ${reason}, and run again.`);
      return deletions;
    }
    const inferred = placer.infers ? plan.catalog.inferred.collections.map(({ collection }) => collection) : [];
    const covered = [...plan.collections(), ...inferred, ...toArray(job.contextCollection), ...spool.outcomes.keys()];
    let total = 0;
    for (const name of [...new Set(covered)].sort(compareText))
      if (job.covers(name) && (await store.hasDocuments(name))) total += await deletions.search(name, spool);
    const count = [...deletions.counts.values()].reduce((sum, inCollection) => sum + inCollection, 0);
    checkDeletions(count, total, job.maxDeletes, 'Is the input cut short?');
    if (job.dryRun) deletions.tallyAll();
    return deletions;
  }

  /** The documents to delete from a collection, as they were when they were found, a batch at a time. */
  *documentsOf(collection: string): Generator<Buffer[]> {
    for (const [name, documents] of this.batches)
      if (name === collection) yield [...documentsIn(this.shelf.get(documents))];
  }

  /** Counts the private values of all the documents as removed. */
  tallyAll(): void {
    this.run.tally.addAll(this.privateValues.toJSON());
  }

  /** Reads some documents that are to go. */
  private async add(collection: string, ids: Value[]): Promise<void> {
    const documents = await this.run.store.find(collection, '_id', ids);
    this.counts.set(collection, (this.counts.get(collection) ?? 0) + documents.length);
    this.batches.push([collection, this.shelf.put(Buffer.concat(documents))]);
    await this.tallySome(collection, documents, this.privateValues);
  }

  /** Counts the private values of some documents as removed. */
  async tallySome(collection: string, documents: Buffer[], tally = this.run.tally): Promise<void> {
    const { plan } = this;
    const { definition, context } = plan.classOf(collection);
    for (const bytes of (definition ?? context) ? documents : []) {
      const published = { collection, bytes, writers: writersOf(plan, collection, bytes) };
      for (const { path } of privateParts(await settled(() => partsOf(plan, published, { trustsLinks: true }))))
        if (path !== '_id' && !isGraphKey(path)) tally.add('private-removed', `${collection}.${path}`);
    }
  }

  /** Returns how many documents of the collection the mirror covers. */
  private async search(collection: string, spool: Spool): Promise<number> {
    const { plan } = this;
    const { store, rejects, blocks } = this.run;
    const key = new Int32Array(4);
    const stated = blocks.table(KEY);
    for (const ids of spool.idsOf(collection)) {
      for (const id of ids) {
        hashValue(id, 0, key);
        stated.add(key, 0);
      }
    }

    const [feed] = plan.feedsOf(collection);
    const stored = new TextRecords(blocks.scratch, stated.count);
    let total = 0;
    const source = store.asSource();
    for await (const run of source.read(collection, {
      fields: ['_id', ...namingFields(feed.classes.flatMap((root) => plan.familyOf(root)))],
    })) {
      const documents = [...run.documents];
      // A document that a collation hides is in no dump, and must not be deleted for that.
      const verdicts = await new Joins(plan, source).judge(feed, documents);
      for (const document of documents) {
        const writers = feed.classes.map((root) => plan.writerOf(root, document, verdicts));
        const id = fieldOf(document, '_id');
        if (!id || !writers.some(Boolean)) continue;
        total++;
        if (writers.some((bound) => bound && rejects.isAbout(bound, document))) continue;
        hashValue(id, 0, key);
        stored.add(key, 0, id.type, id.bytes.toString('latin1'));
      }
    }
    for (const ids of await this.unstated(stored, stated)) await this.add(collection, elementsOf(this.shelf.get(ids)));
    stored.close();
    stated.close();
    return total;
  }

  /** The stored ids that the input lacks, in batches. A record of `stored` has an id's hash, type and bytes. */
  private async unstated(stored: TextRecords, stated: Table): Promise<Shelved[]> {
    const unstated: Value[] = [];
    const batches: Shelved[] = [];
    const flush = (): void => void batches.push(this.shelf.put(arrayValue(unstated.splice(0)).bytes));
    const index = new KeyIndex();
    await stated.each((keys, bucket) => {
      index.fill(keys, KEY);
      for (const records of stored.stream(bucket)) {
        for (const at of startsOf(records).filter((start) => index.find(records, start) < 0)) {
          unstated.push({ type: records[at + KEY], bytes: Buffer.from(textAt(records, at + TEXT), 'latin1') });
          if (unstated.length === IDS_PER_BATCH) flush();
        }
      }
    });
    if (unstated.length > 0) flush();
    return batches;
  }
}
