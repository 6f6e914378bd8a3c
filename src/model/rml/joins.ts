import { startsWith } from '../../bson/paths.js';
import {
  referencesIn,
  referencesOf,
  type Expression,
  type Link,
  type Reference,
  type TermMap,
  type TriplesMap,
} from './triples-map.js';

/* The joins that need no lookup, because the record itself has all that the parent's subject is made of. */

/** One side of a join condition, if it is only a reference. */
export function sideOf(side: Expression): Reference | undefined {
  const [only, another] = side.kind === 'template' ? side.parts : [side];
  return only?.kind === 'reference' && !only.levels && !another ? only : undefined;
}

function pathsOf(references: Reference[]): string[] {
  return references.map(({ path }) => path.join('\0'));
}

export function haveOneSource({ source: a }: TriplesMap, { source: b }: TriplesMap): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}

/**
 * Whether a join gives the same triples if each record is only joined with itself. That holds if both maps read the same
 * records, each condition compares a field with itself, and one of the two subjects depends on those fields alone.
 * `childTerms` are the child's subject, and the predicate and the graphs of the link.
 */
export function isSelfJoin(
  child: TriplesMap,
  childTerms: TermMap[],
  { conditions }: Link,
  parent: TriplesMap,
): boolean {
  if (!haveOneSource(child, parent)) return false;
  const sides = conditions.map((condition) => condition.map(sideOf));
  if (sides.some(([a, b]) => !a || !b || a.isMany || b.isMany || a.path.join('\0') !== b.path.join('\0'))) return false;
  const keys = pathsOf(conditions.flatMap(([side]) => referencesIn(side)));
  const isDecided = (terms: TermMap[]): boolean =>
    terms.every((term) => term.value && pathsOf(referencesOf(term)).every((path) => keys.includes(path)));
  // A record that lacks a key joins nothing, and then one of the subjects must be missing too.
  const needed = pathsOf(
    [child, parent].flatMap(({ subject: { value } }) => (value?.kind === 'call' ? [] : referencesIn(value))),
  );
  return (
    conditions.length === 0 ||
    (keys.every((key) => needed.includes(key)) && (isDecided(childTerms) || isDecided([parent.subject])))
  );
}

/** The parent's subject as the child gives it, if the parent iterates over the child's own items and is named by the join's key. */
export function subjectOfOwnItems(child: TriplesMap, { conditions }: Link, parent: TriplesMap): TermMap | undefined {
  const depth = child.source.iterator.length;
  const below = parent.source.iterator.slice(depth);
  const above = {
    ...parent,
    source: { ...parent.source, iterator: parent.source.iterator.slice(0, depth), pushedDown: child.source.pushedDown },
  };
  const [own, theirs] = conditions.length === 1 ? conditions[0].map(sideOf) : [];
  const { value, condition } = parent.subject;
  if (
    !own ||
    !theirs ||
    !value ||
    value.kind === 'call' ||
    condition ||
    !haveOneSource(child, above) ||
    below.some(({ filter }) => filter)
  )
    return undefined;
  const path = [...below.flatMap((level) => level.path), ...theirs.path];
  const isKey = (reference: Reference): boolean => reference.path.join('\0') === theirs.path.join('\0');
  const [only, another] = referencesIn(value);
  if (path.length !== own.path.length || !startsWith(own.path, path) || !only || another || !isKey(only))
    return undefined;
  return {
    ...parent.subject,
    value:
      value.kind === 'template' ? { ...value, parts: value.parts.map((part) => (part === only ? own : part)) } : own,
  };
}
