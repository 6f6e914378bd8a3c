import { pushTo } from '../../base/collections.js';
import { elementsOf, isNumberType, T, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { arrayValue, documentValue } from '../../bson/write.js';
import { spell } from '../../values/literals.js';
import { castText } from '../../values/readings.js';
import type { ScalarType } from '../../values/types.js';
import { fingerprintOf } from '../published/part.js';
import type { Field } from '../shape.js';

/* What a changed value keeps of the stored one, because the input has no way to say it. */

const NUMBER_TYPES: Record<number, ScalarType> = {
  [T.int32]: 'Int32',
  [T.long]: 'Long',
  [T.double]: 'Double',
  [T.decimal]: 'Decimal128',
};

/** Plain JSON has one kind of number. So each number keeps its stored type if it fits, and each object the order of its keys. */
export function withStoredNumbers(old: Value, stated: Value, field?: Field): Value {
  if (isNumberType(old.type) && isNumberType(stated.type) && stated.type !== T.decimal) {
    const cast = castText(spell(stated).text, NUMBER_TYPES[old.type]);
    const isExact = cast && (cast.type === T.decimal || sortKey(cast) === sortKey(stated));
    return isExact && (field?.fits(cast.bytes, cast.type, 0) ?? true) ? cast : stated;
  }
  if (old.type !== stated.type || (old.type !== T.document && old.type !== T.array)) return stated;
  const [olds, news] = [elementsOf(old.bytes), elementsOf(stated.bytes)];
  if (old.type === T.array) {
    const equal = new Map<string, Value[]>();
    for (const item of olds.toReversed()) pushTo(equal, fingerprintOf(item), item);
    return arrayValue(
      news.map((item, index) => equal.get(fingerprintOf(item))?.pop() ?? withStoredNumbers(olds[index] ?? item, item)),
    );
  }
  const [before, after] = [olds, news].map((side) => new Map(side.map((entry) => [entry.key, entry])));
  const keys = new Set([...before.keys(), ...after.keys()]);
  return documentValue(
    [...keys].flatMap((key): [string, Value][] => {
      const entry = after.get(key);
      return entry ? [[key, withStoredNumbers(before.get(key) ?? entry, entry)]] : [];
    }),
  );
}

/** RDF does not keep the case of a language tag, so each language of a map keeps the key under which it is stored. */
export function withStoredLanguages(old: Value, stated: Value, field?: Field): Value {
  if (field?.map !== 'language' || field.traits.keepsBytes || old.type !== T.document || stated.type !== T.document)
    return stated;
  const stored = new Map(elementsOf(old.bytes).map(({ key }) => [key.toLowerCase(), key]));
  return documentValue(
    elementsOf(stated.bytes).map((entry) => [stored.get(entry.key.toLowerCase()) ?? entry.key, entry]),
  );
}
