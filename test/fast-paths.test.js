// Each fast path against the plain code that it stands in for. The line parser's test is in input.test.js.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { Writable } from 'node:stream';
import { test } from 'node:test';
import fc from 'fast-check';
import { BSON } from 'mongodb';
import { ByteWriter, Encoded, skipPlainText, viewOf } from '../dist/base/bytes.js';
import { Scratch, Shelf } from '../dist/spill/scratch.js';
import { Documents } from '../dist/bson/documents.js';
import { fieldOf } from '../dist/bson/read.js';
import { dump } from '../dist/index.js';
import { takeBatch } from '../dist/mongo/cursor.js';
import { putQuoted } from '../dist/rdf/write/writer.js';
import { putShortDecimal, readShortDecimal } from '../dist/values/short-decimals.js';
import { mixedDocuments } from './helpers/faults.js';
import { fileWith } from './helpers/files.js';
import { useServer } from './helpers/server.js';
import { parsedText } from './helpers/suites.js';

const server = useServer();

test('a short decimal is spelled as String spells it', () => {
  const decimals = fc
    .tuple(fc.maxSafeInteger(), fc.nat(16), fc.nat(12))
    .map(([digits, length, places]) => (digits % 10 ** length) / 10 ** places);
  const out = Buffer.alloc(24);
  let taken = 0;
  const property = fc.property(
    fc.oneof(decimals, fc.double(), fc.constantFrom(-0, 1e-6, 1e-7, 1e7, 9999999.99999999, 0.1 + 0.2)),
    (value) => {
      const length = putShortDecimal(out, value);
      if (length < 0) return;
      taken++;
      assert.equal(out.toString('latin1', 0, length), String(value));
    },
  );
  fc.assert(property, { seed: 8, numRuns: 30_000 });
  assert.ok(taken > 2000);
});

test('a short decimal is read as Number reads it', () => {
  let taken = 0;
  const property = fc.property(
    fc.oneof(fc.stringMatching(/^-?\d{0,9}\.?\d{0,9}$/), fc.stringMatching(/^[\d.e+ -]{0,6}$/)),
    (text) => {
      const value = readShortDecimal(Buffer.from(`9${text}9`), 1, 1 + text.length);
      if (Number.isNaN(value)) return;
      taken++;
      assert.match(text, /^-?\d*\.?\d+$/);
      assert.equal(value, Number(text));
    },
  );
  fc.assert(property, { seed: 9, numRuns: 30_000 });
  assert.ok(taken > 2000);
});

test("a batch taken whole from the reply holds what the driver's cursor gives", async (t) => {
  const { db } = await server.database({ t: mixedDocuments(1000) });
  const read = async (usesReply) => {
    const cursor = server.client
      .db(db)
      .runCursorCommand({ find: 't', sort: { _id: 1 } }, { raw: true })
      .setBatchSize(333);
    const plain = t.mock.method(cursor, 'readBufferedDocuments');
    const batches = [];
    while (await cursor.hasNext()) batches.push([...takeBatch(cursor, usesReply)].map((bytes) => Buffer.from(bytes)));
    assert.equal(plain.mock.callCount(), usesReply ? 0 : batches.length);
    return batches;
  };
  const batches = await read(true);
  assert.deepEqual(batches, await read(false));
  assert.deepEqual(batches.flat(), (await server.contents({ db })).t);
});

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
  await fc.assert(property, { seed: 10, numRuns: 400 });
});

test('Turtle gives the same triples on any number of threads', async () => {
  const lines = Array.from({ length: 60_000 }, (_, n) =>
    n % 9000 === 0 ? `@prefix p: <http://p.example/${n}/> .` : `p:s${n} p:p [ p:q ${n} ] .`,
  );
  const read = (jobs) => parsedText({ name: 'a.ttl', stream: [lines.join('\n')] }, { blockBytes: 8192, jobs });
  const text = await read(3);
  assert.ok(text === (await read(1)));
  assert.equal(new Set(text.match(/_:\w+/g)).size, 60_000 - 7);
  assert.ok(text.includes('<http://p.example/54000/s59999>'));
});

