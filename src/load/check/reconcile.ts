import { BadValue } from '../../base/errors.js';
import { LIMITS, tooLarge } from '../../base/limits.js';
import { describeId } from '../../bson/ejson.js';
import { toValue } from '../../bson/literal.js';
import { entriesOf, entryAt, setEntry, storedAt } from '../../bson/paths.js';
import { fieldOf, sameValue, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { combineByGraph } from '../../mapping/update/named-graphs.js';
import { isEquivalent, mergeDocuments } from '../../mapping/update/merge.js';
import { mirrorDocument } from '../../mapping/update/mirror.js';
import { demandMatch } from '../../mapping/reshape/object-step.js';
import { checkRequired } from '../../mapping/update/validate.js';
import { isOfClass, type BoundClass } from '../../mapping/shape.js';
import type { Choice } from '../../model/settings.js';

export function idIn(document: Buffer): Value {
  return fieldOf(document, '_id')!;
}

export function byId(documents: Buffer[]): Map<string, Buffer> {
  return new Map(documents.map((document) => [sortKey(idIn(document)), document]));
}

/** What is to replace a stored document; nothing if it stays as it is. Throws BadValue or Pending. */
export function reconcile(
  classes: readonly BoundClass[],
  stored: Buffer,
  draft: Buffer,
  mode: Choice<'mode'>,
): Buffer | undefined {
  if (stored.equals(draft)) return undefined;
  const [bound] = classes;
  if (!sameValue(idIn(stored), idIn(draft))) {
    throw new BadValue(
      `MongoDB takes its _id ${describeId(idIn(draft))} as equal to the stored ${describeId(idIn(stored))}. Change one of them.`,
    );
  }
  const combine = (how: (old: Buffer, own: Buffer) => Buffer, keepsOthers: boolean): Buffer =>
    bound.keepsGraphs ? combineByGraph(bound, stored, draft, keepsOthers, how) : how(stored, draft);
  if (mode === 'insert') {
    const same = (old: Buffer, own: Buffer): Buffer => (isEquivalent(old, own, bound.shape) ? old : own);
    if (combine(same, false).equals(stored)) return undefined;
    throw new BadValue(
      `another document with its _id is stored in ${bound.collection}, and --mode insert changes none. Use merge or replace.`,
    );
  }
  const [oldContext, context] = [stored, draft].map((document) => bound.context && fieldOf(document, '@context'));
  if (mode === 'merge' && oldContext && (context ? !sameValue(oldContext, context) : bound.context === 'carried')) {
    throw new BadValue(
      'its stored document has another @context, so their keys cannot be merged. Pass that one with --context, or use --mode replace.',
    );
  }
  let next = draft;
  if (mode === 'merge') next = combine((old, stated) => mergeDocuments(old, stated, bound.shape), true);
  if (mode === 'mirror' && !oldContext) next = combine((old, stated) => mirrorDocument(classes, old, stated), false);
  if (next.length > LIMITS.documentBytes) throw tooLarge(next.length);
  if (next.equals(stored)) return undefined;
  if (isPublished(classes, stored)) return next;
  throw new BadValue(
    `it would change a stored document of ${bound.collection} that no class's @where matches. Give it another key.`,
  );
}

/** Whether some class writes a document. */
export function isPublished(classes: readonly BoundClass[], document: Buffer): boolean {
  return classes.some((bound) => isOfClass(bound, document));
}

/** One draft of those that several classes give for a document, with the equalities of their filters that it would lack. */
export function completeDraft(
  group: { bound: BoundClass; bytes: Buffer }[],
  stored: Buffer | undefined,
  mode: Choice<'mode'>,
): Buffer {
  const [{ bound, bytes: first }] = group;
  if (group.length === 1 && !bound.filters?.length) return first;
  // A draft that is the stored document says nothing new.
  const drafts = group
    .filter((own) => !(stored?.equals(own.bytes) && isOfClass(own.bound, stored)))
    .map(({ bytes }) => bytes);
  if (drafts.length === 0) return first;
  const [merged, reversed] = [drafts, drafts.toReversed()].map((all) =>
    all.reduce((a, b) => mergeDocuments(a, b, bound.shape)),
  );
  if (!isEquivalent(merged, reversed, bound.shape))
    throw new BadValue(
      'a subject of another class gives the same document, with another value for one field. Make them agree.',
    );
  const entries = entriesOf(merged);
  for (const [path, value] of group.flatMap((own) => own.bound.filters ?? []).flatMap(({ equalities }) => equalities)) {
    const kept = stored && mode !== 'replace' ? storedAt(stored, path) : undefined;
    // A stored value stays, unless the subject is now of a class that it would not match.
    const isKept = kept && group.every((own) => isOfClass(own.bound, stored!));
    if (entryAt(entries, path) === undefined) setEntry(entries, path, isKept ? kept : value);
  }
  return toValue(entries).bytes;
}

/** Checks a document as it will be stored. */
export function checkDocument(bound: BoundClass, document: Buffer): void {
  checkRequired(bound, document);
  if (bound.filters?.length) demandMatch(bound.filters, document);
}
