import { getOrAdd } from '../../base/collections.js';
import { DataError, quote, UsageError } from '../../base/errors.js';
import { breathe } from '../../base/hooks.js';
import { LIMITS, MB } from '../../base/limits.js';
import { fieldOf, stringAt, T } from '../../bson/read.js';
import { isWellFormed } from '../../bson/validate.js';
import { skipBytes, type Chunks } from '../../io/input.js';
import { Shelf, type Scratch } from '../../spill/scratch.js';
import { MODEL_COLLECTION } from '../address.js';
import type { CollectionInfo } from '../connection.js';
import { parseMetadata } from '../dump-folder.js';
import { Crc64 } from './crc64.js';
import { Spool, type DumpChoice, type DumpedCollections } from './dumped-collection.js';

/*
 * After its magic number, an archive is a run of blocks: a BSON header, BSON documents, and the integer -1. The first
 * block lists the collections. Each later one has some documents of one collection, or ends it and gives its checksum.
 */

export const ARCHIVE_MAGIC = Buffer.of(0x6d, 0xe2, 0x99, 0x81);
const END_OF_BLOCK = -1;

interface Listed {
  collation?: unknown;
  db: string;
  name: string;
  kind: CollectionInfo['kind'];
}

/** The documents of one collection so far. */
interface Stream {
  namespace: string;
  crc: Crc64;
  isEnded: boolean;
  spool?: Spool;
}

/** Checks a whole `mongodump --archive`, and keeps the chosen collections, which it interleaves, apart on disk. */
export async function readArchive(
  chunks: Chunks,
  file: string,
  choice: DumpChoice,
  scratch: Scratch,
): Promise<DumpedCollections> {
  const reader = new ArchiveReader(file, choice, new Shelf(scratch));
  for await (const chunk of skipBytes(chunks, ARCHIVE_MAGIC.length)) {
    reader.write(chunk);
    await breathe(scratch.signal);
  }
  return reader.end();
}

class ArchiveReader {
  private readonly listed: Listed[] = [];
  private readonly streams = new Map<string, Stream>();
  private readonly collections: DumpedCollections = new Map();
  private place: 'start' | 'list' | 'between' | Stream = 'start';
  private offset = ARCHIVE_MAGIC.length;
  private pending: Buffer[] = [];
  private pendingBytes = 0;
  private needed = 4;

  constructor(
    private readonly file: string,
    private readonly choice: DumpChoice,
    private readonly shelf: Shelf,
  ) {}

  write(chunk: Buffer): void {
    this.pending.push(chunk);
    if ((this.pendingBytes += chunk.length) < this.needed) return;
    let bytes = Buffer.concat(this.pending);
    for (let taken; (taken = this.take(bytes)) > 0; this.offset += taken) bytes = bytes.subarray(taken);
    this.pending = [bytes];
    this.pendingBytes = bytes.length;
  }

  end(): DumpedCollections {
    const isEnded = (db: string, name: string): boolean => this.streams.get(`${db}.${name}`)?.isEnded ?? false;
    if (this.pendingBytes > 0 || this.place !== 'between') {
      this.offset += this.pendingBytes;
      this.fail('is cut short');
    }
    for (const { db, name, kind } of this.listed) {
      if (kind !== 'view' && !isEnded(db, name) && !isEnded(db, `system.buckets.${name}`))
        this.fail(`is cut short: the end of ${db}.${name} is missing`);
    }
    return this.collections;
  }

  /** Reads what `bytes` starts with, and returns its length: 0 if it is not all there. */
  private take(bytes: Buffer): number {
    const { place } = this;
    if (bytes.length >= 4 && bytes.readInt32LE() === END_OF_BLOCK) {
      if (place === 'start' || place === 'between') this.fail('is damaged: a block has no header');
      if (place === 'list') this.choose();
      this.place = 'between';
      return 4;
    }
    this.needed = bytes.length < 4 ? 4 : bytes.readInt32LE();
    if (bytes.length >= 4 && !isDocumentLength(this.needed))
      this.fail('is damaged: a document has an impossible length');
    if (bytes.length < this.needed) return 0;
    if (typeof place === 'object') return this.takeDocuments(bytes, place);
    const header = bytes.subarray(0, this.needed);
    if (!isWellFormed(header, T.document, 0, header.length)) this.fail('is damaged: a header is not valid BSON');
    if (place === 'start') this.start(header);
    else if (place === 'list') this.list(header);
    else this.openBlock(header);
    return header.length;
  }

