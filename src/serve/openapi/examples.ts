import { BadValue } from '../../base/errors.js';
import { isRecord } from '../../base/collections.js';
import { toValue } from '../../bson/literal.js';
import { entriesOf } from '../../bson/paths.js';
import type { Plan } from '../../mapping/plan.js';
import { linkOf } from '../../mapping/rules/definition.js';
import type { TemplateKey } from '../../mapping/rules/expr.js';
import { isStoredMap, storedPath, type BoundClass, type Field, type Shape } from '../../mapping/shape.js';
import { formatNames, FORMATS } from '../../rdf/formats.js';
import { RDF_TYPE, XSD_STRING } from '../../rdf/vocabulary.js';
import { spell } from '../../values/literals.js';
import { isScalar } from '../../values/types.js';
import type { Call } from '../call.js';
import { Describer } from '../data/describer.js';
import { Problem } from '../http/problem.js';
import { castDocument } from '../write/casting.js';
import { parseDocument } from '../write/edit.js';
import { exampleValue } from './example-values.js';

type JsonObject = Record<string, unknown>;

/** One made-up document of a class. It comes from the model alone, so it reveals nothing that is stored. */
export interface Example {
  /** The body of a POST. */
  whole: JsonObject;
  /** The body of a PUT or a PATCH, whose address states the keys. */
  keyless: JsonObject;
  /** The value of each key of the class's template. */
  keys: unknown[];
  iri?: string;
  /** The document in RDF, by media type. */
  rdf: Record<string, unknown>;
}

export async function exampleOf(call: Call, bound: BoundClass): Promise<Example> {
  const { plan } = call.dataset;
  const keyless = bound.isInferred ? inferredObjectOf(plan, bound) : objectOf(plan, bound.shape, []);
  if (!bound.definition && Object.keys(keyless).length === 0 && plan.settings.lossless) keyless.name = 'example';
  const whole = structuredClone(keyless);
  const keys = bound.template.keys.map((key) => (key.op === 'path' ? keyOf(bound, key) : undefined));
  for (const { path } of bound.template.storedKeys) setAt(keyless, path, undefined);
  bound.template.keys.forEach(({ op, path }, index) => op === 'path' && setAt(whole, path, keys[index]));
  const { iri, rdf } = await inRdf(call, bound, whole);
  const stated = iri === undefined ? undefined : bound.template.keyOf(iri);
  return { whole, keyless, keys: stated && typeof keys[0] === 'string' ? [spell(stated).text] : keys, iri, rdf };
}

/** What `dump` would write for an example. A syntax that cannot hold it is left out. */
async function inRdf(call: Call, bound: BoundClass, json: JsonObject): Promise<Pick<Example, 'iri' | 'rdf'>> {
  const describer = Describer.of(call.dataset);
  const given = {
    collection: bound.collection,
    writers: [bound],
    bytes: parseDocument(Buffer.from(JSON.stringify(json))).bytes,
  };
  const cast = await castDocument(call, given, undefined).catch(unlessRefused);
  if (!cast) return { rdf: {} };
  const document = {
    ...given,
    bytes: toValue(new Map<string, unknown>([['_id', 'example'], ...entriesOf(cast)])).bytes,
  };
  const rdf: Example['rdf'] = {};
  const { rejects } = await describer.map(document);
  for (const format of rejects.length === 0 ? formatNames() : []) {
    const text = (await describer.text([document], format).catch(unlessRefused))?.toString();
    if (text) rdf[FORMATS[format].mediaType] = format === 'jsonld' ? JSON.parse(text) : text;
  }
  return { iri: call.dataset.nodeOf(bound, document.bytes), rdf };
}

function unlessRefused(error: unknown): undefined {
  if (error instanceof BadValue || error instanceof Problem) return undefined;
  throw error;
}

/** A reference has the same key as the example of its target. */
function keyOf({ shape, name, isInferred }: BoundClass, { path, type }: TemplateKey): unknown {
  const { rules, format } = shape.declared.find((field) => storedPath(field)?.join() === path.join())?.definition ?? {};
  // A key that is an IRI names its document, so each class needs one of its own.
  if (type === 'IRI' || isInferred) return `https://example.org/${encodeURIComponent(name)}/1`;
  return exampleValue(type ?? 'String', { rules, format, isKey: true });
}

function objectOf(plan: Plan, shape: Shape, enclosing: Shape[]): JsonObject {
  const object: JsonObject = {};
  for (const field of shape.declared) {
    const path = storedPath(field);
    if (!path || !field.definition || field.holdsAliases || field.role === 'id') continue;
    let value = itemOf(plan, field, [...enclosing, shape]);
    if (value === undefined) continue;
    if (field.map === 'language' && isStoredMap(field)) value = { en: value };
    else if (isStoredMap(field)) value = {};
    else for (let level = 0; level < field.definition.depth; level++) value = [value];
    if (path.length > 0) setAt(object, path, value);
    else Object.assign(object, value);
  }
  return object;
}

/** What a field of an inferred model holds, by its datatype. A field of any other datatype is left out. */
const INFERRED_VALUES: Record<string, unknown> = {
  '@language': { en: 'example' },
  '@id': 'https://example.org/example',
  [XSD_STRING]: 'example',
};

/** An inferred collection may have hundreds of fields, so its example has its class and only the first few. */
function inferredObjectOf(plan: Plan, { collection }: BoundClass): JsonObject {
  const { collections, fields } = plan.catalog.inferred;
  const type = collections.find((record) => record.collection === collection)?.class;
  const own = fields.filter((field) => field.collection === collection && field.within === '');
  const object: JsonObject = {};
  for (const { key, predicate, datatype, many, list } of own) {
    const value = predicate === RDF_TYPE ? type : Object.keys(object).length < 4 && INFERRED_VALUES[datatype];
    if (value) setAt(object, [key], (many || list) && datatype !== '@language' ? [value] : value);
  }
  return object;
}

function itemOf(plan: Plan, field: Field, enclosing: Shape[]): unknown {
  const { type, rules, format, conversions, language } = field.definition!;
  const link = linkOf(field.definition);
  // A value that is looked up or converted may be refused, so it is given only where it must be.
  if (!rules.required && (link ? !link.isDirect : conversions.length > 0 || language)) return undefined;
  if (link) {
    const [{ className, key }] = link.targets;
    const target = plan.classNamed(className);
    return keyOf(target, target.template.keys.find(({ name }) => name === key.name) ?? key);
  }
  if (type === 'GeoJSON') return { type: 'Point', coordinates: [-5.47, 56.41] };
  if (type !== 'Object') return exampleValue(isScalar(type) ? type : 'String', { rules, format });
  if (enclosing.includes(field.inner())) return undefined;
  const object = objectOf(plan, field.inner(), enclosing);
  return rules.required || Object.keys(object).length > 0 ? object : undefined;
}

/** Sets the value at a path, or removes it if it is undefined. */
function setAt(object: JsonObject, [key, ...rest]: readonly string[], value: unknown): void {
  if (key === '__proto__') return;
  if (rest.length > 0) {
    if (value !== undefined && !isRecord(object[key])) object[key] = {};
    if (isRecord(object[key])) setAt(object[key], rest, value);
  } else if (value === undefined) delete object[key];
  else object[key] = value;
}
