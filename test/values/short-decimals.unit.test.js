// The fast path for decimals, against the plain code that it stands in for.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { putShortDecimal, readShortDecimal } from '#src/values/short-decimals.js';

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
