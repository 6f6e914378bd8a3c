import { dirname } from 'node:path';
import type * as Yaml from 'yaml';
import { isRecord, toArray } from '../base/collections.js';
import { excerpt, messageOf, UsageError } from '../base/errors.js';
import type { Warn } from '../base/hooks.js';
import libraries from '../base/libraries.cjs';
import { LIMITS } from '../base/limits.js';
import { nearest } from '../base/suggest.js';
import { readSettingsFile } from '../io/decode.js';
import type { Scalar, SourcePosition } from './model.js';

const MAX_DEPTH = 2 * LIMITS.documentDepth;

type Path = (string | number)[];
/** Finds an entry's key in its file. With `text`, it finds that text in the entry's value instead. */
type Locate = (path: Path, text?: string) => { line: number; column: number; offset: number };

interface Source {
  /** The model's file, or a word for a model that has none. */
  name: string;
  warn: Warn;
  locate?: Locate;
  version?: number;
  encoding?: string;
}

/** A value in a model. It knows its file, line and key, so that a message can point to it. */
export class Entry {
  constructor(
    readonly value: unknown,
    private readonly source: Source,
    private readonly path: Path = [],
  ) {
    if (path.length > MAX_DEPTH)
      this.fail(`the model is nested more than ${MAX_DEPTH} levels deep. Does an alias contain itself?`);
  }

  get key(): string {
    return String(this.path.at(-1));
  }

  get isRecord(): boolean {
    return isRecord(this.value) && !(this.value instanceof RegExp) && !(this.value instanceof Date);
  }

  get place(): string {
    const line = this.source.locate?.(this.path).line;
    const key = this.path.length > 0 ? `, key ${excerpt(this.path.join('.'), 200)}` : '';
    return `${this.source.name}${line === undefined ? '' : `, line ${line}`}${key}`;
  }

  /** The `@version` of the model that it lies in. */
  get version(): number {
    return this.source.version ?? 1;
  }

  set version(version: number) {
    this.source.version = version;
  }

  /** The folder of the files that the model names. For a model with no file, it is the working folder. */
  get folder(): string {
    return dirname(this.source.name);
  }

  /** The encoding of those files, if they are not UTF-8 and do not say so. */
  get encoding(): string | undefined {
    return this.source.encoding;
  }

  /** An empty entry of the same model, whose messages point to another place, such as a row of a table. */
  elsewhere(place: string): Entry {
    return new Entry(null, { ...this.source, name: place, locate: undefined });
  }

  /** An older release would ignore what is new in version 3, and so publish another graph. */
  demandVersion3(what = this.key): void {
    if (this.version < 3) this.fail(`${what} needs version 3 of the model. Write '@version': 3 at its top.`);
  }

  /** Where a part of its text starts. `index` is the part's offset in the text, which serves if there is no file. */
  positionOf(part: string, index: number): SourcePosition {
    const { line, column } = this.source.locate?.(this.path, part) ?? { column: index + 1 };
    return { line, column };
  }

  get(key: string): Entry | undefined {
    const record = this.value as Record<string, unknown>;
    return this.isRecord && Object.hasOwn(record, key) && record[key] !== undefined
      ? this.child(key, record[key])
      : undefined;
  }

  entries(): Entry[] {
    if (this.value === null) return [];
    if (!this.isRecord) this.fail('expected keys and values here. Check the indentation.');
    const entries = Object.entries(this.value as object).filter(([, value]) => value !== undefined);
    return entries.map(([key, value]) => this.child(key, value));
  }

  /** The entries whose keys do not start with `@`. */
  members(): Entry[] {
    return this.entries().filter(({ key }) => !key.startsWith('@'));
  }

  /** The entries in the order of the file. A JavaScript object would put numeric keys such as 18 first. */
  entriesInOrder(): Entry[] {
    const offsetOf = ({ path }: Entry): number => this.source.locate?.(path).offset ?? 0;
    return this.entries().sort((a, b) => offsetOf(a) - offsetOf(b));
  }

  /** The items of a list; any other value is a list of one. */
  items(): Entry[] {
    return Array.isArray(this.value) ? toArray(this.value).map((item, index) => this.child(index, item)) : [this];
  }

  text(): string {
    return typeof this.value === 'string' ? this.value : this.fail('expected text here. Put it in quotes.');
  }

  flag(): boolean {
    return typeof this.value === 'boolean' ? this.value : this.fail('expected true or false here.');
  }

