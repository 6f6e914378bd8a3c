import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { BSON } from 'mongodb';
import { compileFilter, NeedsServer } from '#src/bson/match.js';
import { createConverter, split, verify } from '#src/index.js';
import { fileWith } from '../helpers/files.js';
import { dumped } from '../helpers/graphs.js';
import { folderOf, forMadeUp } from '../helpers/made-up-models.js';
import { loadChangesNothing } from '../helpers/model-properties.js';
import { scaled } from '../helpers/scale.js';
import { useServer } from '../helpers/server.js';
import { numbered } from '../helpers/topologies.js';

const server = useServer();

test('loading a dump into the database that it came from changes no byte, however badly documents fit', () =>
  forMadeUp({ runs: 5, misfits: 0.2 }, (made) =>
    loadChangesNothing(made, async (collections) => {
      const place = await server.database(collections);
      return { source: place, target: place, contents: () => server.contents(place) };
    }),
  ));

test('a filter matches the documents that the server finds for it', async () => {
  const numbers = [0, 1, 1.5, NaN, BSON.Long.fromNumber(1), BSON.Decimal128.fromString('1.50')];
  const scalar = fc.constantFrom(...numbers, null, true, '', 'a', 'B', 'a\n', new Date(1));
  const objectOf = (part) => fc.dictionary(fc.constantFrom('a', 'b'), part, { noNullPrototype: true });
  const few = (part, minLength = 0) => fc.array(part, { minLength, maxLength: 2 });
  const under = (keys, part) => fc.tuple(fc.constantFrom(...keys), part).map(([key, own]) => ({ [key]: own }));
  const { value, filter } = fc.letrec((tie) => ({
    value: fc.oneof({ maxDepth: 3 }, scalar, few(tie('value')), objectOf(tie('value'))),
    operator: fc.oneof(
      { maxDepth: 2 },
      under(['$eq', '$ne', '$gt', '$gte', '$lt', '$lte'], tie('value')),
      under(['$in', '$nin', '$all'], few(scalar)),
      under(['$exists', '$size'], fc.nat(1)),
      under(['$type'], fc.constantFrom('number', 'string', 'array', 'object', 'null')),
      under(['$regex'], fc.constantFrom('^a$', '[A-Z]', '^.$')),
      under(['$not', '$elemMatch'], tie('operator')),
      under(['$elemMatch'], under(['a', 'b'], scalar)),
    ),
    filter: fc.oneof(
      { maxDepth: 2 },
      under(['a', 'b', 'a.b', 'a.a.b', 'a.0', 'a.0.b'], fc.oneof(tie('value'), tie('operator'), tie('operator'))),
      under(['$and', '$or', '$nor'], few(tie('filter'), 1)),
    ),
  }));
  const encoded = (object) => ({ type: 3, bytes: Buffer.from(BSON.serialize(object)) });
  const documents = fc.sample(objectOf(value), { seed: 1, numRuns: 200 }).map((own, _id) => ({ _id, ...own }));
  const stored = documents.map(encoded);
  const collection = server.client.db((await server.database({ a: documents })).db).collection('a');
  const differences = [];
  let judged = 0;
  for (const query of fc.sample(filter, { seed: 2, numRuns: scaled(200) })) {
    let matches;
    try {
      matches = compileFilter(encoded(query));
    } catch (error) {
      if (error instanceof NeedsServer) continue;
      throw error;
    }
    judged++;
    const found = new Set(await collection.distinct('_id', query));
    const wrong = documents.find(({ _id }) => matches(stored[_id]) !== found.has(_id));
    if (wrong) differences.push(BSON.EJSON.stringify([query, wrong, found.has(wrong._id)]));
  }
  assert.deepEqual(differences.sort((a, b) => a.length - b.length).slice(0, 12), []);
  assert.ok(judged > scaled(200) * (2 / 3));
});

test('joins, filters, shared collections and a pipeline give the same bytes however they are run', async () => {
  const stored = {
    Person: { '@collection': 'people', '@where': { draft: false }, '@iri': 'person/{code}', code: 'String' },
    Film: {
      '@collection': 'titles',
      '@where': { kind: 'film' },
      _id: 'Int32',
      genres: { type: 'String', '@separator': ', ', '@iri': 'genre/{.}' },
      by: { refOne: 'Person', foreignField: '_id' },
    },
    Long: { '@collection': 'titles', '@where': { long: true }, _id: 'Int32', genres: 'String' },
  };
  const model = { ...stored, Kind: { '@collection': 'titles', '@pipeline': [{ $group: { _id: '$kind' } }] } };
  const documents = {
    people: numbered(50, (n) => ({ code: `p${n}`, draft: n % 7 === 0 })),
    titles: numbered(3000, (n) => ({ kind: n % 3 ? 'film' : 'show', long: n % 2 === 0, genres: 'a, b', by: n % 60 })),
  };
  const place = await server.database(documents);
  const source = { ...place, model, jobs: 1 };
  const { text } = await dumped(source);
  assert.ok((await dumped({ ...source, jobs: 2 })).text === text, 'threads');
  const plan = fileWith('plan.json', await split({ ...source, parts: 3 }));
  const parts = await Promise.all([0, 1, 2].map((part) => dumped({ ...source, plan, part })));
  assert.ok(parts.map((part) => part.text).join('') === text, 'parts');
  const [fromFiles, fromServer] = [{ from: folderOf(await server.contents(place)) }, place];
  assert.ok(
    (await dumped({ ...fromFiles, model: stored })).text === (await dumped({ ...fromServer, model: stored })).text,
    'files',
  );
  const { missing, extra, changed } = await verify({ ...source, input: fileWith('all.nq', text) });
  assert.deepEqual([missing, extra, changed], [0, 0, 0]);

  const converter = await createConverter({ model: stored, client: server.client, db: place.db });
  assert.match(JSON.stringify(await converter.toJsonLd(documents.titles[1], 'titles')), /person\/p1"/);
  const film = { _id: 1, kind: 'film', genres: 'a, b' };
  assert.deepEqual(await converter.fromJsonLd(await converter.toJsonLd(film, 'titles'), 'titles'), film);
});
