import { BadValue, quote } from '../../base/errors.js';
import { stringAt, T, type Value } from '../../bson/read.js';
import { stringValue } from '../../bson/write.js';
import { spell } from '../literals.js';
import type { Fn } from './fn.js';

/** With the separator ", " a comma alone separates too, since the space around each part is trimmed anyway. */
function markOf(separator: Value): string {
  const { text } = spell(separator);
  return text.trim() || text;
}

/** Cuts text at a separator, trims each part, and drops the empty ones. Any other value is its own only part. */
export const SPLIT: Fn = {
  name: 'split',
  apply([value, separator]) {
    if (value.type !== T.string) return value;
    const parts = stringAt(value.bytes).split(markOf(separator));
    return parts.flatMap((part) => (part.trim() ? stringValue(part.trim()) : []));
  },
  invert(part, [separator]) {
    const { text } = spell(part);
    if (!text.includes(markOf(separator))) return part;
    throw new BadValue(`${quote(text)} holds the separator, and would come back as several values. Mend it.`);
  },
  join: (parts, [separator]) => stringValue(parts.map((part) => spell(part).text).join(spell(separator).text)),
};
