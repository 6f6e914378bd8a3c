import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { schema } from '#src/index.js';
import { writeFeed } from '../../bench/gtfs-feed.js';
import { findPythonTool, findTool } from '../../scripts/find-program.js';
import { bsonLines } from '../helpers/documents.js';
import { fileWith, folderWith, ROOT } from '../helpers/files.js';
import { assertIsomorphic, dumped, quadsOf } from '../helpers/graphs.js';
import { LONG } from '../helpers/scale.js';
import { useServer } from '../helpers/server.js';

const server = useServer();

/** All of this can be said in RML, and in the part of it that Morph-KGC reads. */
const FLEET = {
  model: `
'@version': 3
Port:
  '@collection': ports
  '@iri': 'port/{code}'
  '@where': {listed: 'yes'}
  code: String
  name: {'@context': {'@id': schema:name, '@language': en}, type: String}
Boat:
  '@collection': boats
  _id: ObjectId
  name: {type: String, '@null': [''], '@iri': 'name/{.}', '@label': rdfs:label, '@class': skos:Concept}
  home: {refOne: Port}
  state: {type: Int32, '@values': {0: schema:InStock, 1: schema:SoldOut}}
  built: Date
  price: Decimal128
  length: Double
  afloat: Boolean
  flags: [String]
  owner: {'@context': {'@reverse': schema:owns}, type: IRI}
  licence: {type: IRI, '@value': 'https://licence.example/open'}
  call: {'@value': 'MV {sign}', type: String}
  sign: {type: String, select: false}
  hull: {'@class': schema:Product, fields: {colour: String}}
  gear: {type: [Object], '@iri': 'gear/{sku}', fields: {sku: String, watts: Int32}}`,
  ports: `
{"_id": 1, "code": "oban", "listed": "yes", "name": "Oban"}
{"_id": 2, "code": "secret", "listed": "no", "name": "Secret"}`,
  boats: `
{"_id": {"$oid": "65f1c0de0000000000000001"}, "name": "Tern", "home": "oban", "state": 0, "built": {"$date": "2001-02-03T04:05:06Z"}, "price": {"$numberDecimal": "9.50"}, "length": 7.5, "afloat": true, "flags": ["GB", "PT"], "owner": "https://people.example/1", "sign": "T1", "hull": {"colour": "red"}, "gear": [{"sku": "a b", "watts": 5}, {"sku": "c", "watts": 9}]}
{"_id": {"$oid": "65f1c0de0000000000000002"}, "name": "", "home": "secret", "state": 7, "flags": []}`,
};

/** Every text that starts with "secret" is one that `dump` withholds. */
const GUARDED = {
  model: `
'@version': 3
Note:
  '@collection': notes
  '@where': {draft: {$ne: true}}
  _id: Int32
  text: {type: String, '@null': [secret0]}
  tags: {type: [String], '@null': [secret1]}
  born: {'@context': {'@type': xsd:gYear}, type: Date}
  vault: {refOne: Vault}
  parts: {type: [Object], '@iri': 'part/{name}', '@where': {open: true}, fields: {name: String}}
  cover: {'@where': {open: true}, fields: {name: String}}
Memo: {'@extends': Note, '@where': {kind: memo}, text: {type: String, select: false}}
Vault: {'@collection': vaults, '@where': {name: {$regex: '^open'}}, _id: String, name: String}`,
  notes: `
{"_id": 1, "text": "shown", "tags": ["secret1"], "vault": "secret2", "parts": [{"name": "secret3"}], "cover": {"name": "secret4"}}
{"_id": 2, "text": "secret5", "draft": true}
{"_id": 3, "text": "secret6", "draft": [true]}
{"_id": 4, "text": "secret7", "kind": "memo", "cover": {"name": "front", "open": true}}
{"_id": 5, "text": "secret0"}`,
  vaults: '{"_id": "secret2", "name": "secret8"}',
};

const SHOP = {
  model: readFileSync(join(ROOT, 'samples', 'shop.yaml'), 'utf8'),
  ...Object.fromEntries(
    ['customers', 'orders', 'products'].map((name) => [
      name,
      readFileSync(join(ROOT, 'samples', 'shop', `${name}.json`), 'utf8'),
    ]),
  ),
};

