import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Long } from 'mongodb';
import { startReplicaSet } from '../../scripts/mongod.js';
import { useServer } from '../helpers/server.js';
import { useStore, whileFollowing } from '../helpers/store.js';

const server = useServer(() => startReplicaSet(1));
const store = useStore();

async function place(documents, model = 'none') {
  const source = await server.database({ a: documents });
  const options = { ...source, model, base: `http://${source.db}.example`, endpoint: store.endpoint };
  return { options, collection: server.client.db(source.db).collection('a') };
}
const catchUp = (options) => whileFollowing(options, () => undefined);
const outcome = ({ passes, warnings }) => [passes, warnings.filter(({ code }) => code === 'history').length];

for (const _id of [1.5, Long.fromString('9007199254740993')]) {
  test(`--follow goes on after a change to the _id ${_id}, and makes a pass if the position lacks its type bits`, async () => {
    const { options, collection } = await place([{ _id: 'first' }]);
    const state = `<${options.base}/.well-known/mjld/state>`;
    const stated = (value) => `{ GRAPH ${state} { ${state} <urn:mjld:position> ${value} } }`;
    await catchUp(options);
    // The server's own writes move a position on, and then it needs no type bits.
    let saved = '';
    for (let n = 0; n < 5 && !saved.includes('.'); n++) {
      await collection.updateOne({ _id }, { $set: { n } }, { upsert: true });
      assert.deepEqual(outcome(await catchUp(options)), [0, 0]);
      saved = (await store.select(`SELECT ?value ${stated('?value')}`))[0].value.value;
    }
    assert.match(saved, /^\w+ \w+\.\w+$/);
    await collection.insertOne({ _id: 'second' });
    assert.deepEqual(outcome(await catchUp(options)), [0, 0]);
    await store.assertEqualsDump(options);

    // Earlier releases saved only what comes before the dot.
    await store.update(`DELETE WHERE ${stated('?value')} ; INSERT DATA ${stated(`"${saved.split('.')[0]}"`)}`);
    await collection.insertOne({ _id: 'third' });
    assert.deepEqual(outcome(await catchUp(options)), [1, 1]);
    await store.assertEqualsDump(options);
  });
}

for (const [template, passes] of [
  ['author/{authorId}', 1],
  ['author/{= slug(.)}', 1],
  ['author/{.}', 0],
]) {
  test(`under --follow, the node ${template} has only its new label`, async () => {
    const author = { type: 'String', '@iri': template, '@label': 'rdfs:label' };
    const model = {
      '@version': template.includes('{=') ? 3 : 2,
      Book: { '@collection': 'a', authorId: 'Number', author },
    };
    const { options, collection } = await place([{ _id: 1, authorId: 7, author: 'ann lee' }], model);
    await catchUp(options);
    await collection.updateOne({ _id: 1 }, { $set: { author: 'Ann Lee' } });
    const summary = await catchUp(options);
    // Where the IRI holds the label, the old node only falls out of use, and no pass is needed.
    assert.equal(summary.passes, passes);
    await store.assertEqualsDump(options, { isFollowing: passes === 0 });
  });
}
