import { UsageError } from '../../base/errors.js';
import type { Warn } from '../../base/hooks.js';
import { compareText } from '../../base/order.js';
import { Tally } from '../../base/tally.js';
import { checkSelection } from '../../dump/options.js';
import type { Plan } from '../../mapping/plan.js';
import { bindToSource, selectCollections } from '../../mapping/published/collections.js';
import { mappingName } from '../../model/settings.js';
import { LiveSource } from '../../mongo/read/live-source.js';
import type { HandlerOptions } from '../options.js';
import { Dataset } from './dataset.js';

/** How long the list of collections and the inferred model are taken to hold. */
const FRESH_MS = 2000;

/** Keeps a Dataset in step with the collections that come and go. */
export class LiveDataset {
  private refreshed = performance.now();
  private refreshing?: Promise<void>;

  private constructor(
    private dataset: Dataset,
    private readonly options: HandlerOptions,
  ) {}

  static async open(options: HandlerOptions, warn: Warn, longestQueryMs?: number): Promise<LiveDataset> {
    const { plan } = await checkSelection(options, 'nquads', warn);
    if (mappingName(plan.settings) === null && options.model !== 'none')
      throw new UsageError(
        'there is no model, so every field would be public. Pass -m FILE, or -m none if that is meant.',
      );
    const source = await LiveSource.open(options, warn, longestQueryMs);
    try {
      await source.refresh();
      const bound = await bindToSource(plan, source);
      const present = selectCollections(source, bound, options, new Tally(), warn, false);
      return new LiveDataset(new Dataset(source, bound, served(source, bound, options, present), warn), options);
    } catch (error) {
      await source.close();
      throw error;
    }
  }

  /** With `isEager`, it is brought up to date however young it is. */
  async current(isEager = false): Promise<Dataset> {
    if (isEager || performance.now() - this.refreshed > FRESH_MS)
      await (this.refreshing ??= this.refresh().finally(() => (this.refreshing = undefined)));
    return this.dataset;
  }

  /** As it was last seen, for the routes that need no database. */
  get latest(): Dataset {
    return this.dataset;
  }

  private async refresh(): Promise<void> {
    const { source, plan, warn } = this.dataset;
    await source.refresh();
    const bound = await bindToSource(plan, source);
    this.refreshed = performance.now();
    if (JSON.stringify(bound.catalog) === JSON.stringify(plan.catalog)) return;
    const all = selectCollections(
      source,
      bound.relaxed(),
      { excludeCollections: this.options.excludeCollections },
      new Tally(),
      () => undefined,
      false,
    );
    const present = this.options.collections?.length
      ? this.dataset.collections
      : all.filter((name) => hasNames(source, bound, name));
    this.dataset = new Dataset(source, bound, served(source, bound, this.options, present), warn);
  }
}

/** A collection of the model is served before it exists, since a POST may make it. */
function served(source: LiveSource, plan: Plan, options: HandlerOptions, present: string[]): string[] {
  const { collections = [], excludeCollections = [] } = options;
  const declared =
    collections.length > 0 ? [] : plan.collections().filter((name) => !excludeCollections.includes(name));
  const all = [...new Set([...present, ...declared])].sort(compareText);
  const unnamed = all.find((name) => !hasNames(source, plan, name));
  if (unnamed !== undefined)
    throw new UsageError(
      `the documents of ${unnamed} have no unique _id, so no IRI can lead to one. Pass --exclude-collection ${unnamed}.`,
    );
  const targets = plan.joins.map(({ className }) => plan.classNamed(className).collection);
  plan.demandNoPipeline('by serve', [...all, ...targets]);
  if (options.write) plan.demandStored('under --write', all);
  if (options.write) plan.demandTwoWay('under --write', all);
  return all;
}

function hasNames({ collections }: LiveSource, plan: Plan, name: string): boolean {
  const kind = collections.find((info) => info.name === name)?.kind ?? 'collection';
  return kind === 'collection' || (kind === 'view' && plan.classOf(name).definition !== undefined);
}
