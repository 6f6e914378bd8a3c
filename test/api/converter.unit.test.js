import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import jsonld from 'jsonld';
import { BSON } from 'mongodb';
import { createConverter, DataError } from '#src/index.js';
import { ROOT } from '../helpers/files.js';

test('one document goes to JSON-LD and back with no server, in any view', async () => {
  const model = join(ROOT, 'samples', 'shop.yaml');
  const customer = { _id: 1, name: 'Ines', address: { city: 'Oban' }, _sameAs: ['http://other.example/ines'] };
  for (const view of [
    {},
    { classIris: 'same-as', propertyIris: 'internal' },
    { classIris: 'all', propertyIris: 'all', skolem: true },
  ]) {
    const counts = [];
    const converter = await createConverter({ model, ...view, onCounts: (found) => counts.push(found) });
    const node = await converter.toJsonLd({ ...customer, passwordHash: 'x' });
    assert.equal(node['@id'], 'https://shop.example/api/customer/1');
    assert.deepEqual([await converter.fromJsonLd(node), counts[0].unmapped.total], [customer, 1]);
    await assert.rejects(converter.fromJsonLd({ '@id': node['@id'], 'http://schema.org/email': 'nowhere' }), DataError);
  }
  const direct = await createConverter({ model: 'none', collection: 't' });
  const document = { _id: new BSON.ObjectId(), at: new Date(5), big: BSON.Long.fromNumber(5), list: [1, [null]] };
  assert.deepEqual(await direct.fromJsonLd(await direct.toJsonLd(document)), document);
});

test('JSON-LD writes a set as an array, even for one value', async () => {
  const model = { t: { tags: { '@context': 'schema:keywords', type: ['String'] }, name: 'String' } };
  const context = {
    '@vocab': 'http://schema.org/',
    kind: { '@id': '@type', '@container': '@set' },
    tags: { '@container': '@set' },
  };
  const document = { _id: 'a', tags: ['x'], name: 'y' };
  const byModel = await (await createConverter({ model })).toJsonLd(document);
  const byContext = await (
    await createConverter({ context, collection: 't' })
  ).toJsonLd({ ...document, kind: 'Thing' });
  assert.deepEqual(
    [byModel.tags, byModel.name, byContext.tags, byContext['@type']],
    [['x'], 'y', ['x'], ['http://schema.org/Thing']],
  );
  assert.deepEqual(await jsonld.compact(byModel, byModel['@context']), byModel);
});

test('the converter computes values, reads templates backwards and fills defaults', async () => {
  const model = {
    '@version': 3,
    Film: {
      '@iri': 'film/{_id}-{= slug(title)}',
      _id: 'Int32',
      title: 'String',
      runtime: { type: 'Int32', select: false },
      state: { type: 'String', default: 'new' },
      size: { type: 'Int32', '@misfit': 'skip' },
      length: { type: 'String', '@value': 'PT{runtime}M' },
      loud: { type: 'String', '@value': '{= upper(title)}' },
    },
  };
  const converter = await createConverter({ model });
  const film = { _id: 7, title: 'Ebb & Flow', runtime: 90 };
  const node = await converter.toJsonLd(film);
  assert.deepEqual(
    [node['@id'], node.length, node.loud],
    ['http://example.org/api/film/7-ebb-flow', 'PT90M', 'EBB & FLOW'],
  );
  assert.deepEqual(await converter.fromJsonLd({ ...node, 'http://example.org/schema/size': 'big' }), {
    ...film,
    state: 'new',
  });
});
