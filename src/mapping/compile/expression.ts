import { BadValue, quote } from '../../base/errors.js';
import { LIMITS } from '../../base/limits.js';
import { nearest } from '../../base/suggest.js';
import { writeJsonNumber } from '../../bson/ejson.js';
import { toValue } from '../../bson/literal.js';
import { T } from '../../bson/read.js';
import { buildValue, stringValue } from '../../bson/write.js';
import { FUNCTIONS } from '../../values/functions/functions.js';
import { BINARY_OPERATORS, CONDITIONAL, IS_MISSING, NEGATE, NOT } from '../../values/functions/operators.js';
import { callExpr, type Computation, type TemplateKey } from '../rules/expr.js';

/** Stops with a problem at an offset in the expression. */
export type Fail = (problem: string, offset: number) => never;

interface Token {
  text: string;
  offset: number;
  kind: 'number' | 'text' | 'field' | 'symbol' | 'end';
}

const NAME = /(?:[\p{L}_$][\p{L}\p{M}\p{N}_$]*|`[^`]+`)/u.source;
const TOKEN = new RegExp(
  [
    /(?<number>\d+(?:\.\d+)?(?:[eE][+-]?\d+)?)/.source,
    /(?<text>'[^']*'|"[^"]*")/.source,
    `(?<field>(?:\\.\\./)*(?:${NAME}(?:\\.(?:${NAME}|\\d+))*|[.#]))`,
    /(?<symbol>[=!<>]=|&&|\|\||\?\?|[-+*/%<>!?:(),])/.source,
  ].join('|'),
  'uy',
);
const WORDS = new Map<string, boolean | null>([
  ['true', true],
  ['false', false],
  ['null', null],
]);

/** A field as an expression names it. `path` is absent for `.` and `#`. */
export interface FieldName {
  text: string;
  path?: string[];
}

/** Parses an expression. It is never run as JavaScript. `resolve` says what a field's name stands for. */
export function parseExpression(
  source: string,
  resolve: (name: FieldName, offset: number) => TemplateKey,
  fail: Fail,
): Computation {
  if (source.length > LIMITS.expressionLength)
    fail(`an expression may have ${LIMITS.expressionLength} characters at most. Use a table, or several fields.`, 0);
  const parser = new Parser(tokensOf(source, fail), resolve, fail);
  const expr = parser.expression();
  parser.expect('');
  return expr;
}

function tokensOf(source: string, fail: Fail): Token[] {
  const tokens: Token[] = [];
  for (let offset = source.search(/\S|$/); offset < source.length; offset += source.slice(offset).search(/\S|$/)) {
    TOKEN.lastIndex = offset;
    const [kind, text] = Object.entries(TOKEN.exec(source)?.groups ?? {}).find(([, part]) => part) ?? [];
    if (text === undefined)
      fail(`${quote(source[offset])} ${STRAYS[source[offset]] ?? 'means nothing here. Remove it.'}`, offset);
    tokens.push({ text, offset, kind: kind as Token['kind'] });
    offset += text.length;
  }
  return [...tokens, { text: '', offset: source.length, kind: 'end' }];
}

const UNCLOSED = 'has no partner. Close the quotes.';
const STRAYS: Record<string, string> = {
  '"': UNCLOSED,
  "'": UNCLOSED,
  '`': UNCLOSED,
  '=': 'is no operator. Write == to compare.',
  '&': 'is no operator. Write &&.',
  '|': 'is no operator. Write ||.',
  '[': 'is no operator. Write a.0 for the first item, or first(a).',
};

class Parser {
  private at = 0;
  private depth = 0;

  constructor(
    private readonly tokens: Token[],
    private readonly resolve: (name: FieldName, offset: number) => TemplateKey,
    private readonly fail: Fail,
  ) {}

  private get next(): Token {
    return this.tokens[this.at];
  }

  private accept(symbol: string): boolean {
    const isThere = this.next.text === symbol;
    if (isThere) this.at++;
    return isThere;
  }

  /** The empty symbol is the end of the expression. */
  expect(symbol: string): void {
    if (!this.accept(symbol)) this.unexpected(symbol ? quote(symbol) : 'an operator');
  }

  private unexpected(wanted: string): never {
    const { text, offset, kind } = this.next;
    const hint = kind === 'field' ? ' A name with spaces or dashes goes in backticks.' : '';
    return this.fail(`expected ${wanted} here, and found ${kind === 'end' ? 'the end' : quote(text)}.${hint}`, offset);
  }

  private nested(parse: () => Computation): Computation {
    if (++this.depth > LIMITS.expressionDepth)
      this.fail(
        `an expression may be nested ${LIMITS.expressionDepth} levels deep at most. Simplify it.`,
        this.next.offset,
      );
    const expr = parse();
    this.depth--;
    return expr;
  }

  expression(): Computation {
    return this.nested(() => {
      const condition = this.binary(0);
      if (!this.accept('?')) return condition;
      const then = this.expression();
      this.expect(':');
      return callExpr(CONDITIONAL, [condition, then, this.expression()]);
    });
  }

  /** Operators of one level of precedence, from left to right. */
  private binary(level: number): Computation {
    if (level === BINARY_OPERATORS.length) return this.unary();
    let left = this.binary(level + 1);
    for (let fn; (fn = BINARY_OPERATORS[level].get(this.next.text));) {
      this.at++;
      const args = [left, this.binary(level + 1)];
      const tested = args.some(isNull) && (fn.name === '==' || fn.name === '!=');
      left = tested ? callExpr(IS_MISSING, [isNull(left) ? args[1] : left]) : callExpr(fn, args);
      if (tested && fn.name === '!=') left = callExpr(NOT, [left]);
    }
    return left;
  }

  private unary(): Computation {
    const fn = (this.accept('!') && NOT) || (this.accept('-') && NEGATE);
    return fn ? callExpr(fn, [this.nested(() => this.unary())]) : this.primary();
  }

  private primary(): Computation {
    const { text, offset, kind } = this.next;
    if (this.accept('(')) {
      const inner = this.expression();
      this.expect(')');
      return inner;
    }
    if (kind === 'symbol' || kind === 'end') this.unexpected('a value');
    this.at++;
    if (kind === 'number')
      return { op: 'constant', text, value: buildValue((out) => writeJsonNumber(out, text.replace(/^0+(?=\d)/, ''))) };
    if (kind === 'text') return { op: 'constant', text: text.slice(1, -1), value: stringValue(text.slice(1, -1)) };
    if (WORDS.has(text)) return { op: 'constant', text, value: toValue(WORDS.get(text)) };
    if (this.accept('(')) return this.call(text, offset);
    const steps = text.replace(/^(\.\.\/)*/, '').match(/`[^`]+`|[^.`]+/g) ?? [];
    const isPath = steps.length > 0 && steps[0] !== '#';
    return this.resolve({ text, path: isPath ? steps.map((step) => step.replace(/^`|`$/g, '')) : undefined }, offset);
  }

  private call(name: string, offset: number): Computation {
    const callable = FUNCTIONS.get(name);
    if (!callable)
      this.fail(`there is no function ${name}. The nearest is ${nearest(name, FUNCTIONS.keys())}.`, offset);
    const args: Computation[] = [];
    if (!this.accept(')')) {
      do args.push(this.expression());
      while (this.accept(','));
      this.expect(')');
    }
    const { signature } = callable;
    const parameters = signature.split(',');
    const least = parameters.filter((parameter) => !parameter.includes('?')).length;
    if (args.length < least || (args.length > parameters.length && !signature.includes('…')))
      this.fail(`${name} is given ${args.length} values. Write it as ${signature}.`, offset);
    try {
      const constants = args.map((arg) =>
        arg.op === 'constant' && arg.value.type === T.string ? arg.text : undefined,
      );
      return callExpr(callable.make(constants), args);
    } catch (error) {
      if (error instanceof BadValue) this.fail(error.message, offset);
      throw error;
    }
  }
}

function isNull(expr: Computation): boolean {
  return expr.op === 'constant' && expr.value.type === T.null;
}
