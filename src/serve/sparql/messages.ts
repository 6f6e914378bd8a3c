import type { DocumentParts } from '../../bson/documents.js';
import type { Catalog } from '../../mapping/plan.js';
import type { Settings } from '../../model/settings.js';
import type { CollectionInfo } from '../../mongo/connection.js';
import type { ReadOptions } from '../../mongo/read/source.js';
import type { Row } from '../../query/algebra/operator.js';
import type { EngineOptions, PreparedQuery } from '../../query/engine.js';
import type { QueryData } from '../../query/read/data.js';
import type { ResultFormat } from '../../query/results.js';
import type { Format } from '../../rdf/formats.js';

/* What the main thread and a query's thread say to each other. */

export interface ThreadSetup extends Pick<EngineOptions, 'defaultGraph' | 'queryMemory'> {
  settings: Settings;
}

export type Output = ResultFormat | Format | 'html';

export interface Question extends Pick<EngineOptions, 'dataset'> {
  text: string;
  /** Only the thread learns the query's form, so an output is chosen for each. It is absent if the client takes none. */
  outputs: Record<PreparedQuery['form'], Output | undefined>;
}

export interface Task extends Question, Pick<QueryData, 'statistics'> {
  collections: CollectionInfo[];
  /** Absent if it is the same as for the thread's last task. */
  catalog?: Catalog;
}

/** The first rows of a result, for a page. */
export interface Table {
  variables: string[];
  rows: Row[];
  isCut: boolean;
  warnings: string[];
}

export type RemoteReadOptions = Pick<ReadOptions, 'filter' | 'pipeline' | 'fields' | 'firstBatch'>;

/** The first request for a cursor's next batch says what it reads. */
export interface BatchRequest {
  kind: 'read';
  cursor: number;
  open?: { collection: string; options: RemoteReadOptions };
}

/** The last message about a task. */
export type Outcome =
  | { kind: 'end'; output: Output; bytes: Uint8Array }
  | { kind: 'table'; form: PreparedQuery['form']; table: Table }
  | { kind: 'unacceptable'; form: PreparedQuery['form'] }
  | { kind: 'failure'; code?: string; message: string; stack?: string };

export type FromThread =
  | BatchRequest
  | { kind: 'close'; cursor: number }
  | { kind: 'piece'; output: Output; bytes: Uint8Array }
  | { kind: 'warning'; code: string; message: string }
  | Outcome;

export type ToThread =
  | { kind: 'task'; task: Task }
  /** It has no documents once the cursor is at its end. */
  | { kind: 'batch'; cursor: number; documents?: DocumentParts }
  /** The client has room for another piece. */
  | { kind: 'room' };
