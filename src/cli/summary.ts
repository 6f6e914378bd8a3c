import { excerpt } from '../base/errors.js';
import { TALLY_KINDS, type Counts, type TallyKind } from '../base/tally.js';
import type { DiffSummary } from '../compare/diff.js';
import type { VerifySummary } from '../compare/verify.js';
import type { DumpSummary } from '../dump/options.js';
import type { InitSummary } from '../init/init.js';
import type { Action, LoadSummary } from '../load/options.js';
import { hasQuadPerLine } from '../rdf/formats.js';
import type { SyncSummary } from '../sync/options.js';
import { grouped } from './terminal.js';

export type Summary = DumpSummary | LoadSummary | VerifySummary | DiffSummary | InitSummary | SyncSummary;

/** These limits keep a summary within one screen. */
const [COLLECTION_LINES, COUNT_LINES] = [8, 14];
const WORST: TallyKind[] = [
  'private-removed',
  'guessed',
  'withheld',
  'not-in-table',
  'dangling',
  'ill-typed',
  'misfit',
  'no-class',
  'other-class',
];
const SEVERITY = [...new Set([...WORST, ...(Object.keys(TALLY_KINDS) as TallyKind[])])];

const OUTCOME_OF = { insert: 'inserted', update: 'updated', delete: 'deleted' } as const;

function count(number: number, noun: string): string {
  return `${grouped(number)} ${noun}${number === 1 ? '' : 's'}`;
}

function tail({ seconds, model }: { seconds: number; model: string | null }): string {
  return `in ${seconds.toFixed(1)} s, with ${model ?? 'no model'}.`;
}

/** The first of some lines, and how many are left. */
function first(lines: string[], most: number): string[] {
  return lines.length <= most
    ? lines
    : [...lines.slice(0, most - 1), `  and ${grouped(lines.length - most + 1)} more; --report has all`];
}

/** The worst kinds first, each with its largest fields, within COUNT_LINES. */
function countLines(counts: Counts): string[] {
  const kinds = SEVERITY.flatMap((kind) => (counts[kind] ? [[kind, counts[kind]] as const] : []));
  const wanted = kinds.map(([, { fields }]) => Object.keys(fields).length);
  let most = COUNT_LINES;
  while (most > 2 && wanted.reduce((sum, fields) => sum + 1 + Math.min(fields, most), 0) > COUNT_LINES) most--;
  const lines = kinds.flatMap(([kind, { total, fields, others }]) => {
    const largest = Object.entries(fields)
      .sort(([, a], [, b]) => b - a)
      .map(([field, number]) => `  ${excerpt(field, 150)}: ${grouped(number)}`);
    return [
      `${TALLY_KINDS[kind].replace(/^./, (letter) => letter.toUpperCase())}: ${grouped(total)}`,
      ...first([...largest, ...(others > 0 ? [`  in further fields: ${grouped(others)}`] : [])], most),
    ];
  });
  return first(lines, COUNT_LINES);
}

function faultLines({ counts, rejected, rejectFiles }: DumpSummary | LoadSummary | SyncSummary): string[] {
  const where = rejectFiles.length > 0 ? `They are in ${rejectFiles.join(', ')}.` : 'Pass --rejects FILE to keep them.';
  return [...countLines(counts), ...(rejected > 0 ? [`Rejected ${count(rejected, 'record')}. ${where}`] : [])];
}

function dumpLines(summary: DumpSummary): string[] {
  const { dryRun, documents, quads, source, collections, resumed, fallbacks } = summary;
  // Several documents may state the same quad, so only --distinct knows how many different ones there are.
  const repeatable = hasQuadPerLine(summary.format) ? 'line' : 'statement';
  const unit = summary.distinct ? 'quad' : repeatable;
  return [
    `${dryRun ? 'Dry run: would dump' : 'Dumped'} ${count(documents, 'document')} from ${source} as ${count(quads, unit)} ${tail(summary)}`,
    ...first(
      Object.entries(collections).map(([name, totals]) => `  ${name}: ${count(totals.documents, 'document')}`),
      COLLECTION_LINES,
    ),
    ...(resumed > 0 ? [`Resumed after ${count(resumed, 'document')}.`] : []),
    ...(fallbacks > 0 ? [`${count(fallbacks, 'document')} took the slower JSON-LD processor.`] : []),
    ...faultLines(summary),
  ];
}

