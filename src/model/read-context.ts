import { isRecord, toArray } from '../base/collections.js';
import { messageOf, UsageError } from '../base/errors.js';
import type { Warn } from '../base/hooks.js';
import { readSettingsFile } from '../io/decode.js';
import { parseJson, toPlain } from '../io/json.js';
import { BUILT_IN_PREFIXES } from '../rdf/vocabulary.js';
import { isPrefixedName } from './namespaces.js';

/** A context, mended so that a JSON-LD processor accepts it. */
export interface ContextModel {
  name: string;
  context: unknown;
  /** Node types for the values of terms, by term. */
  classes: Record<string, string[]>;
}

export async function readContextFile(file: string, encoding?: string): Promise<unknown> {
  const text = await readSettingsFile(file, encoding);
  try {
    return toPlain(parseJson(text, file));
  } catch (cause) {
    throw new UsageError(messageOf(cause), { cause });
  }
}

/** Accepts what people write: no `@context` wrapper, built-in prefixes that are not declared, node types under `@type`. */
export function readContext(document: unknown, name: string, warn: Warn): ContextModel {
  const context = structuredClone(isRecord(document) && '@context' in document ? document['@context'] : document);
  if (!toArray(context).every((part) => part === null || isRecord(part) || typeof part === 'string')) {
    throw new UsageError(`${name}: a JSON-LD context is an object. Is it the right file?`);
  }
  const classes = new Map<string, string[]>();
  const declared = new Set<string>();
  const used = new Set<string>();
  const use = (text: unknown): void => {
    if (typeof text === 'string' && isPrefixedName(text)) used.add(text.split(':')[0]);
  };
  const visit = (part: unknown): void => {
    for (const [term, definition] of Object.entries(isRecord(part) ? part : {})) {
      declared.add(term);
      use(term);
      use(definition);
      if (!isRecord(definition)) continue;
      if (typeof definition['@type'] === 'object' && definition['@type'] !== null) {
        warn(
          'context',
          `${name}, term ${term}: JSON-LD allows one datatype under @type, so these are read as node types.`,
        );
        const types = toArray<unknown>(definition['@type']).map((type) => String(isRecord(type) ? type['@id'] : type));
        classes.set(term, types);
        types.forEach(use);
        delete definition['@type'];
      }
      for (const key of ['@id', '@type', '@reverse']) use(definition[key]);
      toArray(definition['@context']).forEach(visit);
    }
  };
  toArray(context).forEach(visit);

  const missing = [...used].filter((prefix) => !declared.has(prefix));
  const builtIn = missing.filter((prefix) => Object.hasOwn(BUILT_IN_PREFIXES, prefix));
  // A context that is named by its URL may declare them.
  if (!toArray(context).some((part) => typeof part === 'string')) {
    for (const prefix of missing) {
      const reading = builtIn.includes(prefix)
        ? `The built-in ${BUILT_IN_PREFIXES[prefix]} is used.`
        : 'It is read as an IRI scheme.';
      warn('context', `${name}: the prefix ${prefix} is not declared. ${reading}`);
    }
  }
  const prefixes = Object.fromEntries(builtIn.map((prefix) => [prefix, BUILT_IN_PREFIXES[prefix]]));
  return {
    name,
    context: builtIn.length > 0 ? [prefixes, ...toArray(context)] : context,
    classes: Object.fromEntries(classes),
  };
}
