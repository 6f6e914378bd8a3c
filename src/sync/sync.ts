import { startRun } from '../base/hooks.js';
import { Tally } from '../base/tally.js';
import { warnOfDefaults } from '../dump/options.js';
import { Reading } from '../dump/reading.js';
import { Rejects } from '../io/rejects.js';
import { mappingName } from '../model/settings.js';
import { Endpoint } from './endpoint.js';
import { follow } from './follow.js';
import { checkSync, type SyncOptions, type SyncSummary } from './options.js';
import { pass } from './pass.js';
import type { SyncRun } from './run.js';
import { SyncedStore } from './synced-store.js';

/** Brings a triple store to what `dump --skolem` writes, by sending only what differs. With `follow`, it resolves once `signal` ends it. */
export async function sync(options: SyncOptions): Promise<SyncSummary> {
  const { warn, closing } = startRun(options);
  const selection = await checkSync(options, warn);
  const { settings } = selection.plan;
  const rejects = new Rejects(options);
  const store = new SyncedStore(new Endpoint(options, warn), settings.base, rejects);
  const totals = { source: '', documents: 0, written: 0, unchanged: 0, deleted: 0, quads: 0, passes: 0 };
  const run: SyncRun = { options, selection, store, totals, rejects, tally: new Tally() };
  warnOfDefaults(selection);
  try {
    if (options.follow) await follow(run);
    await Reading.during(selection, async (reading) => {
      totals.source = reading.source.name;
      run.tally.addAll(reading.tally.toJSON());
      await pass(run, reading);
    });
  } catch (error) {
    if (!options.follow || !options.signal?.aborted) {
      run.rejects.abandon();
      throw options.signal?.aborted ? options.signal.reason : error;
    }
  }
  run.rejects.commit();
  const about = { endpoint: store.endpoint.name, model: mappingName(settings), dryRun: options.dryRun ?? false };
  return { command: 'sync', ...totals, ...about, counts: run.tally.toJSON(), ...run.rejects.summary(), ...closing() };
}
