import { sameValue } from '../../bson/read.js';
import { idIn } from '../../load/ids.js';
import type { Published } from '../../mapping/published/shown.js';
import type { Condition } from '../../mapping/search/conditions.js';
import type { Cursor } from './cursor.js';
import type { Dataset } from './dataset.js';
import type { Room } from './page-size.js';

/*
 * Lists, searches and fragments all page through the items that documents give: collection by collection, and in order of
 * `_id`. A cursor is a place between two items, and a page lies after it or, going backward, before it.
 */

/** A search that finds little gives a short page after this long, and the next page goes on from there. */
export const SEARCH_MS = 2000;

/** A `skip` for the place after all of a document's items. */
const ALL_ITEMS = 2 ** 31 - 1;

export interface Walk<Item> {
  collections: string[];
  filterFor(collection: string): Condition;
  /** `batch` has the documents that were read with it. */
  itemsOf(document: Published, batch: Published[]): Promise<Item[]>;
  firstBatch: number;
  /** The time, by `performance.now()`, at which the page ends however short it is. */
  deadline?: number;
}

export interface Walked<Item> {
  /** In the order in which they were met, which is reversed on the way back. */
  items: Item[];
  /** Where the walk stopped. It is absent if no items lie beyond. */
  stop?: Cursor;
}

/** Takes items from a cursor on, until the room is full. */
export async function walk<Item>(
  dataset: Dataset,
  from: Cursor,
  room: Room<Item>,
  { collections, filterFor, itemsOf, firstBatch, deadline = Infinity }: Walk<Item>,
): Promise<Walked<Item>> {
  const { isBackward = false } = from;
  const items: Item[] = [];
  // On the way back, a page starts at the place of the last item that was taken.
  let reached: Cursor | undefined;
  const parts = [...collections.keys()].filter((part) => (isBackward ? part <= from.part : part >= from.part));
  for (const part of isBackward ? parts.reverse() : parts) {
    const filter = filterFor(collections[part]);
    const start = part === from.part ? from.id : undefined;
    for await (const documents of filter ? dataset.scan(collections[part], filter, start, firstBatch, isBackward) : [])
      for (const document of documents) {
        const id = idIn(document.bytes);
        const edge = isBackward ? ALL_ITEMS : 0;
        const skip = start && sameValue(id, start) ? (from.skip ?? 0) : edge;
        if (performance.now() > deadline && document !== documents[0]) return { items, stop: { part, id, skip } };
        const all = await itemsOf(document, documents);
        const offered = isBackward ? all.slice(0, skip).reverse() : all.slice(skip);
        const taken = room.take(offered);
        for (const item of taken) items.push(item);
        const left = offered.length - taken.length;
        const here = { part, id, skip: isBackward ? left : all.length - left };
        if (isBackward && taken.length > 0) reached = here;
        if (left > 0) return { items, stop: reached ?? here };
      }
  }
  return { items };
}

export interface Page<Item> {
  items: Item[];
  previous?: Cursor;
  next?: Cursor;
}

/** The page that a walk from a cursor gave, in reading order. */
export function pageFrom<Item>(from: Cursor, { items, stop }: Walked<Item>): Page<Item> {
  const isFirst = from.part === 0 && !from.id;
  if (!from.isBackward) return { items, previous: isFirst ? undefined : { ...from, isBackward: true }, next: stop };
  return {
    items: items.toReversed(),
    previous: stop && { ...stop, isBackward: true },
    next: { ...from, isBackward: false },
  };
}
