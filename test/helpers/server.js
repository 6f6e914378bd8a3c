import { after, before } from 'node:test';
import { BSON, MongoClient } from 'mongodb';
import { startMongod } from '../../scripts/mongod.js';

/** A real server for the tests of one file. */
export function useServer(start = startMongod) {
  let count = 0;
  const server = {
    /** A new database, with the documents given by collection: objects, or raw BSON. */
    async database(collections = {}) {
      const name = `db${++count}`;
      for (const [collection, documents] of Object.entries(collections))
        await insertExactly(server.client.db(name), collection, documents);
      return { db: name, uri: server.uri };
    },

    insert({ db }, collection, documents) {
      return insertExactly(server.client.db(db), collection, documents);
    },

    /** The raw documents of a database, by collection and in order of `_id`. */
    async contents({ db }) {
      const contents = {};
      for (const { name } of await server.client.db(db).listCollections({ type: 'collection' }).toArray()) {
        const documents = await server.client
          .db(db)
          .collection(name)
          .find({}, { raw: true })
          .sort({ _id: 1 })
          .toArray();
        if (documents.length > 0 && name !== 'mjld.model')
          contents[name] = documents.map((bytes) => Buffer.from(bytes));
      }
      return contents;
    },

    documents({ db }, collection) {
      return server.client.db(db).collection(collection).find().sort({ _id: 1 }).toArray();
    },
  };
  server.ready = start().then(async (started) => {
    Object.assign(server, { process: started, uri: started.uri, client: await new MongoClient(started.uri).connect() });
  });
  before(() => server.ready);
  after(async () => {
    await server.client?.close();
    await server.process?.stop();
  });
  return server;
}

/** The driver's helpers would replace a null `_id`, and its objects reorder keys, so this sends Maps in a command. */
async function insertExactly(db, collection, documents) {
  if (documents.length === 0) await db.createCollection(collection);
  for (let start = 0; start < documents.length; start += 5000) {
    const batch = documents
      .slice(start, start + 5000)
      .map((document) => (document instanceof Uint8Array ? exactMap(document) : document));
    const { writeErrors } = await db.command({ insert: collection, documents: batch, ordered: false });
    if (writeErrors) throw new Error(writeErrors[0].errmsg);
  }
}

function exactMap(bytes, at = 0) {
  const entries = [...BSON.onDemand.parseToElements(bytes, at)].map(([type, nameAt, nameLength, valueAt, length]) => {
    const key = Buffer.from(bytes.subarray(nameAt, nameAt + nameLength)).toString();
    if (type === 3) return [key, exactMap(bytes, valueAt)];
    if (type === 4) return [key, [...exactMap(bytes, valueAt).values()]];
    const wrapped = Buffer.concat([
      Buffer.of(0, 0, 0, 0, type, 118, 0),
      bytes.subarray(valueAt, valueAt + length),
      Buffer.of(0),
    ]);
    wrapped.writeInt32LE(wrapped.length);
    return [key, BSON.deserialize(wrapped, { promoteValues: false, bsonRegExp: true }).v];
  });
  return new Map(entries);
}
