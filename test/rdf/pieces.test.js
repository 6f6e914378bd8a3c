import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { parsedText } from '../helpers/suites.js';
import { scaled } from '../helpers/scale.js';

const outcome = (name, bytes, blockBytes) =>
  parsedText({ name, stream: [bytes] }, { blockBytes }).then(
    // Unlabelled nodes are numbered by piece, so labels are compared by where they first occur.
    (text) => text.replace(/_:\w+/g, (label) => `_:${[...new Set(text.match(/_:\w+/g))].indexOf(label)}`),
    (error) => error.message,
  );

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
    'p:g { p:a p:b """{ }\n""" # }\n }',
    `p:a p:b "${'é'.repeat(150)}" .`,
  );
  const fault = fc.constantFrom('', '', '', 'p:a p:b .', 'q:a p:b 1 .', 'p:a p:b "open .', 'p:a p:b "\0" .');
  const property = fc.asyncProperty(
    fc.array(statement, { minLength: 10, maxLength: 60 }),
    fault,
    fc.nat(60),
    fc.integer({ min: 100, max: 800 }),
    async (lines, bad, at, blockBytes) => {
      const bytes = Buffer.from(`@prefix p: <http://p.example/> .\n${lines.toSpliced(at, 0, bad).join('\n')}\n`).map(
        (byte) => byte || 0xff,
      );
      assert.equal(await outcome('a.trig', bytes, blockBytes), await outcome('a.trig', bytes, 1 << 20));
    },
  );
  await fc.assert(property, { seed: 10, numRuns: scaled(120) });
});

test('RDF/XML read in pieces gives what one parser gives, errors and their lines too', async () => {
  const node = (inside, name = 'a') => `<r:Description r:about="${name}">${inside}</r:Description>`;
  const plain = fc.constantFrom(
    node('<p:b>one &e; é</p:b>'),
    node('<p:b r:parseType="Resource"><p:c r:nodeID="x"/></p:b>\r'),
    node('<r:li>1</r:li><r:li xml:lang="fi">2</r:li>', 'http://p.example/c'),
    '<p:T><p:b r:parseType="Collection"><p:T/></p:b></p:T>',
  );
  const misleading = fc.constantFrom(
    node(`<p:b>\n${node('', 'inner')}\n</p:b>`),
    node(`<p:b><![CDATA[\n${node('')}\n]]></p:b>`),
    `<!--\n${node('<p:b>hidden</p:b>')}\n-->`,
    '<r:Description r:ID="once"/>',
  );
  const fault = fc.constantFrom('', '', '', '', node('<p:b>'), node('<q:b/>'), 'text', '</r:RDF>', node('&unknown;'));
  const start = `<?xml version="1.0"?>\n<!DOCTYPE r [<!ENTITY e "an > entity">]>
<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#"\n xmlns:p="http://p.example/" xml:lang="en" xml:base="in/">`;
  const property = fc.asyncProperty(
    fc.array(fc.oneof({ arbitrary: plain, weight: 30 }, misleading), { minLength: 30, maxLength: 90, size: 'max' }),
    fault,
    fc.nat(90),
    fc.constantFrom('</r:RDF>', '</r:RDF>\n', '</r:RDF>\n', ''),
    fc.integer({ min: 1600, max: 2400 }),
    async (lines, bad, at, end, blockBytes) => {
      const bytes = Buffer.from([start, ...lines.toSpliced(at, 0, bad), end].join('\n'));
      // A text with an rdf:ID is always left to one parser.
      const whole = Buffer.from(bytes.toString().replace('?>', '?><!-- ID= -->'));
      assert.equal(await outcome('a.rdf', bytes, blockBytes), await outcome('a.rdf', whole, 1 << 20));
    },
  );
  await fc.assert(property, { seed: 11, numRuns: scaled(120) });
});
