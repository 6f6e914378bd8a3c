// The positive cases of RML-Core, each with a model of ours in place of its mapping.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, test } from 'node:test';
import { parse, stringify } from 'yaml';
import { DATA, fileWith, folderWith, NEEDS_DATA } from '../helpers/files.js';
import { assertIsomorphic, dumped, quadsOf } from '../helpers/graphs.js';
import { useServer } from '../helpers/server.js';

const SUITE = join(DATA, 'rml-core');
const { common, cases } = parse(readFileSync(new URL('rml-core.yaml', import.meta.url), 'utf8'));
const server = useServer();

/** Each JSON file is a collection. Most wrap their array in an object of one key. */
function collectionsIn(folder) {
  const files = readdirSync(folder).filter((file) => file.endsWith('.json'));
  return files.map((file) => {
    const json = JSON.parse(readFileSync(join(folder, file), 'utf8'));
    return [basename(file, '.json'), Array.isArray(json) ? json : Object.values(json)[0]];
  });
}

describe('RML-Core', NEEDS_DATA, () => {
  test('each positive case has a model or a reason, and at least 42 have a model', () => {
    const rows = readFileSync(join(SUITE, 'metadata.csv'), 'utf8').matchAll(/^(RMLTC\w+)-JSON,.*,false\r?$/gm);
    assert.deepEqual(Object.keys(cases).sort(), [...rows].map(([, id]) => id).sort());
    for (const [id, { model, reason }] of Object.entries(cases)) assert.ok(!model !== !reason, id);
    assert.ok(Object.values(cases).filter(({ model }) => model).length >= 42);
  });

  for (const [id, { model, graph }] of Object.entries(cases).filter(([, entry]) => entry.model)) {
    test(id, async () => {
      const folder = join(SUITE, `${id}-JSON`);
      const collections = collectionsIn(folder);
      const files = collections.map(([name, documents]) => [`${name}.json`, JSON.stringify(documents)]);
      const source = Object.values(model).some((own) => own['@pipeline'])
        ? await server.database(Object.fromEntries(collections))
        : { from: folderWith(Object.fromEntries(files)) };
      const { text } = await dumped({
        ...source,
        graph,
        model: fileWith('model.yaml', stringify({ ...common, ...model })),
      });
      await assertIsomorphic(quadsOf(text), quadsOf(readFileSync(join(folder, 'output.nq'), 'utf8')));
    });
  }
});
