import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { fileWith, folderWith } from '../helpers/files.js';
import { assertIsomorphic, dumped, loaded, quadsOf } from '../helpers/graphs.js';
import { mjldInProcess } from '../helpers/in-process.js';

const GOOD = '<urn:x:good> <urn:x:p> "fine" .\n';
const REST = '<urn:x:a> <urn:x:part> _:b .\n_:b <urn:x:p> "inner" .\n';

/** Each with what it is mended to. */
const FAULTS = [
  ['<urn:x:a> <urn:x:p> <urn:x:my file> .', '<urn:x:a> <urn:x:p> <urn:x:my%20file> .'],
  ['<urn:x:a> <urn:x:p> <urn:x:a\\u003Eb\\c> .', '<urn:x:a> <urn:x:p> <urn:x:a%3Eb%5Cc> .'],
  ['<urn:x:a> <urn:x:p> "x"@en_US .', '<urn:x:a> <urn:x:p> "x"@en-US .'],
  ['_:b <urn:x:q> "x"^^<urn:x:{t}> .', '_:b <urn:x:q> "x"^^<urn:x:%7Bt%7D> .'],
  ['<urn:x:a> <urn:x:p|q> _:c . \n_:c <urn:x:p> "c" .', '<urn:x:a> <urn:x:p%7Cq> _:c . \n_:c <urn:x:p> "c" .'],
];

const assertHolds = async (to, text) => assertIsomorphic(quadsOf((await dumped({ from: to })).text), quadsOf(text));

for (const format of ['ntriples', 'turtle']) {
  test(`in ${format}, a bad term rejects its subject, and a lenient load of the rejects completes the graph`, async () => {
    for (const [bad, mended] of FAULTS) {
      const [to, rejects] = [folderWith({}), join(folderWith({}), 'rejects.nq')];
      const text = `${GOOD}${bad}\n${REST}`;
      await assert.rejects(loaded(text, { to, format }), /^DataError: input, line 2: .* load --lenient/);
      const { rejected, quads } = await loaded(text, { to, format, onError: 'skip', rejects });
      assert.deepEqual([rejected, quads], [1, text.split('\n').length - 1]);
      await assertHolds(to, GOOD);
      const { counts } = await loaded(readFileSync(rejects), { to, format: 'nquads', lenient: true });
      assert.equal(counts.mended.total, 1);
      await assertHolds(to, `${GOOD}${mended}\n${REST}`);
    }
  });
}

test('bad terms are marked and mended on threads too', async () => {
  const lines = Array.from({ length: 3000 }, (_, n) => `<urn:x:s${n}> <urn:x:p> <urn:x:${n % 100 ? '' : ' '}o> .\n`);
  const options = { format: 'turtle', dryRun: true, memory: 0.05, jobs: 2, to: folderWith({}) };
  assert.equal((await loaded(lines.join(''), { ...options, onError: 'skip' })).rejected, 30);
  assert.equal((await loaded(lines.join(''), { ...options, lenient: true })).counts.mended.total, 30);
});

test('what has no one reading is not mended', async () => {
  const text = `${GOOD}<urn:x:a> <urn:x:p> < urn:x:b> .\n<urn:x:b> <urn:x:p> "x"@1 .\n`;
  const summary = await loaded(text, { to: folderWith({}), format: 'turtle', lenient: true, onError: 'skip' });
  assert.deepEqual([summary.rejected, summary.documents, summary.counts.mended], [2, 1, undefined]);
});

test('a mirror deletes neither a subject with a bad term, nor one that was mended before', async () => {
  const to = folderWith({});
  const spaced = '<urn:x:b c> <urn:x:p> 1 .\n';
  await loaded(`${GOOD}${REST}${spaced}<urn:x:gone> <urn:x:p> 1 .`, { to, format: 'turtle', lenient: true });
  const next = `${GOOD}${FAULTS[0][0]}\n${spaced}`;
  const { deleted, rejected } = await loaded(next, { to, format: 'turtle', mode: 'mirror', onError: 'skip' });
  assert.deepEqual([deleted, rejected], [1, 2]);
});

test('diff, init and verify take a bad term as an error', async () => {
  const [to, file] = [folderWith({}), fileWith('bad.ttl', GOOD + FAULTS[0][0])];
  await loaded(GOOD, { to });
  for (const words of [
    ['diff', file, file],
    ['init', file, '-o', '-'],
    ['verify', file, '--from', to, '--on-error', 'skip'],
  ])
    assert.match((await mjldInProcess(words, { cwd: folderWith({}), exit: 1 })).stderr, /bad\.ttl, line 2/);
});
