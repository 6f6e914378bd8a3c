import { messageOf, UsageError } from '../../base/errors.js';
import { toExtendedJson, writeExtendedJson } from '../../bson/ejson.js';
import type { Value } from '../../bson/read.js';
import { buildValue } from '../../bson/write.js';
import { readSettingsFile } from '../../io/decode.js';
import { type Json, JsonNumber, JsonObject, parseJson } from '../../io/json.js';
import type { IdRange } from '../../mongo/read/source.js';

const PLAN_FORMAT = 1;

/** Where one part ends and the next starts. With no id, that is the start of the collection. */
export interface Boundary {
  collection: string;
  id?: Value;
}

/** A slice of the order by collection and `_id`. An absent end is open, so the parts cover what is added later too. */
export interface Part {
  start?: Boundary;
  end?: Boundary;
}

export function formatPlan(database: string, boundaries: Boundary[]): string {
  const lines = boundaries.map(
    ({ collection, id }) =>
      `\n    {"collection": ${JSON.stringify(collection)}${id ? `, "id": ${toExtendedJson(id)}` : ''}}`,
  );
  const head = `"mjld": "plan",\n  "format": ${PLAN_FORMAT},\n  "database": ${JSON.stringify(database)},\n  "parts": ${boundaries.length + 1}`;
  return `{\n  ${head},\n  "boundaries": [${lines.join(',')}\n  ]\n}\n`;
}

export async function readPart(
  file: string | undefined,
  part: number | undefined,
): Promise<(Part & { database: string }) | undefined> {
  if (file === undefined && part === undefined) return undefined;
  if (file === undefined || part === undefined) throw new UsageError('--plan and --part go together. Pass both.');
  const { database, boundaries } = parsePlan(await readSettingsFile(file), file);
  if (part > boundaries.length)
    throw new UsageError(`${file} has parts 0 to ${boundaries.length}, so there is no part ${part}. Count from 0.`);
  return { database, start: boundaries[part - 1], end: boundaries[part] };
}

function parsePlan(text: string, file: string): { database: string; boundaries: Boundary[] } {
  const entry = (json: Json | undefined, key: string): Json | undefined =>
    json instanceof JsonObject ? json.get(key) : undefined;
  try {
    const plan = parseJson(text, file);
    const [format, boundaries] = [entry(plan, 'format'), entry(plan, 'boundaries')];
    if (entry(plan, 'mjld') !== 'plan' || !(format instanceof JsonNumber) || !Array.isArray(boundaries))
      throw new Error(`${file} is not a plan.`);
    if (Number(format.text) !== PLAN_FORMAT)
      throw new Error(`${file} has format ${format.text}, and this release reads ${PLAN_FORMAT}.`);
    return {
      database: String(entry(plan, 'database')),
      boundaries: boundaries.map((boundary) => {
        const [collection, id] = [entry(boundary, 'collection'), entry(boundary, 'id')];
        if (typeof collection !== 'string') throw new Error(`${file} has a boundary with no collection.`);
        return { collection, id: id === undefined ? undefined : buildValue((out) => writeExtendedJson(out, id)) };
      }),
    };
  } catch (cause) {
    throw new UsageError(`${messageOf(cause)} Write a new one with mjld split.`, { cause });
  }
}

/** The ids of a collection that a part covers, or undefined if it covers none. */
export function rangeOf({ start, end }: Part, collection: string): IdRange | undefined {
  if ((start && collection < start.collection) || (end && collection > end.collection)) return undefined;
  const min = collection === start?.collection ? start.id : undefined;
  if (collection !== end?.collection) return { min };
  const isEmpty = !end.id || (min !== undefined && min.type === end.id.type && min.bytes.equals(end.id.bytes));
  return isEmpty ? undefined : { min, max: end.id };
}
