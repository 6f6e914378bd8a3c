import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { parsedText } from '../helpers/suites.js';
import { scaled } from '../helpers/scale.js';

test('Turtle read in pieces gives what one parser gives, errors and their lines too', async () => {
  const statement = fc.constantFrom(
    'p:a p:b "one" .',
    'p:a p:b [ p:c ( 1 [] ) ] .\r',
    '_:x p:b <relative> .',
    'p:a p:b """a long string .\nthat has lines like statements .\n""" .',
    'p:a p:b # a comment .\n p:c .',
    '@prefix p: <http://other.example/> .',
    'PREFIX p: <sub/>',
    '@base <deeper/> .',
    'p:g { p:a p:b 1 .\n p:a p:b 2 .\n }',
    `p:a p:b "${'é'.repeat(150)}" .`,
  );
  const fault = fc.constantFrom('', '', '', 'p:a p:b .', 'q:a p:b 1 .', 'p:a p:b "open .', 'p:a p:b "\0" .');
  const outcome = (bytes, blockBytes) =>
    parsedText({ name: 'a.trig', stream: [bytes] }, { blockBytes }).then(
      // Unlabelled nodes are numbered by piece, so labels are compared by where they first occur.
      (text) => text.replace(/_:\w+/g, (label) => `_:${[...new Set(text.match(/_:\w+/g))].indexOf(label)}`),
      (error) => error.message,
    );
  const property = fc.asyncProperty(
    fc.array(statement, { minLength: 10, maxLength: 60 }),
    fault,
    fc.nat(60),
    fc.integer({ min: 100, max: 800 }),
    async (lines, bad, at, blockBytes) => {
      const bytes = Buffer.from(`@prefix p: <http://p.example/> .\n${lines.toSpliced(at, 0, bad).join('\n')}\n`).map(
        (byte) => byte || 0xff,
      );
      assert.equal(await outcome(bytes, blockBytes), await outcome(bytes, 1 << 20));
    },
  );
  await fc.assert(property, { seed: 10, numRuns: scaled(120) });
});
