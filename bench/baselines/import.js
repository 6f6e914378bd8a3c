// What a user writes today: N3.Parser, a Map by subject, bulk upserts of 1,000.
import { createReadStream } from 'node:fs';
import { MongoClient } from 'mongodb';
import { Parser } from 'n3';
const RDF = 'http://www.w3.org/1999/02/22-rdf-syntax-ns#';
const subjects = new Map();
await new Promise((resolve, reject) =>
  new Parser({ format: process.argv[3].endsWith('.ttl') ? 'Turtle' : 'N-Quads' }).parse(
    createReadStream(process.argv[3]),
    (error, quad) => {
      if (error) return reject(error);
      if (!quad) return resolve();
      if (!subjects.has(quad.subject.id)) subjects.set(quad.subject.id, new Map());
      subjects.get(quad.subject.id).set(quad.predicate.value, quad.object);
    },
  ),
);
function value(term) {
  if (term.termType === 'Literal')
    return /#(integer|double)$/.test(term.datatype.value) ? Number(term.value) : term.value;
  if (term.termType !== 'BlankNode') return term.value;
  let node = subjects.get(term.id);
  if (!node?.has(`${RDF}first`)) return fields(node ?? []);
  const items = [];
  for (; node; node = subjects.get(node.get(`${RDF}rest`).id)) items.push(value(node.get(`${RDF}first`)));
  return items;
}
const fields = (node) =>
  Object.fromEntries([...node].map(([iri, term]) => [iri.slice(iri.lastIndexOf('/') + 1), value(term)]));
const client = new MongoClient(process.argv[2]);
const collection = client.db().collection('subjects');
const writes = [];
for (const [id, node] of subjects) {
  if (id.startsWith('_:')) continue;
  writes.push({ replaceOne: { filter: { _id: id }, replacement: fields(node), upsert: true } });
  if (writes.length === 1000) await collection.bulkWrite(writes.splice(0), { ordered: false });
}
if (writes.length) await collection.bulkWrite(writes, { ordered: false });
await client.close();
