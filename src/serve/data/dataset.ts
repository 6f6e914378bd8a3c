import type { Document } from 'mongodb';
import { unlessBad } from '../../base/errors.js';
import type { Warn } from '../../base/hooks.js';
import { toValue } from '../../bson/literal.js';
import { fieldOf, requiredField, type Value } from '../../bson/read.js';
import { Joins } from '../../dump/read/joins.js';
import { nodeOfDocument } from '../../mapping/links/references.js';
import type { Plan } from '../../mapping/plan.js';
import type { Published } from '../../mapping/published/shown.js';
import { namingFields } from '../../mapping/rules/reads.js';
import { allOf, ANY, anyOf, anyOfMany, equalTo, ofClass } from '../../mapping/search/conditions.js';
import { MOST_READINGS, namedByStoredId, namedByTemplate } from '../../mapping/search/naming.js';
import type { BoundClass } from '../../mapping/shape.js';
import type { LiveSource } from '../../mongo/read/live-source.js';
import { statisticsOf, type Statistics } from '../../query/read/data.js';

/** A class at `/api/{name}`, with those that extend it. */
export interface Listing {
  name: string;
  title: string;
  bound: BoundClass;
}

const SCAN_BATCH = 2000;
const INDEXES_MS = 10_000;
const STATISTICS_MS = 5000;

/** What `dump` would write, as it is found in the database now. */
export class Dataset {
  readonly listings = new Map<string, Listing>();
  readonly classes: BoundClass[];
  /** What the IRIs of some classes end with, from their `#` on. */
  readonly fragments: string[];
  private readonly joins: Joins;
  private indexed?: { until: number; paths: Promise<Map<string, Set<string>>> };
  private measured?: { until: number; statistics: Promise<Map<string, Statistics>> };

