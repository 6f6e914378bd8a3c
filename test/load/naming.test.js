import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { BSON } from 'mongodb';
import { fileWith, folderWith } from '../helpers/files.js';
import { folderContents, loaded, loadedTurtle } from '../helpers/graphs.js';
import { mjldInProcess } from '../helpers/in-process.js';

const CLAIMS = `@prefix wdt: <http://w.example/prop/direct/> . @prefix p: <http://w.example/prop/> .
  <urn:x:a> a p:Item ; wdt:P31 1 ; p:P31 2 ; wdt:P214 3 ; <http://u.example/other> 4 .`;

/** People, places and films, each with the classes above it. */
const KINDS = ['Person, ex:Physical', 'Person, ex:Physical', 'Place, ex:Physical', 'Film'];
const ENCYCLOPEDIA = `@prefix ex: <http://e.example/> .
  ${Array.from({ length: 40 }, (_, n) => `ex:s${n} a ex:Entity100001740, ex:${KINDS[n % 4]} ; ex:n ${n} .`).join('\n')}`;

const firstIn = (folder, name) =>
  BSON.deserialize(readFileSync(join(folder, `${name}.bson`)), { allowObjectSmallerThanBufferSize: true });
const sizes = ({ collections }) =>
  Object.fromEntries(Object.entries(collections).map(([name, own]) => [name, own.documents]));
const run = (words, exit) => mjldInProcess(words, { cwd: folderWith({}), exit });
const modelOf = async (text, ...flags) => (await run(['init', fileWith('in.ttl', text), '-o', '-', ...flags])).stdout;

test('--collect gives the collections, and the first class that fits wins', async () => {
  const load = (collect) => loaded(ENCYCLOPEDIA, { to: folderWith({}), collect });
  assert.deepEqual(sizes(await load()), { Entity100001740: 40 });
  assert.deepEqual(sizes(await load(['ex:Place', 'http://e.example/Physical'])), {
    Place: 10,
    Physical: 20,
    resources: 10,
  });
  assert.match((await load(['ex:Plase'])).warnings[0].message, /no subject has that class.*Place/);
  await assert.rejects(load(['exx:Place']), /prefix that the input does not declare/);
  await assert.rejects(
    loaded('', { to: folderWith({}), collect: ['ex:A'], model: { A: { n: 'Number' } } }),
    /infers none/,
  );
});

test('init prefers specific classes, and load follows its model', async () => {
  const load = async (...flags) =>
    sizes(
      await loaded(ENCYCLOPEDIA, {
        to: folderWith({}),
        model: fileWith('m.yaml', await modelOf(ENCYCLOPEDIA, ...flags)),
      }),
    );
  assert.deepEqual(await load(), { Person: 20, Place: 10, Film: 10 });
  assert.deepEqual(await load('--collect', 'ex:Place', '--collect', 'ex:Physical'), { Place: 10, Physical: 20 });
});

test("fields take the input's prefixes with the flag, and in init where they clash", async () => {
  const keys = async (options) => {
    const to = folderWith({});
    await loaded(CLAIMS, { to, ...options });
    return Object.keys(firstIn(to, 'Item'))
      .filter((key) => /^[a-z]/i.test(key))
      .sort();
  };
  assert.deepEqual(await keys(), ['P214', 'P31', 'P31_2', 'other']);
  assert.deepEqual(await keys({ fieldNames: 'prefixed' }), ['other', 'p_P31', 'wdt_P214', 'wdt_P31']);
  assert.deepEqual(await keys({ model: fileWith('m.yaml', await modelOf(CLAIMS)) }), [
    'P214',
    'other',
    'p_P31',
    'wdt_P31',
  ]);
});

test('the prefixes of a JSON-LD context name classes and fields', async () => {
  const context = { w: 'http://w.example/', ro: { '@id': 'http://w.example/RO_', '@prefix': true }, n: 'w:name' };
  const [to, node] = [folderWith({}), { '@context': context, '@id': 'w:a', '@type': 'w:A', n: 'x', 'ro:1': 1 }];
  await loaded(JSON.stringify(node), { to, collect: ['w:A'], fieldNames: 'prefixed' });
  assert.deepEqual(Object.keys(firstIn(to, 'A')), ['_id', '@type', 'ro_1', 'w_name']);
});

test('the namespaces of RDF/XML name classes and fields', async () => {
  const [to, text] = [folderWith({}), '<w:A xmlns:w="http://w.example/"><w:name>x</w:name></w:A>'];
  await loaded(text, { to, format: 'rdfxml', collect: ['w:A'], fieldNames: 'prefixed' });
  assert.equal(firstIn(to, 'A').w_name, 'x');
});

test("init's model loads terms that are newer than the built-in vocabularies", async () => {
  const text = '<urn:x:a> a <https://schema.org/DENonprofitType> ; <http://www.w3.org/2001/XMLSchema#pattern> "x" .';
  const model = fileWith('m.yaml', await modelOf(text));
  assert.deepEqual(sizes(await loaded(text, { to: folderWith({}), model })), { DENonprofitType: 1 });
});

test('a language has one key, in its usual case', async () => {
  const to = folderWith({});
  await loadedTurtle('ex:a ex:name "a"@en-gb, "a"@EN-GB, "b"@en-GB, "c"@ZH-hant-x-ab .', { to });
  const { name } = firstIn(to, 'resources');
  assert.deepEqual(
    [Object.keys(name), name['en-GB'].sort()],
    [
      ['en-GB', 'zh-Hant-x-ab'],
      ['a', 'b'],
    ],
  );
});

test('a stored key in another case stays', async () => {
  const model = { A: { name: { '@context': { '@id': 'schema:name', '@container': '@language' }, type: 'String' } } };
  for (const mode of ['merge', 'mirror']) {
    const to = folderWith({ 'A.bson': BSON.serialize({ _id: 'a', name: { 'en-gb': 'old' } }) });
    const load = (text) =>
      loadedTurtle(`<http://example.org/api/a/a> schema:name "${text}"@en-GB .`, { to, model, mode });
    assert.equal((await load('old')).unchanged, 1);
    await load('new');
    assert.deepEqual(firstIn(to, 'A').name, { 'en-gb': 'new' });
  }
});

test('too many distinct predicates are refused', async () => {
  const lines = Array.from({ length: 100_001 }, (_, n) => `<urn:x:s${n >> 6}> <urn:x:p${n}> "" .\n`);
  await assert.rejects(loaded(lines.join(''), { to: folderWith({}), jobs: 1 }), /over 100,000 fields/);
});

test("diff resolves relative IRIs against the model's base", async () => {
  const files = [1, 2].map((n) => fileWith('in.ttl', `<a> <urn:x:p> ${n} .`));
  const model = fileWith('m.yaml', "'@base': https://ours.example\nA: {n: Number}");
  assert.match((await run(['diff', ...files, '-m', model])).stdout, /<https:\/\/ours\.example\/a>/);
});

test('a new document takes the case of a language key that the database has', async () => {
  const model = { A: { _id: 'String', name: { type: 'String', '@context': { '@container': '@language' } } } };
  const to = folderWith({ 'A.bson': BSON.serialize({ _id: 'z', name: { 'en-gb': 'old' } }) });
  await loadedTurtle('<a/a> s:name "new"@en-GB, "neu"@de-at .', { to, model });
  const stored = folderContents(to).A.map((bytes) => BSON.deserialize(bytes));
  assert.deepEqual(stored.find(({ _id }) => _id === 'a').name, { 'en-gb': 'new', 'de-AT': 'neu' });
});
