import { elementsOf, fieldOf, isNumberType, stringAt, T, type Value } from '../bson/read.js';
import { sortKey } from '../bson/sort-key.js';
import { isValidIri } from '../rdf/iri.js';
import { storedGeometry } from '../values/geometry.js';
import { isUuid } from '../values/literals.js';
import { isNumeric, type DeclaredType } from '../values/types.js';
import { startsWithKeyword } from '../values/value-objects.js';
import { FormatGuess } from './formats.js';
import { secretInText } from './hints.js';

/** Bounds on what is remembered, so that memory does not grow with the sample. */
const MAX_KEYS = 2000;
const MAX_PATHS = 20_000;
const MAX_VALUES = 300;
const MAX_DEPTH = 30;
const MAX_KEY_BYTES = 120;

const DATA_KEY = /^([0-9a-f]{12,}|[0-9a-f-]{36}|-?\d+(\.\d+)?|\d{4}-\d\d(-\d\d.*)?|.+@.+\..+|https?:.*)$/i;

/** Texts that stand for no value. `NA` and `none` too often mean something. */
const NULL_TEXTS = new Set(['', 'N/A', 'n/a', '#N/A', 'null', 'NULL', '\\N']);

const TYPE_NAMES = new Map<number, Kind>([
  [T.string, 'String'],
  [T.int32, 'Int32'],
  [T.long, 'Long'],
  [T.double, 'Double'],
  [T.decimal, 'Decimal128'],
  [T.boolean, 'Boolean'],
  [T.date, 'Date'],
  [T.objectId, 'ObjectId'],
  [T.binary, 'Buffer'],
  [T.document, 'Object'],
  [T.array, 'Array'],
]);

export type Kind = DeclaredType | 'Array';

/** What was seen at one path of a collection. */
export class Observed {
  /** Values that are not null, by their type. */
  readonly kinds = new Map<Kind, number>();
  readonly fields = new Map<string, Observed>();
  /** Some distinct values that could be keys, by their sort key. */
  readonly values = new Map<string, Value>();
  items?: Observed;
  count = 0;
  nulls = 0;
  /** Values that came again while `values` still had room. */
  repeats = 0;
  /** Whether it had more keys than are remembered. */
  overflows = false;
  /** Whether an array held one value twice, which a set would lose. */
  hasRepeatedItems = false;
  /** For an array of objects: the keys that every item has, with a value that no other item of its array has. */
  itemKeys?: string[];
  /** Whether an array had several objects, without which any key would look unique. */
  hasSeveralObjects = false;
  areIris = true;
  /** Whether it held a text other than those that stand for no value. */
  hasText = false;
  /** Whether each of its objects is a GeoJSON geometry and no more. */
  areGeometries = true;
  readonly formats = new FormatGuess();
  /** How often it held each text that may stand for no value. */
  private readonly placeholders = new Map<string, number>();
  /** The kind of secret that one of its strings looked like. */
  secret?: string;

  constructor(
    private readonly budget = { paths: MAX_PATHS },
    private readonly depth = 0,
    /** False for `_id` and for array items, where a text such as N/A must not be treated as a missing value. */
    private readonly mayBeMissing = false,
  ) {}

  get objects(): number {
    return this.kinds.get('Object') ?? 0;
  }

  get holdsNumbers(): boolean {
    const { kind } = this;
    return kind !== 'Array' && isNumeric(kind);
  }

  /** The texts for its `@null`, such as N/A. It has some only if its other values are scalars of one type. */
  get nullTexts(): string[] {
    const kind = commonKind(this.kindsOfValues);
    return ['Mixed', 'Object', 'Array'].includes(kind) ? [] : [...this.placeholders.keys()];
  }

  private get kindsOfValues(): Kind[] {
    const placeholders = [...this.placeholders.values()].reduce((sum, count) => sum + count, 0);
    return [...this.kinds].filter(([kind, count]) => kind !== 'String' || count > placeholders).map(([kind]) => kind);
  }

  /** The patterns that its texts may have. A boolean pattern counts only if both of its texts were seen. */
  get patterns(): string[] {
    if (this.kind !== 'String' || this.values.size === 0) return [];
    return this.formats.patterns.filter((pattern) => !pattern.includes('|') || this.values.size === 2);
  }

  /** The one type of its values, `Number` for numbers of several, else `Mixed`. */
  get kind(): Kind {
    return commonKind(this.nullTexts.length > 0 ? this.kindsOfValues : [...this.kinds.keys()]);
  }

