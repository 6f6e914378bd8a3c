import { hashText, hexOf } from '../../base/hash.js';
import { compareText } from '../../base/order.js';
import { fieldOf, sameValue, stringAt, T } from '../../bson/read.js';
import { stringValue } from '../../bson/write.js';
import type { BoundClass } from '../../mapping/shape.js';
import { QUERY_TIME_MS } from '../../mongo/read/live-source.js';
import { distinct, literalParts, type TermText, type Triple } from '../../rdf/triples.js';
import { RDF_TYPE } from '../../rdf/vocabulary.js';
import { withInner } from '../../schema/nodes.js';
import { allOf, ANY, anyOf, at, ofClass, type Condition } from '../data/conditions.js';
import type { Cursor } from '../data/cursor.js';
import type { Dataset, Published } from '../data/dataset.js';
import { Describer } from '../data/describer.js';
import { tooSlow } from '../http/problem.js';
import { representatives } from './representatives.js';
import { ClassSources, type Source } from './sources.js';
import type { Bound } from './value-conditions.js';

/*
 * The triples that match a pattern, a page at a time and each once. Most belong to one document, and come collection by
 * collection in order of `_id`. Those that several documents may state, such as the label of a value's node, come last.
 */

export type Pattern = [subject?: TermText, predicate?: TermText, object?: TermText];

export interface Page {
  triples: Triple[];
  next?: Cursor;
}

/** A search that finds little gives a short page after this long, and the next page goes on from there. */
const SEARCH_MS = 2000;

const known = new WeakMap<BoundClass, ClassSources>();

export class Matches {
  private readonly describer: Describer;
  private readonly started = performance.now();
  private terms: (Bound | undefined)[] = [];
  private indexed = new Map<string, Set<string>>();
  /** Where the pattern has an embedded node: the IRI of its document. */
  private readonly holder?: string;

  constructor(
    private readonly dataset: Dataset,
    private readonly pattern: Pattern,
    /** Also give what is said of the embedded nodes that a match leads to. */
    private readonly followsBlanks = false,
  ) {
    this.describer = Describer.of(dataset);
    this.holder = [pattern[0], pattern[2]].map((term) => term && this.describer.holderOf(term)).find(Boolean);
  }

  async page(from: Cursor, size: number): Promise<Page> {
    const { collections } = this.dataset;
    this.terms = await Promise.all(
      this.pattern.map((text, index) => (text === undefined || index === 1 ? undefined : this.bind(text))),
    );
    this.indexed = await this.dataset.indexes();
    const triples: Triple[] = [];
    for (let { part, id, skip = 0 } = from; part < collections.length; part++, id = undefined, skip = 0) {
      const filter = this.filterFor(collections[part]);
      if (!filter) continue;
      const firstBatch = this.pattern.some(Boolean) ? size + 1 : Math.ceil(size / 4) + 1;
      for await (const documents of this.dataset.scan(collections[part], filter, id, firstBatch)) {
        for (const document of documents) {
          const own = fieldOf(document.bytes, '_id')!;
          const skipped = id && sameValue(own, id) ? skip : 0;
          if (performance.now() - this.started > SEARCH_MS && document !== documents[0])
            return { triples, next: { part, id: own } };
          const matches = (await this.ownMatches(document)).slice(skipped);
          const room = size - triples.length;
          for (const triple of matches.slice(0, room)) triples.push(triple);
          if (matches.length > room) return { triples, next: { part, id: own, skip: skipped + room } };
        }
      }
    }
    const shared = await this.sharedPage(from, size - triples.length);
    return { triples: [...triples, ...shared.triples], next: shared.next };
  }

  /** The part after the last collection. Its cursor is the hash of the last triple given. */
  private async sharedPage(from: Cursor, room: number): Promise<Page> {
    const part = this.dataset.collections.length;
    const after = from.part === part && from.id?.type === T.string ? stringAt(from.id.bytes) : '';
    const found = await this.sharedMatches(after, room + 1);
    const given = found.slice(0, room);
    return {
      triples: await this.withoutRestated(given.map(([, triple]) => triple)),
      next: found.length > room ? { part, id: stringValue(given.at(-1)?.[0] ?? after) } : undefined,
    };
  }

  /** A rough count for a pattern with several pages. It rests on nothing that is hidden. */
  async estimate(size: number): Promise<number> {
    const [subject, predicate, object] = this.pattern;
    if (subject !== undefined || (object !== undefined && predicate !== RDF_TYPE)) return 2 * size;
    const roots = this.dataset.classes.filter(
      (bound) => this.dataset.plan.rootOf(bound) === bound && this.filterFor(bound.collection),
    );
    // A count under a filter is not cheap, and the collection's own would tell of hidden documents.
    const sizes = await Promise.all(
      roots.map((bound) => (bound.filters?.length ? 10 * size : this.dataset.size(bound))),
    );
    const total = sizes.reduce(
      (sum, count, index) => sum + count * (predicate ? 1 : Math.max(4, roots[index].shape.declared.length)),
      0,
    );
    return Math.max(total, size + 1);
  }

  private async bind(text: TermText): Promise<Bound> {
    const literal = literalParts(text);
    // The IRI of a joined document need not hold the key that references have.
    const isJoined = !literal && this.dataset.plan.joins.some(({ isKeyHidden }) => isKeyHidden);
    return { text, literal, documents: isJoined ? await this.dataset.named([text]) : [] };
  }

  private sourcesOf(bound: BoundClass): ClassSources {
    return known.get(bound) ?? known.set(bound, new ClassSources(this.dataset, bound)).get(bound)!;
  }

