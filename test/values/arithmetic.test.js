import assert from 'node:assert/strict';
import { test } from 'node:test';
import { BSON, Decimal128, Double, Int32, Long, MongoServerError } from 'mongodb';
import { T, fieldOf, typeName } from '../../dist/bson/read.js';
import { arrayValue, documentValue } from '../../dist/bson/write.js';
import * as arithmetic from '../../dist/values/functions/arithmetic.js';
import { Misfit } from '../../dist/values/functions/misfit.js';
import { scaled } from '../helpers/scale.js';
import { useServer } from '../helpers/server.js';

const server = useServer();

let seed = 1;
const below = (limit) => (seed = (seed * 48271) % 2147483647) % limit;
const pick = (items) => items[below(items.length)];
const sign = () => pick(['', '-']);
/** Runs of 0 and 9 and a final 5 are frequent, as they cause carries and ties. */
function digits(most) {
  const alphabet = pick(['0123456789', '0123456789', '09', '9', '0']);
  return Array.from({ length: below(most) }, () => pick(alphabet)).join('') + pick('01234555556789');
}

const encoded = (value) => fieldOf(Buffer.from(BSON.serialize({ value })), 'value');
const int = (number) => encoded(new Int32(Number(number)));
const long = (text) => encoded(Long.fromString(text));
const double = (text) => encoded(new Double(Number(text)));
const decimal = (text) => encoded(Decimal128.fromString(text));
const edge = (words) => sign() + pick(words.split(' '));

const INT_EDGES = '0 1 2 5 2147483645 2147483647 2147483648';
const LONG_EDGES = `${INT_EDGES} 4294967296 9007199254740991 9007199254740993 9223372036854775807 9223372036854775808`;
const FLOAT_EDGES = `${LONG_EDGES} Infinity NaN 0.5 2.5 0.1 2.675 0.9999999999999996 1e33 1e34 5e-324 1.7976931348623157e308`;
const anyLong = () => long(below(3) ? sign() + digits(19) : edge(LONG_EDGES));
const KINDS = [
  () => int(below(3) ? sign() + digits(9) : edge(INT_EDGES)),
  anyLong,
  () =>
    double(below(3) ? `${sign()}${digits(17)}e${pick([-below(4), -below(20), below(640) - 330])}` : edge(FLOAT_EDGES)),
  () =>
    decimal(
      below(3)
        ? `${sign()}${digits(34)}e${pick([-below(4), below(80) - 50, 6111 - below(40), below(40) - 6176])}`
        : edge(FLOAT_EDGES),
    ),
];
const number = () => pick(KINDS)();
const date = () => ({ ...anyLong(), type: T.date });
const operand = () => (below(50) ? number() : pick([encoded('1'), encoded(true), date()]));
const places = () =>
  below(20)
    ? pick([int, int, long, double, decimal])(String(pick([below(5), below(30) - 10, below(123) - 21])))
    : operand();

const CASES = [
  ['add', { $add: ['$a', '$b'] }, () => [operand(), operand()]],
  [
    'add',
    { $add: ['$a', '$b'] },
    () =>
      pick([
        [date(), operand()],
        [operand(), date()],
      ]),
    'of a date',
  ],
  ['subtract', { $subtract: ['$a', '$b'] }, () => [operand(), operand()]],
  ['subtract', { $subtract: ['$a', '$b'] }, () => [date(), pick([operand, operand, date])()], 'from a date'],
  ['multiply', { $multiply: ['$a', '$b'] }, () => [operand(), operand()]],
  ['divide', { $divide: ['$a', '$b'] }, () => [operand(), operand()]],
  ['remainder', { $mod: ['$a', '$b'] }, () => [operand(), operand()]],
  ['negate', { $multiply: ['$a', -1] }, () => [operand()]],
  ['abs', { $abs: '$a' }, () => [operand()]],
  ['round', { $round: '$a' }, () => [operand()]],
  ['round', { $round: ['$a', '$b'] }, () => [operand(), places()], 'to places'],
  ['sum', { $sum: '$a' }, () => [Array.from({ length: below(7) }, pick([number, ...KINDS]))]],
];

/** The type and every digit of a value. All NaNs of a type look alike. */
function shown(value) {
  if (Array.isArray(value)) return `[${value.map(shown).join(', ')}]`;
  const { type, bytes } = value;
  if (type === T.decimal) return `decimal ${new Decimal128(bytes)}`;
  if (type === T.double) return `double ${Object.is(bytes.readDoubleLE(), -0) ? '-0' : bytes.readDoubleLE()}`;
  if (type === T.long || type === T.date) return `${typeName(type)} ${bytes.readBigInt64LE()}`;
  return type === T.int32 ? `int32 ${bytes.readInt32LE()}` : typeName(type);
}

function ours(name, operands) {
  try {
    return shown(arithmetic[name](...operands));
  } catch (error) {
    if (error instanceof Misfit) return 'error';
    throw error;
  }
}

/** A date is stored as an Int64 and restored by the server, because the driver alters dates beyond JavaScript's range. */
function documentOf(operands, id) {
  const fields = operands.map((value, at) => {
    if (value.type === T.date) return [`${'ab'[at]}Date`, { ...value, type: T.long }];
    return ['ab'[at], Array.isArray(value) ? arrayValue(value) : value];
  });
  return documentValue([['_id', int(id)], ...fields]).bytes;
}
const RESTORE_DATES = {
  $set: { a: { $ifNull: ['$a', { $toDate: '$aDate' }] }, b: { $ifNull: ['$b', { $toDate: '$bDate' }] } },
};

/** The server's results for some documents. One error fails a whole query, so a failed query is halved. */
async function theirs(collection, expression, ids) {
  try {
    const pipeline = [
      { $match: { _id: { $in: ids } } },
      { $sort: { _id: 1 } },
      RESTORE_DATES,
      { $project: { result: expression } },
    ];
    const rows = await collection.aggregate(pipeline, { raw: true }).toArray();
    return rows.map((row) => shown(fieldOf(Buffer.from(row), 'result')));
  } catch (error) {
    if (!(error instanceof MongoServerError)) throw error;
    if (ids.length === 1) return ['error'];
    const halves = [ids.slice(0, ids.length >> 1), ids.slice(ids.length >> 1)];
    return [...(await theirs(collection, expression, halves[0])), ...(await theirs(collection, expression, halves[1]))];
  }
}

for (const [name, expression, generate, detail] of CASES) {
  const cases = Array.from({ length: scaled(400) }, generate);
  test(`${detail ? `${name} ${detail}` : name} gives what the server gives`, async () => {
    const documents = cases.map(documentOf);
    const { db } = await server.database({ cases: documents });
    const collection = server.client.db(db).collection('cases');
    const results = cases.map((operands) => ours(name, operands));
    const ids = [...cases.keys()];
    const batches = [
      ids.filter((id) => results[id] !== 'error'),
      ...ids.filter((id) => results[id] === 'error').map((id) => [id]),
    ];
    const differences = [];
    for (const batch of batches) {
      const expected = await theirs(collection, expression, batch);
      for (const [at, id] of batch.entries())
        if (results[id] !== expected[at])
          differences.push(`${shown(cases[id])} gives ${results[id]}, not ${expected[at]}`);
    }
    assert.equal(differences.length, 0, [`${differences.length} cases differ:`, ...differences.slice(0, 8)].join('\n'));
  });
}

test('sum refuses a value that is no number, which the server would skip', () => {
  assert.throws(() => arithmetic.sum([int(1), encoded('2')]), Misfit);
});
