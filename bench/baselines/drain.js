// The limit for a Node exporter: read every raw document and do nothing.
import { MongoClient } from 'mongodb';
const client = new MongoClient(process.argv[2]);
let bytes = 0;
for (const { name } of await client.db().listCollections().toArray())
  for await (const raw of client.db().collection(name).find({}, { raw: true, batchSize: 10000 })) bytes += raw.length;
console.error(bytes);
await client.close();
