import { BadValue, unlessBad } from '../../base/errors.js';
import { toValue } from '../../bson/literal.js';
import { entryAt, setEntry } from '../../bson/paths.js';
import { elementsOf, fieldOf, T, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { spell } from '../../values/literals.js';
import { castText } from '../../values/readings.js';
import { checkRules } from '../rules/check-rules.js';
import { NODE_KEY, type Definition } from '../rules/definition.js';
import { enclosing } from '../rules/evaluate.js';
import type { TemplateKey } from '../rules/expr.js';
import { restoreKeys } from './restore-keys.js';
import type { Publishing, Spot } from './step.js';

/* What `load` does with the triples of a field that it does not store: it reads them backwards, or checks them. */

/** Stores the keys of a `@value` template that no other triple states, if its text reads in only one way. */
export function readBack({ source, restores = [] }: Definition, published: Value, spot: Spot): void {
  const [value, another] = leavesOf(published);
  if (!value || another) return;
  const storedFor = ({ up, path }: TemplateKey): unknown => entryAt(enclosing(spot, up).object, path);
  const unstated = restores.filter((key) => storedFor(key) === undefined);
  if (source.op === 'template') unlessBad(() => restoreKeys(source.template, spell(value).text, spot));
  else if (source.op === 'path' && unstated.length > 0)
    setEntry(
      enclosing(spot, source.up).object,
      source.path,
      (source.type && castText(spell(value).text, source.type)) ?? value,
    );
  for (const key of unstated) if (storedFor(key) !== undefined) checkKey(key, toValue(storedFor(key)));
}

/** Checks a value that is stored for a key against the rules of the key's own field. */
export function checkKey({ name, rules }: TemplateKey, value: Value): void {
  try {
    if (rules) for (const leaf of leavesOf(value)) checkRules(rules, leaf);
  } catch (error) {
    throw error instanceof BadValue ? error.within(name) : error;
  }
}

/** Counts the stated values of a field that its document, as it is restored, would not give. */
export function countDisagreements(name: string, stated: Value, given: unknown, { run }: Spot): void {
  const texts = new Set(given === undefined ? [] : leavesOf(toValue(given)).map(sortKey));
  for (const value of leavesOf(stated)) if (!texts.has(sortKey(value))) run.count('unstored', name);
}

/** The plain values in a published one. A node counts by its IRI. */
function leavesOf(value: Value): Value[] {
  if (value.type !== T.array && value.type !== T.document) return [value];
  const node = value.type === T.document ? fieldOf(value.bytes, NODE_KEY) : undefined;
  return node ? [node] : elementsOf(value.bytes).flatMap(leavesOf);
}

/** For running steps forwards during a load, where nothing is looked up or counted. */
export const WITHOUT_LOOKUPS: Publishing = {
  targetsOf: () => undefined,
  keyIn: (reference) => reference,
  count: () => undefined,
};