  /** Whether the keys of its objects are data, rather than the names of fields. */
  get isMap(): boolean {
    const keys = [...this.fields.keys()];
    if (this.overflows || (keys.length >= 2 && keys.filter((key) => DATA_KEY.test(key)).length >= 0.8 * keys.length))
      return true;
    const children = [...this.fields.values()];
    const rare = children.filter(({ count }) => count < 0.1 * this.objects);
    const isUniform = children.filter(({ kind }) => kind === children[0].kind).length >= 0.9 * children.length;
    return keys.length >= (isUniform ? 20 : 100) && rare.length >= 0.8 * keys.length;
  }

  /** What lies at the bottom of its arrays, if it has any. */
  get leaf(): Observed {
    return this.kind === 'Array' && this.items ? this.items.leaf : this;
  }

  add(value: Value): void {
    const { type, bytes } = value;
    this.count++;
    if (type === T.null) return void this.nulls++;
    const kind = this.kindOf(value);
    this.kinds.set(kind, (this.kinds.get(kind) ?? 0) + 1);
    const text = kind === 'String' ? stringAt(bytes) : undefined;
    if (text !== undefined && this.mayBeMissing && NULL_TEXTS.has(text))
      return void this.placeholders.set(text, (this.placeholders.get(text) ?? 0) + 1);
    if (kind === 'Object') this.addFields(bytes);
    else if (kind === 'Array') this.addItems(bytes);
    else if (text !== undefined) this.addText(text);
    this.addPossibleKey(value, kind);
  }

  private kindOf({ type, bytes }: Value): Kind {
    const isValueObject = type === T.document && this.depth > 0 && startsWithKeyword(bytes, 0);
    if (isValueObject || this.depth > MAX_DEPTH) return 'Mixed';
    return type === T.binary && isUuid(bytes, 0) ? 'UUID' : (TYPE_NAMES.get(type) ?? 'Mixed');
  }

  private addPossibleKey(value: Value, kind: Kind): void {
    const { type, bytes } = value;
    const isKey =
      kind === 'String' || kind === 'ObjectId' || kind === 'UUID' || (isNumberType(type) && type !== T.decimal);
    if (!isKey || this.values.size >= MAX_VALUES || bytes.length > MAX_KEY_BYTES) return;
    if (this.values.has(sortKey(value))) this.repeats++;
    else this.values.set(sortKey(value), { type, bytes: Buffer.from(bytes) });
  }

  private addText(text: string): void {
    this.areIris &&= /^https?:\/\//.test(text) && isValidIri(text);
    this.secret ??= secretInText(text);
    this.formats.add(text);
    this.hasText = true;
  }

  private addFields(bytes: Buffer): void {
    this.areGeometries &&= storedGeometry(bytes, 0)?.isWhole === true;
    for (const element of elementsOf(bytes)) {
      if (
        !this.fields.has(element.key) &&
        this.fields.size < MAX_KEYS &&
        (this.depth === 0 || this.budget.paths-- > 0)
      ) {
        this.fields.set(element.key, new Observed(this.budget, this.depth + 1, element.key !== '_id'));
      }
      this.overflows ||= !this.fields.has(element.key);
      this.fields.get(element.key)?.add(element);
    }
  }

  private addItemKeys(objects: Buffer[]): void {
    if (objects.length === 0) return;
    this.hasSeveralObjects ||= objects.length > 1;
    this.itemKeys = (this.itemKeys ?? elementsOf(objects[0]).map(({ key }) => key)).filter((key) => {
      const values = objects.flatMap((object) => fieldOf(object, key) ?? []).filter(({ type }) => type !== T.null);
      return new Set(values.map(sortKey)).size === objects.length;
    });
  }

  private addItems(bytes: Buffer): void {
    const items = elementsOf(bytes);
    for (const item of items) (this.items ??= new Observed(this.budget, this.depth + 1)).add(item);
    this.addItemKeys(items.filter(({ type }) => type === T.document).map((item) => item.bytes));
    const terms = this.hasRepeatedItems
      ? []
      : items.filter(({ type }) => type !== T.document).map((item) => `${item.type} ${item.bytes.toString('latin1')}`);
    this.hasRepeatedItems ||= new Set(terms).size < terms.length;
  }
}

function commonKind(kinds: Kind[]): Kind {
  if (kinds.length === 1) return kinds[0];
  return kinds.length > 0 && kinds.every((kind) => ['Int32', 'Long', 'Double'].includes(kind)) ? 'Number' : 'Mixed';
}

export interface Sample {
  collection: string;
  root: Observed;
  /** Whether every document was read. */
  isWhole: boolean;
  total?: number;
}
