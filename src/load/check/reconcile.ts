import { BadValue } from '../../base/errors.js';
import { settled } from '../../base/pending.js';
import { describeId } from '../../bson/ejson.js';
import { toValue } from '../../bson/literal.js';
import { entriesOf, startsWith, storedAt } from '../../bson/paths.js';
import { fieldOf, sameValue } from '../../bson/read.js';
import type { Found } from '../../mapping/links/links.js';
import type { Plan } from '../../mapping/plan.js';
import { demandMatch, setEqualities } from '../../mapping/rules/filter.js';
import type { BoundClass } from '../../mapping/shape.js';
import { isEquivalent, mergeDocuments } from '../../mapping/update/merge.js';
import { combineByGraph } from '../../mapping/update/named-graphs.js';
import { asNewDocument } from '../../mapping/update/new-document.js';
import { update, type Update, type Updated } from '../../mapping/update/update.js';
import { checkRequired } from '../../mapping/update/validate.js';
import type { Choice } from '../../model/settings.js';
import { idIn } from '../ids.js';
import type { Draft } from './draft.js';
import type { LinkTargets } from './link-targets.js';

/** The classes that write a document, one for each that extends no other. */
export function writersOf(plan: Plan, collection: string, document: Buffer): BoundClass[] {
  return plan.feedsOf(collection)[0].classes.flatMap((root) => plan.writerOf(root, document) ?? []);
}

/** A stored document, and what the input says of it. */
export interface Pair extends Pick<Update, 'stated' | 'unchanged'> {
  stored: Buffer;
}

/** The new version of each of some stored documents of one collection, or the reason why it can have none. */
export async function reconcile(
  plan: Plan,
  collection: string,
  pairs: Pair[],
  mode: Choice<'mode'>,
  targets: Pick<LinkTargets, 'finalLinks'>,
): Promise<(Updated | BadValue)[]> {
  if (pairs.length === 0) return [];
  const found = await targets.finalLinks(
    collection,
    pairs.map(({ stored }) => stored),
  );
  const results: (Updated | BadValue)[] = [];
  for (const pair of pairs) results.push(await orFault(() => reconcileOne(plan, collection, pair, mode, found)));
  const changed = results.filter(
    (result, index): result is Updated => !(result instanceof BadValue) && result.bytes !== pairs[index].stored,
  );
  const foundAfter = await targets.finalLinks(
    collection,
    changed.map(({ bytes }) => bytes),
  );
  for (const [index, result] of results.entries()) {
    if (result instanceof BadValue) continue;
    const fault = await orFault(() => result.check(result.bytes === pairs[index].stored ? found : foundAfter));
    if (fault) results[index] = fault;
  }
  return results;
}

async function orFault<Result>(work: () => Result): Promise<Result | BadValue> {
  try {
    return await settled(work);
  } catch (error) {
    if (error instanceof BadValue) return error;
    throw error;
  }
}

function reconcileOne(plan: Plan, collection: string, pair: Pair, mode: Choice<'mode'>, found?: Found): Updated {
  const { stored, stated } = pair;
  const [bound] = stated.writers;
  const as = (bytes: Buffer): Updated => ({ bytes, notes: [], check: () => undefined });
  if (stored.equals(stated.bytes)) return as(stored);
  if (!sameValue(idIn(stored), idIn(stated.bytes)))
    throw new BadValue(
      `MongoDB takes its _id ${describeId(idIn(stated.bytes))} as equal to the stored ${describeId(idIn(stored))}. Change one of them.`,
    );
  if (mode === 'insert') {
    if (saysTheSame(bound, stored, asNewDocument(stated.writers, stated.bytes, stored))) return as(stored);
    throw new BadValue(
      `another document with its _id is stored in ${collection}, and --mode insert changes none. Use merge or replace.`,
    );
  }
  const writers = writersOf(plan, collection, stored);
  if (writers.length === 0)
    throw new BadValue(
      `it would change a stored document of ${collection} that no class's @where matches. Give it another key.`,
    );
  const hasOtherContext = bound.context && isOfOtherContext(bound, stored, stated.bytes);
  if (mode === 'merge' && hasOtherContext)
    throw new BadValue(
      'its stored document has another @context, so their keys cannot be merged. Pass that one with --context, or use --mode replace.',
    );
  if (mode === 'replace' || hasOtherContext) {
    const next = asNewDocument(stated.writers, stated.bytes, stored);
    return as(next.equals(stored) ? stored : next);
  }
  return update(plan, { ...pair, stored: { collection, bytes: stored, writers, found }, mode, form: 'rdf' });
}

function saysTheSame(bound: BoundClass, stored: Buffer, draft: Buffer): boolean {
  const choose = (old: Buffer, stated: Buffer): Buffer => (isEquivalent(old, stated, bound.shape) ? old : stated);
  return (bound.keepsGraphs ? combineByGraph(bound, stored, draft, false, choose) : choose(stored, draft)).equals(
    stored,
  );
}

function isOfOtherContext({ context: kind }: BoundClass, stored: Buffer, draft: Buffer): boolean {
  const [old, stated] = [stored, draft].map((document) => fieldOf(document, '@context'));
  return old !== undefined && (stated ? !sameValue(old, stated) : kind === 'carried');
}

/** Makes one of the drafts that several classes give for a document, with the equalities of their filters. */
export function combineDrafts(group: Draft[]): Pick<Pair, 'stated' | 'unchanged'> {
  const writers = group.map(({ bound }) => bound);
  const [{ bound, bytes, unchanged }] = group;
  if (group.length === 1 && !bound.filters?.length) return { stated: { bytes, writers }, unchanged };
  // A subject that could not be assembled has the stored document for its draft, and says nothing new.
  const drafts = group.filter((draft) => draft.bytes !== draft.stored[0]).map((draft) => draft.bytes);
  const [merged, reversed] = [drafts, drafts.toReversed()].map((all) =>
    all.length === 0 ? bytes : all.reduce((a, b) => mergeDocuments(a, b, bound.shape)),
  );
  if (!isEquivalent(merged, reversed, bound.shape))
    throw new BadValue(
      'a subject of another class gives the same document, with another value for one field. Make them agree.',
    );
  const entries = entriesOf(merged);
  setEqualities(
    entries,
    writers.flatMap(({ filters = [] }) => filters),
  );
  const leaves = (draft: Draft, path: string[]): boolean =>
    !storedAt(draft.bytes, path) || draft.unchanged?.some((start) => startsWith(path, start)) === true;
  return {
    stated: { bytes: toValue(entries).bytes, writers },
    unchanged: group
      .flatMap((draft) => draft.unchanged ?? [])
      .filter((path) => group.every((draft) => leaves(draft, path))),
  };
}

/** Checks a document as it will be stored. */
export function checkDocument(bound: BoundClass, document: Buffer): void {
  checkRequired(bound, document);
  if (bound.filters?.length) demandMatch(bound.filters, document);
}
