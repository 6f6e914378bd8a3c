import type { Document } from 'mongodb';
import { getOrAdd, pushTo } from '../../base/collections.js';
import { hashText, hexOf } from '../../base/hash.js';
import { compareText } from '../../base/order.js';
import { stringAt, T } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { stringValue } from '../../bson/write.js';
import { idIn } from '../../load/ids.js';
import type { Published } from '../../mapping/published/shown.js';
import { Ownership } from '../../mapping/rules/ownership.js';
import { rulesOf, type TripleRule } from '../../mapping/rules/triple-rules.js';
import { allOf, anyOf, ofClass, type Condition } from '../../mapping/search/conditions.js';
import type { Sought } from '../../mapping/search/field-search.js';
import { namedBy } from '../../mapping/search/naming.js';
import { Narrower } from '../../mapping/search/narrow.js';
import type { BoundClass } from '../../mapping/shape.js';
import { QUERY_TIME_MS } from '../../mongo/read/live-source.js';
import { distinct, literalParts, type TermText, type Triple } from '../../rdf/triples.js';
import { RDF_TYPE } from '../../rdf/vocabulary.js';
import type { Cursor } from '../data/cursor.js';
import type { Dataset } from '../data/dataset.js';
import { Describer } from '../data/describer.js';
import { Room, sizeOf } from '../data/page-size.js';
import { pageFrom, SEARCH_MS, walk, type Page, type Walked } from '../data/walk.js';
import { tooSlow } from '../http/problem.js';
import { representatives } from './representatives.js';

/*
 * The triples that match a pattern, a page at a time and each once. Most belong to one document, and come collection by
 * collection in order of `_id`. Those that several documents may state, such as the label of a value's node, come last.
 */

export type Pattern = [subject?: TermText, predicate?: TermText, object?: TermText];

/** Cuts down the filter that a collection is searched with, to find only some of the matches but quickly. */
type Restrict = (collection: string, filter: Document) => Condition;

const UNRESTRICTED: Restrict = (_, filter) => filter;

export class Matches {
  private readonly describer: Describer;
  private readonly started = performance.now();
  private terms: (Sought | undefined)[] = [];
  private readonly ownerships = new Map<string, Ownership>();
  private readonly firstStaters = new WeakMap<Published[], Promise<Map<string, string>>>();
  private indexed = new Map<string, Set<string>>();
  /** Where the pattern has an embedded node: the IRI of its document. */
  private readonly holder?: string;

  constructor(
    private readonly dataset: Dataset,
    private readonly pattern: Pattern,
    /** Also give what is said of the embedded nodes that a match leads to. */
    private readonly followsBlanks = false,
    /** The pairs of positions that have the same variable, and so must have the same term. */
    private readonly alike: readonly [number, number][] = [],
  ) {
    this.describer = Describer.of(dataset);
    this.holder = [pattern[0], pattern[2]].map((term) => term && this.describer.holderOf(term)).find(Boolean);
  }

  async page(from: Cursor, size: number, restrict = UNRESTRICTED): Promise<Page<Triple>> {
    const { dataset } = this;
    this.terms = await Promise.all(
      this.pattern.map((text, index) => (text === undefined || index === 1 ? undefined : this.bind(text))),
    );
    this.indexed = await dataset.indexes();
    const room = new Room(size, sizeOf);
    const own = (): Promise<Walked<Triple>> =>
      walk(dataset, from, room, {
        collections: dataset.collections,
        filterFor: (collection) => this.filterFor(collection, restrict),
        itemsOf: (document, batch) => this.ownMatches(document, batch),
        firstBatch: this.pattern.some(Boolean) ? size + 1 : Math.ceil(size / 4) + 1,
        deadline: this.started + SEARCH_MS,
      });
    const shared = (): Promise<Walked<Triple>> => this.walkShared(from, room, restrict);
    const [near, far] = from.isBackward ? [shared, own] : [own, shared];
    const first = await near();
    if (first.stop) return pageFrom(from, first);
    const { items, stop } = await far();
    return pageFrom(from, { items: [...first.items, ...items], stop });
  }

