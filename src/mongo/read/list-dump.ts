import { existsSync } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { DataError, MjldError, UsageError } from '../../base/errors.js';
import { closeChunks, peek, readFileChunks, readStreamChunks } from '../../io/input.js';
import { unpacked } from '../../io/packed/unpack.js';
import { Shelf, type Scratch } from '../../spill/scratch.js';
import { MODEL_COLLECTION } from '../address.js';
import { collectionOfFile, describeFiles, METADATA_FILE, metadataFilesOf, type DumpFile } from '../dump-folder.js';
import { ARCHIVE_MAGIC, readArchive } from './archive.js';
import { Spool, type DumpChoice, type DumpedCollections } from './dumped-collection.js';

const DATA_FILE = /\.(bson|json|jsonl|ndjson)(\.gz)?$/i;
/** `$admin.system.users` and its like are the accounts that --dumpDbUsersAndRoles adds. */
const NOT_DATA = /^(prelude|mjld)\.json(\.gz)?$|^\.|^(\$|%24)admin\.system\./i;

/** Finds the collections in what `--from` names. */
export async function listDump(path: string, choice: DumpChoice, scratch: Scratch): Promise<DumpedCollections> {
  // /dev/stdin cannot be opened when it is a socket, as it is under Node's spawn.
  const isStdin = path === '-' || path === '/dev/stdin';
  if (isStdin && process.stdin.isTTY)
    throw new UsageError(`--from ${path} reads a pipe, and there is none. Name a file.`);
  const status = isStdin ? undefined : await stat(path);
  if (status?.isDirectory()) return listFolder(path, choice.db);
  const file = isStdin ? 'stdin' : path;
  const source = isStdin ? readStreamChunks(process.stdin, scratch.signal) : readFileChunks(path);
  const { head, chunks } = await peek(unpacked(source, file), ARCHIVE_MAGIC.length);
  if (head.equals(ARCHIVE_MAGIC)) return readArchive(chunks, file, choice, scratch);
  if (status?.isFile()) {
    await closeChunks(chunks);
    return listFile(path);
  }
  // A mongodump that fails leaves its pipe empty.
  if (head.length === 0 && path === '-')
    throw new DataError('it is empty. Did the command before the pipe fail?', { file });
  const spool = new Spool(new Shelf(scratch));
  for await (const chunk of chunks) spool.add(chunk);
  const name = choice.collections?.length === 1 ? choice.collections[0] : collectionOfFile(basename(file));
  return new Map([[name, { kind: 'collection', file, open: () => spool.read() }]]);
}

function fromFiles(files: Map<string, DumpFile>): DumpedCollections {
  const collections: DumpedCollections = new Map();
  for (const [name, { kind, collation, path }] of files) {
    const open = path === undefined ? undefined : () => unpacked(readFileChunks(path), path);
    collections.set(name, { kind, collation, file: path ?? name, open });
  }
  return collections;
}

async function listFile(path: string): Promise<DumpedCollections> {
  const [folder, file] = [dirname(path), basename(path)];
  const existing = (names: string[]): string[] => names.filter((name) => existsSync(join(folder, name)));
  // A collection that was loaded with --to needs the model that lies beside it.
  const model = collectionOfFile(file) === MODEL_COLLECTION ? [] : existing([`${MODEL_COLLECTION}.bson`]);
  return fromFiles(await describeFiles(folder, [file, ...model], existing(metadataFilesOf(file))));
}

async function listFolder(folder: string, db: string | undefined): Promise<DumpedCollections> {
  const entries = await readdir(folder, { withFileTypes: true });
  const folders = entries.filter((entry) => entry.isDirectory()).map((entry) => entry.name);
  if (db !== undefined && folders.includes(db)) return listFolder(join(folder, db), undefined);
  const names = entries.filter((entry) => !entry.isDirectory()).map((entry) => entry.name);
  // The log of --oplog lies beside the databases, and has no metadata. Any other is a collection of that name.
  const isLog = (name: string): boolean =>
    /^oplog\.bson(\.gz)?$/.test(name) &&
    folders.some((inner) => !inner.startsWith('.')) &&
    !metadataFilesOf(name).some((file) => names.includes(file));
  const data = names.filter(
    (name) => DATA_FILE.test(name) && !METADATA_FILE.test(name) && !NOT_DATA.test(name) && !isLog(name),
  );
  const files = await describeFiles(folder, data, names);
  if (files.size > 0) return fromFiles(files);
  const databases = folders.filter((name) => !/^(admin|config|\..*)$/.test(name));
  if (databases.length === 1 && db === undefined) return listFolder(join(folder, databases[0]), undefined);
  if (databases.length > 0)
    throw new UsageError(`${folder} holds the databases ${databases.join(', ')}. Choose one with --db.`);
  if (entries.length === 0) return new Map();
  throw new MjldError(
    'io',
    `${folder} holds no .bson or .json file. Name the folder or the archive that mongodump wrote.`,
  );
}
