import { BadValue, messageOf, MjldError, UsageError } from '../base/errors.js';
import type { Warn } from '../base/hooks.js';
import { compareText } from '../base/order.js';
import { didYouMean } from '../base/suggest.js';
import type { Tally } from '../base/tally.js';
import { writeExtendedJson } from '../bson/ejson.js';
import { T, type Value } from '../bson/read.js';
import { buildValue } from '../bson/write.js';
import { parseJson } from '../io/json.js';
import { fromStored, type InferredModel } from '../model/inferred.js';
import type { MappingOptions } from '../model/settings.js';
import { isInternalCollection, MODEL_COLLECTION } from '../mongo/address.js';
import { FileSource } from '../mongo/read/file-source.js';
import { ServerSource, type ServerSourceOptions } from '../mongo/read/server-source.js';
import type { DocumentSource } from '../mongo/read/source.js';
import type { Scratch } from '../spill/scratch.js';
import type { Plan } from './plan.js';

export interface SourceOptions extends ServerSourceOptions {
  /** Read a mongodump folder, a `.bson` file or mongoexport's JSON instead of a server. */
  from?: string;
  encoding?: string;
}

export function openSource(options: SourceOptions, scratch: Scratch, warn: Warn): Promise<DocumentSource> {
  return options.from === undefined
    ? ServerSource.open(options, scratch, warn)
    : FileSource.open(options.from, options, scratch);
}

export async function readInferredModel(source: DocumentSource): Promise<InferredModel> {
  const documents: Buffer[][] = [];
  if (source.collections.some(({ name }) => name === MODEL_COLLECTION)) {
    for await (const run of source.read(MODEL_COLLECTION)) documents.push([...run.documents]);
  }
  return fromStored(documents.flat());
}

export function parseQuery(query: string): Value {
  try {
    const filter = buildValue((out) => writeExtendedJson(out, parseJson(query, '--query')));
    if (filter.type === T.document) return filter;
    throw new BadValue('it is not an object.');
  } catch (error) {
    const problem = messageOf(error).replace(/^--query, line \d+: | Mend the text there\.$/g, '');
    throw new UsageError(`--query: ${problem} Write Extended JSON, as in '{"status": "open"}'.`);
  }
}

/** The collections to read, in order. Those left out are counted. */
export function selectCollections(
  source: DocumentSource,
  plan: Plan | undefined,
  options: MappingOptions,
  tally: Tally,
  warn: Warn,
): string[] {
  const { collections: named = [], excludeCollections: excluded = [] } = options;
  const existing = source.collections.map(({ name }) => name);
  const classes = plan?.classes.map(({ name }) => name) ?? [];
  for (const name of named) {
    if (!existing.includes(name)) {
      throw new MjldError(
        'no-collection',
        `${source.name} has no collection ${name}.${didYouMean(name, existing) || ' Check -c and --db.'}`,
      );
    }
    if (
      classes.length > 0 &&
      !classes.includes(name) &&
      !plan!.isInferred(name) &&
      plan!.settings.unmapped !== 'keep'
    ) {
      throw new UsageError(
        `the model has no class for the collection ${name}. Add one, or pass -m none to write every field.`,
      );
    }
  }
  for (const name of excluded) {
    if (!existing.includes(name))
      warn('no-collection', `--exclude-collection ${name} matches no collection.${didYouMean(name, existing)}`);
  }
  if (named.length > 0) return [...new Set(named)].filter((name) => !excluded.includes(name)).sort(compareText);

  for (const name of classes)
    if (!existing.includes(name))
      warn('no-collection', `${source.name} has no collection ${name}, which the model names.`);
  if (existing.length === 0) warn('no-collection', `${source.name} has no collections. Is it the right name?`);
  const chosen: string[] = [];
  for (const { name, kind } of source.collections.toSorted((a, b) => compareText(a.name, b.name))) {
    if (excluded.includes(name) || (isInternalCollection(name) && !name.startsWith('system.buckets.'))) continue;
    if (name.startsWith('system.buckets.')) {
      if (!existing.includes(name.slice('system.buckets.'.length)))
        tally.add('collection', `${name} (a time series in buckets)`);
    } else if (classes.length > 0 ? classes.includes(name) : kind !== 'view') chosen.push(name);
    else tally.add('collection', `${name} (${classes.length > 0 ? 'not in the model' : 'a view'})`);
  }
  return chosen;
}
