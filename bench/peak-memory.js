// Preloaded into each measured Node process: reports its peak resident memory, threads included, as it exits.
import { existsSync, readFileSync, writeSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';

const STATUS = '/proc/self/status';

/** On Linux, `maxRSS` starts at the size of the parent process, so the process's own figure is read instead. */
function peakKilobytes() {
  const own = existsSync(STATUS) && /^VmHWM:\s*(\d+)/m.exec(readFileSync(STATUS, 'utf8'));
  return own ? own[1] : String(process.resourceUsage().maxRSS);
}

if (isMainThread) process.on('exit', () => writeSync(3, peakKilobytes()));
