import assert from 'node:assert/strict';
import { Readable, Writable } from 'node:stream';
import { main } from '#src/cli/main.js';
import { folderWith } from './files.js';

const SIGNALS = ['SIGINT', 'SIGTERM'];
let isRunning = false;

/**
 * As `mjld` of cli.js, but calls the command line's `main` in this process, which saves the start of one. It borrows the
 * working folder and the standard streams, so only one call may run at a time.
 */
export async function mjldInProcess(words, { exit = 0, uri = 'none', cwd = folderWith(), input = '' } = {}) {
  assert.ok(!isRunning, 'mjldInProcess cannot run twice at once');
  isRunning = true;
  const [out, err] = [[], []];
  const into = (chunks) => new Writable({ write: (chunk, _, done) => done(void chunks.push(Buffer.from(chunk))) });
  const borrowed = {
    stdin: Readable.from([Buffer.from(input)]),
    stdout: into(out),
    stderr: into(err),
    env: { ...process.env, MONGODB_URI: uri },
  };
  const own = Object.keys(borrowed).map((name) => [name, Object.getOwnPropertyDescriptor(process, name)]);
  const [folder, listeners] = [process.cwd(), SIGNALS.flatMap((signal) => process.listeners(signal))];
  let code;
  try {
    process.chdir(cwd);
    for (const [name, value] of Object.entries(borrowed))
      Object.defineProperty(process, name, { value, configurable: true });
    code = await main(words);
  } finally {
    for (const [name, descriptor] of own) Object.defineProperty(process, name, descriptor);
    process.chdir(folder);
    for (const signal of SIGNALS) {
      for (const listener of process.listeners(signal))
        if (!listeners.includes(listener)) process.off(signal, listener);
    }
    isRunning = false;
  }
  const result = { code, stdout: Buffer.concat(out).toString(), stderr: Buffer.concat(err).toString() };
  assert.equal(code, exit, `mjld ${words.join(' ')}\n${result.stderr}`);
  return result;
}
