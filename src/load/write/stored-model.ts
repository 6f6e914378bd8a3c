import { MjldError } from '../../base/errors.js';
import { fieldOf, sameValue } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { fromStored, toStored, type InferredModel, type StoredRecord } from '../../model/inferred.js';
import { MODEL_COLLECTION } from '../../mongo/address.js';
import type { Store } from '../../mongo/write/store.js';
import { byId, idIn } from '../ids.js';

const RECORDS_PER_WRITE = 1000;

export async function readStoredModel(store: Store): Promise<InferredModel> {
  const documents: Buffer[][] = [];
  if (store.collections.has(MODEL_COLLECTION))
    for await (const run of store.scan(MODEL_COLLECTION, '_id')) documents.push(run);
  return fromStored([...byId(documents.flat()).values()]);
}

/** Stores new and changed records. It comes before the data, so that no stored document is ever without its meaning. */
export async function extendStoredModel(store: Store, records: StoredRecord[]): Promise<void> {
  if (records.length === 0) return;
  const writer = await store.openWriter(MODEL_COLLECTION, false, []);
  const clash = (reason: string): MjldError =>
    new MjldError('server', `cannot extend ${MODEL_COLLECTION}: ${reason}. Run again.`);
  for (let start = 0; start < records.length; start += RECORDS_PER_WRITE) {
    const documents = records.slice(start, start + RECORDS_PER_WRITE).map(toStored);
    const refusals = await writer.insert(documents);
    const refusal = refusals.find(({ isDuplicate }) => !isDuplicate);
    if (refusal) throw clash(refusal.message);
    const known = refusals.map(({ index }) => documents[index]);
    const found = byId(await writer.findByIds(known.map(idIn)));
    const pairs = known.map((next) => {
      const stored = found.get(sortKey(idIn(next)));
      if (!stored || !meansTheSame(next, stored)) throw clash('another load has just given a name another meaning');
      return { next, stored };
    });
    await writer.replace(
      pairs.filter(({ next, stored }) => fieldOf(next, 'many')?.bytes[0] === 1 && !next.equals(stored)),
    );
  }
  await writer.commit(0);
}

function meansTheSame(a: Buffer, b: Buffer): boolean {
  return ['class', 'predicate', 'datatype', 'list'].every((key) => {
    const [first, second] = [fieldOf(a, key), fieldOf(b, key)];
    return first && second ? sameValue(first, second) : first === second;
  });
}
