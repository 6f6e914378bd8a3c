import { getOrAdd } from '../../base/collections.js';
import { BadValue, excerpt } from '../../base/errors.js';
import { decimalToText } from '../../bson/decimal.js';
import { describeId } from '../../bson/ejson.js';
import { limited } from '../../bson/limited-search.js';
import { isNumberType, numberOf, T, type Value } from '../../bson/read.js';
import { VALIDATORS, type Rules } from '../../model/validation.js';
import { formatDateTime } from '../../values/dates.js';
import { spell } from '../../values/literals.js';

function magnitudeOf(value: Value): number | undefined {
  if (value.type === T.decimal) return Number(decimalToText(value.bytes));
  return isNumberType(value.type) || value.type === T.date ? numberOf(value) : undefined;
}

const searches = new WeakMap<RegExp, ReturnType<typeof limited>>();

/** Checks one value against the rules of its field, but for `required`, which concerns the whole document. */
export function checkRules(rules: Rules, value: Value): void {
  if (value.type === T.null || value.type === T.document) return;
  const { text } = spell(value);
  const { match } = rules;
  const number = magnitudeOf(value);
  const fail = (problem: string): never => {
    throw new BadValue(
      `${excerpt(value.type === T.date ? text : describeId(value))} ${problem}. Mend the value, or the rule.`,
    );
  };
  const shown = (bound: number): string => (value.type === T.date ? formatDateTime(bound) : String(bound));
  if (rules.enum?.some((allowed) => allowed === number || String(allowed) === text) === false)
    fail(`is not in the enum ${excerpt(rules.enum.join(', '), 200)}`);
  if (number !== undefined && rules.min !== undefined && !(number >= rules.min))
    fail(`is below the min of ${shown(rules.min)}`);
  if (number !== undefined && rules.max !== undefined && !(number <= rules.max))
    fail(`is above the max of ${shown(rules.max)}`);
  if (match && !getOrAdd(searches, match, () => limited(match))(text)) fail(`does not match ${rules.match}`);
  for (const name of rules.validate ?? []) if (!VALIDATORS[name].test(text)) fail(`is not a valid ${name}`);
}
