// The compiled plan against jsonld.toRDF, on random contexts and documents.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import jsonld from 'jsonld';
import { fileWith, folderWith } from '../helpers/files.js';
import { assertIsomorphic, dumped, loaded, quadsOf } from '../helpers/graphs.js';
import { scaled } from '../helpers/scale.js';

const KEYS = ['a', 'b', 'c', 'd'];
const optional = (entries) => fc.record(entries, { requiredKeys: [], noNullPrototype: true });
const iri = fc.constantFrom('ex:p', 'ex:q', 'http://other.example/r');
const scoped = optional({
  '@vocab': fc.constant('http://scoped.example/'),
  '@base': fc.constant('http://scoped.example/base/'),
  a: iri,
  '@language': fc.constant('fr'),
});
const container = fc.constantFrom('@set', '@list', '@index', '@id', '@language');

const definition = fc.oneof(
  iri,
  fc.constant('@nest'),
  iri.map((id) => ({ '@id': id, '@type': '@json' })),
  fc.record({ '@reverse': iri, '@type': fc.constant('@id') }, { noNullPrototype: true }),
  ...[
    { '@type': fc.constantFrom('@id', '@vocab', 'ex:datatype') },
    { '@language': fc.constantFrom('en', null) },
    {},
  ].map((coercion) =>
    fc
      .tuple(iri, optional({ '@container': container, '@context': scoped, ...coercion }))
      .map(([id, rest]) => ({ '@id': id, ...rest })),
  ),
);
const context = fc
  .tuple(
    optional({
      '@vocab': fc.constant('http://vocab.example/'),
      '@language': fc.constant('de'),
      ...Object.fromEntries(KEYS.map((key) => [key, definition])),
    }),
    scoped,
  )
  // jsonld loses the scoped context of a term that a scoped context defines again.
  .filter(([terms]) => terms.a?.['@context'] === undefined && terms.a !== '@nest')
  .map(([terms, ofType]) => ({
    '@version': 1.1,
    '@base': 'http://base.example/x/',
    ex: 'http://ex.example/',
    id: '@id',
    is: '@type',
    T: { '@id': 'ex:T', '@context': ofType },
    ...terms,
  }));

const word = fc.constantFrom('x', 'ex:y', 'T', '../up', 'http://z.example/');
// Whole doubles, nulls in lists and tiny numbers are left out: there the direct mapping differs from jsonld on purpose.
const scalar = fc.oneof(word, fc.integer({ min: -5, max: 5 }), fc.constantFrom(true, 1.5));
const { node } = fc.letrec((tie) => ({
  item: fc.oneof(
    { maxDepth: 2 },
    scalar,
    tie('node'),
    fc.constantFrom(
      { '@value': 'v', '@language': 'nl' },
      { '@value': 'v', '@type': 'ex:t' },
      { '@list': ['x', 1] },
      { en: 'x', fr: ['y'] },
    ),
  ),
  value: fc.oneof(tie('item'), fc.array(tie('item'), { maxLength: 3 })),
  node: optional({
    id: word,
    is: fc.oneof(word, fc.uniqueArray(word, { maxLength: 2 })),
    ...Object.fromEntries(KEYS.map((key) => [key, tie('value')])),
  }),
}));

test('dump agrees with jsonld.toRDF, and so does what load makes of its output', async () => {
  const runs = scaled(120, 'RUNS');
  let compiled = 0;
  const property = fc.asyncProperty(context, node, async (terms, fields) => {
    const document = { ...fields, id: 'top' };
    const expected = await jsonld
      .toRDF({ '@context': structuredClone(terms), ...document }, { format: 'application/n-quads' })
      .then(quadsOf)
      .catch(() => undefined);
    fc.pre(expected !== undefined);
    const dumping = dumped({ from: fileWith('t.json', JSON.stringify(document)), context: terms });
    // Where jsonld drops a bad IRI or language tag in silence, mjld reports it.
    const result = await dumping.catch((error) =>
      assert.match(error.message, /not a valid|not valid JSON-LD|not a language tag|holds only/),
    );
    fc.pre(result !== undefined);
    await assertIsomorphic(quadsOf(result.text), expected);
    if (result.fallbacks === 0) compiled++;

    // These terms take other forms too, or hold only one value, so only without them must the graph come back as it was.
    if (/@list|@reverse|@json/.test(JSON.stringify(terms))) return;
    const options = { context: terms, collections: ['t'], unmapped: 'keep' };
    const to = folderWith();
    const { documents } = await loaded(result.text, { ...options, to });
    await assertIsomorphic(documents === 0 ? [] : quadsOf((await dumped({ ...options, from: to })).text), expected);
  });
  await fc.assert(property, { seed: 4, numRuns: runs });
  assert.ok(compiled > runs * 0.7, `only ${compiled} ran on the compiled plan`);
});
