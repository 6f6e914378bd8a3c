import { startRun, type Hooks } from '../base/hooks.js';
import { Tally } from '../base/tally.js';
import { fieldOf } from '../bson/read.js';
import { writeOutput, type Destination } from '../io/output.js';
import { Plan } from '../mapping/plan.js';
import { bindToSource, selectCollections } from '../mapping/published/collections.js';
import { checkChoices, readSettings, type MappingOptions } from '../model/settings.js';
import { withinRange } from '../mongo/query.js';
import { ServerSource, type ServerSourceOptions } from '../mongo/read/server-source.js';
import { Scratch } from '../spill/scratch.js';
import { formatPlan, type Boundary } from './read/parts.js';

export interface SplitOptions extends ServerSourceOptions, MappingOptions, Hooks {
  parts: number;
  /** Where to write the plan, besides returning it. */
  out?: Destination;
}

/** Plans `parts` slices of a database, of near equal size in bytes, and returns the plan as JSON text. */
export async function split(options: SplitOptions): Promise<string> {
  const { warn } = startRun(options);
  checkChoices({ parts: options.parts ?? 0 });
  const compiled = await Plan.compile(await readSettings(options, warn));
  const source = await ServerSource.open(options, new Scratch(), warn);
  try {
    const plan = await bindToSource(compiled, source);
    const boundaries = await findBoundaries(
      source,
      selectCollections(source, plan, options, new Tally(), warn),
      options.parts,
    );
    for (const { collection } of plan.catalog.inferred.collections) {
      const blanks = { find: collection, filter: { _id: { $gt: '_:', $lt: '_;' } }, limit: 1, projection: { _id: 1 } };
      if ((await source.collect(collection, blanks)).length > 0)
        warn(
          'plan',
          `${collection} holds blank nodes that several parts may share. Join the parts before you load them.`,
        );
    }
    const text = formatPlan(source.name, boundaries);
    if (options.out !== undefined) await writeOutput(options.out, [text], options.signal);
    return text;
  } finally {
    await source.close();
  }
}

async function findBoundaries(source: ServerSource, collections: string[], parts: number): Promise<Boundary[]> {
  const sizes: { count: number; bytes: number }[] = [];
  for (const collection of collections) sizes.push(await source.measure(collection));
  const total = sizes.reduce((sum, { bytes }) => sum + bytes, 0);
  const boundaries: Boundary[] = [];
  let before = 0;
  for (const [index, collection] of collections.entries()) {
    const { count, bytes } = sizes[index];
    let boundary: Boundary = { collection };
    let passed = 0;
    while (boundaries.length < parts - 1) {
      const target = (total * (boundaries.length + 1)) / parts;
      if (target >= before + bytes) break;
      const skip = Math.min(count - 1, Math.round(((target - before) / bytes) * count)) - passed;
      if (skip > 0) {
        const [found] = await source.collect(collection, {
          find: collection,
          filter: withinRange(undefined, boundary.id),
          sort: { _id: 1 },
          skip,
          limit: 1,
          projection: { _id: 1 },
        });
        if (found) boundary = { collection, id: fieldOf(found, '_id') };
        passed += skip;
      }
      boundaries.push(boundary);
    }
    before += bytes;
  }
  while (boundaries.length < parts - 1) boundaries.push(boundaries.at(-1) ?? { collection: '' });
  return boundaries;
}
