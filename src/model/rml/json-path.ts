import { quote } from '../../base/errors.js';
import { jsonpath } from './json-path-library.js';
import { refuse, type Level, type Query, type Reference } from './triples-map.js';

/* JSONPath as mappings write it, turned into stored paths and MongoDB filters. */

const { FilterSelector, IndexSelector, NameSelector, WildcardSelector } = jsonpath.selectors;
const {
  BooleanLiteral,
  InfixExpression,
  LogicalExpression,
  NullLiteral,
  NumberLiteral,
  PrefixExpression,
  RelativeQuery,
  StringLiteral,
} = jsonpath.expressions;
type Test = jsonpath.expressions.FilterExpression;

/** A key or an index, or all the items of an array that pass a filter, if there is one. */
type Step = string | { filter?: Test };

/** What lies in brackets or quotes, a dot before a bracket, or a name after a dot or a bracket. */
const PIECE =
  /\[(?:[^[\]'"]|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|\[[^\]]*\])*\]|(?<!\.)\.(?=\[)|(?:(?<!\.)\.|(?<=\])(?=\w))([^.[\]]+)/g;

/** Rewrites the spellings from before RFC 9535: `$.[*]`, a path with no `$.`, and any name after a dot. */
function inRfcSpelling(path: string): string {
  const rooted = /^[$@]($|[.[])/.test(path) ? `$${path.slice(1)}` : `$.${path}`;
  return rooted.replace(PIECE, (piece, name?: string) => {
    if (piece === '.') return '';
    return name === undefined || name === '*' || /\(\)$|[~^]$/.test(name) ? piece : `[${JSON.stringify(name)}]`;
  });
}

function stepsOf(given: string): Step[] {
  const path = given.trim().replace(/^JSONPath\(([^()]*)\)$/, '$1');
  if (/^(JSONPath|Column|CSV|TSV|XPath)\(/.test(path))
    refuse(`${quote(given)} mixes syntaxes. Refer to the whole text, and cut it in the model with split or extract.`);
  let query: jsonpath.JSONPathQuery;
  try {
    query = jsonpath.compile(inRfcSpelling(path));
  } catch {
    refuse(`${quote(given)} is not valid JSONPath. Mend it.`);
  }
  return query.segments.map((segment): Step => {
    if (isDescent(segment)) refuse(`${quote(given)} searches at any depth with "..". Spell out the path.`);
    const selector = segment.selectors.length === 1 ? segment.selectors[0] : undefined;
    if (selector instanceof WildcardSelector) return {};
    if (selector instanceof FilterSelector) return { filter: selector.expression };
    if (selector instanceof NameSelector) return selector.name;
    if (selector instanceof IndexSelector && selector.index >= 0) return String(selector.index);
    refuse(`${quote(given)} picks several keys, a slice, or an item from the end. Name one key or index, or use [*].`);
  });
}

function isDescent(segment: jsonpath.JSONPathSegment): boolean {
  return segment.toString().startsWith('..');
}

/** The keys under which `mongoexport` wraps a value that JSON lacks. They are no part of a stored path. */
const WRAPPER = /^\$(oid|date|number(Long|Int|Double|Decimal))$/;

export function referenceOf(text: string): Reference {
  const all = stepsOf(text);
  const filtered = all.findLastIndex((step) => typeof step !== 'string' && step.filter !== undefined) + 1;
  const levels = filtered > 0 ? levelsOf(all.slice(0, filtered), text) : undefined;
  const steps = all.slice(filtered);
  const keys = steps.filter((step) => typeof step === 'string');
  const isWrapped = keys.length > 1 && WRAPPER.test(keys[keys.length - 1]);
  const path = isWrapped ? keys.slice(0, -1) : keys;
  if (typeof steps[0] !== 'string' || levels?.some((level) => level.path.length === 0))
    refuse(
      `the reference ${quote(text)} names no field. Iterate over the objects that hold the value, and name its key.`,
    );
  if (
    path.some((key) => key === '' || WRAPPER.test(key) || /[`\0]/.test(key) || (path.length > 1 && key.includes('.')))
  )
    refuse(`a model cannot name the keys of ${quote(text)}. Rename them in the data, or in a view.`);
  const isText = isWrapped && keys.at(-1) !== '$oid';
  return { kind: 'reference', path, isMany: keys.length < all.length, isText, levels };
}

/** A column of a CSV file, where `mongoimport` puts it: a dot in its name makes an embedded object. */
export function columnOf(name: string): Reference {
  const path = name.split('.');
  if (path.some((key) => key === '' || /[`\0]/.test(key)))
    refuse(`a model cannot name the column ${quote(name)}. Rename it.`);
  return { kind: 'reference', path, isMany: false, isText: true };
}

export function iteratorOf(text = '$'): Level[] {
  return levelsOf(stepsOf(text), text);
}

function levelsOf(steps: Step[], text: string): Level[] {
  const levels: Level[] = [];
  let path: string[] = [];
  for (const step of steps) {
    if (typeof step !== 'string')
      levels.push({ path, isEach: true, filter: step.filter && filterOf(step.filter, text) });
    else if (/^$|[.\0]/.test(step)) refuse(`a model cannot name the keys of ${quote(text)}. Rename them in the data.`);
    path = typeof step === 'string' ? [...path, step] : [];
  }
  return path.length > 0 ? [...levels, { path, isEach: false }] : levels;
}

/** Each comparison as MongoDB's operator, and as the operator that says the same with the two sides swapped. */
const OPERATORS: Record<string, [string, string] | undefined> = {
  '==': ['$eq', '$eq'],
  '!=': ['$eq', '$eq'],
  '<': ['$lt', '$gt'],
  '<=': ['$lte', '$gte'],
  '>': ['$gt', '$lt'],
  '>=': ['$gte', '$lte'],
};

function filterOf(test: Test, text: string): Query {
  const unsupported = (): never =>
    refuse(
      `the filter of ${quote(text)} does more than compare a field with a constant. Write it as a @where in a model.`,
    );
  const fieldOf = (side: Test): string => {
    const keys = (side instanceof RelativeQuery ? side.path.segments : []).map((segment) => {
      const [selector, another] = segment.selectors;
      const isName = selector instanceof NameSelector && !another && !isDescent(segment);
      return isName && /^[^$.][^.]*$/.test(selector.name) ? selector.name : unsupported();
    });
    return keys.join('.') || unsupported();
  };
  const comparisonOf = (operator: string, side: Test): Query => {
    if (side instanceof StringLiteral || side instanceof NumberLiteral) return { [operator]: side.value };
    if (operator !== '$eq') return unsupported();
    if (side instanceof BooleanLiteral) return { $eq: side.value };
    // MongoDB would also take a missing field for null.
    return side instanceof NullLiteral ? { $type: 'null' } : unsupported();
  };
  if (test instanceof LogicalExpression) return filterOf(test.expression, text);
  if (test instanceof PrefixExpression) return { $nor: [filterOf(test.right, text)] };
  if (!(test instanceof InfixExpression)) return { [fieldOf(test)]: { $exists: true } };
  const { left, right, operator } = test;
  if (test.logical) return { [operator === '&&' ? '$and' : '$or']: [filterOf(left, text), filterOf(right, text)] };
  const [forwards, backwards] = OPERATORS[operator] ?? unsupported();
  const [field, comparison] =
    left instanceof RelativeQuery ? [left, comparisonOf(forwards, right)] : [right, comparisonOf(backwards, left)];
  // MongoDB would also take an array for any of its items.
  const filter = { [fieldOf(field)]: { ...comparison, $not: { $type: 'array' } } };
  return operator === '!=' ? { $nor: [filter] } : filter;
}
