import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { dump } from '#src/index.js';
import { fileWith, folderWith } from '../helpers/files.js';

const sourceOf = (documents) => ({
  from: fileWith('a.json', documents.map((document) => JSON.stringify(document)).join('\n')),
  model: 'none',
  base: 'http://a.example',
  jobs: 1,
});

test('a name that ends in .zst gives zstd, in the syntax that the name asks for', async () => {
  const large = [{ _id: 1, text: 'Curaçao '.repeat(700_000) }, { _id: 2 }];
  for (const [documents, name] of [
    [large, 'x.ttl'],
    [[], 'x.nq'],
  ]) {
    const out = join(folderWith(), name);
    await dump({ ...sourceOf(documents), out });
    await dump({ ...sourceOf(documents), out: `${out}.zst` });
    assert.equal(readFileSync(`${out}.zst`).toString('hex', 0, 4), '28b52ffd');
    assert.ok(execFileSync('zstd', ['-dc', `${out}.zst`], { maxBuffer: Infinity }).equals(readFileSync(out)));
  }
});

test('a name that promises another packing is refused with the pipe, and nothing is written', async () => {
  const folder = folderWith();
  for (const [name, message] of [
    ['x.ttl.bz2', /\| bzip2 > .*x\.ttl\.bz2/],
    ['x y.XZ', /\| xz > '.*x y\.XZ'/],
    ['x.zip', /\| zip .*x\.zip'? -/],
    ['x.tar.gz', /into the archive afterwards/],
  ])
    await assert.rejects(dump({ ...sourceOf([{ _id: 1 }]), out: join(folder, name) }), { code: 'usage', message });
  assert.deepEqual(readdirSync(folder), []);
});
