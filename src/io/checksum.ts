import { createHash, type Hash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { fileError } from '../base/errors.js';

/** The size and SHA-256 of the bytes that an output has been given. */
export class Checksum {
  private bytes = 0;
  private readonly hash?: Hash;

  /** Unless it `hashes`, it only counts the bytes. */
  constructor(hashes = true) {
    this.hash = hashes ? createHash('sha256') : undefined;
  }

  add(bytes: Uint8Array): void {
    this.bytes += bytes.length;
    this.hash?.update(bytes);
  }

  /** Adds the first `size` bytes of a file, such as those that an interrupted run wrote. */
  async addStartOf(path: string, size: number, signal?: AbortSignal): Promise<void> {
    if (size === 0) return;
    try {
      for await (const bytes of createReadStream(path, { end: size - 1, highWaterMark: 1 << 20, signal }))
        this.add(bytes);
    } catch (error) {
      throw fileError(`read ${path}`, error);
    }
  }

  summary(): { bytes: number; sha256?: string } {
    return { bytes: this.bytes, sha256: this.hash?.copy().digest('hex') };
  }
}
