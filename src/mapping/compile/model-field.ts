import { BadValue } from '../../base/errors.js';
import type { Choice, Settings, ViewOptions } from '../../model/settings.js';
import { GEOJSON_LITERAL, RDF, RDF_TYPE, WKT_LITERAL } from '../../rdf/vocabulary.js';
import { Iri } from '../../rdf/write/writer.js';
import { encodeName } from '../../values/names.js';
import { SPARE_FIELD } from '../../values/terms.js';
import { compileFormat } from '../../values/text-format.js';
import { isNumeric, isScalar, type DeclaredType } from '../../values/types.js';
import { CastCodec } from '../codecs/cast.js';
import type { Codec } from '../codecs/codec.js';
import { CoercedCodec, type Coercion } from '../codecs/coerced.js';
import { DIRECT_CODEC } from '../codecs/direct.js';
import { FormattedCodec } from '../codecs/formatted.js';
import { GeoJsonCodec } from '../codecs/geo-json.js';
import { JSON_CODEC } from '../codecs/json.js';
import { PlainCodec } from '../codecs/plain.js';
import {
  isInvertible,
  isPosition,
  isReshaped,
  takesAnyCount,
  type Definition,
  type Form,
} from '../rules/definition.js';
import { claimsOf, viewIris } from '../rules/results.js';
import { defineField, type Field } from '../shape.js';
import { DECLARED, EXACT, type Traits } from '../traits.js';
import type { ModelTerm } from './model-terms.js';

/* What the mapper and the assembler need to know of one declared field. */

export type FieldParts = Partial<Field> & Pick<Field, 'inner'> & { definition: Definition };
type Term = Omit<ModelTerm, 'context'>;

/** The step gives each value as `{"@value", "@type"}`. */
const TYPED_BY_STEP: Traits = { ...DECLARED, objects: 'wrappers' };

const STRUCTURAL = new RegExp(`^${RDF}(type|first|rest|_\\d+)$`);

/** A field whose values are published under its property. `iri` is the property that the model or its context gives. */
export function valueField(parts: FieldParts, iri: string | undefined, term: Term, settings: Settings): Field {
  const { definition, ref } = parts;
  const { key, published, isReverse, aliases } = definition;
  const { view, schema } = settings;
  const irisIn = (choice: Choice<'propertyIris'> | undefined): string[] =>
    definition.property ? [] : viewIris({ iri, aliases }, schema + encodeName(key), choice);
  const isOfClasses = holdsClasses(parts, iri);
  const coercion = isOfClasses ? '@vocab' : term.coercion;
  const isExact = isUndescribed(parts) && iri !== RDF_TYPE;
  // A map is an object, whatever it holds.
  const type = term.map && published.type === 'Object' && !published.object ? undefined : published.type;
  const codec = codecOf(ref ? ref.template.keyType : type, { ...term, coercion });
  const hasComputedDatatype = definition.conversions.at(-1)?.key === '@type';
  const traits = isExact ? EXACT : DECLARED;
  return defineField(key, hasComputedDatatype ? TYPED_BY_STEP : traits, {
    ...parts,
    ...term,
    coercion,
    codec: isExact && coercion !== '@json' ? DIRECT_CODEC : codec,
    ...spelledAs(definition, { coercion }),
    container:
      term.container ??
      (isOfClasses || (isReverse && !takesAnyCount(definition)) ? 'set' : containerOfType(parts, view)),
    predicates: irisIn(isOfClasses ? 'mapped' : view.propertyIris).map((predicate) => new Iri(predicate)),
    accepts: irisIn('all').map((predicate) => (isReverse ? `^${predicate}` : predicate)),
    isReverse,
    type,
    depth: depthOf(parts, term),
    languages: definition.languages ?? languagesOf(published, term),
    isNull: isReshaped(definition) ? undefined : definition.isNull,
    intake: definition.intake,
    isDiscarded: !isInvertible(definition) && !isPosition(definition),
    claims: isReshaped(definition) ? claimsOf(definition) : undefined,
  });
}

/** Whether a field's values are the names of its node's classes. */
export function holdsClasses({ definition, ref }: FieldParts, iri: string | undefined): boolean {
  return iri === RDF_TYPE && definition.published.type !== 'Object' && !ref && !takesAnyCount(definition);
}

