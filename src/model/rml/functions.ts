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
  /** The text of a parameter, if that is a constant. */
  fixed(parameter: string): string | undefined;
  /** A value that is true or false. One that is missing is false. */
  test(parameter: string): string;
  tests(parameter: string): string[];
  /** The items of an array, each as one text in which several values are parted by `separator`. */
  items(parameter: string, separator: string): string[];
}

const VALUE = 'valueParam|valueParameter|str1';
const OTHER_VALUE = 'valueParam2|valueParameter2|str2';
const SEPARATOR = 'p_string_sep|param_string_sep';
const FOUND = 'p_string_find|param_find';

const noPattern = (name: string): string =>
  `it calls ${name} with a regular expression. Give it plain text, or use extract in a model.`;

type Translation = (args: Arguments) => string;

/** These give true or false. */
const TESTS: Record<string, Translation> = {
  equal: ({ one }) => `(${one(VALUE)} == ${one(OTHER_VALUE)})`,
  // IDLab takes a missing value as unequal to any other.
  notEqual: ({ one }) => `((${one(VALUE)} != ${one(OTHER_VALUE)}) ?? true)`,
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
  decide: ({ one }) => `(${one('str')} == ${one('expectedStr')} ? ${one('result')} : null)`,
  string_replace({ one, fixed }) {
    if (/^\/.+\/$/s.test(fixed(FOUND) ?? '')) refuse(noPattern('string_replace'));
    return `replace(${one(VALUE)}, ${one(FOUND)}, ${one('p_string_replace|param_replace')})`;
  },
  string_split({ one, fixed }) {
    // RMLMapper takes the separator as a pattern, so mappings for it write a bar as `\|`.
    const separator = fixed(SEPARATOR) ?? '';
    const [, sign] = /^\\(\W)$/.exec(separator) ?? [];
    if (sign === undefined && /\\.|\[.+\]|\S[*+?]|\S\|+[^\s|]/.test(separator)) refuse(noPattern('string_split'));
    return `cut(${one(VALUE)}, ${sign === undefined ? one(SEPARATOR) : quoted(sign)})`;
  },
  array_join({ items, optional }) {
    const separator = optional(SEPARATOR) ?? '""';
    return `concat(${items('p_array_a|param_a', separator).join(`, ${separator}, `)})`;
  },
  concat: ({ one, optional }) =>
    `concat(${one('str')}, ${optional('delimiter|separator') ?? '""'}, ${one('otherStr')})`,
  // The reader of xR2RML makes these two, for a hash in a template and for a language that has a fallback.
  sha1: ({ one }) => `sha1(${one('text')})`,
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
  if (/^(equal|notEqual|decide)$/.test(name) && expression.args.some(([, value]) => givesSeveral(value)))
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
  // A parameter takes the result of a test as the text "true" or "false".
  const textOf = (value: Expression): string =>
    isTest(value) ? `concat(${testOf(value)})` : expressionText(value, nameOf);
  const testOf = (value: Expression): string => `(${conditionText(value, nameOf)} ?? false)`;
  const text = FUNCTIONS[name]({
    one: (parameter) => textOf(only(some(parameter))),
    optional: (parameter) => (all(parameter).length > 0 ? textOf(only(all(parameter))) : undefined),
    fixed: (parameter) => all(parameter).find((value) => value.kind === 'constant')?.text,
    test: (parameter) => testOf(only(some(parameter))),
    tests: (parameter) => some(parameter).map(testOf),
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
  return isTest(condition) ? text : `(${text} == "true")`;
}

function isTest(expression: Expression): boolean {
  return expression.kind === 'call' && Object.hasOwn(TESTS, nameOfCall(expression));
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
