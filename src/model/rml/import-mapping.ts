import { UsageError, UsageErrors } from '../../base/errors.js';
import type { Keys } from './object-draft.js';
import { readRml } from './read-rml.js';
import { readYarrrml } from './read-yarrrml.js';
import { translate } from './translate.js';

/* An importer translates a mapping to a model, and nothing more. No other code knows of RML. */

export interface Imported {
  /** The model, as its YAML would be read. */
  model: Keys;
  /** The maps that are left out, each with its reasons. */
  refused: [map: string, reasons: string][];
  /** How many maps the mapping has. */
  maps: number;
  /** What the user must know to get the mapping's graph. */
  notes: string[];
}

export interface ImportOptions {
  /** The base that the user chose, if any, and the one that serves otherwise. */
  base?: string;
  defaultBase: string;
  /** Leave out the maps that cannot be translated, instead of refusing the mapping. */
  skips?: boolean;
}

const AS_TEXT =
  'Make it with mongoimport --type csv --ignoreBlanks --columnsHaveTypes and string() columns, or a cell such as 007 becomes 7.';

/** `content` is Turtle as text, or YARRRML as it was parsed. */
export function importMapping(
  name: string,
  content: string | Keys,
  { base, defaultBase, skips }: ImportOptions,
): Imported {
  const mapping =
    typeof content === 'string' ? readRml(content, name, base ?? `${defaultBase}/`) : readYarrrml(content, name);
  const model = translate(mapping, base, defaultBase);
  const refused = [...mapping.refused].map(([map, reasons]): [string, string] => [map, reasons.join(' Also, ')]);
  const maps = new Set([...mapping.maps.map((map) => map.name), ...mapping.refused.keys()]).size;
  if (maps === 0) throw new UsageError(`${name} has no triples map. Is it an RML mapping?`);
  const tables = new Set(mapping.maps.flatMap(({ source }) => (source.isTable ? source.collection : [])));
  const notes =
    tables.size > 0 ? [`Each CSV source stands for a collection: ${[...tables].join(', ')}. ${AS_TEXT}`] : [];
  if (refused.length === 0 || (skips && refused.length < maps)) return { model, refused, maps, notes };
  const lines = [
    `${name}: ${refused.length} of its ${maps} triples maps cannot be translated.`,
    ...refused.map(([map, reasons]) => `  ${map}: ${reasons}`),
    ...(refused.length < maps ? ['To make a model of the others, run mjld init --mapping with --on-error skip.'] : []),
  ];
  throw new UsageErrors(lines);
}
