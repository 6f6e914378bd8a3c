import { test } from 'node:test';
import { BSON } from 'mongodb';
import { forMadeUp, madeUpOneWay } from '../helpers/made-up-models.js';
import { graphComesBack, loadChangesNothing, nothingLeaks } from '../helpers/model-properties.js';

test('dump, load and dump give the same graph under a made-up model', () => forMadeUp({ runs: 15 }, graphComesBack));

test('what a model does not name is in no output and no message, however badly documents fit', () =>
  forMadeUp({ runs: 12, misfits: 0.2, make: madeUpOneWay }, nothingLeaks));

test('loading a dump into the files that it came from changes no byte, however badly documents fit', () =>
  forMadeUp({ runs: 15, misfits: 0.2 }, loadChangesNothing));

/** One class and one document, in the form that `madeUp` gives. */
function byHand(fields, thing) {
  const model = {
    Person: { '@collection': 'people', _id: 'Int32', name: 'String' },
    Thing: { '@collection': 'things', _id: 'Int32', ...fields },
  };
  const stored = (document) => [Buffer.from(BSON.serialize({ _id: 1, ...document }))];
  return { model, collections: { people: stored({ name: 'Ada' }), things: stored(thing) }, pick: ([first]) => first };
}

test('a node of flat fields comes back the same when it holds only empty arrays', () => {
  const names = { type: ['String'], '@context': { '@language': '{lang}' } };
  const fields = { tags: ['String'], codes: { type: ['String'], '@iri': 'code/{.}' }, names };
  return graphComesBack(byHand({ about: { '@path': '.', fields } }, { tags: [], codes: [], names: [], lang: 'en' }));
});

test('a link in an embedded object stays a link, though a map elsewhere embeds named nodes', () => {
  const codes = { type: 'Object', of: { type: 'String', '@iri': 'code/{.}', '@label': 'rdfs:label' } };
  const credit = { fields: { by: { ref: 'Person' }, role: 'String' } };
  const thing = { codes: { a: 'x' }, credit: { by: 1, role: ['writer', 'editor'] } };
  return loadChangesNothing(byHand({ codes, credit }, thing));
});
