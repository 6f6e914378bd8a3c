import { quote } from '../../base/errors.js';
import { referencesIn, refuse, type Call, type Expression, type Reference } from './triples-map.js';

/* The functions of GREL and IDLab that have an equal among a model's expressions. None is ever run as code. */

export const GREL = 'http://users.ugent.be/~bjdmeest/function/grel.ttl#';
export const IDLAB = 'https://w3id.org/imec/idlab/function#';
const OLD_IDLAB = 'http://example.com/idlab/function/';

/** The name of a function without its namespace, if that is a known one. */
export function nameOfCall({ name }: Call): string {
  const namespace = [GREL, IDLAB, OLD_IDLAB].find((start) => name.startsWith(start));
  return name.slice(namespace?.length);
}

/** The arguments of a call, as expressions of a model. A parameter is named by a pattern of its spellings. */
interface Arguments {
  one(parameter: string): string;
  optional(parameter: string): string | undefined;
  /** A value that is true or false. */
  test(parameter: string): string;
  tests(parameter: string): string[];
  /** The items of an array, each as one text in which several values are parted by `separator`. */
  items(parameter: string, separator: string): string[];
}

const VALUE = 'valueParam|valueParameter|str1';
const OTHER_VALUE = 'valueParam2|valueParameter2|str2';
const SEPARATOR = 'p_string_sep|param_string_sep';

type Translation = (args: Arguments) => string;

/** These give true or false. */
const TESTS: Record<string, Translation> = {
  equal: ({ one }) => `(${one(VALUE)} == ${one(OTHER_VALUE)})`,
  notEqual: ({ one }) => `(${one(VALUE)} != ${one(OTHER_VALUE)})`,
  isNull: ({ one }) => `(${one('str')} == null)`,
  string_contains: ({ one }) => `contains(${one(VALUE)}, ${one('string_sub|p_string_sub')})`,
  boolean_not: ({ test }) => `!${test('bool_b|p_bool_b')}`,
  boolean_and: ({ tests }) => `(${tests('param_rep_b').join(' && ')})`,
  boolean_or: ({ tests }) => `(${tests('param_rep_b').join(' || ')})`,
};

const FUNCTIONS: Record<string, Translation> = {
  ...TESTS,
  trueCondition: ({ one, test }) => `(${test('strBoolean')} ? ${one('str')} : null)`,
  controls_if: ({ one, test, optional }) =>
    `(${test('bool_b')} ? ${one('any_true')} : ${optional('any_false') ?? 'null'})`,
  toLowerCase: ({ one }) => `lower(${one(VALUE)})`,
  toUpperCase: ({ one }) => `upper(${one(VALUE)})`,
  string_trim: ({ one }) => `trim(${one(VALUE)})`,
  string_replace: ({ one }) =>
    `replace(${one(VALUE)}, ${one('p_string_find|param_find')}, ${one('p_string_replace|param_replace')})`,
  string_split: ({ one }) => `cut(${one(VALUE)}, ${one(SEPARATOR)})`,
  array_join({ items, optional }) {
    const separator = optional(SEPARATOR) ?? '""';
    return `concat(${items('p_array_a|param_a', separator).join(`, ${separator}, `)})`;
  },
  concat: ({ one, optional }) =>
    `concat(${one('str')}, ${optional('delimiter|separator') ?? '""'}, ${one('otherStr')})`,
  // The reader of xR2RML makes this one, for a language that has a fallback.
  coalesce: ({ one }) => `(${one('first')} ?? ${one('second')})`,
};

/** The text of an expression in a model. `nameOf` spells a reference there. */
export function expressionText(expression: Expression, nameOf: (reference: Reference) => string): string {
  if (expression.kind === 'reference') return nameOf(expression);
  if (expression.kind === 'constant') return quoted(expression.text);
  if (expression.kind === 'template')
    return `concat(${expression.parts.map((part) => expressionText(part, nameOf)).join(', ') || '""'})`;
  const name = nameOfCall(expression);
  if (!Object.hasOwn(FUNCTIONS, name))
    refuse(
      `it calls the function ${quote(expression.name)}, which mjld lacks. Leave it out, and write an expression in the model.`,
    );
  if (/^(equal|notEqual)$/.test(name) && expression.args.some(([, value]) => givesSeveral(value)))
    refuse(`it calls ${name} with several values. Iterate over their array in a map of its own.`);
  const unread = new Set(expression.args);
  const all = (parameter: string): Expression[] => {
    const given = expression.args.filter(([key]) => new RegExp(`(^|[#/:])(${parameter})$`).test(key));
    for (const argument of given) unread.delete(argument);
    return given.map(([, value]) => value);
  };
  const some = (parameter: string): Expression[] => {
    const given = all(parameter);
    return given.length > 0 ? given : refuse(`${name} lacks its parameter ${parameter.split('|')[0]}. Give it.`);
  };
  const only = ([value, another]: Expression[]): Expression =>
    another ? refuse(`${name} has one parameter twice. Keep one.`) : value;
  const textOf = (value: Expression): string => expressionText(value, nameOf);
  const text = FUNCTIONS[name]({
    one: (parameter) => textOf(only(some(parameter))),
    optional: (parameter) => (all(parameter).length > 0 ? textOf(only(all(parameter))) : undefined),
    test: (parameter) => conditionText(only(some(parameter)), nameOf),
    tests: (parameter) => some(parameter).map((value) => conditionText(value, nameOf)),
    items: (parameter, separator) =>
      some(parameter).map((value) =>
        value.kind === 'constant' ? textOf(value) : `join(${textOf(value)}, ${separator})`,
      ),
  });
  for (const [key] of unread) refuse(`${name} has no parameter ${quote(key)}. Remove it.`);
  return text;
}

/** An expression that is true or false. A value counts as true if its text is "true". */
export function conditionText(condition: Expression, nameOf: (reference: Reference) => string): string {
  if (givesSeveral(condition))
    refuse('a condition reads several values. Iterate over their array in a map of its own.');
  const text = expressionText(condition, nameOf);
  return condition.kind === 'call' && Object.hasOwn(TESTS, nameOfCall(condition)) ? text : `(${text} == "true")`;
}

export function givesSeveral(expression: Expression): boolean {
  if (expression.kind !== 'call') return referencesIn(expression).some(({ isMany }) => isMany);
  const name = nameOfCall(expression);
  return (
    name === 'string_split' ||
    (!/^(array_join|isNull)$/.test(name) && expression.args.some(([, value]) => givesSeveral(value)))
  );
}

/** A constant has no escapes, so one with both kinds of quotes is put together from pieces. */
function quoted(text: string): string {
  if (!text.includes('"')) return `"${text}"`;
  return text.includes("'") ? `concat(${text.split(/(")/).map(quoted).join(', ')})` : `'${text}'`;
}
