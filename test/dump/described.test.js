// dump --describe and dump --distinct.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gunzipSync } from 'node:zlib';
import { dump } from '#src/index.js';
import { Repeats } from '#src/spill/repeats.js';
import { Scratch } from '#src/spill/scratch.js';
import { hashText } from '#src/base/hash.js';
import { mjld } from '../helpers/cli.js';
import { fileWith, folderWith } from '../helpers/files.js';
import { dumped, quadsOf } from '../helpers/graphs.js';

const model = fileWith(
  'books.yaml',
  `
'@version': 2
'@base': https://books.example
'@context': {dct:title: Books, dct:license: {'@id': 'https://books.example/licence'}}
Book:
  '@collection': books
  '@context': schema:Book
  _id: Int32
  title: String
  author: {'@iri': 'author/{code}', '@class': schema:Person, fields: {code: String, name: String}}
`,
);

const BAD_RECORD = '{"_id": {"$oid": "bad"}}\n';

function books(count, after = '') {
  const book = (_id) => ({ _id, title: `${_id} `.repeat(40), author: { code: `a${_id % 7}`, name: `N${_id % 7}` } });
  const text = Array.from({ length: count }, (_, n) => `${JSON.stringify(book(n))}\n`).join('');
  return { model, from: fileWith('books.json', text + after) };
}

function filesFor(name) {
  const folder = folderWith();
  return { folder, out: join(folder, name), describe: join(folder, 'about.nt') };
}

const linesOf = (text) => text.split(/(?<=\n)/);

/** Checks a description and a summary against the file, and returns a function that looks up the description's values. */
function checkDescription({ out, describe }, summary) {
  const quads = quadsOf(readFileSync(describe, 'utf8'));
  const values = (name) =>
    quads.filter(({ predicate }) => predicate.value.split(/[#/]/).pop() === name).map(({ object }) => object.value);
  const bytes = readFileSync(out);
  const sha256 = createHash('sha256').update(bytes).digest('hex');
  const lines = linesOf((out.endsWith('.gz') ? gunzipSync(bytes) : bytes).toString());
  assert.deepEqual([summary.bytes, summary.sha256, summary.quads], [bytes.length, sha256, lines.length]);
  assert.deepEqual(['byteSize', 'checksumValue', 'class', 'entities', 'triples'].map(values), [
    [String(bytes.length)],
    [sha256],
    ['http://schema.org/Book'],
    [String(lines.filter((line) => line.endsWith('<http://schema.org/Book> .\n')).length)],
    summary.distinct ? [String(new Set(lines).size)] : [],
  ]);
  return values;
}

test('a description has the size, checksum and counts of its file, and the annotations of the model', async () => {
  for (const name of ['books.nq', 'books.nq.gz']) {
    for (const distinct of [false, true]) {
      const files = filesFor(name);
      const downloadUrl = `https://books.example/${name}`;
      const values = checkDescription(files, await dump({ ...books(50), ...files, distinct, downloadUrl }));
      assert.deepEqual(['title', 'license', 'downloadURL', 'compressFormat'].map(values), [
        ['Books'],
        ['https://books.example/licence', 'https://books.example/licence'],
        [downloadUrl],
        name.endsWith('.gz') ? ['http://www.iana.org/assignments/media-types/application/gzip'] : [],
      ]);
    }
  }
});

test('the name of a description chooses its syntax', async () => {
  for (const [name, start] of Object.entries({ 'a.ttl': /^@prefix/, 'a.jsonld': /^\{/, 'a.rdf': /^<\?xml/ })) {
    const describe = join(folderWith(), name);
    const { text } = await dumped({ ...books(2), describe });
    assert.match(readFileSync(describe, 'utf8'), start);
    assert.ok(readFileSync(describe, 'utf8').includes(createHash('sha256').update(text).digest('hex')));
  }
});

test('a resumed dump is described as a whole', async () => {
  const files = filesFor('books.nq.gz');
  const options = { ...books(20_000), ...files, resume: true, jobs: 1 };
  const stop = new AbortController();
  // Each batch waits until a checkpoint is due, and the run stops once one holds a position.
  const onProgress = () => {
    const path = `${files.out}.checkpoint`;
    if (JSON.parse(readFileSync(path, 'utf8')).state.position) stop.abort();
    else Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 150);
  };
  await assert.rejects(dump({ ...options, signal: stop.signal, onProgress }), { name: 'AbortError' });
  assert.ok(!existsSync(files.describe));
  const summary = await dump(options);
  assert.ok(summary.resumed > 0);
  checkDescription(files, summary);
});

test('a failed dump and a dry run leave the last file and its description as they were', async () => {
  const files = filesFor('books.nq');
  await dump({ ...books(3), ...files });
  const contents = () => readdirSync(files.folder).map((name) => [name, readFileSync(join(files.folder, name))]);
  const before = contents();
  for (const distinct of [false, true])
    await assert.rejects(dump({ ...books(9, BAD_RECORD), ...files, distinct }), /books\.json/);
  await assert.rejects(dump({ ...books(9), ...files, describe: join(files.folder, 'no', 'a.ttl') }), /a\.ttl/);
  await dump({ ...books(9), ...files, dryRun: true });
  assert.deepEqual(contents(), before);
});

test('--distinct keeps the first of each line, whatever the threads and the memory', async () => {
  const source = { ...books(20_000, BAD_RECORD), onError: 'skip' };
  const lines = linesOf((await dumped(source)).text);
  const expected = [...new Set(lines)];
  assert.ok(expected.length < lines.length);
  for (const options of [{ jobs: 1 }, { jobs: 3, memory: 0.1 }]) {
    const { text, quads, rejected } = await dumped({ ...source, ...options, distinct: true });
    assert.ok(text === expected.join(''));
    assert.deepEqual([quads, rejected], [expected.length, 1]);
  }
  assert.equal((await dumped({ ...books(1), limit: 0, distinct: true })).text, '');
});

test('repeats are found beyond the first million items', async () => {
  const [count, period] = [1_100_000, 1_060_000];
  const scratch = new Scratch({ memory: 4 });
  const repeats = new Repeats(scratch, count);
  const key = new Int32Array(4);
  for (let item = 0; item < count; item++) repeats.add(hashText(String(item % period), 0, key));
  await repeats.find();
  for (let item = 0; item < count; item++) assert.equal(repeats.isNextRepeated(), item >= period);
  scratch.close();
});

test('the summary says lines, unless each is a different quad', async () => {
  const words = ['dump', '--from', books(8).from, '-m', model];
  assert.match((await mjld(words)).stderr, /as 48 lines/);
  assert.match((await mjld([...words, '--distinct'])).stderr, /as 45 quads/);
});

test('options that cannot be combined are refused', async () => {
  const { out, describe } = filesFor('books.nt');
  writeFileSync(out, 'kept');
  for (const [options, message] of [
    [{ distinct: true, format: 'turtle' }, /Write nquads or ntriples/],
    [{ distinct: true, resume: true }, /cannot --resume/],
    [{ distinct: true, plan: 'plan.json', part: 0 }, /other parts/],
    [{ describe, plan: 'plan.json', part: 0 }, /a whole dump/],
    [{ describe: `${describe}.txt` }, /names no RDF syntax/],
    [{ describe: out }, /would overwrite/],
    [{ describe, downloadUrl: 'no url' }, /--download-url/],
    [{ downloadUrl: 'https://books.example/a' }, /Add --describe/],
  ])
    await assert.rejects(dump({ ...books(1), out, ...options }), message);
  assert.equal(readFileSync(out, 'utf8'), 'kept');
});
