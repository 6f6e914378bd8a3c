import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { BSON } from 'mongodb';
import { ByteWriter } from '#src/base/bytes.js';
import { Documents } from '#src/bson/documents.js';
import { fieldOf } from '#src/bson/read.js';

test('documents copied as a range are those copied one by one, and are cut at the same places', () => {
  const lengths = fc.array(fc.nat(200), { minLength: 2, maxLength: 40, size: 'max' });
  const property = fc.property(lengths, fc.integer({ min: 1, max: 900 }), (lengths, size) => {
    const reply = BSON.serialize({ batch: lengths.map((length, _id) => ({ _id, text: 'x'.repeat(length) })) });
    const documents = Documents.inArray(fieldOf(Buffer.from(reply), 'batch').bytes).slice(1);
    const [ranged, single] = [new ByteWriter(8), new ByteWriter(8)];
    for (let index = 0; index < documents.length; ranged.length = single.length = 0) {
      const next = documents.appendTo(ranged, index, size);
      while (index < documents.length && single.length < size) single.copy(documents.at(index++));
      assert.equal(next, index);
      assert.deepEqual(ranged.written(), single.written());
    }
  });
  fc.assert(property, { seed: 14, numRuns: 500 });
});
