import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { folderWith, ROOT } from './files.js';

export const BIN = join(ROOT, 'bin', 'mjld.js');

/** Starts a program. `done` resolves when it has ended. With no `uri`, it has a connection string that reaches nothing. */
export function start(program, words, { uri = 'none', cwd = folderWith(), input = '', env } = {}) {
  const child = spawn(program, words, {
    cwd,
    env: { ...process.env, MONGODB_URI: uri, NODE_TEST_CONTEXT: undefined, ...env },
  });
  const [out, err] = [[], []];
  child.stdout.on('data', (chunk) => out.push(chunk));
  child.stderr.on('data', (chunk) => err.push(chunk));
  child.stdin.on('error', () => undefined);
  if (input !== null) child.stdin.end(input);
  const done = new Promise((resolve, reject) => {
    child
      .on('error', reject)
      .on('close', (code, signal) =>
        resolve({ code, signal, stdout: Buffer.concat(out).toString(), stderr: Buffer.concat(err).toString() }),
      );
  });
  return { child, done };
}

/** Node reads the extra certificates at each start, which takes longer than a short run, and no test's server needs them. */
const withoutCertificates = (options) => ({ ...options, env: { NODE_EXTRA_CA_CERTS: undefined, ...options?.env } });

export function startMjld(words, options) {
  return start(process.execPath, [BIN, ...words], withoutCertificates(options));
}

/** Runs the built binary, and checks its exit code. */
export async function mjld(words, { exit = 0, ...options } = {}) {
  const result = await startMjld(words, options).done;
  assert.equal(result.code, exit, `mjld ${words.join(' ')}\n${result.stderr}`);
  return result;
}

/** Runs a shell script, in which `mjld` is the built binary. */
export async function shell(script, { exit = 0, ...options } = {}) {
  const bin = folderWith();
  const result = await start(
    'bash',
    ['--norc', '-euo', 'pipefail', '-c', `ln -s "${BIN}" "${bin}/mjld"; PATH="${bin}:$PATH"\n${script}`],
    withoutCertificates(options),
  ).done;
  assert.equal(result.code, exit, `${script}\n${result.stderr}`);
  return result;
}

/** Checks that a run failed with a line or two that match, and no stack trace. */
export function assertMessage({ stderr }, pattern) {
  const lines = stderr
    .trim()
    .split('\n')
    .filter((line) => !/^(warning|hint):/.test(line));
  assert.match(lines.join('\n'), pattern);
  assert.ok(lines.length <= 2 && !/unexpected error/.test(stderr), stderr);
}
