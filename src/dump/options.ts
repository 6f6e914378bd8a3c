import { BadValue, messageOf, UsageError } from '../base/errors.js';
import type { Hooks, Warn, Warning } from '../base/hooks.js';
import type { Counts } from '../base/tally.js';
import { chooseJobs } from '../base/workers.js';
import { writeExtendedJson } from '../bson/ejson.js';
import { withPatternOperators } from '../bson/match.js';
import { T, type Value } from '../bson/read.js';
import { buildValue } from '../bson/write.js';
import { checkEncoding } from '../io/decode.js';
import { parseJson } from '../io/json.js';
import type { Destination } from '../io/output.js';
import type { RejectOptions, RejectSummary } from '../io/rejects.js';
import { Plan } from '../mapping/plan.js';
import {
  checkedIri,
  DEFAULT_BASE,
  mappingName,
  readSettings,
  type MappingOptions,
  type ViewOptions,
} from '../model/settings.js';
import type { SourceOptions } from '../mongo/read/open-source.js';
import { READ_PREFERENCES } from '../mongo/read/server-source.js';
import { formatNames, FORMATS, type Format } from '../rdf/formats.js';
import type { ScratchOptions } from '../spill/scratch.js';
import { readPart, type Part } from './read/parts.js';

/** The options by which a dump selects and maps. */
export interface SelectOptions extends SourceOptions, MappingOptions, ViewOptions, ScratchOptions, Hooks {
  /** A filter, as Extended JSON text. */
  query?: string;
  /** At most this many documents of each collection. */
  limit?: number;
  /** Read one point in time. Needs a replica set. */
  snapshot?: boolean;
  /** A plan from `split`, and the part of it to read, counted from 0. */
  plan?: string;
  part?: number;
  /** Threads. Default: the machine's cores, up to four. */
  jobs?: number;
}

export interface DumpOptions extends SelectOptions, RejectOptions {
  /** A file, which appears only when complete, or a stream, which is left open. Default: standard output. */
  out?: Destination;
  /** Default: by the extension of `out`, else `nquads`. */
  format?: string;
  /** Continue an interrupted dump to `out`. */
  resume?: boolean;
  /** Write each quad once. It needs N-Quads or N-Triples. */
  distinct?: boolean;
  /** A file for a description of the dump in DCAT and VoID, in the syntax that its extension names. */
  describe?: string;
  /** Where the dump will be published, for the description. */
  downloadUrl?: string;
  /** With `false`, the summary has no `sha256` unless `describe` needs it, which saves a tenth of the time. */
  checksum?: boolean;
  /** Read and check everything, and write nothing. */
  dryRun?: boolean;
}

export interface DumpSummary extends RejectSummary {
  command: 'dump';
  /** The database or the path. */
  source: string;
  /** The model or context that was used. */
  model: string | null;
  format: Format;
  dryRun: boolean;
  distinct: boolean;
  documents: number;
  /** Without `distinct`, a statement about a shared node counts once for each document that makes it. */
  quads: number;
  /** The size and the SHA-256 of the output, after any packing. */
  bytes: number;
  sha256?: string;
  collections: Record<string, { documents: number; quads: number }>;
  /** Documents that an interrupted run had written. */
  resumed: number;
  /** Documents that were left to the JSON-LD processor, which is slower than the compiled plan. */
  fallbacks: number;
  /** What was not carried over, by kind and field. */
  counts: Counts;
  warnings: Warning[];
  seconds: number;
}

/** What to read and how to map it, checked before anything connects. */
export interface Selection {
  options: SelectOptions;
  format: Format;
  plan: Plan;
  filter?: Value;
  part?: Part & { database: string };
  jobs: number;
  warn: Warn;
  /** A collection that is named and does not exist is taken as empty, as after a drop while following. */
  takesMissing?: boolean;
  /** Whether to include the Mongoose models that only a reference names (see `Implied`). Default true. */
  takesImplied?: boolean;
}

export async function checkSelection(options: SelectOptions, format: Format, warn: Warn): Promise<Selection> {
  checkOptions(options, format);
  return {
    options,
    format,
    plan: await Plan.compile(await readSettings(options, warn)),
    filter: options.query === undefined ? undefined : parseQuery(options.query),
    part: await readPart(options.plan, options.part),
    jobs: chooseJobs(options.jobs),
    warn,
  };
}

function checkOptions(options: SelectOptions, format: Format): void {
  const { graph = 'none', readPreference, encoding } = options;
  if (encoding !== undefined) checkEncoding(encoding);
  if (!['none', 'collection', 'document'].includes(graph))
    checkedIri('--graph takes none, collection, document or an IRI, and', graph);
  if (graph !== 'none' && !FORMATS[format].namedGraphs) {
    const fitting = formatNames((info) => info.namedGraphs).join(', ');
    throw new UsageError(`${FORMATS[format].title} has no named graphs. Leave out --graph, or use one of ${fitting}.`);
  }
  if (readPreference !== undefined && !READ_PREFERENCES.includes(readPreference)) {
    throw new UsageError(`--read-preference cannot be "${readPreference}". Use one of ${READ_PREFERENCES.join(', ')}.`);
  }
  const needsServer = (['query', 'snapshot', 'plan'] as const).find((option) => options[option]);
  if (options.from !== undefined && needsServer)
    throw new UsageError(`--${needsServer} needs a server, and --from reads files. Leave one out.`);
  if (options.plan !== undefined && options.limit !== undefined)
    throw new UsageError('--limit cannot be combined with --plan. Leave one out.');
}

function parseQuery(query: string): Value {
  try {
    const filter = withPatternOperators(buildValue((out) => writeExtendedJson(out, parseJson(query, '--query'))));
    if (filter.type === T.document) return filter;
    throw new BadValue('it is not an object.');
  } catch (error) {
    const problem = messageOf(error).replace(/^--query, line \d+: | Mend the text there\.$/g, '');
    throw new UsageError(`--query: ${problem} Write Extended JSON, as in '{"status": "open"}'.`);
  }
}

export function warnOfDefaults({ options, plan: { settings }, warn }: Selection): void {
  if (mappingName(settings) === null && options.model === undefined)
    warn('no-model', 'no model was found, so every field is written. Pass -m FILE, or -m none if that is meant.');
  if (settings.base === DEFAULT_BASE && options.base === undefined && !settings.model?.base && !settings.model?.api)
    warn('hint', `IRIs start with ${DEFAULT_BASE}. Pass --base to use your own.`);
}
