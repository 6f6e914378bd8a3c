import { BadValue, quote } from '../../base/errors.js';
import { describeId } from '../../bson/ejson.js';
import { toValue } from '../../bson/literal.js';
import { entryAt, setEntry, storedAt, type Entries } from '../../bson/paths.js';
import { holdsFields, T, type Value } from '../../bson/read.js';
import { isValidIri } from '../../rdf/iri.js';
import type { Template, TemplateKey } from '../../values/template.js';
import type { Scope, Spot } from './step.js';

/* The keys of a template: found in a stored document, and put back into a restored one. */

/** Nothing if the key is missing. `own` is the value at hand. */
export function keyValue(key: TemplateKey, scope: Omit<Scope, 'run'>, own?: Value): Value | undefined {
  if (key.source === 'position') return scope.position === undefined ? undefined : toValue(scope.position);
  for (let up = key.up; up > 0; up--) scope = scope.outer!;
  return usable(key, key.source === 'value' ? own : storedAt(scope.object, key.path));
}

/** An object may hold anything, so it is no key unless the model says so. */
function usable({ takesAny, isNull }: TemplateKey, value: Value | undefined): Value | undefined {
  if (!value || value.type === T.null || value.type === T.undefined || isNull?.(value.bytes, value.type, 0))
    return undefined;
  return takesAny || !(holdsFields(value.type) || value.type === T.array) ? value : undefined;
}

/** A template's text, or else the first key that is missing. */
export function filled(template: Template, scope: Omit<Scope, 'run'>, own?: Value): string | TemplateKey {
  const values: Value[] = [];
  for (const key of template.keys) {
    const value = keyValue(key, scope, own);
    if (!value) return key;
    values.push(value);
  }
  return template.fillAll(values);
}

/** The IRI of a document or an object, none of whose keys may be missing. */
export function iriFrom(template: Template, scope: Omit<Scope, 'run'> & { isEmbedded?: boolean }): string {
  const plain = template.fillPlain(scope.object);
  if (plain !== undefined) return plain;
  const iri = filled(template, scope);
  if (typeof iri !== 'string') {
    if (!scope.outer && !scope.isEmbedded)
      throw new BadValue("it is missing, and the document's IRI is made from it. Set it.").within(iri.name);
    throw new BadValue(`this object has no ${iri.name}, which its IRI is made from. Set it.`);
  }
  if (!template.keys.some(({ keepsReserved }) => keepsReserved) || isValidIri(iri)) return iri;
  throw new BadValue(`${quote(iri)} is not a valid absolute IRI. Mend the value.`).within(template.key);
}

/** Reads a text's keys, and sets those that are not stated. Returns the value at hand, if the template has it. */
export function restoreKeys(template: Template, text: string, spot: Spot): Value | undefined {
  const { keys } = template;
  const objectOf = ({ up }: TemplateKey): Entries => {
    let holder = spot;
    for (; up > 0; up--) holder = holder.outer!;
    return holder.object;
  };
  const known = keys.map((key) => {
    const stated =
      key.source === 'field'
        ? entryAt(objectOf(key), key.path)
        : key.source === 'position'
          ? spot.item.position
          : undefined;
    return stated === undefined ? undefined : toValue(stated);
  });
  const readings = template.readings(text, known);
  if (readings.length !== 1) throw unreadable(template, text, known, readings.length);
  keys.forEach((key, index) => {
    if (key.source === 'position') spot.item.position = readings[0][index];
    else if (key.source === 'field' && !known[index]) setEntry(objectOf(key), key.path, readings[0][index]);
  });
  return readings[0][keys.findIndex(({ source }) => source === 'value')];
}

function unreadable(template: Template, text: string, known: (Value | undefined)[], readings: number): BadValue {
  const { keys, texts } = template;
  const form = texts.map((part, index) => part + (keys[index] ? `{${keys[index].name}}` : '')).join('');
  if (readings > 1)
    return new BadValue(
      `${quote(text)} reads in more than one way as ${form}. State one of its keys, or part them by / in the template.`,
    );
  if (template.readings(text).length === 0) return new BadValue(`${quote(text)} is not of the form ${form}. Mend it.`);
  const stated = keys.flatMap(({ name }, index) =>
    known[index] ? [`${name} is stated as ${describeId(known[index])}`] : [],
  );
  return new BadValue(`${stated.join(' and ')}, but ${quote(text)} holds another. Make them agree.`);
}
