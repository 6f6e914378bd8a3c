import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { zipSync } from 'fflate';
import { unpacked } from '#src/io/packed/unpack.js';
import { readStreamChunks } from '#src/io/input.js';
import { fileWith, folderWith } from '../helpers/files.js';
import { folderContents, seeded } from '../helpers/graphs.js';
import { mjldInProcess } from '../helpers/in-process.js';
import { parsedText } from '../helpers/suites.js';
import { thinned } from '../helpers/scale.js';

const tool =
  (program, ...flags) =>
  (input) =>
    execFileSync(program, ['-c', ...flags], { input, maxBuffer: Infinity });
const PACKERS = { gz: gzipSync, bz2: tool('bzip2', '-1'), xz: tool('xz', '-0'), zst: tool('zstd') };

const line = (n) => `<http://a.example/${n}> <http://a.example/p> "${n}" .\n`;
const lines = (from, count) => Array.from({ length: count }, (_, n) => line(from + n)).join('');
const zipOf = (files, options) =>
  Buffer.from(
    zipSync(Object.fromEntries(Object.entries(files).map(([name, data]) => [name, Buffer.from(data)])), options),
  );
const piped = (name, bytes) => ({ name, stream: [bytes] });

function* pieces(bytes, size) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

for (const [extension, pack] of Object.entries(PACKERS)) {
  test(`.${extension}: many blocks and several streams come out whole, however the input is cut`, async () => {
    const random = seeded(1);
    const noise = Buffer.from(Array.from({ length: 700_000 }, () => random() * 256));
    const unpack = (bytes, size) => buffer(unpacked(readStreamChunks(pieces(bytes, size)), 'f'));
    for (const [parts, sizes] of [
      [
        [lines(0, 9000), '', noise, Buffer.alloc(3 << 20, 32)],
        [4099, 1 << 20],
      ],
      [
        ['', lines(0, 3), lines(3, 3)],
        [1, 7],
      ],
    ]) {
      const packed = Buffer.concat(parts.map((part) => pack(part)));
      const expected = Buffer.concat(parts.map((part) => Buffer.from(part)));
      // Side by side, since an application may run two loads at once.
      for (const bytes of await Promise.all(sizes.map((size) => unpack(packed, size))))
        assert.ok(bytes.equals(expected));
    }
  });
}

for (const extension of [...Object.keys(PACKERS), 'zip']) {
  test(`.${extension}: a cut or a changed byte at any offset is an error that names the file, or harmless`, async () => {
    const texts = [lines(0, 4), lines(4, 4)];
    const parts =
      extension === 'zip'
        ? [zipOf({ 'a.nt': texts[0], 'b.nt': texts[1] })]
        : texts.map((text) => PACKERS[extension](text));
    const bytes = Buffer.concat(parts);
    const name = `data.nt.${extension}`;
    // Bad lines are skipped, so that the parser does not do the work of the checksum.
    const read = (input) => parsedText(piped(name, input), { onBadLine: () => undefined });
    const isNamed = (error) => error.code === 'data' && error.message.startsWith(name);
    const whole = await read(bytes);
    assert.equal(whole, texts.join(''));
    for (const at of thinned([...bytes.keys()], 3)) {
      // A cut between two streams leaves a sound file.
      if (at !== parts[0].length) await assert.rejects(read(bytes.subarray(0, at)), isNamed, `cut at ${at}`);
      for (const byte of [0, bytes[at] ^ (1 << (at % 8))]) {
        const outcome = await read(Buffer.from(bytes).fill(byte, at, at + 1)).catch((error) => error);
        assert.ok(outcome === whole || isNamed(outcome), `${byte} at ${at}: ${outcome}`);
      }
    }
  });
}

test('a folder and a zip give their RDF files in order of name, and name the others', async () => {
  const files = {
    'z.NT.BZ2': PACKERS.bz2(line(6)),
    'b/inner.Zip': zipOf({ 'y.ttl.xz': PACKERS.xz(line(4)), 'x.nq.zst': PACKERS.zst(line(3)) }),
    'b.owl': line(2),
    'a.ttl': line(1),
    'c.json': JSON.stringify({ '@id': 'http://a.example/5', 'http://a.example/p': '5' }),
    'README.md': 'Hello',
    'catalog.xml': '<catalog/>',
    '__MACOSX/._a.ttl': '\0\x05',
  };
  const folder = folderWith(files);
  const zip = zipOf(files);
  const bySystem = join(folderWith(), 'a.zip');
  execFileSync('zip', ['-qr', '-fz', '-Z', 'bzip2', bySystem, '.'], { cwd: folder });
  for (const input of [folder, fileWith('all', zip), piped('stdin', zip), piped('stdin', gzipSync(zip)), bySystem]) {
    const warnings = [];
    assert.equal(await parsedText(input, { warn: (_, message) => warnings.push(message) }), lines(1, 6));
    assert.match(warnings.join('\n'), /^in .*not RDF: README.md, __MACOSX\/._a.ttl, catalog.xml.$/);
  }
  symlinkSync(folder, join(folder, 'loop'));
  assert.equal(await parsedText(folder), lines(1, 6));
});