  constructor(
    readonly source: LiveSource,
    readonly plan: Plan,
    readonly collections: string[],
    readonly warn: Warn,
  ) {
    this.joins = new Joins(plan, source);
    this.classes = collections.flatMap((collection) => plan.classesOf(collection));
    this.fragments = this.classes.flatMap(({ template }) => /#.*/.exec(template.suffix) ?? []);
    for (const bound of this.classes) {
      const title = bound.definition?.name ?? bound.collection;
      const name = this.listings.has(title.toLowerCase()) ? title : title.toLowerCase();
      this.listings.set(name, { name, title, bound });
    }
  }

  get title(): string {
    const stated = this.plan.settings.model?.ontology.annotations.find(({ property }) =>
      /[/#](title|label|name)$/.test(property),
    )?.value;
    return stated && 'text' in stated ? stated.text : this.source.name;
  }

  /** Whether an IRI is of a kind that is described here, as far as can be told without the database. */
  mayDescribe(iri: string): boolean {
    return (
      iri.startsWith(`${this.plan.settings.base}/`) ||
      this.classes.some(({ template, isInferred }) => isInferred || template.matches(iri))
    );
  }

  /** Those of some documents that are published. `areStored` is false for some that are about to be written. */
  async publish(collection: string, documents: Buffer[], areStored = true): Promise<Published[]> {
    if (documents.length === 0) return [];
    const [feed] = this.plan.feedsOf(collection);
    const found = await this.joins.find(feed, documents, areStored);
    return documents
      .map((bytes) => ({
        collection,
        bytes,
        found,
        writers: feed.classes.flatMap((root) => this.plan.writerOf(root, bytes, found) ?? []),
      }))
      .filter(({ writers }) => writers.length > 0);
  }

  /** The IRI that a class gives a document. A blank node has the one that `--skolem` gives it. */
  nodeOf(bound: BoundClass, document: Buffer): string | undefined {
    return unlessBad(() => nodeOfDocument(bound, document))?.replace(/^_:/, () => `${this.plan.settings.genid}n`);
  }

  /** The documents that some IRIs name, in the order of their collections. `spell` gives equal IRIs equal text. */
  async named(
    iris: string[],
    spell = (iri: string): string => iri,
    collections = this.collections,
  ): Promise<Published[]> {
    const wanted = new Set(iris.map(spell));
    const isWanted = (bound: BoundClass, bytes: Buffer): boolean => wanted.has(spell(this.nodeOf(bound, bytes) ?? ''));
    const named: Published[] = [];
    // An IRI of a template's form is most likely that class's, and then no other collection is asked.
    for (const condition of [namedByTemplate, namedByStoredId]) {
      for (const collection of collections) {
        const classes = this.plan.classesOf(collection);
        const filter = anyOf(
          classes.map((bound) =>
            allOf(anyOfMany(iris.map((iri) => condition(bound, iri, this.plan.settings.genid))), ofClass(bound)),
          ),
        );
        if (!filter) continue;
        // No query can select by a computed key, so every document that it may belong to is read.
        // The same goes for an IRI that any number of documents may share.
        const isSearch =
          condition === namedByTemplate &&
          classes.some(({ template, definition }) => template.isComputed || definition?.mayRepeat);
        const batches = isSearch
          ? this.search(collection, filter, (bytes) => classes.some((bound) => isWanted(bound, bytes)))
          : [await this.source.find(collection, filter, iris.length * MOST_READINGS)];
        for await (const batch of batches)
          for (const document of await this.publish(collection, batch)) {
            const writers = document.writers.filter((bound) => isWanted(bound, document.bytes));
            if (writers.length > 0) named.push({ ...document, writers });
          }
      }
      if (named.length > 0 && wanted.size === 1) break;
    }
    return named;
  }

  /** The documents that a filter selects and that pass a test of the fields that name them. */
  private async *search(
    collection: string,
    filter: Document,
    test: (document: Buffer) => boolean,
  ): AsyncGenerator<Buffer[]> {
    const fields = ['_id', ...namingFields(this.plan.classesOf(collection))];
    for await (const { documents } of this.source.read(collection, { filter: toValue(filter), fields })) {
      const ids = [...documents].filter(test).map((document) => requiredField(document, '_id'));
      const chosen = equalTo(['_id'], ids);
      if (chosen) yield await this.source.find(collection, chosen, ids.length);
    }
  }

  /**
   * The published documents that a filter selects, in order of `_id` from `from` on, a batch at a time. A backward scan
   * gives those before `from`, the nearest first.
   */
  async *scan(
    collection: string,
    filter: Document,
    from: Value | undefined,
    firstBatch: number,
    isBackward = false,
  ): AsyncGenerator<Published[]> {
    // The range is an expression, since a plain comparison would pass over ids of other types.
    const compared = (operator: string, id?: Value): Document => ({
      $expr: { [operator]: ['$_id', { $literal: id }] },
    });
    let range = from ? compared(isBackward ? '$lte' : '$gte', from) : ANY;
    for (let limit = firstBatch; ; limit = Math.min(SCAN_BATCH, limit * 4)) {
      const [documents, isLast] = await this.source.page(collection, allOf(filter, range), limit, isBackward);
      if (documents.length > 0) yield await this.publish(collection, documents);
      if (isLast || documents.length === 0) return;
      range = compared(isBackward ? '$lt' : '$gt', fieldOf(documents.at(-1)!, '_id'));
    }
  }

  /** By collection, the paths that an index starts with. They are asked for again now and then. */
  indexes(): Promise<Map<string, Set<string>>> {
    if (!this.indexed || performance.now() > this.indexed.until) {
      const stored = this.source.collections.filter(
        ({ name, kind }) => kind === 'collection' && this.collections.includes(name),
      );
      const all = stored.map(
        async ({ name }) => [name, new Set(await this.source.indexedPaths(name).catch(() => []))] as const,
      );
      this.indexed = {
        until: performance.now() + INDEXES_MS,
        paths: Promise.all(all).then((entries) => new Map(entries)),
      };
    }
    return this.indexed.paths;
  }

  /** What the planner of SPARQL queries knows of each collection. It is asked for again now and then, and after a fault. */
  statistics(): Promise<Map<string, Statistics>> {
    if (!this.measured || performance.now() > this.measured.until) {
      const indexesOf = async (name: string): Promise<string[]> => [...((await this.indexes()).get(name) ?? [])];
      const statistics = statisticsOf(this.plan, this.source, this.collections, indexesOf);
      statistics.catch(() => (this.measured = undefined));
      this.measured = { until: performance.now() + STATISTICS_MS, statistics };
    }
    return this.measured.statistics;
  }

  /** How many documents a class has, with those that extend it. */
  size(bound: BoundClass): Promise<number> {
    const filter = ofClass(bound);
    return this.source.count(bound.collection, filter === ANY ? {} : { $and: [filter] });
  }
}
