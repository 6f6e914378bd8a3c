import { pushTo, toArray } from '../../base/collections.js';
import { toValue } from '../../bson/literal.js';
import { dotted } from '../../bson/paths.js';
import { elementsOf, stringAt, T } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import {
  fingerprintOf,
  givesTriples,
  holdsDefault,
  isContainer,
  jsonOf,
  nameIn,
  partAt,
  privateParts,
  triplesOf,
  type Part,
} from '../published/part.js';
import { isPublishedWhole } from '../published/shown.js';
import { spreadAt } from '../rules/evaluate.js';
import type { Filter } from '../rules/filter.js';
import { keyOf, matchItems } from './match-items.js';
import { mergeValues } from './merge.js';
import { Conflict, kept, type Outcome } from './outcome.js';
import { withStoredLanguages, withStoredNumbers } from './spelling.js';

type Mode = 'merge' | 'mirror';

/** What an update has to say besides its result. */
export interface Note {
  kind: 'private-removed' | 'guessed' | 'in-doubt' | 'unstored';
  path: string;
  count: number;
}

export interface Rewriting {
  /** Plain JSON states nulls, empty arrays and every order, but none of the fields that `load` sets itself. */
  form: 'rdf' | 'json';
  /** `merge` leaves the published fields that the input does not state, and `mirror` removes them. */
  mode: Mode;
  /** The stored paths whose triples are those of the input, although a load of them would store something else. */
  unchanged?: readonly (readonly string[])[];
  /** The filters of the classes that the input gives the document. */
  statedFilters: readonly Filter[];
  /** Under an inferred model, the keys that follow the direct mapping were added by hand, and a mirror leaves them. */
  isInferred: boolean;
  mayGuess: boolean;
  /** A field that holds its default goes too if the input lacks it, as when a patch removes it. */
  removesDefaults?: boolean;
}

/** Puts what an input states over a stored document, part by part. */
export class Rewriter {
  readonly notes: Note[] = [];
  private readonly unchanged: Set<Part | undefined>;
  private readonly isJson: boolean;
  /** How many arrays lie around the part at hand. */
  private depth = 0;

  constructor(
    private readonly stored: Part,
    private readonly input: Part,
    private readonly rewriting: Rewriting,
  ) {
    this.isJson = rewriting.form === 'json';
    const paths = [['_id'], ...(rewriting.unchanged ?? [])];
    this.unchanged = new Set(paths.flatMap((path) => [partAt(stored, path), partAt(input, path)]));
  }

  rewrite(): Outcome {
    return this.object(this.stored, this.input, this.rewriting.mode, this.rewriting.statedFilters);
  }

  /** Text that is equal for parts that publish the same. */
  private readonly textOf = (part: Part): string =>
    this.isJson ? fingerprintOf(toValue(jsonOf(part, true) ?? null)) : triplesOf(part);

  /** Whether an input of this form could have stated a part. */
  private isVisible(part: Part): boolean {
    return this.isJson ? jsonOf(part) !== undefined : givesTriples(part);
  }

  /** `filters` are those that the result must match. A stored value that already matches one of them stays. */
  private object(old: Part | undefined, stated: Part, mode: Mode, filters: readonly Filter[]): Outcome {
    // A key may be repeated, so each occurrence is matched in turn.
    const byName = new Map<string, Part[]>();
    for (const part of stated.parts) pushTo(byName, nameIn(stated, part), part);
    const added = new Set(stated.parts.filter((part) => !this.unchanged.has(part) && !part.isSkipped));
    const outcomeOf = (part: Part): Outcome | undefined => {
      const given = byName.get(nameIn(stated, part))?.shift();
      if (given) added.delete(given);
      if (this.unchanged.has(part) || (matchesOneOf(part, filters) && given?.role !== 'value')) return kept(part);
      if (given?.isSkipped) return kept(part);
      if (given) return this.value(part, given, mode, filters);
      // Untagged text must not keep the language that its object named.
      const text = part.tags === undefined ? undefined : partAt(stated, [part.tags]);
      if (text && givesTriples(text) && !this.isJson && !this.unchanged.has(text)) return undefined;
      return this.unstated(part, mode, filters);
    };
    const inner = (old?.parts ?? []).flatMap((part) => named(outcomeOf(part), part));
    for (const part of added) inner.push(...named(this.value(undefined, part, mode, filters), part));
    return { old, stated, inner, isArray: old?.value.type === T.array };
  }

