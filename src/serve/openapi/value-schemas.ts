import { toArray } from '../../base/collections.js';
import { VALIDATORS, type Rules } from '../../model/validation.js';
import { formatDateTime } from '../../values/dates.js';
import { isNumeric, isScalar, type DeclaredType, type ScalarType } from '../../values/types.js';

/* JSON Schemas of plain values: as `toRelaxedJson` gives them, as a body may state them, and as text in a URL. */

export interface JsonSchema {
  type?: string | string[];
  properties?: Record<string, JsonSchema>;
  required?: string[];
  [keyword: string]: unknown;
}

const TEXT = { type: 'string' };
const INT32 = { type: 'integer', minimum: -(2 ** 31), maximum: 2 ** 31 - 1 };
const HEX_ID = { type: 'string', pattern: '^[0-9a-fA-F]{24}$' };
/** XML Schema's offsets end at 14 hours, and those of RFC 3339 go on. */
const DATE = { type: 'string', format: 'date-time', not: { pattern: '[+-](14:(?!00)|1[5-9]:|2[0-9]:)' } };
const UUID = { type: 'string', format: 'uuid' };

function wrapped(key: string, value: JsonSchema): JsonSchema {
  return { type: 'object', properties: { [key]: value }, required: [key], additionalProperties: false };
}

const LONG = wrapped('$numberLong', { type: 'string', pattern: '^-?[0-9]{1,19}$' });
const NOT_FINITE = wrapped('$numberDouble', { enum: ['NaN', 'Infinity', '-Infinity'] });
const BINARY = wrapped('$binary', {
  type: 'object',
  properties: {
    base64: { type: 'string', pattern: '^([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$' },
    subType: { type: 'string', pattern: '^[0-9a-fA-F]{2}$' },
  },
  required: ['base64', 'subType'],
  additionalProperties: false,
});

/** Each type's `plain` form, which a URL holds, and the `wrappers` of Extended JSON. Some are always given in a wrapper. */
const FORMS: Record<ScalarType, { plain: JsonSchema; wrappers?: JsonSchema[]; isWrapped?: true }> = {
  String: { plain: TEXT },
  IRI: { plain: TEXT },
  Boolean: { plain: { type: 'boolean' } },
  Int32: { plain: INT32 },
  Long: { plain: { type: 'integer', format: 'int64' }, wrappers: [LONG] },
  Double: { plain: { type: 'number' }, wrappers: [NOT_FINITE] },
  Number: { plain: { type: 'number' }, wrappers: [LONG, NOT_FINITE] },
  Decimal128: {
    plain: { type: 'string', pattern: '^-?[0-9]{1,17}(\\.[0-9]{1,17})?$' },
    wrappers: [
      wrapped('$numberDecimal', { type: 'string', pattern: '^(-?[0-9]+(\\.[0-9]+)?(E[+-][0-9]+)?|NaN|-?Infinity)$' }),
    ],
    isWrapped: true,
  },
  Date: { plain: DATE, wrappers: [wrapped('$date', { anyOf: [DATE, LONG] })], isWrapped: true },
  ObjectId: { plain: HEX_ID, wrappers: [wrapped('$oid', HEX_ID)], isWrapped: true },
  UUID: { plain: UUID, wrappers: [BINARY], isWrapped: true },
  Buffer: { plain: TEXT, wrappers: [BINARY], isWrapped: true },
};

/** A value of any of some schemas. */
export function eitherOf(schemas: JsonSchema[]): JsonSchema {
  const all = schemas.flatMap((schema) =>
    schema.anyOf && Object.keys(schema).length === 1 ? (schema.anyOf as JsonSchema[]) : [schema],
  );
  const distinct = [...new Map(all.map((schema) => [JSON.stringify(schema), schema])).values()];
  if (distinct.some((schema) => Object.keys(schema).length === 0)) return {};
  return distinct.length === 1 ? distinct[0] : { anyOf: distinct };
}

/** A value in a path or a query. No rule applies, since one may search for anything. */
export function parameterSchema(type: DeclaredType | undefined): JsonSchema {
  return isScalar(type) ? FORMS[type].plain : TEXT;
}

export function valueSchema(type: DeclaredType | undefined, rules: Rules, isInput: boolean): JsonSchema {
  if (type === 'GeoJSON') return { type: 'object', properties: { type: TEXT }, required: ['type'] };
  if (!isScalar(type)) return {};
  const { plain, wrappers = [], isWrapped } = FORMS[type];
  if (isWrapped) return eitherOf(isInput ? [plain, ...wrappers] : wrappers);
  return eitherOf([{ ...plain, ...keywordsOf(type, rules) }, ...(rules.enum ? [] : wrappers)]);
}

function keywordsOf(type: ScalarType, { enum: allowed, min, max, match, validate = [] }: Rules): JsonSchema {
  if (type === 'Boolean') return allowed ? { enum: allowed.map((value) => String(value) === 'true') } : {};
  if (isNumeric(type))
    return {
      ...(allowed && { enum: allowed.map(Number) }),
      ...(Number.isFinite(min) && { minimum: min }),
      ...(Number.isFinite(max) && { maximum: max }),
    };
  const [first, ...others] = [...toArray(match), ...validate.map((name) => VALIDATORS[name])]
    .filter(isPortable)
    .map(({ source }) => ({ pattern: source }));
  return { ...(allowed && { enum: allowed.map(String) }), ...first, ...(others.length > 0 && { allOf: others }) };
}

/** A schema's pattern has no flags, and is read as Unicode. */
function isPortable({ source, flags }: RegExp): boolean {
  try {
    return !/[imsv]/.test(flags) && Boolean(new RegExp(source, 'u'));
  } catch {
    return false;
  }
}

/** The rules that no keyword can state. */
export function rulesInWords(type: DeclaredType | undefined, { enum: allowed, min, max, match }: Rules): string[] {
  const isWrapped = isScalar(type) && FORMS[type].isWrapped;
  const hasKeywords = isScalar(type) && !isWrapped;
  const shown = (bound: number): string => (type === 'Date' ? formatDateTime(bound) : String(bound));
  return [
    !hasKeywords && allowed && `One of ${allowed.join(', ')}.`,
    !hasKeywords && min !== undefined && `At least ${shown(min)}.`,
    !hasKeywords && max !== undefined && `At most ${shown(max)}.`,
    match && !(hasKeywords && !isNumeric(type) && isPortable(match)) && `Matches \`${match}\`.`,
  ].filter((words) => typeof words === 'string');
}
