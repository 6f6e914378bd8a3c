import { afterKey, elementAt, holdsFields, T, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { stringValue } from '../../bson/write.js';
import { hasScheme } from '../../rdf/iri.js';
import { decodeKey, encodeKey, plainKeyAt } from '../../values/ids.js';
import { spell } from '../../values/literals.js';
import { decodeName, encodeIriSegment, encodeUriSegment } from '../../values/names.js';
import { castText } from '../../values/readings.js';
import { fitTest, type ScalarType } from '../../values/types.js';
import { leavesOfExpr, type Computation, type TemplateKey } from './expr.js';

/** The characters that RFC 3987 reserves and a path may hold. A colon after a word stays encoded where it would make a tag. */
const RESERVED =
  /(?<!^(?:str|oid|int|long|double|decimal|bool|date|uuid|null|json|bson))%3A|%(?:2F|3F|40|24|26|2B|2C|3B|3D)|(?<!%23.*)%23/g;

/** Text made from keys, and read back into them: an IRI, or with `isText` a literal or a language tag. */
export class Template {
  readonly prefix: string;
  readonly suffix: string;
  /** The names of its keys, for messages. If it `isSimple`, this is the name of the one field. */
  readonly key: string;
  /** The type of its first key. */
  readonly keyType?: ScalarType;
  /** Whether it has one key, which is a field of the object itself and makes one segment. */
  readonly isSimple: boolean;
  /** The keys that are stored fields, and can be read back into them. */
  readonly storedKeys: readonly TemplateKey[];
  /** All that it reads, in its expressions too. */
  readonly reads: readonly TemplateKey[];
  /** Whether it has an expression, which cannot be read back. */
  readonly isComputed: boolean;
  /** Whether a value is of `keyType`. */
  readonly fits: ReturnType<typeof fitTest>;

  constructor(
    readonly texts: readonly string[],
    readonly keys: readonly TemplateKey[],
    readonly isText = false,
    /** Its keys keep their letters beyond ASCII, and get no type tag. */
    readonly keepsLetters = false,
    /** For a template that starts with a key such as `{+url}`: what a result with no scheme is put after. */
    private readonly base?: string,
  ) {
    const [first] = keys;
    this.prefix = texts[0];
    this.suffix = texts[keys.length];
    this.key = keys.map(({ name }) => name).join(', ');
    this.keyType = first?.type;
    this.isSimple =
      keys.length === 1 && first.op === 'path' && first.up === 0 && first.path.length === 1 && !first.keepsReserved;
    this.storedKeys = keys.filter(({ op }) => op === 'path');
    this.reads = keys.flatMap(leavesOfExpr);
    this.isComputed = keys.some(({ op }) => op === 'computed');
    this.fits = fitTest(this.keyType);
  }

  static ofId(prefix: string): Template {
    return new Template([prefix, ''], [{ name: '_id', op: 'path', up: 0, path: ['_id'], takesAny: true }]);
  }

  /** The template as a model states it, for messages. */
  get form(): string {
    return this.prefix + this.keys.map(({ name }, index) => `{${name}}${this.texts[index + 1]}`).join('');
  }

  /** Fills a template of one key. */
  fill(key: Value): string {
    return this.resolved(this.prefix + this.spell(key, 0) + this.suffix);
  }

  fillAll(values: readonly Value[]): string {
    let text = this.prefix;
    for (let index = 0; index < values.length; index++)
      text += this.spell(values[index], index) + this.texts[index + 1];
    return this.resolved(text);
  }

  private resolved(text: string): string {
    return this.base === undefined || hasScheme(text) ? text : this.base + text;
  }

  /** The texts that may have been filled in to give an IRI: the IRI itself, and perhaps its part after the base. */
  spellingsOf(iri: string): string[] {
    return this.base !== undefined && iri.startsWith(this.base) ? [iri, iri.slice(this.base.length)] : [iri];
  }

  /** Whether it makes the labels of blank nodes. */
  get isBlank(): boolean {
    return !this.isText && this.prefix === '_:';
  }

  /** A quicker way to an IRI, for keys that are strings with nothing to encode. Returns undefined for any other. */
  fillPlain(object: Buffer): string | undefined {
    const { keys, texts } = this;
    let text = this.prefix;
    for (let index = 0; index < keys.length; index++) {
      const { op, up, path, keepsReserved, type, isNull, byText } = keys[index];
      if (this.isText || op !== 'path' || up > 0 || path.length !== 1 || keepsReserved) return undefined;
      const element = elementAt(object, path[0]);
      if (element < 0 || object[element] !== T.string) return undefined;
      const at = afterKey(object, element + 1);
      const segment = plainKeyAt(object, at, byText ? 'String' : type);
      if (segment === undefined || isNull?.(object, T.string, at)) return undefined;
      text += segment + texts[index + 1];
    }
    return text;
  }

  /** Whether a text has this form, though its keys may not be of their types. */
  matches(text: string): boolean {
    return this.keys.length === 1 ? this.segmentOf(text) !== undefined : this.split(text, () => true, 1).length > 0;
  }

  /** The key in an IRI, for a template of one key. */
  keyOf(iri: string): Value | undefined {
    const segment = this.keys.length === 1 ? this.segmentOf(iri) : undefined;
    return segment === undefined ? undefined : this.decode(segment, 0);
  }

  /** Up to `most` ways to read the keys from a text, each of which agrees with the keys that are `known`. */
  readings(text: string, known: readonly (Value | undefined)[] = [], most = 2): Value[][] {
    const read = (segment: string, index: number): Value | undefined => {
      const given = known[index];
      if (given && this.spell(given, index) === segment) return given;
      const value = this.decode(segment, index);
      if (!given) return value;
      return value && sortKey(value) === sortKey(given) ? given : undefined;
    };
    return this.split(text, read, most);
  }

  /** Whether an IRI that was read as some keys is encoded otherwise than this template would write it. */
  isRespelled(iri: string, values: readonly Value[]): boolean {
    return !this.isText && /[^\w/:.~#-]/.test(iri) && this.fillAll(values) !== iri;
  }

  private segmentOf(text: string): string | undefined {
    const { prefix, suffix } = this;
    const least = prefix.length + suffix.length + this.leastLength(0);
    if (text.length < least || !text.startsWith(prefix) || !text.endsWith(suffix)) return undefined;
    const segment = text.slice(prefix.length, text.length - suffix.length);
    return this.spans(0) || !/[/?#]/.test(segment) ? segment : undefined;
  }

  private leastLength(index: number): number {
    return this.keys[index].byText ? 0 : 1;
  }

  private spans(index: number): boolean {
    return this.isText || this.keys[index].keepsReserved === true;
  }

  private split<Part>(
    text: string,
    read: (segment: string, index: number) => Part | undefined,
    most: number,
  ): Part[][] {
    const { texts, keys } = this;
    // Results are remembered, or a long text with many separators would take exponential time.
    const known = new Map<number, Part[][]>();
    const from = (index: number, start: number): Part[][] => {
      if (index === keys.length) return start === text.length ? [[]] : [];
      let found = known.get(start * keys.length + index);
      if (found) return found;
      known.set(start * keys.length + index, (found = []));
      const next = texts[index + 1];
      for (let end = start + this.leastLength(index); end <= text.length && found.length < most; end++) {
        if (end > start && !this.spans(index) && '/?#'.includes(text[end - 1])) break;
        const rests = text.startsWith(next, end) ? from(index + 1, end + next.length) : [];
        const part = rests.length > 0 ? read(text.slice(start, end), index) : undefined;
        if (part !== undefined) for (const rest of rests) found.push([part, ...rest]);
      }
      return found;
    };
    return text.startsWith(this.prefix) && text.endsWith(this.suffix) ? from(0, this.prefix.length).slice(0, most) : [];
  }

  private spell(value: Value, index: number): string {
    if (this.isText) return spell(value).text;
    const { type, keepsReserved, byText } = this.keys[index];
    if (byText && keepsReserved) return spell(value).text;
    if (byText)
      return plainKeyOf(value) ?? (this.keepsLetters ? encodeIriSegment : encodeUriSegment)(spell(value).text);
    const isPlain = this.keepsLetters && !holdsFields(value.type) && value.type !== T.array;
    const segment = isPlain ? encodeIriSegment(spell(value).text) : encodeKey(value, type);
    return keepsReserved ? segment.replace(RESERVED, decodeURIComponent) : segment;
  }

  private decode(segment: string, index: number): Value | undefined {
    const { type, byText } = this.keys[index];
    if (this.isText) return castText(segment, type ?? 'String');
    if (byText) {
      const text = this.spans(index) ? segment : decodeName(segment);
      return text?.isWellFormed() ? stringValue(text) : undefined;
    }
    return decodeKey(this.spans(index) ? segment.replace(/[/?#]/g, encodeURIComponent) : segment, type);
  }
}

function plainKeyOf({ type, bytes }: Value): string | undefined {
  return type === T.string ? plainKeyAt(bytes, 0, 'String') : undefined;
}

/** Where a value comes from. Every command learns what a model means from these, and none from the model's keys. */
export type Expr = Computation | Filled;

/** The text of a template, cast to `type` if it can be. */
export interface Filled {
  op: 'template';
  template: Template;
  type?: ScalarType;
}

/** The stored fields, positions and `{.}` that an expression reads. */
export function keysReadBy(expr: Expr): readonly TemplateKey[] {
  return expr.op === 'template' ? expr.template.reads : leavesOfExpr(expr);
}
