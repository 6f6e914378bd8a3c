import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { Scratch, Shelf } from '#src/spill/scratch.js';

test('a shelf that gathers its writes gives back what was spilled, whenever it is read', () => {
  const length = fc.oneof(fc.nat(100), fc.nat(400_000), fc.constantFrom(131_072, 262_144, 262_145));
  const property = fc.property(fc.array(fc.tuple(length, fc.nat()), { maxLength: 20 }), (steps) => {
    const shelf = new Shelf(new Scratch());
    const items = [];
    const check = ({ stored, bytes }) => assert.ok(shelf.get(stored).equals(bytes));
    for (const [size, choice] of steps) {
      const bytes = Buffer.alloc(size, `item ${items.length}.`);
      items.push({ stored: shelf.spill(bytes), bytes });
      check(items[choice % items.length]);
    }
    items.forEach(check);
    shelf.close();
  });
  fc.assert(property, { seed: 16, numRuns: 100 });
});
