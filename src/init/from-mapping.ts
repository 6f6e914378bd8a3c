import { isRecord } from '../base/collections.js';
import { UsageError } from '../base/errors.js';
import type { Warn } from '../base/hooks.js';
import { Plan } from '../mapping/plan.js';
import { Entry } from '../model/entry.js';
import { readModelFile } from '../model/mapping-file.js';
import { DEFAULT_BASE, readSettings, type Choice, type MappingOptions } from '../model/settings.js';
import { commented, indented, scalar } from './yaml-text.js';

const NOTES: Record<string, string> = {
  '@api': 'a relative IRI resolves against the base',
  '@unique':
    'IRIs may repeat, as in RML. If yours do not, remove this: repeats are then reported, and queries are quicker',
};

/** The model that an RML or YARRRML file translates to, as YAML. */
export async function modelOfMapping(
  file: string,
  options: MappingOptions & { onError?: Choice<'onError'> },
  warn: Warn,
): Promise<{ text: string; maps: number; rejected: number }> {
  const { base, encoding, onError } = options;
  const imported = await readModelFile(
    file,
    { base, encoding, defaultBase: DEFAULT_BASE, skips: onError === 'skip' },
    warn,
  );
  if (imported instanceof Entry)
    throw new UsageError(`${file} is neither Turtle nor YARRRML with a "mappings" key. Name a mapping.`);
  const { model, refused, maps, notes } = imported;
  // A fault such as an unknown operator in a query shows only when the model is compiled.
  await Plan.compile(await readSettings({ model }, warn));
  const lines = [
    commented('', [`A model for mjld, translated from ${file}.`]),
    ...notes.map((note) => commented('', [note])),
    ...refused.map(([map, reasons]) => commented('', [`${map} is left out: ${reasons}`])),
    ...Object.entries(model).flatMap(([key, value]) => {
      if (key === '@ns') return blockOf(key, value);
      return key.startsWith('@')
        ? commented(`${scalar(key)}: ${inline(value)}`, [NOTES[key]])
        : ['', ...blockOf(key, value)];
    }),
  ];
  for (const [map, reasons] of refused) warn('model', `${file}: ${map} is left out: ${reasons}`);
  return { text: `${lines.join('\n')}\n`, maps, rejected: refused.length };
}

/** Each entry has a line of its own, unless it holds fields. */
function blockOf(key: string, entries: unknown): string[] {
  const lines = Object.entries(entries as object).flatMap(([inner, value]) => {
    const isBlock =
      isRecord(value) &&
      (inner === 'fields'
        ? key !== 'fields' && 'type' in (entries as object) && Object.keys(value).length > 0
        : value['@context'] === '@included');
    if (isBlock) return blockOf(inner, value);
    return Array.isArray(value) && value.length === 0 ? [] : `${scalar(inner)}: ${inline(value)}`;
  });
  return [`${scalar(key)}:`, ...indented(lines)];
}

function inline(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(inline).join(', ')}]`;
  if (isRecord(value))
    return `{${Object.entries(value)
      .map(([key, inner]) => `${scalar(key)}: ${inline(inner)}`)
      .join(', ')}}`;
  return typeof value === 'string' ? scalar(value) : String(value);
}