test('each file of a zip has its own blank nodes, and its name is no path', async () => {
  const text = '_:b <http://a.example/p> "x" .\n';
  const zip = zipOf({ '../../up.nt': text, '/root.nt': text, 'C:\\drive.ttl': text });
  assert.equal(new Set((await parsedText(piped('a.zip', zip))).trim().split('\n')).size, 3);
});

test('what cannot be read is refused with a remedy', async () => {
  const nested = (layers, wrap) => (layers === 0 ? line(1) : wrap(nested(layers - 1, wrap), layers));
  for (const wrap of [(data) => gzipSync(data), (data, layer) => zipOf({ [layer === 1 ? 'a.nt' : 'a.zip']: data })]) {
    assert.equal(await parsedText(piped('f', nested(4, wrap))), line(1));
    await assert.rejects(parsedText(piped('f', nested(5, wrap))), /more than 4 layers of packing/);
  }
  const cwd = folderWith({ 'a.nt': line(1) });
  execFileSync('zip', ['-qP', 'secret', 'locked.zip', 'a.nt'], { cwd });
  for (const [input, message] of [
    [join(cwd, 'locked.zip'), /locked.zip\/a.nt: it is encrypted/],
    [piped('f', execFileSync('tar', ['-cz', 'a.nt'], { cwd })), /tar -xf/],
    [piped('f', tool('xz', '-0', '-C', 'sha256')(line(1))), /SHA-256.*xz -dc/],
    [piped('f', tool('zstd', '--long=28')(line(1))), /--long=31/],
    [folderWith({ 'a.txt': '' }), /holds no RDF file/],
    [piped('f', zipOf({})), /holds no RDF file/],
    ['https://a.example/x/all.nt.bz2?v=1', /curl -fL -o all.nt.bz2 'https:\/\/a.example\/x\/all.nt.bz2\?v=1'$/],
  ])
    await assert.rejects(parsedText(input), message);
});

test('unpacking bzip2 leaves no handler on the process', async () => {
  await parsedText(piped('f', PACKERS.bz2(line(1))));
  for (const event of ['uncaughtException', 'unhandledRejection'])
    assert.ok(process.listeners(event).every((listener) => !/ExitStatus|throw reason/.test(String(listener))));
});

test('every command reads packed files, and a mirror of a damaged one deletes nothing', async () => {
  const text = `${lines(0, 40)}<http://a.example/0> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://a.example/T> .\n`;
  const packed = Object.entries({ ...PACKERS, zip: (data) => zipOf({ 'a.nt': data }) }).map(([extension, pack]) => [
    `a.nt.${extension}`,
    pack(text),
  ]);
  const cwd = folderWith({
    ...Object.fromEntries(
      packed.flatMap(([name, bytes]) => [
        [name, bytes],
        [`cut-${name}`, bytes.subarray(0, -3)],
      ]),
    ),
    'folder/a.nt': text,
    'boats.json.zst': PACKERS.zst('{"_id": 1, "name": "Ada"}'),
  });
  const run = (words, exit = 0) => mjldInProcess(words.split(' '), { cwd, exit });
  await run('load a.nt.bz2 --to out');
  const stored = folderContents(join(cwd, 'out'));
  for (const [name] of packed) {
    const { stderr } = await run(`load cut-${name} --to out --mode mirror --on-error skip`, 1);
    assert.match(stderr, new RegExp(`cut-${name}: the \\w+ data is damaged or cut short`));
  }
  assert.deepEqual(folderContents(join(cwd, 'out')), stored);
  await run('verify a.nt.xz --from out');
  await run('diff a.nt.zip folder');
  await run('init a.nt.zst -o model.yaml');
  assert.match(readFileSync(join(cwd, 'model.yaml'), 'utf8'), /a\.example/);
  assert.match((await run('dump --from boats.json.zst -m none')).stdout, /\/boats\/.*"Ada"/);
});

test('zeros after a bzip2 or a zip file are padding, unless other bytes follow them', async () => {
  const text = lines(0, 4);
  const zip = zipOf({ 'a.nt': text });
  const commented = Buffer.concat([zip.subarray(0, -2), Buffer.from('\x02\0hi')]);
  for (const packed of [PACKERS.bz2(text), zip, commented])
    for (const zeros of [1, 10_240 - packed.length, 200_000]) {
      const padded = Buffer.concat([packed, Buffer.alloc(zeros)]);
      assert.equal(await parsedText(piped('f', padded)), text);
      await assert.rejects(parsedText(piped('f', Buffer.concat([padded, Buffer.from('x')]))), /damaged/);
    }
});

test('a zip that starts with the mark of a split archive is read, and an lzma file is named', async () => {
  const cwd = folderWith({ 'a.nt': line(1) });
  execFileSync('zip', ['-q', '-s', '1m', 'a.zip', 'a.nt'], { cwd });
  const zip = readFileSync(join(cwd, 'a.zip'));
  assert.equal(zip.toString('latin1', 0, 4), 'PK\x07\x08');
  assert.equal(await parsedText(piped('f', zip)), line(1));
  await assert.rejects(parsedText(piped('f', tool('xz', '--format=lzma')(line(1)))), /lzma file.*xz -dc/);
});
