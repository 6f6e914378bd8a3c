import { UsageError } from '../base/errors.js';
import { type CommandName, COMMANDS, flagsOf } from './commands.js';

const NAMES = Object.keys(COMMANDS) as CommandName[];

/** A script that needs no call to mjld, so that completing is instant. */
export function completionScript(shell = /(zsh|fish)$/.exec(process.env.SHELL ?? '')?.[0] ?? 'bash'): string {
  if (shell === 'bash') return bash();
  if (shell === 'zsh') return `autoload -U +X bashcompinit && bashcompinit\n${bash()}`;
  if (shell === 'fish') return fish();
  throw new UsageError(`there is no completion for "${shell}". Use bash, zsh or fish.`);
}

function bash(): string {
  const cases = NAMES.flatMap((name) => {
    const flags = Object.entries(flagsOf(name));
    const values = flags.flatMap(([flag, { alias, choices }]) =>
      choices ? [`${name},--${flag},*${alias ? `|${name},-${alias},*` : ''}) words='${choices.join(' ')}' ;;`] : [],
    );
    return [...values, `${name},*,-*) words='${[...flags.map(([flag]) => `--${flag}`), '--help'].join(' ')}' ;;`];
  });
  return `_mjld() {
  local current="\${COMP_WORDS[COMP_CWORD]}" words=''
  case "\${COMP_WORDS[1]},\${COMP_WORDS[COMP_CWORD-1]},$current" in
    ${cases.join('\n    ')}
  esac
  [ "$COMP_CWORD" = 1 ] && words='${NAMES.join(' ')} --help --version'
  COMPREPLY=($(compgen -W "$words" -- "$current"))
}
complete -o default -F _mjld mjld
`;
}

function fish(): string {
  const lines = NAMES.flatMap((name) => [
    `complete -c mjld -f -n __fish_use_subcommand -a ${name} -d '${COMMANDS[name].describe}'`,
    ...Object.entries(flagsOf(name)).map(([flag, { alias, type, choices, describe }]) => {
      let value = type === 'boolean' ? '' : ' -r';
      if (choices) value = ` -x -a '${choices.join(' ')}'`;
      return `complete -c mjld -n '__fish_seen_subcommand_from ${name}' -l ${flag}${alias ? ` -s ${alias}` : ''}${value} -d '${describe}'`;
    }),
  ]);
  return `${lines.join('\n')}\n`;
}
