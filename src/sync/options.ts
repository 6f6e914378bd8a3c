import { UsageError } from '../base/errors.js';
import type { Warn, Warning } from '../base/hooks.js';
import type { Counts } from '../base/tally.js';
import { checkSelection, type Selection, type SelectOptions } from '../dump/options.js';
import type { RejectOptions, RejectSummary } from '../io/rejects.js';
import { flagOf } from '../model/settings.js';

export interface SyncOptions extends Omit<SelectOptions, 'plan' | 'part' | 'graph' | 'skolem'>, RejectOptions {
  /** A SPARQL 1.1 Update endpoint. */
  endpoint: string;
  /** Where that store answers queries. Default: the same URL, or `query` or `sparql` beside one that ends in `update`. */
  queryEndpoint?: string;
  /** The value of the `Authorization` header. Default: `MJLD_STORE_AUTH`. */
  auth?: string;
  /** After the first pass, follow the change stream until `signal` ends it. Needs a replica set. */
  follow?: boolean;
  /** The most that a pass may delete, as a percentage of the store's documents. Default 50. */
  maxDeletes?: number;
  /** Read and compare everything, and write nothing. */
  dryRun?: boolean;
  /** While following: the store has all that the database had a moment ago. It is called again after further changes. */
  onCaughtUp?: () => void;
}

export interface SyncSummary extends RejectSummary {
  command: 'sync';
  /** The database or the path. */
  source: string;
  /** Without any user or query. */
  endpoint: string;
  model: string | null;
  dryRun: boolean;
  /** Documents that were read, those that were sent, and those that the store had already. */
  documents: number;
  written: number;
  unchanged: number;
  deleted: number;
  /** Triples that were sent. */
  quads: number;
  /** Times that whole collections were compared with the store. */
  passes: number;
  /** What was not carried over, by kind and field. */
  counts: Counts;
  warnings: Warning[];
  seconds: number;
}

export async function checkSync(options: SyncOptions, warn: Warn): Promise<Selection> {
  const { follow, endpoint } = options;
  if (!endpoint) throw new UsageError('no store is named. Pass --endpoint with its SPARQL Update URL.');
  const clash =
    follow &&
    (['from', 'limit', 'snapshot', 'dryRun'] as const).find(
      (name) => options[name] !== undefined && options[name] !== false,
    );
  if (clash) throw new UsageError(`--follow cannot be combined with ${flagOf(clash)}. Leave one out.`);
  // A secondary may not have what the stream has already passed.
  const readPreference = follow ? 'primary' : options.readPreference;
  const selection = await checkSelection(
    { ...options, readPreference, skolem: true, graph: undefined, plan: undefined, part: undefined },
    'ntriples',
    warn,
  );
  return { ...selection, takesImplied: false };
}
