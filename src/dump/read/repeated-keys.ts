import { DataError } from '../../base/errors.js';
import { describeId } from '../../bson/ejson.js';
import { fieldOf, T } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import type { BoundClass } from '../../mapping/shape.js';
import type { DocumentSource, ReadOptions } from '../../mongo/read/source.js';
import type { Scratch } from '../../spill/scratch.js';
import { Sorter } from '../../spill/sorter.js';
import { repeatedKey } from '../map/batch-mapper.js';

/** What tells a document from the others: its `_id`, or else its position. */
export function identityOf(document: Buffer, position: number, hasUniqueIds: boolean): string {
  return hasUniqueIds ? sortKey(fieldOf(document, '_id')!) : String(position);
}

/**
 * The documents whose template key an earlier one has. It takes a pass of its own, over the whole collection, so that
 * every part of a dump and every resumed run agrees on them.
 */
export async function findRepeatedKeys(
  source: DocumentSource,
  bound: BoundClass,
  { filter, limit }: ReadOptions,
  scratch: Scratch,
  stopsAtError: boolean,
): Promise<Set<string>> {
  const { template, collection: name } = bound;
  const repeated = new Set<string>();
  if (template.key === '_id') return repeated;
  const sorter = new Sorter(scratch);
  let position = 0;
  for await (const { documents, hasUniqueIds } of source.read(name, {
    filter,
    limit,
    fields: [template.key],
    onBadText: () => undefined,
  })) {
    for (const document of documents) {
      const [key, id] = [fieldOf(document, template.key), fieldOf(document, '_id')];
      const about = [
        identityOf(document, position++, hasUniqueIds),
        id ? `_id ${describeId(id)}` : `document ${position}`,
      ];
      if (key && key.type !== T.null)
        sorter.add(String.fromCharCode(key.type) + key.bytes.toString('latin1'), Buffer.from(JSON.stringify(about)));
    }
  }
  let previous: string | undefined;
  for (const { key, value } of sorter.sorted()) {
    if (key === previous) {
      const [identity, id] = JSON.parse(value.toString());
      if (stopsAtError)
        throw new DataError(repeatedKey(template.key).message, { collection: name, id, path: template.key });
      repeated.add(identity);
    }
    previous = key;
  }
  sorter.close();
  return repeated;
}
