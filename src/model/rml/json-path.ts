import { quote } from '../../base/errors.js';
import { parseJsonPath, type JsonPathQuery } from './json-path-library.js';
import { refuse, type Level, type Query, type Reference } from './triples-map.js';

/* JSONPath as mappings write it, turned into stored paths and MongoDB filters. */

type Segment = JsonPathQuery['segments'][number];
type Selector = Extract<Segment['node'], { type: 'BracketedSelection' }>['selectors'][number];
type Test = Extract<Selector, { type: 'FilterSelector' }>['value'];

/** A key or an index, or all the items of an array that pass a filter, if there is one. */
type Step = string | { filter?: Test };

/** What lies in brackets or quotes, a dot before a bracket, or a name after a dot or a bracket. */
const PIECE =
  /\[(?:[^[\]'"]|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|\[[^\]]*\])*\]|(?<!\.)\.(?=\[)|(?:\.|(?<=\])(?=\w))([^.[\]]+)/g;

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
  let query: JsonPathQuery;
  try {
    query = parseJsonPath(inRfcSpelling(path));
  } catch {
    refuse(`${quote(given)} is not valid JSONPath. Mend it.`);
  }
  return query.segments.map(({ type, node }): Step => {
    const [selector, another] = node.type === 'BracketedSelection' ? node.selectors : [node];
    if (type === 'DescendantSegment') refuse(`${quote(given)} searches at any depth with "..". Spell out the path.`);
    if (another || selector.type === 'SliceSelector' || (selector.type === 'IndexSelector' && selector.value < 0))
      refuse(
        `${quote(given)} picks several keys, a slice, or an item from the end. Name one key or index, or use [*].`,
      );
    if (selector.type === 'WildcardSelector') return {};
    return selector.type === 'FilterSelector' ? { filter: selector.value } : String(selector.value);
  });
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

const OPERATORS = { '==': '$eq', '<': '$lt', '<=': '$lte', '>': '$gt', '>=': '$gte' };
const MIRRORED = { '==': '==', '<': '>', '<=': '>=', '>': '<', '>=': '<=' } as const;

function filterOf(test: Test, text: string): Query {
  const unsupported = (): never =>
    refuse(
      `the filter of ${quote(text)} does more than compare a field with a constant. Write it as a @where in a model.`,
    );
  const fieldOf = (segments: { type: string; node: Segment['node'] | Selector }[]): string => {
    const keys = segments.map(({ type, node }) => {
      const [selector, another] = node.type === 'BracketedSelection' ? node.selectors : [node];
      const isName = selector.type === 'NameSelector' || selector.type === 'MemberNameShorthand';
      return isName && !another && type !== 'DescendantSegment' && /^[^$.][^.]*$/.test(selector.value)
        ? selector.value
        : unsupported();
    });
    return keys.join('.') || unsupported();
  };
  if (test.type === 'LogicalNotExpr') return { $nor: [filterOf(test.expression, text)] };
  if (test.type === 'LogicalAndExpr' || test.type === 'LogicalOrExpr')
    return {
      [test.type === 'LogicalAndExpr' ? '$and' : '$or']: [filterOf(test.left, text), filterOf(test.right, text)],
    };
  if (test.type === 'TestExpr') {
    const { expression } = test;
    if (expression.type !== 'FilterQuery' || expression.value.type !== 'RelQuery') return unsupported();
    return { [fieldOf(expression.value.segments)]: { $exists: true } };
  }
  const { left, right, op } = test;
  if (op === '!=') return { $nor: [filterOf({ ...test, op: '==' }, text)] };
  if (left.type === 'Literal' && right.type !== 'Literal')
    return filterOf({ ...test, left: right, right: left, op: MIRRORED[op] }, text);
  if (left.type !== 'RelSingularQuery' || right.type !== 'Literal') return unsupported();
  if (op !== '==' && typeof right.value !== 'string' && typeof right.value !== 'number') return unsupported();
  // MongoDB would also take a missing field for null, and an array for any of its items.
  const comparison = right.value === null ? { $type: 'null' } : { [OPERATORS[op]]: right.value };
  return { [fieldOf(left.segments)]: { ...comparison, $not: { $type: 'array' } } };
}