  private conditionOf({ collection }: BoundClass, source: Source): Condition {
    const [subject, , object] = this.terms;
    const { path = [], arrays = [] } = source.place ?? {};
    // To look for arrays that the model does not declare would keep the server from using an index.
    const nested = this.indexed.get(collection)?.has(path.join('.'))
      ? []
      : arrays.map((own) => at(own, { $elemMatch: { $type: 'array' } }));
    const widened = (condition: Condition): Condition => condition && anyOf([condition, ...nested]);
    const predicate = this.pattern[1] === undefined ? ANY : widened(source.predicate(this.pattern[1]));
    const named = predicate && (subject ? source.subject(subject) : ANY);
    return (
      named && allOf(predicate, source.shared ? widened(named) : named, object ? widened(source.object(object)) : ANY)
    );
  }

  private filterFor(collection: string): Condition {
    const { dataset, holder } = this;
    const selects = (bound: BoundClass): Condition =>
      holder === undefined
        ? anyOf(
            this.sourcesOf(bound).sources.map((source) =>
              source.isAlwaysShared ? undefined : this.conditionOf(bound, source),
            ),
          )
        : dataset.naming(bound, holder);
    return anyOf(dataset.plan.classesOf(collection).map((bound) => allOf(selects(bound), ofClass(bound))));
  }

  private isMatch(triple: Triple): boolean {
    return this.pattern.every((term, index) => term === undefined || term === triple[index]);
  }

  /** A document's triples, and a test of whether one is its alone. */
  private async describe(document: Published): Promise<[Triple[], (triple: Triple) => boolean]> {
    const { describer, dataset } = this;
    const nodes = document.writers.map((bound) => dataset.nodeOf(bound, document.bytes));
    const templates = document.writers.flatMap((bound) => this.sourcesOf(bound).ownTemplates);
    const isBlank = (term: string): boolean => describer.holderOf(term) !== undefined;
    const isLocal = (term: string): boolean =>
      nodes.includes(term) || isBlank(term) || templates.some((template) => template.matches(term));
    const isOwn = ([subject, predicate, object]: Triple): boolean =>
      isLocal(subject) || isBlank(object) || (isLocal(object) && this.isReversed(document, predicate));
    return [(await describer.triples(document)) ?? [], isOwn];
  }

  private isReversed({ writers }: Published, predicate: string): boolean {
    return writers.some(({ shape }) =>
      withInner(shape.declared).some(
        ({ isReverse, predicates }) => isReverse && predicates.some(({ iri }) => iri === predicate),
      ),
    );
  }

  private async ownMatches(document: Published): Promise<Triple[]> {
    const [all, isOwn] = await this.describe(document);
    const matches = await this.withoutRestated(
      all.filter((triple) => this.isMatch(triple) && isOwn(triple)),
      document,
    );
    if (!this.followsBlanks) return matches;
    for (const [, , object] of matches)
      if (this.describer.holderOf(object)) matches.push(...all.filter(([subject]) => subject === object));
    return distinct(matches);
  }

  /** A triple that several documents state belongs to the first that its subject names. `stater` is the one at hand. */
  private async withoutRestated(triples: Triple[], stater?: Published): Promise<Triple[]> {
    const { dataset, describer } = this;
    const nodes = stater?.writers.map((bound) => dataset.nodeOf(bound, stater.bytes)) ?? [];
    const mayBeElsewhere = (subject: string): boolean =>
      nodes.includes(subject)
        ? dataset.plan.classesOfIri(subject).some(({ collection }) => collection !== stater!.collection)
        : !describer.holderOf(subject) &&
          !stater?.writers.some((bound) => this.sourcesOf(bound).ownTemplates.some((own) => own.matches(subject)));
    const subjects = [...new Set(triples.map(([subject]) => subject))].filter(mayBeElsewhere);
    const stated = new Set<string>();
    for (const owner of subjects.length > 0 ? await dataset.named(subjects) : []) {
      const own = owner.writers
        .map((bound) => dataset.nodeOf(bound, owner.bytes))
        .filter((node) => !nodes.includes(node) || owner.collection < stater!.collection);
      for (const triple of own.length > 0 ? ((await describer.triples(owner)) ?? []) : [])
        if (own.includes(triple[0])) stated.add(triple.join(' '));
    }
    return stated.size === 0 ? triples : triples.filter((triple) => !stated.has(triple.join(' ')));
  }

  /** The first `count` after a hash, in order of their hashes, each with its own. */
  private async sharedMatches(after: string, count: number): Promise<[string, Triple][]> {
    let best = new Map<string, Triple>();
    const first = (): [string, Triple][] => [...best].sort(([a], [b]) => compareText(a, b)).slice(0, count);
    for (const bound of this.holder === undefined ? this.dataset.classes : []) {
      const shared = this.sourcesOf(bound).sources.flatMap((source) =>
        source.shared ? [{ ...source.shared, condition: this.conditionOf(bound, source) }] : [],
      );
      for await (const documents of representatives(this.dataset, bound, shared)) {
        if (performance.now() - this.started > QUERY_TIME_MS) throw tooSlow();
        for (const document of documents) {
          const [triples, isOwn] = await this.describe(document);
          for (const triple of triples.filter((own) => this.isMatch(own) && !isOwn(own))) {
            const hash = hexOf(hashText(triple.join(' ')), 0, 4);
            if (hash > after) best.set(hash, triple);
          }
        }
        best = new Map(first());
      }
    }
    return first();
  }
}
