import { toArray } from '../base/collections.js';
import { excerpt } from '../base/errors.js';
import { startRun, type Warning } from '../base/hooks.js';
import { checkSelection, type SelectOptions } from '../dump/options.js';
import { addRejects, Reading } from '../dump/reading.js';
import { dropGraphs, groupByGraph } from '../graph/named-graphs.js';
import { subjectName } from '../graph/print.js';
import { readBlocks } from '../graph/read-blocks.js';
import { Subjects } from '../graph/subjects.js';
import { Rejects, type RejectOptions } from '../io/rejects.js';
import { Vocabulary } from '../mapping/vocabulary/vocabulary.js';
import { readerOptions } from '../model/reader-options.js';
import { mappingName } from '../model/settings.js';
import { sizeOf, type RdfInput } from '../rdf/parse/read.js';
import { spellingOf } from '../values/spelling.js';
import { compareSides, Side, type Place } from './side.js';

const NAMED_DIFFERENCES = 20;

export interface VerifyOptions extends SelectOptions, Pick<RejectOptions, 'onError' | 'onReject'> {
  /** The dump, or its parts. */
  input: RdfInput | RdfInput[];
  /** Default: by each file's extension and first bytes. */
  format?: string;
}

export interface Difference {
  /** `missing` from the file, `extra` in it, or `changed`. */
  kind: 'missing' | 'extra' | 'changed';
  subject: string;
}

export interface VerifySummary extends Record<Difference['kind'], number> {
  command: 'verify';
  source: string;
  model: string | null;
  /** Whether the file says exactly what the database says. */
  matches: boolean;
  /** The subjects that agree. */
  same: number;
  /** Twenty at most. */
  differences: Difference[];
  /** Documents that cannot be dumped, and were skipped. */
  rejected: number;
  warnings: Warning[];
  seconds: number;
}

/** Compares RDF with what `dump` would write now. */
export async function verify(options: VerifyOptions): Promise<VerifySummary> {
  const { warn, closing } = startRun(options);
  const selection = await checkSelection(options, 'nquads', warn);
  const reads = readerOptions(options, selection.plan.settings, warn);
  await sizeOf(toArray(options.input));
  return Reading.during(selection, async (reading) => {
    const { plan, scratch } = reading;
    const hasKeptGraphs =
      options.graph === undefined &&
      (plan.catalog.inferred.graphs !== undefined || plan.classes.some(({ definition }) => definition.graphs));
    const how = { ...reads, keepGraphs: hasKeptGraphs ? ('labelled' as const) : (options.graph ?? 'none') !== 'none' };
    const rejects = new Rejects({ onError: options.onError, onReject: options.onReject });
    const stream = dumped(reading, rejects);
    // The database is read first, so that a snapshot need not last while the file is read.
    const stored = await readBlocks([{ name: reading.source.name, stream }], scratch, {
      ...how,
      format: 'nquads',
      encoding: 'utf-8',
    });
    const written = await readBlocks(toArray(options.input), scratch, how);
    const vocabulary = await Vocabulary.of(plan);
    const canonicalPredicate = (iri: string): string => vocabulary.canonicalPredicate(iri.split(' ')[0]);
    if (hasKeptGraphs) {
      // A syntax without graphs is given their union.
      for (const { blocks } of [stored, written])
        await (written.reader.canNameGraphs || written.graphs > Number(written.reader.usesDefaultGraph)
          ? groupByGraph(blocks, { canonicalPredicate })
          : dropGraphs(blocks));
    }
    const [database, file] = [
      await Side.of(stored.blocks, { canonicalPredicate, spelling: spellingOf }),
      await Side.of(written.blocks, { canonicalPredicate, spelling: spellingOf }),
    ];

    const counts = { missing: 0, extra: 0, changed: 0 };
    const places: Record<Difference['kind'], Place[]> = { changed: [], missing: [], extra: [] };
    const note = (kind: Difference['kind'], place: Place): void => {
      if (counts[kind]++ < NAMED_DIFFERENCES) places[kind].push(place);
    };
    const same = await compareSides(database, file, (inDatabase, inFile) => {
      if (inDatabase) note(inFile ? 'changed' : 'missing', inDatabase);
      else if (inFile) note('extra', inFile);
    });
    // Each kind gets its turn, so that a thousand of one do not hide the others.
    const all = Object.entries(places).flatMap(([kind, found]) =>
      found.map((place, turn) => ({ kind: kind as Difference['kind'], place, turn })),
    );
    const differences = all
      .sort((a, b) => a.turn - b.turn)
      .slice(0, NAMED_DIFFERENCES)
      .map(({ kind, place }) => {
        const subjects = new Subjects((kind === 'extra' ? file : database).blocks.get(place.block));
        return { kind, subject: excerpt(subjectName(subjects, place.root), 500) };
      });
    const about = {
      source: reading.source.name,
      model: mappingName(plan.settings),
      matches: differences.length === 0,
      same,
    };
    return { command: 'verify', ...about, ...counts, differences, rejected: rejects.state.count, ...closing() };
  });
}

async function* dumped(reading: Reading, rejects: Rejects): AsyncGenerator<Uint8Array> {
  for await (const step of reading.steps(!rejects.skips)) {
    addRejects(step, rejects);
    yield step.bytes;
  }
}
