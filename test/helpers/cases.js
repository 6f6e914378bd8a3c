// Turns the cases of test/mapping/cases into tests.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { parse } from 'yaml';
import { assertSameBytes, assertSameDocuments, bsonLines } from './documents.js';
import { folderWith, ROOT } from './files.js';
import { assertIsomorphic, PREFIXES, quadsOf, turtle } from './graphs.js';
import { mjldInProcess } from './in-process.js';

const folder = join(ROOT, 'test', 'mapping', 'cases');

function contentsOf(collections = {}) {
  return Object.fromEntries(Object.entries(collections).map(([name, lines]) => [name, bsonLines(lines)]));
}

async function runCommand(entry, command, place, inputs = {}) {
  const mapping = {
    ...(entry.model && { 'model.yaml': entry.model }),
    ...(entry.context && { 'context.jsonld': entry.context }),
  };
  const flags = Object.keys(mapping).flatMap((file) => [`--${file.split('.')[0]}`, file]);
  const words = [
    command,
    ...Object.keys(inputs),
    ...place.flags[command],
    ...flags,
    ...(entry.args ?? []),
    ...(entry[`${command}-args`] ?? []),
  ];
  const result = await mjldInProcess(words.map(String), {
    cwd: folderWith({ ...mapping, ...inputs }),
    exit: entry.exit,
  });
  for (const text of entry.says ?? []) assert.ok(result.stderr.includes(text), `no "${text}" in:\n${result.stderr}`);
  return result.stdout;
}

const RUNS = {
  async dump(entry, placeWith) {
    const text = await runCommand(entry, 'dump', await placeWith(contentsOf(entry.documents)));
    if (entry.rdf !== undefined) await assertIsomorphic(quadsOf(text), turtle(entry.rdf));
  },

  async load(entry, placeWith) {
    const target = await placeWith(contentsOf(entry.before));
    await runCommand(
      entry,
      'load',
      target,
      Object.fromEntries([entry.rdf].flat().map((text, index) => [`in${index}.ttl`, PREFIXES + text])),
    );
    assertSameDocuments(await target.contents(), contentsOf(entry.documents ?? entry.before), !entry.ordered);
  },

  async both(entry, placeWith) {
    await RUNS.dump(entry, placeWith);
    await RUNS.load(entry, placeWith);
  },

  async trip(entry, placeWith) {
    const [source, target] = [await placeWith(contentsOf(entry.documents)), await placeWith()];
    const text = await runCommand(entry, 'dump', source);
    quadsOf(text);
    await runCommand(entry, 'load', target, { 'in0.nq': text });
    assertSameBytes(await target.contents(), contentsOf(entry.documents));
  },
};

/**
 * `placeWith` stores raw documents, given by collection, in a new place. It resolves to the `flags` that name the place
 * to each command, and a function that reads its `contents`.
 */
export function testCases(placeWith) {
  for (const file of readdirSync(folder).filter((name) => name.endsWith('.yaml'))) {
    describe(file, () => {
      for (const entry of parse(readFileSync(join(folder, file), 'utf8')))
        test(entry.name, () => RUNS[entry.run](entry, placeWith));
    });
  }
}
