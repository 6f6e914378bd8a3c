// dump and load run under caps on the heap and on buffers, with more data than both caps together would hold.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { createReadStream, createWriteStream, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { before, test } from 'node:test';
import { BSON } from 'mongodb';
import { BIN, start } from '../helpers/cli.js';
import { folderWith } from '../helpers/files.js';
import { useServer } from '../helpers/server.js';

const [HEAP_CAP, BUFFER_CAP] = [40, 64];
/** About 130 MB. */
const COUNT = 64_000;

const server = useServer();
const cwd = folderWith();
const idOf = (n) => String(n).padStart(6, '0');
const documentOf = (n) => ({ _id: idOf(n), a: idOf(n).repeat(170), b: idOf(COUNT - n).repeat(170) });

function lineOf(n, field) {
  const subject = `<http://example.org/api/t/${idOf(n)}>`;
  return field
    ? `${subject} <http://example.org/schema/${field}> "${documentOf(n)[field]}" .\n`
    : `${subject} <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://example.org/schema/t> .\n`;
}

/** What `make` gives for each document, a thousand documents at a time. */
function* chunksOf(make) {
  for (let first = 0; first < COUNT; first += 1000)
    yield Buffer.concat(Array.from({ length: 1000 }, (_, offset) => Buffer.from(make(first + offset))));
}

async function hashOf(chunks) {
  const hash = createHash('sha1');
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest('hex');
}

const FIELDS = [undefined, 'a', 'b'];
const FILES = {
  'ordered.nq': () => chunksOf((n) => FIELDS.map((field) => lineOf(n, field)).join('')),
  // No subject is whole until the last third.
  *'scattered.nq'() {
    for (const field of FIELDS) yield* chunksOf((n) => lineOf(n, field));
  },
  't.bson': () => chunksOf((n) => BSON.serialize(documentOf(COUNT - 1 - n))),
};

before(async () => {
  for (const [name, chunks] of Object.entries(FILES)) await pipeline(chunks(), createWriteStream(join(cwd, name)));
});

function capped(line, memory = 4) {
  const caps = [
    `--max-old-space-size=${HEAP_CAP}`,
    '--expose-gc',
    `--import=${new URL('../helpers/cap-buffers.js', import.meta.url)}`,
  ];
  // One job, since a thread's buffers are counted apart.
  const words = [...line.split(' '), '-m', 'none', '--jobs', '1', '--memory', String(memory)];
  return start(process.execPath, [...caps, BIN, ...words], { cwd, uri: server.uri, env: { BUFFER_CAP } }).done;
}

async function assertFits(line) {
  const { code, stderr } = await capped(line);
  assert.equal(code, 0, `mjld ${line}\n${stderr}`);
}

async function assertDumps(source) {
  await assertFits(`dump ${source} -o out.nq`);
  assert.equal(await hashOf(createReadStream(join(cwd, 'out.nq'))), await hashOf(FILES['ordered.nq']()));
}

test('load streams into a server, and dump streams out of it', async () => {
  const { db } = await server.database();
  await assertFits(`load ordered.nq --db ${db}`);
  await assertDumps(`--db ${db}`);
});

test('load groups scattered subjects on disk', async () => {
  await assertFits('load scattered.nq --to loaded');
  const bytes = readFileSync(join(cwd, 'loaded', 't.bson'));
  const ids = new Set();
  for (let at = 0; at < bytes.length;) {
    const document = BSON.deserialize(bytes.subarray(at, (at += bytes.readInt32LE(at))));
    assert.deepEqual(document, documentOf(Number(document._id)));
    ids.add(document._id);
  }
  assert.equal(ids.size, COUNT);
});

test('dump sorts a file on disk', () => assertDumps('--from t.bson'));

test('a run that is told not to spill is stopped by the caps, so they are low enough', async () => {
  for (const line of ['load ordered.nq --to unspilled', 'dump --from t.bson -o unspilled.nq'])
    assert.match((await capped(line, 1000)).stderr, /of live buffers|heap out of memory/);
});
