import { closeSync, ftruncateSync, openSync, renameSync, rmSync, statSync, writeSync } from 'node:fs';
import { join, parse } from 'node:path';
import { fileError, UsageError, type DataError } from '../base/errors.js';
import { hashText, hexOf } from '../base/hash.js';

const MESSAGES_KEPT = 100;

export interface RejectOptions {
  /** At a record that cannot be converted: `stop` (the default), or `skip` it and go on. */
  onError?: 'stop' | 'skip';
  /** A file for the skipped records, in a form that can be mended and fed back. */
  rejects?: string;
  /** Hears of each skipped record. */
  onReject?: (error: DataError) => void;
}

export interface RejectSummary {
  /** Records that were skipped. */
  rejected: number;
  /** The first hundred reasons. */
  errors: string[];
  rejectFiles: string[];
}

export interface RejectState {
  count: number;
  messages: string[];
  files: { path: string; group: string; size: number }[];
}

/** Applies `--on-error`, and writes `--rejects`. The file is written aside, and appears when the run ends. */
export class Rejects {
  readonly state: RejectState = { count: 0, messages: [], files: [] };
  private readonly handles = new Map<string, number>();

  constructor(private readonly options: RejectOptions) {
    if (options.rejects === undefined) return;
    if (!statSync(parse(options.rejects).dir || '.', { throwIfNoEntry: false })?.isDirectory()) {
      throw new UsageError(`--rejects ${options.rejects} is not in a folder that exists. Check the path.`);
    }
  }

  get skips(): boolean {
    return this.options.onError === 'skip';
  }

  summary(): RejectSummary {
    const { count, messages, files } = this.state;
    return { rejected: count, errors: messages, rejectFiles: files.map(({ path }) => path) };
  }

  /** Takes up what an interrupted run had rejected. */
  restore(state: RejectState): void {
    Object.assign(this.state, state);
    for (const { path, size } of state.files) {
      ftruncateSync(this.open(path, 'r+'), size);
    }
  }

  /** Throws the error, unless records are to be skipped. */
  add(error: DataError, text?: Uint8Array | string, group = ''): void {
    if (!this.skips) throw error;
    this.state.count++;
    if (this.state.messages.length < MESSAGES_KEPT) this.state.messages.push(error.message);
    this.options.onReject?.(error);
    if (text !== undefined) this.write(text, group);
  }

  /** The first group's text goes to the named file, and each other's to a file beside it. */
  write(text: Uint8Array | string, group = ''): void {
    const { rejects } = this.options;
    if (rejects === undefined) return;
    let file = this.state.files.find((known) => known.group === group);
    if (!file) {
      const path = this.state.files.length === 0 ? rejects : beside(rejects, group);
      this.open(path, 'w');
      this.state.files.push((file = { path, group, size: 0 }));
    }
    const bytes = Buffer.from(text);
    const { path, size } = file;
    const position = (done: number): number | null => (aside(path) === path ? null : size + done);
    this.explained(path, () => {
      for (let done = 0; done < bytes.length;)
        done += writeSync(this.handles.get(path)!, bytes, done, undefined, position(done));
    });
    file.size += bytes.length;
  }

  /** If nothing was rejected, the file is emptied, so that an earlier run's rejects are not taken for new ones. */
  commit(): void {
    if (this.state.files.length === 0) this.write('');
    for (const path of this.close()) this.explained(path, () => aside(path) === path || renameSync(aside(path), path));
  }

  abandon(keepPartial = false): void {
    for (const path of this.close()) if (!keepPartial && aside(path) !== path) rmSync(aside(path), { force: true });
  }

  private open(path: string, flags: string): number {
    const handle = this.explained(path, () => openSync(aside(path), flags));
    this.handles.set(path, handle);
    return handle;
  }

  private close(): string[] {
    const paths = [...this.handles.keys()];
    for (const handle of this.handles.values()) closeSync(handle);
    this.handles.clear();
    return paths;
  }

  private explained<T>(path: string, work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw fileError(`write ${path}`, error);
    }
  }
}

/** Names the file for a further group, as in rejects.orders.json. A name that is too long is cut and hashed. */
function beside(path: string, group: string): string {
  const { dir, name, ext } = parse(path);
  const whole = encodeURIComponent(group);
  const fits = Buffer.byteLength(`${name}.${whole}${ext}.partial`) <= 255;
  return join(dir, `${name}.${fits ? whole : `${whole.slice(0, 100)}.${hexOf(hashText(group), 0, 4)}`}${ext}`);
}

/** Where a file is written until the run ends. A device or a pipe is written in place. */
function aside(path: string): string {
  const isSpecial = /^\/dev\/(std|fd\/)/.test(path) || statSync(path, { throwIfNoEntry: false })?.isFile() === false;
  return isSpecial ? path : `${path}.partial`;
}
