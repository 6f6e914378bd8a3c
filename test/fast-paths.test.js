// Each fast path against the plain code that it stands in for. The line parser's test is in input.test.js.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { takeBatch } from '../dist/mongo/cursor.js';
import { putShortDecimal, readShortDecimal } from '../dist/values/short-decimals.js';
import { mixedDocuments } from './helpers/faults.js';
import { useServer } from './helpers/server.js';

const server = useServer();

test('a short decimal is spelled as String spells it', () => {
  const decimals = fc
    .tuple(fc.maxSafeInteger(), fc.nat(16), fc.nat(12))
    .map(([digits, length, places]) => (digits % 10 ** length) / 10 ** places);
  const out = Buffer.alloc(24);
  let taken = 0;
  const property = fc.property(
    fc.oneof(decimals, fc.double(), fc.constantFrom(-0, 1e-6, 1e-7, 1e7, 9999999.99999999, 0.1 + 0.2)),
    (value) => {
      const length = putShortDecimal(out, value);
      if (length < 0) return;
      taken++;
      assert.equal(out.toString('latin1', 0, length), String(value));
    },
  );
  fc.assert(property, { seed: 8, numRuns: 30_000 });
  assert.ok(taken > 2000);
});

test('a short decimal is read as Number reads it', () => {
  let taken = 0;
  const property = fc.property(
    fc.oneof(fc.stringMatching(/^-?\d{0,9}\.?\d{0,9}$/), fc.stringMatching(/^[\d.e+ -]{0,6}$/)),
    (text) => {
      const value = readShortDecimal(Buffer.from(`9${text}9`), 1, 1 + text.length);
      if (Number.isNaN(value)) return;
      taken++;
      assert.match(text, /^-?\d*\.?\d+$/);
      assert.equal(value, Number(text));
    },
  );
  fc.assert(property, { seed: 9, numRuns: 30_000 });
  assert.ok(taken > 2000);
});

test("a batch taken whole from the reply holds what the driver's cursor gives", async (t) => {
  const { db } = await server.database({ t: mixedDocuments(1000) });
  const read = async (usesReply) => {
    const cursor = server.client
      .db(db)
      .runCursorCommand({ find: 't', sort: { _id: 1 } }, { raw: true })
      .setBatchSize(333);
    const plain = t.mock.method(cursor, 'readBufferedDocuments');
    const batches = [];
    while (await cursor.hasNext()) batches.push([...takeBatch(cursor, usesReply)].map((bytes) => Buffer.from(bytes)));
    assert.equal(plain.mock.callCount(), usesReply ? 0 : batches.length);
    return batches;
  };
  const batches = await read(true);
  assert.deepEqual(batches, await read(false));
  assert.deepEqual(batches.flat(), (await server.contents({ db })).t);
});
