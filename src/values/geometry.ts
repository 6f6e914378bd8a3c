import { BadValue, quote, unlessBad } from '../base/errors.js';
import { fieldOf, T, valueAt } from '../bson/read.js';
import type { BsonWriter } from '../bson/write.js';
import { toJson } from './coercions.js';
import { spell } from './literals.js';

/* GeoJSON geometries (RFC 7946). */

/** The types that have coordinates, each with the levels of array around its positions. */
export const GEOMETRY_LEVELS = new Map([
  ['Point', 0],
  ['MultiPoint', 1],
  ['LineString', 1],
  ['MultiLineString', 2],
  ['Polygon', 2],
  ['MultiPolygon', 3],
]);
export const GEOMETRY_COLLECTION = 'GeometryCollection';
export const MAX_COLLECTION_DEPTH = 16;

export type Coordinates = number[] | Coordinates[];
export type Geometry = { type: string; coordinates: Coordinates } | { type: string; geometries: Geometry[] };

const CRS84 = /^(https?:\/\/www\.opengis\.net\/def\/crs\/OGC\/(1\.3|0)\/|urn:ogc:def:crs:OGC:(1\.3)?:)CRS84$/;

export function demandCrs84(name: string): void {
  if (!CRS84.test(name))
    throw new BadValue(
      `the geometry is in the reference system ${quote(name)}, and GeoJSON is always in CRS84. Convert it to longitude and latitude.`,
    );
}

function refuse(problem: string): never {
  throw new BadValue(`${problem}. Mend the geometry.`);
}

/** Checks a geometry, and returns a copy without any foreign members. Throws BadValue. */
export function checkedGeometry(json: unknown, depth = 0): Geometry {
  const { type, coordinates, geometries, crs } = (json ?? {}) as Record<string, unknown>;
  if (crs !== undefined && crs !== null) {
    const name = String((crs as { properties?: { name?: unknown } }).properties?.name ?? 'of its crs');
    // In GeoJSON, and so for MongoDB, this name has longitude first too.
    if (name !== 'EPSG:4326') demandCrs84(name);
  }
  if (type === GEOMETRY_COLLECTION && Array.isArray(geometries)) {
    if (depth >= MAX_COLLECTION_DEPTH) refuse('its collections are nested too deeply');
    return { type, geometries: geometries.map((member) => checkedGeometry(member, depth + 1)) };
  }
  const levels = typeof type === 'string' ? GEOMETRY_LEVELS.get(type) : undefined;
  if (typeof type !== 'string' || levels === undefined || !Array.isArray(coordinates))
    return refuse('a geometry has a type, such as Point, and coordinates');
  let size: number | undefined;
  const check = (items: unknown, level: number): void => {
    if (!Array.isArray(items) || items.length === 0) return refuse(`a part of a ${type} is empty, or is no array`);
    if (level === 0) {
      checkPosition(items);
      if (items.length !== (size ??= items.length)) refuse('only some of its positions have a height');
      return;
    }
    for (const item of items) check(item, level - 1);
    if (level > 1) return;
    if (type.endsWith('LineString') && items.length < 2) refuse('a line needs two positions');
    if (type.endsWith('Polygon') && (items.length < 4 || String(items[0]) !== String(items.at(-1))))
      refuse('a ring needs four positions, and must end where it starts');
  };
  if (coordinates.length > 0) check(coordinates, levels);
  return { type, coordinates };
}

function checkPosition(position: unknown[]): void {
  if (position.length < 2 || position.length > 3 || !position.every(Number.isFinite))
    refuse('a position has two numbers, or three with a height');
  const [longitude, latitude] = position as number[];
  if (Math.abs(longitude) > 180 || Math.abs(latitude) > 90)
    refuse(`${longitude} ${latitude} is no longitude and latitude`);
}

/** Throws BadValue for valid GeoJSON that a `2dsphere` index refuses. Edges that cross are left for the server to find. */
export function demandIndexable(geometry: Geometry, isMember = false): void {
  const fail = (what: string): never => {
    throw new BadValue(`a 2dsphere index cannot hold ${what}. Mend the geometry, or remove "index" from the field.`);
  };
  if (('geometries' in geometry ? geometry.geometries : geometry.coordinates).length === 0) fail('an empty geometry');
  if ('geometries' in geometry) {
    if (isMember) fail('a collection inside another');
    return geometry.geometries.forEach((member) => demandIndexable(member, true));
  }
  const { type, coordinates } = geometry;
  if (type.endsWith('Point')) return;
  const least = type.endsWith('Polygon') ? 3 : 2;
  for (const line of ([coordinates] as unknown[]).flat(GEOMETRY_LEVELS.get(type)! - 1) as number[][][])
    if (new Set(line.map(([x, y]) => `${x} ${y}`)).size < least)
      fail(`a ${type} with fewer than ${least} different positions`);
}

/** Returns undefined if a stored object is no geometry. `isWhole` is false if the object has other keys too. */
export function storedGeometry(bytes: Buffer, at: number): { geometry: Geometry; isWhole: boolean } | undefined {
  if (fieldOf(bytes, 'type', at)?.type !== T.string) return undefined;
  const json = toJson(valueAt(bytes, T.document, at), (value) =>
    value.type === T.decimal ? Number(spell(value).text) : null,
  );
  const isBare = (object: Record<string, unknown>): boolean =>
    Object.keys(object).length === 2 && (!Array.isArray(object.geometries) || object.geometries.every(isBare));
  return unlessBad(() => ({ geometry: checkedGeometry(json), isWhole: isBare(json as Record<string, unknown>) }));
}

/** Every coordinate is stored as a double. */
export function writeGeometry(out: BsonWriter, geometry: Geometry): number {
  const numbers = (item: number | Coordinates): number =>
    typeof item === 'number' ? out.double(item) : out.array<number | Coordinates>(item, numbers);
  const start = out.open();
  out.setType(out.key('type'), out.string(geometry.type));
  if ('coordinates' in geometry) out.setType(out.key('coordinates'), numbers(geometry.coordinates));
  else
    out.setType(
      out.key('geometries'),
      out.array(geometry.geometries, (member) => writeGeometry(out, member)),
    );
  out.close(start);
  return T.document;
}