  /** The outcome where the input has a value. */
  private value(old: Part | undefined, stated: Part, mode: Mode, filters: readonly Filter[]): Outcome {
    // An object that only leads to published values, or to those that `load` sets, leaves the stored one's other keys.
    const [holder, given] = [old, stated].map((part) => part && opened(part));
    if (
      old?.value.type === T.array &&
      stated.role === 'holder' &&
      !stated.parts.every(({ value }) => /^\d+$/.test(value.key))
    )
      return this.throughArray(old, stated);
    if (given?.role === 'holder' && stated.value.type === T.document && (holder || !old || !isOutOfReach(old)))
      return this.object(holder, given, mode, filters);
    if (stated.role === 'private' || stated.role === 'helper') return helper(old, stated);
    if (old && isOutOfReach(old)) return this.overPrivate(old, stated);
    if (mode === 'merge' && old?.field && (old.field.holdsAliases || isPublishedWhole(old.field)))
      return { old, stated, value: mergeValues(old.value, stated.value, old.field) };
    if (stated.role === 'array' || old?.role === 'array') return this.array(old, stated);
    return isContainer(stated) ? this.embedded(old, stated, mode) : this.plain(old, stated);
  }

  /** A `@path` that leads through a stored array cannot say which item a value belongs to, so nothing is stored. */
  private throughArray(old: Part, stated: Part): Outcome {
    const note = (part: Part): void => {
      if (this.unchanged.has(part)) return;
      if (part.role === 'holder') return part.parts.forEach(note);
      const held = new Set(
        spreadAt(toValue({ at: old.value }).bytes, [
          'at',
          ...part.path.split('.').slice(old.path.split('.').length),
        ])?.map(sortKey),
      );
      const count = (part.role === 'array' ? part.parts : [part]).filter(
        ({ value }) => !held.has(sortKey(value)),
      ).length;
      if (count > 0 || this.isJson) this.notes.push({ kind: 'unstored', path: part.path, count });
    };
    stated.parts.forEach(note);
    return kept(old);
  }

  /** An embedded object is the same as before, unless both have keys and those differ. */
  private embedded(old: Part | undefined, stated: Part, mode: Mode): Outcome {
    const [before, after] = [old, stated].map((part) => part && keyOf(part, this.textOf));
    // RDF does not hold the keys of an index map, so its entries cannot be told apart.
    const isIndexed = stated.role === 'map' && stated.field?.map === 'index' && !this.isJson;
    const isSame = old && isContainer(old) && !isIndexed && (before ?? after) === (after ?? before);
    if (old && isIndexed && indexedTriples(old) === indexedTriples(stated)) return kept(old);
    if (old && !isSame) {
      this.countRemoved(old);
      this.takeWhole(stated);
    }
    const isWhole = isOneTerm(stated) || (old && isOneTerm(old));
    return this.object(isSame ? old : undefined, stated, isWhole ? 'mirror' : mode, stated.rule?.filters ?? []);
  }

  /** An object that replaces another needs all its stated values, even those that the other had too. */
  private takeWhole(stated: Part): void {
    this.unchanged.delete(stated);
    for (const part of stated.parts) this.takeWhole(part);
  }

  /** A private value can be stated only as what it is. Then it is the input that publishes it, and not the update. */
  private overPrivate(old: Part, stated: Part): Outcome {
    if (old.role === 'private' && sortKey(old.value) === sortKey(stated.value))
      return this.value(undefined, stated, 'mirror', []);
    throw new Conflict(
      'the stored document has a private value here, which this change would overwrite. Remove it in the database first.',
    ).within(old.path);
  }

