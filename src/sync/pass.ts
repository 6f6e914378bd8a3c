import { MjldError } from '../base/errors.js';
import { breathe } from '../base/hooks.js';
import { addRejects, type Reading } from '../dump/reading.js';
import { Sightings } from '../dump/sightings.js';
import { checkDeletions } from '../load/check/deletions.js';
import { Shelf, type Scratch, type Spilled } from '../spill/scratch.js';
import { Sorter } from '../spill/sorter.js';
import { Graphs } from './graphs.js';
import type { SyncRun } from './run.js';
import { digestOf, type Change } from './synced-store.js';

/* A pass compares collections with the store, and sends what differs. All is compared before anything is sent. */

/** What an entry of the comparison is, as its first byte. */
const [STORED_HASH, DOCUMENT, SHARED_TRIPLE] = [0, 1, 2];
/** Documents repeat the same few shared triples, and this many are remembered so as not to sort them all. */
const RECENT_TRIPLES = 20_000;

export interface PassOptions {
  /** Only these collections. Then nothing is taken out of the graphs of nodes, which others may need. */
  only?: string[];
  /** Whether an empty database may empty the store. Otherwise it is taken to be the wrong database. */
  mayBeEmpty?: boolean;
}

/** The changes of a pass, in the order in which they are sent. */
interface Comparison {
  changes: Sorter;
  counts: { written: number; unchanged: number; deleted: number; stored: number; changes: number };
}

export async function pass(
  run: SyncRun,
  reading: Reading,
  { only: wanted, mayBeEmpty }: PassOptions = {},
): Promise<void> {
  const { options, store, totals } = run;
  const { maxDeletes = 50, dryRun, follow, onProgress } = options;
  const graphs = new Graphs(reading.plan, store.prefix);
  // A wrong URL or token shows here, before the database is read.
  const { isBegun } = await store.head();
  // A store that was wiped needs every collection.
  const only = isBegun ? wanted : undefined;
  const entries = new Sorter(reading.scratch);
  const shelf = new Shelf(reading.scratch);
  const add = (graph: string, kind: number, text: string): void =>
    entries.add(graph.slice(store.prefix.length), Buffer.from(String.fromCharCode(kind) + text));
  const folders = only?.map((name) => graphs.folderOf(name));
  const reads = [
    store.eachHash((graph, hash) => {
      if (!folders || !graphs.isOfDocument(graph) || folders.some((folder) => graph.startsWith(folder)))
        add(graph, STORED_HASH, hash);
    }),
    addDocuments(run, reading, graphs, shelf, add, only),
  ];
  await Promise.all(reads).finally(() => Promise.allSettled(reads));

  const { changes, counts } = await compare(run, entries, reading.scratch, only !== undefined);
  if (counts.deleted > 0 && counts.written + counts.unchanged === 0 && !mayBeEmpty && maxDeletes < 100)
    throw new MjldError(
      'too-many-deletes',
      `${reading.source.name} has no document to publish, and the store has ${counts.stored}, so nothing was written. Is it the right database? If it is meant, pass --max-deletes 100.`,
    );
  checkDeletions(
    counts.deleted,
    only ? await storedDocuments(run, graphs) : counts.stored,
    maxDeletes,
    'Is it the right database, and the right model?',
  );

  const sent = (batch: Change[]): void => {
    for (const { triples = '' } of batch) totals.quads += countLines(triples);
    onProgress?.({ phase: 'sending', unit: 'documents', done: (done += batch.length), total: counts.changes });
  };
  let done = 0;
  if (dryRun) for (const change of changesIn(changes, shelf)) sent([change]);
  else if (counts.changes > 0 || !isBegun || follow) {
    await (isBegun ? store.forgetPosition() : store.begin());
    const skipped = await store.apply(changesIn(changes, shelf), sent);
    counts.written -= skipped.filter((graph) => graphs.isOfDocument(graph)).length;
  }
  totals.passes++;
  for (const key of ['written', 'unchanged', 'deleted'] as const) totals[key] += counts[key];
}

export function countLines(text: string): number {
  let count = 0;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) count++;
  return count;
}

async function storedDocuments({ store }: SyncRun, graphs: Graphs): Promise<number> {
  let count = 0;
  await store.eachHash((graph) => (count += Number(graphs.isOfDocument(graph))));
  return count;
}

