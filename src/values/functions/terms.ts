import { createHash } from 'node:crypto';
import type { Value } from '../../bson/read.js';
import { documentValue, stringValue } from '../../bson/write.js';
import { spell } from '../literals.js';
import type { Fn } from './fn.js';

/* Functions that the compiler calls for some keys of a model. `fill` makes the text of the key's template. */

type Fill = (keys: readonly Value[]) => string;

/** The label of a blank node that is named by a text. Equal texts give equal labels, which show nothing of the text. */
export function blankLabel(fill: Fill): Fn {
  return {
    name: 'the name of a blank node',
    spreads: true,
    apply: (keys) => stringValue(createHash('sha256').update(fill(keys)).digest('hex').slice(0, 24)),
  };
}

/** Gives a value the datatype that a template makes of the further arguments. */
export function typedBy(fill: Fill): Fn {
  return {
    name: '@type',
    apply: ([value, ...keys]) =>
      documentValue([
        ['@value', stringValue(spell(value).text)],
        ['@type', stringValue(fill(keys))],
      ]),
  };
}

/** A value as its text. */
export const AS_TEXT: Fn = { name: 'text', spreads: true, apply: ([value]) => stringValue(spell(value).text) };
