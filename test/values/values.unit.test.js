// The direct mapping of single values and ids, through the library and files.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseDate } from '#src/values/dates.js';
import fc from 'fast-check';
import { document } from '../helpers/arbitraries.js';
import { assertSameBytes, bsonOf } from '../helpers/documents.js';
import { fileWith, folderWith } from '../helpers/files.js';
import { dumped, folderContents, loaded, quadsOf } from '../helpers/graphs.js';

const XSD = 'http://www.w3.org/2001/XMLSchema#';

async function assertComeBack(collections) {
  const files = Object.entries(collections).map(([name, documents]) => [`${name}.bson`, Buffer.concat(documents)]);
  const { text } = await dumped({ from: folderWith(Object.fromEntries(files)) });
  assert.ok(quadsOf(text).length > 0);
  const to = folderWith();
  await loaded(text, { to });
  assertSameBytes(folderContents(to), collections);
}

const SPELLINGS = [
  ['"é\\n"', 'é\n', 'string'],
  ['true', 'true', 'boolean'],
  ['-2147483647', '-2147483647', 'integer'],
  ['{"$numberLong": "9007199254740993"}', '9007199254740993', 'long'],
  ['2.0', '2', 'double'],
  ['{"$numberDouble": "-0.0"}', '-0', 'double'],
  ['{"$numberDouble": "-Infinity"}', '-INF', 'double'],
  ['{"$numberDecimal": "19.90"}', '19.90', 'decimal'],
  ['{"$date": {"$numberLong": "-1"}}', '1969-12-31T23:59:59.999Z', 'dateTime'],
  ['{"$binary": {"base64": "AQI=", "subType": "00"}}', 'AQI=', 'base64Binary'],
];

for (const [json, lexical, type] of SPELLINGS) {
  test(`${json} is ${JSON.stringify(lexical)}^^xsd:${type}, and comes back`, async () => {
    const bytes = bsonOf(`{"_id": 1, "v": ${json}}`);
    const { text } = await dumped({ from: fileWith('t.bson', bytes) });
    const { object } = quadsOf(text).find(({ predicate }) => predicate.value.endsWith('/v'));
    assert.deepEqual([object.value, object.datatype.value], [lexical, XSD + type]);
    await assertComeBack({ t: [bytes] });
  });
}

test('random values, keys and ids come back byte for byte', async () => {
  // A collection for each, since two of them may have the same id.
  const documents = fc.sample(document, { seed: 17, numRuns: 100 });
  await assertComeBack(Object.fromEntries(documents.map((bytes, index) => [`c${index}`, [bytes]])));
});

test('a date is the day that JavaScript takes it for, and one that it would move is none', () => {
  for (const year of [-401, -1, 0, 4, 100, 1600, 1900, 1969, 2000, 2023, 2024, 9999])
    for (let month = 0; month <= 13; month++)
      for (const day of [0, 1, 28, 29, 30, 31, 32]) {
        const date = new Date(0);
        date.setUTCFullYear(year, month - 1, day);
        const digits = (number, width) => String(Math.abs(number)).padStart(width, '0');
        const text = `${year < 0 ? '-' : ''}${digits(year, 4)}-${digits(month, 2)}-${digits(day, 2)}`;
        assert.equal(
          parseDate(text)?.time,
          date.getUTCMonth() === month - 1 ? BigInt(date.getTime()) : undefined,
          text,
        );
      }
});
