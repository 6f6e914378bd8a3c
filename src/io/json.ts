import { isRecord, setOwn } from '../base/collections.js';
import { DataError, quote } from '../base/errors.js';
import { LIMITS } from '../base/limits.js';

/** A number as it was written: `2.0` is not `2`, and no digit is lost. */
export class JsonNumber {
  constructor(readonly text: string) {}
}

/** An object with its keys in order, repeats included. */
export class JsonObject {
  readonly keys: string[] = [];
  readonly values: Json[] = [];

  get(key: string): Json | undefined {
    return this.values[this.keys.indexOf(key)];
  }
}

export type Json = string | boolean | null | JsonNumber | JsonObject | Json[];

const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const WORDS = [
  ['true', true],
  ['false', false],
  ['null', null],
] as const;

/** Parses JSON without what `JSON.parse` loses: digits, the order of keys, repeated keys, and the line of an error. */
export function parseJson(text: string, file: string, firstLine = 1): Json {
  return new JsonParser(text, file, firstLine).whole();
}

export class JsonParser {
  protected at = 0;

  constructor(
    protected readonly text: string,
    private readonly file: string,
    private readonly firstLine: number,
  ) {}

  whole(): Json {
    const value = this.value(0);
    return Number.isNaN(this.next()) ? value : this.expected('the end');
  }

  /** The next character that is not white space. */
  next(): number {
    let code = this.text.charCodeAt(this.at);
    while (code === 32 || code === 10 || code === 13 || code === 9) code = this.text.charCodeAt(++this.at);
    return code;
  }

  value(depth: number): Json {
    if (depth > LIMITS.nesting) this.fail(`JSON is nested more than ${LIMITS.nesting} levels deep. Flatten it.`);
    const code = this.next();
    if (code === 0x7b) return this.object(depth);
    if (code === 0x5b) return this.array(depth);
    return this.scalar(code, depth);
  }

  protected scalar(code: number, _depth: number): Json {
    if (code === 0x22) return this.string();
    NUMBER.lastIndex = this.at;
    if (NUMBER.test(this.text)) return new JsonNumber(this.text.slice(this.at, (this.at = NUMBER.lastIndex)));
    const word = WORDS.find(([spelling]) => this.text.startsWith(spelling, this.at)) ?? this.expected('a value');
    this.at += word[0].length;
    return word[1];
  }

  expected(what: string): never {
    const found = this.at < this.text.length ? quote(this.text.slice(this.at, this.at + 20)) : 'the end';
    this.fail(`not valid JSON: expected ${what}, but found ${found}. Mend the text there.`);
  }

  private object(depth: number): JsonObject {
    const object = new JsonObject();
    this.at++;
    if (this.take(0x7d)) return object;
    do {
      object.keys.push(this.key());
      if (!this.take(0x3a)) this.expected('":"');
      object.values.push(this.value(depth + 1));
    } while (this.hasMore(0x7d));
    return this.take(0x7d) ? object : this.expected('"," or "}"');
  }

  private array(depth: number): Json[] {
    const items: Json[] = [];
    this.at++;
    if (this.take(0x5d)) return items;
    do items.push(this.value(depth + 1));
    while (this.hasMore(0x5d));
    return this.take(0x5d) ? items : this.expected('"," or "]"');
  }

  protected key(): string {
    return this.next() === 0x22 ? this.string() : this.expected('a key in double quotes');
  }

  protected hasMore(_closer: number): boolean {
    return this.take(0x2c);
  }

  protected string(): string {
    const start = this.at++;
    const closer = this.text.charCodeAt(start);
    let isEscaped = false;
    for (let code; (code = this.text.charCodeAt(this.at)) !== closer; this.at++) {
      if (!(code >= 0x20)) this.expected('a closing quote');
      if (code !== 0x5c) continue;
      isEscaped = true;
      this.at++;
    }
    if (!isEscaped) return this.text.slice(start + 1, this.at++);
    const text = this.unescape(this.text.slice(start, ++this.at));
    return text.isWellFormed() ? text : this.fail('a string escapes half of a surrogate pair. Mend or remove it.');
  }

  protected unescape(quoted: string): string {
    try {
      return JSON.parse(quoted);
    } catch {
      this.fail('not valid JSON: a string has an unknown escape. Write a backslash as \\\\.');
    }
  }

  protected take(code: number): boolean {
    if (this.next() !== code) return false;
    this.at++;
    return true;
  }

  protected fail(detail: string): never {
    const line = this.firstLine + this.text.slice(0, this.at).split('\n').length - 1;
    throw new DataError(detail, { file: this.file, line });
  }
}

/** As plain values. `onRepeat` hears of keys whose earlier value is lost. */
export function toPlain(
  json: Json,
  number: (text: string) => unknown = Number,
  onRepeat?: (key: string) => void,
): unknown {
  if (json instanceof JsonNumber) return number(json.text);
  if (Array.isArray(json)) return json.map((item) => toPlain(item, number, onRepeat));
  if (!(json instanceof JsonObject)) return json;
  const object: Record<string, unknown> = {};
  json.keys.forEach((key, index) => {
    if (Object.hasOwn(object, key)) onRepeat?.(key);
    setOwn(object, key, toPlain(json.values[index], number, onRepeat));
  });
  return object;
}

/** RFC 8785, the lexical form of `rdf:JSON`. */
export function canonicalJson(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(canonicalJson).join(',')}]`;
  if (!isRecord(value)) return JSON.stringify(value);
  const entries = Object.keys(value)
    .sort()
    .map((key) => `${JSON.stringify(key)}:${canonicalJson(value[key])}`);
  return `{${entries.join(',')}}`;
}
