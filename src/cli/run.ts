import { Console } from 'node:console';
import { UsageError } from '../base/errors.js';
import type { SplitOptions } from '../dump/split.js';
import { isModuleFile } from '../model/module-file.js';
import type { RdfInput } from '../rdf/parse/read.js';
import type { ServeOptions } from '../serve/serve.js';
import type { SyncOptions } from '../sync/options.js';
import type { Invocation } from './parse.js';
import type { Summary } from './summary.js';

const LONG_RUN_MS = 8000;

/** V8 lets a heap grow to four times its live data. Only long runs are limited, since the limit slows short ones. */
function limitHeapGrowth(): void {
  void import('node:v8').then(({ setFlagsFromString }) => setFlagsFromString('--heap-growing-percent=30'));
}

function inputsOf(operands: string[]): RdfInput[] {
  if (operands.length === 0 && process.stdin.isTTY)
    throw new UsageError('there is no input. Name a file, or pipe one in.');
  if (operands.filter((operand) => operand === '-').length > 1)
    throw new UsageError('stdin can be read only once. Give "-" once.');
  return (operands.length > 0 ? operands : ['-']).map((operand) =>
    operand === '-' ? { name: 'stdin', stream: process.stdin } : operand,
  );
}

/** Calls the library. Each command loads only its own modules. */
export async function run({ command, operands, options }: Invocation): Promise<Summary | undefined> {
  if (command !== 'serve') setTimeout(limitHeapGrowth, LONG_RUN_MS).unref();
  if (isModuleFile(options.model)) {
    if (command === 'init' && options.out === undefined)
      throw new UsageError(`init writes YAML, and ${options.model} names a JavaScript module. Name a file with -o.`);
    // What the module logs, such as "connected", must not get into the data on stdout.
    globalThis.console = new Console(process.stderr);
  }
  if (command === 'init') options.out ??= options.model === 'none' ? 'mjld.yaml' : (options.model ?? 'mjld.yaml');
  const out = options.out === undefined || options.out === '-' ? process.stdout : (options.out as string);
  switch (command) {
    case 'dump':
      return (await import('../dump/dump.js')).dump({ ...options, out, checksum: options.report !== undefined });
    case 'load':
      return (await import('../load/load.js')).load({ ...options, input: inputsOf(operands) });
    case 'query':
      await (await import('./query.js')).runQuery(operands[0], options, out);
      return;
    case 'serve':
      await (await import('../serve/serve.js')).serve(options as unknown as ServeOptions);
      return;
    case 'sync':
      return (await import('../sync/sync.js')).sync(options as unknown as SyncOptions);
    case 'verify':
      return (await import('../compare/verify.js')).verify({ ...options, input: inputsOf(operands) });
    case 'diff': {
      const [old, next] = inputsOf(operands);
      return (await import('../compare/diff.js')).diff({ ...options, old, new: next, out });
    }
    case 'init': {
      const sample = options.sample === undefined || options.sample === 'all' ? options.sample : Number(options.sample);
      return (await import('../init/init.js')).init({
        ...options,
        input: operands.length > 0 ? inputsOf(operands) : undefined,
        sample,
        out,
      });
    }
    case 'schema':
      await (await import('../schema/schema.js')).schema({ ...options, out });
      return;
    case 'split':
      await (await import('../dump/split.js')).split({ ...options, out } as SplitOptions);
      return;
    case 'completion':
      process.stdout.write((await import('./completion.js')).completionScript(operands[0]));
  }
}
