// A @where must never publish a document that the server's find hides.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { BSON } from 'mongodb';
import { compileFilter, NeedsServer } from '#src/bson/match.js';
import { fileWith, folderWith } from '../helpers/files.js';
import { dumped, loaded, seeded } from '../helpers/graphs.js';
import { scaled } from '../helpers/scale.js';
import { useServer } from '../helpers/server.js';
import { serving } from '../helpers/serving.js';

const server = useServer();

const LETTERS = [...'aAbkKsS1_ -]$.é\u00c9ßſ\u212aσς\u03a3İı😀\n\r\t\v\u00a0\u0085\u2028'];
const ESCAPES = String.raw`\s \S \w \W \d \D \v \h \n \r \. \$ \x41 \x{e9} \p{Lu} \p{L} \P{Ll} \pN \p{Greek}`.split(
  ' ',
);
const MEMBERS = [...ESCAPES, ...LETTERS, 'a-z', 'A-Z', 'à-ÿ', '[:alpha:]', '[:space:]', '[:upper:]', '^', '\\b'];
const ANCHORS = String.raw`^ $ ^ $ \A \z \Z \b \B \1 (?i)`.split(' ');

function maker(seed) {
  const random = seeded(seed);
  const pick = (list) => list[Math.floor(random() * list.length)];
  const some = (make, most) => Array.from({ length: 1 + Math.floor(random() * most) }, make).join('');
  const atom = (depth) =>
    pick([
      () => pick(LETTERS),
      () => pick(LETTERS),
      () => '.',
      () => pick(ESCAPES),
      () => `[${pick(['', '^'])}${some(() => pick(MEMBERS), 2)}]`,
      () => (depth > 0 ? '.' : `(${pick(['', '?:', '?=', '?!', '?<=', '?<!'])}${pattern(1)})`),
    ])();
  const part = (depth) =>
    random() < 0.3 ? pick(ANCHORS) : atom(depth) + pick(['', '', '', '*', '+', '?', '{2}', '+?']);
  const pattern = (depth = 0) => some(() => part(depth), 3) + (random() < 0.1 ? `|${part(depth)}` : '');
  const texts = ['', ...LETTERS, ...Array.from({ length: 150 }, () => some(() => pick(LETTERS), 3))];
  return { pick, pattern, documents: texts.map((text, _id) => ({ _id, text })) };
}

const encoded = (object) => ({ type: 3, bytes: Buffer.from(BSON.serialize(object)) });
const modelWith = (where, fields) => ({ Note: { '@collection': 'notes', '@where': where, _id: 'Int32', ...fields } });

async function publishedIds(source, where) {
  const { text } = await dumped({ ...source, model: modelWith(where), jobs: 1, onWarning() {} });
  return [...text.matchAll(/note\/(\d+)>/g)].map(([, id]) => Number(id));
}

async function collated(documents, collation) {
  const place = await server.database();
  const collection = await server.client.db(place.db).createCollection('notes', { collation });
  await collection.insertMany(documents);
  return { place, collection };
}

test('a pattern matches the texts that it does on the server, or is handed over', async () => {
  const { pick, pattern, documents } = maker(1);
  const { collection } = await collated(documents, { locale: 'simple' });
  const stored = documents.map(encoded);
  const differences = [];
  let judged = 0;
  for (let run = 0; run < scaled(600); run++) {
    const query = { text: { $regex: pattern(), $options: pick(['', '', 'i', 'i', 'm', 's', 'ims', 'x']) } };
    let matches;
    try {
      matches = compileFilter(encoded(query));
    } catch (error) {
      if (error instanceof NeedsServer) continue;
      throw error;
    }
    // The server refuses a few patterns that JavaScript can run, such as a look-behind of varying length.
    const found = await collection.distinct('_id', query).catch((error) => assert.equal(error.code, 51091));
    if (!found) continue;
    judged++;
    const wrong = documents.find(({ _id }) => matches(stored[_id]) !== found.includes(_id));
    if (wrong) differences.push(JSON.stringify([query.text, wrong.text, found.includes(wrong._id)]));
  }
  assert.deepEqual(differences.sort((a, b) => a.length - b.length).slice(0, 12), []);
  assert.ok(judged > scaled(600) / 2, `only ${judged} patterns were compared`);
});

