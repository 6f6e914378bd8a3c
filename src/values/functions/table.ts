import { pushTo } from '../../base/collections.js';
import { excerpt } from '../../base/errors.js';
import { stringAt, type Value } from '../../bson/read.js';
import { stringValue } from '../../bson/write.js';
import { spell } from '../literals.js';
import { readingsOf } from '../readings.js';
import type { Fn } from './fn.js';
import { Misfit } from './misfit.js';

/** The function of a `@values` table. It looks a value up by its text, so 1 and "1" give the same IRI. */
export function tableOf(rows: [value: Value, iri: string][], name: string): Fn {
  const iris = new Map(rows.map(([value, iri]) => [spell(value).text, stringValue(iri)]));
  const values = new Map<string, Value[]>();
  for (const [value, iri] of rows) pushTo(values, iri, value);
  return {
    name,
    gives: 'IRI',
    rows: rows.map(([value, iri]) => [value, stringValue(iri)]),
    apply: ([value]) => iris.get(spell(value).text),
    invert(result) {
      const iri = stringAt(result.bytes);
      const [first] = values.get(iri) ?? [];
      if (first) return first;
      throw new Misfit(`<${excerpt(iri, 200)}> is not among its @values. Mend the IRI, or add it.`);
    },
    narrow: (result) => ({
      values: (values.get(spell(result).text) ?? []).flatMap((value) => readingsOf(spell(value).text)),
    }),
  };
}