function holdsAnything({ definition: { published }, ref }: FieldParts): boolean {
  return published.type === 'Mixed' && published.depth === 0 && !ref;
}

/** Whether the model says nothing of a field's values, so that they follow the direct mapping. */
function isUndescribed(parts: FieldParts): boolean {
  const { published, isReverse } = parts.definition;
  const hasTerm = Object.keys(published.term).some((key) => key !== '@nest');
  return holdsAnything(parts) && published.format === undefined && !hasTerm && !isReverse;
}

/** Numbers and nested arrays are most often coordinates, whose order matters. */
function containerOfType({ definition, ref }: FieldParts, view: ViewOptions): 'list' | undefined {
  const { depth, type } = definition.published;
  return !ref && !view.arrays && (depth > 1 || (depth > 0 && isNumeric(type))) ? 'list' : undefined;
}

function depthOf(parts: FieldParts, { container, map }: Term): number | undefined {
  const { depth, type } = parts.definition.published;
  if (takesAnyCount(parts.definition) && container !== 'list' && parts.definition.depth === 0) return undefined;
  if (depth > 0 || container) return depth || 1;
  return holdsAnything(parts) || (map && type === 'Object') ? undefined : 0;
}

/** A string with a `@language` takes text in that language, or else untagged text. */
function languagesOf({ type }: Form, { language, map }: Term): string[] | undefined {
  return type === 'String' && language !== undefined && !map ? [language, ''] : undefined;
}

function codecOf(type: DeclaredType | undefined, term: Coercion): Codec {
  if (term.coercion === '@json') return JSON_CODEC;
  if (type === 'Plain') return new PlainCodec(term);
  return isScalar(type) ? new CastCodec(type, term) : new CoercedCodec(term);
}

/** A geometry, or text with a `@format`, has a datatype even where its term names none. */
function spelledAs(
  { published: { type, format }, index }: Definition,
  { coercion }: Coercion,
): Pick<Field, 'codec' | 'coercion'> | undefined {
  const named = typeof coercion === 'object' ? coercion.iri : coercion;
  if (type === 'GeoJSON') {
    const datatype = new Iri(named ?? WKT_LITERAL);
    if (datatype.iri !== WKT_LITERAL && datatype.iri !== GEOJSON_LITERAL)
      throw new BadValue(
        'GeoJSON is written as a gsp:wktLiteral or a gsp:geoJSONLiteral. Give one of those as its @type, or none.',
      );
    return { coercion: datatype, codec: new GeoJsonCodec(datatype, index === 'plain') };
  }
  if (format === undefined) return undefined;
  const compiled = compileFormat(format, named);
  const term = { coercion: new Iri(compiled.datatype) };
  return { ...term, codec: new FormattedCodec(compiled, codecOf(type, term), type === 'Mixed') };
}

/** Under `--lossless` each key needs predicates of its own, and none that would make its node a list or give it a class. */
export function losslessField(
  parts: FieldParts,
  iri: string | undefined,
  { coercion }: Term,
  earlier: Field[],
  { schema, view }: Settings,
): Field {
  const { key, aliases, isReverse, type } = parts.definition;
  const mapped = { aliases, iri: iri?.startsWith('@') || isReverse ? undefined : iri };
  const usableIn = (choice: Choice<'propertyIris'> | undefined): string[] =>
    viewIris(mapped, schema + encodeName(key), choice).filter(
      (candidate) => !STRUCTURAL.test(candidate) && !earlier.some(({ accepts }) => accepts.includes(candidate)),
    );
  const accepts = usableIn('all');
  if (accepts.length === 0) accepts.push(SPARE_FIELD + encodeName(key));
  const written = usableIn(view.propertyIris);
  return defineField(key, EXACT, {
    ...parts,
    predicates: (written.length > 0 ? written : accepts.slice(0, 1)).map((predicate) => new Iri(predicate)),
    accepts,
    coercion: coercion === '@id' || coercion === '@vocab' ? coercion : undefined,
    type: type === 'IRI' ? 'IRI' : undefined,
  });
}
