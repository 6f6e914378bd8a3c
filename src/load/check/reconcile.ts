import { BadValue } from '../../base/errors.js';
import { LIMITS, tooLarge } from '../../base/limits.js';
import { describeId } from '../../bson/ejson.js';
import { fieldOf, sameValue, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { isEquivalent, mergeDocuments } from '../../mapping/merge.js';
import { checkRequired } from '../../mapping/rules.js';
import type { BoundClass } from '../../mapping/shape.js';
import type { Choice } from '../../model/settings.js';

export function idIn(document: Buffer): Value {
  return fieldOf(document, '_id')!;
}

export function byId(documents: Buffer[]): Map<string, Buffer> {
  return new Map(documents.map((document) => [sortKey(idIn(document)), document]));
}

/** What is to replace a stored document; nothing if it stays as it is. Throws BadValue or Pending. */
export function reconcile(bound: BoundClass, stored: Buffer, draft: Buffer, mode: Choice<'mode'>): Buffer | undefined {
  if (stored.equals(draft)) return undefined;
  if (!sameValue(idIn(stored), idIn(draft))) {
    throw new BadValue(
      `MongoDB takes its _id ${describeId(idIn(draft))} as equal to the stored ${describeId(idIn(stored))}. Change one of them.`,
    );
  }
  if (mode === 'insert') {
    if (isEquivalent(stored, draft, bound.shape)) return undefined;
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
  const next = mode === 'merge' ? mergeDocuments(stored, draft, bound.shape) : draft;
  if (next.length > LIMITS.documentBytes) throw tooLarge(next.length);
  checkRequired(bound, next);
  return next.equals(stored) ? undefined : next;
}
