import { toArray } from '../../base/collections.js';
import { DataError, unlessBad } from '../../base/errors.js';
import { describeId } from '../../bson/ejson.js';
import { toValue } from '../../bson/literal.js';
import { elementsOf, fieldOf, numberOf, stringAt } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { nodeOfDocument } from '../../mapping/links/references.js';
import type { Feed, Plan } from '../../mapping/plan.js';
import { namingFields } from '../../mapping/rules/reads.js';
import type { BoundClass } from '../../mapping/shape.js';
import type { DocumentRun } from '../../mongo/read/source.js';
import { Fingerprints } from '../../spill/fingerprints.js';
import { asKey } from '../../spill/lookup.js';
import type { Scratch } from '../../spill/scratch.js';
import { Sorter } from '../../spill/sorter.js';
import { repeatedKey } from '../map/batch-mapper.js';
import type { Joins } from './joins.js';

/** What tells a document from the others: its `_id`, or else its position. */
export function identityOf(document: Buffer, position: number, hasUniqueIds: boolean): string {
  return hasUniqueIds ? sortKey(fieldOf(document, '_id')!) : String(position);
}

/**
 * Finds each document that gets the same IRI as an earlier one of its class, and maps its identity to the IRI's key.
 * This is a separate pass over the whole feed, so that every part of a dump and every resumed run finds the same ones.
 */
export async function findRepeatedKeys(
  feed: Feed,
  runs: (fields: string[]) => AsyncIterable<DocumentRun>,
  { plan, joins, scratch, stopsAtError }: { plan: Plan; joins: Joins; scratch: Scratch; stopsAtError: boolean },
): Promise<Map<string, string>> {
  const repeated = new Map<string, string>();
  const mayRepeat = ({ template, definition }: BoundClass): boolean =>
    !definition?.mayRepeat && !template.keys.some(({ name }) => name === '_id');
  const roots = feed.classes.filter((root) => plan.familyOf(root).some(mayRepeat));
  if (roots.length === 0) return repeated;
  /** Visits the IRI that each class gives each document. Stops and returns false as soon as `visit` does. */
  const everyNode = async (
    visit: (key: string, writer: BoundClass, document: Buffer, position: number, hasUniqueIds: boolean) => boolean,
  ): Promise<boolean> => {
    let position = 0;
    for await (const run of runs(namingFields(feed.classes.flatMap((root) => plan.familyOf(root))))) {
      const documents = [...run.documents];
      const verdicts = await joins.judge(feed, documents);
      for (const document of documents) {
        position++;
        for (let index = 0; index < roots.length; index++) {
          const writer = plan.writerOf(roots[index], document, verdicts);
          if (!writer) continue;
          const node = unlessBad(() => nodeOfDocument(writer, document));
          if (node !== undefined && !visit(`${index} ${node}`, writer, document, position, run.hasUniqueIds))
            return false;
        }
      }
    }
    return true;
  };
  const seen = new Fingerprints(scratch.budget);
  if (await everyNode((key) => seen.addIfSurelyNew(key))) return repeated;
  const sorter = new Sorter(scratch);
  await everyNode((key, { template }, document, position, hasUniqueIds) => {
    sorter.add(asKey(key), toValue([template.key, position, hasUniqueIds, ...toArray(fieldOf(document, '_id'))]).bytes);
    return true;
  });
  let previous: string | undefined;
  for (const { key, value } of sorter.sorted()) {
    if (key === previous) {
      const [keys, place, hasUniqueIds, id] = elementsOf(value);
      const path = stringAt(keys.bytes);
      const at = {
        collection: feed.collection,
        id: id ? `_id ${describeId(id)}` : `document ${numberOf(place)}`,
        path,
      };
      if (stopsAtError) throw new DataError(repeatedKey(path).message, at);
      repeated.set(hasUniqueIds.bytes[0] ? sortKey(id) : String(numberOf(place) - 1), path);
    }
    previous = key;
  }
  sorter.close();
  return repeated;
}