async function addDocuments(
  run: SyncRun,
  reading: Reading,
  graphs: Graphs,
  shelf: Shelf,
  add: (graph: string, kind: number, text: string) => void,
  only?: string[],
): Promise<void> {
  const { options, rejects, tally, totals, selection } = run;
  const total = options.onProgress && !only ? await reading.estimate() : undefined;
  const recent = new Set<string>();
  const sightings = new Sightings();
  let done = 0;
  for await (const step of reading.steps(!rejects.skips, {
    only: only?.filter((name) => reading.collections.includes(name)),
    wantsMarks: true,
  })) {
    options.signal?.throwIfAborted();
    for (const { code, message } of step.warnings) selection.warn(code, message);
    addRejects(step, rejects);
    sightings.add(step.sightings);
    for (const { graph, unshared: triples, shared } of graphs.divide(step.collection, step)) {
      const { offset, length } = shelf.spill(triples);
      add(graph, DOCUMENT, `${digestOf(triples)} ${offset} ${length}`);
      if (recent.size > RECENT_TRIPLES) recent.clear();
      for (const [node, line] of shared) if (recent.size < recent.add(line).size) add(node, SHARED_TRIPLE, line);
    }
    reading.recycle(step.bytes);
    tally.addAll(step.counts);
    totals.documents += step.documents;
    options.onProgress?.({ phase: 'comparing', unit: 'documents', done: (done += step.documents), total });
  }
  const isWhole = !selection.filter && options.limit === undefined;
  if (totals.passes === 0 && !only) sightings.warn(reading.plan, tally.toJSON(), isWhole, selection.warn);
}

/** The entries of each graph, by kind. */
function* byGraph(entries: Sorter): Generator<[name: string, texts: Set<string>[]]> {
  let current: [string, Set<string>[]] | undefined;
  for (const { key, value } of entries.sorted()) {
    if (current && current[0] !== key) yield current;
    if (current?.[0] !== key) current = [key, [new Set(), new Set(), new Set()]];
    current[1][value[0]].add(value.toString('utf8', 1));
  }
  if (current) yield current;
}

/** A change that waits to be sent. A document's triples are kept on disk meanwhile, at `shelved`. */
type Waiting = Change & { shelved?: Spilled };

async function compare(
  { store, options }: SyncRun,
  entries: Sorter,
  scratch: Scratch,
  isPartial: boolean,
): Promise<Comparison> {
  const changes = new Sorter(scratch);
  const counts = { written: 0, unchanged: 0, deleted: 0, stored: 0, changes: 0 };
  let seen = 0;
  for (const [name, [stored, [document], shared]] of byGraph(entries)) {
    if (++seen % 10_000 === 0) await breathe(options.signal);
    const change: Waiting = { graph: store.prefix + name, isNew: stored.size === 0 };
    const isDocument = name.startsWith('document/');
    if (document !== undefined) {
      const [hash, offset, length] = document.split(' ');
      Object.assign(change, { hash, shelved: { offset: Number(offset), length: Number(length) } });
    } else if (shared.size > 0) {
      change.triples = [...shared].sort().join('');
      change.hash = digestOf(change.triples);
    } else if (isPartial && !isDocument) continue;
    const isSame = change.hash !== undefined && stored.size === 1 && stored.has(change.hash);
    const outcome = change.hash ? 'written' : 'deleted';
    if (isDocument) counts[isSame ? 'unchanged' : outcome]++;
    if (isDocument && stored.size > 0) counts.stored++;
    if (isSame) continue;
    // Deletions come last, so that the store is never empty on the way. The sort keeps the order within each kind.
    const order = change.hash ? 'a' : 'b';
    if (isPartial && !isDocument) change.hash = undefined;
    changes.add(order, Buffer.from(JSON.stringify(change)));
    counts.changes++;
  }
  entries.close();
  return { changes, counts };
}

function* changesIn(changes: Sorter, shelf: Shelf): Generator<Change> {
  for (const { value } of changes.sorted()) {
    const { shelved, ...change }: Waiting = JSON.parse(value.toString());
    yield shelved ? { ...change, triples: shelf.get(shelved).toString() } : change;
  }
}
