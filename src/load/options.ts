import type { Hooks, Warning } from '../base/hooks.js';
import type { Counts } from '../base/tally.js';
import type { RejectOptions, RejectSummary } from '../io/rejects.js';
import type { NamingOptions } from '../mapping/infer/naming.js';
import type { Choice, MappingOptions } from '../model/settings.js';
import type { ConnectOptions } from '../mongo/connection.js';
import type { RdfInput } from '../rdf/parse/read.js';
import type { ScratchOptions } from '../spill/scratch.js';
import type { Outcomes } from './check/spool.js';

export interface LoadOptions
  extends ConnectOptions, MappingOptions, NamingOptions, ScratchOptions, RejectOptions, Hooks {
  /** Paths, streams, or `{quads}` with RDF/JS quads. */
  input: RdfInput | RdfInput[];
  /** Default: by each file's extension and first bytes. */
  format?: string;
  /** Write `<collection>.bson` files into this folder, instead of to a server. */
  to?: string;
  /** Take only this graph. Default: the union of all. */
  graph?: string;
  /** Mend the bad terms that have one reading: percent-encode what an IRI cannot hold, and read `en_US` as `en-US`. */
  lenient?: boolean;
  /** Store the graph of each statement, for `dump` to write again. */
  keepGraphs?: boolean;
  /** Default `merge`. */
  mode?: Choice<'mode'>;
  /** Under `mirror`: the most that may be deleted, as a percentage of the documents that it covers. Default 50. */
  maxDeletes?: number;
  /** Replace the collections that the input fills. */
  drop?: boolean;
  /** Before the first write, save each document that changes to this new file, as it is before and after. */
  changes?: string;
  /** The most documents in one write. Default 2,000. */
  batchSize?: number;
  /** Default `merge`, but `keep` with `lossless`. */
  sameAs?: Choice<'sameAs'>;
  /** The largest group of IRIs that `owl:sameAs` may merge. Default 1,000. */
  maxAliases?: number;
  /** Read and check everything, and write nothing. */
  dryRun?: boolean;
  /** Threads. Default: the machine's cores, up to four. */
  jobs?: number;
}

export interface LoadSummary extends Outcomes, RejectSummary {
  command: 'load';
  /** The database or the folder. */
  target: string;
  /** The model or context that was used. */
  model: string | null;
  dryRun: boolean;
  /** Quads read, repeats included. */
  quads: number;
  /** How many graphs were read, the default one included. */
  graphs: number;
  documents: number;
  /** Under `mirror`, the stored documents that the input lacks. */
  deleted: number;
  collections: Record<string, Outcomes & { documents: number; deleted?: number; inferred: boolean }>;
  /** In a dry run: the first few documents that would be inserted, updated and deleted. */
  examples?: Examples;
  sameAs: AliasSummary;
  /** What was not carried over, by kind and field. */
  counts: Counts;
  warnings: Warning[];
  seconds: number;
}

export type Action = 'insert' | 'update' | 'delete';

/** The first few documents of each action. */
export type Examples = Record<Action, { collection: string; id: string }[]>;

export interface AliasSummary {
  /** Groups of IRIs that became one document each. */
  groups: number;
  /** The IRIs that became aliases. */
  aliases: number;
  /** The first thousand groups, in a dry run. */
  listed: { survivor: string; aliases: string[] }[];
}
