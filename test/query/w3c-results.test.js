// The W3C's cases for results in CSV, TSV and JSON.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { test } from 'node:test';
import { load, query } from '#src/index.js';
import { DATA, fileWith, folderWith, NEEDS_DATA } from '../helpers/files.js';
import { datasetOf, entriesOf } from '../helpers/sparql-suite.js';

/** The cases leave open the labels of blank nodes and the ends of lines. A load respells doubles, so they compare by value. */
function comparable(text, name) {
  if (name.endsWith('.srj'))
    return JSON.parse(text, (_, value) => (value?.type === 'bnode' ? { type: 'bnode' } : value));
  return text
    .replace(/_:\w+/g, '_:b')
    .replace(/(?<=,)[\d.]+e\d+$/gim, (double) => Number(double))
    .replace(/(?<=\t)[\d.]+e\d+$/gim, (double) => `"${Number(double)}"^^<http://www.w3.org/2001/XMLSchema#double>`)
    .split(/\r?\n/);
}

for (const [suite, count] of Object.entries({ 'csv-tsv-res': 6, 'json-res': 4 })) {
  test(`the results of ${suite} are written as the W3C expects`, NEEDS_DATA, async () => {
    const entries = entriesOf(`sparql11/${suite}/manifest.ttl`);
    assert.equal(entries.length, count);
    for (const entry of entries) {
      const [from, name] = [join(folderWith(), 'data'), basename(entry.result)];
      await load({ input: fileWith('data.nq', datasetOf(entry)), to: from, model: 'none' });
      const out = join(folderWith(), name);
      await query(entry.text, { from, model: 'none' }).write(out);
      const expected = readFileSync(join(DATA, 'w3c-sparql', 'sparql11', suite, name), 'utf8');
      assert.deepEqual(comparable(readFileSync(out, 'utf8'), name), comparable(expected, name), name);
    }
  });
}
