import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { Writable } from 'node:stream';
import { test } from 'node:test';
import { dump } from '#src/index.js';
import { fileWith } from '../helpers/files.js';
import { useServer } from '../helpers/server.js';

const server = useServer();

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
