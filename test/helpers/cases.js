// Turns the cases of test/mapping/cases into tests.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { BSON } from 'mongodb';
import { parse } from 'yaml';
import { assertSameBytes, assertSameDocuments, bsonLines } from './documents.js';
import { folderWith, ROOT } from './files.js';
import { assertIsomorphic, PREFIXES, quadsOf, turtle } from './graphs.js';
import { mjldInProcess } from './in-process.js';
import { thinned } from './scale.js';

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
    cwd: folderWith({ ...entry.files, ...mapping, ...inputs }),
    exit: entry.exit,
  });
  for (const text of entry.says ?? []) assert.ok(result.stderr.includes(text), `no "${text}" in:\n${result.stderr}`);
  for (const text of entry.hides ?? []) assert.ok(!result.stdout.includes(text), `"${text}" is in:\n${result.stdout}`);
  return result.stdout;
}

function inputsOf({ input, rdf, trig }) {
  const extension = trig ? 'trig' : 'ttl';
  return (
    input ?? Object.fromEntries([trig ?? rdf].flat().map((text, index) => [`in${index}.${extension}`, PREFIXES + text]))
  );
}

function withoutIds(contents) {
  const strip = (bytes) => {
    const { _id: _, ...rest } = BSON.deserialize(bytes, { promoteValues: false });
    return Buffer.from(BSON.serialize(rest));
  };
  return Object.fromEntries(Object.entries(contents).map(([name, documents]) => [name, documents.map(strip)]));
}

async function loadInto(entry, target) {
  const earlier = { ...entry, exit: 0, says: [], 'load-args': entry['earlier-args'] };
  if (entry.earlier) await runCommand(earlier, 'load', target, inputsOf({ trig: entry.earlier }));
  await runCommand(entry, 'load', target, inputsOf(entry));
  return target;
}

const RUNS = {
  async dump(entry, placeWith) {
    const expected = entry.trig ?? entry.rdf ?? entry.says ?? entry.hides ?? entry.exit;
    assert.notEqual(expected, undefined, 'the case expects nothing of the dump');
    const text = await runCommand(entry, 'dump', await placeWith(contentsOf(entry.documents)));
    if ((entry.trig ?? entry.rdf) !== undefined) await assertIsomorphic(quadsOf(text), turtle(entry.trig ?? entry.rdf));
  },

  async load(entry, placeWith) {
    const target = await loadInto(entry, await placeWith(contentsOf(entry.before)));
    const sides = [await target.contents(), contentsOf(entry.loaded ?? entry.documents ?? entry.before)];
    assertSameDocuments(...(entry['any-id'] ? sides.map(withoutIds) : sides), !entry.ordered);
  },

  async again(entry, placeWith) {
    const place = await placeWith(contentsOf(entry.documents));
    await runCommand(entry, 'load', place, { 'in0.nq': await runCommand(entry, 'dump', place) });
    assertSameBytes(await place.contents(), contentsOf(entry.documents));
  },

  async 'graph-trip'(entry, placeWith) {
    const target = await loadInto(entry, await placeWith());
    await RUNS.dump({ ...entry, exit: 0, says: [] }, async () => target);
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
export function testCases(placeWith, { hasServer = false } = {}) {
  for (const file of readdirSync(folder).filter((name) => name.endsWith('.yaml'))) {
    describe(file, () => {
      const entries = parse(readFileSync(join(folder, file), 'utf8'));
      // All the cases that need no server run on files, so by default a server gets only some of those.
      const again = thinned(entries, 3);
      for (const entry of entries)
        if (entry.model?.includes('@pipeline') ? hasServer : !hasServer || again.includes(entry))
          test(entry.name, () => RUNS[entry.run](entry, placeWith));
    });
  }
}
