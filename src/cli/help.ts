import yargs from 'yargs';
import { type Command, type CommandName, COMMANDS } from './commands.js';

const EXIT_CODES =
  'Exit codes: 0 done, 1 failed, 2 bad usage or model, 3 finished with rejects, 4 verify found differences.';

/** The help of one command, or of the whole program. */
export function helpText(name?: CommandName): Promise<string> {
  const help = yargs([])
    .scriptName('mjld')
    .detectLocale(false)
    .version(false)
    .help(false)
    .wrap(Math.min(120, process.stdout.columns || 120))
    .epilogue(EXIT_CODES);
  if (name === undefined) {
    help.usage('mjld moves data between MongoDB and RDF, in bulk, both ways.\n\nUsage: mjld COMMAND [flags]');
    for (const [word, { describe }] of Object.entries(COMMANDS)) help.command(word, describe);
    help
      .option('help', { alias: 'h', describe: 'Show help; after a command, its flags' })
      .option('version', { describe: 'Show the version' });
    return help.example([COMMANDS.dump.examples[0], COMMANDS.load.examples[0], COMMANDS.init.examples[0]]).getHelp();
  }
  const { describe, operands, groups, examples }: Command = COMMANDS[name];
  help.usage(`${describe}.\n\nUsage: ${['mjld', name, operands[0], '[flags]'].filter(Boolean).join(' ')}`);
  for (const [heading, flags] of Object.entries(groups)) {
    for (const [flag, { alias, choices, describe: text }] of Object.entries(flags))
      help.option(flag, { alias, choices, describe: text, group: `${heading}:` });
  }
  return help.example(examples).getHelp();
}
