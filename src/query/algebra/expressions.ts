import { randomUUID } from 'node:crypto';
import { getOrAdd } from '../../base/collections.js';
import { MjldError, UsageError } from '../../base/errors.js';
import { LIMITS, megabytes } from '../../base/limits.js';
import { literalText, type TermText } from '../../rdf/triples.js';
import type { Algebra } from '../library.js';
import { booleanText, isLiteral, partsOfLiteral, textOfTerm } from '../terms.js';
import type { Functions } from './functions.js';
import type { Evaluation, Row, Slot } from './operator.js';

/** Gives undefined for an error, or for a variable that is not bound. */
export type Compute = (row: Row) => TermText | undefined;

export interface Expression {
  compute: Compute;
  /** Must be awaited for a batch of rows before any is computed. It settles each `EXISTS` for all of them at once. */
  prepare(rows: Row[]): Promise<void>;
}

/** Sets a variable of each row to whether a pattern has a match for that row. */
export type Marker = (rows: Row[], slot: Slot) => Promise<void>;

export interface ExpressionScope {
  evaluation: Evaluation;
  functions: Functions;
  exists(pattern: Algebra.Operation): Marker;
}

export function compileExpression(expression: Algebra.Expression, scope: ExpressionScope): Expression {
  const { evaluation, functions } = scope;
  const markers: [Marker, Slot][] = [];
  const compile = (node: Algebra.Expression): Compute => {
    if (node.subType === 'term') {
      const { term } = node;
      const [slot, text] = term.termType === 'Variable' ? [evaluation.slotOf(term.value)] : [-1, textOfTerm(term)];
      return text === undefined ? (row) => row[slot] : () => text;
    }
    if (node.subType === 'existence') {
      const slot = evaluation.hiddenSlot();
      markers.push([scope.exists(node.input), slot]);
      return (row) => booleanText((row[slot] !== undefined) !== node.not);
    }
    if (node.subType === 'operator' && Object.hasOwn(FORMS, node.operator))
      return FORMS[node.operator](node.args.map(compile), functions);
    if (node.subType === 'operator') return call(node.operator, node.args.map(compile), functions);
    if (node.subType === 'named') return call(node.name.value, node.args.map(compile), functions);
    throw new UsageError('an aggregate belongs in SELECT, HAVING or ORDER BY, and not inside another.');
  };
  return {
    compute: compile(expression),
    async prepare(rows) {
      for (const [mark, slot] of markers) await mark(rows, slot);
    },
  };
}

/** A function of terms. It fails if any of its arguments does. */
function call(name: string, args: Compute[], functions: Functions): Compute {
  const apply = functions.named(name);
  if (!apply) throw new UsageError(`the function <${name}> is not known. Only those of SPARQL 1.1 can be called.`);
  return (row) => {
    const terms = args.map((arg) => arg(row));
    if (!terms.every((term) => term !== undefined)) return undefined;
    // Every character might be replaced. That is seldom so, and therefore a multiple of the limit is allowed beforehand.
    if (name === 'replace') checkLength('REPLACE', (terms[0].length * terms[2].length) / 8);
    const result = apply(terms);
    if (result && result.length > LIMITS.queryText && terms.every(({ length }) => length < result.length))
      checkLength(name.toUpperCase(), result.length);
    return result;
  };
}

/** `||` is decided by a true argument and `&&` by a false one, whatever errors the others have. */
function decidedBy(decisive: boolean, args: Compute[], functions: Functions): Compute {
  return (row) => {
    let hasError = false;
    for (const arg of args) {
      const truth = functions.truthOf(arg(row));
      if (truth === decisive) return booleanText(decisive);
      hasError ||= truth === undefined;
    }
    return hasError ? undefined : booleanText(!decisive);
  };
}

function checkLength(name: string, length: number): void {
  if (length > LIMITS.queryText)
    throw new MjldError(
      'query-too-large',
      `${name} could make a text of more than ${megabytes(LIMITS.queryText)}. Give it shorter ones.`,
    );
}

function isText(term: TermText | undefined): term is TermText {
  return term !== undefined && isLiteral(term) && term[term.lastIndexOf('"') + 1] !== '^';
}

/** The forms that do not simply apply a function to the values of their arguments. */
const FORMS: Record<string, (args: Compute[], functions: Functions) => Compute> = {
  '||': (args, functions) => decidedBy(true, args, functions),
  '&&': (args, functions) => decidedBy(false, args, functions),
  in: ([first, ...rest], functions) =>
    decidedBy(
      true,
      rest.map((other) => call('=', [first, other], functions)),
      functions,
    ),
  notin: ([first, ...rest], functions) =>
    decidedBy(
      false,
      rest.map((other) => call('!=', [first, other], functions)),
      functions,
    ),
  bound:
    ([variable]) =>
    (row) =>
      booleanText(variable(row) !== undefined),
  if:
    ([condition, then, otherwise], functions) =>
    (row) => {
      const truth = functions.truthOf(condition(row));
      return truth === undefined ? undefined : (truth ? then : otherwise)(row);
    },
  coalesce: (args) => (row) => args.reduce<TermText | undefined>((found, arg) => found ?? arg(row), undefined),
  sameterm: (args) => (row) => {
    const [a, b] = args.map((arg) => arg(row));
    return a === undefined || b === undefined ? undefined : booleanText(a === b);
  },
  concat: (args) => (row) => {
    const terms = args.map((arg) => arg(row));
    if (!terms.every(isText)) return undefined;
    checkLength(
      'CONCAT',
      terms.reduce((sum, { length }) => sum + length, 0),
    );
    const parts = terms.map(partsOfLiteral);
    const isOneLanguage = parts.every(({ language }) => language === parts[0].language);
    return literalText({
      text: parts.map(({ text }) => text).join(''),
      language: isOneLanguage ? parts[0]?.language : '',
    });
  },
  bnode:
    ([name]) =>
    (row) => {
      if (!name) return newBlankNode();
      const text = name(row);
      return text?.endsWith('"')
        ? getOrAdd(
            getOrAdd(blankNodes, row, () => new Map()),
            text,
            newBlankNode,
          )
        : undefined;
    },
};

/** Within one row, `BNODE` gives one node for one text. */
const blankNodes = new WeakMap<Row, Map<TermText, TermText>>();

export function newBlankNode(): TermText {
  return `_:q${randomUUID().replaceAll('-', '')}`;
}
