import { getOrAdd } from '../../base/collections.js';
import { BadValue, quote } from '../../base/errors.js';
import { describeId } from '../../bson/ejson.js';
import { toValue } from '../../bson/literal.js';
import { entryAt, setEntry, type Entries } from '../../bson/paths.js';
import { isNumberType, numberOf, type Value } from '../../bson/read.js';
import { Misfit } from '../../values/functions/misfit.js';
import { enclosing, evaluate, type Scope } from '../rules/evaluate.js';
import { leavesOfExpr, type TemplateKey } from '../rules/expr.js';
import type { Template } from '../rules/template.js';
import type { Spot } from './step.js';

/** Reads the keys of a template from a text, and stores those that are not stated. Returns what `{.}` stands for. */
export function restoreKeys(template: Template, text: string, spot: Spot): Value | undefined {
  const { keys } = template;
  const known = keys.map((key) => {
    const { op, up, path } = key;
    if (op === 'computed') return computedKey(key, spot);
    if (op === 'position') return spot.item.position;
    const stated = op === 'path' ? entryAt(enclosing(spot, up).object, path) : undefined;
    return stated === undefined ? undefined : toValue(stated);
  });
  // A key may be relative to the base, but a new one is stored in full.
  const readings =
    template
      .spellingsOf(text)
      .map((spelling) => template.readings(spelling, known))
      .find(({ length }) => length > 0) ?? [];
  if (readings.length !== 1) throw unreadable(template, text, known, readings.length);
  const [values] = readings;
  if (template.isRespelled(text, values)) spot.run.count('respelled', template.key);
  keys.forEach(({ op, up, path }, index) => {
    if (op === 'position') spot.item.position = values[index];
    else if (op === 'path' && !known[index]) setEntry(enclosing(spot, up).object, path, values[index]);
  });
  return values[keys.findIndex(({ op }) => op === 'value')];
}

/** The value of an expression, if all that it reads is stated. */
function computedKey(key: TemplateKey, spot: Spot): Value | undefined {
  const isStated = ({ op, up, path }: TemplateKey): boolean =>
    op === 'path' && entryAt(enclosing(spot, up).object, path) !== undefined;
  const value = leavesOfExpr(key).every(isStated) ? evaluate(key, scopeOf(spot)) : undefined;
  return Array.isArray(value) ? undefined : value;
}

/** A restored object as a stored one. Each object is encoded when it is first read, and kept in `encoded`. */
export function scopeOf(spot: Spot, encoded = new Map<Entries, Buffer>()): Scope {
  const { object, outer, item } = spot;
  return {
    get object() {
      return getOrAdd(encoded, object, () => toValue(object).bytes);
    },
    outer: outer && scopeOf(outer, encoded),
    position: item.position && isNumberType(item.position.type) ? numberOf(item.position) : undefined,
  };
}

function unreadable(template: Template, text: string, known: (Value | undefined)[], readings: number): BadValue {
  const { keys, form } = template;
  if (readings > 1)
    return new BadValue(
      `${quote(text)} reads in more than one way as ${form}. State one of its keys, or part them by / in the template.`,
    );
  if (template.readings(text).length === 0) return new Misfit(`${quote(text)} is not of the form ${form}. Mend it.`);
  const stated = keys.flatMap(({ name }, index) =>
    known[index] ? [`${name} is stated as ${describeId(known[index])}`] : [],
  );
  return new BadValue(`${stated.join(' and ')}, but ${quote(text)} holds another. Make them agree.`);
}