test('under any collation, a dump has the documents that match both by it and by their bytes', async () => {
  const { pick, pattern, documents } = maker(2);
  const collations = [{ locale: 'en', strength: 1 }, { locale: 'tr', strength: 2 }, { locale: 'sv' }];
  for (const collation of collations) {
    const { place, collection } = await collated(documents, collation);
    for (let run = 0; run < scaled(8); run++) {
      const text = pick(['a', 'K', 'é', 's', 'ı']);
      const where = {
        text: pick([text, { $ne: text }, { $nin: [text, 'b'] }, { $gt: text }, { $not: { $lte: text } }]),
        ...(run === 0 && { $nor: [{ text: { $regex: `${pattern(1).replace(/\\1/g, '')}|b`, $options: 'i' } }] }),
      };
      const byBytes = await collection.distinct('_id', where, { collation: { locale: 'simple' } });
      const both = (await collection.distinct('_id', where)).filter((id) => byBytes.includes(id));
      assert.deepEqual(await publishedIds(place, where), both, JSON.stringify([collation, where]));
    }
  }
});

test('a draft that a collation hides is not deleted by a mirror, and the server still takes writes', async () => {
  const documents = ['Draft', 'open'].map((status, _id) => ({ _id, status }));
  const { place, collection } = await collated(documents, { locale: 'en', strength: 2 });
  const options = { ...place, model: modelWith({ status: { $ne: 'draft' } }, { status: 'String' }), jobs: 1 };
  const { text } = await dumped(options);
  assert.doesNotMatch(text, /Draft/);
  await loaded(text, { ...options, format: 'nquads', mode: 'mirror' });
  assert.equal(await collection.countDocuments(), 2);
  await serving({ ...options, write: true }, async (site) => {
    assert.equal((await site.request('/api/note', { method: 'POST', json: { _id: 2, status: 'new' } })).status, 201);
    assert.deepEqual(
      (await site.get('/api/note')).json.map(({ _id }) => _id),
      [1, 2],
    );
  });
});

test('files whose metadata states a collation give a warning', async () => {
  const from = folderWith({
    'notes.bson': Buffer.from(BSON.serialize({ _id: 1, status: 'Draft' })),
    'notes.metadata.json': JSON.stringify({ options: { collation: { locale: 'en', strength: 2 } } }),
  });
  const warnings = [];
  await dumped({
    from,
    model: modelWith({ status: { $ne: 'draft' } }),
    onWarning: ({ message }) => warnings.push(message),
  });
  assert.match(warnings.join('\n'), /notes has a collation, but files are filtered by their bytes/);
});

test('options beside a pattern, and numbers of any type, are taken as the server takes them', async () => {
  const documents = [
    { _id: 0, text: 'SECRET', tags: ['Red', 'b'] },
    { _id: 1, text: 'open', tags: ['blue'] },
  ];
  const from = folderWith({ 'notes.bson': Buffer.concat(documents.map((document) => BSON.serialize(document))) });
  const secret = { $regularExpression: { pattern: 'secret', options: '' } };
  const place = await server.database({ notes: documents });
  for (const [where, ids] of [
    [{ text: { $not: { $regex: secret, $options: 'i' } } }, [1]],
    [{ tags: { $size: { $numberDouble: '2' } } }, [0]],
    [{ tags: { $size: { $numberLong: '1' } } }, [1]],
    [{ text: { $type: { $numberDouble: '2' } } }, [0, 1]],
    [{ tags: { $elemMatch: { $regex: '^red', $options: 'i' } } }, [0]],
  ]) {
    assert.deepEqual(await publishedIds({ from }, where), ids, JSON.stringify(where));
    await serving({ ...place, model: modelWith(where) }, async (site) =>
      assert.deepEqual(
        (await site.get('/api/note')).json.map(({ _id }) => _id),
        ids,
      ),
    );
  }
});

test('a pattern that cannot be translated goes to the server, and is refused without one', async () => {
  const documents = ['aa', 'ab'].map((text, _id) => ({ _id, text }));
  const where = { text: { $regex: '(a)\\1' } };
  assert.deepEqual(await publishedIds(await server.database({ notes: documents }), where), [0]);
  await assert.rejects(publishedIds({ from: fileWith('notes.json', '{"_id": 1}') }, where), /without a server/);
});

test('a filter on only the inner levels of a type that holds itself is refused, rather than ignored', async () => {
  const replies = { type: ['Remark'], '@where': { hidden: false } };
  const model = { '@types': { Remark: { fields: { text: 'String', replies } } }, notes: { top: 'Remark' } };
  await assert.rejects(dumped({ from: fileWith('notes.json', '{"_id": 1}'), model }), /one filter at every depth/);
});