  /** The part after the last collection. Its cursor is the hash of the triple that lies just before it. */
  private async walkShared(from: Cursor, room: Room<Triple>, restrict: Restrict): Promise<Walked<Triple>> {
    const part = this.dataset.collections.length;
    if (from.isBackward && from.part < part) return { items: [] };
    const start = from.part === part && from.id?.type === T.string ? stringAt(from.id.bytes) : '';
    const found = await this.sharedMatches(start, from.isBackward === true, room, restrict);
    const given = room.take(found.map(([, triple]) => triple));
    const [before = start] = found[from.isBackward ? given.length : given.length - 1] ?? [];
    return {
      items: await this.withoutRestated(given),
      stop: found.length > given.length ? { part, id: stringValue(before) } : undefined,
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

  private async bind(text: TermText): Promise<Sought> {
    const literal = literalParts(text);
    // The IRI of a joined document need not hold the key that references have.
    const isJoined = !literal && this.dataset.plan.joins.some(({ isKeyHidden }) => isKeyHidden);
    return { text, literal, documents: isJoined ? await this.dataset.named([text]) : [] };
  }

  private conditionOf(bound: BoundClass, rule: TripleRule): Condition {
    const [subject, , object] = this.terms;
    const narrower = new Narrower(this.dataset.plan, bound, this.indexed.get(bound.collection));
    return narrower.pattern(rule, subject, this.pattern[1], object);
  }

  private ownershipOf({ writers }: Published): Ownership {
    const key = writers.map(({ collection, definition }) => definition?.name ?? collection).join('\0');
    return getOrAdd(this.ownerships, key, () => new Ownership(this.dataset.plan, writers));
  }

  private filterFor(collection: string, restrict = UNRESTRICTED): Condition {
    const { dataset, holder } = this;
    const selects = (bound: BoundClass): Condition => {
      if (holder !== undefined) return namedBy(bound, holder, dataset.plan.settings.genid);
      const rules = rulesOf(dataset.plan, bound).rules.filter(({ shared }) => !shared?.isValueNode);
      const conditions = rules.map((rule) => this.conditionOf(bound, rule));
      return anyOf(conditions.map((condition) => condition && restrict(collection, condition)));
    };
    return anyOf(dataset.plan.classesOf(collection).map((bound) => allOf(selects(bound), ofClass(bound))));
  }

  private isMatch(triple: Triple): boolean {
    return (
      this.pattern.every((term, index) => term === undefined || term === triple[index]) &&
      this.alike.every(([a, b]) => triple[a] === triple[b])
    );
  }

  /** A document's triples, and a test of whether one is its alone. */
  private async describe(document: Published): Promise<[Triple[], (triple: Triple) => boolean]> {
    const { describer, dataset } = this;
    const nodes = document.writers.map((bound) => dataset.nodeOf(bound, document.bytes));
    const ownership = this.ownershipOf(document);
    const isBlank = (term: string): boolean => describer.holderOf(term) !== undefined;
    return [(await describer.triples(document)) ?? [], (triple) => ownership.isOwn(triple, nodes, isBlank)];
  }

  private async ownMatches(document: Published, batch: Published[]): Promise<Triple[]> {
    const [all, isOwn] = await this.describe(document);
    const own = all.filter((triple) => this.isMatch(triple) && isOwn(triple));
    const firstStaters =
      own.length > 0 ? await getOrAdd(this.firstStaters, batch, () => this.firstStatersOf(batch)) : undefined;
    const id = sortKey(idIn(document.bytes));
    const matches = await this.withoutRestated(
      own.filter((triple) => (firstStaters?.get(triple.join(' ')) ?? id) >= id),
      document,
    );
    if (!this.followsBlanks) return matches;
    for (const [, , object] of matches)
      if (this.describer.holderOf(object)) matches.push(...all.filter(([subject]) => subject === object));
    return distinct(matches);
  }

  /** Where a document of a batch shares its IRI with others of its collection: the least `_id` that states each match. */
  private async firstStatersOf(batch: Published[]): Promise<Map<string, string>> {
    const { dataset } = this;
    const nodesOf = ({ writers, bytes }: Published): string[] =>
      writers.flatMap((bound) => (bound.definition?.mayRepeat && dataset.nodeOf(bound, bytes)) || []);
    const nodes = [...new Set(batch.flatMap(nodesOf))];
    const byNode = new Map<string, Published[]>();
    for (const document of await dataset.named(nodes, undefined, [batch[0].collection]))
      for (const node of new Set(nodesOf(document))) pushTo(byNode, node, document);
    const first = new Map<string, string>();
    for (const document of new Set([...byNode.values()].filter(({ length }) => length > 1).flat())) {
      const [triples, isOwn] = await this.describe(document);
      const id = sortKey(idIn(document.bytes));
      for (const key of triples
        .filter((triple) => this.isMatch(triple) && isOwn(triple))
        .map((triple) => triple.join(' ')))
        if (id <= (first.get(key) ?? id)) first.set(key, id);
    }
    return first;
  }

  /** Drops the triples that another document gives instead: the first one whose IRI is the subject. `stater` states them all. */
  private async withoutRestated(triples: Triple[], stater?: Published): Promise<Triple[]> {
    const { dataset, describer } = this;
    const nodes = stater?.writers.map((bound) => dataset.nodeOf(bound, stater.bytes)) ?? [];
    const mayBeElsewhere = (subject: string): boolean => {
      if (stater && nodes.includes(subject))
        return dataset.plan.classesOfIri(subject).some(({ collection }) => collection !== stater.collection);
      return !describer.holderOf(subject) && !(stater && this.ownershipOf(stater).isInnerNode(subject));
    };
    const subjects = [...new Set(triples.map(([subject]) => subject))].filter(mayBeElsewhere);
    const stated = new Set<string>();
    for (const owner of subjects.length > 0 ? await dataset.named(subjects) : []) {
      const comesFirst = !stater || owner.collection < stater.collection;
      const named = owner.writers
        .map((bound) => dataset.nodeOf(bound, owner.bytes))
        .filter((node) => comesFirst || !nodes.includes(node));
      for (const triple of named.length > 0 ? ((await describer.triples(owner)) ?? []) : [])
        if (named.includes(triple[0])) stated.add(triple.join(' '));
    }
    return stated.size === 0 ? triples : triples.filter((triple) => !stated.has(triple.join(' ')));
  }

  /** The shared triples on one side of a hash, nearest first and with their hashes: those that fit, and one more. */
  private async sharedMatches(
    start: string,
    isBackward: boolean,
    room: Room<Triple>,
    restrict: Restrict,
  ): Promise<[string, Triple][]> {
    let best = new Map<string, Triple>();
    const first = (): [string, Triple][] => {
      const sorted = [...best].sort(([a], [b]) => (isBackward ? compareText(b, a) : compareText(a, b)));
      return sorted.slice(0, room.countFitting(sorted.map(([, triple]) => triple)) + 1);
    };
    for (const bound of this.holder === undefined ? this.dataset.classes : []) {
      const shared = rulesOf(this.dataset.plan, bound).rules.flatMap((rule) => {
        const condition = rule.shared && this.conditionOf(bound, rule);
        return rule.shared ? [{ ...rule.shared, condition: condition && restrict(bound.collection, condition) }] : [];
      });
      for await (const documents of representatives(this.dataset, bound, shared)) {
        if (performance.now() - this.started > QUERY_TIME_MS) throw tooSlow();
        for (const document of documents) {
          const [triples, isOwn] = await this.describe(document);
          for (const triple of triples.filter((each) => this.isMatch(each) && !isOwn(each))) {
            const hash = hexOf(hashText(triple.join(' ')), 0, 4);
            if (isBackward ? hash <= start : hash > start) best.set(hash, triple);
          }
        }
        best = new Map(first());
      }
    }
    return first();
  }
}
