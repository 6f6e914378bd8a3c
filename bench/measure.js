import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';

const PEAK_MEMORY = new URL('peak-memory.js', import.meta.url).href;
/** Extra certificates would slow the start of every Node process, and so flatter the ratios to a bare one. */
const ENVIRONMENT = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

export function here(path) {
  return fileURLToPath(new URL(path, import.meta.url));
}

/** Runs a whole process, and resolves to its seconds and, with `measuresMemory`, its peak megabytes. */
export async function measure(program, words, measuresMemory = program === process.execPath) {
  const started = performance.now();
  const child = spawn(program, measuresMemory ? ['--import', PEAK_MEMORY, ...words] : words, {
    stdio: ['ignore', 'ignore', 'pipe', 'pipe'],
    env: ENVIRONMENT,
  });
  const [errors, peak, [code]] = await Promise.all([text(child.stdio[2]), text(child.stdio[3]), once(child, 'close')]);
  if (code !== 0) throw new Error(`${words.join(' ')} ended with ${code}:\n${errors}`);
  return { seconds: (performance.now() - started) / 1000, megabytes: peak ? Number(peak) / 1024 : undefined };
}

function median(numbers) {
  return numbers.toSorted((a, b) => a - b)[numbers.length >> 1];
}

/**
 * Runs each job once a round, so that a slow minute hits all alike, and resolves to their medians by name. A job has
 * `run`, and may have `before` and `check`, which are not timed. `check` may return the quads that it counted.
 */
export async function interleaved(jobs, rounds) {
  const results = {};
  for (let round = 1; round <= rounds; round++) {
    for (const [name, { before, run, check }] of Object.entries(jobs)) {
      await before?.();
      const result = await run();
      results[name] ??= { runs: [], quads: await check?.() };
      results[name].runs.push(result);
      console.error(
        `  ${round}/${rounds} ${name}: ${result.seconds.toFixed(2)} s${result.megabytes ? `, ${Math.round(result.megabytes)} MB` : ''}`,
      );
    }
  }
  const summarize = ({ runs, quads }) => ({
    quads,
    seconds: median(runs.map(({ seconds }) => seconds)),
    megabytes: runs[0].megabytes && Math.max(...runs.map(({ megabytes }) => megabytes)),
  });
  return Object.fromEntries(Object.entries(results).map(([name, result]) => [name, summarize(result)]));
}
