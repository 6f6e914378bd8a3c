import { BadValue, quote } from '../../base/errors.js';
import { LIMITS, megabytes } from '../../base/limits.js';

const PREDEFINED: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

/** Internal entities, expanded within limits. External ones are never read. */
export class Entities {
  /** How much more text entities may produce. */
  allowance = 0;
  private readonly declared = new Map<string, string | undefined>();
  private readonly expanded = new Map<string, string>();

  allow(inputLength: number): void {
    if (inputLength > 0)
      this.allowance += inputLength * LIMITS.xmlAmplification + (this.allowance === 0 ? LIMITS.xmlEntity : 0);
  }

  declare(doctype: string, table: Record<string, string>): void {
    const declarations = doctype
      .replace(/<!--[^]*?-->/g, '')
      .matchAll(/<!ENTITY\s+([^\s%]+)\s+(?:"([^"]*)"|'([^']*)')?/g);
    for (const [, name, double, single] of declarations) {
      if (this.declared.has(name) || Object.hasOwn(PREDEFINED, name)) continue;
      this.declared.set(name, double ?? single);
      Object.defineProperty(table, name, { get: () => this.spend(this.expand(name, 0)) });
    }
  }

  private spend(text: string): string {
    if ((this.allowance -= text.length) > 0) return text;
    throw new BadValue(`XML entities expand the file over ${LIMITS.xmlAmplification} times. Write their text out.`);
  }

  private expand(name: string, depth: number): string {
    if (Object.hasOwn(PREDEFINED, name)) return PREDEFINED[name];
    if (name.startsWith('#')) return String.fromCodePoint(Number(name.replace('#', '0')));
    const known = this.expanded.get(name);
    if (known !== undefined) return known;
    const value = this.declared.get(name);
    if (value === undefined)
      throw new BadValue(`the entity ${quote(name)} is external or undeclared, and is not read. Write its text out.`);
    if (value.includes('<'))
      throw new BadValue(`the entity ${quote(name)} holds markup. Write it out where it is used.`);
    let length = value.length;
    const text = value.replace(/&([^;\s]+);/g, (_, inner: string) => {
      const part = depth < 20 ? this.expand(inner, depth + 1) : undefined;
      if (part !== undefined && (length += part.length) <= LIMITS.xmlEntity) return part;
      throw new BadValue(
        `the entity ${quote(name)} expands past ${megabytes(LIMITS.xmlEntity)} or 20 levels. Write its text out.`,
      );
    });
    this.expanded.set(name, text);
    return text;
  }
}
