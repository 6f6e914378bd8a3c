import type { Tally } from '../base/tally.js';
import type { Selection } from '../dump/options.js';
import type { Rejects } from '../io/rejects.js';
import type { SyncOptions, SyncSummary } from './options.js';
import type { SyncedStore } from './synced-store.js';

/** What the stages of one run share. */
export interface SyncRun {
  options: SyncOptions;
  selection: Selection;
  store: SyncedStore;
  rejects: Rejects;
  tally: Tally;
  totals: Pick<SyncSummary, 'source' | 'documents' | 'written' | 'unchanged' | 'deleted' | 'quads' | 'passes'>;
}