  private plain(old: Part | undefined, stated: Part): Outcome {
    if (!old) return { stated, value: stated.value };
    const isComparable = !isContainer(old) && this.isVisible(old) && this.isVisible(stated);
    if (isComparable && this.textOf(old) === this.textOf(stated)) return { old, stated, value: old.value };
    this.countRemoved(old);
    if (old.role !== 'value') return { old, stated, value: stated.value };
    return {
      old,
      stated,
      value: (this.isJson ? withStoredNumbers : withStoredLanguages)(old.value, stated.value, old.field),
    };
  }

  /** The outcome where the input has no value. Returns undefined if nothing is left. */
  private unstated(old: Part, mode: Mode, filters: readonly Filter[]): Outcome | undefined {
    if (this.unchanged.has(old) || mode === 'merge') return kept(old);
    if (holdsDefault(old) && !this.rewriting.removesDefaults) return kept(old);
    if (old.role === 'helper') {
      const isNeeded = this.isJson || old.tags !== undefined || matchesOneOf(old, filters);
      return isNeeded ? kept(old) : undefined;
    }
    if (old.role !== 'holder' && !this.isVisible(old)) return kept(old);
    if (old.role === 'node') return void this.countRemoved(old);
    if (!isContainer(old)) {
      if (this.rewriting.isInferred && !this.isJson && old.field?.traits.keepsBytes) return kept(old);
      return old.rest && { value: old.rest };
    }
    const isArray = old.value.type === T.array;
    const inner = old.parts.flatMap((part) => {
      if (old.role === 'array' && part.role === 'blank') return [];
      // The other items of an array that a `@path` reaches into must keep their places.
      const filler = isArray && old.role === 'holder' ? { value: toValue(null) } : undefined;
      return named(this.unstated(part, mode, filters) ?? filler, part);
    });
    return inner.length > 0 ? { old, inner, isArray } : undefined;
  }

  /** The stated items replace the published ones. A single value on either side counts as one item. */
  private array(old: Part | undefined, stated: Part): Outcome {
    const itemsOf = (part: Part | undefined): Part[] => (part?.role === 'array' ? part.parts : toArray(part));
    const all = itemsOf(old);
    const olds = all.filter((item) => this.isVisible(item));
    const news = stated.role === 'blank' ? [] : itemsOf(stated);
    const partners = this.match(olds, news, stated);
    const isSame = old?.role === 'array' && stated.role !== 'blank' && this.hasSameItems(olds, news, partners, stated);
    if (this.isJson) pairByPlace(olds, news, partners);
    this.depth++;
    const outcomes = news.map((item) => this.value(partners.get(item), item, 'mirror', []));
    this.depth--;
    const byOld = new Map(news.map((item, index) => [partners.get(item), outcomes[index]]));
    const asArray: Part = { role: 'array', value: stated.value, path: stated.path, parts: news };
    if (isSame) return { old, stated: asArray, isArray: true, inner: all.map((item) => byOld.get(item) ?? kept(item)) };

    for (const item of olds) if (!byOld.has(item)) this.countRemoved(item);
    // A link to a hidden document is stored once, even if the input states it too.
    const links = new Set(news.map(({ terms }) => terms));
    const stays = ({ role, terms }: Part): boolean =>
      role === 'hidden' && (terms === undefined || (old?.role === 'array' && !links.has(terms)));
    const inner = withItemsInPlace(outcomes, all, stays);
    if (stated.role === 'array' || inner.length > news.length) return { old, stated: asArray, isArray: true, inner };
    return inner[0] ?? { stated, value: stated.value };
  }

  private match(olds: Part[], news: Part[], { path, isOrdered = false }: Part): Map<Part, Part> {
    const { mayGuess, mode } = this.rewriting;
    const matching = { textOf: this.textOf, isOrdered: isOrdered || this.isJson, mayGuess };
    const { partners, guessed, isInDoubt } = matchItems(olds, news, matching);
    if (guessed > 0) this.notes.push({ kind: 'guessed', path, count: guessed });
    if (!isInDoubt) return partners;
    if (!mayGuess || mode !== 'merge')
      throw new Conflict(
        "some of its stored items have private fields, and nothing says whether they were edited or replaced. Give the field a '@key' that says which item is which.",
      ).within(path);
    this.notes.push({ kind: 'in-doubt', path, count: 1 });
    return partners;
  }

