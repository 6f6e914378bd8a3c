import type { SingleBar } from 'cli-progress';
import libraries from '../base/libraries.cjs';
import { escapeControls } from '../base/errors.js';
import type { Progress } from '../base/hooks.js';
import { MB } from '../base/limits.js';
import { maskSecrets } from '../mongo/address.js';

/** When stderr is not a terminal, a line of progress is printed this often. */
const LOG_INTERVAL_MS = 30_000;
const WARNINGS_PER_KIND = 20;

/** Writes 1234 as 1,234. It avoids Intl, which takes longer to start than a small run takes. */
export function grouped(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');
}

/** Everything that goes to stderr: lines, and a progress bar that makes way for them. */
export class Terminal {
  private bar?: SingleBar;
  private phase?: string;
  private started = 0;
  private doneAtStart = 0;
  private logged = Date.now();
  private readonly warnings: Record<string, number> = {};

  print(...lines: string[]): void {
    this.clear();
    process.stderr.write(lines.map((line) => `${escapeControls(maskSecrets(line))}\n`).join(''));
  }

  warn(code: string, message: string): void {
    const count = (this.warnings[code] = (this.warnings[code] ?? 0) + 1);
    if (count <= WARNINGS_PER_KIND) this.print(`${code === 'hint' ? 'hint' : 'warning'}: ${message}`);
    else if (count === WARNINGS_PER_KIND + 1) this.print('warning: more of this kind are only in --report.');
  }

  readonly progress = ({ phase, unit, done, total }: Progress): void => {
    if (phase !== this.phase) {
      this.clear();
      [this.phase, this.started, this.doneAtStart] = [phase, Date.now(), done];
    }
    const amount = (count: number): string =>
      unit === 'bytes' ? `${grouped(count / MB)} MB` : `${grouped(count)} ${unit}`;
    const rate = ((done - this.doneAtStart) * 1000) / Math.max(1, Date.now() - this.started);
    const left = total && rate > 0 ? `, ${grouped(Math.max(0, total - done) / rate)} s left` : '';
    const status = done > 0 ? `${amount(done)}, ${amount(rate)}/s${left}` : '';
    if (process.stderr.isTTY) return this.draw(done, total, { phase, status });
    if (Date.now() - this.logged < LOG_INTERVAL_MS) return;
    this.logged = Date.now();
    this.print(`${phase} ${status}`);
  };

  clear(): void {
    this.bar?.stop();
    this.bar = undefined;
  }

  private draw(done: number, total: number | undefined, payload: object): void {
    if (this.bar) return this.bar.update(done, payload);
    const { SingleBar: Bar } = libraries.progress();
    const format = total ? '{phase} [{bar}] {percentage}% {status}' : '{phase} {status}';
    this.bar = new Bar({ format, barsize: 16, clearOnComplete: true, linewrap: true, fps: 5 });
    this.bar.start(total ?? 0, done, payload);
  }
}
