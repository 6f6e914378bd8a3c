import { hashText } from '../../base/hash.js';
import { afterKey, afterValue } from '../../bson/read.js';
import { type Field, keysWorthKeeping, type Shape } from '../../mapping/shape.js';
import { keyText } from '../../values/names.js';

/** What `scan` reports about a node's keys, so that ordinary nodes need no second look. */
export const HAS_ID = 1;
export const HAS_TYPE = 2;
export const HAS_CONTEXT = 4;
export const HAS_KEYWORD = 8;
export const IS_BEYOND = 16;

function flagsOf({ role, keyword }: Field): number {
  if (role === 'keyword') return keyword === '@context' ? HAS_CONTEXT : HAS_KEYWORD;
  if (role === 'id') return HAS_ID;
  if (role === 'beyond') return IS_BEYOND;
  return keyword === '@type' ? HAS_TYPE : 0;
}

/** One key at one path. */
export class Slot {
  /** The key that followed last time. Documents of a collection are mostly alike, so it is tried before any lookup. */
  next?: Slot;
  /** The latest node that had this key, and how often it did. */
  node = -1;
  occurrences = 0;
  readonly flags: number;
  private keyHash?: Int32Array;
  private level?: Level;
  private levels?: Map<Shape, Level>;

  constructor(
    readonly field: Field,
    private readonly parent?: Slot,
  ) {
    this.flags = flagsOf(field);
  }

  get hash(): Int32Array {
    return (this.keyHash ??= hashText(
      this.field.key.isWellFormed() ? this.field.key : this.field.keyBytes.toString('hex'),
    ));
  }

  /** The keys from the document down, joined by dots. */
  get path(): string {
    return this.parent?.parent ? `${this.parent.path}.${this.field.key}` : this.field.key;
  }

  /** The keys of the objects under this one. */
  levelFor(shape: Shape): Level {
    if (this.level?.shape === shape) return this.level;
    if (this.level) (this.levels ??= new Map()).set(this.level.shape, this.level);
    return (this.level = this.levels?.get(shape) ?? new Level(shape, this));
  }
}

/** The keys seen at one path, under one shape. */
export class Level {
  first?: Slot;
  readonly slots = new Map<string, Slot>();

  constructor(
    readonly shape: Shape,
    readonly owner: Slot,
  ) {}
}

/** A stack of the elements of the open nodes, each with its slot. */
export class Scanner {
  readonly slots: Slot[] = [];
  readonly types: number[] = [];
  /** Where each value starts. */
  readonly places: number[] = [];
  /** How often the node had the same key before. */
  readonly repeats: number[] = [];
  top = 0;
  private slotCount = 0;
  /** The most slots that one document has added. */
  private widest = 0;
  private countBeforeDocument = 0;
  private node = 0;

  /** `onField` is called the first time that a key is met at its path. */
  constructor(private readonly onField: (field: Field) => void) {}

  /** Call before each document. Returns true if there are too many slots, and the caller must then drop them all. */
  takeOverflow(): boolean {
    this.widest = Math.max(this.widest, this.slotCount - this.countBeforeDocument);
    this.countBeforeDocument = this.slotCount;
    if (this.slotCount <= keysWorthKeeping(this.widest)) return false;
    this.slotCount = this.countBeforeDocument = this.widest = this.slots.length = 0;
    return true;
  }

  /** Pushes the elements of a document, and returns the union of their flags. */
  scan(bytes: Buffer, start: number, level: Level): number {
    const node = (this.node = (this.node + 1) | 0);
    let flags = 0;
    let previous: Slot | undefined;
    for (let at = start + 4, type; (type = bytes[at]) !== 0;) {
      let slot = previous ? previous.next : level.first;
      at++;
      if (!slot || !hasKey(bytes, at, slot.field.keyBytes)) {
        slot = this.lookUp(bytes, at, level);
        if (previous) previous.next = slot;
        else level.first = slot;
      }
      at += slot.field.keyBytes.length + 1;
      slot.occurrences = slot.node === node ? slot.occurrences + 1 : 0;
      slot.node = node;
      const top = this.top++;
      this.slots[top] = previous = slot;
      this.types[top] = type;
      this.places[top] = at;
      this.repeats[top] = slot.occurrences;
      flags |= slot.flags;
      at = afterValue(bytes, type, at);
    }
    return flags;
  }

  private lookUp(bytes: Buffer, at: number, level: Level): Slot {
    const end = afterKey(bytes, at) - 1;
    let key = bytes.toString('utf8', at, end);
    if (key.includes('\ufffd')) key = keyText(bytes.subarray(at, end));
    let slot = level.slots.get(key);
    if (slot) return slot;
    level.slots.set(key, (slot = new Slot(level.shape.field(key), level.owner)));
    this.slotCount++;
    this.onField(slot.field);
    return slot;
  }
}

function hasKey(bytes: Buffer, at: number, key: Buffer): boolean {
  for (let index = 0; index < key.length; index++) if (bytes[at + index] !== key[index]) return false;
  return bytes[at + key.length] === 0;
}
