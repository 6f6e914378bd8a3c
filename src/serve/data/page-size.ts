import { MB } from '../../base/limits.js';
import type { Triple } from '../../rdf/triples.js';

/** A page ends with the document or triple that brings it to this size, however many more were asked for. */
export const PAGE_BYTES = 4 * MB;

/** What a page can still take. */
export interface Room {
  triples: number;
  bytes: number;
}

/** About how many bytes some triples take as text. */
export function sizeOf(triples: Triple[]): number {
  return triples.reduce(
    (sum, [subject, predicate, object]) => sum + subject.length + predicate.length + object.length,
    0,
  );
}

/** How many of some triples, from the first on, a page has room for. */
export function countFitting(triples: Triple[], room: Room): number {
  const most = Math.min(triples.length, room.triples);
  let count = 0;
  for (let bytes = 0; count < most && bytes < room.bytes; count++) bytes += sizeOf([triples[count]]);
  return count;
}
