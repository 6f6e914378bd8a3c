import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';

export const PEAK_MEMORY = new URL('peak-memory.js', import.meta.url).href;
/** Extra certificates would slow the start of every Node process, and so flatter the ratios to a bare one. */
const ENVIRONMENT = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

export function here(path) {
  return fileURLToPath(new URL(path, import.meta.url));
}

/**
 * Runs a whole process, and resolves to its seconds and, with `measuresMemory`, its peak megabytes. With `timesItself`,
 * the seconds are those that it prints. `said` is its standard error.
 */
export async function measure(program, words, { measuresMemory = program === process.execPath, timesItself } = {}) {
  const started = performance.now();
  const child = spawn(program, measuresMemory ? ['--import', PEAK_MEMORY, ...words] : words, {
    stdio: ['ignore', timesItself ? 'pipe' : 'ignore', 'pipe', 'pipe'],
    env: ENVIRONMENT,
  });
  const [printed, errors, peak, [code]] = await Promise.all([
    timesItself && text(child.stdout),
    text(child.stdio[2]),
    text(child.stdio[3]),
    once(child, 'close'),
  ]);
  if (code !== 0) throw new Error(`${words.join(' ')} ended with ${code}:\n${errors}`);
  const seconds = timesItself ? Number(printed) : (performance.now() - started) / 1000;
  return { seconds, said: errors, megabytes: peak ? Number(peak) / 1024 : undefined };
}

function median(numbers) {
  return numbers.toSorted((a, b) => a - b)[numbers.length >> 1];
}

/**
 * Runs each job once a round, so that a slow minute hits all alike, and resolves to their medians by name. A job has
 * `run`, and may have `before` and `check`, which are not timed. `check` may return the quads that it counted. It may
 * also have `other`, the same job in another checkout. That runs next to it, and its result is the result's `other`.
 */
export async function interleaved(jobs, rounds) {
  const results = new Map();
  for (let round = 1; round <= rounds; round++) {
    for (const [name, own] of Object.entries(jobs)) {
      const pair = own.other ? [own.other, own] : [own];
      // They take turns to go first, so that neither always finds the caches warm.
      for (const job of round % 2 ? pair : pair.toReversed()) {
        await job.before?.();
        const result = await job.run();
        if (!results.has(job)) results.set(job, { runs: [], quads: await job.check?.(result) });
        results.get(job).runs.push(result);
        const memory = result.megabytes ? `, ${Math.round(result.megabytes)} MB` : '';
        console.error(
          `  ${round}/${rounds} ${name}${job === own ? '' : ' (other)'}: ${result.seconds.toFixed(2)} s${memory}`,
        );
      }
    }
  }
  const summarize = (job) => {
    const { runs, quads } = results.get(job);
    return {
      quads,
      seconds: median(runs.map(({ seconds }) => seconds)),
      megabytes: runs[0].megabytes && Math.max(...runs.map(({ megabytes }) => megabytes)),
      other: job.other && summarize(job.other),
    };
  };
  return Object.fromEntries(Object.entries(jobs).map(([name, job]) => [name, summarize(job)]));
}
