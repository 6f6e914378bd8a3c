import { elementsOf, isNumberType, stringAt, T, type Value } from '../bson/read.js';
import { sortKey } from '../bson/sort-key.js';
import { isValidIri } from '../rdf/iri.js';
import { isUuid } from '../values/literals.js';
import type { DeclaredType } from '../values/types.js';
import { startsWithKeyword } from '../values/value-objects.js';
import { secretInText } from './hints.js';

/** Bounds on what is remembered, so that memory does not grow with the sample. */
const MAX_KEYS = 2000;
const MAX_PATHS = 20_000;
const MAX_VALUES = 300;
const MAX_DEPTH = 30;
const MAX_KEY_BYTES = 120;

const DATA_KEY = /^([0-9a-f]{12,}|[0-9a-f-]{36}|-?\d+(\.\d+)?|\d{4}-\d\d(-\d\d.*)?|.+@.+\..+|https?:.*)$/i;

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
  areIris = true;
  /** What one of its strings looked like, if that is something not to publish. */
  secret?: string;

  constructor(
    private readonly budget = { paths: MAX_PATHS },
    private readonly depth = 0,
  ) {}

  /** The one type of its values, `Number` for numbers of several, else `Mixed`. */
  get kind(): Kind {
    const kinds = [...this.kinds.keys()];
    if (kinds.length === 1) return kinds[0];
    return kinds.length > 0 && kinds.every((kind) => ['Int32', 'Long', 'Double'].includes(kind)) ? 'Number' : 'Mixed';
  }

  /** Whether the keys of its objects are data, rather than the names of fields. */
  get isMap(): boolean {
    const keys = [...this.fields.keys()];
    if (this.overflows || (keys.length >= 2 && keys.filter((key) => DATA_KEY.test(key)).length >= 0.8 * keys.length))
      return true;
    const children = [...this.fields.values()];
    const rare = children.filter(({ count }) => count < 0.1 * this.kinds.get('Object')!);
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
    const isTerm = type === T.document && this.depth > 0 && startsWithKeyword(bytes, 0);
    const kind =
      isTerm || this.depth > MAX_DEPTH
        ? 'Mixed'
        : type === T.binary && isUuid(bytes, 0)
          ? 'UUID'
          : (TYPE_NAMES.get(type) ?? 'Mixed');
    this.kinds.set(kind, (this.kinds.get(kind) ?? 0) + 1);
    if (kind === 'Object') this.addFields(bytes);
    else if (kind === 'Array') this.addItems(bytes);
    else if (kind === 'String') this.addText(stringAt(bytes));
    const isKey =
      kind === 'String' || kind === 'ObjectId' || kind === 'UUID' || (isNumberType(type) && type !== T.decimal);
    if (!isKey || this.values.size >= MAX_VALUES || bytes.length > MAX_KEY_BYTES) return;
    if (this.values.has(sortKey(value))) this.repeats++;
    else this.values.set(sortKey(value), { type, bytes: Buffer.from(bytes) });
  }

  private addText(text: string): void {
    this.areIris &&= /^https?:\/\//.test(text) && isValidIri(text);
    this.secret ??= secretInText(text);
  }

  private addFields(bytes: Buffer): void {
    for (const element of elementsOf(bytes)) {
      if (
        !this.fields.has(element.key) &&
        this.fields.size < MAX_KEYS &&
        (this.depth === 0 || this.budget.paths-- > 0)
      ) {
        this.fields.set(element.key, new Observed(this.budget, this.depth + 1));
      }
      this.overflows ||= !this.fields.has(element.key);
      this.fields.get(element.key)?.add(element);
    }
  }

  private addItems(bytes: Buffer): void {
    const items = elementsOf(bytes);
    for (const item of items) (this.items ??= new Observed(this.budget, this.depth + 1)).add(item);
    const terms = this.hasRepeatedItems
      ? []
      : items.filter(({ type }) => type !== T.document).map((item) => `${item.type} ${item.bytes.toString('latin1')}`);
    this.hasRepeatedItems ||= new Set(terms).size < terms.length;
  }
}

export interface Sample {
  collection: string;
  root: Observed;
  /** Whether every document was read. */
  isWhole: boolean;
  total?: number;
}
