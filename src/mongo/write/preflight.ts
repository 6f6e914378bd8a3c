import type { Document } from 'mongodb';
import { MjldError } from '../../base/errors.js';
import type { Connection } from '../connection.js';
import { isTransient } from '../server-error.js';
import type { Intent } from './store.js';

/** Refuses, before any write, what a server cannot do or would do at a loss. */
export async function checkWrites(
  connection: Connection,
  { replaced, hasUpdates }: Intent,
  stored: Set<string>,
): Promise<void> {
  if (replaced.length === 0 && !hasUpdates) return;
  const refuse = (problem: string, remedy = 'Use --mode mirror, which writes in place'): never => {
    throw new MjldError('target', `${problem}, so nothing was written. ${remedy}.`);
  };
  if (connection.isStrict) {
    if (replaced.length > 0) refuse('--drop renames a collection, which a strict Stable API does not allow');
    return;
  }
  const { ferretdbVersion } = await askIfKnown(connection, { buildInfo: 1 });
  if (/^v?1\./.test(ferretdbVersion ?? ''))
    refuse(
      `FerretDB ${ferretdbVersion} can neither update documents exactly nor do --drop`,
      'Load into an empty database',
    );
  const { topology } = await connection.traits();
  for (const name of replaced.filter((collection) => stored.has(collection))) {
    if (
      topology === 'sharded' &&
      (await connection.retry(`prepare ${name}`, () => connection.send({ collStats: name }))).sharded
    )
      refuse(`--drop would leave the sharded collection ${name} unsharded`);
    const pipeline = [{ $listSearchIndexes: {} }];
    const search = await askIfKnown(connection, { aggregate: name, pipeline, cursor: {} });
    if (search.cursor?.firstBatch.length > 0) refuse(`--drop would lose the Atlas Search indexes of ${name}`);
  }
}

/** Returns an empty reply if the server refuses the command, which means that it lacks the feature. */
function askIfKnown(connection: Connection, command: Document): Promise<Document> {
  return connection.retry('ask the server about itself', () =>
    connection.send(command).catch((error) => (isTransient(error) ? Promise.reject(error) : {})),
  );
}
