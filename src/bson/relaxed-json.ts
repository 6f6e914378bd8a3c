import { toExtendedJson } from './ejson.js';
import { elementsOf, numberOf, T, type Value } from './read.js';

const LAST_RELAXED_DATE = Date.UTC(10_000, 0) - 1;

/** Relaxed Extended JSON. An integer that JavaScript would round keeps its wrapper. */
export function toRelaxedJson(value: Value): string {
  const { type, bytes } = value;
  if (type === T.array) return `[${elementsOf(bytes).map(toRelaxedJson).join()}]`;
  if (type === T.document) {
    const entries = elementsOf(bytes).map((element) => `${JSON.stringify(element.key)}:${toRelaxedJson(element)}`);
    return `{${entries.join()}}`;
  }
  if (type === T.objectId) return `{"$oid":"${bytes.toString('hex')}"}`;
  if (type === T.boolean) return String(bytes[0] !== 0);
  const number = type === T.double || type === T.long || type === T.date ? numberOf(value) : NaN;
  if (type === T.double ? Number.isFinite(number) : type === T.long && Number.isSafeInteger(number))
    return String(number);
  if (type === T.date && number >= 0 && number <= LAST_RELAXED_DATE)
    return `{"$date":"${new Date(number).toISOString().replace('.000Z', 'Z')}"}`;
  return toExtendedJson(value);
}
