import { pushTo } from '../../base/collections.js';
import { isNumberType } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { givesTriples, isContainer, partAt, privateParts, type Part } from '../published/part.js';
import { givesIris } from '../rules/definition.js';

/* Which item of a stated array is which item of the stored one. */

export interface Matching {
  /** Text that is equal for parts that publish the same. */
  textOf(part: Part): string;
  /** Whether the stated order means something, as it does in a list or in JSON. */
  isOrdered: boolean;
  mayGuess: boolean;
}

export interface Matched {
  /** The stored item for each stated one that has a partner. */
  partners: Map<Part, Part>;
  /** How many pairs were guessed, and decide who gets private fields. */
  guessed: number;
  /** Whether some stored item with private fields was either edited or replaced, and nobody can tell which. */
  isInDoubt: boolean;
}

/** The key of a node: its `@key`, else its IRI, else its `_id` if that is published. Undefined if it lacks a part of it. */
export function keyOf(node: Part, textOf: Matching['textOf']): string | undefined {
  if (node.role !== 'node' || !node.field) return undefined;
  const textAt = (path: readonly string[]): string | undefined => {
    const part = partAt(node, path);
    if (!part || !givesTriples(part)) return undefined;
    return isNumberType(part.value.type) ? sortKey(part.value) : textOf(part);
  };
  const whole = (paths: readonly (readonly string[])[]): string | undefined => {
    const texts = paths.map(textAt);
    return texts.length > 0 && !texts.includes(undefined) ? JSON.stringify([paths, texts]) : undefined;
  };
  const { itemKey } = node.field.definition ?? {};
  if (itemKey) return itemKey === '#' ? undefined : whole(itemKey);
  const { keys = [] } = node.rule?.template ?? {};
  const ofIri = keys.some(({ op }) => op === 'position' || op === 'computed')
    ? []
    : keys.filter(({ up }) => up === 0).map(({ path }) => path);
  return whole([[node.field.inner().idField?.key ?? '@id']]) ?? node.iri ?? whole(ofIri) ?? whole([['_id']]);
}

/** `stored` and `stated` are the published items. */
export function matchItems(stored: Part[], stated: Part[], matching: Matching): Matched {
  const { textOf, isOrdered, mayGuess } = matching;
  const matched: Matched = { partners: new Map(), guessed: 0, isInDoubt: false };
  const isByPosition = stored[0]?.field?.definition?.itemKey === '#';
  const keys = new Map<Part, string | undefined>();
  for (const side of [stored, stated])
    side.forEach((item, index) => keys.set(item, isByPosition ? String(index) : keyOf(item, textOf)));
  // An item with a key is known by that alone, and any other by all that it publishes.
  const nameOf = (item: Part): string => (keys.get(item) === undefined ? `=${textOf(item)}` : `#${keys.get(item)}`);
  const statedByName = groupBy(stated, nameOf);
  for (const [name, twins] of groupBy(stored, nameOf)) {
    const others = statedByName.get(name) ?? [];
    const isShort = others.length > 0 && others.length < twins.length;
    if (isShort && new Set(twins.map(privateText)).size > 1) matched.isInDoubt = true;
    // In a set, the order of the input says nothing, so twins that are unchanged find each other first.
    if (!isOrdered && twins.length > 1) pairGroups(groupBy(twins, textOf), groupBy(others, textOf), matched.partners);
    pairInOrder(twins, others, matched.partners);
  }
  const unmatched = (side: Part[]): Part[] => {
    const taken = new Set([...matched.partners].flat());
    return side.filter((item) => !taken.has(item));
  };
  const keyless = (side: Part[]): Part[] =>
    unmatched(side).filter((item) => isContainer(item) && keys.get(item) === undefined);
  if (!keyless(stored).some(hasPrivate)) return matched;
  if (mayGuess) {
    for (const [item, partner] of guess(keyless(stored), keyless(stated), textOf)) {
      matched.partners.set(item, partner);
      if (hasPrivate(partner)) matched.guessed++;
    }
  }
  matched.isInDoubt ||= keyless(stored).some(hasPrivate) && unmatched(stated).some(isContainer);
  return matched;
}

