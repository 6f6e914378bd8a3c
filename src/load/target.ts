import { basename, resolve } from 'node:path';
import { UsageError } from '../base/errors.js';
import type { Warn } from '../base/hooks.js';
import { unpackedName } from '../io/packed/unpack.js';
import { usesContext, type Settings } from '../model/settings.js';
import { checkDatabaseName, isSystemDatabase, isValidCollectionName } from '../mongo/address.js';
import { databaseName } from '../mongo/connection.js';
import { FolderStore } from '../mongo/write/folder-store.js';
import { ServerStore } from '../mongo/write/server-store.js';
import type { Store } from '../mongo/write/store.js';
import type { RdfInput } from '../rdf/parse/read.js';
import type { Scratch } from '../spill/scratch.js';
import type { LoadOptions } from './options.js';

/** The name of the first file, less its folder and extensions. */
function stemOf([first]: RdfInput[]): string | undefined {
  return typeof first === 'string'
    ? unpackedName(basename(resolve(first)))
        .replace(/\.zip$/i, '')
        .replace(/(?<=.)\.[^.]*$/, '')
    : undefined;
}

/** Checks where the documents are to go, and returns the step that opens it. */
export function chooseStore(
  options: LoadOptions,
  inputs: RdfInput[],
  warn: Warn,
): (scratch: Scratch) => Promise<Store> {
  const { to } = options;
  if (to !== undefined) return (scratch) => FolderStore.open(to, scratch);
  const name = databaseName(options) ?? databaseAfterFile(options, inputs, warn);
  return () => ServerStore.open(options, name, warn);
}

function databaseAfterFile({ drop }: LoadOptions, inputs: RdfInput[], warn: Warn): string {
  const refusal = (reason: string): UsageError =>
    new UsageError(`no database is named, and ${reason}. Pass --db NAME.`);
  const name = stemOf(inputs)?.replace(/[/\\. "$]/g, '_');
  if (name === undefined) throw refusal('the input has no file name');
  if (drop) throw refusal('--drop must not guess one');
  if (isSystemDatabase(name)) throw refusal(`${name} is a system database`);
  checkDatabaseName(name);
  warn('no-database', `no database is named, so this fills the database ${name}, after the file. Pass --db to choose.`);
  return name;
}

/** The one collection that a load with a context fills. */
export function contextCollectionOf(options: LoadOptions, settings: Settings, inputs: RdfInput[]): string | undefined {
  if (!usesContext(settings)) return undefined;
  const { collections = [] } = options;
  if (collections.length > 1 && !settings.lossless)
    throw new UsageError('a load with a context fills one collection. Pass -c once.');
  const name = collections[0] ?? stemOf(inputs) ?? (settings.lossless ? 'resources' : undefined);
  if (name === undefined || !isValidCollectionName(name))
    throw new UsageError('a load with a context fills one collection, and has no valid name for it. Pass -c NAME.');
  return name;
}
