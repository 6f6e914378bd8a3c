import { fromShellType, isShellType } from './json-shell-types.js';
import { JsonParser, type Json } from './json.js';

const NAME = /[\p{ID_Continue}$]+/uy;
const CALLED = /(?:new\s+)?([A-Za-z][\w.]*)/y;
const NOT_FINITE = /NaN|[+-]?Infinity/y;
const REGEX = /\/((?:[^\\/[\n]|\\.|\[(?:[^\\\]\n]|\\.)*\])+)\/([a-z]*)/y;
const COMMENT = /\/\/[^\n]*|\/\*[^]*?\*\//y;
const ESCAPE = /\\(?:x([\da-fA-F]{2})|u([\da-fA-F]{4})|(.))/gs;
const ESCAPED: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };

/** Parses JSON, or the JavaScript that MongoDB's shells print for a document, into Extended JSON. Nothing is run. */
export function parseShellJson(text: string, file: string, firstLine = 1): Json {
  return new ShellParser(text, file, firstLine).whole();
}

function isQuote(code: number): boolean {
  return code === 0x22 || code === 0x27 || code === 0x60;
}

class ShellParser extends JsonParser {
  override next(): number {
    let code = super.next();
    while (code === 0x2f && this.match(COMMENT)) code = super.next();
    return code;
  }

  protected override key(): string {
    return isQuote(this.next()) ? this.string() : (this.match(NAME)?.[0] ?? this.expected('a key'));
  }

  protected override hasMore(closer: number): boolean {
    return this.take(0x2c) && this.next() !== closer;
  }

  protected override scalar(code: number, depth: number): Json {
    if (isQuote(code)) return this.joinedString();
    if (code >= 0x30 && code <= 0x39) return super.scalar(code, depth);
    if (code === 0x2f) {
      const [, pattern, flags] = this.match(REGEX) ?? this.expected('a value');
      return this.construct('BSONRegExp', [pattern, flags]);
    }
    const notFinite = this.match(NOT_FINITE);
    if (notFinite) return this.construct('Double', [notFinite[0]]);
    const start = this.at;
    const name = this.match(CALLED)?.[1];
    if (name !== undefined && isShellType(name)) return this.construct(name, this.arguments(depth));
    if (name === 'Object' || name === 'Array' || this.text.startsWith('...', start))
      this.fail('the shell has shortened this value. Print it with EJSON.stringify, or use mongoexport.');
    this.at = start;
    return super.scalar(code, depth);
  }

  protected override unescape(quoted: string): string {
    if (quoted[0] === '"') {
      try {
        return JSON.parse(quoted);
      } catch {
        // It may have one of JavaScript's further escapes.
      }
    }
    return quoted.slice(1, -1).replace(ESCAPE, (escape, byte = '', unit = '', letter = '') => {
      if (letter === '') return String.fromCharCode(parseInt(byte || unit, 16));
      // JavaScript would drop the backslash of an unknown escape, and so spoil a path such as C:\data.
      return ESCAPED[letter] ?? ('\'"`\\/'.includes(letter) ? letter : super.unescape(`"${escape}"`));
    });
  }

  /** mongosh breaks a long string after each of its line ends. */
  private joinedString(): string {
    let text = this.string();
    while (this.take(0x2b)) text += isQuote(this.next()) ? this.string() : this.expected('a string');
    return text;
  }

  private arguments(depth: number): Json[] {
    const values: Json[] = [];
    if (!this.take(0x28) || this.take(0x29)) return values;
    do values.push(this.value(depth + 1));
    while (this.hasMore(0x29));
    return this.take(0x29) ? values : this.expected('"," or ")"');
  }

  private construct(name: string, values: Json[]): Json {
    return fromShellType(name, values) ?? this.fail(`${name}(…) has missing or wrong arguments. Mend the value.`);
  }

  private match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.at;
    const match = pattern.exec(this.text);
    if (match) this.at = pattern.lastIndex;
    return match;
  }
}
