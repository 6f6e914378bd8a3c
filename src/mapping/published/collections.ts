import { MjldError, UsageError } from '../../base/errors.js';
import type { Warn } from '../../base/hooks.js';
import { compareText } from '../../base/order.js';
import { didYouMean } from '../../base/suggest.js';
import type { Tally } from '../../base/tally.js';
import { fromStored } from '../../model/inferred.js';
import { strictly, type MappingOptions } from '../../model/settings.js';
import { isInternalCollection, MODEL_COLLECTION } from '../../mongo/address.js';
import { FileSource } from '../../mongo/read/file-source.js';
import type { DocumentSource } from '../../mongo/read/source.js';
import type { Plan } from '../plan.js';

/** A plan bound to the collections of a source, and to the inferred model that it holds. */
export async function bindToSource(plan: Plan, source: DocumentSource): Promise<Plan> {
  const collections = source.collections.map(({ name }) => name);
  const documents: Buffer[][] = [];
  if (collections.includes(MODEL_COLLECTION)) {
    for await (const run of source.read(MODEL_COLLECTION)) documents.push([...run.documents]);
  }
  return plan.bind({
    database: source instanceof FileSource ? undefined : source.name,
    collections,
    inferred: fromStored(documents.flat()),
  });
}

/** The collections to read, in order. Those left out are counted. */
export function selectCollections(
  source: DocumentSource,
  plan: Plan | undefined,
  options: MappingOptions,
  tally: Tally,
  warn: Warn,
  takesImplied = true,
): string[] {
  const { collections: named = [], excludeCollections: excluded = [] } = options;
  const existing = source.collections.map(({ name }) => name);
  const classes = plan?.collections(takesImplied) ?? [];
  // Of a view, files hold only the definition, and of a time series only the server's packed buckets.
  const needsServer = new Map(
    source instanceof FileSource
      ? source.collections.flatMap(({ name, kind }) =>
          kind === 'collection' ? [] : [[name, kind === 'view' ? 'a view' : 'a time series']],
        )
      : [],
  );
  const explain = (name: string): string =>
    `${name} in ${source.name} is ${needsServer.get(name)}, which must be read from a server. Restore it with mongorestore, and pass --db instead of --from.`;
  for (const name of named) {
    if (needsServer.has(name)) throw new MjldError('no-collection', explain(name));
    if (!existing.includes(name)) {
      throw new MjldError(
        'no-collection',
        `${source.name} has no collection ${name}.${didYouMean(name, existing) || ' Check -c and --db.'}`,
      );
    }
    if (plan && !plan.publishes(name)) {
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

  const fault = strictly(plan?.settings ?? {}, warn);
  for (const name of classes)
    if (!existing.includes(name) && !excluded.includes(name))
      fault(
        'no-collection',
        `${source.name} has no collection ${name}, which the model names.${didYouMean(name, existing)}`,
      );
  for (const name of plan?.settings.model?.implied?.published ?? []) {
    const { collection } = plan!.classNamed(name);
    if (classes.includes(collection) && !excluded.includes(collection))
      fault(
        'model',
        `all of ${collection} is published too, since a ref names ${name}. Give that model as well, or name the collections.`,
      );
  }
  if (existing.length === 0) warn('no-collection', `${source.name} has no collections. Is it the right name?`);
  const chosen: string[] = [];
  for (const { name, kind } of source.collections.toSorted((a, b) => compareText(a.name, b.name))) {
    if (excluded.includes(name) || (isInternalCollection(name) && !name.startsWith('system.buckets.'))) continue;
    if (needsServer.has(name)) {
      if (classes.includes(name)) warn('no-collection', explain(name));
      tally.add('collection', `${name} (${needsServer.get(name)}, which must be read from a server)`);
    } else if (name.startsWith('system.buckets.')) {
      if (!existing.includes(name.slice('system.buckets.'.length)))
        tally.add('collection', `${name} (a time series in buckets)`);
    } else if (classes.length > 0 ? classes.includes(name) : kind !== 'view') chosen.push(name);
    else tally.add('collection', `${name} (${classes.length > 0 ? 'not in the model' : 'a view'})`);
  }
  return chosen;
}
