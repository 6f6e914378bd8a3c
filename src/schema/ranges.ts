import type { DeclaredField } from '../mapping/shape.js';
import type { Settings } from '../model/settings.js';
import { RDF, RDF_JSON, XSD_STRING } from '../rdf/vocabulary.js';
import { mjld, xsd } from '../values/terms.js';
import type { DeclaredType } from '../values/types.js';

/* What `dump` writes for a declared field, as the ontology, the shapes and the context all need to know. */

const DATATYPES: Partial<Record<DeclaredType, { iri: string }[]>> = {
  String: [{ iri: XSD_STRING }],
  Number: [xsd.integer, xsd.long, xsd.double],
  Int32: [xsd.integer],
  Long: [xsd.long],
  Double: [xsd.double],
  Decimal128: [xsd.decimal, mjld.decimal128],
  Boolean: [xsd.boolean],
  Date: [xsd.dateTime],
  ObjectId: [mjld.objectId],
  UUID: [mjld.uuid],
  Buffer: [xsd.base64Binary, mjld.binary, mjld.uuid],
};

export const LANG_STRING = `${RDF}langString`;

/** The datatypes of a field's values. Returns undefined if they are nodes, or may be anything. */
export function datatypesOf(field: DeclaredField): string[] | undefined {
  const { coercion, language, map } = field;
  const { type } = field.definition.published;
  if (field.ref || field.holdsIris) return undefined;
  if (coercion === '@json') return [RDF_JSON];
  if (map === 'language') return [LANG_STRING, XSD_STRING];
  if (type === 'GeoJSON' && typeof coercion === 'object') return [coercion.iri];
  const ofType = DATATYPES[type]?.map(({ iri }) => iri);
  if (ofType && typeof coercion === 'object') return [coercion.iri];
  return language !== undefined && type === 'String' ? [LANG_STRING] : ofType;
}

/** Whether every value of a field is an IRI or a blank node. */
export function holdsNodes(field: DeclaredField): boolean {
  return (
    field.ref !== undefined ||
    field.holdsIris ||
    (field.definition.published.object !== undefined && field.coercion !== '@json')
  );
}

/** How the levels of a field's arrays are written, from the outermost in. */
export function containersOf(field: DeclaredField, { view, lossless }: Settings): ('list' | 'set' | 'seq')[] {
  const arrays = lossless && view.arrays !== 'seq' ? 'list' : view.arrays;
  if (field.coercion === '@json' || field.map) return [];
  const depth = field.definition.published.depth || (field.container ? 1 : 0);
  const inner = arrays === 'seq' && !field.container ? 'seq' : 'list';
  return Array.from({ length: depth }, (_, level) => (level > 0 ? inner : (field.container ?? arrays ?? 'set')));
}