function hasPrivate(item: Part): boolean {
  return privateParts(item).length > 0;
}

function privateText(item: Part): string {
  return JSON.stringify(
    privateParts(item)
      .map(({ path, value }) => `${path} ${sortKey(value)}`)
      .sort(),
  );
}

function groupBy(items: Part[], nameOf: (item: Part) => string): Map<string, Part[]> {
  const groups = new Map<string, Part[]>();
  for (const item of items) pushTo(groups, nameOf(item), item);
  return groups;
}

function pairGroups(stored: Map<string, Part[]>, stated: Map<string, Part[]>, partners: Map<Part, Part>): void {
  for (const [name, items] of stored) pairInOrder(items, stated.get(name) ?? [], partners);
}

/** Pairs the items that have no partner yet, first with first. */
function pairInOrder(stored: Part[], stated: Part[], partners: Map<Part, Part>): void {
  const taken = new Set(stated.map((item) => partners.get(item)));
  const free = stored.filter((item) => !taken.has(item));
  stated.filter((item) => !partners.has(item)).forEach((item, index) => free[index] && partners.set(item, free[index]));
}

/**
 * Two items are the same if each is the other's only best match, and they agree in at least half of their published
 * values. If equally many then remain on both sides, they pair in order. Items whose links differ never pair.
 */
function guess(stored: Part[], stated: Part[], textOf: Matching['textOf']): Map<Part, Part> {
  const [olds, news] = [stored, stated].map((side) => side.map((item) => profileOf(item, textOf)));
  const holders = new Map<string, Profile[]>();
  for (const old of olds) for (const value of old.values) pushTo(holders, value, old);
  for (const item of news) {
    const shared = new Map<Profile, number>();
    for (const value of item.values)
      for (const old of holders.get(value) ?? []) shared.set(old, (shared.get(old) ?? 0) + 1);
    for (const [old, count] of shared) {
      if (count * 2 < Math.max(old.values.length, item.values.length) || linksDiffer(old, item)) continue;
      consider(item, old, count);
      consider(old, item, count);
    }
  }
  const pairs = new Map(news.flatMap((item) => (item.best?.best === item ? [[item, item.best] as const] : [])));
  const taken = new Set(pairs.values());
  const [oldsLeft, newsLeft] = [olds.filter((old) => !taken.has(old)), news.filter((item) => !pairs.has(item))];
  if (oldsLeft.length === newsLeft.length)
    newsLeft.forEach((item, index) => linksDiffer(oldsLeft[index], item) || pairs.set(item, oldsLeft[index]));
  return new Map([...pairs].map(([item, old]) => [item.part, old.part]));
}

interface Profile {
  part: Part;
  /** Each published value, with its path. */
  values: string[];
  /** Those of them that are IRIs, by path. */
  links: Map<string, string>;
  /** How many values it shares with its best match, and that match unless another is as good. */
  score: number;
  best?: Profile;
}

function profileOf(part: Part, textOf: Matching['textOf']): Profile {
  const leavesOf = (holder: Part): Part[] =>
    holder.parts
      .filter(givesTriples)
      .flatMap((inner) => (inner.role === 'value' || inner.role === 'array' ? [inner] : leavesOf(inner)));
  const leaves = leavesOf(part).map((leaf) => ({ ...leaf, text: textOf(leaf) }));
  const isLink = ({ field }: Part): boolean =>
    Boolean(field && (field.holdsIris || field.definition?.conversions.some(givesIris)));
  return {
    part,
    values: leaves.map(({ path, text }) => `${path}\0${text}`),
    links: new Map(leaves.filter(isLink).map(({ path, text }) => [path, text])),
    score: 0,
  };
}

function consider(item: Profile, candidate: Profile, score: number): void {
  if (score < item.score) return;
  item.best = score > item.score ? candidate : undefined;
  item.score = score;
}

function linksDiffer(a: Profile, b: Profile): boolean {
  return [...a.links].some(([path, text]) => (b.links.get(path) ?? text) !== text);
}
