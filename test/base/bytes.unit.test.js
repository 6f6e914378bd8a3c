// The fast paths for bytes, each against the plain code that it stands in for.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { ByteWriter, Encoded, skipPlainText, viewOf } from '#src/base/bytes.js';
import { putQuoted } from '#src/rdf/write/writer.js';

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