  oneOf<const Choice extends string>(choices: Choice[]): Choice {
    return choices.find((choice) => choice === this.value) ?? this.fail(`expected ${choices.join(' or ')} here.`);
  }

  scalar(): Scalar {
    return typeof this.value === 'object' ? this.fail('expected text or a number here.') : (this.value as Scalar);
  }

  fail(problem: string): never {
    throw new UsageError(`${this.place}: ${problem}`);
  }

  warn(problem: string): void {
    this.source.warn('model', `${this.place}: ${problem}`);
  }

  warnUnknown(known: string[]): void {
    this.warn(
      `unknown key ${excerpt(this.key)}, which is ignored. The nearest known one is ${nearest(this.key, known)}.`,
    );
  }

  private child(step: string | number, value: unknown): Entry {
    return new Entry(value, this.source, [...this.path, step]);
  }
}

export function entryOfObject(value: unknown, name: string, warn: Warn, encoding?: string): Entry {
  return new Entry(value, { name, warn, encoding });
}

/** Reads YAML or JSON as people paste it: `@` keys without quotes, and class names without their colon. */
export async function entryOfFile(file: string, warn: Warn, encoding?: string): Promise<Entry> {
  const yaml = libraries.yaml();
  const text = addMissingColons((await readSettingsFile(file, encoding)).replace(/\r\n?/g, '\n'), file, warn);
  const lineCounter = new yaml.LineCounter();
  const document = yaml.parseDocument(text, {
    lineCounter,
    stringKeys: true,
    merge: true,
    prettyErrors: false,
    logLevel: 'error',
  });
  // The parser reads a value that starts with @ correctly, and only complains of it.
  const error = document.errors.find(({ code, pos }) => code !== 'BAD_SCALAR_START' || text[pos[0]] !== '@');
  if (error) {
    const [restOfLine] = text.slice(error.pos[0], error.pos[0] + 40).split('\n');
    const near = excerpt(restOfLine.trim(), 30);
    const problem = error.code === 'RESOURCE_EXHAUSTION' ? 'it is nested too deeply' : error.message.split('\n')[0];
    throw new UsageError(
      `${file}, line ${lineCounter.linePos(error.pos[0]).line}: not valid YAML or JSON near "${near}": ${problem}.`,
    );
  }
  const locate: Locate = (path, part) => {
    let node: unknown = document.contents;
    let offset = 0;
    for (const step of path) {
      if (yaml.isAlias(node)) break;
      const pair = yaml.isMap(node) ? node.items.find(({ key }) => String(key) === step) : undefined;
      node = yaml.isSeq(node) ? node.items[step as number] : pair?.value;
      offset = ((pair?.key ?? node) as Yaml.Node | undefined)?.range?.[0] ?? offset;
    }
    if (part !== undefined) {
      // Quotes may be escaped in the file, and lines folded, so only what comes before the first of those is looked for.
      const [start, end] = (node as Yaml.Node | undefined)?.range ?? [offset, offset];
      const written = text.slice(start, end);
      offset =
        start +
        Math.max(0, written.includes(part) ? written.indexOf(part) : written.indexOf(part.split(/['"\\\s]/)[0]));
    }
    const { line, col } = lineCounter.linePos(offset);
    return { line, column: col, offset };
  };
  try {
    return new Entry(document.toJS({ maxAliasCount: LIMITS.yamlAliases }), { name: file, warn, locate, encoding });
  } catch (cause) {
    const problem = /alias count/i.test(messageOf(cause))
      ? `its aliases expand over ${LIMITS.yamlAliases} times. Use @types instead`
      : messageOf(cause);
    throw new UsageError(`${file}: ${problem}.`, { cause });
  }
}

function addMissingColons(text: string, file: string, warn: Warn): string {
  if (/^\s*[{[]/.test(text)) return text;
  const lines = text.split('\n');
  lines.forEach((line, index) => {
    const name = /^(\p{L}[\p{L}\w-]*)\s*(\s#.*)?$/u.exec(line)?.[1];
    if (!name || !/^\s/.test(lines.slice(index + 1).find((next) => /^\s*[^\s#]/.test(next)) ?? '')) return;
    warn('model', `${file}, line ${index + 1}: the class name ${name} lacks its colon. Write "${name}:".`);
    lines[index] = `${name}:`;
  });
  return lines.join('\n');
}
