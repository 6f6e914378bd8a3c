// What must hold under every model. Each takes what `madeUp` gives.
import assert from 'node:assert/strict';
import { createConverter, MjldError } from '#src/index.js';
import { assertSameBytes } from './documents.js';
import { folderWith } from './files.js';
import { canonicalLines, dumped, folderContents, loaded, quadsOf, shuffled } from './graphs.js';
import { folderOf, MARK } from './made-up-models.js';

const FORMATS = ['nquads', 'ntriples', 'turtle', 'trig', 'jsonld', 'ndjsonld'];
const QUIET = { jobs: 1, onWarning() {} };

export async function graphComesBack({ model, collections, pick }) {
  const { text } = await dumped({ ...QUIET, model, from: folderOf(collections) });
  assert.notEqual(text, '', 'the dump is empty');
  const to = folderWith();
  await loaded(pick([text, shuffled(text)]), { ...QUIET, model, to, format: 'nquads' });
  const again = await dumped({ ...QUIET, model, from: to });
  assert.deepEqual(await canonicalLines(quadsOf(again.text)), await canonicalLines(quadsOf(text)));
}

export async function nothingLeaks({ model, collections, pick }) {
  const said = [];
  const hear = (...things) => said.push(...things.map((thing) => `${thing?.message} ${JSON.stringify(thing)}`));
  const heard = (work) =>
    work.then(hear, (error) =>
      error instanceof MjldError && error.code === 'data' ? hear(error) : Promise.reject(error),
    );
  const options = { model, jobs: 1, onWarning: hear };
  const from = folderOf(collections);
  const view = pick([{}, { skolem: true }, { classIris: 'all', propertyIris: 'all' }, { arrays: 'list' }]);
  for (const rule of [view, { strict: true }, { unmapped: 'error' }])
    await heard(dumped({ ...options, ...rule, from, format: pick(FORMATS), onError: 'skip' }));
  await heard(dumped({ ...options, from, strict: true }));
  if (!/"ref(One)?":/.test(JSON.stringify(model))) {
    const converter = await createConverter({ ...options, onCounts: hear });
    for (const document of collections.things) await heard(converter.toJsonLd(document, 'things'));
  }
  assert.ok(said.some((text) => text.includes('Quay')));
  const leak = new RegExp(`.{0,150}(${MARK}|${Buffer.from(MARK).toString('hex')}).{0,40}`).exec(said.join('\n'));
  assert.equal(leak?.[0], undefined);
}

export function inFolder(collections) {
  const folder = folderOf(collections);
  return { source: { from: folder }, target: { to: folder }, contents: () => folderContents(folder) };
}

export async function loadChangesNothing({ model, collections, pick }, placeWith = inFolder) {
  const { source, target, contents } = await placeWith(collections);
  const format = pick(FORMATS);
  const { text } = await dumped({ ...QUIET, ...source, model, format, onError: 'skip' });
  const { inserted, updated, unchanged } = await loaded(text, { ...QUIET, ...target, model, format });
  assertSameBytes(await contents(), collections);
  assert.deepEqual([inserted, updated], [0, 0]);
  assert.ok(unchanged > 0, 'the load read no document');
}
