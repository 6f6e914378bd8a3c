// The cases of RML-Core, each from its own mapping.
import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { init, MjldError, UsageError } from '#src/index.js';
import { DATA, fileWith, NEEDS_DATA } from '../helpers/files.js';
import { assertIsomorphic, dumped, quadsOf } from '../helpers/graphs.js';

const SUITE = join(DATA, 'rml-core');
const base = 'http://example.com/';

/** The positive cases that a model cannot say, with what the refusal must name. */
const REFUSED = {
  RMLTC0025c: /TriplesMap1: its subject is made from several values/,
  RMLTC0027b: /TriplesMap1: its term type UnsafeIRI/,
};

describe('RML-Core', NEEDS_DATA, () => {
  const metadata = existsSync(SUITE) ? readFileSync(join(SUITE, 'metadata.csv'), 'utf8') : '';
  const cases = [...metadata.matchAll(/^(RMLTC\w+)-JSON,.*,(true|false)\r?$/gm)];

  test('the suite is whole', () => assert.equal(cases.length, 76));

  for (const [, id, isNegative] of cases)
    test(id, async () => {
      const from = join(SUITE, `${id}-JSON`);
      const mapping = join(from, 'mapping.ttl');
      const graphBy = async (model) => quadsOf((await dumped({ from, model, base })).text);
      // Older mappings rely on a reference to a whole array giving its items.
      if (id === 'RMLTC0025b') return assert.equal((await graphBy(mapping)).length, 3);
      if (isNegative === 'true') return assert.rejects(graphBy(mapping), id === 'RMLTC0019b' ? MjldError : UsageError);
      if (REFUSED[id]) return assert.rejects(graphBy(mapping), REFUSED[id]);
      const expected = quadsOf(readFileSync(join(from, 'output.nq'), 'utf8'));
      await assertIsomorphic(await graphBy(mapping), expected);
      await assertIsomorphic(await graphBy(fileWith('model.yaml', (await init({ mapping })).text)), expected);
    });
});
