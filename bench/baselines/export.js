// What a user writes today: the driver and jsonld.toRDF, in batches of 100.
import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import jsonld from 'jsonld';
import { MongoClient } from 'mongodb';
const client = new MongoClient(process.argv[2]);
const context = { '@vocab': 'http://example.org/schema/', coordinates: { '@container': '@list' } };
let batches = 0;
async function convert(graph) {
  const text = await jsonld.toRDF({ '@context': context, '@graph': graph }, { format: 'application/n-quads' });
  return text.replaceAll('_:b', `_:n${batches++}b`);
}
await pipeline(async function* () {
  let graph = [];
  for (const { name } of await client.db().listCollections().toArray())
    for await (const { _id, ...fields } of client.db().collection(name).find()) {
      graph.push({ '@id': `http://example.org/api/${name}/${_id}`, '@type': name, ...fields });
      if (graph.length === 100) yield convert(graph.splice(0));
    }
  yield convert(graph);
}, createWriteStream(process.argv[3]));
await client.close();
