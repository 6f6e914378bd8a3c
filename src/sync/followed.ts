import { pushTo, toArray } from '../base/collections.js';
import { UsageError } from '../base/errors.js';
import libraries from '../base/libraries.cjs';
import { MB } from '../base/limits.js';
import type { Documents } from '../bson/documents.js';
import type { Value } from '../bson/read.js';
import { BatchMapper, markId } from '../dump/map/batch-mapper.js';
import { Joins } from '../dump/read/joins.js';
import { addRejects, type Reading } from '../dump/reading.js';
import { fingerprintOf } from '../dump/write/checkpoint.js';
import { fieldsOfJoin } from '../mapping/links/references.js';
import type { Plan } from '../mapping/plan.js';
import { joinsOf } from '../mapping/rules/definition.js';
import { namingFields } from '../mapping/rules/reads.js';
import type { CollectionInfo, Connection } from '../mongo/connection.js';
import type { ChangeEvent } from '../mongo/read/change-stream.js';
import { LiveSource } from '../mongo/read/live-source.js';
import { Graphs } from './graphs.js';
import { countLines } from './pass.js';
import type { SyncRun } from './run.js';
import { digestOf, type Change } from './synced-store.js';

const IDS_PER_QUERY = 1000;

/** What is followed: the plan and the collections as one reading of the database found them. */
export class Followed {
  /** Equal while the same documents give the same graphs. */
  readonly meaning: string;
  /** Equal for the very same collections too, so that no position is taken for one of another database. */
  readonly identity: string;
  private readonly plan: Plan;
  private readonly collections: string[];
  private readonly existing: CollectionInfo[];
  private readonly graphs: Graphs;
  private readonly mapper: BatchMapper;

  constructor(
    private readonly run: SyncRun,
    { plan, source, collections }: Reading,
    private readonly connection: Connection,
  ) {
    const targets = plan.joins.map(({ className }) => plan.classNamed(className).collection);
    const read = source.collections.filter(({ name }) => collections.includes(name) || targets.includes(name));
    plan.demandNoPipeline('under --follow', [...collections, ...targets]);
    for (const { name, kind } of read)
      if (kind !== 'collection')
        throw new UsageError(
          `${name} is a ${kind === 'view' ? 'view' : 'time series'}, which has no change stream. Pass --exclude-collection ${name}, or leave out --follow.`,
        );
    const { query, collections: named, excludeCollections } = run.options;
    const meant = [
      libraries.manifest().version,
      plan.settings,
      plan.catalog.inferred,
      plan.classes.map(({ collection }) => collection),
      source.name,
      query,
      named,
      excludeCollections,
    ];
    this.meaning = digestOf(JSON.stringify(fingerprintOf({ meant })));
    this.identity = digestOf(
      this.meaning +
        read
          .map(({ uuid }) => uuid)
          .sort()
          .join(),
    );
    this.plan = plan;
    this.collections = collections;
    this.existing = source.collections;
    this.graphs = new Graphs(plan, run.store.prefix);
    this.mapper = new BatchMapper(plan, 'ntriples', !run.rejects.skips);
  }

  knows(collection: string): boolean {
    return this.existing.some(({ name }) => name === collection);
  }

  /** Whether only a full pass can tell if a change has left a triple about a shared node behind. */
  needsTidying({ collection, id, isInsert }: ChangeEvent): boolean {
    return !isInsert && this.graphs.mayGoStale(collection!) && (!id || this.collections.includes(collection!));
  }

