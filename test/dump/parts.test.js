// split, and the sample script that uses it.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { BSON } from 'mongodb';
import { load, split } from '#src/index.js';
import { findOnPath } from '../../scripts/find-program.js';
import { shell } from '../helpers/cli.js';
import { mixedDocuments } from '../helpers/faults.js';
import { fileWith, folderWith, ROOT } from '../helpers/files.js';
import { dumped } from '../helpers/graphs.js';
import { useServer } from '../helpers/server.js';

const server = useServer();

test('eight parts are near equal, concatenate to the whole, and load side by side', async () => {
  const source = await server.database({ a: mixedDocuments(3000), b: mixedDocuments(10), c: mixedDocuments(1000) });
  const plan = fileWith('plan.json', await split({ ...source, parts: 8 }));
  await server.insert(source, 'a', [{ _id: new BSON.MinKey() }, { _id: true }]);
  await server.insert(source, 'later', [{ _id: 1 }]);
  const parts = await Promise.all(Array.from({ length: 8 }, (_, part) => dumped({ ...source, plan, part })));
  const { text: whole } = await dumped(source);
  assert.ok(parts.map((part) => part.text).join('') === whole);
  for (const { documents } of parts) assert.ok(documents > 425 && documents < 575, `${documents} documents`);
  const target = await server.database();
  await Promise.all(parts.map((part) => load({ ...target, input: fileWith('part.nq', part.text) })));
  assert.ok((await dumped(target)).text === whole);
});

test(
  'the sample for GNU parallel dumps the whole database',
  { skip: !findOnPath('parallel') && 'needs GNU parallel' },
  async () => {
    const source = await server.database({ a: mixedDocuments(500) });
    const cwd = folderWith();
    await shell(`"${ROOT}/samples/parts/parallel.sh" ${source.db} none 8 'the parts'`, {
      ...source,
      cwd,
      env: { HOME: cwd },
    });
    assert.ok(readFileSync(join(cwd, 'the parts', 'all.nq'), 'utf8') === (await dumped(source)).text);
  },
);
