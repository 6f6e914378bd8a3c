import { createContext, Script, type Context } from 'node:vm';
import { BadValue, errorCode, excerpt } from '../base/errors.js';
import { LIMITS } from '../base/limits.js';

/** A search is run as it is if it can take at most this many steps. */
const SURELY_QUICK = 1e7;

let watched: { script: Script; context: Context } | undefined;

/**
 * A pattern's `exec` that cannot hang. A pattern such as `(a+)+$` may backtrack for years, so a search that might take long
 * runs under a time limit, which costs some tens of microseconds. It throws BadValue when the time is up.
 */
export function limited(expression: RegExp): (text: string) => RegExpExecArray | null {
  const bare = expression.source.replace(/\\[pPu]\{.*?\}|\\[^1-9k]|\[(?:\\.|[^\]])*\]|\(\?<?[:=!]/gs, (part) =>
    part[0] === '(' ? '(' : 'x',
  );
  const choices = bare.match(/[*+?{]/g)?.length ?? 0;
  const alternatives = 2 ** (bare.match(/\|/g)?.length ?? 0);
  const isExponential = /\)[*+{]|\\/.test(bare);
  return (text) => {
    if (!isExponential && alternatives * (text.length + 1) ** (choices + 1) < SURELY_QUICK)
      return expression.exec(text);
    watched ??= { script: new Script('search()'), context: createContext() };
    watched.context.search = () => expression.exec(text);
    try {
      return watched.script.runInContext(watched.context, { timeout: LIMITS.patternSeconds * 1000 });
    } catch (error) {
      if (errorCode(error) !== 'ERR_SCRIPT_EXECUTION_TIMEOUT' && !(error instanceof RangeError)) throw error;
      throw new BadValue(
        `the pattern /${excerpt(expression.source)}/ takes over ${LIMITS.patternSeconds} s on this text. Simplify it: a repeat inside a repeat is the usual cause.`,
      );
    }
  };
}
