import parse from 'yargs-parser';
import { UsageError } from '../base/errors.js';
import { didYouMean } from '../base/suggest.js';
import { type CommandName, COMMANDS, flagsOf } from './commands.js';
import type { Flag } from './flags.js';

export interface Invocation {
  command: CommandName;
  operands: string[];
  /** Named as the library names them. */
  options: Record<string, unknown>;
}

/** Arguments stay as they are typed: the parser converts no numbers, dotted keys or camel case. */
const CONFIGURATION = {
  'camel-case-expansion': false,
  'dot-notation': false,
  'greedy-arrays': false,
  'parse-numbers': false,
  'parse-positional-numbers': false,
  'strip-aliased': true,
};

export function isCommand(word: string | undefined): word is CommandName {
  return word !== undefined && Object.hasOwn(COMMANDS, word);
}

/** Flags are read by yargs' parser alone. The rest of yargs takes longer to load than a small dump runs, so only help uses it. */
export function parseArguments([command, ...words]: string[]): Invocation {
  if (!isCommand(command)) {
    const problem = command.startsWith('-') ? 'the command comes first' : `unknown command "${command}"`;
    throw new UsageError(`${problem}.${didYouMean(command, Object.keys(COMMANDS))} See mjld --help.`);
  }
  const flags = flagsOf(command);
  const names = Object.keys(flags);
  const { _: operands, ...given } = parse(joinStdin(words), {
    boolean: names.filter((name) => flags[name].type === 'boolean'),
    string: names.filter((name) => flags[name].type !== 'boolean'),
    alias: Object.fromEntries(names.flatMap((name) => (flags[name].alias ? [[name, flags[name].alias]] : []))),
    configuration: CONFIGURATION,
  });
  const options: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(given)) {
    if (!Object.hasOwn(flags, name)) {
      const flag = name.length === 1 ? `-${name}` : `--${name}`;
      const known = names.map((other) => `--${other}`);
      const hint = name.length > 1 ? didYouMean(flag, known) : '';
      throw new UsageError(`${command} has no flag ${flag}.${hint} See mjld ${command} --help.`);
    }
    const option = flags[name].option ?? name.replace(/-(.)/g, (_, letter) => letter.toUpperCase());
    options[option] = valueOf(name, flags[name], [value].flat());
  }
  const [usage, least, most] = COMMANDS[command].operands;
  if (operands.length > most)
    throw new UsageError(`${command} does not expect "${operands[most]}". See mjld ${command} --help.`);
  if (operands.length < least) throw new UsageError(`files are missing. Write mjld ${command} ${usage}.`);
  const isFromStdin = options.from === '-' || options.from === '/dev/stdin';
  if (command === 'verify' && isFromStdin && (operands.length === 0 || operands.includes('-')))
    throw new UsageError('stdin can be read only once, and --from reads it. Name the RDF file.');
  if (options.contextMap) options.contextMap = Object.fromEntries((options.contextMap as string[]).map(splitPair));
  return { command, operands: operands.map(String), options };
}

/** The parser would take the dash of `--from -` for an operand. */
function joinStdin(words: string[]): string[] {
  const at = words.findIndex((word, index) => word === '--from' && words[index + 1] === '-');
  return at < 0 ? words : words.toSpliced(at, 2, '--from=-');
}

function valueOf(name: string, { type }: Flag, values: unknown[]): unknown {
  if (type === 'boolean') return values.at(-1);
  // An empty value is most often a shell variable that was not set.
  if (values.some((value) => typeof value !== 'string' || value === ''))
    throw new UsageError(`--${name} needs a value. If that starts with -, write --${name}=VALUE.`);
  if (type === 'list') return values;
  if (new Set(values).size > 1) throw new UsageError(`--${name} is given twice. Keep one.`);
  return type === 'number' ? Number(values[0]) : values[0];
}

function splitPair(pair: string): [string, string] {
  const at = pair.lastIndexOf('=');
  if (at <= 0 || at === pair.length - 1) throw new UsageError(`--context-map takes URL=FILE, not "${pair}".`);
  return [pair.slice(0, at), pair.slice(at + 1)];
}
