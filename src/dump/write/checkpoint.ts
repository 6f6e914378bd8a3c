import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readFile, rename, rm, writeFile } from 'node:fs/promises';
import { errorCode, fileError, UsageError } from '../../base/errors.js';
import type { AtomicFile } from '../../io/output.js';
import type { RejectState } from '../../io/rejects.js';
import { firstSpelling } from '../../model/first-spelling.js';
import type { DumpPosition } from '../read/batches.js';
import type { TotalsState } from './totals.js';

const CHECKPOINT_FORMAT = 1;

/** A save waits for the disk, so at most one is under way, and this long passes between two. */
const INTERVAL_MS = 250;

/** What a dump has done so far. */
export interface DumpState extends TotalsState {
  /** Whether any batch was written, so that the next needs its separator. */
  hasBody: boolean;
  position?: DumpPosition;
  snapshotTime?: string;

  rejects: RejectState;
}

/** Hashes of all that decides a dump's bytes, by name. Being hashes, they give away no password and no query. */
export type Fingerprint = Record<string, string>;

export function fingerprintOf(parts: Record<string, unknown>): Fingerprint {
  const replacer = (key: string, item: unknown): unknown => {
    if (key === 'place' || key === 'positions') return undefined;
    if (item instanceof RegExp) return String(item);
    return key === 'template' ? firstSpelling(item) : item;
  };
  const text = (value: unknown): string => JSON.stringify(value ?? null, replacer);
  return Object.fromEntries(
    Object.entries(parts).map(([name, value]) => [
      name,
      createHash('sha256').update(text(value)).digest('hex').slice(0, 32),
    ]),
  );
}

/** `FILE.checkpoint`: how much of `FILE.partial` is on disk, and where the dump goes on. */
export class Checkpoints {
  fingerprint: Fingerprint = {};
  private readonly path: string;
  private saving?: Promise<void>;
  private failure?: unknown;
  private lastSave = Date.now();
  private earlier?: Fingerprint;
  /** What this run saved last, if anything. */
  private saved?: 'start' | 'progress';

  constructor(private readonly file: AtomicFile) {
    this.path = `${file.path}.checkpoint`;
  }

  /** The state that an interrupted run left, if any. The file then continues after it. */
  async load(): Promise<DumpState | undefined> {
    const text = await readFile(this.path, 'utf8').catch((error) =>
      errorCode(error) === 'ENOENT' ? undefined : Promise.reject(fileError(`read ${this.path}`, error)),
    );
    if (text === undefined) return undefined;
    const refuse = (problem: string): never => {
      throw new UsageError(`cannot resume: ${problem}. Run without --resume to start again.`);
    };
    let saved;
    try {
      saved = JSON.parse(text);
    } catch {
      refuse(`${this.path} is damaged`);
    }
    if (saved.format !== CHECKPOINT_FORMAT)
      refuse(`${this.path} has format ${saved.format}, and this release reads ${CHECKPOINT_FORMAT}`);
    if (!(await this.file.continueAt(saved.bytes)))
      refuse(`${this.file.path}.partial is shorter than its checkpoint says`);
    this.earlier = saved.fingerprint;
    const lastId = saved.state.position?.lastId;
    if (lastId) lastId.bytes = Buffer.from(lastId.bytes, 'base64');
    return saved.state;
  }

  /** Adds to the fingerprint. Throws if the interrupted run had other settings, which would give other bytes. */
  use(fingerprint: Fingerprint): void {
    const changed = Object.keys(fingerprint).filter((name) => this.earlier && this.earlier[name] !== fingerprint[name]);
    if (changed.length > 0) {
      throw new UsageError(
        `cannot resume: the interrupted run had other settings (${changed.join(', ')}). Use the same, or run without --resume.`,
      );
    }
    Object.assign(this.fingerprint, fingerprint);
  }

  /** Saves in the background, if it is time to. */
  offer(state: () => DumpState): void {
    if (this.failure) throw this.failure;
    if (this.saving || Date.now() - this.lastSave < INTERVAL_MS) return;
    this.saving = this.save(state())
      .catch((error) => void (this.failure = error))
      .finally(() => {
        this.saving = undefined;
        this.lastSave = Date.now();
      });
  }

  /** The state must be that of the bytes written so far. They reach the disk before the checkpoint that counts them. */
  async save(state: DumpState): Promise<void> {
    const { position } = state;
    const lastId = position?.lastId && { type: position.lastId.type, bytes: position.lastId.bytes.toString('base64') };
    const saved = {
      mjld: 'checkpoint',
      format: CHECKPOINT_FORMAT,
      fingerprint: this.fingerprint,
      bytes: this.file.size,
    };
    const text = JSON.stringify({ ...saved, state: { ...state, position: position && { ...position, lastId } } });
    if (position) await this.file.sync();
    try {
      await writeFile(`${this.path}.new`, text, { flush: position !== undefined });
      await rename(`${this.path}.new`, this.path);
    } catch (error) {
      throw fileError(`write ${this.path}`, error);
    }
    this.saved = position ? 'progress' : 'start';
  }

  /** Whether a failed run should keep its files. If it has saved no checkpoint yet, any that exists is an earlier run's. */
  async isWorthKeeping(isFaultTemporary: boolean): Promise<boolean> {
    await this.saving;
    return this.saved ? this.saved === 'progress' && isFaultTemporary : existsSync(this.path);
  }

  async remove(): Promise<void> {
    await this.saving;
    await Promise.all([this.path, `${this.path}.new`].map((path) => rm(path, { force: true })));
  }
}
