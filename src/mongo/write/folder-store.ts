import { mkdir, readdir, rename, rm } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { ByteWriter } from '../../base/bytes.js';
import { getOrAdd } from '../../base/collections.js';
import { cannot, errorCode, fileError, UsageError } from '../../base/errors.js';
import { breathe } from '../../base/hooks.js';
import { MB } from '../../base/limits.js';
import { storedAt } from '../../bson/paths.js';
import { fieldOf, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { readFileChunks } from '../../io/input.js';
import { writeOutput } from '../../io/output.js';
import { Lookup } from '../../spill/lookup.js';
import type { Scratch } from '../../spill/scratch.js';
import { Sorter } from '../../spill/sorter.js';
import { readBson } from '../bson-file.js';
import type { CollectionInfo } from '../connection.js';
import { describeFiles, fileNameOf, nameForRestore, needsMetadata, type DumpFile } from '../dump-folder.js';
import type { DocumentSource } from '../read/source.js';
import { indexDefinition, type CollectionWriter, type IndexSpec, type Store } from './store.js';

const ROOMY_NAME = 200;

/** A folder of `.bson` files in place of a database. Files that are there already are merged, as stored documents are. */
export class FolderStore implements Store {
  /** By collection, then by field. Without them, each batch of a load would read the whole file. */
  private readonly lookups = new Map<string, Map<string, Promise<Lookup>>>();
  readonly collections: Map<string, CollectionInfo>;

  private constructor(
    readonly name: string,
    private readonly files: Map<string, DumpFile>,
    private readonly scratch: Scratch,
  ) {
    this.collections = new Map([...files].map(([name, { kind }]) => [name, { name, kind, options: {} }]));
  }

  static async open(folder: string, scratch: Scratch): Promise<FolderStore> {
    const files = await readdir(folder).catch((error) =>
      errorCode(error) === 'ENOENT' ? [] : Promise.reject(fileError(`write to ${folder}`, error)),
    );
    const data = files.filter((file) => file.endsWith('.bson'));
    return new FolderStore(folder, await describeFiles(folder, data, files), scratch);
  }

  async hasDocuments(collection: string): Promise<boolean> {
    return this.collections.has(collection);
  }

  find(collection: string, field: string, values: Value[]): Promise<Buffer[]> {
    const tuples = values.map((value) => [value]);
    return this.findByKeys(collection, [[field]], tuples);
  }

  asSource(): DocumentSource {
    const stored = (collection: string): AsyncGenerator<Buffer[]> => this.read(collection);
    return {
      name: this.name,
      collections: [...this.collections.values()],
      estimate: async () => undefined,
      async *read(collection) {
        for await (const documents of stored(collection)) yield { documents, hasUniqueIds: true };
      },
      close: () => this.close(),
    };
  }

  async findByKeys(collection: string, paths: string[][], tuples: Value[][]): Promise<Buffer[]> {
    if (tuples.length === 0) return [];
    const byPaths = getOrAdd(this.lookups, collection, () => new Map());
    const lookup = await getOrAdd(byPaths, JSON.stringify(paths), () => this.index(collection, paths));
    return [...new Set(tuples.map((tuple) => tuple.map(sortKey).join()))]
      .flatMap((key) => lookup.get(key) ?? [])
      .map((text) => Buffer.from(text, 'latin1'));
  }

  private async index(collection: string, paths: string[][]): Promise<Lookup> {
    const lookup = new Lookup(this.scratch);
    for await (const documents of this.read(collection)) {
      for (const document of documents) {
        const keys = paths.map((path) => storedAt(document, path));
        if (keys.every((key) => key !== undefined)) lookup.add(keys.map(sortKey).join(), document.toString('latin1'));
      }
      await breathe(this.scratch.signal);
    }
    return lookup;
  }

  async *scan(collection: string, field: string): AsyncGenerator<Buffer[]> {
    for await (const documents of this.read(collection)) yield documents.filter((document) => fieldOf(document, field));
  }

  async openWriter(collection: string, isFresh: boolean, indexes: IndexSpec[]): Promise<CollectionWriter> {
    if ((this.collections.get(collection)?.kind ?? 'collection') !== 'collection')
      throw new UsageError(
        `${collection} in ${this.name} is a view or a time series, which --to cannot write. Name another folder.`,
      );
    await mkdir(this.name, { recursive: true }).catch(cannot(`create ${this.name}`));
    const sorter = new Sorter(this.scratch);
    const add = (document: Buffer): void => {
      const id = fieldOf(document, '_id');
      sorter.add(id ? sortKey(id) : '', document);
    };
    return {
      insert: async (documents) => {
        for (const document of documents) add(document);
        return [];
      },
      findByIds: async (ids) => (isFresh ? [] : this.find(collection, '_id', ids)),
      replace: async (replacements) => {
        for (const { next } of replacements) add(next);
        return { refusals: [], isComplete: true };
      },
      // An empty entry hides the stored document.
      delete: async (ids) => ids.forEach((id) => sorter.add(sortKey(id), Buffer.alloc(0))),
      commit: async () => {
        if (!isFresh) for await (const documents of this.read(collection)) documents.forEach(add);
        await this.claimName(collection).catch(cannot(`rename a file in ${this.name}`));
        // The metadata comes first, since the documents' file may not be known by its name alone.
        const isNew = !this.collections.has(collection);
        if ((isNew && indexes.length > 0) || (needsMetadata(collection) && !this.files.get(collection)?.metadata))
          await this.writeMetadata(collection, metadataOf(isNew ? indexes : []));
        await this.write(this.pathOf(collection, 'bson'), firstOfEachId(sorter));
        for (const lookup of this.lookups.get(collection)?.values() ?? []) (await lookup).close();
        this.lookups.delete(collection);
        sorter.close();
      },
      abandon: async () => sorter.close(),
    };
  }

  async close(): Promise<void> {}

  private async *read(collection: string): AsyncGenerator<Buffer[]> {
    const path = this.files.get(collection)?.path;
    if (path) yield* readBson(readFileChunks(path), path);
  }

  /** Earlier releases escaped file names less. This renames a collection's files, and any in their way. */
  private async claimName(collection: string): Promise<void> {
    const path = this.pathOf(collection, 'bson');
    for (const [name, other] of this.files) if (name !== collection && other.path === path) await this.claimName(name);
    const file = this.files.get(collection);
    if (!file?.path || file.path === path) return;
    const text = file.metadata?.text ?? metadataOf([]);
    const renamed = { path: await this.writeMetadata(collection, text), text };
    await rename(file.path, path);
    if (file.metadata) await rm(file.metadata.path);
    this.files.set(collection, { kind: file.kind, path, metadata: renamed });
  }

  private async writeMetadata(collection: string, text: string): Promise<string> {
    const path = this.pathOf(collection, 'metadata.json');
    const name = `"collectionName":${JSON.stringify(nameForRestore(collection))}`;
    // As text, since parsing would reorder an index's keys that look like integers.
    await this.write(path, [text.replace(/"collectionName":\s*"(?:[^"\\]|\\.)*"/, () => name)]);
    return path;
  }

  /** A long name leaves no room for the suffixes of the partial file and its lock, so the file is renamed last. */
  private async write(path: string, parts: Iterable<Buffer | string>): Promise<void> {
    if (basename(path).length <= ROOMY_NAME) return writeOutput(path, parts, this.scratch.signal);
    const short = join(this.name, `.${basename(path).slice(-64)}.new`);
    await writeOutput(short, parts, this.scratch.signal);
    await rename(short, path).catch(cannot(`write ${path}`));
  }

  private pathOf(collection: string, extension: string): string {
    return join(this.name, `${fileNameOf(collection)}.${extension}`);
  }
}

/** The sort is stable, so a new document hides the stored one with its id. */
function* firstOfEachId(sorter: Sorter): Generator<Buffer> {
  const out = new ByteWriter();
  let previous = '';
  for (const { key, value } of sorter.sorted()) {
    if (key === '' || key !== previous) out.copy(value);
    previous = key;
    if (out.length > MB) yield out.take();
  }
  yield out.take();
}

/** `writeMetadata` fills in the name. */
function metadataOf(specs: IndexSpec[]): string {
  const indexes = specs.map((spec) => ({
    v: 2,
    ...indexDefinition(spec),
    ...(spec.isSpatial && { '2dsphereIndexVersion': 3 }),
  }));
  return JSON.stringify({ collectionName: '', type: 'collection', options: {}, indexes });
}
