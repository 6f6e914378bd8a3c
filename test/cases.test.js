// Runs every case of test/cases through the built binary and a real server.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { parse } from 'yaml';
import { mjld } from './helpers/cli.js';
import { assertSameBytes, assertSameDocuments, bsonLines } from './helpers/documents.js';
import { folderWith, ROOT } from './helpers/files.js';
import { assertIsomorphic, PREFIXES, quadsOf, turtle } from './helpers/graphs.js';
import { useServer } from './helpers/server.js';

const server = useServer();
const folder = join(ROOT, 'test', 'cases');

function contentsOf(collections = {}) {
  return Object.fromEntries(Object.entries(collections).map(([name, lines]) => [name, bsonLines(lines)]));
}

async function runCommand(entry, command, { db, uri }, inputs = {}) {
  const mapping = {
    ...(entry.model && { 'model.yaml': entry.model }),
    ...(entry.context && { 'context.jsonld': entry.context }),
  };
  const flags = Object.keys(mapping).flatMap((file) => [`--${file.split('.')[0]}`, file]);
  const words = [
    command,
    ...Object.keys(inputs),
    '--db',
    db,
    ...flags,
    ...(entry.args ?? []),
    ...(entry[`${command}-args`] ?? []),
  ];
  const result = await mjld(words.map(String), { uri, cwd: folderWith({ ...mapping, ...inputs }), exit: entry.exit });
  for (const text of entry.says ?? []) assert.ok(result.stderr.includes(text), `no "${text}" in:\n${result.stderr}`);
  return result.stdout;
}

const RUNS = {
  async dump(entry) {
    const text = await runCommand(entry, 'dump', await server.database(contentsOf(entry.documents)));
    if (entry.rdf !== undefined) await assertIsomorphic(quadsOf(text), turtle(entry.rdf));
  },

  async load(entry) {
    const target = await server.database(contentsOf(entry.before));
    await runCommand(
      entry,
      'load',
      target,
      Object.fromEntries([entry.rdf].flat().map((text, index) => [`in${index}.ttl`, PREFIXES + text])),
    );
    assertSameDocuments(await server.contents(target), contentsOf(entry.documents ?? entry.before), !entry.ordered);
  },

  async both(entry) {
    await RUNS.dump(entry);
    await RUNS.load(entry);
  },

  async trip(entry) {
    const [source, target] = [await server.database(contentsOf(entry.documents)), await server.database()];
    const text = await runCommand(entry, 'dump', source);
    quadsOf(text);
    await runCommand(entry, 'load', target, { 'in0.nq': text });
    assertSameBytes(await server.contents(target), contentsOf(entry.documents));
  },
};

for (const file of readdirSync(folder).filter((name) => name.endsWith('.yaml'))) {
  describe(file, () => {
    for (const entry of parse(readFileSync(join(folder, file), 'utf8'))) test(entry.name, () => RUNS[entry.run](entry));
  });
}
