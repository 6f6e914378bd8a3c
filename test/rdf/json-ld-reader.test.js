// The reader of JSON-LD: its fast path against the processor, large graphs in any layout, and remote contexts.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { objectText } from '#src/graph/print.js';
import { createConverter, load } from '#src/index.js';
import { Collector } from '#src/rdf/blocks/collector.js';
import { Context } from '#src/rdf/jsonld/context.js';
import { RdfReader } from '#src/rdf/parse/read.js';
import { Scratch } from '#src/spill/scratch.js';
import { DATA, fileWith, folderWith, NEEDS_DATA, ROOT } from '../helpers/files.js';
import { parsedText } from '../helpers/suites.js';
import { scaled } from '../helpers/scale.js';

const E = 'http://e.example/';

/** All that a reader gives: quads in order, counts, warnings and errors. */
async function outcome(input, options) {
  const result = { quads: [], errors: [], warnings: [] };
  const reader = new RdfReader({
    baseIri: 'http://base.example/a/b',
    isBaseChosen: false,
    format: 'jsonld',
    keepGraphs: true,
    blockBytes: 1 << 16,
    jobs: 1,
    warn: (code) => result.warnings.push(code),
    onBadLine: ({ message }) => result.errors.push(message),
    ...options,
  });
  for await (const block of reader.read([input])) {
    for (let at = 0; at < block.tripleCount; at++)
      result.quads.push(
        `${block.display(block.subject(at))} ${block.text(block.predicate(at))} ${objectText(block, at)}`,
      );
  }
  return { ...result, counts: reader.tally.toJSON(), context: reader.firstContext };
}

function piped(text, size = 50_001) {
  const bytes = Buffer.from(text);
  const stream = Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) =>
    bytes.subarray(at * size, (at + 1) * size),
  );
  return { name: 'in.jsonld', stream };
}

/** Returns whether the fast path did without the processor. */
async function assertPathsAgree(expand, input, options) {
  const calls = expand.mock.callCount();
  const fast = await outcome(input, options);
  const wasFast = expand.mock.callCount() === calls;
  assert.deepEqual(fast, await outcome(input, { ...options, isPlainJsonLd: true }), String(input.stream ?? input));
  return wasFast;
}

test('the fast path agrees with the processor on the W3C suite', NEEDS_DATA, async (t) => {
  const expand = t.mock.method(Context.prototype, 'expand');
  const folder = join(DATA, 'w3c-json-ld', 'toRdf');
  const options = { baseIri: 'https://w3c.example/t/in.jsonld', contextMap: { 'https://w3c.example/t/': folder } };
  let fast = 0;
  for (const file of readdirSync(folder).filter((name) => name.endsWith('-in.jsonld')))
    if (await assertPathsAgree(expand, join(folder, file), options)) fast++;
  assert.ok(fast > 150, `only ${fast} took the fast path`);
});

