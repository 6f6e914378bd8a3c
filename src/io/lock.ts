import { randomUUID } from 'node:crypto';
import {
  closeSync,
  futimesSync,
  openSync,
  readFileSync,
  readlinkSync,
  renameSync,
  rmSync,
  statSync,
  writeSync,
} from 'node:fs';
import { hostname } from 'node:os';
import { attempt, errorCode, MjldError } from '../base/errors.js';

const HEARTBEAT_MS = 5_000;
/** A run on another machine cannot be asked whether it lives; it is taken for dead after this much silence. */
const SILENCE_MS = 60_000;

interface Owner {
  pid: number;
  host: string;
  /** Tells the process from a later one with the same id. */
  started?: string;
  token: string;
}

/** Containers may share a host name and not their process ids. */
function thisHost(): string {
  return `${hostname()} ${attempt(() => readlinkSync('/proc/self/ns/pid')) ?? ''}`.trim();
}

/** On Linux: when a process started, or `dead` if it only waits to be reaped. */
function startTime(pid: number): string | undefined {
  const status = attempt(() => readFileSync(`/proc/${pid}/stat`, 'latin1'));
  // The state is the first field after the program's name, and the start time is the twentieth.
  const fields = status?.slice(status.lastIndexOf(') ') + 2).split(' ');
  return fields?.[0] === 'Z' ? 'dead' : fields?.[19];
}

function isAlive(owner: Owner | undefined, path: string): boolean {
  const silence = Date.now() - (attempt(() => statSync(path).mtimeMs) ?? 0);
  // An empty lock is one that its owner is about to fill, or was killed before it could.
  if (!owner) return silence < 1000;
  if (owner.host !== thisHost()) return silence < SILENCE_MS;
  try {
    process.kill(owner.pid, 0);
  } catch (error) {
    if (errorCode(error) === 'ESRCH') return false;
  }
  return (startTime(owner.pid) ?? owner.started) === owner.started;
}

function ownerOf(path: string): Owner | undefined {
  return attempt(() => JSON.parse(readFileSync(path, 'utf8')) as Owner);
}

/** The right to write one file, held through a lock file beside it. */
export class FileLock {
  private readonly token = randomUUID();
  private readonly path: string;
  private readonly file: number;
  private readonly heartbeat: NodeJS.Timeout;

  constructor(private readonly target: string) {
    this.path = `${target}.lock`;
    this.file = this.acquire();
    const touch = (): void => attempt(() => futimesSync(this.file, new Date(), new Date()));
    this.heartbeat = setInterval(touch, HEARTBEAT_MS).unref();
  }

  get isHeld(): boolean {
    return ownerOf(this.path)?.token === this.token;
  }

  /** Throws if another run took this one for dead. */
  check(): void {
    if (!this.isHeld) throw this.busy(ownerOf(this.path));
  }

  release(): void {
    clearInterval(this.heartbeat);
    closeSync(this.file);
    if (this.isHeld) rmSync(this.path, { force: true });
  }

  private acquire(): number {
    for (;;) {
      try {
        return this.create();
      } catch (error) {
        if (errorCode(error) !== 'EEXIST') throw error;
      }
      const owner = ownerOf(this.path);
      if (isAlive(owner, this.path)) throw this.busy(owner);
      // Two runs may find the same dead lock. The slower one may then move the winner's new lock, and puts it back.
      const aside = `${this.path}.${this.token}`;
      try {
        renameSync(this.path, aside);
      } catch (error) {
        if (errorCode(error) === 'ENOENT') continue;
        throw error;
      }
      if (ownerOf(aside)?.token === owner?.token) rmSync(aside);
      else renameSync(aside, this.path);
    }
  }

  private create(): number {
    const owner: Owner = { pid: process.pid, host: thisHost(), started: startTime(process.pid), token: this.token };
    const file = openSync(this.path, 'wx');
    try {
      writeSync(file, JSON.stringify(owner));
      return file;
    } catch (error) {
      closeSync(file);
      rmSync(this.path);
      throw error;
    }
  }

  private busy(owner: Owner | undefined): MjldError {
    const who = owner ? ` (process ${owner.pid} on ${owner.host.split(' ')[0]})` : '';
    const message = `another run${who} is writing ${this.target} and holds its lock. Wait for it, or write another file.`;
    return new MjldError('locked', message);
  }
}