function loadLines(summary: LoadSummary): string[] {
  const { dryRun, documents, quads, target, collections, graphs, sameAs } = summary;
  const collectionLine = ([name, totals]: [string, LoadSummary['collections'][string]]): string => {
    const outcomes = (['inserted', 'updated', 'unchanged', 'deleted'] as const).flatMap((outcome) =>
      totals[outcome] ? [`${grouped(totals[outcome])} ${outcome}`] : [],
    );
    return `  ${name}${totals.inferred ? ' (inferred)' : ''}: ${outcomes.join(', ')}`;
  };
  const lines = [
    `${dryRun ? 'Dry run: would load' : 'Loaded'} ${count(quads, 'quad')} into ${target} as ${count(documents, 'document')} ${tail(summary)}`,
    ...first(Object.entries(collections).map(collectionLine), COLLECTION_LINES),
  ];
  if (graphs > 1)
    lines.push(
      summary.counts.graph ? `Merged ${count(graphs, 'graph')} into their union.` : `Kept ${count(graphs, 'graph')}.`,
    );
  for (const [action, examples] of Object.entries(summary.examples ?? {})) {
    const names = examples.map(({ collection, id }) => `${collection} ${excerpt(id, 60)}`);
    const more = summary[OUTCOME_OF[action as Action]] - names.length;
    if (names.length > 0)
      lines.push(`Would ${action} ${names.join(', ')}${more > 0 ? ` and ${grouped(more)} more` : ''}.`);
  }
  return [...lines, ...sameAsLines(sameAs), ...faultLines(summary)];
}

function sameAsLines({ groups, aliases, listed }: LoadSummary['sameAs']): string[] {
  if (groups === 0) return [];
  const lines = listed.map((group) => `  <${group.survivor}> takes <${group.aliases.join('>, <')}>`);
  if (listed.length > 0 && groups > listed.length) lines.push(`  and ${count(groups - listed.length, 'more group')}`);
  return [`owl:sameAs merged ${count(aliases + groups, 'IRI')} into ${count(groups, 'subject')}.`, ...lines];
}

function syncLines(summary: SyncSummary): string[] {
  const { dryRun, source, endpoint, written, unchanged, deleted, quads } = summary;
  return [
    `${dryRun ? 'Dry run: would sync' : 'Synced'} ${source} to ${endpoint} ${tail(summary)}`,
    `  ${count(written, 'document')} written as ${count(quads, 'quad')}, ${grouped(deleted)} deleted, ${grouped(unchanged)} unchanged`,
    ...faultLines(summary),
  ];
}

function verifyLines(summary: VerifySummary): string[] {
  const { matches, same, missing, extra, changed, source, differences } = summary;
  if (matches) return [`The file matches ${source}: compared ${count(same, 'document')} ${tail(summary)}`];
  return [
    `The file differs from ${source}: ${grouped(missing)} missing, ${grouped(extra)} extra, ${grouped(changed)} changed, ${grouped(same)} the same, ${tail(summary)}`,
    ...differences.map(({ kind, subject }) => `  ${kind}: ${subject}`),
  ];
}

function initLines({ classes, secrets, maps, rejected = 0 }: InitSummary, out: unknown): string[] {
  const entries = Object.entries(classes);
  return [
    `Wrote a model${typeof out === 'string' ? ` to ${out}` : ''}.`,
    ...(maps === undefined
      ? []
      : [`  It has ${grouped(maps - rejected)} of the mapping's ${count(maps, 'triples map')}.`]),
    ...entries.map(
      ([name, { collection, read, total }]) =>
        `  ${name}: read ${grouped(read)} of ${total === undefined ? 'more' : grouped(total)} in ${collection}`,
    ),
    ...(entries.some(([, { read, total }]) => read !== total)
      ? ['A sample may miss rare fields. Pass --sample all to read everything.']
      : []),
    ...(secrets.length > 0 ? [`Left commented out, as they look secret: ${secrets.join(', ')}`] : []),
  ];
}

export function summaryLines(summary: Summary, out: unknown): string[] {
  switch (summary.command) {
    case 'dump':
      return dumpLines(summary);
    case 'load':
      return loadLines(summary);
    case 'sync':
      return syncLines(summary);
    case 'verify':
      return verifyLines(summary);
    case 'init':
      return initLines(summary, out);
    case 'diff':
      return [
        summary.added + summary.deleted === 0
          ? 'No change.'
          : `The change deletes ${count(summary.deleted, 'quad')} and adds ${grouped(summary.added)}.`,
      ];
  }
}