test('the fast path agrees with the processor on made-up documents', async (t) => {
  const expand = t.mock.method(Context.prototype, 'expand');
  const terms = {
    e: E,
    id: '@id',
    type: '@type',
    name: 'e:name',
    nothing: null,
    see: { '@id': 'e:see', '@type': '@id' },
    word: { '@id': 'e:word', '@type': '@vocab' },
    size: { '@id': 'e:size', '@type': 'http://www.w3.org/2001/XMLSchema#double' },
    steps: { '@id': 'e:steps', '@container': '@list' },
    label: { '@id': 'e:label', '@container': ['@language', '@set'] },
    bare: { '@id': 'e:bare', '@language': null },
    part: { '@id': 'e:part', '@context': { name: 'e:partName', '@base': 'parts/' } },
    Cat: { '@id': 'e:Cat', '@context': { name: { '@id': 'e:catName', '@type': '@id' }, '@base': `${E}cats/` } },
  };
  const context = fc
    .subarray([{ '@vocab': `${E}v#` }, { '@language': 'EN-gb' }, { '@base': `${E}b/c?d` }])
    .map((more) => Object.assign({ ...terms }, ...more));
  const text = fc.constantFrom(
    'a',
    'a/b',
    '../c',
    '#d',
    '',
    'e:x',
    'e://x',
    '_:b',
    'urn:x',
    'urn:x y',
    'Cat',
    `${E}é`,
    'x"\\:',
  );
  const scalar = fc.oneof({ arbitrary: text, weight: 6 }, fc.constantFrom(1, -0.5, 1e21, true, null, 'BIG'));
  const keys = fc.constantFrom(...Object.keys(terms).slice(3, -1), 'other', 'e:name', `${E}p`, '@graph', 'TWICE');
  const { node } = fc.letrec((tie) => ({
    node: fc
      .tuple(
        fc.record(
          { id: text, type: fc.oneof(fc.constant('Cat'), fc.array(text, { maxLength: 2 })) },
          { requiredKeys: [] },
        ),
        fc.dictionary(keys, fc.oneof(tie('value'), fc.array(tie('value'), { maxLength: 2 })), { maxKeys: 3 }),
      )
      .map(([head, rest]) => ({ ...rest, ...head })),
    value: fc.oneof(
      { maxDepth: 3 },
      { arbitrary: scalar, weight: 4 },
      fc.record({ '@value': scalar, type: text }, { requiredKeys: ['@value'] }),
      fc.record({ '@value': text, '@language': fc.constantFrom('DE', '') }),
      fc.record({ '@list': fc.array(tie('value'), { maxLength: 2 }) }),
      fc.dictionary(fc.constantFrom('en', 'FR', '@none'), text),
      { arbitrary: tie('node'), weight: 2 },
    ),
  }));
  let fast = 0;
  const property = fc.asyncProperty(context, node, async (own, json) => {
    const line = JSON.stringify({ ...json, '@context': own })
      .replaceAll('"BIG"', '9007199254740993')
      .replaceAll('"TWICE":', '"name":"lost","name":');
    if (await assertPathsAgree(expand, piped(line))) fast++;
  });
  await fc.assert(property, { seed: 11, numRuns: scaled(200), endOnFailure: true });
  assert.ok(fast > scaled(200) / 3, `only ${fast} took the fast path`);
});

const NODES = Array.from({ length: 6000 }, (_, at) => ({ '@id': `${E}${at}`, p: `é "]}: \\${at}`, q: { p: at } }));
const ENTRIES = { '@context': { '@vocab': E }, '@graph': NODES, '@id': `${E}g`, title: 'All' };
const inOrder = (...keys) => JSON.stringify(Object.fromEntries(keys.map((key) => [key, ENTRIES[key]])), null, 1);

test('a large @graph is read in any order of keys, from a pipe, through a spill file', async () => {
  const expected = await outcome(piped(inOrder('@context', '@id', 'title', '@graph')));
  assert.equal(expected.quads.length, 18_001);
  assert.ok(expected.quads.slice(1).every((quad) => quad.includes(` ${E}g `)));
  const scratch = new Scratch({ memory: 1 });
  assert.deepEqual(await outcome(piped(inOrder('@graph', 'title', '@id', '@context'), 777), { scratch }), expected);
  assert.deepEqual([scratch.spilled > 0, scratch.held], [true, 0]);
  assert.deepEqual(await outcome(piped(`[${inOrder('title', '@graph', '@context', '@id')}]`), { jobs: 3 }), expected);
  const twice = await outcome(piped(`${inOrder('@graph', '@context')}\n`.repeat(2)));
  assert.equal(new Set(twice.quads).size, 30_000);
});

test('a fault in a large @graph is named by its line, and costs only its node', async () => {
  const text = inOrder('@graph', '@context');
  const { quads, errors } = await outcome(piped(text.replace(`"${E}5000"`, '5000')));
  assert.equal(quads.length, 17_997);
  assert.match(errors.join(), /^in.jsonld, line 35003: not valid JSON-LD/);
  await assert.rejects(outcome(piped(text.replace('"@vocab"', 'vocab'))), /line 42005: not valid JSON/);
  for (const end of [-1, -45, -5000]) await assert.rejects(outcome(piped(text.slice(0, end))), /the end|cut short/);
});