  /** Takes every whole document that `bytes` starts with. Their BSON is checked when they are read back. */
  private takeDocuments(bytes: Buffer, stream: Stream): number {
    if (stream.isEnded) this.fail('is damaged: documents follow the end of their collection');
    let end = 0;
    while (end + 4 <= bytes.length) {
      const length = bytes.readInt32LE(end);
      if (!isDocumentLength(length) || end + length > bytes.length) break;
      end += length;
    }
    stream.crc.update(bytes.subarray(0, end));
    stream.spool?.add(bytes.subarray(0, end));
    return end;
  }

  private start(header: Buffer): void {
    const version = this.text(header, 'version');
    if (version !== '0.1')
      throw new DataError(
        `the archive has the unknown format ${quote(version)}. Restore it with mongorestore, and read the server.`,
        { file: this.file },
      );
    this.place = 'list';
  }

  private list(entry: Buffer): void {
    const [db, name] = [this.text(entry, 'db'), this.text(entry, 'collection')];
    const { kind, collation } = parseMetadata(
      this.text(entry, 'metadata'),
      `${this.file} (the metadata of ${db}.${name})`,
    );
    this.listed.push({ db, name, kind, collation });
  }

  private choose(): void {
    const chosen = this.database();
    const { collections: named = [] } = this.choice;
    for (const { db, name, kind, collation } of this.listed) {
      if (db !== chosen || name.startsWith('$admin.system.')) continue;
      const isWanted =
        kind === 'collection' && (named.length === 0 || named.includes(name) || name === MODEL_COLLECTION);
      const spool = isWanted ? new Spool(this.shelf) : undefined;
      this.streamOf(`${db}.${name}`).spool = spool;
      this.collections.set(name, {
        kind,
        collation,
        file: `${this.file} (${db}.${name}.bson)`,
        open: spool && (() => spool.read()),
      });
    }
  }

  private database(): string | undefined {
    const { db } = this.choice;
    // The log of --oplog is in the database with no name.
    const all = [...new Set(this.listed.map((entry) => entry.db))].filter((name) => name !== '').sort();
    if (all.length === 0 || (db !== undefined && all.includes(db))) return db;
    const ofUsers = all.filter((name) => name !== 'admin' && name !== 'config');
    const offered = ofUsers.length > 0 ? ofUsers : all;
    if (db === undefined && offered.length === 1) return offered[0];
    const missing = db === undefined ? '' : `, but not ${db}`;
    throw new UsageError(`${this.file} holds the databases ${offered.join(', ')}${missing}. Choose one with --db.`);
  }

  private openBlock(header: Buffer): void {
    const stream = (this.place = this.streamOf(`${this.text(header, 'db')}.${this.text(header, 'collection')}`));
    if (fieldOf(header, 'EOF')?.bytes[0] !== 1) return;
    if (!stream.crc.matches(fieldOf(header, 'CRC')?.bytes ?? Buffer.alloc(0)))
      this.fail('is damaged: the documents that end here do not match their checksum');
    stream.isEnded = true;
  }

  private streamOf(namespace: string): Stream {
    return getOrAdd(this.streams, namespace, () => ({ namespace, crc: new Crc64(), isEnded: false }));
  }

  private text(header: Buffer, key: string): string {
    const value = fieldOf(header, key);
    return value?.type === T.string ? stringAt(value.bytes) : this.fail(`is damaged: a header lacks "${key}"`);
  }

  private fail(problem: string): never {
    const inside = typeof this.place === 'object' ? `, in ${this.place.namespace}` : '';
    throw new DataError(`at byte ${this.offset}${inside}, the archive ${problem}. Copy or dump it again.`, {
      file: this.file,
    });
  }
}

function isDocumentLength(length: number): boolean {
  return length >= 5 && length <= LIMITS.documentBytes + MB;
}
