import { pushTo } from '../../base/collections.js';
import type { CollectionInfo } from '../connection.js';
import type { DocumentSource } from '../read/source.js';
import type { CollectionWriter, Store } from './store.js';

/** An empty target that keeps what is written to it, for conversions with no server. */
export class MemoryStore implements Store {
  readonly name = 'memory';
  readonly collections = new Map<string, CollectionInfo>();
  readonly written = new Map<string, Buffer[]>();

  async hasDocuments(): Promise<boolean> {
    return false;
  }

  async find(): Promise<Buffer[]> {
    return [];
  }

  findByKeys(): Promise<Buffer[]> {
    return this.find();
  }

  asSource(): DocumentSource {
    return {
      name: this.name,
      collections: [],
      estimate: async () => 0,
      read: async function* () {},
      close: () => this.close(),
    };
  }

  async *scan(): AsyncGenerator<Buffer[]> {}

  async openWriter(collection: string): Promise<CollectionWriter> {
    return {
      insert: async (documents) => {
        for (const document of documents) pushTo(this.written, collection, document);
        return [];
      },
      findByIds: () => this.find(),
      replace: async () => ({ refusals: [], isComplete: true }),
      delete: async () => undefined,
      commit: async () => undefined,
      abandon: async () => undefined,
    };
  }

  async close(): Promise<void> {}
}
