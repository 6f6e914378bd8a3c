import assert from 'node:assert/strict';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { test } from 'node:test';
import { init, query } from '#src/index.js';
import { writeFeed } from '../../bench/gtfs-feed.js';
import { asOurModelHas } from '../../bench/gtfs.js';
import { DATA, fileWith, folderWith, NEEDS_DATA, ROOT } from '../helpers/files.js';
import { dumped, loaded, quadsOf } from '../helpers/graphs.js';

const model = join(ROOT, 'bench', 'gtfs.yaml');
const linesOf = (text) => [...new Set(text.split('\n'))].sort();

test('a GTFS feed gives the same graph after dump, load and dump', async () => {
  const [feed, copy] = [folderWith(), join(folderWith(), 'copy')];
  const { STOP_TIMES, SHAPES } = writeFeed(feed, 0.003);
  const { text } = await dumped({ from: feed, model });
  const quads = quadsOf(text);
  const count = (term) => quads.filter(({ predicate }) => predicate.value.endsWith(`#${term}`)).length;
  assert.equal(count('stop'), STOP_TIMES.filter(({ stop_id: stop }) => stop !== 'closed').length);
  assert.equal(count('shapePoint'), SHAPES.length);

  await loaded(text, { to: copy, model, format: 'nquads' });
  assert.deepEqual(linesOf((await dumped({ from: copy, model })).text), linesOf(text));
});

test(
  "the benchmark's RML and YARRRML give our model's graph, and load and query work with them",
  NEEDS_DATA,
  async () => {
    const [feed, copy] = [folderWith(), join(folderWith(), 'copy')];
    writeFeed(feed, 0.003);
    const [rml, yarrrml] = ['gtfs-json.rml.ttl', 'gtfs-json.yml'].map((file) => join(DATA, 'gtfs-bench', file));
    const triplesBy = async (own, from = feed) =>
      new Set((await dumped({ from, model: own })).text.split(' .\n').filter(Boolean));
    const expected = await triplesBy(model);
    for (const mapping of [rml, yarrrml]) assert.deepEqual(asOurModelHas(await triplesBy(mapping)), expected);

    const written = fileWith('mjld.yaml', (await init({ mapping: rml })).text);
    await loaded((await dumped({ from: feed, model: written })).text, { to: copy, model: written, format: 'nquads' });
    assert.deepEqual(await triplesBy(written, copy), await triplesBy(rml));
    const stops =
      'SELECT * { ?time <http://vocab.gtfs.org/terms#stop> ?stop; <http://vocab.gtfs.org/terms#trip> ?trip }';
    const rows = await Readable.from(query(stops, { from: copy, model: written }).rows()).toArray();
    assert.equal(rows.length, [...expected].filter((triple) => triple.includes('#stop>')).length);
  },
);
