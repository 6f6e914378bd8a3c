import { isRecord, toArray } from '../../base/collections.js';
import { BadValue } from '../../base/errors.js';

/*
 * The jsonld package ignores the scoped context of a @nest term, but heeds that of a property. So it is given such a term
 * as a property, and the nodes under that property are merged into their parent afterwards.
 */

export const NEST = 'urn:mjld:nest';

function isScopedNest(definition: unknown): definition is object {
  return isRecord(definition) && definition['@id'] === '@nest' && '@context' in definition;
}

export function hasScopedNest(context: unknown): context is object {
  return isRecord(context) && Object.values(context).some(isScopedNest);
}

export function withNestsAsProperties(context: object): object {
  return Object.fromEntries(
    Object.entries(context).map(([term, held]) => [term, isScopedNest(held) ? { ...held, '@id': NEST } : held]),
  );
}

/** Changes expanded JSON-LD in place. */
export function mergeNests(expanded: unknown): void {
  if (Array.isArray(expanded)) return expanded.forEach(mergeNests);
  if (!isRecord(expanded) || '@value' in expanded) return;
  Object.values(expanded).forEach(mergeNests);
  const nests = toArray(expanded[NEST]) as Record<string, unknown>[];
  delete expanded[NEST];
  for (const nest of nests) {
    if ('@value' in nest || '@list' in nest)
      throw new BadValue('not valid JSON-LD (invalid @nest value): a nested value must be an object of properties.');
    merge(expanded, nest);
  }
}

function merge(node: Record<string, unknown>, nest: Record<string, unknown>): void {
  for (const [key, value] of Object.entries(nest)) {
    const held = node[key];
    if (held === undefined) node[key] = value;
    else if (Array.isArray(held)) node[key] = held.concat(value);
    else if (isRecord(held) && isRecord(value)) merge(held, value);
    else throw new BadValue(`not valid JSON-LD (colliding keywords): a node and its nest both have ${key}. Keep one.`);
  }
}
