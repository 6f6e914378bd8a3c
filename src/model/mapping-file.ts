import type { Warn } from '../base/hooks.js';
import { readSettingsFile } from '../io/decode.js';
import { entryOfFile, type Entry } from './entry.js';
import type { Imported, ImportOptions } from './rml/import-mapping.js';
import { isYarrrml } from './rml/yarrrml-keys.js';

const TURTLE_FILE = /\.(ttl|turtle|n3|nt|rml|r2rml)$/i;

/** Reads a model's file. One that holds RML or YARRRML is translated, and only then is the importer loaded. */
export async function readModelFile(
  file: string,
  options: ImportOptions & { encoding?: string },
  warn: Warn,
): Promise<Entry | Imported> {
  const imported = async (content: string | Record<string, unknown>): Promise<Imported> => {
    const result = (await import('./rml/import-mapping.js')).importMapping(file, content, options);
    for (const note of result.notes) warn('hint', `${file}: ${note}`);
    return result;
  };
  if (TURTLE_FILE.test(file)) return imported(await readSettingsFile(file, options.encoding));
  const entry = await entryOfFile(file, warn, options.encoding);
  return isYarrrml(entry.value) ? imported(entry.value) : entry;
}