async function exported(model) {
  const warnings = [];
  const mapping = join(folderWith(), 'mapping.ttl');
  await schema({ model, as: 'rml', out: mapping, onWarning: ({ message }) => warnings.push(message) });
  const leftOut = warnings.flatMap((message) => /The export leaves out (.*)\.$/.exec(message)?.[1].split(', ') ?? []);
  return { mapping, leftOut: leftOut.sort() };
}

/** Stores a sample, and exports its model and its collections. `without` cuts the fields that the export must leave out. */
async function prepared({ model, ...collections }, without = /^$/g) {
  const entries = Object.entries(collections);
  const database = await server.database(Object.fromEntries(entries.map(([name, lines]) => [name, bsonLines(lines)])));
  const from = folderWith();
  for (const [name] of entries) {
    const words = ['--quiet', '--uri', server.uri, '-d', database.db, '-c', name, '--jsonArray'];
    execFileSync(findTool('mongoexport'), [...words, '-o', join(from, `${name}.json`)]);
  }
  const expected = await graphOf({ ...database, model: fileWith('model.yaml', model.replace(without, '')) });
  return { database, from, expected, ...(await exported(fileWith('model.yaml', model))) };
}

async function graphOf(options) {
  return quadsOf((await dumped(options)).text);
}

function graphByMorph(mapping, from) {
  const out = join(folderWith(), 'graph.nq');
  const settings = `[CONFIGURATION]\noutput_file=${out}\noutput_format=N-QUADS\n[files]\nmappings=${mapping}\n`;
  const python = findPythonTool('morph-kgc', '2.10.0', 'python');
  execFileSync(python, ['-m', 'morph_kgc', fileWith('morph.ini', settings)], { cwd: from, stdio: 'pipe' });
  return quadsOf(readFileSync(out, 'utf8'));
}

const SHOP_LEFT_OUT = /^ {2}(?:name: .*@language.*|lines:[^]*)$/gm;

async function gtfs() {
  const [from, model] = [join(folderWith(), 'feed'), join(ROOT, 'bench', 'gtfs.yaml')];
  writeFeed(from, 0.01);
  return { from, expected: await graphOf({ from, model }), ...(await exported(model)) };
}

test('an export gives the graph of its model, from the files and from the database', async () => {
  for (const [sample, without, names] of [
    [FLEET, undefined, []],
    [SHOP, SHOP_LEFT_OUT, ['Order.lines', 'Product.name']],
  ]) {
    const { database, from, expected, mapping, leftOut } = await prepared(sample, without);
    assert.deepEqual(leftOut, names);
    for (const source of [{ from }, database])
      await assertIsomorphic(await graphOf({ ...source, model: mapping }), expected);
  }
});

test('a rule that RML cannot restrict as the model does is left out whole', async () => {
  const { from, expected, mapping, leftOut } = await prepared(GUARDED);
  assert.doesNotMatch(JSON.stringify(expected), /secret/);
  const fields = ['born', 'parts', 'tags', 'vault'];
  const ofClass = (name) => fields.map((field) => `${name}.${field}`);
  assert.deepEqual(leftOut, [...ofClass('Memo'), ...ofClass('Note'), 'Vault', 'Vault.name']);
  const { text } = await dumped({ from, model: mapping });
  assert.doesNotMatch(text, /secret/);
  assert.deepEqual([...new Set(text.match(/"\w+"/g))].sort(), ['"front"', '"shown"']);
});

test('the model of an imported mapping can be exported again', async () => {
  const { from, expected, mapping } = await prepared(FLEET);
  const again = await exported(mapping);
  assert.deepEqual(again.leftOut, []);
  await assertIsomorphic(await graphOf({ from, model: again.mapping }), expected);
});

test('--lossless cannot be exported', async () => {
  const model = join(ROOT, 'samples', 'shop.yaml');
  await assert.rejects(schema({ model, as: 'rml', lossless: true }), /cannot say what --lossless keeps/);
});

test('Morph-KGC gives the graph of the model from its export', LONG, async () => {
  for (const { mapping, from, expected } of [await prepared(FLEET), await prepared(SHOP, SHOP_LEFT_OUT), await gtfs()])
    await assertIsomorphic(graphByMorph(mapping, from), expected);
});