test('a bad term in a large @graph rejects only its subject, or is mended', async () => {
  const input = fileWith('a.jsonld', inOrder('@graph', '@context').replace(`"${E}5000"`, `"${E}50 00"`));
  const documents = async (options) => (await load({ input, to: folderWith(), dryRun: true, ...options })).documents;
  assert.deepEqual([await documents({ onError: 'skip' }), await documents({ lenient: true })], [5999, 6000]);
});

test('an IRI with a space reaches the collector as it was written', async (t) => {
  const quad = t.mock.method(Collector.prototype, 'quad', () => undefined);
  const values = [
    { '@id': 'urn:a b' },
    { '@value': 'note: a b', '@type': `${E}a b` },
    { '@value': 'x', '@language': 'en_US' },
  ];
  await outcome(piped(JSON.stringify({ '@id': `${E}s`, [`${E}p`]: values })));
  assert.deepEqual(
    quad.mock.calls.map(({ arguments: [, , { value, datatype, language }] }) => [value, language ?? datatype?.value]),
    [
      ['urn:a b', undefined],
      ['note: a b', `${E}a b`],
      ['x', 'en_us'],
    ],
  );
});

test('missing contexts are named at once, and a folder serves those under a prefix', async () => {
  const folder = folderWith();
  mkdirSync(join(folder, 'in'));
  writeFileSync(join(folder, 'in', 'a b.json'), `{"@context": {"p": "${E}p"}}`);
  writeFileSync(join(folder, 'in', 'more.json'), '{"@context": {"@import": "third"}}');
  writeFileSync(join(folder, 'out.json'), '{"@context": {}}');
  symlinkSync(join(folder, 'out.json'), join(folder, 'in', 'link.json'));
  const read = (...lines) =>
    parsedText(fileWith('a.ndjson', lines.map((line) => JSON.stringify(line)).join('\n')), {
      contextMap: { [`${E}c/`]: join(folder, 'in') },
    });
  await assert.rejects(
    read({ '@context': [`${E}1`, `${E}c/more.json`], 'a:p': { '@context': `${E}2` } }, { '@context': `${E}4` }),
    ({ message }) =>
      ['1', '2', 'c/third', '4'].every((name) => message.includes(E + name)) && !message.includes('more'),
  );
  assert.equal(await read({ '@context': `${E}c/a%20b.json`, '@id': 'a:s', p: 'x' }), `<a:s> <${E}p> "x" .\n`);
  for (const path of ['../out.json', '%2e%2e%2fout.json', 'link.json'])
    await assert.rejects(read({ '@context': `${E}c/${path}` }), /leads outside/);
});

test('a converter fetches a context once, and tries again after a failure', async (t) => {
  const converter = await createConverter({ model: join(ROOT, 'samples', 'shop.yaml'), allowRemoteContexts: true });
  const document = { _id: 1, name: 'Ines Varga', email: 'ines@example.com' };
  const node = await converter.toJsonLd(document);
  let requests = 0;
  const web = createServer((_, response) =>
    response.writeHead(++requests === 1 ? 503 : 200).end(JSON.stringify({ '@context': node['@context'] })),
  ).listen(0, '127.0.0.1');
  t.after(() => web.close());
  await once(web, 'listening');
  const remote = { ...node, '@context': `http://127.0.0.1:${web.address().port}/context` };
  await assert.rejects(converter.fromJsonLd(remote), /503/);
  for (let call = 0; call < 3; call++) assert.deepEqual(await converter.fromJsonLd(remote), document);
  const bare = await createConverter({ collection: 'people', allowRemoteContexts: true });
  for (let call = 0; call < 3; call++) await bare.fromJsonLd({ ...remote, '@id': `${E}a` });
  assert.equal(requests, 3);
});
