import { attempt } from '../../base/errors.js';
import { checkRules } from '../../mapping/rules/check-rules.js';
import type { Rules } from '../../model/validation.js';
import { formatDateTime } from '../../values/dates.js';
import { castText } from '../../values/readings.js';
import { dateWriter } from '../../values/text-format.js';
import { isNumeric, type ScalarType } from '../../values/types.js';

const DATE = '2024-05-17T09:30:00Z';
const UUID = '123e4567-e89b-42d3-a456-426614174000';
const IRI = 'https://example.org/example';

/** A key is an unusual number, so that an example is unlikely to name a stored document. */
const KEY_NUMBER = '999999999';

const TEXTS: Partial<Record<ScalarType, string[]>> = {
  String: ['example', 'someone@example.org', IRI, UUID, '0'.repeat(32), '0'.repeat(40)],
  IRI: [IRI],
  Boolean: ['true'],
  Date: [DATE],
  ObjectId: ['0123456789abcdef01234567'],
  UUID: [UUID],
  Buffer: ['ZXhhbXBsZQ=='],
};

interface Wanted {
  rules?: Rules;
  format?: string;
  isKey?: boolean;
}

/** A plain JSON value that keeps the rules of its field. Returns undefined if none is found. */
export function exampleValue(type: ScalarType, { rules = {}, format, isKey }: Wanted): unknown {
  const bounds = [rules.min, rules.max].filter((bound): bound is number => Number.isFinite(bound));
  const candidates = [
    ...(rules.enum ?? []).map(String),
    ...(format === undefined
      ? []
      : [format.includes('|') ? format.split('|')[0] : attempt(() => dateWriter(format)(DATE))]),
    ...(TEXTS[type] ?? (isKey ? [KEY_NUMBER] : ['1'])),
    ...bounds.map((bound) => (type === 'Date' ? formatDateTime(bound) : String(bound))),
    rules.match && textMatching(rules.match),
  ];
  const text = candidates.find((candidate) => {
    const value = candidate === undefined ? undefined : castText(candidate, type);
    return value && attempt(() => (checkRules(rules, value), true));
  });
  if (text === undefined) return undefined;
  if (type === 'Boolean') return text === 'true';
  return isNumeric(type) && type !== 'Decimal128' ? Number(text) : text;
}

/** One character, class or escape of a pattern, with its quantifier. */
const ATOM = /(\[(?:\\.|[^\]\\])*\]|\\[pP]\{[^}]*\}|\\.|.)(?:\{(\d{1,3})[,\d]*\}|[*+?])?\??/gu;

/** A guess at a text that a pattern matches, from the first choice of each group. The caller checks it. */
function textMatching({ source, flags }: RegExp): string {
  const plain = source.replace(/\|[^()]*|\((\?:)?|\)[*+?]?|^\^|\$$/g, '');
  return plain.replace(ATOM, (_, atom: string, count = '1') => {
    const pattern = attempt(() => new RegExp(atom, flags.replace(/[gy]/g, '')));
    return ([...'xX9aA1 '].find((letter) => pattern?.test(letter)) ?? atom.replace(/^\[?\\?(.).*/u, '$1')).repeat(
      Number(count),
    );
  });
}
