import { type FileHandle, open, realpath, rename, rm, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { Writable } from 'node:stream';
import { cannot, fileError } from '../base/errors.js';
import { abortable } from '../base/hooks.js';
import { FileLock } from './lock.js';
import { packerFor } from './packed/pack.js';

/** A file's path, or a stream, which is written and left open. */
export type Destination = string | Writable;

export interface Output {
  /** Whether it may still hold on to bytes when their write is done, as a caller's stream may. */
  readonly keepsBytes?: boolean;
  write(bytes: Uint8Array): Promise<void>;
  /** Makes the output final. */
  commit(): Promise<void>;
  /** Gives up, leaving an earlier file as it was. Does nothing after `commit`. */
  abandon(): Promise<void>;
}

export async function openOutput(destination: Destination, signal?: AbortSignal): Promise<Output> {
  if (typeof destination !== 'string') return streamOutput(destination, signal);
  try {
    const existing = await stat(destination).catch(() => undefined);
    // Renaming over a device or a pipe would replace it. /dev/stdout may be a file that the shell has opened.
    if ((existing && !existing.isFile()) || /^\/(dev\/(std|fd\/)|proc\/)/.test(destination)) {
      return deviceOutput(await open(destination, 'a'), destination);
    }
    return await AtomicFile.open(existing ? await realpath(destination) : destination, existing?.mode);
  } catch (error) {
    throw fileError(`write ${destination}`, error);
  }
}

/** Writes everything that `parts` yields, packed if the name ends in `.gz` or `.zst`. */
export async function writeOutput(
  destination: Destination,
  parts: AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string>,
  signal?: AbortSignal,
): Promise<void> {
  const packer = packerFor(destination);
  const output = await openOutput(destination, signal);
  try {
    for await (const part of parts) {
      const bytes = typeof part === 'string' ? Buffer.from(part) : part;
      await output.write(packer ? await packer.pack(bytes) : bytes);
    }
    await output.commit();
  } finally {
    await output.abandon();
  }
}

function streamOutput(stream: Writable, signal?: AbortSignal): Output {
  // Failures arrive through the callback of each write; the event would end the process.
  stream.on('error', ignore);
  const write = (bytes: Uint8Array): Promise<void> =>
    new Promise((resolve, reject) => {
      stream.write(bytes, (error) => (error ? reject(fileError('write the output', error)) : resolve()));
    });
  return {
    // Stdout is done with bytes when it calls back, unless a program has replaced its `write` to capture them.
    keepsBytes: stream !== process.stdout || Object.hasOwn(stream, 'write'),
    write: (bytes) => abortable(write(bytes), signal),
    commit: async () => void stream.off('error', ignore),
    abandon: async () => undefined,
  };
}

function ignore(): void {}

function deviceOutput(file: FileHandle, path: string): Output {
  return {
    write: (bytes) => file.appendFile(bytes).catch(cannot(`write ${path}`)),
    commit: () => file.close(),
    abandon: () => file.close(),
  };
}

/** A file that is written aside, under a lock, and appears only when complete and on disk. */
export class AtomicFile implements Output {
  readonly keepsBytes = false;
  size = 0;
  /** Whether `abandon` leaves what was written, for a later run to continue. */
  keepPartial = false;
  private isOpen = true;

  private constructor(
    readonly path: string,
    private readonly file: FileHandle,
    private readonly lock: FileLock,
  ) {}

  static async open(path: string, mode?: number): Promise<AtomicFile> {
    const lock = new FileLock(path);
    try {
      // Not truncated, so that a refused --resume leaves it as it was.
      const file = await open(`${path}.partial`, 'r+').catch(() => open(`${path}.partial`, 'w'));
      if (mode !== undefined) await file.chmod(mode & 0o777);
      return new AtomicFile(path, file, lock);
    } catch (error) {
      lock.release();
      throw error;
    }
  }

  /** Continues after the first `size` bytes of an earlier run's partial file. Returns false if the file is shorter. */
  async continueAt(size: number): Promise<boolean> {
    if ((await this.file.stat()).size < size) return false;
    this.size = size;
    return true;
  }

  async write(bytes: Uint8Array): Promise<void> {
    await this.explained(async () => {
      for (let done = 0; done < bytes.length;) {
        done += (await this.file.write(bytes, done, bytes.length - done, this.size + done)).bytesWritten;
      }
    });
    this.size += bytes.length;
  }

  async sync(): Promise<void> {
    this.lock.check();
    await this.explained(() => this.file.datasync());
  }

  async commit(): Promise<void> {
    await this.explained(async () => {
      await this.file.truncate(this.size);
      await this.sync();
      await this.file.close();
      await rename(`${this.path}.partial`, this.path);
    });
    this.isOpen = false;
    this.lock.release();
    // The new name must survive a power cut too. Some systems cannot sync a folder.
    const folder = await open(dirname(this.path)).catch(() => undefined);
    await folder?.sync().catch(ignore);
    await folder?.close();
  }

  async abandon(): Promise<void> {
    if (!this.isOpen) return;
    this.isOpen = false;
    await this.file.close().catch(ignore);
    if (!this.keepPartial && this.lock.isHeld) await rm(`${this.path}.partial`, { force: true });
    this.lock.release();
  }

  private explained(work: () => Promise<void>): Promise<void> {
    return work().catch(cannot(`write ${this.path}`));
  }
}
