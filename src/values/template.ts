import { afterKey, elementAt, T, type Value } from '../bson/read.js';
import { sortKey } from '../bson/sort-key.js';
import { buildValue } from '../bson/write.js';
import { XSD_STRING } from '../rdf/vocabulary.js';
import { decodeKey, encodeKey, plainKeyAt } from './ids.js';
import { ignoreNote, spell } from './literals.js';
import { CASTS, fitTest, type ScalarType } from './types.js';

/** Whether the value at a place is one of `@null`. */
export type NullTest = (bytes: Buffer, type: number, at: number) => boolean;

/** What stands between a template's braces. */
export interface TemplateKey {
  /** As it was written, for messages. */
  name: string;
  /** A stored field, the value at hand (`{.}`), or its position (`{#}`). */
  source: 'field' | 'value' | 'position';
  /** How many objects further out the field lies. */
  up: number;
  path: string[];
  keepsReserved?: boolean;
  /** The type that needs no tag. */
  type?: ScalarType;
  /** Whether an object or an array will do. */
  takesAny?: boolean;
  /** Whether it is declared as an object. */
  isObject?: boolean;
  /** Whether a stored value means "none". */
  isNull?: NullTest;
}

/** The characters that RFC 3987 reserves and a path may hold. A colon after a word stays encoded where it would make a tag. */
const RESERVED =
  /(?<!^(?:str|oid|int|long|double|decimal|bool|date|uuid|null|json|bson))%3A|%(?:2F|3F|40|24|26|2B|2C|3B|3D)|(?<!%23.*)%23/g;

/** Text made from keys, and read back into them: an IRI, or with `isText` a literal or a language tag. */
export class Template {
  readonly prefix: string;
  readonly suffix: string;
  /** Its keys, for messages; if it `isSimple`, the one field. */
  readonly key: string;
  /** The type of its first key. */
  readonly keyType?: ScalarType;
  /** Whether it has one key, which is a field of the object itself and makes one segment. */
  readonly isSimple: boolean;
  /** Whether a first key is of the type that needs no tag. */
  readonly fits: ReturnType<typeof fitTest>;

  constructor(
    readonly texts: readonly string[],
    readonly keys: readonly TemplateKey[],
    private readonly isText = false,
  ) {
    const [first] = keys;
    this.prefix = texts[0];
    this.suffix = texts[keys.length];
    this.key = keys.map(({ name }) => name).join(', ');
    this.keyType = first?.type;
    this.isSimple =
      keys.length === 1 &&
      first.source === 'field' &&
      first.up === 0 &&
      first.path.length === 1 &&
      !first.keepsReserved;
    this.fits = fitTest(this.keyType);
  }

  static ofId(prefix: string): Template {
    return new Template([prefix, ''], [{ name: '_id', source: 'field', up: 0, path: ['_id'], takesAny: true }]);
  }

  /** For a template of one key. */
  fill(key: Value): string {
    return this.prefix + this.spell(key, 0) + this.suffix;
  }

  fillAll(values: readonly Value[]): string {
    let text = this.prefix;
    for (let index = 0; index < values.length; index++)
      text += this.spell(values[index], index) + this.texts[index + 1];
    return text;
  }

  /** The IRI of an object whose keys are all plain strings of its own, which need not be taken out first. */
  fillPlain(object: Buffer): string | undefined {
    const { keys, texts } = this;
    let text = this.prefix;
    for (let index = 0; index < keys.length; index++) {
      const { source, up, path, keepsReserved, type, isNull } = keys[index];
      if (this.isText || source !== 'field' || up > 0 || path.length !== 1 || keepsReserved) return undefined;
      const element = elementAt(object, path[0]);
      if (element < 0 || object[element] !== T.string) return undefined;
      const at = afterKey(object, element + 1);
      const segment = plainKeyAt(object, at, type);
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

  /** The ways, up to `most`, to read a text's keys so that they agree with those that are `known`. */
  readings(text: string, known: readonly (Value | undefined)[] = [], most = 2): Value[][] {
    const read = (segment: string, index: number): Value | undefined => {
      const given = known[index];
      if (given && this.spell(given, index) === segment) return given;
      const value = this.decode(segment, index);
      return given ? (value && sortKey(value) === sortKey(given) ? given : undefined) : value;
    };
    return this.split(text, read, most);
  }

  private segmentOf(text: string): string | undefined {
    const { prefix, suffix } = this;
    if (text.length <= prefix.length + suffix.length || !text.startsWith(prefix) || !text.endsWith(suffix))
      return undefined;
    const segment = text.slice(prefix.length, text.length - suffix.length);
    return this.spans(0) || !/[/?#]/.test(segment) ? segment : undefined;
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
    // Remembered, or a long text with many separators would take exponential time.
    const known = new Map<number, Part[][]>();
    const from = (index: number, start: number): Part[][] => {
      if (index === keys.length) return start === text.length ? [[]] : [];
      let found = known.get(start * keys.length + index);
      if (found) return found;
      known.set(start * keys.length + index, (found = []));
      const next = texts[index + 1];
      for (let end = start + 1; end <= text.length && found.length < most; end++) {
        if (!this.spans(index) && '/?#'.includes(text[end - 1])) break;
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
    const { type, keepsReserved } = this.keys[index];
    return keepsReserved ? encodeKey(value, type).replace(RESERVED, decodeURIComponent) : encodeKey(value, type);
  }

  private decode(segment: string, index: number): Value | undefined {
    const { type } = this.keys[index];
    if (this.isText) return castText(segment, type ?? 'String');
    return decodeKey(this.spans(index) ? segment.replace(/[/?#]/g, encodeURIComponent) : segment, type);
  }
}

export function castText(text: string, type: ScalarType): Value | undefined {
  const value = buildValue((out) => CASTS[type](out, text, XSD_STRING, ignoreNote));
  return value.type ? value : undefined;
}
