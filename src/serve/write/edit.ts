import { isUtf8 } from 'node:buffer';
import { toArray } from '../../base/collections.js';
import { BadValue, DataError } from '../../base/errors.js';
import libraries from '../../base/libraries.cjs';
import { settled } from '../../base/pending.js';
import type { TallyKind } from '../../base/tally.js';
import { NoSuchDate, writeExtendedJson } from '../../bson/ejson.js';
import { toValue } from '../../bson/literal.js';
import { entriesOf, entryAt, setEntry, storedAt, type Entries } from '../../bson/paths.js';
import { elementsOf, fieldOf, T, type Value } from '../../bson/read.js';
import { buildValue } from '../../bson/write.js';
import { parseJson } from '../../io/json.js';
import { fingerprintOf, jsonOf } from '../../mapping/published/part.js';
import { LENIENT, partsOf, type Published } from '../../mapping/published/shown.js';
import { spreadAt } from '../../mapping/rules/evaluate.js';
import { setEqualities } from '../../mapping/rules/filter.js';
import type { BoundClass } from '../../mapping/shape.js';
import { asNewDocument } from '../../mapping/update/new-document.js';
import { update, warnOfUpdate, type Update } from '../../mapping/update/update.js';
import { checkRequired } from '../../mapping/update/validate.js';
import type { Call } from '../call.js';
import type { Dataset } from '../data/dataset.js';
import { Describer } from '../data/describer.js';
import { Problem } from '../http/problem.js';
import { castDocument, demandKnown, throughArray } from './casting.js';
import { expectedAt, forClient } from './messages.js';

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
    if (!(error instanceof BadValue || error instanceof DataError)) throw error;
    throw new Problem(error.cause instanceof NoSuchDate ? 422 : 400, error.message);
  }
}

/** What a request says of a document. */
export type Statement = Pick<Update, 'stated' | 'form' | 'unchanged' | 'removesDefaults'>;

/** A stored document that a request changes. If `isBroken`, a strict model rejects it for a dangling link. */
export type Target = Published & { isBroken?: boolean };

/** What a JSON body says. With `isPatch` it is a JSON Merge Patch on what the client is shown. */
export async function statementOfJson(
  call: Call,
  bound: BoundClass,
  json: Value,
  old?: Target,
  isPatch = false,
): Promise<Statement> {
  const { plan } = call.dataset;
  const { collection } = bound;
  const writers = old?.writers ?? [bound];
  const before = old && (await settled(() => partsOf(plan, old, { trustsLinks: old.isBroken })));
  const shown = before && toValue(jsonOf(before));
  for (const { key, isMoved, source, path } of bound.definition?.object.fields ?? []) {
    const isSpread = isMoved && source.op === 'path' && (!path || (old && spreadAt(old.bytes, path.slice(0, -1))));
    if (isSpread && fieldOf(json.bytes, key) && !bound.shape.declared.some((field) => field.path?.[0] === key))
      throw throughArray(key);
  }
  // A patch that only removes a field leaves no trace of its name in the result.
  if (isPatch)
    demandKnown(await settled(() => partsOf(plan, { collection, writers, bytes: json.bytes }, { inspector: LENIENT })));
  const { bytes } = isPatch ? toValue(mergePatch(shown, json)) : json;
  const stated = entriesOf(await castDocument(call, { collection, writers, bytes }, before));
  // The address of the request says these already, and they cannot change.
  for (const path of [
    ['_id'],
    ...bound.template.storedKeys.map((key) => key.path),
    ...toArray(bound.idField?.key).map((key) => [key]),
  ]) {
    const [given, stored] = [entryAt(stated, path), shown && storedAt(shown.bytes, path)];
    if (stored && given === undefined) setEntry(stated, path, stored);
    else if (stored && path[0] === '_id' && fingerprintOf(toValue(given)) !== fingerprintOf(stored))
      throw keyChanged(bound);
  }
  return { form: 'json', removesDefaults: isPatch, stated: { bytes: toValue(stated).bytes, writers } };
}

