import { BadValue, quote } from '../../base/errors.js';
import { describeId } from '../../bson/ejson.js';
import { toValue } from '../../bson/literal.js';
import { entryAt, setEntry } from '../../bson/paths.js';
import type { Value } from '../../bson/read.js';
import { enclosing } from '../rules/evaluate.js';
import type { Template } from '../rules/template.js';
import type { Spot } from './step.js';

/** Reads the keys of a template from a text, and stores those that are not stated. Returns what `{.}` stands for. */
export function restoreKeys(template: Template, text: string, spot: Spot): Value | undefined {
  const { keys } = template;
  const known = keys.map(({ op, up, path }) => {
    if (op === 'position') return spot.item.position;
    const stated = op === 'path' ? entryAt(enclosing(spot, up).object, path) : undefined;
    return stated === undefined ? undefined : toValue(stated);
  });
  const readings = template.readings(text, known);
  if (readings.length !== 1) throw unreadable(template, text, known, readings.length);
  const [values] = readings;
  keys.forEach(({ op, up, path }, index) => {
    if (op === 'position') spot.item.position = values[index];
    else if (op === 'path' && !known[index]) setEntry(enclosing(spot, up).object, path, values[index]);
  });
  return values[keys.findIndex(({ op }) => op === 'value')];
}

function unreadable(template: Template, text: string, known: (Value | undefined)[], readings: number): BadValue {
  const { keys, form } = template;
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