test('a scan by words never passes a byte that needs an escape', () => {
  const property = fc.property(fc.uint8Array({ minLength: 12, maxLength: 12 }), (bytes) => {
    const first = bytes.findIndex((byte) => byte < 32 || [34, 92, 127].includes(byte));
    assert.equal(skipPlainText(viewOf(bytes), 0, 12), first < 0 ? 12 : first & ~3);
  });
  fc.assert(property, { seed: 11, numRuns: 30_000 });
});

test('a string, short or long, is quoted as JSON.stringify quotes it', () => {
  const unit = fc.oneof(
    { arbitrary: fc.constantFrom('a', ' ', 'é', '語', '😀'), weight: 30 },
    fc.constantFrom('"', '\\', '\n', '\0', '\x1f', '\x7f'),
  );
  const property = fc.property(fc.string({ unit, maxLength: 150, size: 'max' }), (text) => {
    const source = Buffer.from(`"${text}"`);
    const out = new ByteWriter(4);
    out.text('before');
    putQuoted(out, source, 1, source.length - 1);
    const plain = JSON.stringify(text).replaceAll('\\u001f', '\\u001F').replaceAll('\x7f', '\\u007F');
    assert.equal(out.written().toString(), `before${plain}`);
  });
  fc.assert(property, { seed: 12, numRuns: 3000 });
});

test('bytes copied through a view are those that a plain copy gives', () => {
  const source = fc.uint8Array({ maxLength: 600, size: 'max' });
  const property = fc.property(source, fc.nat(9), fc.nat(9), (bytes, offset, skipped) => {
    const part = bytes.subarray(offset);
    const start = Math.min(skipped, part.length);
    const out = new ByteWriter(1);
    out.byte(7);
    out.copyView(viewOf(part), start, part.length);
    assert.deepEqual([...out.written()], [7, ...part.subarray(start)]);
  });
  fc.assert(property, { seed: 15, numRuns: 1000 });
});

test('a piece writes the text that it last took on', () => {
  const piece = new Encoded('');
  const property = fc.property(fc.string({ unit: 'binary', maxLength: 30 }), fc.nat(9), (text, start) => {
    const [from, out] = [new ByteWriter(1), new ByteWriter(1)];
    from.text(' '.repeat(start) + text);
    piece.become(from, start);
    out.encoded(piece);
    out.encoded(piece);
    assert.equal(out.written().toString(), text + text);
  });
  fc.assert(property, { seed: 13, numRuns: 3000 });
});

test('documents copied as a range are those copied one by one, and are cut at the same places', () => {
  const lengths = fc.array(fc.nat(200), { minLength: 2, maxLength: 40, size: 'max' });
  const property = fc.property(lengths, fc.integer({ min: 1, max: 900 }), (lengths, size) => {
    const reply = BSON.serialize({ batch: lengths.map((length, _id) => ({ _id, text: 'x'.repeat(length) })) });
    const documents = Documents.inArray(fieldOf(Buffer.from(reply), 'batch').bytes).slice(1);
    const [ranged, single] = [new ByteWriter(8), new ByteWriter(8)];
    for (let index = 0; index < documents.length; ranged.length = single.length = 0) {
      const next = documents.appendTo(ranged, index, size);
      while (index < documents.length && single.length < size) single.copy(documents.at(index++));
      assert.equal(next, index);
      assert.deepEqual(ranged.written(), single.written());
    }
  });
  fc.assert(property, { seed: 14, numRuns: 500 });
});

test('a dump that reuses its memory writes what a stream that keeps every chunk is given', async () => {
  const documents = Array.from({ length: 6000 }, (_, _id) => ({
    _id,
    text: `${_id} `.repeat(_id % 997 ? 150 : 60_000),
  }));
  const { uri, db } = await server.database({ t: documents });
  const file = fileWith('reused.nq', '');
  const kept = [];
  const stream = new Writable({ write: (chunk, _, done) => done(void kept.push(chunk)) });
  for (const out of [file, stream]) await dump({ uri, db, model: 'none', jobs: 2, out });
  assert.ok(kept.length > 30);
  assert.ok(Buffer.concat(kept).equals(readFileSync(file)));
});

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
