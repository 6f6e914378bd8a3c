import { isRecord } from '../base/collections.js';
import { LIMITS } from '../base/limits.js';

/**
 * Uses `JSON.parse` if that gives what `parseJson` would. Returns undefined if the text is not valid, repeats a key,
 * has an integer too large for a double or half a surrogate pair, or is nested too deeply. `entries` is the number of
 * keys in the text, which reveals a repeated one. Leave it out if no key can repeat.
 */
export function parseIfExact(text: string, entries?: number): unknown {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    return undefined;
  }
  const found = entriesOf(json, 0, text.includes('\\u'));
  return found === (entries ?? found) ? json : undefined;
}

/** Counts the keys at every depth. Returns NaN if a value may not be exact. */
function entriesOf(json: unknown, depth: number, hasEscapes: boolean): number {
  if (depth > LIMITS.nesting) return NaN;
  if (typeof json === 'string') return hasEscapes && !json.isWellFormed() ? NaN : 0;
  if (typeof json === 'number') return Math.abs(json) > Number.MAX_SAFE_INTEGER ? NaN : 0;
  let count = 0;
  if (Array.isArray(json)) for (const item of json) count += entriesOf(item, depth + 1, hasEscapes);
  else if (isRecord(json)) {
    for (const key in json) count += 1 + entriesOf(json[key], depth + 1, hasEscapes);
    if (hasEscapes && !Object.keys(json).every((key) => key.isWellFormed())) return NaN;
  }
  return count;
}