/** RFC 7396. */
function mergePatch(target: Value | undefined, patch: Value): unknown {
  if (patch.type !== T.document) return patch;
  const entries = target?.type === T.document ? entriesOf(target.bytes) : new Map();
  for (const entry of elementsOf(patch.bytes)) {
    if (entry.type === T.null) entries.delete(entry.key);
    else entries.set(entry.key, mergePatch(entries.get(entry.key), entry));
  }
  return entries;
}

function keyChanged({ template }: BoundClass): BadValue {
  return new BadValue("the document's IRI is made from it, so it cannot change.").within(template.key);
}

/** The document to store for a statement. With no `old`, it is a new one. */
export async function edited(
  dataset: Dataset,
  bound: BoundClass,
  statement: Statement,
  old?: Target,
): Promise<Published> {
  const { plan } = dataset;
  const { collection } = bound;
  const stored = old ?? { collection, writers: [bound], bytes: emptyDocument(bound, statement.stated.bytes) };
  const updated = await settled(() =>
    update(plan, { ...statement, stored, mode: old ? 'mirror' : 'merge', mendsLinks: old?.isBroken }),
  );
  const unstored = updated.notes.find(({ kind }) => kind === 'unstored');
  if (unstored) throw throughArray(unstored.path);
  const bytes = old ? updated.bytes : asNewDocument(statement.stated.writers, updated.bytes);
  if (bytes === old?.bytes && !old.isBroken) return old;

  checkRequired(bound, bytes);
  const [published] = await dataset.publish(collection, [bytes], false);
  const family = plan.familyOf(old ? plan.rootOf(bound) : bound);
  const writer = published?.writers.find((candidate) => family.includes(candidate));
  if (!writer)
    throw new BadValue('with these values the document would not be published. Mend them.').within(
      filteredField(bound, statement.stated.bytes),
    );
  checkRequired(writer, bytes);
  const node = dataset.nodeOf(writer, bytes);
  if (old && node !== dataset.nodeOf(bound, old.bytes)) throw keyChanged(bound);
  await settled(() => updated.check(published.found));
  const writers = old ? published.writers.filter((other) => dataset.nodeOf(other, bytes) === node) : [writer];
  const next = { ...published, writers };
  await checkMapping(dataset, next, old);
  if (old) warnOfUpdate(plan, collection, old.bytes, updated, dataset.warn);
  return next;
}

/** What a new document starts as: an `_id`, and what its class's filter asks for. */
function emptyDocument(bound: BoundClass, stated: Buffer): Buffer {
  const key = bound.template.keys.find(({ name }) => name === '_id');
  let id = fieldOf(stated, '_id');
  if (!id && key?.type !== undefined && key.type !== 'ObjectId')
    throw new BadValue("it is missing, and the document's IRI is made from it. State it.").within('_id');
  id ??= { type: T.objectId, bytes: Buffer.from(new (libraries.bson().ObjectId)().id) };
  const entries: Entries = new Map([['_id', id]]);
  setEqualities(entries, bound.filters ?? []);
  return toValue(entries).bytes;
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

async function checkMapping(dataset: Dataset, next: Published, old: Target | undefined): Promise<void> {
  const { map } = Describer.of(dataset);
  const {
    rejects: [reject],
    counts,
  } = await map(next);
  // What is wrong with a broken document may be a private value, which the mapper's message would quote.
  if (reject) {
    const path = ('path' in reject.at && reject.at.path) || '';
    const hint = reject.detail.includes('datatype') ? expectedAt(next.writers, path) : '';
    throw new BadValue(
      old?.isBroken ? 'it refers to no document. Set it, or remove it.' : forClient(reject.detail) + hint,
    ).within(path);
  }
  const before = old && (await map(old)).counts;
  for (const [kind, message] of Object.entries(FLAWS) as [TallyKind, string][]) {
    const [path] =
      Object.entries(counts[kind]?.fields ?? {}).find(
        ([field, count]) => count > (before?.[kind]?.fields[field] ?? 0),
      ) ?? [];
    const name = path?.slice(next.collection.length + 1);
    if (name !== undefined) throw new BadValue(message + expectedAt(next.writers, name)).within(name);
  }
}
