import { getOrAdd, setOwn } from '../../base/collections.js';
import { MISPLACED_FILTER, refuse, type Reference } from './triples-map.js';

/** A part of a model, as its YAML has it. */
export type Keys = Record<string, unknown>;

interface DraftField {
  /** The key that it would like, if its path does not give one. */
  name: string;
  /** Absent for a computed field. */
  path?: string[];
  keys: Keys;
  inner?: ObjectDraft;
}

/** The fields of a class or an embedded object, while maps are added to it. They get their keys at the end. */
export class ObjectDraft {
  private readonly fields: DraftField[] = [];
  private readonly computed = new Map<string, string>();
  private readonly read = new Map<string, string[]>();

  constructor(
    readonly outer?: ObjectDraft,
    /** By the names that references use here, the paths in the document that they stand for. */
    private readonly pushedDown: Record<string, string[]> = {},
    /** For the items that a reference's filter picks: the object at which all other references start. */
    private readonly host?: ObjectDraft,
  ) {}

  add(field: DraftField): void {
    const isKnown =
      !field.inner && this.fields.some((other) => !other.inner && JSON.stringify(other) === JSON.stringify(field));
    if (!isKnown) this.fields.push(field);
  }

  /** Declares a computed field that is not published, and returns its key. */
  hidden(template: string): string {
    return getOrAdd(this.computed, template, () => `join-key-${this.computed.size + 1}`);
  }

  /** Where a reference leads: how many objects further out, and to which path there. */
  locate({ path, levels }: Pick<Reference, 'path' | 'levels'>): { up: number; path: string[] } {
    if (levels) return this.host ? { up: 0, path } : refuse(MISPLACED_FILTER);
    if (this.host) {
      const found = this.host.locate({ path });
      return { ...found, up: found.up + this.depth - this.host.depth };
    }
    if (!Object.hasOwn(this.pushedDown, path[0])) return { up: 0, path };
    return { up: this.depth, path: [...this.pushedDown[path[0]], ...path.slice(1)] };
  }

  /** Declares the field that a reference reads, and returns its name in an expression. */
  nameOf(reference: Pick<Reference, 'path' | 'levels'>): string {
    const { up, path } = this.locate(reference);
    this.enclosing(up).read.set(JSON.stringify(path), path);
    const isBare = (key: string, index: number): boolean =>
      (index > 0 && /^\d+$/.test(key)) || (/^[\p{L}_$][\p{L}\p{N}_$]*$/u.test(key) && !/^(true|false|null)$/.test(key));
    return '../'.repeat(up) + path.map((key, index) => (isBare(key, index) ? key : `\`${key}\``)).join('.');
  }

  /** The same between the braces of a template, where only a few signs need an expression. */
  keyOf(reference: Reference): string {
    const name = this.nameOf(reference);
    const { up, path } = this.locate(reference);
    return path.some((key) => /^[+=#]|[{}.]/.test(key)) ? `= ${name}` : '../'.repeat(up) + path.join('.');
  }

  private get depth(): number {
    return this.outer ? this.outer.depth + 1 : 0;
  }

  private enclosing(up: number): ObjectDraft {
    return up > 0 && this.outer ? this.outer.enclosing(up - 1) : this;
  }

  /** The fields by their keys. Those that are only read come first. */
  toModel(): Keys {
    const isPublished = (path: string[]): boolean =>
      this.fields.some((field) => !field.inner && field.path?.join('\0') === path.join('\0'));
    const isId = (path: string[] | undefined): boolean => !this.outer && path?.join() === '_id';
    const unpublished = [...this.read.values()].filter((path) => isId(path) || !isPublished(path));
    const fields: DraftField[] = [
      ...unpublished.map((path) => ({
        name: path.join('_'),
        path,
        keys: { type: 'Plain', ...(!isId(path) && { select: false }) },
      })),
      ...this.fields,
    ];
    const owners = new Map<string, DraftField>();
    for (const field of fields) {
      const [key, deeper] = field.path ?? [];
      const mayStay =
        key !== undefined &&
        deeper === undefined &&
        !key.startsWith('@') &&
        !(isId(field.path) && '@context' in field.keys);
      if (mayStay && !owners.has(key)) owners.set(key, field);
    }
    const model: Keys = {};
    for (const [template, key] of this.computed) model[key] = { type: 'Plain', '@value': template, select: false };
    for (const field of fields) {
      const { name, path, keys, inner } = field;
      const isInPlace = path !== undefined && owners.get(path[0]) === field;
      const key = isInPlace
        ? path[0]
        : freeName(name.replace(/^_+|[^\p{L}\p{N}_]+/gu, '') || 'value', (taken) => owners.has(taken));
      owners.set(key, field);
      setOwn(model, key, {
        ...keys,
        ...(!isInPlace && path && placeOf(path)),
        ...(inner && { fields: inner.toModel() }),
      });
    }
    return model;
  }
}

/** A `@path` cannot have a dot inside a key, but an expression can. */
function placeOf(path: string[]): Keys {
  return path[0].includes('.') ? { '@value': `{= \`${path[0]}\`}` } : { '@path': path.join('.') };
}

/** A name, with a number after it if it is taken. */
export function freeName(name: string, isTaken: (name: string) => boolean): string {
  let free = name;
  for (let count = 2; isTaken(free); count++) free = `${name}${count}`;
  return free;
}
