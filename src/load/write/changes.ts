import { open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { fileError, MjldError } from '../../base/errors.js';
import { MB } from '../../base/limits.js';
import { describeId, toExtendedJson } from '../../bson/ejson.js';
import { asDocument } from '../../bson/literal.js';
import { elementsOf, T, type Value } from '../../bson/read.js';
import type { Deletions } from '../check/deletions.js';
import type { Spool } from '../check/spool.js';
import { idIn } from '../ids.js';
import { demandNewFile, type LoadRun } from '../job.js';
import type { Action, Examples } from '../options.js';

interface Change {
  collection: string;
  action: Action;
  /** The document that has the `_id`. */
  document: Buffer;
  before?: Buffer;
  after?: Buffer;
}

const EXAMPLES = 3;

/** Every change that a load is about to make. `--drop` deletes all that its collections hold. */
export async function* changesOf({ store, job }: LoadRun, spool: Spool, deletions: Deletions): AsyncGenerator<Change> {
  for (const collection of new Set([...spool.outcomes.keys(), ...deletions.counts.keys()])) {
    const isDropped = job.drop && (await store.hasDocuments(collection));
    for await (const documents of isDropped ? store.scan(collection, '_id') : deletions.documentsOf(collection))
      for (const document of documents) yield { collection, action: 'delete', document, before: document };
    for (const { bytes: document, change } of spool.writes(collection, false))
      yield { collection, action: 'update', document, before: change?.stored, after: change?.next };
    for (const { bytes: document } of spool.writes(collection, true))
      yield { collection, action: 'insert', document, after: document };
  }
}

export async function examplesOf(changes: AsyncIterable<Change>): Promise<Examples> {
  const examples: Examples = { insert: [], update: [], delete: [] };
  for await (const { collection, action, document } of changes)
    if (examples[action].length < EXAMPLES) examples[action].push({ collection, id: describeId(idIn(document)) });
  return examples;
}

/** Writes one line of canonical Extended JSON for each change. The file appears only once it is whole and on disk. */
export async function writeChanges(path: string, changes: AsyncIterable<Change>, mayReplace: boolean): Promise<void> {
  const partial = `${path}.${process.pid}.partial`;
  const json = (document: Buffer | undefined): string => (document ? canonicalJson(asDocument(document)) : 'null');
  try {
    // It holds private fields, so only its owner may read it.
    const file = await open(partial, 'wx', 0o600);
    try {
      let lines = '';
      for await (const { collection, action, document, before, after } of changes) {
        const id = canonicalJson(idIn(document));
        lines += `{"collection":${JSON.stringify(collection)},"_id":${id},"action":"${action}","before":${json(before)},"after":${json(after)}}\n`;
        if (lines.length < MB) continue;
        await file.writeFile(lines);
        lines = '';
      }
      await file.writeFile(lines);
      await file.sync();
    } finally {
      await file.close();
    }
    demandNewFile({ changes: path, dryRun: mayReplace });
    await rename(partial, path);
    await syncFolder(dirname(path));
  } catch (error) {
    await rm(partial, { force: true });
    throw error instanceof MjldError ? error : fileError(`write ${path}`, error);
  }
}

/** `toExtendedJson` writes an Int32 as a bare number, and the canonical form names its type. */
function canonicalJson(value: Value): string {
  if (value.type === T.int32) return `{"$numberInt":"${toExtendedJson(value)}"}`;
  if (value.type === T.array) return `[${elementsOf(value.bytes).map(canonicalJson).join(',')}]`;
  if (value.type !== T.document) return toExtendedJson(value);
  const entries = elementsOf(value.bytes).map((entry) => `${JSON.stringify(entry.key)}:${canonicalJson(entry)}`);
  return `{${entries.join(',')}}`;
}

/** Makes a new name last through a power cut. Windows cannot open a folder, and does not need to. */
async function syncFolder(path: string): Promise<void> {
  const folder = await open(path).catch(() => undefined);
  await folder?.sync().catch(() => undefined);
  await folder?.close();
}
