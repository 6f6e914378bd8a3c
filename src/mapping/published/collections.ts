import { MjldError, UsageError, UsageErrors } from '../../base/errors.js';
import type { Warn } from '../../base/hooks.js';
import { compareText } from '../../base/order.js';
import { didYouMean } from '../../base/suggest.js';
import type { Tally } from '../../base/tally.js';
import { fromStored } from '../../model/inferred.js';
import { strictly, type MappingOptions } from '../../model/settings.js';
import { isInternalCollection, MODEL_COLLECTION } from '../../mongo/address.js';
import { FileSource } from '../../mongo/read/file-source.js';
import { hasCollation, type DocumentSource } from '../../mongo/read/source.js';
import type { Plan } from '../plan.js';

const BUCKETS = 'system.buckets.';

/** A plan bound to the collections of a source, and to the inferred model that it holds. */
export async function bindToSource(plan: Plan, source: DocumentSource): Promise<Plan> {
  const collections = source.collections.map(({ name }) => name);
  const documents: Buffer[][] = [];
  if (collections.includes(MODEL_COLLECTION)) {
    for await (const run of source.read(MODEL_COLLECTION)) documents.push([...run.documents]);
  }
  const bound = plan.bind({
    database: source instanceof FileSource ? undefined : source.name,
    collections,
    inferred: fromStored(documents.flat()),
  });
  if (source instanceof FileSource) unwrapRecords(bound, source);
  return bound;
}

/** Tells a source where the documents lie in each of its files. */
function unwrapRecords({ classes }: Plan, { records }: FileSource): void {
  for (const { collection, definition } of classes) {
    if (records.has(collection) && records.get(collection)?.join('.') !== definition.records?.join('.'))
      throw new UsageError(
        `${definition.place}: the classes of ${collection} differ in their @records. Give them all the same.`,
      );
    records.set(collection, definition.records);
  }
}

/** The collections to read, in order. Those left out are counted. */
export function selectCollections(
  source: DocumentSource,
  plan: Plan | undefined,
  { collections: named = [], excludeCollections: excluded = [] }: MappingOptions,
  tally: Tally,
  warn: Warn,
  takesImplied = true,
): string[] {
  const existing = source.collections.map(({ name }) => name);
  for (const name of named) demandReadable(name, source, plan);
  for (const name of excluded.filter((name) => !existing.includes(name)))
    warn('no-collection', `--exclude-collection ${name} matches no collection.${didYouMean(name, existing)}`);
  if (named.length > 0) return [...new Set(named)].filter((name) => !excluded.includes(name)).sort(compareText);

  const modelled = plan?.collections(takesImplied) ?? [];
  const wanted = modelled.filter((name) => !excluded.includes(name));
  if (plan) reportModelFaults(plan, wanted, source, warn);
  if (existing.length === 0) warn('no-collection', `${source.name} has no collections. Is it the right name?`);
  const chosen: string[] = [];
  for (const { name, kind } of source.collections.toSorted((a, b) => compareText(a.name, b.name))) {
    const packed = name.startsWith(BUCKETS) ? name.slice(BUCKETS.length) : undefined;
    if (excluded.includes(name) || (isInternalCollection(name) && packed === undefined)) continue;
    const unreadable = unreadableKind(name, source);
    if (unreadable) {
      if (modelled.includes(name)) warn('no-collection', needsServer(name, unreadable, source));
      tally.add('collection', `${name} (${unreadable}, which must be read from a server)`);
    } else if (packed !== undefined) {
      if (!existing.includes(packed)) tally.add('collection', `${name} (a time series in buckets)`);
    } else if (modelled.length > 0 ? modelled.includes(name) : kind !== 'view') chosen.push(name);
    else tally.add('collection', `${name} (${modelled.length > 0 ? 'not in the model' : 'a view'})`);
  }
  return chosen;
}

/** Refuses what only a server can run, and warns of filters that a server would judge otherwise. */
export function checkWithoutServer(plan: Plan, source: DocumentSource, collections: string[], warn: Warn): void {
  plan.demandStored('without a server', collections);
  for (const name of new Set(collections))
    if (plan.classesOf(name).some(({ filters }) => filters?.length) && hasCollation(source, name))
      warn(
        'model',
        `${name} has a collation, but files are filtered by their bytes. So @where may publish documents that a server would hide, such as "Draft" under {$ne: draft}. Restore the files and pass --db, or list each spelling in the filter.`,
      );
}

/** Files hold only the definition of a view, and only the server's packed buckets of a time series. */
function unreadableKind(name: string, source: DocumentSource): string | undefined {
  const kind = source.collections.find((info) => info.name === name)?.kind ?? 'collection';
  if (kind === 'collection' || !(source instanceof FileSource)) return undefined;
  return kind === 'view' ? 'a view' : 'a time series';
}

function needsServer(name: string, kind: string, source: DocumentSource): string {
  return `${name} in ${source.name} is ${kind}, which must be read from a server. Restore it with mongorestore, and pass --db instead of --from.`;
}

function demandReadable(name: string, source: DocumentSource, plan: Plan | undefined): void {
  const existing = source.collections.map((info) => info.name);
  const unreadable = unreadableKind(name, source);
  if (unreadable) throw new MjldError('no-collection', needsServer(name, unreadable, source));
  if (!existing.includes(name))
    throw new MjldError(
      'no-collection',
      `${source.name} has no collection ${name}.${didYouMean(name, existing) || ' Check -c and --db.'}`,
    );
  if (plan && !plan.publishes(name))
    throw new UsageError(
      `the model has no class for the collection ${name}. Add one, or pass -m none to write every field.`,
    );
}

/** Reports the model's collections that do not exist, and those that only a Mongoose `ref` brings in. */
function reportModelFaults(plan: Plan, wanted: string[], source: DocumentSource, warn: Warn): void {
  const existing = source.collections.map(({ name }) => name);
  const fault = strictly(plan.settings, warn);
  const missing = wanted.filter((name) => !existing.includes(name));
  const lacks = (name: string): string =>
    `${source.name} has no collection ${name}, which the model names.${didYouMean(name, existing)}`;
  if (missing.length > 0 && plan.settings.model?.needsCollections)
    throw new UsageErrors([...missing.map(lacks), 'Pass the right --db or --from, or choose collections with -c.']);
  for (const name of missing) fault('no-collection', lacks(name));
  for (const name of plan.settings.model?.implied?.published ?? []) {
    const { collection } = plan.classNamed(name);
    if (wanted.includes(collection))
      fault(
        'model',
        `all of ${collection} is published too, since a ref names ${name}. Give that model as well, or name the collections.`,
      );
  }
}
