import { isUtf8 } from 'node:buffer';
import { toArray } from '../../base/collections.js';
import { BadValue, DataError } from '../../base/errors.js';
import libraries from '../../base/libraries.cjs';
import { LIMITS, megabytes } from '../../base/limits.js';
import type { TallyKind } from '../../base/tally.js';
import { writeExtendedJson } from '../../bson/ejson.js';
import { asDocument, toValue } from '../../bson/literal.js';
import { entriesOf, entryAt, setEntry, storedAt, type Entries } from '../../bson/paths.js';
import { sameValue, T, type Value } from '../../bson/read.js';
import { buildValue } from '../../bson/write.js';
import { parseJson } from '../../io/json.js';
import { idIn } from '../../load/check/reconcile.js';
import { hidingOf, shownOf, type Published } from '../../mapping/published/shown.js';
import type { BoundClass } from '../../mapping/shape.js';
import { checkRequired } from '../../mapping/update/validate.js';
import type { Dataset } from '../data/dataset.js';
import { Describer } from '../data/describer.js';
import { Problem } from '../http/problem.js';
import { Casting } from './casting.js';
import { firstDifference, Overlay } from './overlay.js';

/** Values that `dump` counts, and that `load` would not have stored. */
const FLAWS: Partial<Record<TallyKind, string>> = {
  'ill-typed': "its value is not of its term's datatype.",
  misfit: 'its value is not of the declared type.',
};

export function parseDocument(bytes: Buffer): Value {
  try {
    if (!isUtf8(bytes)) throw new BadValue('the body is not UTF-8.');
    const document = buildValue((out) =>
      writeExtendedJson(out, parseJson(bytes.toString().replace(/^\ufeff/, ''), 'the body')),
    );
    if (document.type === T.document) return document;
    throw new BadValue('the body must be a JSON object.');
  } catch (error) {
    throw error instanceof BadValue || error instanceof DataError ? new Problem(400, error.message) : error;
  }
}

/** The document to store when a client gives its published fields. With no `old`, it is a new one. */
export async function edited(dataset: Dataset, bound: BoundClass, given: Value, old?: Published): Promise<Published> {
  const { plan } = dataset;
  const { collection } = bound;
  const hiding = await hidingOf(plan, old ?? { collection, bytes: toValue({}).bytes, writers: [bound] });
  const casting = new Casting(hiding.shown);
  const stated = entriesOf(
    await shownOf(plan, { collection, bytes: given.bytes, writers: old?.writers ?? [bound] }, casting),
  );
  // The address of the request says these already.
  for (const path of old
    ? [['_id'], ...bound.template.keys.map((key) => key.path), ...toArray(bound.idField?.key).map((key) => [key])]
    : [])
    if (entryAt(stated, path) === undefined) setEntry(stated, path, storedAt(hiding.shown, path));
  const wanted = toValue(stated);
  const entries = entriesOf(
    toValue(new Overlay(hiding, casting.completions).apply(old && asDocument(old.bytes), wanted, '')).bytes,
  );
  if (!old) complete(bound, entries);
  const { bytes } = toValue(new Map([['_id', undefined], ...entries]));
  if (bytes.length > LIMITS.documentBytes)
    throw new Problem(413, `the document would be larger than the limit of ${megabytes(LIMITS.documentBytes)}.`);
  if (old?.bytes.equals(bytes)) return old;

  checkRequired(bound, bytes);
  const [published] = await dataset.publish(collection, [bytes]);
  const family = plan.familyOf(old ? plan.rootOf(bound) : bound);
  const writer = published?.writers.find((own) => family.includes(own));
  if (!writer)
    throw new BadValue('with these values the document would not be published. Mend them.').within(
      filteredField(bound, wanted.bytes),
    );
  checkRequired(writer, bytes);
  if (
    old &&
    (dataset.nodeOf(writer, bytes) !== dataset.nodeOf(bound, old.bytes) || !sameValue(idIn(bytes), idIn(old.bytes)))
  )
    throw new BadValue("the document's IRI is made from it, so it cannot change.").within(bound.template.key);
  const next = {
    ...published,
    writers: old
      ? published.writers.filter((own) => dataset.nodeOf(own, bytes) === dataset.nodeOf(writer, bytes))
      : [writer],
  };
  const lost = firstDifference(wanted, asDocument(await shownOf(plan, next)), '');
  if (lost !== undefined)
    throw new BadValue('it refers to no document, or is no value that the model publishes here.').within(lost);
  await checkMapping(dataset, next, old);
  return next;
}

/** A new document gets an `_id`, and what its class's filter asks for. */
function complete(bound: BoundClass, entries: Entries): void {
  for (const [path, value] of (bound.filters ?? []).flatMap(({ equalities }) => equalities))
    if (entryAt(entries, path) === undefined) setEntry(entries, path, value);
  if (entries.has('_id')) return;
  const key = bound.template.keys.find(({ name }) => name === '_id');
  if (key?.type !== undefined && key.type !== 'ObjectId')
    throw new BadValue("it is missing, and the document's IRI is made from it. State it.").within('_id');
  entries.set('_id', { type: T.objectId, bytes: Buffer.from(new (libraries.bson().ObjectId)().id) });
}

/** The field of a class's filter that the client gave, if there is one. */
function filteredField({ filters = [] }: BoundClass, given: Buffer): string {
  return (
    filters
      .flatMap(({ paths }) => paths)
      .find((path) => storedAt(given, path))
      ?.join('.') ?? ''
  );
}

async function checkMapping(dataset: Dataset, next: Published, old: Published | undefined): Promise<void> {
  const { map } = Describer.of(dataset);
  const {
    rejects: [reject],
    counts,
  } = await map(next);
  if (reject) throw new BadValue(reject.detail).within(('path' in reject.at && reject.at.path) || '');
  const before = old && (await map(old)).counts;
  for (const [kind, message] of Object.entries(FLAWS) as [TallyKind, string][]) {
    const [path] =
      Object.entries(counts[kind]?.fields ?? {}).find(
        ([field, count]) => count > (before?.[kind]?.fields[field] ?? 0),
      ) ?? [];
    if (path !== undefined) throw new BadValue(message).within(path.slice(next.collection.length + 1));
  }
}