  /** The collections whose links a change may alter: it changes whether a target is published, its key or its IRI. */
  referrersOf({ collection, fields }: ChangeEvent): string[] {
    const { plan } = this;
    return plan.joins.flatMap((join) => {
      const target = plan.classNamed(join.className);
      if (target.collection !== collection) return [];
      const family = plan.familyOf(plan.rootOf(target));
      const deciding = [...fieldsOfJoin(join), ...namingFields(family)];
      const isDeciding = (field: string): boolean =>
        deciding.some((key) => field === key || field.startsWith(`${key}.`));
      const isJudgedByServer = family.some(({ filters }) => filters?.some(({ needsServer }) => needsServer));
      if (fields && !isJudgedByServer && !fields.some(isDeciding)) return [];
      const referrers = plan.classes.filter(({ definition }) => joinsOf(definition.object.fields).includes(join));
      return referrers.map((bound) => bound.collection);
    });
  }

  /** Reads the documents of some events again, as they are now, and replaces or deletes their graphs. */
  async send(events: ChangeEvent[], time: Value | undefined): Promise<void> {
    const { store, totals } = this.run;

    const ids = new Map<string, Value[]>();
    for (const { collection, id } of events) if (this.collections.includes(collection!)) pushTo(ids, collection!, id!);
    const changes: Change[] = [];
    const sendAll = (): Promise<unknown> =>
      store.apply(changes.splice(0), (sent) => {
        for (const { graph, triples } of sent) {
          totals.quads += countLines(triples ?? '');
          if (this.graphs.isOfDocument(graph)) totals[triples === undefined ? 'deleted' : 'written']++;
        }
      });
    for (const [collection, all] of ids) {
      const distinct = [...new Map(all.map((id) => [markId(id), id])).values()];
      for (let start = 0; start < distinct.length; start += IDS_PER_QUERY) {
        const wanted = distinct.slice(start, start + IDS_PER_QUERY);
        const gone = new Set(wanted.map((id) => this.graphs.ofDocument(collection, markId(id))));
        for await (const documents of this.read(collection, wanted, time)) {
          for (const change of await this.changesOf(collection, documents)) {
            changes.push(change);
            gone.delete(change.graph);
          }
          // Documents may be large, so no more than one reply's are held.
          if (documents.size > MB) await sendAll();
        }
        for (const graph of gone) changes.push({ graph });
      }
    }
    await sendAll();
  }

  /** What a majority has cannot be rolled back, and from the events' time on it includes them. */
  private async *read(
    collection: string,
    ids: Value[],
    afterClusterTime: Value | undefined,
  ): AsyncGenerator<Documents> {
    const filter = { $and: [{ _id: { $in: ids } }, ...toArray(this.run.selection.filter)] };
    const command = { find: collection, filter, readConcern: { level: 'majority', afterClusterTime } };
    const backoff = this.connection.backoff(`read ${this.connection.db.databaseName}.${collection}`);
    for (;;) {
      try {
        return yield* this.connection.cursor(command);
      } catch (error) {
        await backoff.failed(error);
      }
    }
  }

  private async changesOf(collection: string, documents: Documents): Promise<Change[]> {
    const { plan, run, connection } = this;
    const joins = new Joins(plan, new LiveSource(connection, 'primary', this.existing));
    const found = await connection.retry(`look up the links of ${collection}`, () =>
      joins.find(plan.feedsOf(collection)[0], documents).catch((error) => Promise.reject(error.cause ?? error)),
    );
    const mapped = await this.mapper.map({
      collection,
      found,
      bytes: Buffer.concat([...documents]),
      position: 0,
      hasUniqueIds: true,
      wantsMarks: true,
    });
    for (const { code, message } of mapped.warnings) run.selection.warn(code, message);
    addRejects({ ...mapped, collection, badTexts: [] }, run.rejects);
    run.tally.addAll(mapped.counts);
    run.totals.documents += mapped.documents;
    const divided = [...this.graphs.divide(collection, mapped)];
    const shared = new Map(
      divided.flatMap((document) => document.shared).map(([graph, triples]) => [triples, { graph, triples }]),
    );
    return [
      ...shared.values(),
      ...divided.map(({ graph, unshared }) => ({ graph, triples: unshared.toString(), hash: digestOf(unshared) })),
    ];
  }
}
