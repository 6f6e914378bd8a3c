import { mkdir, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { ByteWriter } from '../../base/bytes.js';
import { errorCode, fileError } from '../../base/errors.js';
import { MB } from '../../base/limits.js';
import { fieldOf, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { readFileChunks } from '../../io/input.js';
import { writeOutput } from '../../io/output.js';
import type { Scratch } from '../../spill/scratch.js';
import { Sorter } from '../../spill/sorter.js';
import { collectionOfFile, fileNameOf, readBson } from '../bson-file.js';
import type { CollectionInfo } from '../connection.js';
import type { CollectionWriter, IndexSpec, Store } from './store.js';

/** A folder of `.bson` files in place of a database. Files that are there already are merged, as stored documents are. */
export class FolderStore implements Store {
  private constructor(
    readonly name: string,
    readonly collections: Map<string, CollectionInfo>,
    private readonly scratch: Scratch,
  ) {}

  static async open(folder: string, scratch: Scratch): Promise<FolderStore> {
    const files = await readdir(folder).catch((error) =>
      errorCode(error) === 'ENOENT' ? [] : Promise.reject(fileError(`write to ${folder}`, error)),
    );
    const names = files.filter((file) => file.endsWith('.bson')).map(collectionOfFile);
    return new FolderStore(
      folder,
      new Map(names.map((name) => [name, { name, kind: 'collection', options: {} }])),
      scratch,
    );
  }

  async hasDocuments(collection: string): Promise<boolean> {
    return this.collections.has(collection);
  }

  async find(collection: string, field: string, values: Value[]): Promise<Buffer[]> {
    const wanted = new Set(values.map(sortKey));
    const found: Buffer[] = [];
    for await (const documents of this.scan(collection, field)) {
      for (const document of documents)
        if (wanted.has(sortKey(fieldOf(document, field)!))) found.push(Buffer.from(document));
    }
    return found;
  }

  async *scan(collection: string, field: string): AsyncGenerator<Buffer[]> {
    for await (const documents of this.read(collection)) yield documents.filter((document) => fieldOf(document, field));
  }

  async openWriter(collection: string, isFresh: boolean, indexes: IndexSpec[]): Promise<CollectionWriter> {
    await mkdir(this.name, { recursive: true }).catch((error) =>
      Promise.reject(fileError(`create ${this.name}`, error)),
    );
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
      commit: async () => {
        if (!isFresh) for await (const documents of this.read(collection)) documents.forEach(add);
        await writeOutput(this.pathOf(collection, 'bson'), firstOfEachId(sorter), this.scratch.signal);
        if (indexes.length > 0 && !this.collections.has(collection)) {
          await writeOutput(this.pathOf(collection, 'metadata.json'), [metadata(collection, indexes)]);
        }
        sorter.close();
      },
      abandon: async () => sorter.close(),
    };
  }

  async close(): Promise<void> {}

  private async *read(collection: string): AsyncGenerator<Buffer[]> {
    const path = this.pathOf(collection, 'bson');
    if (this.collections.has(collection)) yield* readBson(readFileChunks(path), path);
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

function metadata(collectionName: string, specs: IndexSpec[]): string {
  const indexes = specs.map(({ path, ...options }) => ({ v: 2, key: { [path]: 1 }, name: `${path}_1`, ...options }));
  return JSON.stringify({ collectionName, type: 'collection', options: {}, indexes });
}