  /** Whether the input has just the stored items, so that their order, their repeats and what lies between them stay. */
  private hasSameItems(olds: Part[], news: Part[], partners: Map<Part, Part>, { isOrdered }: Part): boolean {
    if (partners.size < news.length) return false;
    // A merge of the same items into a set that differs in its triples has stated them as a list, to give their order.
    if (isOrdered || this.isJson || (this.rewriting.mode === 'merge' && this.depth === 0))
      return olds.length === news.length && news.every((item, index) => partners.get(item) === olds[index]);
    const taken = new Set(partners.values());
    const terms = new Set(news.filter(({ role }) => role === 'value').map(this.textOf));
    return olds.every((item) => taken.has(item) || (item.role === 'value' && terms.has(this.textOf(item))));
  }

  private countRemoved(old: Part): void {
    if (isContainer(old))
      for (const { path } of privateParts(old)) this.notes.push({ kind: 'private-removed', path, count: 1 });
  }
}

/** Whether the input would write over a value that no field of the stored document publishes. */
function isOutOfReach({ role, value, terms }: Part): boolean {
  return (role === 'private' && value.type !== T.null) || (role === 'hidden' && terms === undefined);
}

/** An object with its entries, even if all of them are private. Returns undefined for what a path cannot lead into. */
function opened(part: Part): Part | undefined {
  const { role, value, path } = part;
  if (isContainer(part)) return part;
  if (role !== 'private' || (value.type !== T.document && value.type !== T.array)) return undefined;
  const parts = elementsOf(value.bytes).map((inner): Part => ({
    role,
    value: inner,
    path: dotted(path, inner.key),
    parts: [],
  }));
  return { ...part, role: 'holder', parts };
}

function named(outcome: Outcome | undefined, { value }: Part): Outcome[] {
  return outcome ? [{ ...outcome, named: value }] : [];
}

/** Whether a part is an equality of one of some filters. A class has copies of the filters that it inherits. */
function matchesOneOf({ filter }: Part, filters: readonly Filter[]): boolean {
  return filter !== undefined && filters.some(({ place }) => place === filter.place);
}

/** A field that `load` sets itself keeps its stored spelling, if that means the same. */
function helper(old: Part | undefined, stated: Part): Outcome {
  const nameOf = ({ value }: Part): string =>
    stated.tags !== undefined && value.type === T.string ? stringAt(value.bytes).toLowerCase() : sortKey(value);
  return { value: old && nameOf(old) === nameOf(stated) ? old.value : stated.value };
}

/** The values of an index map as one set. */
function indexedTriples({ parts }: Part): string {
  const items = parts.flatMap((entry) => (entry.role === 'array' ? entry.parts : [entry]));
  return JSON.stringify(items.filter(givesTriples).map(triplesOf).sort());
}

/** JSON does not keep the types of numbers, so an item takes them from the one in its place, if that has nothing private. */
function pairByPlace(olds: Part[], news: Part[], partners: Map<Part, Part>): void {
  const taken = new Set(partners.values());
  news.forEach((item, index) => {
    const old = olds.at(index);
    if (old && !partners.has(item) && !taken.has(old) && privateParts(old).length === 0) partners.set(item, old);
  });
}

/** Whether an object gives one literal or one list, of which a merge cannot keep a part. */
function isOneTerm({ field, parts }: Part): boolean {
  const isWrapper = parts.some((part) => part.field?.role === 'keyword' && part.field.keyword !== '@context');
  return isWrapper || field?.coercion === '@json' || field?.definition?.type === 'GeoJSON';
}

/** Puts the stored items that stay among the new ones, each as near to its old place as can be. */
function withItemsInPlace(outcomes: Outcome[], stored: Part[], stays: (item: Part) => boolean): Outcome[] {
  const all: Outcome[] = [];
  let next = 0;
  stored.forEach((item, index) => {
    if (!stays(item)) return;
    while (all.length < index && next < outcomes.length) all.push(outcomes[next++]);
    all.push(kept(item));
  });
  return all.concat(outcomes.slice(next));
}
