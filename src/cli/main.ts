import { statSync } from 'node:fs';
import { dirname } from 'node:path';
import { messageOf, MjldError, PartialLoadError, UsageError, UsageErrors, type DataError } from '../base/errors.js';
import type { Warning } from '../base/hooks.js';
import { WouldOverwrite } from '../io/overwrite.js';
import { maskSecrets } from '../mongo/address.js';
import type { CommandName } from './commands.js';
import { isCommand, parseArguments, type Invocation } from './parse.js';
import { checkPaths } from './paths.js';
import { run } from './run.js';
import { summaryLines, type Summary } from './summary.js';
import { Terminal } from './terminal.js';

const EXIT = { done: 0, failed: 1, usage: 2, rejects: 3, differences: 4 };
/** The version of the JSON that `--report` writes. */
const REPORT_VERSION = 1;

/** Runs a command line, and returns its exit code. */
export async function main(words: string[]): Promise<number> {
  const terminal = new Terminal();
  // A closed stderr must not end a run. A closed stdout is reported by the write that fails.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);
  const flags = words.includes('--') ? words.slice(0, words.indexOf('--')) : words;
  if (words.length === 0 || words[0] === 'help' || flags.includes('--help') || flags.includes('-h')) {
    const text = await (await import('./help.js')).helpText(words.slice(0, 2).find(isCommand));
    process[words.length === 0 ? 'stderr' : 'stdout'].write(`${text}\n`);
    return words.length === 0 ? EXIT.usage : EXIT.done;
  }

  let report: string | undefined;
  let outcome: { exitCode: number };
  try {
    const invocation = parseArguments(words);
    const { options } = invocation;
    checkPaths(invocation);
    report = checkedReportPath(options.report as string | undefined);
    Object.assign(options, hooksOf(invocation, terminal));
    const summary = await run(invocation);
    const exitCode = exitCodeOf(summary);
    const showsSummary = summary && (!options.quiet || exitCode === EXIT.differences);
    terminal.print(...(showsSummary ? summaryLines(summary, options.out === '-' || options.out) : []));
    outcome = { exitCode, ...summary };
  } catch (error) {
    if (error instanceof WouldOverwrite) report = undefined;
    const failure = { command: words[0], error: messageOf(error), partial: error instanceof PartialLoadError };
    outcome = { exitCode: explain(error, terminal), ...failure };
  }
  if (report === undefined) return outcome.exitCode;
  const text = JSON.stringify(
    { reportVersion: REPORT_VERSION, ...outcome },
    (_, value) => (typeof value === 'string' ? maskSecrets(value) : value),
    2,
  );
  const { writeOutput } = await import('../io/output.js');
  return writeOutput(report, [`${text}\n`]).then(
    () => outcome.exitCode,
    (error) => explain(error, terminal),
  );
}

/** The callbacks by which the library's progress and warnings reach the terminal, and the signal that stops it. */
function hooksOf({ command, options }: Invocation, terminal: Terminal): object {
  const { quiet, out } = options;
  // On a terminal, a progress bar would mix with the data.
  const hidesProgress = quiet || (process.stdout.isTTY && writesToStdout(command, options));
  return {
    signal: stopOnSignals(command === 'dump' && out ? 'Run again with --resume' : 'Run again'),
    onProgress: hidesProgress ? undefined : terminal.progress,
    onWarning: ({ code, message }: Warning) => (code !== 'hint' || !quiet) && terminal.warn(code, message),
    onReady: (url: string) => terminal.print(`Serving at ${url}`),
    onCaughtUp: quiet ? undefined : once(() => terminal.print('The store is up to date. Following changes.')),
    onReject: (error: DataError) => terminal.print(`rejected: ${error.message}`),
  };
}

/** The folder is checked at the start, so that a long run does not end with a report that cannot be written. */
function checkedReportPath(path: string | undefined): string | undefined {
  if (path === undefined || statSync(dirname(path), { throwIfNoEntry: false })?.isDirectory()) return path;
  throw new UsageError(`--report ${path} is not in a folder that exists. Check the path.`);
}

function once(work: () => void): () => void {
  let isDone = false;
  return () => void (isDone || work(), (isDone = true));
}

function writesToStdout(command: CommandName, { out, dryRun }: Invocation['options']): boolean {
  return out === '-' || (out === undefined && !dryRun && (command === 'dump' || command === 'diff'));
}

function exitCodeOf(summary: Summary | undefined): number {
  if (summary?.command === 'verify' && !summary.matches) return EXIT.differences;
  return summary && 'rejected' in summary && summary.rejected ? EXIT.rejects : EXIT.done;
}

function explain(error: unknown, terminal: Terminal): number {
  // A reader such as `head` closes the pipe when it has enough, which is no failure.
  if (error instanceof MjldError && error.code === 'closed-pipe') {
    terminal.clear();
    return EXIT.done;
  }
  if (error instanceof PartialLoadError) terminal.print(`mjld: ${messageOf(error.cause)}`, error.consequence);
  else if (error instanceof UsageErrors) terminal.print(`mjld: ${error.lines[0]}`, ...error.lines.slice(1));
  else if (error instanceof MjldError) terminal.print(`mjld: ${error.message}`);
  else if (process.env.MJLD_DEBUG) terminal.print(...String((error as Error).stack).split('\n'));
  else terminal.print(`mjld: unexpected error: ${messageOf(error)}. Set MJLD_DEBUG=1 to see where, and report it.`);
  return error instanceof UsageError ? EXIT.usage : EXIT.failed;
}

/** The first signal stops the run cleanly; a second has its usual effect. */
function stopOnSignals(remedy: string): AbortSignal {
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM'] as const) {
    process.once(name, () =>
      controller.abort(new MjldError('stopped', `stopped by ${name}, before the end. ${remedy} to finish.`)),
    );
  }
  return controller.signal;
}
