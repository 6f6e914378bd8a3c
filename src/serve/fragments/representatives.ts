import type { Document } from 'mongodb';
import { pushTo } from '../../base/collections.js';
import { toValue } from '../../bson/literal.js';
import { storedAt } from '../../bson/paths.js';
import { fieldOf } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { idIn } from '../../load/ids.js';
import type { Published } from '../../mapping/published/shown.js';
import type { Sharing } from '../../mapping/rules/triple-rules.js';
import { allOf, ANY, anyOf, at, equalTo, ofClass, type Condition } from '../../mapping/search/conditions.js';
import type { BoundClass } from '../../mapping/shape.js';
import { isPlainPath } from '../../mongo/query.js';
import type { Dataset } from '../data/dataset.js';
import { Describer } from '../data/describer.js';

const BATCH = 500;

/** Documents of a class that between them state all that some sources do: one for each distinct value, where that will do. */
export async function* representatives(
  dataset: Dataset,
  bound: BoundClass,
  sources: (Sharing & { condition: Condition })[],
): AsyncGenerator<Published[]> {
  const { collection } = bound;
  const byPath = new Map<string, Condition[]>();
  const isSpelled = (key: string): boolean => isPlainPath(key) && !/^\d+$/.test(key);
  for (const { by, condition } of sources) pushTo(byPath, by?.every(isSpelled) ? by.join('.') : '', condition);
  // A class that extends this one may give the field another meaning, and has sources of its own.
  const others = dataset.plan.familyOf(bound).slice(1).map(ofClass);
  for (const [path, conditions] of byPath) {
    const filter = allOf(anyOf(conditions), ofClass(bound), others.length > 0 ? { $nor: others } : ANY);
    if (filter)
      yield* path === ''
        ? dataset.scan(collection, filter, undefined, BATCH)
        : oneForEachValue(dataset, collection, filter, path.split('.'));
  }
}

async function* oneForEachValue(
  dataset: Dataset,
  collection: string,
  filter: Document,
  path: string[],
): AsyncGenerator<Published[]> {
  const describer = Describer.of(dataset);
  const pipeline = [
    { $match: filter },
    { $project: { value: `$${path.join('.')}` } },
    ...path.map(() => ({ $unwind: '$value' })),
    // The server takes 1 and 1.0 for one value, and the mapper does not.
    { $group: { _id: { value: '$value', type: { $type: '$value' } }, first: { $min: '$_id' } } },
  ].map(toValue);
  for await (const run of dataset.source.read(collection, { pipeline })) {
    for (const groups = [...run.documents]; groups.length > 0;) {
      const batch = groups.splice(0, BATCH);
      const accepted = new Set<string>();
      for await (const documents of dataset.scan(
        collection,
        equalTo(
          ['_id'],
          batch.map((group) => fieldOf(group, 'first')!),
        )!,
        undefined,
        BATCH,
      )) {
        for (const document of documents)
          if (await describer.triples(document)) accepted.add(sortKey(idIn(document.bytes)));
        yield documents;
      }
      // A document that `dump` would reject speaks for no other, so then all that have its value are asked.
      const values = batch
        .filter((group) => !accepted.has(sortKey(fieldOf(group, 'first')!)))
        .map((group) => storedAt(group, ['_id', 'value'])!);
      const again =
        values.length > 0 &&
        allOf(filter, anyOf([equalTo(path, values), at(path, { $elemMatch: { $type: 'array' } })]));
      if (again) yield* dataset.scan(collection, again, undefined, BATCH);
    }
  }
}
