import assert from 'node:assert/strict';
import { objectText } from '#src/graph/print.js';
import { load } from '#src/index.js';
import { RdfReader } from '#src/rdf/parse/read.js';
import { folderWith } from './files.js';
import { assertIsomorphic, dumped, quadsOf } from './graphs.js';

/** The triples that load's reader takes from an input, as N-Triples. */
export async function parsedText(input, { inputBase = 'http://base.example/', ...options } = {}) {
  const reader = new RdfReader({
    baseIri: inputBase,
    isBaseChosen: true,
    blockBytes: 1 << 20,
    jobs: 1,
    warn: () => undefined,
    ...options,
  });
  let text = '';
  for await (const block of reader.read([input])) {
    for (let triple = 0; triple < block.tripleCount; triple++)
      text += `${block.display(block.subject(triple))} ${block.display(block.predicate(triple))} ${objectText(block, triple)} .\n`;
  }
  return text;
}

export async function parsed(input, options) {
  return quadsOf(await parsedText(input, options), 'nquads', { lenient: true });
}

export async function assertComesBack(input, options, expected) {
  const to = folderWith();
  await load({ ...options, input, to, sameAs: 'keep' });
  await assertIsomorphic(quadsOf((await dumped({ from: to })).text, 'nquads', { lenient: true }), expected, {
    union: true,
  });
}

/** Runs every entry. Exactly those that `known` lists under a reason may fail, so that a fix is noticed too. */
export async function assertKnownFailures(entries, known = {}, run) {
  const failures = new Map();
  for (const entry of entries) await run(entry).catch((error) => failures.set(entry.name, error));
  const listed = Object.values(known).flat();
  const unexpected = [...failures]
    .filter(([name]) => !listed.includes(name))
    .map(([name, error]) => `${name}: ${error.message.slice(0, 500)}`);
  assert.equal(unexpected.length, 0, unexpected.join('\n'));
  assert.deepEqual(
    listed.filter((name) => !failures.has(name)),
    [],
    'these pass now',
  );
  return entries.length - failures.size;
}
