import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { writeFeed } from '../../bench/gtfs-feed.js';
import { folderWith, ROOT } from '../helpers/files.js';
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
