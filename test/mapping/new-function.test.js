// The example of docs/architecture.md: one function is registered, nothing else is touched, and every command has the key.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { schema, sync } from '#src/index.js';
import { stringValue } from '#src/bson/write.js';
import { KEY_FUNCTIONS } from '#src/values/functions/fn.js';
import { spell } from '#src/values/literals.js';
import { assertIsomorphic, dumped, loadedTurtle, quadsOf, turtle } from '../helpers/graphs.js';
import { useServer } from '../helpers/server.js';
import { fragment, serving } from '../helpers/serving.js';
import { useStore } from '../helpers/store.js';

KEY_FUNCTIONS.set('@upper', {
  name: 'upper',
  apply: ([text]) => stringValue(spell(text).text.toUpperCase()),
  invert: (result) => stringValue(spell(result).text.toLowerCase()),
});

const server = useServer();
const store = useStore();
const S = 'http://example.org/schema/';
const model = {
  '@strict': true,
  Port: {
    code: { type: 'String', '@upper': true, enum: ['oba', 'mul'] },
    tags: { type: 'String', '@separator': ',', '@upper': true, '@iri': 'tag/{.}' },
  },
};
const PORTS = [
  { _id: 'mull', code: 'mul' },
  { _id: 'oban', code: 'oba', tags: 'deep,tidal' },
];
const GRAPH = `<port/mull> a s:Port ; s:code "MUL" .
  <port/oban> a s:Port ; s:code "OBA" ; s:tags <tag/DEEP>, <tag/TIDAL> .`;
const ports = async () => ({ ...(await server.database({ Port: PORTS })), model, jobs: 1 });

test('dump applies it', async () => {
  await assertIsomorphic(quadsOf((await dumped(await ports())).text), turtle(GRAPH));
});

test('load undoes it, and checks the rules on the stored value', async () => {
  const target = { ...(await server.database()), model, jobs: 1 };
  await loadedTurtle(GRAPH, target);
  assert.deepEqual(await server.documents(target, 'Port'), PORTS);
  await assert.rejects(loadedTurtle('<port/x> s:code "XYZ" .', target), /"xyz" is not in the enum/);
});

test('schema knows that the published text is not the stored one', async () => {
  const warnings = [];
  const context = await schema({ model, as: 'context', onWarning: ({ message }) => warnings.push(message) });
  assert.equal(JSON.parse(context)['@context'].code, null);
  assert.ok(warnings.some((message) => message.includes('the @upper of Port.code')));
  const shapes = await schema({ model, as: 'shacl' });
  assert.ok(shapes.includes(`<${S}code>`) && !shapes.includes('"oba"'));
});

test('sync sends its results', async () => {
  const options = { ...(await ports()), base: 'http://upper.example', endpoint: store.endpoint };
  await sync(options);
  assert.ok((await store.triples(options.base)).some(({ key }) => key.includes('"OBA"')));
  await store.assertEqualsDump(options);
});

test('fragments find its results, and not the stored values', async () => {
  await serving(await ports(), async (site) => {
    const subjects = async (...pattern) =>
      (await fragment(site, [undefined, ...pattern])).map(({ subject }) => subject.value);
    assert.deepEqual(await subjects(`${S}code`, '"OBA"'), ['http://example.org/api/port/oban']);
    assert.deepEqual(await subjects(undefined, 'http://example.org/api/tag/DEEP'), [
      'http://example.org/api/port/oban',
    ]);
    assert.deepEqual(await subjects(`${S}code`, '"oba"'), []);
  });
});
