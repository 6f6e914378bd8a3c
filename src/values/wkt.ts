import { BadValue, quote } from '../base/errors.js';
import {
  demandCrs84,
  GEOMETRY_COLLECTION,
  GEOMETRY_LEVELS,
  MAX_COLLECTION_DEPTH,
  type Coordinates,
  type Geometry,
} from './geometry.js';

/* Geometries as Well-Known Text, in the form of GeoSPARQL's `wktLiteral`. */

const TYPES = new Map([...GEOMETRY_LEVELS.keys(), GEOMETRY_COLLECTION].map((type) => [type.toUpperCase(), type]));
const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(E[+-]?\d+)?$/;

function hasHeight(geometry: Geometry): boolean {
  if ('geometries' in geometry) return geometry.geometries.length > 0 && geometry.geometries.every(hasHeight);
  let position = geometry.coordinates;
  while (Array.isArray(position[0])) position = position[0];
  return position.length === 3;
}

export function formatWkt(geometry: Geometry): string {
  const name = geometry.type.toUpperCase();
  const text = (items: Coordinates): string => {
    if (typeof items[0] !== 'number') return `(${(items as Coordinates[]).map(text).join(', ')})`;
    return name.endsWith('POINT') ? `(${items.join(' ')})` : items.join(' ');
  };
  if (('geometries' in geometry ? geometry.geometries : geometry.coordinates).length === 0) return `${name} EMPTY`;
  const body =
    'geometries' in geometry ? `(${geometry.geometries.map(formatWkt).join(', ')})` : text(geometry.coordinates);
  return `${name}${hasHeight(geometry) ? ' Z ' : ''}${body}`;
}

/** Reads the syntax, and leaves the rest to `checkedGeometry`. Throws BadValue. */
export function parseWkt(literal: string): Geometry {
  const [head, crs] = /^\s*<([^>]*)>/.exec(literal) ?? [''];
  if (crs !== undefined) demandCrs84(crs);
  const tokens = literal
    .slice(head.length)
    .toUpperCase()
    .match(/[(),]|[^\s(),]+/g);
  // GeoSPARQL reads an empty literal as an empty geometry.
  if (!tokens) return { type: GEOMETRY_COLLECTION, geometries: [] };
  let at = 0;
  const fail = (expected: string): never => {
    const found = at < tokens.length ? quote(tokens[at]) : 'the end';
    throw new BadValue(`${quote(literal)} is not WKT: expected ${expected}, and found ${found}. Mend the geometry.`);
  };
  const takes = (token: string): boolean => tokens[at] === token && ++at > 0;
  const list = <Item>(item: () => Item): Item[] => {
    if (!takes('(')) fail('"("');
    const items = [item()];
    while (takes(',')) items.push(item());
    return takes(')') ? items : fail('"," or ")"');
  };
  const position = (hasZ: boolean): number[] => {
    const numbers: number[] = [];
    while (NUMBER.test(tokens[at] ?? '')) numbers.push(Number(tokens[at++]));
    return numbers.length < (hasZ ? 3 : 2) ? fail('a number') : numbers;
  };
  const geometry = (depth: number): Geometry => {
    const [, name, joined] = /^(.*?)(ZM|Z|M)?$/.exec(tokens[at] ?? '') ?? ['', ''];
    const type = TYPES.get(name);
    if (!type || depth > MAX_COLLECTION_DEPTH) return fail('a point, a line string, a polygon or a collection of them');
    at++;
    const axes = joined ?? ['Z', 'M', 'ZM'].find(takes);
    if (axes?.includes('M'))
      throw new BadValue(`${quote(literal)} has measures (M), which GeoJSON cannot hold. Remove them.`);
    const isEmpty = takes('EMPTY');
    const levels = GEOMETRY_LEVELS.get(type);
    const isCollection = levels === undefined;
    if (isCollection) return { type, geometries: isEmpty ? [] : list(() => geometry(depth + 1)) };
    const nested = (level: number): Coordinates => {
      if (level > 0) return list(() => nested(level - 1));
      // The points of a MULTIPOINT are found both with brackets and without.
      if (type !== 'Point' && (type !== 'MultiPoint' || tokens[at] !== '(')) return position(axes === 'Z');
      if (!takes('(')) fail('"("');
      const point = position(axes === 'Z');
      return takes(')') ? point : fail('")"');
    };
    return { type, coordinates: isEmpty ? [] : nested(levels) };
  };
  const whole = geometry(0);
  return at < tokens.length ? fail('the end') : whole;
}
