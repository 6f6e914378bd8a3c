import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, statSync, unlinkSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { asBuffer } from '../base/bytes.js';
import { fileError, UsageError } from '../base/errors.js';
import { MB } from '../base/limits.js';

export interface ScratchOptions {
  /** Where spill files go. Default: the system's temporary folder. */
  tempDir?: string;
  /** Megabytes of working data held in memory before it spills to disk. Default 32. */
  memory?: number;
  signal?: AbortSignal;
}

/** The working space of one run: a memory budget, and a folder for what exceeds it. */
export class Scratch {
  private readonly tempDir?: string;
  readonly budget: number;
  readonly signal?: AbortSignal;
  held = 0;
  spilled = 0;
  readonly shelves = new Set<Shelf>();

  constructor({ tempDir, memory = 32, signal }: ScratchOptions = {}) {
    if (tempDir !== undefined && !statSync(tempDir, { throwIfNoEntry: false })?.isDirectory()) {
      throw new UsageError(`--temp-dir ${tempDir} is not a folder. Create it, or name another.`);
    }
    this.tempDir = tempDir;
    this.budget = memory * MB;
    this.signal = signal;
  }

  get folder(): string {
    return this.tempDir ?? tmpdir();
  }

  close(): void {
    for (const shelf of this.shelves) shelf.close();
  }
}

/** Bytes on a shelf: in memory, or at a place in its file. */
export type Shelved = Buffer | Spilled;

export interface Spilled {
  offset: number;
  length: number;
}

/** A large input has many buckets with small pages, so pages are gathered into writes of this size. */
const PENDING_BYTES = 256 * 1024;

/** An append-only store of byte strings. */
export class Shelf {
  private file?: number;
  private size = 0;
  private held = 0;
  /** The file has this many of the spilled bytes, and `pending` has the rest. */
  private written = 0;
  private pending?: Buffer;

  constructor(private readonly scratch: Scratch) {
    scratch.shelves.add(this);
  }

  /** Stores a copy, so the caller may reuse its buffer. */
  put(data: ArrayBufferView): Shelved {
    return this.hold(data) ?? this.spill(data);
  }

  /** Stores a copy in memory, if the budget has room. */
  hold(data: ArrayBufferView): Buffer | undefined {
    if (this.scratch.held + data.byteLength > this.scratch.budget) return undefined;
    this.scratch.held += data.byteLength;
    this.held += data.byteLength;
    return Buffer.from(asBuffer(data));
  }

  spill(data: ArrayBufferView): Spilled {
    const bytes = asBuffer(data);
    const offset = this.size;
    if (offset + bytes.length - this.written > PENDING_BYTES) this.flush();
    if (bytes.length > PENDING_BYTES) this.write(bytes);
    else bytes.copy((this.pending ??= Buffer.allocUnsafeSlow(PENDING_BYTES)), offset - this.written);
    this.size += bytes.length;
    this.scratch.spilled += bytes.length;
    return { offset, length: bytes.length };
  }

  readInto(shelved: Shelved, target: Buffer, at: number): void {
    if (Buffer.isBuffer(shelved)) return void shelved.copy(target, at);
    if (this.pending && shelved.offset >= this.written) {
      const start = shelved.offset - this.written;
      return void this.pending.copy(target, at, start, start + shelved.length);
    }
    for (let done = 0; done < shelved.length;) {
      const count = readSync(this.file!, target, at + done, shelved.length - done, shelved.offset + done);
      if (count === 0) throw fileError('read a spill file', new Error('it was cut short'));
      done += count;
    }
  }

  /** A copy in memory of its own, aligned for any typed array. */
  get(shelved: Shelved): Buffer {
    const bytes = Buffer.allocUnsafeSlow(shelved.length);
    this.readInto(shelved, bytes, 0);
    return bytes;
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
    this.file = this.pending = undefined;
    this.scratch.held -= this.held;
    this.held = 0;
    this.scratch.shelves.delete(this);
  }

  /** After this, one read may span what several calls of `spill` stored. */
  flush(): void {
    if (this.pending && this.size > this.written) this.write(this.pending.subarray(0, this.size - this.written));
  }

  private write(bytes: Buffer): void {
    try {
      this.file ??= this.open();
      for (let done = 0; done < bytes.length;)
        done += writeSync(this.file, bytes, done, undefined, this.written + done);
    } catch (error) {
      throw fileError(`write a spill file in ${this.scratch.folder} (--temp-dir)`, error);
    }
    this.written += bytes.length;
  }

  /** The file loses its name at once, so the system frees it however the process ends. */
  private open(): number {
    const path = join(this.scratch.folder, `mjld-${randomUUID()}.spill`);
    const file = openSync(path, 'wx+', 0o600);
    unlinkSync(path);
    return file;
  }
}
